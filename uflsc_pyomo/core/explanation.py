"""What `explain` returns: for each site, the best plan that decides it the other way."""

from dataclasses import dataclass, field

from uflsc_pyomo.core.objective import Objective
from uflsc_pyomo.core.result import Result
from uflsc_pyomo.core.status import Status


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
            there is proved to be none.
        objective: That of the other plan, if the cost only breaks ties.
        opens: The sites that the other plan opens besides.
        closes: The sites that it shuts.
        moved: How many clients it sends elsewhere.
        why: Why there is no such plan.
        result: The other plan in full, if the site was asked about by name.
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
