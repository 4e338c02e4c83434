"""A problem with side rows is first solved without them, which is quicker.

Its bounds hold for the real problem, and its prices are the start there. As long as its best plan
keeps to the rows anyway, it is the only problem that has to be solved.
"""

from collections.abc import Callable
from contextlib import suppress

from uflsc_pyomo import search
from uflsc_pyomo.core import Cost, Floats, Incumbent, Plan
from uflsc_pyomo.core.closing import with_one_gain_each
from uflsc_pyomo.runtime import Clock, PlanError
from uflsc_pyomo.solvers.feasibility import find_plan

_SHARE = 0.15  # of the time, for each of a first plan, the start and the prices


class _WithoutRows(Incumbent):
    """It passes on to the `real` one all that holds there, and ends a `search` that is no help."""

    def __init__(self, real: Incumbent) -> None:
        super().__init__(real.problem.without_side_rows())
        self.real, self.search = real, Clock()
        self.real_multipliers = with_one_gain_each(real.problem)[1]

    def offer_plan(self, plan: Plan) -> Cost:
        before, cost = self.total, super().offer_plan(plan)
        if self.total < min(before, self.real.total):
            with suppress(PlanError):
                self.real.offer_plan(plan.supplied(self.real.problem, usable=True))
            if self.total < self.real.total:
                self.search.shorten(0.0)
        return cost

    def offer_prices(
        self, prices: Floats, bound: float | None = None, multipliers: Floats | None = None
    ) -> None:
        super().offer_prices(prices, bound)
        if self.prices is not None:
            self.real.offer_prices(self.prices, self.price_bound, self.real_multipliers)

    def offer_bound(self, bound: float) -> None:
        super().offer_bound(bound)
        self.real.offer_bound(bound)


def start_without_rows(
    best: Incumbent, clock: Clock, prove: Callable[[Incumbent, Clock], None] | None = None
) -> None:
    """Leaves prices in `best`, unless the time is too short. `prove` may settle the problem."""
    relaxed = _WithoutRows(best)
    if find_plan(relaxed, clock.part(_SHARE)):
        return
    search.find_prices(relaxed, clock, _SHARE)
    if prove and best.total <= relaxed.total:
        relaxed.search = clock.part(1.0)
        prove(relaxed, relaxed.search)
        if best.total <= relaxed.total:  # which shows that no row costs anything
            best.multipliers = relaxed.real_multipliers
