"""From a point of the LP to plans: the plug-in protocol, Algorithm 2.2, and the trial loop."""

from uflsc_pyomo.rounding.protocol import Rounding, RoundingContext, RoundingFunction
from uflsc_pyomo.rounding.registry import (
    ENTRY_POINT_GROUP,
    find_rounding,
    options_for,
    register_rounding,
)
from uflsc_pyomo.rounding.trials import Rounded, run_trials

__all__ = [
    "ENTRY_POINT_GROUP",
    "Rounded",
    "Rounding",
    "RoundingContext",
    "RoundingFunction",
    "find_rounding",
    "options_for",
    "register_rounding",
    "run_trials",
]
