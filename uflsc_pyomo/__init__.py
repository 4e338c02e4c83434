"""Facility location with service installation costs.

    import uflsc_pyomo as uflsc

    result = uflsc.solve(uflsc.read("network.dat"))
    print(result.status, result.cost.total, result.open)

The names in `__all__`, and the module `pyomo_plugins`, are public. The rest may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from uflsc_pyomo.api import (
        abstract_model,
        check,
        compare,
        read,
        relax,
        solve,
        solve_model,
        sweep,
        write,
    )
    from uflsc_pyomo.api.answers import Comparison, Plan, Relaxation, Result, Sweep
    from uflsc_pyomo.experiments.generators import generate
    from uflsc_pyomo.formats.constructors import Instance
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
    "Sweep",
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
    "sweep",
    "write",
]

# A name is imported on first use, since every child process imports this module and needs none.
_HOMES = {
    "api": "abstract_model check compare read relax solve solve_model sweep write",
    "api.answers": "Comparison Plan Relaxation Result Sweep",
    "formats.constructors": "Instance",
    "experiments.generators": "generate",
    "rounding": "RoundingContext declare_guarantee register_rounding",
    "runtime": "InputError PlanError SolverError UflscError __version__",
}

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names.split():
                found = getattr(import_module(f"{__name__}.{home}"), name)
                return globals().setdefault(name, found)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, "__version__"})
