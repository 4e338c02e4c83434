"""The root node: prices and plans for the whole problem, before any branching.

Rounds of primal-dual steps alternate with widening the tiles and with the Lagrangian heuristic.
"""

from concurrent.futures import Executor

import numpy as np

from uflsc_pyomo.core import Floats, Incumbent, Mask, Plan
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.runtime.progress import log_state
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.lagrangian.active_set import new_active_set
from uflsc_pyomo.search.lagrangian.dual_ascent import find_first_prices
from uflsc_pyomo.search.lagrangian.primal_dual import BARELY_OPEN, PUSHING, SOMETIMES_OPEN, ascend
from uflsc_pyomo.search.lagrangian.subproblem import TOLERANCE, evaluate, new_dual
from uflsc_pyomo.search.local_search.add_drop_swap import search_locally
from uflsc_pyomo.search.local_search.lagrangian_heuristic import round_estimates
from uflsc_pyomo.search.local_search.working_plan import IMPROVED, new_working_plan, to_plan

_STEPS_A_ROUND = 30  # fewer widen and stop more promptly, but spend more time in Python
_MOST_ROUNDS = 400  # ends a bound that creeps up without ever stalling
_LEAST_SECONDS = 0.2  # enough for useful prices on all but large problems
STALL = 0.01  # of the gap: if `_STALL_ROUNDS` close no more, branching is the better use of time
_STALL_ROUNDS = 4  # since a single round may gain nothing by chance
_WIDEST_GAP = 0.1  # of the bound; a wider gap may be the plan's fault, and says little of the bound
_WORTH_WIDENING = 0.02  # of the gap: new tiles for less than this can wait until the bound stalls
_LARGE_FROM = 20_000  # tiles; with fewer, leaving sites out costs more than it saves
_MARGIN = 0.03  # of its costs: a site so close to paying counts; more is safer, but slower
# The pace of the steps rises while the bound does. If it falls, their noise has the upper hand.
_FASTER, _SLOWER, _FASTEST = 1.1, 0.6, 30
# A wide gap makes long steps, which blur sites that nearly tie. A small root that creeps has few
# rounds left in which to tell them apart.
_FAR_SLOWER = 0.1
_MOST_FALL = 0.5  # of the gap; a round that loses more is taken back
_GROWTH = 2.5  # of an income in a round, in shares of the prices; more than at a node
_FIRST_CALLS = 2  # of `descend`, and one more each round: early estimates deserve little search
_HEURISTIC_SPACING = 1.5  # times the rounds so far: it runs ever more rarely as y and z settle


