"""Best-first branch and bound: take the open node of least bound, and bound its two children.

A child starts from its parent's prices. It is pruned if its bound reaches the *cutoff*, beyond
which no plan is worth finding; otherwise it is queued with the variable to branch on.
"""

from typing import Any, NamedTuple

import numpy as np

from uflsc_pyomo.core import Mask
from uflsc_pyomo.search.branch_and_bound.node_queue import NodeQueue, pop, push, restore
from uflsc_pyomo.search.branch_and_bound.pseudocost import (
    NO_VARIABLE,
    Pseudocosts,
    choose_variable,
    fix_variable,
    new_pseudocosts,
)
from uflsc_pyomo.search.branch_and_bound.reduced_cost_fixing import fix_variables
from uflsc_pyomo.search.branch_and_bound.strong_branching import NODE_GROWTH, probed_choice
from uflsc_pyomo.search.data.tiles import CLOSED, OPEN, Tiles
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.lagrangian.active_set import ActiveSet, new_active_set
from uflsc_pyomo.search.lagrangian.primal_dual import PUSHING, SOMETIMES_OPEN, ascend
from uflsc_pyomo.search.lagrangian.subproblem import TOLERANCE, Dual
from uflsc_pyomo.search.local_search.add_drop_swap import descend
from uflsc_pyomo.search.local_search.lagrangian_heuristic import round_estimates
from uflsc_pyomo.search.local_search.reassignment import EVERYONE, reassign
from uflsc_pyomo.search.local_search.working_plan import WorkingPlan, keep_if_best

_GRAIN_SHARE = 0.99  # leaves room for rounding error
_MOST_ROUNDS = 3  # of steps at a node; after them, branching gains more
_MOST_STEP_GAP = 2  # times a node's own; the noise of longer steps would keep near ties open
_ROUND_REACH = 0.7  # another round runs if this share of the last one's rise would reach the cutoff
# A bound that falls this share of the gap below its parent's shows that the prices ran into sites
# outside the active set. A further round then takes a wider one, or they might never recover.
_MOST_FALL, _WIDER, _WIDEST_GROWTH = 0.2, 4, 30
# The heuristic's work as a share of the bounds': far more where y and z are nearly a plan.
_HEURISTIC_SHARE, _INTEGRAL_HEURISTIC_SHARE = 0.03, 0.5
_NEARLY_INTEGRAL = 0.5  # the fractionality of two variables at one half; so little rounds well

_STATE = np.dtype(
    [
        ("pruned_bound", "f8"),  # the least bound of all that was pruned
        ("grain", "f8"),  # a better plan saves at least so much
        ("depth_first", "?"),  # since memory is short
        ("blocked", "?"),  # a leaf needs wider caps before its cost is known
        ("nodes", "i8"),
        ("steps", "i8"),  # of a round
        ("root_gap", "f8"),  # between the best plan and the root's bound
    ]
)


class Branching(NamedTuple):
    """What one worker's search keeps from node to node, apart from its queue."""

    pseudocosts: Pseudocosts
    active: ActiveSet  # scratch, with room for the current tiles
    at_cap: Mask  # by slot: it needs a wider cap
    allowed: Mask  # by site: scratch
    state: Any  # one record of the type _STATE


def new_branching(tiles: Tiles, grain: float) -> Branching:
    at_cap, allowed = np.zeros(len(tiles.cap), bool), np.zeros(len(tiles.opening), bool)
    state = np.zeros(1, _STATE)
    state["pruned_bound"], state["grain"] = np.inf, grain
    return Branching(new_pseudocosts(tiles), new_active_set(tiles), at_cap, allowed, state)


@kernel
def explore(
    tiles: Tiles, dual: Dual, plan: WorkingPlan, queue: NodeQueue, branching: Branching, work: float
) -> None:
    """Branch until the queue is empty or full, `work` is spent, or a leaf needs wider caps."""
    state, stats = branching.state[0], plan.stats[0]
    stop = dual.work[0] + work
    while 0 < queue.size[0] < len(queue.heap) - 1 and dual.work[0] < stop:
        if state.blocked:
            return
        record = pop(queue)
        variable, parent_bound = queue.node[record].variable, queue.node[record].bound
        if parent_bound < cutoff_for(stats.best_cost, state.grain):
            active, pseudocosts, steps = branching.active, branching.pseudocosts, state.steps
            gap, cost = _step_gap(branching, stats.best_cost, parent_bound), stats.best_cost
            variable = probed_choice(
                tiles, dual, active, pseudocosts, queue, record, steps, gap, cost
            )
        for side in range(1 if variable == NO_VARIABLE else 2):
            if parent_bound >= cutoff_for(stats.best_cost, state.grain):
                state.pruned_bound = min(state.pruned_bound, parent_bound)
                break
            restore(tiles, queue, record, dual)
            if variable != NO_VARIABLE:
                fix_variable(dual, variable, side)
            _process_node(tiles, dual, plan, queue, branching, parent_bound)


