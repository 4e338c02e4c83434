"""Improves a plan under capacities, region by region, and by annealing.

The search starts from a dive, and from a new one whenever the regions have stopped gaining.
"""

import math
from typing import cast

import numpy as np

from uflsc_pyomo.core import Mask
from uflsc_pyomo.search.branch_and_bound import node_queue
from uflsc_pyomo.search.branch_and_bound.node_loop import cutoff_for
from uflsc_pyomo.search.branch_and_bound.worker import Worker
from uflsc_pyomo.search.capacitated.annealing import MOVE_WORK
from uflsc_pyomo.search.capacitated.leaves import CapacitatedAtNodes
from uflsc_pyomo.search.capacitated.planner import QUICK, THOROUGH, Planner
from uflsc_pyomo.search.capacitated.subproblem import Capacitated
from uflsc_pyomo.search.capacitated.volume import VolumeAtNodes
from uflsc_pyomo.search.data.tiles import FREE, OPEN
from uflsc_pyomo.search.local_search.working_plan import IMPROVED
from uflsc_pyomo.search.root import Root
from uflsc_pyomo.search.scaling.regions import Regions

_REASSIGNING_SHARE = 0.3  # of the work, for assigning all clients anew after a gain
_TRY_WORK, _CLIENT_WORK = 100_000, 20  # roughly, around a dive or annealing: in all, and by client
_PATIENCE = 10  # times that regions cover the plan in vain, before the next dive
_FULL_GAIN = 0.05  # of the gap; a smaller gain earns only a share of that patience anew

# Long annealing gets this share of the work. With large clients it gains more than the regions do.
_ANNEALING_SHARE, _LARGE_CLIENTS_SHARE = 0.05, 0.5
_SWEEPS_GROWTH, _MOST_SWEEPS = 2.0, 48 * THOROUGH
_MOVABLE_A_SITE = 100  # roughly, the most clients that annealing moves
_PROMISING_SHARE = 0.6  # of those tries, for other installations than the plan's

_TOP_NODES = 15  # a dive starts from one of them, so that dives end in different plans
_DOUBTFUL = 0.1  # a y that is nearer to 0 or 1 is as good as decided
_LEAST_FIXED, _FIXED_SHARE = 0.4, 0.1  # a dive opens no site of a lower y; and this share at once
_DIVE_NOISE, _DIVE_ROUNDS, _DIVE_TARGET = 0.3, 5, 1.01
_MARGINS = (0.0, 0.003, 0.01, 0.03, 0.1)  # of spare capacity, until a dive's clients fit


