"""The abstract Pyomo model (1.1), and the way from an Instance to a model and back.

`abstract` states it, `rules` and `other_rules` add to it on request, `data` fills it, and `values`
reads and sets its variables. The other modules notice what a modeller has changed since: in its
data, its algebra or its components.
"""

from uflsc_pyomo.model.abstract import abstract_model
from uflsc_pyomo.model.data import from_data, from_model, to_model
from uflsc_pyomo.model.other_rules import add_other_rules
from uflsc_pyomo.model.rules import add_rules
from uflsc_pyomo.model.values import load_plan, plan_of, shares_of