class RootNode:
    """Offers what it finds to `best`. The tree and the LP go on from its `tiling` and `dual`."""

    def __init__(
        self, best: Incumbent, tiling: Tiling, seed: int = 0, prices: Floats | None = None
    ) -> None:
        """With `prices` it starts from those and the best plan."""
        self.best, self.tiling = best, tiling
        self.dual = new_dual(self.tiling.tiles)
        self._plan = new_working_plan(self.tiling.tiles, seed)
        self._bounds: list[float] = []  # by round: the highest since sites last joined
        self._last_start = b""  # of local search, which is not run twice from one plan
        if tiling.first_assignment is not None:
            best.offer_plan(Plan.from_assignment(best.problem, tiling.first_assignment))
        best.offer_floor_prices(tiling.by_client(self.dual.price))
        self._pace, self._highest = 1.0, -np.inf
        if prices is None:
            find_first_prices(self.tiling, self.dual)
        else:
            assert best.plan is not None
            tiles = self.tiling.tiles
            np.clip(self.tiling.by_slot(prices), tiles.floor, tiles.cap, out=self.dual.price)
            self.dual.y[:], self.dual.z[:] = best.plan.opened, best.plan.installed.ravel()
        self.bound = self._evaluate()  # for plans within `tiling.sites`

    @property
    def is_large(self) -> bool:
        return self.tiling.size >= _LARGE_FROM

    @property
    def opened_sites(self) -> Mask:
        """Those of the best plan, and those that the prices sometimes open."""
        assert self.best.plan is not None
        return self.best.plan.opened | (self.dual.y > SOMETIMES_OPEN)

    def solve(
        self, clock: Clock, gap: float = 0.0, stall: float = STALL, share: float = 1.0
    ) -> None:
        """Raise the bound until `gap` is reached, or some rounds close only `stall` of the gap.

        It takes this `share` of the time, and a moment even if there is none.
        """
        self.tiling.clock, clock = clock, clock.part(share)
        clock.limit = max(clock.limit, _LEAST_SECONDS)
        best, bounds, next_heuristic = self.best, self._bounds, len(self._bounds) + 1
        changed = len(bounds)  # the round in which sites last joined, or steps were taken back
        self._pace = 1.0
        while True:
            went_back = self._run_round()
            rounds, left = len(bounds), min(best.total - bounds[-1], _WIDEST_GAP * abs(bounds[-1]))
            changed = rounds if went_back else changed
            settled = rounds > changed + _STALL_ROUNDS
            stalled = settled and bounds[-1] - bounds[-1 - _STALL_ROUNDS] <= stall * left
            if rounds >= next_heuristic:  # before widening, which the clock may end
                self._run_heuristic(clock)
                next_heuristic = 1 + int(_HEURISTIC_SPACING * rounds)
            widened = not clock.expired and self._widen(0.0 if stalled else left)
            if last := (stalled and not widened) or rounds >= _MOST_ROUNDS or clock.expired:
                self._run_heuristic(clock)
            if self._offer_prices(clock, max(gap, TOLERANCE), last):
                changed, last = rounds, rounds >= _MOST_ROUNDS or clock.expired
            log_state(best, f"prices, {rounds * _STEPS_A_ROUND:,} steps")
            if last or best.gap <= max(gap, TOLERANCE):
                return

    def promising_sites(self) -> Mask:
        """Those that local search may open: on a large problem, what the prices nearly open."""
        if not self.is_large:
            return self.tiling.sites
        return self.nearly_opened(SOMETIMES_OPEN, _MARGIN)

    def nearly_opened(self, least_y: float, margin: float) -> Mask:
        """The sites with a higher y, and those that lack at most this share of their opening."""
        dual, surcharge = self.dual, self.dual.margins["surcharge"][0]
        lacking = margin * np.abs(self.best.problem.opening + surcharge) - surcharge
        return ((dual.y > least_y) | (dual.reduced_cost <= lacking)) & self.tiling.sites

    def improve_coarsely(self, clock: Clock, gap: float, seed: int, pool: Executor | None) -> None:
        """Look for a better plan with merged clients, if the root was started from such."""

    def prepare_tree(self) -> float:
        """Choose the sites to branch on. Returns a bound for all plans that open another one."""
        return np.inf

    def use_sites(self, sites: Mask) -> None:
        """Go on with the tiles of these sites."""
        self.tiling.rebuild(sites)
        self.dual.site_state[:] = self.tiling.tiles.site_state
        self.dual.y[~sites] = 0
        self.bound = self._highest = self._evaluate()

    def offer_local_optimum(self, installed: Mask, clock: Clock) -> None:
        """Search locally from these installations, and offer the plan that comes of it."""
        tiles, plan = self.tiling.tiles, self._plan
        plan.installed[:] = installed.ravel()
        search_locally(tiles, plan, self.promising_sites(), clock, _FIRST_CALLS + len(self._bounds))
        if plan.stats["cost"][0] < self.best.total * IMPROVED:
            self.best.offer_plan(to_plan(self.best.problem, plan.installed))

    def offer_exact_prices(self) -> None:
        """Offer the prices as they are, and give tiles to more sites if they pay for any."""
        self.best.offer_prices(self.tiling.by_client(self.dual.price), self.bound)

    def _evaluate(self) -> float:
        return evaluate(self.tiling.tiles, self.dual)

    def _offer_prices(self, clock: Clock, gap: float, last: bool) -> bool:
        """True if they brought in more sites, so that the rounds should go on."""
        self.offer_exact_prices()
        return False

    def _run_round(self) -> bool:
        """Take a round of steps, and set the pace of the next. True if they were taken back."""
        tiles, dual, before = self.tiling.tiles, self.dual, self.bound
        gap = max(self.best.total - before, TOLERANCE * self.best.total) or 1.0
        price, y, z = dual.price.copy(), dual.y.copy(), dual.z.copy()
        active = new_active_set(tiles)
        self.bound = ascend(tiles, dual, active, _STEPS_A_ROUND, gap, self._pace, _GROWTH)
        change = _FASTER if self.bound > before else _SLOWER
        creeps = 0 < self.bound - before < STALL * gap
        if creeps and gap > _WIDEST_GAP * abs(before) and not self.is_large:
            change = _FAR_SLOWER
        self._pace = min(self._pace * change, _FASTEST)
        went_back = self.bound < before - _MOST_FALL * gap
        if went_back:  # the sites that the prices ran into are active from now on
            paid = (dual.reduced_cost < -dual.margins["surcharge"][0]) & self.tiling.sites
            paying = paid.repeat(tiles.services) & (dual.profit > 0)
            dual.y[:] = np.maximum(y, BARELY_OPEN * paid)
            dual.z[:] = np.maximum(z, BARELY_OPEN * paying)
            dual.price[:] = price
            self.bound = evaluate(tiles, dual)
        self._highest = max(self._highest, self.bound)
        self._bounds.append(self._highest)
        return went_back

    def _widen(self, gap: float) -> bool:
        """Raise the caps that prices push against."""
        dual = self.dual
        at_cap = dual.unserved > PUSHING
        if self.is_large:
            spans = dual.price[at_cap] - self.tiling.tiles.floor[at_cap]
            if (dual.unserved[at_cap] * spans).sum() < _WORTH_WIDENING * gap:
                return False
        return self.tiling.widen(at_cap, dual.price)

    def _run_heuristic(self, clock: Clock) -> None:
        round_estimates(self.tiling.tiles, self.dual, self._plan)
        if (start := self._plan.installed.tobytes()) != self._last_start:
            self._last_start = start
            self.offer_local_optimum(self._plan.installed, clock)
