"""What checking a result against its instance found."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

from uflsc_pyomo.core.cost_parts import Cost
from uflsc_pyomo.core.findings import LimitFinding, limits_fields
from uflsc_pyomo.core.notes import Noted
from uflsc_pyomo.core.status import OPTIMAL_GAP, relative_gap

Claim = Literal[
    "plan", "cost", "lower_bound", "optimal", "infeasible", "rules", "objective", "objective_bound"
]


@dataclass(frozen=True, kw_only=True)
class Check(Noted):
    """What `check` found.

    Attributes:
        faults: A sentence for each thing that is wrong with the plan, or false in the result.
        cost: The recomputed cost; None if there is no valid plan.
        claimed_bound: The lower bound that the result states.
        price_bound: The lower bound that the result's prices and multipliers prove.
        proved: What was verified: that the "plan" keeps to the rules, its "cost", the claimed
            "lower_bound", that the plan is "optimal", that the instance is "infeasible", or the
            value of an "objective".
        unproved: What the result claims, and was shown neither to be true nor to be false. The
            words are the same. "rules" stands for rules of the result that do not hold here, and
            "objective_bound" for the lower bound of its objective.
        limits: The value of each limit, if the plan is valid.
        notes: The instance's warnings, what was assumed in reading the plan, and why a claim is
            not proved.
    """

    faults: tuple[str, ...] = ()
    cost: Cost | None = None
    claimed_bound: float | None = None
    price_bound: float | None = None
    proved: tuple[Claim, ...] = ()
    unproved: tuple[Claim, ...] = ()
    limits: tuple[LimitFinding, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def valid(self) -> bool:
        """There is a valid plan, and nothing that the result says of it is shown to be false."""
        return self.cost is not None and not self.faults

    @property
    def passed(self) -> bool:
        """There is a valid plan, and each claim about it is proved."""
        return self.valid and not self.unproved

    @property
    def bound_verified(self) -> bool:
        """The prices prove the claimed bound. False is no fault: branching can prove more."""
        if self.claimed_bound is None:
            return False
        return relative_gap(self.claimed_bound, max(self.price_bound or 0.0, 0.0)) <= OPTIMAL_GAP

    def to_dict(self) -> dict[str, Any]:
        """As plain data that goes by name: what the JSON file holds."""
        verdicts = {name: getattr(self, name) for name in ("valid", "passed", "bound_verified")}
        listed = ("faults", "proved", "unproved", "warnings", "notes")
        lists = {name: list(getattr(self, name)) for name in listed}
        figures = asdict(replace(self, limits=())) | lists
        figures["cost"] = self.cost and self.cost.to_dict()
        del figures["limits"]
        head = {"format": "uflsc-check", "version": 1}
        return {**head, **verdicts, **figures, **limits_fields(self.limits)}
