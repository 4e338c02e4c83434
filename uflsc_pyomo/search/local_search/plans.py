"""The maker of plans where each client goes to its nearest site: rounding, then local search."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import NamedTuple, cast

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Incumbent, Mask, Plan, Problem
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.runtime.progress import log_state
from uflsc_pyomo.search.branch_and_bound.node_loop import Branching, cutoff_for
from uflsc_pyomo.search.branch_and_bound.tree import Tree
from uflsc_pyomo.search.branch_and_bound.worker import Worker
from uflsc_pyomo.search.data.tiles import CLOSED, OPEN, Tiles
from uflsc_pyomo.search.jit.kernel import hybrid_kernel, kernel
from uflsc_pyomo.search.lagrangian.subproblem import SOMETIMES_OPEN, Dual
from uflsc_pyomo.search.local_search.add_drop_swap import (
    MOST_WORK_AT_ONCE,
    descend,
    search_locally,
)
from uflsc_pyomo.search.local_search.reassignment import EVERYONE, reassign
from uflsc_pyomo.search.local_search.ruin_and_recreate import ruin_and_recreate
from uflsc_pyomo.search.local_search.working_plan import (
    IMPROVED,
    NEVER,
    WorkingPlan,
    keep_if_best,
    new_working_plan,
)
from uflsc_pyomo.search.parts import Coarsening, Subproblem
from uflsc_pyomo.search.repair import nearest_assignment
from uflsc_pyomo.search.repaired import to_plan
from uflsc_pyomo.search.root import Root

_MARGIN = 0.03  # of its costs: a site so close to paying counts; more is safer, but slower
_FIRST_CALLS = 2  # of `descend`, and one more each round: early estimates deserve little search
_EXCHANGE_WORK = 100  # for each client: an epoch may be so long, since verifying a plan takes time
# At nodes, the work for plans as a share of the bounds': far more where y and z are nearly a plan.
_NODE_SHARE, _INTEGRAL_NODE_SHARE = 0.03, 0.5
# With merged clients, the search ends after this work for each, or so many times that of its last
# gain.
_LEAST_COARSE_WORK, _PATIENCE = 1e4, 3


class LocalSearch:
    def __init__(self, root: Root) -> None:
        self.root, self.best, self.tiling = root, root.best, root.tiling
        self._plan = new_working_plan(root.tiling.tiles, root.seed)
        self._last_start = b""  # of local search, which is not run twice from one rounding

    @property
    def work(self) -> int:
        return int(self._plan.stats["work"][0])

    def try_estimates(self, clock: Clock) -> None:
        round_estimates(self.tiling.tiles, self.root.dual, self._plan)
        if (start := self._plan.installed.tobytes()) != self._last_start:
            self._last_start = start
            self._offer_local_optimum(clock)

    def try_installations(self, installed: Mask, clock: Clock) -> None:
        self.best.offer_plan(to_plan(self.best.problem, installed))
        self._plan.installed[:] = installed.ravel()
        self._offer_local_optimum(clock)

    def mend(self, clock: Clock) -> None:
        """Nothing: local search makes a fair plan of any estimates."""

    def at_nodes(self, subproblem: Subproblem, seed: int) -> "LocalSearchAtNodes":
        plan, promising = new_working_plan(self.tiling.tiles, seed), self._promising_sites()
        return LocalSearchAtNodes(plan, promising, np.zeros(len(promising), bool))

    def epoch_limits(self, tree: Tree) -> tuple[float, float]:
        return 0.0, max(MOST_WORK_AT_ONCE, _EXCHANGE_WORK * len(self.tiling.client))

    def improve(self, tree: Tree, index: int, offered: float, work: float) -> float:
        if offered:
            plan, promising, _ = cast(LocalSearchAtNodes, tree.workers[index].plans)
            ruin_and_recreate(self.tiling.tiles, self.root.dual, plan, promising, offered)
        return offered

    def best_of(self, workers: list[Worker]) -> Plan | None:
        assert self.best.plan is not None
        plans = [cast(LocalSearchAtNodes, worker.plans).plan for worker in workers]
        scratch, plans = plans[0], sorted(plans, key=lambda plan: plan.stats["best_cost"][0])
        costs = [plan.stats["best_cost"][0] for plan in plans]
        if costs[0] >= self.best.total:
            return None
        installed = plans[0].best_installed
        # On a large problem, the two have mostly changed different regions.
        if len(plans) > 1 and costs[1] < self.best.total:
            changed = installed != self.best.plan.installed.ravel()
            scratch.installed[:] = np.where(changed, installed, plans[1].best_installed)
            reassign(self.tiling.tiles, scratch, EVERYONE)
            if scratch.stats["cost"][0] < costs[0] and not scratch.stats["escapes"][0]:
                installed = scratch.installed
        return to_plan(self.best.problem, installed)

    def _offer_local_optimum(self, clock: Clock) -> None:
        plan, calls = self._plan, _FIRST_CALLS + self.root.rounds
        search_locally(self.tiling.tiles, plan, self._promising_sites(), clock, calls)
        if plan.stats["cost"][0] < self.best.total * IMPROVED:
            self.best.offer_plan(self._as_plan(plan))

    def _as_plan(self, plan: WorkingPlan) -> Plan:
        """A client within its cap is at its nearest site, which then need not be looked for."""
        tiling, problem = self.tiling, self.best.problem
        is_known = (plan.nearest_site >= 0) & (plan.nearest_cost <= tiling.tiles.cap)
        if plan.stats["escapes"][0] or not (is_known[tiling.filled].all() and problem.demand.all()):
            return to_plan(problem, plan.installed)
        return Plan.from_assignment(problem, tiling.by_client(plan.nearest_site).astype(np.intp))

    def _promising_sites(self) -> Mask:
        """Those that local search may open: what the prices nearly open, if it pays to choose."""
        if self.tiling.is_large or self.root.is_warm:
            return self.root.nearly_opened(SOMETIMES_OPEN, _MARGIN)
        return self.tiling.sites


class LocalSearchAtNodes(NamedTuple):
    plan: WorkingPlan
    promising: Mask  # by site: ruin and recreate may open it
    allowed: Mask  # by site: scratch

    def adopt(self, best: Incumbent) -> None:
        assert best.plan is not None
        self.plan.stats["best_cost"] = best.total
        self.plan.best_installed[:] = best.plan.installed.ravel()

    @hybrid_kernel
    def best_cost(self) -> float:
        return self.plan.stats[0]["best_cost"]

    @hybrid_kernel
    def own_work(self) -> int:
        return 0

    @hybrid_kernel
    def must_pause(self, branching: Branching) -> bool:
        return branching.state[0]["blocked"]

    @hybrid_kernel
    def try_node(self, branching: Branching, nearly_integral: bool) -> None:
        """Local search opens only the sites that the node's prices do."""
        tiles, dual, plan = branching.tiles, branching.dual, self.plan
        share = _INTEGRAL_NODE_SHARE if nearly_integral else _NODE_SHARE
        if plan.stats[0]["work"] < share * dual.work[0]:
            for site in range(len(tiles.opening)):
                may_open = dual.site_state[site] != CLOSED
                self.allowed[site] = may_open and dual.y[site] > SOMETIMES_OPEN
            round_estimates(tiles, dual, plan)
            descend(tiles, plan, self.allowed)
            keep_if_best(plan)

    @hybrid_kernel
    def settle_leaf(self, branching: Branching, bound: float, turn: float) -> tuple[float, float]:
        """If the caps hide its cost, it blocks the search until they are wider."""
        tiles, dual, plan = branching.tiles, branching.dual, self.plan
        for site in range(len(tiles.opening)):
            for facility in range(site * tiles.services, (site + 1) * tiles.services):
                is_open = dual.site_state[site] == OPEN
                plan.installed[facility] = is_open and dual.facility_state[facility] == OPEN
        reassign(tiles, plan, EVERYONE)
        keep_if_best(plan)
        stats, beyond_caps = plan.stats[0], 0.0
        for slot in range(len(tiles.cap)):
            beyond_caps += max(plan.nearest_cost[slot] - tiles.cap[slot], 0.0)
        least = stats["cost"] - beyond_caps
        if beyond_caps == 0 and stats["escapes"]:  # at the ceiling, which no best plan pays
            least = np.inf
        if beyond_caps == 0 or least >= cutoff_for(branching, stats["best_cost"]):
            return max(bound, least), 0.0
        branching.state[0]["blocked"] = True
        for slot in range(len(tiles.cap)):
            branching.at_cap[slot] |= plan.nearest_cost[slot] > tiles.cap[slot]
        return max(bound, least), 1.0


