"""Starts the root node: directly, or on a working set from a sample or from merged clients."""

from concurrent.futures import Executor
from contextlib import suppress

import numpy as np

from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.runtime import Clock, OutOfTimeError
from uflsc_pyomo.runtime.progress import log_state, solver_log
from uflsc_pyomo.search.branch_and_bound.parallel_tree import Tree
from uflsc_pyomo.search.data.pair_scan import check_time
from uflsc_pyomo.search.local_search.working_plan import to_plan
from uflsc_pyomo.search.root_node import RootNode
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
_START_SHARE, _IMPROVING_SHARE = 0.5, 0.7  # of the time that is left, for the coarser instance
# The search there ends after this work for each client, or so many times that of its last gain.
_LEAST_IMPROVING_WORK, _PATIENCE = 1e4, 3


class _FineRoot(WorkingSetRoot):
    coarser: RootNode  # for the merged clients


def started_root(best: Incumbent, clock: Clock, seed: int, threads: int) -> RootNode:
    """A root node that is ready to be solved."""
    scale = scale_of(best.instance)
    if scale is None:
        return RootNode(best, seed, threads)
    if scale.many_clients:
        return _from_merged_clients(best, clock, seed, threads, scale)
    sample = np.zeros(best.instance.installation.shape, bool)
    sites = np.zeros(len(sample), bool)
    for count in (scale.open_count, _SAMPLED * scale.open_count):
        sample[shuffled_sites(best.instance)[:count]] = True
        best.offer_plan(plan := to_plan(best.instance, sample))
        sites |= plan.opened
    return WorkingSetRoot(best, seed, threads, sites, None, scale.set_size)


def _from_merged_clients(
    best: Incumbent, clock: Clock, seed: int, threads: int, scale: Scale
) -> RootNode:
    merged = MergedClients(best.instance)
    solver_log.debug("Solving for %d merged clients.", len(merged.coarse.clients))
    coarse = Incumbent(merged.coarse)
    try:
        coarser = started_root(coarse, clock, seed, threads)
        coarser.solve(clock, _COARSE_GAP, share=_START_SHARE)
    finally:  # also if the time has run out
        if coarse.plan:
            best.offer_plan(plan := to_plan(best.instance, coarse.plan.installed))
    check_time(clock, len(best.instance.clients))
    solver_log.debug("Back to %d clients.", len(best.instance.clients))
    shortfall = price_sites(coarser.tiling, coarser.dual.price).shortfall
    kept, wanted = plan.opened | coarser.opened_sites, shortfall <= NEARLY_PAID
    sites = choose_sites(best.instance, kept, wanted, shortfall, scale.set_size)
    prices = merged.fine_prices(coarser.tiling.by_client(coarser.dual.price), plan)
    root = _FineRoot(best, seed, threads, sites, prices, scale.set_size)
    root.coarser = coarser
    root.dual.y[:], root.dual.z[:] = coarser.dual.y, coarser.dual.z
    return root


def improve_coarsely(
    root: RootNode, clock: Clock, gap: float, seed: int, pool: Executor | None
) -> None:
    """Look for a better plan with the merged clients, where each try takes far less time."""
    if not isinstance(root, _FineRoot) or root.best.gap <= max(gap, _COARSE_GAP):
        return
    part, coarse = clock.part(_IMPROVING_SHARE), root.coarser.best
    root.coarser.tiling.clock = part
    with suppress(OutOfTimeError):  # only that of `part`
        improve_coarsely(root.coarser, part, gap, seed, pool)
        tree, until = Tree(root.coarser, seed), _LEAST_IMPROVING_WORK * len(coarse.instance.clients)
        while tree.work < until and coarse.gap > max(gap, _COARSE_GAP) and not part.expired:
            if tree.improve(pool):
                until = max(until, _PATIENCE * tree.work)
                log_state(coarse, "merged clients")
    del root.coarser
    assert coarse.plan is not None
    root.best.offer_plan(to_plan(root.best.instance, coarse.plan.installed))
    root.use_sites(root.tiling.sites | coarse.plan.opened)
    root.offer_local_optimum(coarse.plan.installed, clock)