class RegionSearch:
    """`planner` has the plan that it is working on, and `best` the best that it has had."""

    def __init__(self, root: Root, seed: int, diving: bool, largest: float = math.inf) -> None:
        self.root, self._diver = root, Worker(root, seed, 0.0, 0.0, proving=False)
        self.planner = _planner_of(self._diver)
        self._random = self.planner.random
        self.multipliers = cast(Capacitated, root.subproblem).multipliers
        self.best, self.best_total = self.planner.plan, self.planner.total
        self.regions = Regions(root, self._random, largest)  # `covered` counts only those in vain
        self._diving, self._dives, self._work = diving, 0, 0
        self._sweeps, self._annealing_work = _SWEEPS_GROWTH * THOROUGH, 0

    @property
    def work(self) -> int:
        return self._work + self.regions.work + self._diver.work

    def adopt_incumbent(self) -> None:
        """Go on from a better plan of someone else's, unless this has dived anew to be apart."""
        best = self.root.best
        if best.plan and best.total < self.best_total * IMPROVED:
            self.best, self.best_total = best.plan, best.total
            if self._dives <= 1:
                self.planner.adopt(best)
                self.regions.covered = 0.0

    def run(self, work: float, guide: Worker | None = None) -> None:
        """Spend at least so much. The nodes and installations of a tree's worker may guide it."""
        stop, planner = self.work + work, self.planner
        while self.work < stop and not self.root.tiling.clock.expired:
            before = planner.total
            around = _TRY_WORK + _CLIENT_WORK * len(self.best.assignment)
            if self._diving and (self.regions.covered > _PATIENCE or not self._dives):
                self._work += around
                self._dive(guide.queue if guide else None)
            elif self._annealing_is_due:
                self._work += around
                self._anneal(_planner_of(guide).promising if guide else [])
            else:
                self._solve_region()
            if planner.total < before and before > self.root.bound:
                gain = (before - planner.total) / (before - self.root.bound)
                self.regions.covered *= max(1 - gain / _FULL_GAIN, 0)
            if planner.total < self.best_total:
                self.best, self.best_total = planner.plan, planner.total

    @property
    def _annealing_is_due(self) -> bool:
        tiling = self.planner.tiling
        share = _LARGE_CLIENTS_SHARE if tiling.limits.packing else _ANNEALING_SHARE
        movable = min(len(self.best.assignment), _MOVABLE_A_SITE * self.best.opened.sum())
        next_work = MOVE_WORK * movable * self._sweeps
        return bool(tiling.whole and self._annealing_work + next_work / 2 < share * self.work)

    def _anneal(self, promising: list[tuple[float, Mask]]) -> None:
        """All clients anew, for longer each time: a chain of moves may pass through any region."""
        planner, before = self.planner, self.work
        installed = planner.plan.installed
        if promising and self._random.rand() < _PROMISING_SHARE:
            installed = promising[int(len(promising) * self._random.rand() ** 2)][1]
        planner.try_out(installed, self.multipliers, int(self._sweeps))
        self._sweeps = min(_SWEEPS_GROWTH * self._sweeps, _MOST_SWEEPS)
        self._annealing_work += self.work - before + _TRY_WORK

    def _dive(self, nodes: node_queue.NodeQueue | None) -> None:
        """Open what is most nearly open, a few sites at a time, and round what that leaves."""
        diver, root, planner = self._diver, self.root, self.planner
        dual, bound, branching = diver.dual, root.bound, diver.branching
        method = cast(VolumeAtNodes, diver.method.at_nodes(root))
        for name in ("price", "y", "z", "site_state", "facility_state"):
            getattr(dual, name)[:] = getattr(root.dual, name)
        if nodes and (count := min(int(nodes.size[0]), _TOP_NODES)):
            record = int(nodes.heap[self._random.randint(count)])
            node_queue.restore(root.tiling.tiles, nodes, record, dual)
        planner.total = 2 * self.best_total  # so that a worse plan is taken too
        while bound < cutoff_for(branching, planner.total) and not root.tiling.clock.expired:
            y = np.where((dual.site_state == FREE) & (dual.y < 1 - _DOUBTFUL), dual.y, 0.0)
            if y.max() < _LEAST_FIXED:
                break
            sites = np.flatnonzero(y > _DOUBTFUL)
            sites = sites[np.argsort(-y[sites] - _DIVE_NOISE * self._random.rand(len(sites)))]
            dual.site_state[sites[: 1 + int(_FIXED_SHARE * y[sites].sum())]] = OPEN
            target, rounds = _DIVE_TARGET * bound, _DIVE_ROUNDS
            bound = method.run_rounds(branching, bound, planner.total, target, rounds, rounds)
        own = cast(Capacitated, diver.subproblem).multipliers
        found = any(planner.try_out(planner.rounded(dual, m), own, THOROUGH) for m in _MARGINS)
        found = found or planner.try_on_all_pairs(planner.rounded(dual))
        if not found or (not self._dives and planner.total > self.best_total):
            planner.plan, planner.total = self.best, self.best_total
        self._dives += 1
        self.regions.restart()

    def _solve_region(self) -> None:
        root, planner = self.root, self.planner
        if plan := self.regions.improved(planner.plan, root.tiling.by_client(root.dual.price)):
            planner.keep(plan)
            if planner.work < _REASSIGNING_SHARE * (self._work + self.regions.work):
                planner.try_out(plan.installed, self.multipliers, QUICK)


def _planner_of(worker: Worker) -> Planner:
    return cast(CapacitatedAtNodes, worker.plans).planner
