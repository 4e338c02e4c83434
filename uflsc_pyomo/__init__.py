"""Facility location with service installation costs.

    import uflsc_pyomo as uflsc

    result = uflsc.solve(uflsc.read("network.dat"))
    print(result.status, result.cost.total, result.open)

The names in `__all__`, and the module `pyomo_plugins`, are public. The rest may change.
"""

from uflsc_pyomo.api import abstract_model, check, compare, read, relax, solve, solve_model, write
from uflsc_pyomo.core import Comparison, Instance, Plan, Relaxation, Result
from uflsc_pyomo.experiments.generators import generate
from uflsc_pyomo.rounding import RoundingContext, declare_guarantee, register_rounding
from uflsc_pyomo.runtime import InputError, PlanError, SolverError, UflscError
from uflsc_pyomo.runtime import __version__ as __version__

__all__ = [
    "Comparison",
    "InputError",
    "Instance",
    "Plan",
    "PlanError",
    "Relaxation",
    "Result",
    "RoundingContext",
    "SolverError",
    "UflscError",
    "abstract_model",
    "check",
    "compare",
    "declare_guarantee",
    "generate",
    "read",
    "register_rounding",
    "relax",
    "solve",
    "solve_model",
    "write",
]
