"""A network that stays as it is while its clients are assigned again."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from uflsc_pyomo.core.cost_parts import Cost
from uflsc_pyomo.core.objective import Objective
from uflsc_pyomo.core.plan import Plan
from uflsc_pyomo.core.status import Status


@dataclass(frozen=True, kw_only=True)
class Kept:
    """What the same sites and services achieve, when nothing new may be opened or installed.

    As much demand is served as can be, of that which must be served, and then at the least cost.

    Attributes:
        status: "optimal" if no assignment does better; "feasible" if that is not proved; "unknown"
            if there was no time to find one.
        cost: That of the network and of the demand that it serves.
        unserved: The demand that is left unserved.
        stranded: The part of it that must be served, and is therefore in no cost.
        moved: How many clients go to another site than before.
        breaks: A sentence for each other rule that the network then breaks.
        stranded_clients: How many clients that must be served are not, or only in part.
        lost: The sites of the network that are gone.
        lost_fixed_cost: Their opening and installation costs, as far as those are still in `cost`.
        gap: At most this share of the cost could be saved by another assignment. It is None if one
            might also strand less, break fewer rules, or do better in the objective.
        objective: What it achieves in the instance's objective, if that is not the cost.
        plan: The network with its new assignment, in a scenario. It is a valid plan there just
            if there are no `stranded_clients` and no `breaks`.
    """

    status: Status
    cost: Cost | None = None
    unserved: float = 0.0
    stranded: float = 0.0
    moved: int = 0
    breaks: tuple[str, ...] = ()
    stranded_clients: int = 0
    lost: tuple[str, ...] = ()
    lost_fixed_cost: float = 0.0
    gap: float | None = None
    objective: Objective | None = None
    plan: Plan | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """As plain data: what the JSON file holds."""
        fields = asdict(replace(self, plan=None))
        del fields["plan"]
        lists = {"breaks": list(self.breaks), "lost": list(self.lost)}
        return fields | lists | {"cost": self.cost and self.cost.to_dict()}
