"""Starts the root node: directly, or on a working set from a sample or from merged clients."""

from concurrent.futures import Executor
from contextlib import suppress

import numpy as np

from uflsc_pyomo.core import Floats, Incumbent, Plan
from uflsc_pyomo.runtime import Clock, OutOfTimeError
from uflsc_pyomo.runtime.progress import log_state, solver_log
from uflsc_pyomo.search.branch_and_bound.parallel_tree import Tree
from uflsc_pyomo.search.data.pair_scan import check_time
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.local_search.working_plan import to_plan
from uflsc_pyomo.search.root_node import RootNode
from uflsc_pyomo.search.scaling.cell_pricing import spread_rank
from uflsc_pyomo.search.scaling.merged_clients import MergedClients
from uflsc_pyomo.search.scaling.sampling import Scale, scale_of, shuffled_sites
from uflsc_pyomo.search.scaling.working_set import (
    NEARLY_PAID,
    WorkingSetRoot,
    choose_sites,
    price_sites,
)

_SAMPLED = 8  # sites for each that is likely to open
_COARSE_GAP = 1e-3  # merging changes the costs by about as much, so a smaller gap means nothing
_START_SHARE, _IMPROVING_SHARE = 0.5, 0.7  # of the time that is left, for the coarser problem
# The search there ends after this work for each client, or so many times that of its last gain.
_LEAST_IMPROVING_WORK, _PATIENCE = 1e4, 3


def started_root(best: Incumbent, clock: Clock, seed: int, threads: int) -> RootNode:
    """A root node that is ready to be solved."""
    scale = scale_of(best.problem)
    if scale is None:
        return RootNode(best, Tiling(best.problem, threads=threads), seed)
    if scale.many_clients:
        return _from_merged_clients(best, clock, seed, threads, scale)
    sample = np.zeros(best.problem.installation.shape, bool)
    sites = np.zeros(len(sample), bool)
    for count in (scale.open_count, _SAMPLED * scale.open_count):
        sample[shuffled_sites(best.problem)[:count]] = True
        if best.problem.site_count.allows(count):
            best.offer_plan(plan := to_plan(best.problem, sample))
            sites |= plan.opened
        else:
            sites |= sample.any(axis=1)
    if best.problem.site_count:
        assert best.plan is not None
        sites |= best.plan.opened
    tiling = Tiling(best.problem, sites, None, threads)
    return WorkingSetRoot(best, tiling, seed, None, scale.set_size)


def _from_merged_clients(
    best: Incumbent, clock: Clock, seed: int, threads: int, scale: Scale
) -> RootNode:
    opened = best.plan.opened if best.plan else best.problem.required
    merged = MergedClients(best.problem, opened, scale.open_count)
    solver_log.debug("Solving for %d merged clients.", len(merged.coarse.clients))
    coarse = Incumbent(merged.coarse)
    if best.plan:
        coarse.offer_plan(to_plan(merged.coarse, best.plan.installed[merged.sites]))
    try:
        coarser = started_root(coarse, clock, seed, threads)
        coarser.solve(clock, _COARSE_GAP, share=_START_SHARE)
    finally:  # also if the time has run out
        if coarse.plan:
            best.offer_plan(plan := to_plan(best.problem, merged.spread(coarse.plan.installed)))
    check_time(clock, len(best.problem.clients))
    solver_log.debug("Back to %d clients.", len(best.problem.clients))
    shortfall = price_sites(coarser.tiling, coarser.dual.price).shortfall
    kept = plan.opened | merged.spread(coarser.opened_sites)
    wanted = merged.spread(shortfall <= NEARLY_PAID)
    rank = merged.spread(spread_rank(coarser.tiling, shortfall, NEARLY_PAID))
    sites = choose_sites(best.problem, kept, wanted, rank, scale.set_size)
    prices = merged.fine_prices(coarser.tiling.by_client(coarser.dual.price), plan)
    tiling = Tiling(best.problem, sites, prices, threads, merged.groups)
    return _FineRoot(best, tiling, seed, prices, scale.set_size, coarser, merged)


class _FineRoot(WorkingSetRoot):
    """Starts from `coarser`, the root for the merged clients, and keeps it for one more use."""

    def __init__(
        self,
        best: Incumbent,
        tiling: Tiling,
        seed: int,
        prices: Floats,
        size: int,
        coarser: RootNode,
        merged: MergedClients,
    ) -> None:
        super().__init__(best, tiling, seed, prices, size)
        self.dual.y[:] = merged.spread(coarser.dual.y)
        self.dual.z[:] = merged.spread(coarser.dual.z.reshape(len(merged.sites), -1)).ravel()
        self._coarser, self._merged = coarser, merged

    def improve_coarsely(self, clock: Clock, gap: float, seed: int, pool: Executor | None) -> None:
        gap = max(gap, _COARSE_GAP)
        if self.best.gap > gap:
            plan = _improved(self._coarser, clock.part(_IMPROVING_SHARE), gap, seed, pool)
            installed = self._merged.spread(plan.installed)
            opened = self._merged.spread(plan.opened)
            del self._coarser, self._merged  # to free their memory
            self.best.offer_plan(to_plan(self.best.problem, installed))
            self.use_sites(self.tiling.sites | opened)
            self.offer_local_optimum(installed, clock)


def _improved(root: RootNode, clock: Clock, gap: float, seed: int, pool: Executor | None) -> Plan:
    """By ruin and recreate, each try of which takes far less time with merged clients."""
    best, root.tiling.clock = root.best, clock
    with suppress(OutOfTimeError):  # only that of this share of the time
        root.improve_coarsely(clock, gap, seed, pool)
        tree, until = Tree(root, seed), _LEAST_IMPROVING_WORK * len(best.problem.clients)
        while tree.work < until and best.gap > gap and not clock.expired:
            if tree.improve(pool):
                until = max(until, _PATIENCE * tree.work)
                log_state(best, "merged clients")
    assert best.plan is not None
    return best.plan
