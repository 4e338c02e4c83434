"""The maker of plans under capacities: the `Planner` at the root and at nodes, and then regions."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import cast

import numpy as np

from uflsc_pyomo.core import Floats, Incumbent, Mask, Plan
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.runtime.progress import log_state
from uflsc_pyomo.search.branch_and_bound.tree import Tree
from uflsc_pyomo.search.branch_and_bound.worker import Worker
from uflsc_pyomo.search.capacitated.assignment import assign
from uflsc_pyomo.search.capacitated.leaves import CapacitatedAtNodes
from uflsc_pyomo.search.capacitated.planner import QUICK, Planner
from uflsc_pyomo.search.capacitated.region_search import RegionSearch
from uflsc_pyomo.search.capacitated.subproblem import Capacitated
from uflsc_pyomo.search.lagrangian.subproblem import Start
from uflsc_pyomo.search.local_search.add_drop_swap import MOST_WORK_AT_ONCE
from uflsc_pyomo.search.parts import Coarsening, Parts, Subproblem
from uflsc_pyomo.search.repaired import repaired
from uflsc_pyomo.search.root import Root

POOR_PLAN = 0.1  # a gap that is more likely the plan's fault than the bound's
_POOR_MARGIN = 0.01  # of spare capacity, in a plan that is to replace such a one
_REPAIR_SHARE = 0.25  # of the time that is left
_MANY_SITES = 20  # open ones; with fewer, the tree itself soon comes upon good plans
FIRST_FORECAST = 2e8  # work, before which no tree counts as slow: a node takes far more here
_SLOW_SHARE = 0.75  # of the work, for regions, while no proof is in sight
_LONGEST_EPOCH = 12 * MOST_WORK_AT_ONCE  # the workers watch the clock, and a region can take long
_COARSE_WORK = 1.5e6  # for each merged client; then the search there ends
_PRICES_SHARE = 0.3  # of the time for polishing
_LARGEST_REGION, _PASSES = 4, 2  # so that polishing stays a local search, which ends soon


def opens_many(root: Root) -> bool:
    return bool(root.dual.y.sum() > _MANY_SITES)


class CapacitatedPlans:
    """The incumbent must have a plan. A refined root has its plans from the merged clients."""

    def __init__(self, root: Root) -> None:
        self.root, self.best, self.subproblem = root, root.best, cast(Capacitated, root.subproblem)
        self.planner = self._new_planner(root.seed)
        self._searches: list[RegionSearch | None] = [None, None]  # by worker
        self._due = [0.0, 0.0]  # the work that each should have done by now

    @property
    def work(self) -> int:
        return self.planner.work

    def try_estimates(self, clock: Clock) -> None:
        planner = self.planner
        if not self.root.is_refined:
            planner.adopt(self.best)
            if planner.try_out(planner.rounded(self.root.dual), self.subproblem.multipliers, QUICK):
                self.best.offer_plan(planner.plan)

    def try_installations(self, installed: Mask, clock: Clock) -> None:
        """Whatever the tiles hold. If the clients do not fit, more are added."""
        planner, best = self.planner, self.best
        planner.adopt(best)
        if not planner.try_on_all_pairs(installed) and best.gap > POOR_PLAN:
            planner.keep(repaired(best.problem, installed, clock=clock.part(_REPAIR_SHARE)))
        best.offer_plan(planner.plan)

    def mend(self, clock: Clock) -> None:
        if self.best.gap > POOR_PLAN and not (self.root.is_refined or clock.expired):
            self.try_installations(self.planner.rounded(self.root.dual, _POOR_MARGIN), clock)

    def at_nodes(self, subproblem: Subproblem, seed: int) -> CapacitatedAtNodes:
        return CapacitatedAtNodes(cast(Capacitated, subproblem), self._new_planner(seed))

    def epoch_limits(self, tree: Tree) -> tuple[float, float]:
        if tree.is_slow:  # in a shorter epoch, one thread would mostly wait for the other's region
            return _LONGEST_EPOCH / 2, _LONGEST_EPOCH
        return 0.0, _LONGEST_EPOCH if opens_many(self.root) else MOST_WORK_AT_ONCE

    def improve(self, tree: Tree, index: int, offered: float, work: float) -> float:
        root, guide = self.root, tree.workers[index]
        cast(CapacitatedAtNodes, guide.plans).is_hurried = tree.is_slow
        # Not before both workers run, or they would make their first dives one after the other.
        if len(tree.workers) < 2 or not (tree.is_slow or opens_many(root)):
            return 0.0
        seed = 2 * root.seed + 3 + index
        search = self._searches[index] or RegionSearch(root, seed, diving=not root.is_refined)
        self._searches[index], taken = search, max(offered, _SLOW_SHARE * work * tree.is_slow)
        self._due[index] += taken
        search.adopt_incumbent()
        search.run(self._due[index] - search.work, guide)
        return taken

    def best_of(self, workers: list[Worker]) -> Plan | None:
        planners = [cast(CapacitatedAtNodes, worker.plans).planner for worker in workers]
        found = [(planner.total, planner.plan) for planner in planners]
        found += [(search.best_total, search.best) for search in self._searches if search]
        better = sorted((each for each in found if each[0] < self.best.total), key=lambda it: it[0])
        if len(better) < 2:
            return better[0][1] if better else None
        # On a large problem, the two have mostly changed different regions.
        planner, old = planners[0], self.best.plan
        one, other = (plan for _, plan in better[:2])
        assert old is not None
        planner.total, planner.plan = better[0]
        if self.subproblem.tiling.whole:
            sites = np.where(one.assignment != old.assignment, one.assignment, other.assignment)
            if planner.keep(Plan.from_assignment(self.best.problem, sites)):
                return planner.plan
        joint = np.where(one.installed != old.installed, one.installed, other.installed)
        planner.try_out(joint, self.subproblem.multipliers, QUICK)
        return planner.plan

    def _new_planner(self, seed: int) -> Planner:
        assert self.best.plan is not None
        return Planner(self.subproblem.tiling, self.best.plan, self.best.total, seed)


def polish_each(
    best: Incumbent,
    parts: Parts,
    prices: Floats | None,
    starts: Iterable[Mask],
    clock: Clock,
    seed: int,
) -> bool:
    """The best assignment for each start, and regions around the best. False if time ran out."""
    assert best.plan is not None
    guide = Incumbent(best.problem)  # the root's own plans would not be those of the starts
    guide.offer_plan(best.plan)
    root = Root(guide, parts, seed, 1, Start(prices))
    search = RegionSearch(root, seed, diving=False, largest=_LARGEST_REGION)
    root.solve(clock, share=_PRICES_SHARE)
    try:
        for installed in starts:
            if not clock.expired:
                installed = installed.reshape(best.plan.installed.shape)
                search.planner.try_out(installed, search.multipliers, QUICK)
        while search.regions.covered < _PASSES and not clock.expired:
            search.run(1)
    finally:
        best.offer_plan(search.planner.plan)
    return not clock.expired


def _dive(root: Root) -> None:
    search = RegionSearch(root, root.seed, diving=True)
    search.run(1)
    root.best.offer_plan(search.best)


def _search_coarsely(tree: Tree, pool: Executor | None, enough: Callable[[], bool]) -> None:
    until = _COARSE_WORK * len(tree.best.problem.clients)
    while tree.work < until and not (tree.finished or enough()):
        tree.is_slow = opens_many(tree.root) or tree.work > FIRST_FORECAST
        tree.advance(pool)
        log_state(tree.best, "merged clients")


COARSENING = Coarsening(
    assign=assign,
    search=_search_coarsely,
    search_share=0.5,
    dive=_dive,
    few_clients=4000,
    enough_sites=3000,
    far_too_many=4,  # such a plan was made in a hurry
    set_share=0.5,  # since prices reach further under capacities
    takes_all_sites=True,  # the aids need all
    joins_services=True,
)
