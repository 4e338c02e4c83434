"""Strong branching: *probe* some variables, by bounding both of their sides, and take the best.

A node does so only if its own choice has never been probed. The rises become the pseudocosts, and
decide at all other nodes. They are measured from the bound that the same steps reach with nothing
fixed, since steps raise a bound anyway, often by more than a branch does.
"""

from uflsc_pyomo.search.branch_and_bound.node_queue import NodeQueue, restore
from uflsc_pyomo.search.branch_and_bound.pseudocost import (
    NO_VARIABLE,
    Pseudocosts,
    choose_variable,
    fix_variable,
    record_rise,
)
from uflsc_pyomo.search.data.tiles import Tiles
from uflsc_pyomo.search.jit.kernel import inner_kernel
from uflsc_pyomo.search.lagrangian.active_set import ActiveSet
from uflsc_pyomo.search.lagrangian.primal_dual import ascend
from uflsc_pyomo.search.lagrangian.subproblem import Dual

NODE_GROWTH = 0.7  # of an income in a round, in shares; little, since a node has good prices
_CANDIDATES = 12
_MOST_WORK = 1e8  # at a node, which no clock can stop; about a third of a second
_MOST_PRICE_STEPS = _MOST_WORK / 8  # in a round; with more, too few candidates would fit
_LEAST_VALUE = 0.3  # closing a site of less raises the bound by no more than the steps' noise
_LEAST_RISE = 0.003  # of the gap, so that a side which gains nothing does not hide the other


@inner_kernel
def probed_choice(
    tiles: Tiles,
    dual: Dual,
    active: ActiveSet,
    pseudocosts: Pseudocosts,
    queue: NodeQueue,
    record: int,
    steps: int,
    gap: float,
    best_cost: float,
) -> int:
    """The variable for the node in this record to branch on. `steps` and `gap` are for `ascend`."""
    node = queue.node[record]
    choice, best = node.variable, 0.0
    if choice == NO_VARIABLE or node.value < _LEAST_VALUE or pseudocosts.probes[choice, 0]:
        return choice
    if steps * len(dual.price) > _MOST_PRICE_STEPS:
        return choice
    stop = dual.work[0] + _MOST_WORK
    restore(tiles, queue, record, dual)
    unfixed = ascend(tiles, dual, active, steps, gap, 1.0, NODE_GROWTH)
    for _ in range(_CANDIDATES):
        restore(tiles, queue, record, dual)
        variable, value, _ = choose_variable(tiles, dual, pseudocosts)
        if pseudocosts.passed[variable] or dual.work[0] > stop:
            break
        pseudocosts.passed[variable], score = True, 1.0
        if value < _LEAST_VALUE:
            continue
        for side in range(2):
            restore(tiles, queue, record, dual)
            fix_variable(dual, variable, side)
            bound = ascend(tiles, dual, active, steps, gap, 1.0, NODE_GROWTH)
            rise = min(bound, best_cost) - unfixed
            record_rise(pseudocosts, variable, value, side, rise)
            score *= max(rise / gap, _LEAST_RISE)
            if bound >= best_cost:  # one child is as good as pruned, which leaves little to gain
                stop = 0.0
        if score > best:
            choice, best = variable, score
    for variable in range(len(pseudocosts.passed)):
        pseudocosts.passed[variable] = False
    return choice
