"""The tree under capacities, whose workers spend their time for heuristics on regions."""

from concurrent.futures import Executor
from functools import cached_property

import numpy as np

from uflsc_pyomo.core import Plan
from uflsc_pyomo.search.branch_and_bound.parallel_tree import Tree
from uflsc_pyomo.search.capacitated.planner import QUICK
from uflsc_pyomo.search.capacitated.region_search import RegionSearch
from uflsc_pyomo.search.capacitated.root_node import CapacitatedRoot
from uflsc_pyomo.search.capacitated.worker import CapacitatedWorker
from uflsc_pyomo.search.local_search.add_drop_swap import MOST_WORK_AT_ONCE

MANY_SITES = 20  # open ones; with fewer, the tree itself soon comes upon good plans
_SLOW_SHARE = 0.75  # of the work, for regions, while no proof is in sight
_LONGEST_EPOCH = 12 * MOST_WORK_AT_ONCE  # the workers watch the clock, and a region can take long


class CapacitatedTree(Tree):
    root: CapacitatedRoot
    workers: list[CapacitatedWorker]  # type: ignore[assignment]

    def __init__(self, root: CapacitatedRoot, seed: int) -> None:
        super().__init__(root, seed)
        self.is_slow = False  # set it, and regions get most of the work
        self._due = [0.0, 0.0]  # the work that each search should have done by now

    @cached_property
    def searches(self) -> list[RegionSearch]:
        """One for each worker."""
        diving = not self.root.has_many_clients  # else the search with merged ones has done so
        return [RegionSearch(self.root, 2 * self.seed + k, diving) for k in (3, 4)]

    @property
    def has_many_sites(self) -> bool:
        return bool(self.root.dual.y.sum() > MANY_SITES)

    def _new_worker(self, seed: int) -> CapacitatedWorker:
        return CapacitatedWorker(self.root, seed, self.grain, self._memory, proving=True)

    def _longest_epoch(self) -> float:
        return _LONGEST_EPOCH if self.is_slow or self.has_many_sites else MOST_WORK_AT_ONCE

    def _run_worker(self, index: int, heuristic_work: float, tree_work: float) -> None:
        work = heuristic_work + tree_work
        if self.is_slow or self.has_many_sites:
            heuristic_work = max(heuristic_work, _SLOW_SHARE * work * self.is_slow)
            self._due[index] += heuristic_work
            search = self.searches[index]
            search.run(self._due[index] - search.work, self.workers[index].queue)
            work -= heuristic_work
        self.workers[index].is_hurried = self.is_slow
        self.workers[index].run(0.0, work)

    def _run_epoch(self, pool: Executor | None, heuristic_work: float, tree_work: float) -> None:
        if self.is_slow or self.has_many_sites:
            for search in self.searches:
                search.adopt_incumbent()
        super()._run_epoch(pool, heuristic_work, tree_work)

    def _better_plan(self) -> Plan | None:
        found = [(worker.planner.total, worker.planner.plan) for worker in self.workers]
        found += [(each.best_total, each.best) for each in vars(self).get("searches", ())]
        better = sorted((each for each in found if each[0] < self.best.total), key=lambda it: it[0])
        if len(better) < 2:
            return better[0][1] if better else None
        # On a large instance, the two have mostly changed different regions.
        planner, old, (one, other) = (
            self.workers[0].planner,
            self.best.plan,
            (p for _, p in better[:2]),
        )
        assert old is not None
        planner.total, planner.plan = better[0]
        if self.root.tiling.whole:
            sites = np.where(one.assignment != old.assignment, one.assignment, other.assignment)
            if planner.keep(Plan.from_assignment(self.best.instance, sites)):
                return planner.plan
        joint = np.where(one.installed != old.installed, one.installed, other.installed)
        planner.try_out(joint, self.root.bounding.tolls.toll, QUICK)
        return planner.plan