@kernel
def round_estimates(tiles: Tiles, dual: Dual, plan: WorkingPlan) -> None:
    """Open the sites, and at them the services, that are more than half open."""
    for site in range(len(tiles.opening)):
        plan.examined_at[site], y = NEVER, dual.y[site]
        for facility in range(site * tiles.services, (site + 1) * tiles.services):
            plan.installed[facility] = y > 0.5 and dual.z[facility] > 0.5 * y
    reassign(tiles, plan, EVERYONE)


def _search_coarsely(tree: Tree, pool: Executor | None, enough: Callable[[], bool]) -> None:
    """By ruin and recreate alone, each try of which takes far less time with merged clients."""
    until = _LEAST_COARSE_WORK * len(tree.best.problem.clients)
    while tree.work < until and not enough():
        if tree.improve(pool):
            until = max(until, _PATIENCE * tree.work)
            log_state(tree.best, "merged clients")


def _first_plan(problem: Problem, installed: Mask, _: Clock) -> Plan:
    """Sites that are lacking stand idle, since local search finds them far sooner than a repair."""
    assignment = nearest_assignment(problem, installed)
    if problem.must_serve[assignment == LEFT_OUT].any():
        return to_plan(problem, installed)
    return Plan.from_assignment(problem, assignment)


COARSENING = Coarsening(
    assign=_first_plan,
    search=_search_coarsely,
    search_share=0.7,
)
