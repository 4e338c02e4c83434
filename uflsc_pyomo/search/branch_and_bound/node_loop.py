"""Best-first branch and bound: take the open node of least bound, and bound its two children.

A child starts from its parent's prices. It is pruned if its bound reaches the *cutoff*, beyond
which no plan is worth finding; otherwise it is queued with the variable to branch on. A *leaf* has
all its sites and services fixed, and may need several *turns* until its cost is known.

The loop can be compiled together with parts that are named tuples. With others it runs as Python.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from uflsc_pyomo.core import Incumbent, Mask
from uflsc_pyomo.search.branch_and_bound.node_queue import NodeQueue, pop, push, restore
from uflsc_pyomo.search.branch_and_bound.pseudocost import (
    NO_VARIABLE,
    Pseudocosts,
    choose_variable,
    fix_variable,
)
from uflsc_pyomo.search.data.tiles import Tiles
from uflsc_pyomo.search.jit.kernel import hybrid_kernel, kernel
from uflsc_pyomo.search.lagrangian.subproblem import PUSHING, TOLERANCE, Dual

_GRAIN_SHARE = 0.99  # leaves room for rounding error
_NEARLY_INTEGRAL = 0.5  # the fractionality of two variables at one half; so little rounds well

STATE = np.dtype(
    [
        ("pruned_bound", "f8"),  # the least bound of all that was pruned
        ("grain", "f8"),  # a better plan saves at least so much
        ("crowded", "f8"),  # with more open nodes memory is short, and the search goes depth first
        ("proving", "?"),  # otherwise it is after good plans, and may give up on a hard leaf
        ("blocked", "?"),  # a leaf needs wider caps before its cost is known
        ("nodes", "i8"),
    ]
)


class Branching(NamedTuple):
    """One worker's search. The current node is the one that `dual` holds."""

    tiles: Tiles
    dual: Dual
    queue: NodeQueue
    pseudocosts: Pseudocosts
    at_cap: Mask  # by slot: it needs a wider cap
    state: Any  # one record of the type STATE


class NodeMethod(Protocol):
    """What the loop asks of a price method. `best` is the cost of the best plan."""

    def raise_bound(self, branching: Branching, parent: float, best: float, turn: float) -> float:
        """The current node's bound, at least its parent's. It fixes what the prices rule out."""

    def probe(self, branching: Branching, record: int, best: float) -> int:
        """The variable for the node in this record to branch on: its own, or a better one."""

    def learn(
        self, branching: Branching, variable: int, value: float, side: int, rise: float
    ) -> None:
        """Fixing a variable of this value has raised a child's bound by so much."""


class NodePlans(Protocol):
    """What the loop asks of a maker of plans."""

    def adopt(self, best: Incumbent) -> None:
        """Between two epochs: its plan is the one to beat from now on."""

    def best_cost(self) -> float: ...

    def own_work(self) -> int:
        """So far, as far as it counts towards the work for branching."""

    def must_pause(self, branching: Branching) -> bool: ...

    def try_node(self, branching: Branching, nearly_integral: bool) -> None:
        """Round the current node's y and z, unless plans have had their share of the work."""

    def settle_leaf(self, branching: Branching, bound: float, turn: float) -> tuple[float, float]:
        """A bound for the current leaf, and its next turn or 0. The turns count from 0.

        From turn 2 on, a leaf waits until no node with an earlier turn is left.
        """


@hybrid_kernel
def explore(branching: Branching, method: NodeMethod, plans: NodePlans, stop: float) -> None:
    """Branch until the queue is empty or full, the work reaches `stop`, or the plans must pause."""
    dual, queue = branching.dual, branching.queue
    while 0 < queue.size[0] < len(queue.heap) - 1:
        if dual.work[0] + plans.own_work() >= stop or plans.must_pause(branching):
            return
        record = pop(queue)
        node = queue.node[record]
        parent, variable, value = node["bound"], node["variable"], node["value"]
        if parent < cutoff_for(branching, plans.best_cost()):
            variable = method.probe(branching, record, plans.best_cost())
        for side in range(1 if variable == NO_VARIABLE else 2):
            if parent >= cutoff_for(branching, plans.best_cost()):
                prune(branching, parent)
                break
            restore(branching.tiles, queue, record, dual)
            if variable == NO_VARIABLE:  # the root, or a leaf whose value is its turn
                _process(branching, method, plans, parent, value)
                continue
            fix_variable(dual, variable, side)
            bound = min(_process(branching, method, plans, parent, 0.0), plans.best_cost())
            method.learn(branching, variable, value, side, bound - parent)


@hybrid_kernel
def _process(
    branching: Branching, method: NodeMethod, plans: NodePlans, parent: float, turn: float
) -> float:
    """Bound the current node, and prune it or queue it. Returns its bound."""
    dual, state, best = branching.dual, branching.state[0], plans.best_cost()
    state["nodes"] += 1
    bound, delay = method.raise_bound(branching, parent, best, turn), 0.0
    if bound >= cutoff_for(branching, best):
        return prune(branching, bound)
    variable, value, fractionality = choose_variable(branching.tiles, dual, branching.pseudocosts)
    if variable == NO_VARIABLE:
        bound, value = plans.settle_leaf(branching, bound, turn)
        if not value:
            return prune(branching, bound)
        delay = (value - 1) * best
    else:
        plans.try_node(branching, fractionality < _NEARLY_INTEGRAL)
    _mark_caps(dual, branching.at_cap)
    is_diving = branching.queue.size[0] > state["crowded"] and not delay
    key = -float(state["nodes"]) if is_diving else bound + delay
    push(branching.queue, dual, key, bound, variable, value)
    return bound


@hybrid_kernel
def cutoff_for(branching: Branching, best: float) -> float:
    """No plan is worth finding in a node whose bound reaches this."""
    return min(best * (1 - TOLERANCE), best - _GRAIN_SHARE * branching.state[0]["grain"])


@hybrid_kernel
def prune(branching: Branching, bound: float) -> float:
    """Note that plans with this bound, which is returned, are searched no further."""
    state = branching.state[0]
    state["pruned_bound"] = min(state["pruned_bound"], bound)
    return bound


@kernel
def _mark_caps(dual: Dual, at_cap: Mask) -> None:
    for slot in range(len(at_cap)):
        if dual.unserved[slot] > PUSHING:
            at_cap[slot] = True
