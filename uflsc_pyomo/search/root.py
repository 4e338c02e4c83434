"""The root node: prices and plans for the whole problem, before any branching.

Rounds of price steps alternate with widening the tiles, and with rounding the estimates to a plan.
"""

import weakref
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from uflsc_pyomo.core import Incumbent, Indices, Mask, Plan, chunks, relative_gap
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.runtime.progress import log_state
from uflsc_pyomo.search.lagrangian.subproblem import PUSHING, SOMETIMES_OPEN, TOLERANCE, Start
from uflsc_pyomo.search.parts import Parts
from uflsc_pyomo.search.scaling.working_set import WorkingSet

if TYPE_CHECKING:
    from uflsc_pyomo.search.scaling.coarse_to_fine import Coarser

_MOST_ROUNDS = 400  # ends a bound that creeps up without ever stalling
_LEAST_SECONDS = 0.2  # enough for useful prices on all but large problems
STALL = 0.01  # of the gap: if `_STALL_ROUNDS` close no more, branching is the better use of time
_STALL_ROUNDS = 4  # since a single round may gain nothing by chance
WIDEST_GAP = 0.1  # of the bound; a wider gap may be the plan's fault, and says little of the bound
_WORTH_WIDENING = 0.02  # of the gap: new tiles for less than this can wait until the bound stalls
_HEURISTIC_SPACING = 1.5  # times the rounds so far: it runs ever more rarely as y and z settle
_LANDMARKS, _LANDMARKS_A_SITE = 2000, 10  # clients that tell where sites are: at least, and by site


def precision(best: Incumbent) -> float:
    """The gap within which a root's subproblem is evaluated."""
    return STALL * (best.total - best.bound)