@kernel
def cutoff_for(best_cost: float, grain: float) -> float:
    """No plan is worth finding in a node whose bound reaches this."""
    return min(best_cost * (1 - TOLERANCE), best_cost - _GRAIN_SHARE * grain)


@inner_kernel
def _step_gap(branching: Branching, best_cost: float, bound: float) -> float:
    """Sets the size of the steps. The root's gap counts too, since a branch moves prices far."""
    left = best_cost - bound
    return min((branching.state[0].root_gap + left) / 2, _MOST_STEP_GAP * left)


@inner_kernel
def _process_node(
    tiles: Tiles,
    dual: Dual,
    plan: WorkingPlan,
    queue: NodeQueue,
    branching: Branching,
    parent_bound: float,
) -> None:
    """Bound the node that `dual` holds, and prune it or queue it."""
    state, stats = branching.state[0], plan.stats[0]
    cutoff, bound = cutoff_for(stats.best_cost, state.grain), parent_bound
    state.nodes += 1
    rounds, growth = _MOST_ROUNDS, NODE_GROWTH
    while rounds:
        before, gap = bound, _step_gap(branching, stats.best_cost, max(bound, parent_bound))
        bound = ascend(tiles, dual, branching.active, state.steps, gap, 1.0, growth)
        if bound >= cutoff:
            state.pruned_bound = min(state.pruned_bound, bound)
            return
        state.pruned_bound = min(state.pruned_bound, fix_variables(tiles, dual, bound, cutoff))
        if bound < parent_bound - _MOST_FALL * gap and growth < _WIDEST_GROWTH:
            growth *= _WIDER
        elif _ROUND_REACH * (bound - before) < cutoff - bound:
            break
        else:
            rounds -= 1
    bound = max(bound, parent_bound)
    variable, value, fractionality = choose_variable(tiles, dual, branching.pseudocosts)
    share = _INTEGRAL_HEURISTIC_SHARE if fractionality < _NEARLY_INTEGRAL else _HEURISTIC_SHARE
    if variable == NO_VARIABLE:
        was_blocked, state.blocked = state.blocked, False
        bound = max(bound, _evaluate_leaf(tiles, dual, plan, branching))
        finished, state.blocked = not state.blocked, state.blocked or was_blocked
        if finished:
            state.pruned_bound = min(state.pruned_bound, bound)
            return
    elif stats.work < share * dual.work[0]:
        _run_heuristic(tiles, dual, plan, branching)
    for slot in range(len(tiles.cap)):
        if dual.unserved[slot] > PUSHING:
            branching.at_cap[slot] = True
    push(queue, dual, -state.nodes if state.depth_first else bound, bound, variable, value)


@inner_kernel
def _evaluate_leaf(tiles: Tiles, dual: Dual, plan: WorkingPlan, branching: Branching) -> float:
    """The bound of a node in which all is fixed. Sets `blocked` if the caps hide its cost."""
    for site in range(len(tiles.opening)):
        for facility in range(site * tiles.services, (site + 1) * tiles.services):
            is_open = dual.site_state[site] == OPEN
            plan.installed[facility] = is_open and dual.facility_state[facility] == OPEN
    reassign(tiles, plan, EVERYONE)
    keep_if_best(plan)
    state, stats, beyond_caps = branching.state[0], plan.stats[0], 0.0
    for slot in range(len(tiles.cap)):
        beyond_caps += max(plan.nearest_cost[slot] - tiles.cap[slot], 0.0)
    if beyond_caps == 0:  # an escape then costs the ceiling, which no best plan pays
        return np.inf if stats.escapes else stats.cost
    if stats.cost - beyond_caps < cutoff_for(stats.best_cost, state.grain):
        state.blocked = True
        for slot in range(len(tiles.cap)):
            branching.at_cap[slot] |= plan.nearest_cost[slot] > tiles.cap[slot]
    return stats.cost - beyond_caps


@inner_kernel
def _run_heuristic(tiles: Tiles, dual: Dual, plan: WorkingPlan, branching: Branching) -> None:
    """Round the node's y and z, and search locally among the sites that its prices open."""
    for site in range(len(tiles.opening)):
        may_open = dual.site_state[site] != CLOSED
        branching.allowed[site] = may_open and dual.y[site] > SOMETIMES_OPEN
    round_estimates(tiles, dual, plan)
    descend(tiles, plan, branching.allowed)
    keep_if_best(plan)
