"""The maker of plans under side rows: dives at the root and at nodes, and then in regions."""

import math
from typing import cast

import numpy as np

from uflsc_pyomo.core import Mask, Plan
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.branch_and_bound.tree import Tree
from uflsc_pyomo.search.branch_and_bound.worker import Worker
from uflsc_pyomo.search.lagrangian.subproblem import TOLERANCE
from uflsc_pyomo.search.local_search.add_drop_swap import MOST_WORK_AT_ONCE
from uflsc_pyomo.search.parts import Subproblem
from uflsc_pyomo.search.root import Root
from uflsc_pyomo.search.scaling.regions import Regions
from uflsc_pyomo.search.side_rows.diving import Diver, copy_dual
from uflsc_pyomo.search.side_rows.leaves import DivingAtNodes
from uflsc_pyomo.search.side_rows.planner import Planner, rounded
from uflsc_pyomo.search.side_rows.subproblem import WithRows

_FIRST_DIVE = 7  # rounds, before which the estimates say little
_WIDE_GAP, _WIDE_GAP_SHARE = 0.01, 0.7  # from this gap on, regions get so much of the work
_MANY_SITES = 16  # open ones; with fewer, the tree itself soon comes upon good plans
_LEAST_VALUES = 0.5, 0.2, 0.01, -1.0  # of the estimates that are rounded up
_ROOT_SHARE = 0.5  # of the root's work, for dives


class Diving:
    def __init__(self, root: Root) -> None:
        self.root, self.best, self.subproblem = root, root.best, cast(WithRows, root.subproblem)
        self.planner = Planner(self.subproblem.tiling, root.best)
        self._diver = Diver(root, self.subproblem, self.planner, root.seed)
        self._regions = [Regions(root, np.random.RandomState(2 * root.seed + at)) for at in (0, 1)]
        self._due = [0.0, 0.0]  # by worker: the work that its regions should have had by now

    @property
    def work(self) -> int:
        return self.planner.work + self._diver.work

    def try_estimates(self, clock: Clock) -> None:
        root = self.root
        if root.rounds >= _FIRST_DIVE and self.work <= _ROOT_SHARE * root.dual.work[0]:
            self._dive()

    def try_installations(self, installed: Mask, clock: Clock) -> None:
        self._try_out(np.append(installed.any(axis=1) | self.best.problem.required, installed))

    def mend(self, clock: Clock) -> None:
        """Dive, unless that has been done and there is a plan. If not, more sites often help."""
        if self.best.gap > TOLERANCE and not (self.best.plan and self._diver.work):
            self._dive()
        for least in _LEAST_VALUES:
            if self.best.gap > 0 and not self.best.plan:
                self._try_out(rounded(self.root.dual, least))

    def at_nodes(self, subproblem: Subproblem, seed: int) -> DivingAtNodes:
        return DivingAtNodes(self.root, cast(WithRows, subproblem), seed)

    def epoch_limits(self, tree: Tree) -> tuple[float, float]:
        return 0.0, MOST_WORK_AT_ONCE

    def improve(self, tree: Tree, index: int, offered: float, work: float) -> float:
        root, plans = self.root, cast(DivingAtNodes, tree.workers[index].plans)
        planner, regions, clock = plans.planner, self._regions[index], root.tiling.clock
        if not planner.plan or planner.plan.opened.sum() <= _MANY_SITES:
            return 0.0
        # With capacities, the prices hold the rents, which would take long to find again.
        prices = root.tiling.by_client(root.dual.price)
        start = prices if self.best.problem.is_capacitated else None
        share = max(offered / work, _WIDE_GAP_SHARE * min(self.best.gap / _WIDE_GAP, 1.0) ** 2)
        self._due[index] += share * work
        while regions.work < self._due[index] and not clock.expired:
            if (plan := regions.improved(planner.plan, start)) and planner.keep(plan) < math.inf:
                plans.assign_anew(root.dual)
        return share * work

    def best_of(self, workers: list[Worker]) -> Plan | None:
        planners = (cast(DivingAtNodes, worker.plans).planner for worker in workers)
        planner = min(planners, key=lambda each: each.total)
        return planner.plan if planner.total < self.best.total else None

    def _dive(self) -> None:
        self.planner.adopt(self.best)
        copy_dual(self.root.dual, self._diver.dual)
        self._diver.dive()
        self._offer()

    def _try_out(self, switches: Mask) -> None:
        self.subproblem.evaluate(0.0)
        self.planner.try_out(switches, self.subproblem)
        self._offer()

    def _offer(self) -> None:
        if self.planner.plan and self.planner.total < self.best.total:
            self.best.offer_plan(self.planner.plan)
