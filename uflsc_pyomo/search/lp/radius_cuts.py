"""The LP optimum by radius cuts, which are the Benders cuts of facility location.

The master problem starts with the sites and radii that the root node's prices suggest. Violated
cuts, and sites of negative reduced cost, are added until a point and its prices have one value.
"""

from contextlib import suppress

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Floats, Incumbent, Shares, relative_gap
from uflsc_pyomo.core.arrays import joined
from uflsc_pyomo.core.relaxation import lp_point
from uflsc_pyomo.core.site_count import Selection
from uflsc_pyomo.runtime import Clock, OutOfTimeError
from uflsc_pyomo.runtime.progress import solver_log
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.search.lagrangian.subproblem import TOLERANCE
from uflsc_pyomo.search.lp.master_problem import MasterProblem
from uflsc_pyomo.search.lp.separation import LEAST_SHORTFALL, FractionalAssignment, SortedPairs
from uflsc_pyomo.search.parts import Parts
from uflsc_pyomo.search.root import Root
from uflsc_pyomo.search.scaling.coarse_to_fine import started_root

_ROOT_STALL = 0.005  # below `root.STALL`, since better prices mean a smaller master
_ROOT_SHARE = 0.5  # of the time; the rest is kept for HiGHS
# A site starts in the master if its y is above this, or its r_i is below this share of its opening
# cost. More sites make each solve slower, and fewer mean more solves.
_LEAST_Y, _NEARLY_PAID = 0.005, 0.01
_SOLVED = 1e-9  # the gap between the point and the prices' bound
_LEAST_VIOLATION = 0.1 * _SOLVED  # of a slot's mean cost, so that all lesser ones stay within that


def lp_shares(best: Incumbent, parts: Parts, clock: Clock, threads: int) -> Shares:
    """The best x found. The prices that prove how good it is are offered to `best`."""
    with clock.stage("prices"):
        root = started_root(best, parts, clock, 0, threads)
        root.solve(clock, stall=_ROOT_STALL, share=_ROOT_SHARE)
    cuts = _CuttingPlanes(root)
    if relative_gap(best.total, max(best.price_bound, 0.0)) > TOLERANCE and not clock.expired:
        with suppress(OutOfTimeError):
            cuts.run(clock)
    return cuts.shares


class _CuttingPlanes:
    """Keeps the best x so far in `shares`, and its cost in `value`. The first is the best plan."""

    def __init__(self, root: Root) -> None:
        assert root.best.plan is not None
        self.root, self.best, self.tiling = root, root.best, root.tiling
        self.plan = root.best.plan
        self.shares, self.value = Shares.of_plan(root.best.plan), root.best.total

    @property
    def solved(self) -> bool:
        return relative_gap(self.value, max(self.best.price_bound, 0.0)) <= _SOLVED

    def run(self, clock: Clock) -> None:
        """Solve the master again and again, adding cuts and sites or else widening the tiles."""
        tiling, dual, problem = self.tiling, self.root.dual, self.best.problem
        if not tiling.sites[self.plan.opened].all():
            self.root.use_sites(tiling.sites | self.root.opened_sites)
        floor, cap = tiling.tiles.floor, tiling.tiles.cap
        sites = self.root.nearly_opened(_LEAST_Y, _NEARLY_PAID) | self.plan.opened
        master = MasterProblem(problem, floor, self.value, clock)
        pairs = SortedPairs.of(tiling.tiles, sites)
        master.add_sites(sites, pairs)
        if shortcuts.SOLO_COSTS.holds(problem):  # else the estimates may open a little too much
            self._offer_point(pairs.assign(dual.z, cap))
        slots = np.flatnonzero(dual.price > floor)
        master.add_cuts(slots, dual.price[slots], pairs)
        while not clock.expired and (solution := master.solve()):
            t, z, prices = solution
            self._offer_point(x := pairs.assign(z, cap))
            self._offer_prices(np.minimum(prices, cap))
            bound, sites = self.best.price_bound, master.sites
            solver_log.debug(
                "LP on %d sites: value %.10g, bound %.10g", sites.sum(), self.value, bound
            )
            clock.progress.tell(self.value)
            if self.solved:
                return
            slots = np.flatnonzero(x.cost > t + _LEAST_VIOLATION * self.value / len(t))
            slots = slots[master.is_new(slots, x.radius[slots])]
            master.add_cuts(slots, x.radius[slots], pairs)
            within = Selection.of(problem, np.where(master.sites, dual.reduced_cost, np.inf))
            entering = ~master.sites & tiling.sites & (dual.reduced_cost < within.displaced)
            if entering.any():
                master.add_sites(entering, SortedPairs.of(tiling.tiles, entering))
            elif len(slots):
                continue
            elif not tiling.widen(x.shortfall > LEAST_SHORTFALL, prices):
                return
            pairs = SortedPairs.of(tiling.tiles, master.sites)

    def _offer_prices(self, prices: Floats) -> None:
        """Also sets every site's reduced cost."""
        root = self.root
        root.dual.price[:] = prices
        root.subproblem.evaluate(0.0)
        root.offer_exact_prices()

    def _offer_point(self, x: FractionalAssignment) -> None:
        """Keep this x if it is the best. A shortfall is left out, or sent to the plan's site."""
        problem, tiling = self.best.problem, self.tiling
        site, client = x.facility // len(problem.services), tiling.client[x.slot]
        shortfall = tiling.by_client(x.shortfall)
        priced = tiling.representative == np.arange(len(shortfall))
        sent = (self.plan.assignment != LEFT_OUT) & shortcuts.SOLO_COSTS.holds(problem)
        sent &= tiling.by_client(tiling.tiles.cap) < problem.penalties
        lacking = np.flatnonzero((shortfall > LEAST_SHORTFALL) & priced & sent)
        keys = np.concatenate([client, lacking]) * len(problem.sites)
        keys += np.concatenate([site, self.plan.assignment[lacking]])
        keys, same = np.unique(keys, return_inverse=True)
        share = np.bincount(same, np.concatenate([x.share, shortfall[lacking]]))
        # Each client takes the shares of its representative, which is itself if it has demand.
        client, own = joined(keys // len(problem.sites), tiling.representative)
        shares = Shares(keys[own] % len(problem.sites), client, share[own].astype(float))
        point = lp_point(problem, shares)
        if point.value is not None and point.value < self.value:
            self.shares, self.value = point.shares, point.value
