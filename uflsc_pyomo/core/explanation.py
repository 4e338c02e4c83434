"""What `explain` returns: for each site, the best plan that decides it the other way."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.kept import Kept
from uflsc_pyomo.core.objective import Objective
from uflsc_pyomo.core.result import Result
from uflsc_pyomo.core.status import Status
from uflsc_pyomo.runtime import StoppedBy, counted


@dataclass(frozen=True, kw_only=True)
class Reversal:
    """The best plan that shuts an open site, or opens a shut one.

    Attributes:
        open: Whether the site is open in the plan that is explained.
        status: "optimal" if the other plan is proved the best of its kind; "feasible" if it is only
            the best found; "infeasible" if no plan decides the site the other way; "unknown" if
            none was found in time.
        extra_cost: How much more the other plan costs. It is None if there is none.
        lower_bound: No plan that decides the site the other way costs less extra. It is None if
            there is proved to be none, or if nothing is known.
        objective: That of the other plan, if the cost only breaks ties.
        opens: The sites that the other plan opens and the explained one does not.
        closes: The sites that it shuts. The site itself is among these or those.
        moved: How many clients it sends elsewhere.
        why: Why there is no such plan.
        result: The other plan in full, if the site was asked about by name. Its own status and
            bound compare it with all plans.
    """

    open: bool
    status: Status
    extra_cost: float | None = None
    lower_bound: float | None = None
    objective: Objective | None = None
    opens: tuple[str, ...] = ()
    closes: tuple[str, ...] = ()
    moved: int = 0
    why: str = ""
    result: Result | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Explanation:
    """What `explain` returns.

    Attributes:
        result: The best plan. If there is none, nothing is explained.
        sites: For each site, the best plan that decides it the other way.
        losses: For each open one, what the other open sites achieve without it, if nothing new
            is opened or installed.
        stopped_by: "done", or else why some answer is not proved, as in a result.
        in_full: Whether the sites were asked about by name, so that each has its `result`.
    """

    result: Result
    sites: Mapping[str, Reversal] = field(default_factory=dict)
    losses: Mapping[str, Kept] = field(default_factory=dict)
    stopped_by: StoppedBy = "done"
    in_full: bool = False

    def __repr__(self) -> str:
        sites = counted(len(self.sites), "site") if self.result.plan else "no plan"
        warned = f", {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        return f"<Explanation for {self.instance.name}: {sites}{warned}>"

    @property
    def instance(self) -> Instance:
        """The problem."""
        return self.result.instance

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the result."""
        return self.result.warnings

    @property
    def firmest(self) -> list[str]:
        """The open ones of `sites`: first those that no plan does without, then by their bounds."""

        def firmness(site: str) -> tuple[float, ...]:
            own = self.sites[site]
            if own.status == "infeasible":
                return (math.inf,)
            least = own.objective.lower_bound if own.objective else 0.0
            return least, own.lower_bound or 0.0, own.extra_cost or 0.0

        return sorted((s for s in self.sites if self.sites[s].open), key=firmness, reverse=True)

    @property
    def near_misses(self) -> list[str]:
        """The shut ones of `sites`, by the best plan that is known to open each, or its bound."""

        def distance(site: str) -> tuple[float, ...]:
            own = self.sites[site]
            if own.extra_cost is None:
                return math.inf, math.inf if own.lower_bound is None else own.lower_bound
            return own.objective.value if own.objective else 0.0, own.extra_cost

        return sorted((s for s in self.sites if not self.sites[s].open), key=distance)

    @property
    def worst_losses(self) -> list[str]:
        """The sites of `losses`, by the demand that they strand, any objective, and the cost."""

        def harm(site: str) -> tuple[float, ...]:
            own = self.losses[site]
            value = own.objective.value if own.objective else 0.0
            return own.stranded, value, own.cost.total if own.cost else -math.inf

        return sorted(self.losses, key=harm, reverse=True)

    @cached_property
    def extra_costs_of_losses(self) -> dict[str, float | None]:
        """How much more each of `losses` costs than the plan. None if it strands demand."""
        best = self.result.cost
        return {
            site: loss.cost.total - best.total if loss.cost and best and not loss.stranded else None
            for site, loss in self.losses.items()
        }

    def to_dict(self) -> dict[str, Any]:
        """As plain data that goes by name: the result's own, with `sites` and `losses`."""
        extra = self.extra_costs_of_losses
        return self.result.to_dict() | {
            "stopped_by": self.stopped_by,
            "sites": {site: self._fields(each) for site, each in self.sites.items()},
            "losses": {
                site: {"extra_cost": extra[site], **loss.to_dict()}
                for site, loss in self.losses.items()
            },
        }

    def _fields(self, reversal: Reversal) -> dict[str, Any]:
        names = ("open", "status", "extra_cost", "lower_bound")
        fields = {name: getattr(reversal, name) for name in names}
        if reversal.objective:
            fields["objective"] = asdict(reversal.objective)
        fields |= {"opens": list(reversal.opens), "closes": list(reversal.closes)}
        fields |= {"moved": reversal.moved, "why": reversal.why or None}
        if (other := reversal.result) and other.cost:
            in_full = self.result.changes_to(other).to_dict()
            del in_full["saving"]
            fields |= in_full | {"cost": other.cost.to_dict()}
        return fields
