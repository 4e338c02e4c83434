"""The root node under capacities: the usual rounds, with volume steps and the `Planner`."""

import math
from functools import cached_property
from threading import current_thread, main_thread

import numpy as np

from uflsc_pyomo.core import Floats, Incumbent, Indices, Mask, Plan, Problem, chunks, relative_gap
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.bounding import Bounding
from uflsc_pyomo.search.capacitated.planner import QUICK, Planner
from uflsc_pyomo.search.capacitated.tiling import CapacitatedTiling
from uflsc_pyomo.search.lagrangian.subproblem import TOLERANCE
from uflsc_pyomo.search.repaired import repaired
from uflsc_pyomo.search.root_node import STALL, RootNode

POOR_PLAN = 0.1  # a gap that is more likely the plan's fault than the bound's
_POOR_MARGIN = 0.01  # of spare capacity, in a plan that is to replace such a one
_REPAIR_SHARE = 0.25  # of the time that is left
_STEPS_A_ROUND, _PATIENCE = 40, 7
_FIRST_REACH, _LATER_REACH, _LATER_PACE = 0.2, 0.05, 0.03
_WIDEST_TARGET = 0.1  # of the prices, above the bound; a first plan may be far from the optimum
# With more pairs the steps mostly find the tolls by themselves, and sooner, so `congestion` is
# priced only if they stall.
_FEW_PAIRS = 150_000
_ESCAPE_GROWTH = 8  # of the span of a client that finds no room within its cap
_LANDMARKS, _LANDMARKS_A_SITE = 2000, 10  # clients that tell where sites are: at least, and by site


