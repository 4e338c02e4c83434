"""Starts the root node under capacities. Where clients are many, plans come from merged ones."""

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace

from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.runtime import Clock, OutOfTimeError, PlanError
from uflsc_pyomo.runtime.progress import log_state
from uflsc_pyomo.search.capacitated.assignment import assign
from uflsc_pyomo.search.capacitated.root_node import CapacitatedRoot
from uflsc_pyomo.search.capacitated.tree import CapacitatedTree
from uflsc_pyomo.search.scaling.merged_clients import MergedClients

_COARSE_GAP = 1e-3  # merging changes the costs by about as much
_COARSE_SHARE = 0.4  # of the time that is left
_WORK_A_CLIENT = 1.5e6  # merged; then the search there ends


def started_root(best: Incumbent, clock: Clock, seed: int, threads: int) -> CapacitatedRoot:
    """A root node that is ready to be solved."""
    return _MergingRoot(best, True, seed, threads)


class _MergingRoot(CapacitatedRoot):
    def improve_coarsely(self, clock: Clock, gap: float, seed: int, pool: Executor | None) -> None:
        if not self.has_many_clients or self.best.gap <= _COARSE_GAP:
            return
        assert self.best.plan is not None
        coarse = Incumbent(replace(MergedClients(self.best.instance).coarse, split=True))
        part = clock.part(_COARSE_SHARE)
        with suppress(OutOfTimeError, PlanError):  # only that of this share of the time
            if start := assign(coarse.instance, self.best.plan.installed, part):
                coarse.offer_plan(start)
                _search(coarse, part, max(gap, _COARSE_GAP), seed, pool)
        if coarse.plan:
            self.offer_local_optimum(coarse.plan.installed, clock)


def _search(best: Incumbent, clock: Clock, gap: float, seed: int, pool: Executor | None) -> None:
    root = started_root(best, clock, seed, 1)
    root.solve(clock, gap)
    root.improve_coarsely(clock, gap, seed, pool)
    tree = CapacitatedTree(root, seed)
    tree.is_slow = tree.has_many_sites
    while tree.work < _WORK_A_CLIENT * len(best.instance.clients):
        if tree.finished or best.gap <= gap or clock.expired:
            return
        tree.advance(pool)
        log_state(best, "merged clients")
