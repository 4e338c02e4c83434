"""One thread's share of the branch and bound under capacities.

A node takes far longer here than without capacities, so Python can afford to drive the search.
"""

import math
from typing import NamedTuple

from uflsc_pyomo.runtime import OutOfTimeError
from uflsc_pyomo.search.branch_and_bound import node_queue
from uflsc_pyomo.search.branch_and_bound.best_first import cutoff_for
from uflsc_pyomo.search.branch_and_bound.pseudocost import (
    NO_VARIABLE,
    choose_variable,
    fix_variable,
    record_rise,
)
from uflsc_pyomo.search.branch_and_bound.reduced_cost_fixing import fix_variables
from uflsc_pyomo.search.branch_and_bound.worker import TreeWorker
from uflsc_pyomo.search.capacitated.assignment import assign
from uflsc_pyomo.search.capacitated.bounding import Bounding
from uflsc_pyomo.search.capacitated.core_program import CoreProgram
from uflsc_pyomo.search.capacitated.pair_fixing import core_of
from uflsc_pyomo.search.capacitated.planner import QUICK, THOROUGH, Planner
from uflsc_pyomo.search.capacitated.root_node import CapacitatedRoot
from uflsc_pyomo.search.data.tiles import OPEN
from uflsc_pyomo.search.lagrangian.primal_dual import PUSHING

_STEPS_A_ROUND, _PATIENCE, _REACH = 24, 4, 0.1
_FEWEST_ROUNDS, _MOST_ROUNDS = 2, 6  # at a node; after them, branching gains more
_LEAF_ROUNDS = 15  # since each pair that the prices rule out saves HiGHS more
_ROUND_REACH = 2  # another round runs if so many times the last one's rise would reach the cutoff
_MOST_FALL = 0.1  # of the gap; a bound that is further below its parent's gets another round
_OVERSHOOT = 0.5  # steps aim beyond the best plan by this share of the rise since the root
# The heuristic's work as a share of the bounds': more where y and z are nearly a plan.
_HEURISTIC_SHARE, _INTEGRAL_HEURISTIC_SHARE, _NEARLY_INTEGRAL = 0.1, 0.3, 0.5
_FIRST_TURN, _TURN_GROWTH = 200.0, 8  # HiGHS's nodes for a leaf; each turn starts afresh
_FEW_PAIRS = 600  # beyond one for each client; with more, even HiGHS's root can take long
# Roughly, what Python spends on a node. Without it, the epochs of a small tree would last seconds.
_LEAST_NODE_WORK = 100_000
_PAIR_WORK, PROGRAM_WORK = 10, 10_000  # roughly, for a pair in `assign` and in HiGHS


class Bounded(NamedTuple):
    bound: float
    variable: int  # to branch on
    value: float
    fractionality: float


