"""The abstract Pyomo model (1.1), and the way from an Instance to a model and back.

`abstract` states it, of components that are built `on_demand`. `rules`, `other_rules`, `network`,
`supply` and `rule_rows` add to it on request, and `of_instance` fills it. `data` reads its data
back, and `values` reads and sets its variables. `linear` reads its algebra, of which `posing` and
`row_sorting` make what is `posed`, with its `fixed_costs`. The other modules notice what else a
modeller has changed.
"""

from uflsc_pyomo.model.abstract import abstract_model
from uflsc_pyomo.model.data import from_data, from_model
from uflsc_pyomo.model.of_instance import to_model
from uflsc_pyomo.model.other_rules import add_other_rules
from uflsc_pyomo.model.rules import add_rules
from uflsc_pyomo.model.values import load_plan, plan_of, shares_of
