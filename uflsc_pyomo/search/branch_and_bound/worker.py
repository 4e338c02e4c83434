"""One thread's share of the branch and bound: its open nodes, and its tries for a better plan."""

import math

import numpy as np

from uflsc_pyomo.core import Floats, Mask
from uflsc_pyomo.search.branch_and_bound import node_queue
from uflsc_pyomo.search.branch_and_bound.best_first import explore, new_branching
from uflsc_pyomo.search.branch_and_bound.pseudocost import NO_VARIABLE
from uflsc_pyomo.search.lagrangian.active_set import new_active_set
from uflsc_pyomo.search.lagrangian.subproblem import TOLERANCE, new_dual
from uflsc_pyomo.search.local_search.reassignment import EVERYONE, reassign
from uflsc_pyomo.search.local_search.ruin_and_recreate import ruin_and_recreate
from uflsc_pyomo.search.local_search.working_plan import new_working_plan
from uflsc_pyomo.search.root_node import RootNode

_QUEUE_BYTES = 150e6  # for each worker; less memory means going depth first sooner
_LEAST_CAPACITY = 16  # nodes, however large each is, so that a dive has some room
_FIRST_CAPACITY = 4000  # making room for all would take longer than most small trees do
_DEPTH_FIRST_FROM = 0.7  # of the capacity; the rest is kept for the dives
_QUEUE_GROWTH, _SPARE_NODES = 1.25, 4  # a full queue grows only a little, as memory is short

# The steps of a round at a node: more where the gap is small beside the prices' spans above their
# floors, since the bounds must then be more exact.
_STEPS_FACTOR, _FEWEST_STEPS, _MOST_STEPS = 12, 26, 80  # over the fourth root of that ratio


class TreeWorker:
    """Shares nothing that it changes with another worker, so that two can run at once."""

    def __init__(self, root: RootNode, seed: int, grain: float, memory: float = 1.0) -> None:
        tiles = root.tiling.tiles
        self.root, self._promising = root, root.promising_sites()
        self.dual, self.plan = new_dual(tiles), new_working_plan(tiles, seed)
        self.branching = new_branching(tiles, grain)
        nodes = int(memory * _QUEUE_BYTES / node_queue.bytes_a_node(tiles))
        self._capacity = max(_LEAST_CAPACITY, nodes)
        self.queue = node_queue.new_queue(tiles, min(self._capacity, _FIRST_CAPACITY))
        self.adopt_incumbent()

    @property
    def open_bounds(self) -> Floats:
        return node_queue.open_bounds(self.queue)

    @property
    def bound(self) -> float:
        """No plan in this worker's part of the tree costs less."""
        pruned = self.branching.state["pruned_bound"][0]
        return float(min(pruned, self.open_bounds.min(initial=np.inf)))

    @property
    def room(self) -> int:
        """How many more nodes the queue can take, and still branch."""
        return len(self.queue.heap) - int(self.queue.size[0]) - 2

    def push_root(self) -> None:
        """Start with the whole problem as the one open node."""
        bound = self.root.bound
        node_queue.push(self.queue, self.root.dual, bound, bound, NO_VARIABLE, 0.0)

    def give_nodes(self, other: "TreeWorker", count: int) -> None:
        node_queue.transfer(self.root.tiling.tiles, self.queue, other.queue, count, self.dual)

    def adopt_incumbent(self) -> None:
        """Work from the best plan that anyone has found, with steps that suit the gap it leaves."""
        best = self.root.best
        assert best.plan is not None
        self.plan.stats["best_cost"] = best.total
        self.plan.best_installed[:] = best.plan.installed.ravel()
        state, root = self.branching.state[0], self.root
        state["root_gap"] = gap = max(best.total - root.bound, TOLERANCE * best.total)
        spans = max((root.dual.price - root.tiling.tiles.floor).sum(), 0.0)
        steps = _STEPS_FACTOR * math.sqrt(math.sqrt(spans / gap)) if gap else 0
        state["steps"] = min(max(steps, _FEWEST_STEPS), _MOST_STEPS)

    def cost_of(self, installed: Mask) -> float:
        """Infinite if a client would escape."""
        self.plan.installed[:] = installed
        reassign(self.root.tiling.tiles, self.plan, EVERYONE)
        return math.inf if self.plan.stats["escapes"][0] else float(self.plan.stats["cost"][0])

    def run(self, heuristic_work: float, tree_work: float) -> None:
        """Spend so much work on ruin and recreate, and then so much on branching."""
        tiles = self.root.tiling.tiles
        if heuristic_work:
            ruin_and_recreate(tiles, self.root.dual, self.plan, self._promising, heuristic_work)
        if len(self.branching.active.slot) < len(tiles.slot):
            self.branching = self.branching._replace(active=new_active_set(tiles))
        self._make_room()
        explore(tiles, self.dual, self.plan, self.queue, self.branching, tree_work)

    def _make_room(self) -> None:
        tiles, count = self.root.tiling.tiles, int(self.queue.size[0])
        self.branching.state["depth_first"] = count > _DEPTH_FIRST_FROM * self._capacity
        if self.room < 1:  # beyond the capacity if a dive is deeper than the space kept for it
            capacity = max(self._capacity, int(_QUEUE_GROWTH * count) + _SPARE_NODES)
            self.queue = node_queue.new_queue(tiles, capacity, self.queue)
