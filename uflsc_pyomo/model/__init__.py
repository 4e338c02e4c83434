"""The abstract Pyomo model (1.1), and the way from an Instance to a model and back."""

from uflsc_pyomo.model.abstract import abstract_model
from uflsc_pyomo.model.data import from_data, from_model, to_model
from uflsc_pyomo.model.values import load_plan, plan_of, shares_of

__all__ = [
    "abstract_model",
    "from_data",
    "from_model",
    "load_plan",
    "plan_of",
    "shares_of",
    "to_model",
]
