# The public names: for type checkers, and for the lazy imports of __init__.py.

from .api import abstract_model as abstract_model
from .api import check as check
from .api import compare as compare
from .api import read as read
from .api import relax as relax
from .api import solve as solve
from .api import solve_model as solve_model
from .api import sweep as sweep
from .api import to_model as to_model
from .api import write as write
from .api.answers import Comparison as Comparison
from .api.answers import Plan as Plan
from .api.answers import Result as Result
from .api.answers import Sweep as Sweep
from .core import Relaxation as Relaxation
from .experiments.generators import generate as generate
from .formats.constructors import Instance as Instance
from .rounding import RoundingContext as RoundingContext
from .rounding import declare_guarantee as declare_guarantee
from .rounding import register_rounding as register_rounding
from .runtime import InputError as InputError
from .runtime import PlanError as PlanError
from .runtime import SolverError as SolverError
from .runtime import UflscError as UflscError
from .runtime import __version__ as __version__
