"""The maker of plans under side rows: dives at the root and at nodes, and then in regions."""

from typing import cast

from uflsc_pyomo.core import Mask, Plan
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.branch_and_bound.tree import Tree
from uflsc_pyomo.search.branch_and_bound.worker import Worker
from uflsc_pyomo.search.local_search.add_drop_swap import MOST_WORK_AT_ONCE
from uflsc_pyomo.search.parts import Subproblem
from uflsc_pyomo.search.root import Root
from uflsc_pyomo.search.side_rows.diving import Diver, copy_dual
from uflsc_pyomo.search.side_rows.leaves import DivingAtNodes
from uflsc_pyomo.search.side_rows.planner import Planner, rounded
from uflsc_pyomo.search.side_rows.subproblem import WithRows

_FIRST_DIVE = 7  # rounds, before which the estimates say little
_MANY_SITES = 16  # open ones; with fewer, the tree itself soon comes upon good plans
_LEAST_VALUES = 0.5, 0.2, 0.01, -1.0  # of the estimates that are rounded up
_ROOT_SHARE = 0.5  # of the root's work, for dives


class Diving:
    def __init__(self, root: Root) -> None:
        self.root, self.best, self.subproblem = root, root.best, cast(WithRows, root.subproblem)
        self.planner = Planner(self.subproblem.tiling, root.best)
        self._diver = Diver(root, self.subproblem, self.planner, root.seed)
        self._due = [0.0, 0.0]  # by worker: the work that its regions are owed

    @property
    def work(self) -> int:
        return self.planner.work + self._diver.work

    def try_estimates(self, clock: Clock) -> None:
        root = self.root
        if root.rounds >= _FIRST_DIVE and self.work <= _ROOT_SHARE * root.dual.work[0]:
            self._dive()

    def try_installations(self, installed: Mask, clock: Clock) -> None:
        raise NotImplementedError

    def mend(self, clock: Clock) -> None:
        """If there is no plan, dive once more. Failing that, more sites often help."""
        if self.best.gap > 0 and not self.best.plan:
            self._dive()
        for least in _LEAST_VALUES:
            if self.best.gap > 0 and not self.best.plan:
                self.subproblem.evaluate(0.0)
                self.planner.try_out(rounded(self.root.dual, least), self.subproblem)
                self._offer()

    def at_nodes(self, subproblem: Subproblem, seed: int) -> DivingAtNodes:
        return DivingAtNodes(self.root, cast(WithRows, subproblem), seed)

    def epoch_limits(self, tree: Tree) -> tuple[float, float]:
        return 0.0, MOST_WORK_AT_ONCE

    def improve(self, tree: Tree, index: int, offered: float, work: float) -> float:
        plans = cast(DivingAtNodes, tree.workers[index].plans)
        plan, diver, clock = plans.planner.plan, plans.diver, self.root.tiling.clock
        if (
            not plan
            or plan.opened.sum() <= _MANY_SITES
            or not self.root.tiling.sites[plan.opened].all()
        ):
            return 0.0
        self._due[index] += offered
        while self._due[index] > 0 and not clock.expired:
            before = plans.own_work()
            diver.dive_in_region()
            self._due[index] -= plans.own_work() - before
        return offered

    def best_of(self, workers: list[Worker]) -> Plan | None:
        planners = (cast(DivingAtNodes, worker.plans).planner for worker in workers)
        planner = min(planners, key=lambda each: each.total)
        return planner.plan if planner.total < self.best.total else None

    def _dive(self) -> None:
        self.planner.adopt(self.best)
        copy_dual(self.root.dual, self._diver.dual)
        self._diver.dive()
        self._offer()

    def _offer(self) -> None:
        if self.planner.plan and self.planner.total < self.best.total:
            self.best.offer_plan(self.planner.plan)
