"""Large neighbourhood search: solve one region of a plan after another, each by a small tree.

A *region* is some open sites, their clients, and some candidates among them: a problem of its own.
The search starts from a dive, and from a new one whenever the regions have stopped gaining.
"""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Incumbent, Indices, Mask, Plan, Problem, Shares
from uflsc_pyomo.runtime import PlanError
from uflsc_pyomo.search.branch_and_bound import node_queue
from uflsc_pyomo.search.branch_and_bound.node_loop import cutoff_for
from uflsc_pyomo.search.branch_and_bound.worker import Subtree, Worker
from uflsc_pyomo.search.capacitated.annealing import MOVE_WORK
from uflsc_pyomo.search.capacitated.leaves import CapacitatedAtNodes
from uflsc_pyomo.search.capacitated.planner import QUICK, THOROUGH, Planner
from uflsc_pyomo.search.capacitated.subproblem import Capacitated
from uflsc_pyomo.search.capacitated.volume import VolumeAtNodes
from uflsc_pyomo.search.data.subsets import part_of
from uflsc_pyomo.search.data.tiles import FREE, OPEN
from uflsc_pyomo.search.local_search.working_plan import IMPROVED
from uflsc_pyomo.search.root import Root

# A region's size, in open sites, grows while the trees of the larger ones finish.
_FIRST_SIZE, _LEAST_SIZE, _GROWTH, _SHRINKING, _SIZE_SPREAD = 10.0, 3, 1.1, 0.92, 0.3
_REGION_GAP, _REGION_ROOTS = 4e-4, 10  # where its tree ends, and its work in times its root's
_CANDIDATES = 6  # for each open site
_TWO_CENTRES = 0.3  # the share of such regions, which can trade capacity across the map
_RAGGEDNESS = 0.5  # distances are stretched at random by up to so much, so that regions differ
_REASSIGNING_SHARE = 0.3  # of the work, for assigning all clients anew after a gain
_REGION_WORK, _CLIENT_WORK = 100_000, 20  # roughly, to cut a region out: in all, and by client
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


class Region:
    """`freed` are the open sites. `home` is each client's site or, if it has none, a near one."""

    def __init__(
        self, whole: Problem, plan: Plan, freed: Mask, candidates: Indices, home: Indices
    ) -> None:
        self._whole, shares = whole, plan.shares
        self._inside, self._outside = (shares.where(freed[shares.site] == k) for k in (True, False))
        waiting = np.flatnonzero((plan.assignment == LEFT_OUT) & freed[home])
        self.sites = np.union1d(np.flatnonzero(freed), candidates)
        self.clients = np.union1d(self._inside.client, waiting)
        # Of a split client, the region has what the other sites do not serve.
        self._share = np.maximum(self._outside.left_out(len(home), 0.0), 0)[self.clients]
        part, others = part_of(whole, self.sites, self.clients), int((plan.opened & ~freed).sum())
        self.problem = replace(part, demand=part.demand * self._share).with_site_count(
            None if whole.min_sites is None else max(whole.min_sites - others, 0),
            None if whole.max_sites is None else whole.max_sites - others,
        )

    @property
    def own_plan(self) -> Plan:
        """The plan as it is here. Rounding error can make that of a split one invalid."""
        site, client, share = self._inside
        client = self.clients.searchsorted(client)
        share = share / np.maximum(self._share[client], share)
        return Plan.from_shares(self.problem, Shares(self.sites.searchsorted(site), client, share))

    def whole_plan(self, plan: Plan) -> Plan:
        """With this plan for the region."""
        site, client, share = plan.shares
        inside = self.sites[site], self.clients[client], share * self._share[client]
        return Plan.from_shares(self._whole, Shares._make(map(np.append, self._outside, inside)))


