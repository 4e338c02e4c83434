"""Plans at the nodes of a tree under side rows, and the cost of a leaf.

That is known at once if each client can go to its nearest site. Otherwise HiGHS solves, in later
turns, the core that the leaf's prices leave.
"""

import numpy as np

from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.search.branch_and_bound.node_loop import Branching, cutoff_for
from uflsc_pyomo.search.capacitated.core_program import CoreProgram
from uflsc_pyomo.search.capacitated.leaves import PROGRAM_WORK
from uflsc_pyomo.search.lagrangian.subproblem import PUSHING, Dual
from uflsc_pyomo.search.root import Root
from uflsc_pyomo.search.side_rows.diving import ROUND_WORK, Diver, copy_dual
from uflsc_pyomo.search.side_rows.planner import Planner, rounded
from uflsc_pyomo.search.side_rows.subproblem import WithRows

_DIVING_SHARE, _PLANLESS_SHARE, _ROUNDING_SHARE = 0.1, 0.5, 0.3  # of the work for bounds
_LEAST_WORK = 5_000_000  # roughly, for any call of HiGHS
_LEAF_ROUNDS = 16  # of finer steps, since each pair that the prices rule out saves HiGHS more
_FIRST_NODES, _NODES_GROWTH = 200, 8  # of HiGHS, in a leaf's turn; each turn starts afresh


class DivingAtNodes:
    def __init__(self, root: Root, subproblem: WithRows, seed: int) -> None:
        self.subproblem, self.tiling = subproblem, subproblem.tiling
        self.planner = Planner(self.tiling, root.best)
        self.diver, self._leaf_work = Diver(root, subproblem, self.planner, seed), 0

    def adopt(self, best: Incumbent) -> None:
        self.planner.adopt(best)

    def best_cost(self) -> float:
        return self.planner.total

    def own_work(self) -> int:
        return self.planner.work + self.diver.work + self._leaf_work

    def must_pause(self, branching: Branching) -> bool:
        return self.tiling.clock.expired or bool(branching.state["blocked"][0])

    def try_node(self, branching: Branching, nearly_integral: bool) -> None:
        planner, dual = self.planner, branching.dual
        dual.work[0] += ROUND_WORK
        if nearly_integral and planner.work < _ROUNDING_SHARE * dual.work[0]:
            planner.try_out(rounded(dual), self.subproblem)
        elif self.diver.work < (_DIVING_SHARE if planner.plan else _PLANLESS_SHARE) * dual.work[0]:
            copy_dual(dual, self.diver.dual)
            self.diver.dive()

    def assign_anew(self, root: Dual) -> None:
        """All the clients of the best plan, since rows on x tie together what regions see apart."""
        plan, beside = self.planner.plan, self.diver.subproblem
        if plan and self.tiling.rows.charges_pairs and self.tiling.sites[plan.opened].all():
            copy_dual(root, beside.dual)
            beside.evaluate(0.0)
            self.planner.try_out(np.append(plan.opened, plan.installed), beside)

    def settle_leaf(self, branching: Branching, bound: float, turn: float) -> tuple[float, float]:
        branching.dual.work[0] += ROUND_WORK
        return self._solve_core(bound, turn) if turn > 1 else self._try_leaf(branching, bound)

    def _try_leaf(self, branching: Branching, bound: float) -> tuple[float, float]:
        """Turn 1 follows once the caps that keep its prices down have been raised."""
        planner, diver, proving = self.planner, self.diver, bool(branching.state["proving"][0])
        copy_dual(branching.dual, diver.dual)
        bound = max(bound, diver.refine(diver.subproblem.evaluate(0.0), _LEAF_ROUNDS))
        copy_dual(diver.dual, branching.dual)
        if bound >= cutoff_for(branching, planner.total):
            return bound, 0.0
        if proving and self.tiling.can_widen(diver.dual.unserved > PUSHING):
            branching.state["blocked"] = True
            return bound, 1.0
        bound = max(bound, planner.try_out(rounded(diver.dual), diver.subproblem)[0])
        return bound, 2.0 * (proving and bound < cutoff_for(branching, planner.total))

    def _solve_core(self, bound: float, turn: float) -> tuple[float, float]:
        planner = self.planner
        core = self.subproblem.core(planner.total)
        program = CoreProgram(self.tiling.problem, core, planner.plan or planner.total)
        program.solve(self.tiling.clock, nodes=_FIRST_NODES * _NODES_GROWTH ** (turn - 2))
        self._leaf_work += _LEAST_WORK + PROGRAM_WORK * len(core.client)
        if program.plan:
            planner.keep(program.plan)
        return max(bound, program.bound), 0.0 if program.solved or program.abandoned else turn + 1
