"""One thread's share of a branch and bound; and the small tree that has only one such worker."""

import math

import numpy as np

from uflsc_pyomo.core import Floats, Incumbent
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.branch_and_bound import node_queue
from uflsc_pyomo.search.branch_and_bound.node_loop import STATE, Branching
from uflsc_pyomo.search.branch_and_bound.pseudocost import NO_VARIABLE, new_pseudocosts
from uflsc_pyomo.search.lagrangian.subproblem import Start
from uflsc_pyomo.search.parts import Parts
from uflsc_pyomo.search.root import Root

_QUEUE_BYTES = 150e6  # for each worker; less memory means going depth first sooner
_LEAST_CAPACITY = 16  # nodes, however large each is, so that a dive has some room
_FIRST_CAPACITY = 4000  # making room for all would take longer than most small trees do
_DEPTH_FIRST_FROM = 0.7  # of the capacity; the rest is kept for the dives
_QUEUE_GROWTH, _SPARE_NODES = 1.25, 4  # a full queue grows only a little, as memory is short

_SET_UP_WORK = 1_500_000  # roughly, what Python spends around the kernels of a subtree
_SUBTREE_MEMORY = 0.2  # of what a whole tree may take for its nodes


class Worker:
    """Shares nothing that it changes with another worker, so that two can run at once."""

    def __init__(self, root: Root, seed: int, grain: float, memory: float, proving: bool) -> None:
        tiles, self.root, self.subproblem = root.tiling.tiles, root, root.subproblem.copy()
        self.dual, self.method = self.subproblem.dual, root.parts.method(self.subproblem)
        self.plans = root.plans.at_nodes(self.subproblem, seed)
        self.plans.adopt(root.best)
        nodes = int(memory * _QUEUE_BYTES / node_queue.bytes_a_node(tiles, self.dual))
        self._capacity = max(_LEAST_CAPACITY, nodes)
        self.queue = node_queue.new_queue(tiles, self.dual, min(self._capacity, _FIRST_CAPACITY))
        self.pseudocosts, self.at_cap = new_pseudocosts(self.dual), np.zeros(len(tiles.cap), bool)
        self.state = state = np.zeros(1, STATE)
        state["pruned_bound"], state["grain"], state["proving"] = np.inf, grain, proving
        state["crowded"] = _DEPTH_FIRST_FROM * self._capacity

    @property
    def branching(self) -> Branching:
        """Made anew each time, or it would keep tiles in memory that wider ones have replaced."""
        tiles = self.root.tiling.tiles
        return Branching(tiles, self.dual, self.queue, self.pseudocosts, self.at_cap, self.state)

    @property
    def work(self) -> int:
        return int(self.dual.work[0]) + self.plans.own_work()

    @property
    def open_bounds(self) -> Floats:
        return node_queue.open_bounds(self.queue)

    @property
    def bound(self) -> float:
        """No plan in this worker's part of the tree costs less."""
        return float(min(self.state["pruned_bound"][0], self.open_bounds.min(initial=np.inf)))

    @property
    def room(self) -> int:
        """How many more nodes the queue can take, and still branch."""
        return len(self.queue.heap) - int(self.queue.size[0]) - 2

    def push_root(self) -> None:
        """Start with the whole problem as the one open node."""
        bound = self.root.bound
        node_queue.push(self.queue, self.root.dual, bound, bound, NO_VARIABLE, 0.0)

    def give_nodes(self, other: "Worker", count: int) -> None:
        node_queue.transfer(self.root.tiling.tiles, self.queue, other.queue, count, self.dual)

    def branch(self, work: float) -> None:
        root, stop = self.root, float(self.work + work)
        method = self.method.at_nodes(root)
        root.parts.explore(self.branching, method, self.plans, stop)
        while self.room < 0:  # beyond the capacity if a dive is deeper than the space kept for it
            capacity = max(self._capacity, int(_QUEUE_GROWTH * self.queue.size[0]) + _SPARE_NODES)
            self.queue = node_queue.new_queue(root.tiling.tiles, self.dual, capacity, self.queue)
            root.parts.explore(self.branching, method, self.plans, stop)


class Subtree:
    """Improves `best` to this gap, with at most so many times the work that its root takes."""

    def __init__(
        self,
        best: Incumbent,
        parts: Parts,
        prices: Floats | None,
        gap: float,
        roots: float,
        seed: int,
        clock: Clock,
    ) -> None:
        root = Root(best, parts, seed, 1, Start(prices))
        root.solve(clock, gap)
        self.best, self.finished = best, best.gap <= gap
        self.work = int(root.dual.work[0]) + _SET_UP_WORK
        self._allowed, self._worker = roots * self.work, None
        self.work += root.plans.work
        if not self.finished:
            self._worker = Worker(root, seed, gap * best.total, _SUBTREE_MEMORY, proving=False)
            self._worker.push_root()

    @property
    def has_ended(self) -> bool:
        """It is `finished`, or has had all its work."""
        return self._worker is None

    def run(self, work: float = math.inf) -> None:
        if worker := self._worker:
            before = worker.work
            worker.branch(min(work, self._allowed - before))
            if plan := worker.root.plans.best_of([worker]):
                self.best.offer_plan(plan)
            self.best.offer_bound(min(worker.bound, self.best.total))
            self.work, self.finished = self.work + worker.work - before, not worker.queue.size[0]
            if self.finished or worker.work >= self._allowed:
                self._worker = None
