"""The *ceiling*: more than any plan costs. A bound that comes near it proves that there is none."""

import math

import numpy as np

from uflsc_pyomo.core import Cost, Floats, Incumbent, Plan, Problem
from uflsc_pyomo.core.elastic import HEADROOM
from uflsc_pyomo.core.nearby import SAFETY


class UnderCeiling(Incumbent):
    """Its `total` is the ceiling until it has a plan. It passes everything on to the `real` one."""

    def __init__(self, real: Incumbent) -> None:
        super().__init__(real.problem)
        vars(self).update(vars(real))
        self.real, self._dearest = real, SAFETY * dearest_plan(real.problem) or 1.0

    @property
    def total(self) -> float:
        return HEADROOM * self._dearest if self.cost is None else self.cost.total

    @property
    def gap(self) -> float:
        return 0.0 if self.bound > self._dearest else super().gap

    def offer_plan(self, plan: Plan) -> Cost:
        cost = self.real.offer_plan(plan)
        self.plan, self.cost = self.real.plan, self.real.cost
        return cost

    def offer_prices(
        self, prices: Floats, bound: float | None = None, multipliers: Floats | None = None
    ) -> None:
        super().offer_prices(prices, bound, multipliers)
        if self.prices is not None:
            self.real.offer_prices(self.prices, self.price_bound, self.multipliers)

    def offer_bound(self, bound: float) -> None:
        super().offer_bound(bound := math.inf if bound > self._dearest else bound)
        self.real.offer_bound(bound)


def dearest_plan(problem: Problem) -> float:
    """At least what a plan costs that has everything, and each client where it is dearest."""
    clients, first = np.arange(len(problem.clients)), np.zeros(1, np.intp)
    if (points := problem.unit_costs.points) and not points.rounded_down:  # by two landmarks
        to_first = points.distances(np.arange(len(problem.sites)), first)
        farthest = points.distances(first, clients) + 2 * to_first.max()
        unit = points.rate * farthest + problem.most_added()
    else:
        unit = np.zeros(len(clients))
        for _, client, cost in problem.unit_costs.allowed_pairs():
            np.maximum.at(unit, client, cost)
    paid = np.maximum(unit * problem.demand, np.where(problem.must_serve, 0, problem.penalties))
    fixed = np.append(problem.opening, problem.installation[~problem.unavailable])
    if (rows := problem.supply_rows) and rows.supply:
        costs, needed = rows.supply.costs, problem.total_demand - rows.high.sum()
        carried = needed * costs[costs < np.inf].max(initial=0)
        fixed = np.append(fixed, [*rows.supply.opening, carried])
    return float(problem.constant + fixed[fixed > 0].sum() + paid.sum())