class CapacitatedWorker(TreeWorker):
    """Unless it is `proving`, it gives up on a leaf whose clients annealing cannot place."""

    root: CapacitatedRoot

    def __init__(
        self, root: CapacitatedRoot, seed: int, grain: float, memory: float, proving: bool
    ) -> None:
        assert root.best.plan is not None
        self.planner = Planner(root.tiling, root.best.plan, root.best.total, seed)
        super().__init__(root, seed, grain, memory)
        self.bounding, self._state = Bounding(root.tiling, self.dual), self.branching.state[0]
        self.bounding.tolls.toll[:] = root.bounding.tolls.toll
        self._proving, self._other_work = proving, 0
        self.is_hurried = False  # set it, and leaves wait for HiGHS until no other node is left

    @property
    def work(self) -> int:
        return int(self.dual.work[0]) + self.planner.work + self._other_work

    @property
    def cutoff(self) -> float:
        return cutoff_for(self.planner.total, self._state["grain"])

    def adopt_incumbent(self) -> None:
        self.planner.adopt(self.root.best)

    def run(self, heuristic_work: float, tree_work: float) -> None:
        stop, clock = self.work + heuristic_work + tree_work, self.root.tiling.clock
        while self.queue.size[0] and self.work < stop and not clock.expired:
            self._make_room()
            self._branch(node_queue.pop(self.queue))

    def raise_bound(self, parent: float, target: float, fewest: int, most: int) -> Bounded:
        """Of the node that `dual` holds, in so many rounds, fixing what the prices rule out."""
        bounding, tiles, cutoff = self.bounding, self.root.tiling.tiles, self.cutoff
        bound, choice = bounding.evaluate(target - parent), (NO_VARIABLE, 0.0, 0.0)
        if self.root.is_congested and bound < cutoff:
            bounding.price_congestion(target - parent)
            self.branching.at_cap[:] |= self.dual.unserved > 0
            bound = bounding.bound
        bounding.restart(_PATIENCE, _REACH)
        for rounds in range(1, most + 1):
            before = bound
            bound = bound if bound >= cutoff else bounding.run_round(_STEPS_A_ROUND, target, cutoff)
            if bound >= cutoff:
                break
            self._prune(fix_variables(tiles, self.dual, bound, cutoff))
            choice = choose_variable(tiles, self.dual, self.branching.pseudocosts)
            settled = rounds >= fewest and bound > parent - _MOST_FALL * (cutoff - parent)
            stalled = settled and _ROUND_REACH * (bound - before) < cutoff - bound
            if stalled or self.root.tiling.clock.expired:
                break
        return Bounded(max(bound, parent), *choice)

    def _prune(self, bound: float) -> None:
        self._state["pruned_bound"] = min(self._state["pruned_bound"], bound)

    def _branch(self, record: int) -> None:
        """With no variable, the node is the root; or a leaf, whose value is its next turn."""
        _, parent, variable, value, _ = self.queue.node[record].item()
        for side in range(1 if variable == NO_VARIABLE else 2):
            node_queue.restore(self.root.tiling.tiles, self.queue, record, self.dual)
            if parent >= self.cutoff:
                self._prune(parent)
            elif variable != NO_VARIABLE:
                fix_variable(self.dual, variable, side)
                rise = min(self._process(parent), self.planner.total) - parent
                record_rise(self.branching.pseudocosts, variable, value, side, rise)
            elif value:
                self._solve_leaf(parent, value)
            else:
                self._process(parent)

    def _process(self, parent: float) -> float:
        """Bound the node that `dual` holds, and prune it or queue it. Returns its bound."""
        dual, planner, state = self.dual, self.planner, self._state
        state["nodes"] += 1
        least_work = dual.work[0] + _LEAST_NODE_WORK * self._proving
        target = planner.total + _OVERSHOOT * max(parent - self.root.bound, 0.0)
        node = self.raise_bound(parent, target, _FEWEST_ROUNDS, _MOST_ROUNDS)
        dual.work[0] = max(dual.work[0], least_work)
        bound, value, is_leaf = node.bound, node.value, node.variable == NO_VARIABLE
        if bound < self.cutoff:
            self.branching.at_cap[:] |= dual.unserved > PUSHING
            integral = node.fractionality < _NEARLY_INTEGRAL
            share = _INTEGRAL_HEURISTIC_SHARE if integral else _HEURISTIC_SHARE
            if is_leaf:
                bound, value = max(bound, self._bound_leaf()), _FIRST_TURN
            elif planner.work < share * dual.work[0]:
                planner.try_out(planner.rounded(dual), self.bounding.tolls.toll, QUICK)
        if bound >= self.cutoff or (is_leaf and not (self._proving and self.root.tiling.whole)):
            self._prune(bound)
        else:
            key = -float(state["nodes"]) if state["depth_first"] else bound
            node_queue.push(self.queue, dual, key, bound, node.variable, value)
        return bound

    def _bound_leaf(self) -> float:
        """The cost of a node in which all is fixed, if demand may be split."""
        tiling, planner, opened = self.root.tiling, self.planner, self.dual.site_state == OPEN
        problem = tiling.problem
        if not problem.site_count.allows(int(opened.sum())):
            return math.inf
        installed = (self.dual.facility_state.reshape(len(opened), -1) == OPEN) & opened[:, None]
        if tiling.whole:
            planner.try_out(installed, self.bounding.tolls.toll, THOROUGH)
            if not self._proving:
                return -math.inf
        self._other_work += _PAIR_WORK * int(opened.sum()) * len(problem.clients)
        try:
            plan = assign(problem, installed, tiling.clock)
        except OutOfTimeError:
            return -math.inf
        if plan is None:
            return math.inf
        planner.keep(plan)
        fixed = problem.opening[opened].sum() + problem.installation[installed].sum()
        return float(fixed + plan.client_costs(problem).sum())

    def _solve_leaf(self, bound: float, turn: float) -> None:
        """Give HiGHS the pairs that the prices leave. If it needs long, other nodes come first."""
        tiling, planner = self.root.tiling, self.planner
        bound = self.raise_bound(bound, planner.total, _MOST_ROUNDS, _LEAF_ROUNDS).bound
        if bound < self.cutoff:
            core = core_of(self.bounding, planner.total)
            doubtful = len(core.client) - len(tiling.problem.clients)
            if turn == _FIRST_TURN and (self.is_hurried or doubtful > _FEW_PAIRS):
                return self._put_off(bound, turn + 1)
            program = CoreProgram(tiling.problem, core, planner.plan)
            program.solve(tiling.clock, nodes=turn)
            self._other_work += PROGRAM_WORK * len(core.client)
            planner.keep(program.plan)
            bound = max(bound, program.bound)
            if not (program.solved or program.abandoned):
                return self._put_off(bound, _TURN_GROWTH * turn)
        return self._prune(bound)

    def _put_off(self, bound: float, turn: float) -> None:
        key = self.planner.total * math.log(turn) + bound
        node_queue.push(self.queue, self.dual, key, bound, NO_VARIABLE, turn)