class Root:
    """Offers what it finds to `best`. The tree and the LP go on from its `tiling` and `dual`."""

    def __init__(
        self, best: Incumbent, parts: Parts, seed: int, threads: int, start: Start | None = None
    ) -> None:
        start = start or Start()
        self.best, self.parts, self.seed = best, parts, seed
        self.is_warm = start.tiling is not None  # it has started from a like problem
        self.subproblem = parts.subproblem(best, start, threads)
        self.tiling, self.dual = tiling, dual = self.subproblem.tiling, self.subproblem.dual
        self.method = parts.method(self.subproblem)
        proxy = weakref.proxy(self)  # a cycle would keep the tiles in memory after the root's end
        self.plans = parts.plans(proxy)
        self.working_set: WorkingSet | None = None
        if start.sites is not None:
            self.working_set = WorkingSet(
                proxy, start.set_size, self.is_warm and bool(start.groups)
            )
        self.is_refined = False  # it has started from merged clients
        self.coarser: Coarser | None = None  # those, until they have been searched
        self._bounds: list[float] = []  # by round: the highest since sites last joined
        self._highest = -np.inf
        if tiling.first_assignment is not None:
            best.offer_plan(Plan.from_assignment(best.problem, tiling.first_assignment))
        if not self.is_warm:  # which soon has far better ones
            best.offer_floor_prices(tiling.by_client(dual.price))
        if tiling.first_prices is not None:
            prices = tiling.by_slot(tiling.first_prices)
            np.clip(prices, tiling.tiles.floor, tiling.tiles.cap, out=dual.price)
        if tiling.first_prices is not None and best.plan:
            dual.y[:], dual.z[:] = best.plan.opened, best.plan.installed.ravel()
        self.method.start(best, has_prices=start.prices is not None)

    @property
    def bound(self) -> float:
        """For plans within `tiling.sites`."""
        return self.subproblem.bound

    @property
    def rounds(self) -> int:
        return len(self._bounds)

    @property
    def opened_sites(self) -> Mask:
        """Those of the best plan, and those that the prices sometimes open."""
        plan = self.best.plan
        return (plan.opened if plan else False) | (self.dual.y > SOMETIMES_OPEN)

    @cached_property
    def landmarks(self) -> Indices:
        """By site, a client that is near it."""
        problem, sites = self.best.problem, np.arange(len(self.dual.y))
        count = max(_LANDMARKS, _LANDMARKS_A_SITE * int(self.dual.y.sum()))
        clients = np.arange(0, len(problem.clients), -(-len(problem.clients) // count))
        costs = Pricing.of(problem).distances  # a client with a low rate would seem near to all
        blocks = (costs.block(sites[part], clients) for part in chunks(len(sites), len(clients)))
        return np.concatenate([clients[block.argmin(axis=1)] for block in blocks])

    def solve(
        self, clock: Clock, gap: float = 0.0, stall: float = STALL, share: float = 1.0
    ) -> None:
        """Raise the bound until `gap` is reached, or some rounds close only `stall` of the gap.

        It takes this `share` of the time, and a moment even if there is none.
        """
        self.tiling.clock, gap = clock, max(gap, TOLERANCE)
        self.method.restart(sites_joined=False)
        self._run_rounds(clock.part(share), gap, stall)
        if self.best.gap > gap and not clock.expired and self.method.leave_stall(self.best):
            self._run_rounds(clock.part(share), gap, stall)
        self.plans.mend(clock)

    def nearly_opened(self, least_y: float, margin: float) -> Mask:
        """The sites with a higher y, and those that lack at most this share of their opening."""
        dual, multiplier = self.dual, self.dual.margins["multiplier"][0]
        lacking = margin * np.abs(self.best.problem.opening + multiplier) - multiplier
        return ((dual.y > least_y) | (dual.reduced_cost <= lacking)) & self.tiling.sites

    def use_sites(self, sites: Mask) -> None:
        """Go on with the tiles of these sites."""
        self.tiling.rebuild(sites)
        self.dual.site_state[:] = self.tiling.tiles.site_state
        self.dual.y[~sites] = 0
        self._highest = self.subproblem.evaluate(precision(self.best))

    def offer_exact_prices(self) -> None:
        """Offer the prices as they are, and give tiles to more sites if they pay for any."""
        if self.working_set:
            self.working_set.take_in_paid_sites()
        else:
            self.offer_prices(self.bound)

    def offer_prices(self, bound: float) -> None:
        """They prove this bound for all sites."""
        prices, multipliers = self.tiling.certificate(self.dual.price, self.dual.multipliers)
        self.best.offer_prices(prices, bound, multipliers)

    def _run_rounds(self, clock: Clock, gap: float, stall: float) -> None:
        clock.limit = max(clock.limit, _LEAST_SECONDS)
        best, bounds, next_heuristic = self.best, self._bounds, self.rounds + 1
        changed = self.rounds  # the round in which sites last joined, or steps were taken back
        while True:
            went_back = self.method.run_round(best)
            self._highest = max(self._highest, self.bound)
            bounds.append(self._highest)
            rounds, left = len(bounds), min(best.total - bounds[-1], WIDEST_GAP * abs(bounds[-1]))
            changed = rounds if went_back else changed
            settled = rounds > changed + _STALL_ROUNDS
            stalled = settled and bounds[-1] - bounds[-1 - _STALL_ROUNDS] <= stall * left
            if rounds >= next_heuristic:  # before widening, which the clock may end
                self.plans.try_estimates(clock)
                next_heuristic = 1 + int(_HEURISTIC_SPACING * rounds)
            widened = not clock.expired and self._widen(0.0 if stalled else left)
            if last := (stalled and not widened) or rounds >= _MOST_ROUNDS or clock.expired:
                self.plans.try_estimates(clock)
            if self._review(clock, gap, last):
                self.method.restart(sites_joined=True)
                changed, last = rounds, rounds >= _MOST_ROUNDS or clock.expired
            log_state(best, f"prices, round {rounds}")
            if last or best.gap <= gap:
                return

    def _review(self, clock: Clock, gap: float, last: bool) -> bool:
        """Offer the prices. True if they brought in more sites, so that the rounds should go on."""
        if last or relative_gap(self.best.total, self.bound) <= gap:
            self.subproblem.make_exact()
        if self.working_set:
            return self.working_set.review(clock, gap, last)
        self.offer_exact_prices()
        return False

    def _widen(self, gap: float) -> bool:
        """Raise the caps that prices push against."""
        dual = self.dual
        at_cap = dual.unserved > PUSHING
        if self.tiling.is_large:
            spans = dual.price[at_cap] - self.tiling.tiles.floor[at_cap]
            if (dual.unserved[at_cap] * spans).sum() < _WORTH_WIDENING * gap:
                return False
        return self.tiling.widen(at_cap, dual.price)
