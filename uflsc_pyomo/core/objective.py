"""What a plan is judged by before its cost, and how good it is known to be in that."""

import math
from dataclasses import dataclass
from typing import Literal

from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.plan import Plan
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.status import Status, status_of

ObjectiveName = Literal["cost", "longest-trip", "sites", "uncovered"]
IN_WORDS = {
    "longest-trip": "the longest trip",
    "sites": "the number of open sites",
    "uncovered": "the demand that is left out",
}
# Trips that differ by so little of their length are equal, such as 0.3 - 0.1 and 0.5 - 0.3.
SAME_TRIP = 1e-10


@dataclass(frozen=True)
class Objective:
    """What was minimised, if that is not the cost. The cost then only breaks ties.

    Attributes:
        name: "longest-trip", "sites" or "uncovered".
        value: The plan's longest trip, its number of open sites, or the demand that it leaves out.
        lower_bound: No plan has a lower value.
    """

    name: ObjectiveName
    value: float
    lower_bound: float

    @property
    def is_proved(self) -> bool:
        """Whether no plan has a lower value."""
        return self.lower_bound >= self.value


def status_under(objective: Objective | None, cost: float, bound: float) -> Status:
    """A plan is optimal only if both its objective and its cost are proved."""
    return "feasible" if objective and not objective.is_proved else status_of(cost, bound)


def value_of(instance: Instance, plan: Plan) -> float:
    """Of the instance's objective, or 0 if that is the cost.

    Every trip counts that a maximum distance would apply to: that of a client with no demand, and
    that of each share of a split one.
    """
    if instance.objective == "longest-trip":
        sites, clients, _ = plan.shares
        return float(Pricing.of(instance).distances.distances(sites, clients).max(initial=0))
    if instance.objective == "uncovered":
        return math.fsum(instance.demand * plan.left_out)
    return float(plan.opened.sum()) if instance.objective == "sites" else 0.0
