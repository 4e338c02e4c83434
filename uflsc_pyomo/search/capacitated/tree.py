"""The tree under capacities, whose workers spend their time for heuristics on regions."""

from concurrent.futures import Executor
from contextlib import suppress
from functools import cached_property

import numpy as np

from uflsc_pyomo.core import Plan
from uflsc_pyomo.runtime import OutOfTimeError
from uflsc_pyomo.search.branch_and_bound.parallel_tree import Tree
from uflsc_pyomo.search.capacitated.districts import Districts
from uflsc_pyomo.search.capacitated.planner import QUICK
from uflsc_pyomo.search.capacitated.region_search import RegionSearch
from uflsc_pyomo.search.capacitated.root_node import CapacitatedRoot
from uflsc_pyomo.search.capacitated.worker import CapacitatedWorker
from uflsc_pyomo.search.local_search.add_drop_swap import MOST_WORK_AT_ONCE

MANY_SITES = 20  # open ones; with fewer, the tree itself soon comes upon good plans
FIRST_FORECAST = 2e8  # work, before which no tree counts as slow: a node takes far more here
_SLOW_SHARE = 0.75  # of the work, for regions, while no proof is in sight
_DISTRICT_SHARE = 0.8  # of the work, while there are districts
_LONGEST_EPOCH = 12 * MOST_WORK_AT_ONCE  # the workers watch the clock, and a region can take long


class CapacitatedTree(Tree):
    root: CapacitatedRoot
    workers: list[CapacitatedWorker]  # type: ignore[assignment]

    def __init__(self, root: CapacitatedRoot, seed: int) -> None:
        super().__init__(root, seed)
        self.is_slow = False  # set it, and regions get most of the work
        self.districts: Districts | None = None  # set it, and they take the place of branching
        self._turns: tuple[list[int], list[int]] = [], []  # each worker's districts in this epoch
        self._due = [0.0, 0.0]  # the work that each search should have done by now

    @cached_property
    def searches(self) -> list[RegionSearch]:
        """One for each worker."""
        return [
            RegionSearch(self.root, 2 * self.seed + k, not self.root.is_refined) for k in (3, 4)
        ]

    @property
    def has_many_sites(self) -> bool:
        return bool(self.root.dual.y.sum() > MANY_SITES)

    def _new_worker(self, seed: int) -> CapacitatedWorker:
        return CapacitatedWorker(self.root, seed, self.grain, self._memory, proving=True)

    @property
    def _uses_regions(self) -> bool:
        """Not before both workers run, or they would make their first dives one after the other."""
        return (self.is_slow or self.has_many_sites) and len(self.workers) > 1

    def _longest_epoch(self) -> float:
        return _LONGEST_EPOCH if self.is_slow or self.has_many_sites else MOST_WORK_AT_ONCE

    def _prepare_epoch(self) -> None:
        super()._prepare_epoch()
        if self.is_slow and self._uses_regions:  # in a shorter one, a thread would mostly wait
            self._epoch = max(self._epoch, _LONGEST_EPOCH / 2)

    def _run_worker(self, index: int, heuristic_work: float, tree_work: float) -> None:
        work = heuristic_work + tree_work
        with suppress(OutOfTimeError):  # what the two have found in this epoch is still gathered
            if self.districts:  # they prove more than the tree, and the regions get what they leave
                left = self.districts.search(self._turns[index], _DISTRICT_SHARE * work)
                heuristic_work = work = max((1 - _DISTRICT_SHARE) * work + left, 0.0)
            if self._uses_regions:
                heuristic_work = max(heuristic_work, _SLOW_SHARE * work * self.is_slow)
                self._due[index] += heuristic_work
                search = self.searches[index]
                search.run(self._due[index] - search.work, self.workers[index])
                work -= heuristic_work
        self.workers[index].is_hurried = self.is_slow
        self.workers[index].run(0.0, work)

    def _run_epoch(self, pool: Executor | None, heuristic_work: float, tree_work: float) -> None:
        if self._uses_regions:
            for search in self.searches:
                search.adopt_incumbent()
        if self.districts:
            self._turns = self.districts.waiting[::2], self.districts.waiting[1::2]
        super()._run_epoch(pool, heuristic_work, tree_work)
        if self.districts:
            self.offer_bound(self.districts.bound)
            self.districts = self.districts if self.districts.waiting else None

    def _better_plan(self) -> Plan | None:
        found = [(worker.planner.total, worker.planner.plan) for worker in self.workers]
        found += [(each.best_total, each.best) for each in vars(self).get("searches", ())]
        better = sorted((each for each in found if each[0] < self.best.total), key=lambda it: it[0])
        if len(better) < 2:
            return better[0][1] if better else None
        # On a large problem, the two have mostly changed different regions.
        planner, old = self.workers[0].planner, self.best.plan
        one, other = (plan for _, plan in better[:2])
        assert old is not None
        planner.total, planner.plan = better[0]
        if self.root.tiling.whole:
            sites = np.where(one.assignment != old.assignment, one.assignment, other.assignment)
            if planner.keep(Plan.from_assignment(self.best.problem, sites)):
                return planner.plan
        joint = np.where(one.installed != old.installed, one.installed, other.installed)
        planner.try_out(joint, self.root.bounding.tolls.toll, QUICK)
        return planner.plan
