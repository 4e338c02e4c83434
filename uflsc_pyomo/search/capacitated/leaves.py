"""Plans at the nodes of a tree under capacities, and the cost of a leaf.

For split demand that is the transportation problem's. For whole clients it is only a bound, and in
later turns HiGHS solves the core that the leaf's prices leave.
"""

import math

from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.runtime import OutOfTimeError
from uflsc_pyomo.search.branch_and_bound.node_loop import Branching, cutoff_for
from uflsc_pyomo.search.capacitated.assignment import assign
from uflsc_pyomo.search.capacitated.core_program import CoreProgram
from uflsc_pyomo.search.capacitated.planner import QUICK, THOROUGH, Planner
from uflsc_pyomo.search.capacitated.subproblem import Capacitated
from uflsc_pyomo.search.data.tiles import OPEN

# The work for plans as a share of the bounds': more where y and z are nearly a plan.
_NODE_SHARE, _INTEGRAL_NODE_SHARE = 0.1, 0.3
_FIRST_NODES, _NODES_GROWTH = 200, 8  # of HiGHS, in a leaf's turn; each turn starts afresh
_FEW_PAIRS = 600  # beyond one for each client; with more, even HiGHS's root can take long
_PAIR_WORK, PROGRAM_WORK = 10, 10_000  # roughly, for a pair in `assign` and in HiGHS


class CapacitatedAtNodes:
    def __init__(self, subproblem: Capacitated, planner: Planner) -> None:
        self.subproblem, self.tiling, self.planner = subproblem, subproblem.tiling, planner
        self.is_hurried = False  # set it, and leaves wait for HiGHS until no other node is left
        self._leaf_work = 0

    def adopt(self, best: Incumbent) -> None:
        self.planner.adopt(best)

    def best_cost(self) -> float:
        return self.planner.total

    def own_work(self) -> int:
        return self.planner.work + self._leaf_work

    def must_pause(self, branching: Branching) -> bool:
        return self.tiling.clock.expired

    def try_node(self, branching: Branching, nearly_integral: bool) -> None:
        planner, dual = self.planner, branching.dual
        share = _INTEGRAL_NODE_SHARE if nearly_integral else _NODE_SHARE
        if planner.work < share * dual.work[0]:
            planner.try_out(planner.rounded(dual), self.subproblem.multipliers, QUICK)

    def settle_leaf(self, branching: Branching, bound: float, turn: float) -> tuple[float, float]:
        if turn:
            return self._solve_core(bound, turn)
        proving = bool(branching.state["proving"][0])
        bound = max(bound, self._split_cost(proving))
        goes_on = proving and self.tiling.whole and bound < cutoff_for(branching, self.best_cost())
        return bound, float(goes_on)

    def _split_cost(self, proving: bool) -> float:
        """That of the leaf if demand may be split. Minus infinity if it was not worked out."""
        tiling, planner, dual = self.tiling, self.planner, self.subproblem.dual
        problem, opened = tiling.problem, dual.site_state == OPEN
        if not problem.site_count.allows(int(opened.sum())):
            return math.inf
        installed = (dual.facility_state.reshape(len(opened), -1) == OPEN) & opened[:, None]
        if tiling.whole:
            planner.try_out(installed, self.subproblem.multipliers, THOROUGH)
            if not proving:
                return -math.inf
        self._leaf_work += _PAIR_WORK * int(opened.sum()) * len(problem.clients)
        try:
            plan = assign(problem, installed, tiling.clock)
        except OutOfTimeError:
            return -math.inf
        if plan is None:
            return math.inf
        planner.keep(plan)
        fixed = problem.opening[opened].sum() + problem.installation[installed].sum()
        return float(problem.constant + fixed + plan.client_costs(problem).sum())

    def _solve_core(self, bound: float, turn: float) -> tuple[float, float]:
        """Turn 1 is only for a core that HiGHS is likely to solve at once."""
        problem, planner = self.tiling.problem, self.planner
        core = self.subproblem.core(planner.total)
        if turn == 1 and (self.is_hurried or len(core.client) - len(problem.clients) > _FEW_PAIRS):
            return bound, 2.0
        program, turn = CoreProgram(problem, core, planner.plan), max(turn, 2.0)
        program.solve(self.tiling.clock, nodes=_FIRST_NODES * _NODES_GROWTH ** (turn - 2))
        self._leaf_work += PROGRAM_WORK * len(core.client)
        planner.keep(program.plan)
        return max(bound, program.bound), 0.0 if program.solved or program.abandoned else turn + 1
