"""The best plan and the best bound that a run holds so far."""

import math

from uflsc_pyomo.core.arrays import Floats
from uflsc_pyomo.core.plan import Cost, Plan
from uflsc_pyomo.core.prices import price_bound
from uflsc_pyomo.core.problem import Problem
from uflsc_pyomo.core.site_count import Selection
from uflsc_pyomo.core.status import relative_gap


class Incumbent:
    """Stages offer what they find; only a verified plan is kept, and a bound never falls."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.plan: Plan | None = None
        self.cost: Cost | None = None
        self.prices: Floats | None = None
        self.multipliers: Floats | None = None  # by side row; they belong to the prices
        self.price_bound = -math.inf
        self.notes: list[str] = []
        self._proved = 0.0

    @property
    def total(self) -> float:
        return math.inf if self.cost is None else self.cost.total

    @property
    def bound(self) -> float:
        return min(self._proved, self.total)

    @property
    def gap(self) -> float:
        return math.inf if self.cost is None else relative_gap(self.total, self.bound)

    def offer_plan(self, plan: Plan) -> Cost:
        """Returns the plan's cost, whether or not it is the best."""
        cost = plan.cost(self.problem)
        if cost.total < self.total:
            self.plan, self.cost = plan, cost
        return cost

    def offer_prices(
        self, prices: Floats, bound: float | None = None, multipliers: Floats | None = None
    ) -> None:
        """`bound` is L(prices) over all sites, for a caller that has already computed it."""
        bound = price_bound(self.problem, prices, multipliers) if bound is None else bound
        if bound > self.price_bound:
            self.prices, self.price_bound = prices.copy(), float(bound)
            self.multipliers = None if multipliers is None else multipliers.copy()
            self.offer_bound(bound)

    def offer_floor_prices(self, floors: Floats) -> None:
        """Prices that pay no site anything, so that L(v) needs no pass over the pairs."""
        problem = self.problem
        opened = Selection.of(problem, problem.opening).opened
        fixed = problem.opening[opened].sum() + problem.installation.clip(max=0).sum()
        self.offer_prices(floors, floors.sum() + fixed + problem.constant)

    def offer_bound(self, bound: float) -> None:
        """The caller vouches for it: unlike a plan or prices, it cannot be verified here."""
        self._proved = max(self._proved, float(bound))


class Relaxed(Incumbent):
    """For a problem with the same plans, each of which really costs at least `offset` more.

    It passes on to the `real` one all that it is offered.
    """

    def __init__(self, real: Incumbent, problem: Problem, offset: float = 0.0) -> None:
        super().__init__(problem)
        self.real, self.offset = real, offset
        if real.plan:
            self.offer_plan(self.own_plan(real.plan))

    def own_plan(self, plan: Plan) -> Plan:
        return plan

    def offer_plan(self, plan: Plan) -> Cost:
        before, cost = self.total, super().offer_plan(plan)
        if self.total < before:
            self.real.offer_plan(plan)
        return cost

    def offer_prices(
        self, prices: Floats, bound: float | None = None, multipliers: Floats | None = None
    ) -> None:
        super().offer_prices(prices, bound, multipliers)
        if self.prices is not None:
            self.real.offer_prices(self.prices, self.price_bound + self.offset, self.multipliers)

    def offer_bound(self, bound: float) -> None:
        super().offer_bound(bound)
        self.real.offer_bound(bound + self.offset)
