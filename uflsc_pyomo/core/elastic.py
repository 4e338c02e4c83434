"""The *elastic* problem, in which any client may be left out at a penalty that is very high.

Under `max_sites` it can be hard to reach every client, and a client may pay far more than its solo
cost. In the elastic problem any few sites make a plan, and no price need pass the penalty. It is a
relaxation, so its bounds hold for the real problem; and with a penalty above the cost of a real
plan, its optimum is the real one. That fails where clients are split, since a small share is cheap
to leave out. So under capacities it serves only the LP.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from uflsc_pyomo.core.arrays import Floats, frozen
from uflsc_pyomo.core.incumbent import Incumbent
from uflsc_pyomo.core.plan import Cost, Plan
from uflsc_pyomo.core.problem import Problem

HEADROOM = 2  # times a plan's cost makes a penalty that no better plan pays


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ElasticProblem(Problem):
    highest_penalty: float  # for a client's whole demand, even if that is 0

    @cached_property
    def penalties(self) -> Floats:
        return frozen(np.minimum(super().penalties, self.highest_penalty))


class Elastic(Incumbent):
    """The incumbent of the elastic problem. It passes on to the `real` one all that holds there."""

    def __init__(self, real: Incumbent, penalty: float) -> None:
        problem, self.real = real.problem, real
        given = {field.name: getattr(problem, field.name) for field in fields(Problem)}
        if problem.unserved_cost is None:
            given["unserved_cost"] = problem.penalties
        highest = min(penalty or 1.0, problem.penalties.max())
        super().__init__(ElasticProblem(**given, highest_penalty=highest))
        if real.plan:
            super().offer_plan(real.plan)

    def offer_plan(self, plan: Plan) -> Cost:
        before, cost = self.total, super().offer_plan(plan)
        if self.total < before and not plan.left_out[self.real.problem.must_serve].any():
            self.real.offer_plan(plan)
        return cost

    def offer_prices(
        self, prices: Floats, bound: float | None = None, multipliers: Floats | None = None
    ) -> None:
        super().offer_prices(np.minimum(prices, self.problem.penalties), bound)
        if self.prices is not None:
            self.real.offer_prices(self.prices, self.price_bound)

    def offer_bound(self, bound: float) -> None:
        super().offer_bound(bound)
        self.real.offer_bound(bound)
