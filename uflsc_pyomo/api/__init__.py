"""The public functions. Each keyword is also a flag of the command and a key of the config."""

from uflsc_pyomo.api.checking import check
from uflsc_pyomo.api.comparing import compare
from uflsc_pyomo.api.explaining import explain
from uflsc_pyomo.api.files import read, write
from uflsc_pyomo.api.solving import abstract_model, relax, solve, solve_model, to_model
from uflsc_pyomo.api.sweeping import sweep