class CapacitatedRoot(RootNode):
    tiling: CapacitatedTiling
    is_refined = False  # it has its plans from merged clients, so that dives would only take time
    is_congested = False  # the prices of `congestion` have beaten those of the steps
    _tried_congestion = False

    def __init__(
        self,
        best: Incumbent,
        integer: bool,
        seed: int,
        threads: int,
        prices: Floats | None = None,
        sites: Mask | None = None,
    ) -> None:
        """`best` must have a plan. Unless `integer`, the bounds hold for the LP too."""
        assert best.plan is not None
        first = _first_prices(best.problem, threads) if prices is None else prices
        tiling = CapacitatedTiling(best, integer, first, threads, sites)
        self.planner = Planner(tiling, best.plan, best.total, seed)
        super().__init__(best, tiling, seed, first)
        if prices is None:
            self.bounding.deflate(self._precision)
            self.bound = self.bounding.bound

    @cached_property
    def bounding(self) -> Bounding:
        return Bounding(self.tiling, self.dual)

    @cached_property
    def landmarks(self) -> Indices:
        """By site, a client that is near it."""
        problem, sites = self.best.problem, np.arange(len(self.dual.y))
        count = max(_LANDMARKS, _LANDMARKS_A_SITE * int(self.dual.y.sum()))
        clients = np.arange(0, len(problem.clients), -(-len(problem.clients) // count))
        parts = (sites[part] for part in chunks(len(sites), len(clients)))
        costs = problem.travel_costs
        return np.concatenate(
            [clients[costs.block(part, clients).argmin(axis=1)] for part in parts]
        )

    def solve(
        self, clock: Clock, gap: float = 0.0, stall: float = STALL, share: float = 1.0
    ) -> None:
        if self._bounds:
            self.bounding.restart(_PATIENCE, _LATER_REACH, _LATER_PACE)
        else:
            self.bounding.restart(_PATIENCE, _FIRST_REACH)
        super().solve(clock, gap, stall, share)
        if self.best.gap > max(gap, TOLERANCE) and not clock.expired and self._price_congestion():
            super().solve(clock, gap, stall, share)
        if self.best.gap > POOR_PLAN and not (self.is_refined or clock.expired):
            self.offer_installations(self.planner.rounded(self.dual, _POOR_MARGIN))

    def offer_installations(self, installed: Mask) -> None:
        """Their plan, whatever the tiles hold. If their clients do not fit, more are added."""
        planner, best = self.planner, self.best
        planner.adopt(best)
        is_poor = not planner.try_on_all_pairs(installed) and best.gap > POOR_PLAN
        if is_poor and (repaired := self._repaired(installed)):
            planner.keep(repaired)
        best.offer_plan(planner.plan)

    def _repaired(self, installed: Mask) -> Plan | None:
        """None if it takes too long, as it can with thousands of open sites. It has no clock."""
        problem, clock = self.best.problem, self.tiling.clock
        if not self.is_large or current_thread() is not main_thread():
            return repaired(problem, installed)
        with clock.interrupt.alarm(_REPAIR_SHARE * clock.remaining), clock.interrupt.breaking():
            return repaired(problem, installed)
        return None

    def _offer_prices(self, clock: Clock, gap: float, last: bool) -> bool:
        if last or relative_gap(self.best.total, self.bound) <= gap:
            self.bound = self.bounding.evaluate(0.0)  # with exact tolls, as anyone would check it
        if joined := super()._offer_prices(clock, gap, last):
            self.bounding.restart(_PATIENCE, _LATER_REACH, _LATER_PACE)
        return joined

    @property
    def _precision(self) -> float:
        return STALL * (self.best.total - self.best.bound)

    def _evaluate(self) -> float:
        return self.bounding.evaluate(self._precision)

    def _run_round(self) -> bool:
        total = self.best.total
        if self._bounds and math.prod(self.best.problem.unit_costs.shape) <= _FEW_PAIRS:
            self._price_congestion()
        target = min(total, self.bound + _WIDEST_TARGET * (self.dual.price.sum() or total))
        self.bounding.run_round(_STEPS_A_ROUND, target, total * (1 - TOLERANCE))
        self.bounding.shift_tolls(self._precision)
        if self.best.problem.unit_costs.forbidden_count:
            self.bounding.inflate(self._precision)
        self.bound = self.bounding.bound
        self._highest = max(self._highest, self.bound)
        self._bounds.append(self._highest)
        return False

    def _price_congestion(self) -> bool:
        """Once, with caps that are raised until they keep no price down. True if it gains."""
        bounding, tiling, cost = self.bounding, self.tiling, self.best.cost
        assert cost is not None
        # It proves about what the clients must pay for travel, which is no more than in the plan.
        if self._tried_congestion or self.bound >= cost.assignment + cost.unserved:
            return False
        self._tried_congestion = widened = True
        while widened and not tiling.clock.expired:
            self.is_congested |= bounding.price_congestion(self._precision)
            self.bound = bounding.bound
            escapes, floor, cap = self.dual.unserved > 0, tiling.tiles.floor, tiling.tiles.cap
            far = np.where(escapes, floor + _ESCAPE_GROWTH * (cap - floor), self.dual.price)
            widened = tiling.widen(escapes, far)
        if self.is_congested:
            bounding.restart(_PATIENCE, _FIRST_REACH)
        return self.is_congested

    def _run_heuristic(self, clock: Clock) -> None:
        if self.is_refined:
            return
        planner = self.planner
        planner.adopt(self.best)
        if planner.try_out(planner.rounded(self.dual), self.bounding.tolls.toll, QUICK):
            self.best.offer_plan(planner.plan)


def _first_prices(problem: Problem, threads: int) -> Floats:
    """What each client would pay if cheap sites were spread evenly, and full."""
    sites, capacity = problem.usable_sites, problem.finite_capacity[problem.usable_sites]
    fixed = problem.opening[sites] + problem.installation[sites].sum(axis=1)
    per_unit = fixed[capacity > 0] / capacity[capacity > 0]
    held = capacity[capacity > 0][per_unit.argsort()].cumsum()
    toll = np.append(np.sort(per_unit), 0)[held[:-1].searchsorted(2 * problem.total_demand)]
    rank = min(int(capacity.sum() / (2 * problem.total_demand or 1)), len(sites) - 1)
    clients = np.arange(len(problem.clients))
    unit = problem.unit_costs.ranked(sites, clients, rank, threads)
    unit = np.where(unit < np.inf, unit, problem.unit_costs.nearest(sites, clients)[1])
    return np.minimum(weighted(unit + toll, problem.demand), problem.penalties)
