"""What a user can set. Each setting is declared once, here or in its rule."""

from uflsc_pyomo.settings.config import Config
from uflsc_pyomo.settings.input_options import InputOptions