class RegionSearch:
    """`planner` has the plan that it is working on, and `best` the best that it has had."""

    def __init__(self, root: Root, seed: int, diving: bool, largest: float = math.inf) -> None:
        self.root, self._diver = root, Worker(root, seed, 0.0, 0.0, proving=False)
        self.planner = _planner_of(self._diver)
        self._random = self.planner.random
        self.multipliers = cast(Capacitated, root.subproblem).multipliers
        self.best, self.best_total = self.planner.plan, self.planner.total
        self.fruitless = 0.0  # how many times over the regions have covered the plan in vain
        self._diving, self._largest = diving, largest
        self._size, self._dives, self._work = _FIRST_SIZE, 0, 0
        self._sweeps, self._annealing_work = _SWEEPS_GROWTH * THOROUGH, 0

    @property
    def work(self) -> int:
        return self._work + self._diver.work

    def adopt_incumbent(self) -> None:
        """Go on from a better plan of someone else's, unless this has dived anew to be apart."""
        best = self.root.best
        if best.plan and best.total < self.best_total * IMPROVED:
            self.best, self.best_total = best.plan, best.total
            if self._dives <= 1:
                self.planner.adopt(best)
                self.fruitless = 0.0

    def run(self, work: float, guide: Worker | None = None) -> None:
        """Spend at least so much. The nodes and installations of a tree's worker may guide it."""
        stop, planner = self.work + work, self.planner
        while self.work < stop and not self.root.tiling.clock.expired:
            before = planner.total
            self._work += _REGION_WORK + _CLIENT_WORK * len(self.best.assignment)
            if self._diving and (self.fruitless > _PATIENCE or not self._dives):
                self._dive(guide.queue if guide else None)
            elif self._annealing_is_due:
                self._anneal(_planner_of(guide).promising if guide else [])
            else:
                self._solve_region()
            if planner.total < before and before > self.root.bound:
                gain = (before - planner.total) / (before - self.root.bound)
                self.fruitless *= max(1 - gain / _FULL_GAIN, 0)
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
        self._annealing_work += self.work - before + _REGION_WORK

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
        self._dives, self.fruitless, self._size = self._dives + 1, 0.0, _FIRST_SIZE

    def _solve_region(self) -> None:
        root, planner, opened = self.root, self.planner, int(self.planner.plan.opened.sum())
        spread = self._random.uniform(-_SIZE_SPREAD, _SIZE_SPREAD)
        size = int(min(round(self._size * (1 + spread)), opened, self._largest))
        self.fruitless += size / opened if opened else 1
        if not (size and (region := self._region(size)).problem.total_demand):
            return
        best, seed = Incumbent(region.problem), self._random.randint(2**30)
        try:
            before = best.offer_plan(region.own_plan).total
        except PlanError:
            return
        prices = root.tiling.by_client(root.dual.price)[region.clients]
        clock = root.tiling.clock
        subtree = Subtree(best, root.parts, prices, _REGION_GAP, _REGION_ROOTS, seed, clock)
        subtree.run()
        self._work += subtree.work
        if spread > 0:
            self._size *= _GROWTH if subtree.finished else _SHRINKING
            self._size = min(max(self._size, _LEAST_SIZE), opened)
        if best.plan and best.total < before * IMPROVED:
            planner.keep(plan := region.whole_plan(best.plan))
            if planner.work < _REASSIGNING_SHARE * self._work:
                planner.try_out(plan.installed, self.multipliers, QUICK)

    def _region(self, size: int) -> Region:
        """Around one open site or two, with the candidates that the prices favour."""
        root, random, plan = self.root, self._random, self.planner.plan
        problem, opened = root.best.problem, np.flatnonzero(plan.opened)
        home, left = plan.assignment.copy(), np.flatnonzero(plan.assignment == LEFT_OUT)
        home[left] = problem.travel_costs.nearest(opened, left)[0]
        freed = np.zeros(len(plan.opened), bool)
        for count in (size // 2, size - size // 2) if random.rand() < _TWO_CENTRES else (size,):
            apart = problem.travel_costs.block(opened, root.landmarks[random.choice(opened, 1)])
            apart = apart[:, 0] * (1 + _RAGGEDNESS * random.rand(len(opened)))
            freed[opened[np.lexsort((apart, freed[opened]))[:count]]] = True
        near = np.flatnonzero(freed[home[root.landmarks]] & ~plan.opened & ~problem.closed)
        lacking = np.maximum(root.dual.reduced_cost[near] - root.dual.margins["displaced"][0], 0)
        order = np.lexsort((-root.dual.y[near], lacking * random.rand(len(near))))
        return Region(problem, plan, freed, near[order[: _CANDIDATES * size]], home)


def _planner_of(worker: Worker) -> Planner:
    return cast(CapacitatedAtNodes, worker.plans).planner
