"""Generated instances, and comparisons of many roundings on many instances."""

from uflsc_pyomo.experiments.comparing import compare
from uflsc_pyomo.experiments.generating import generate

__all__ = ["compare", "generate"]
