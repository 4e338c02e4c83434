"""The aid to a tree under side rows: HiGHS on the core, beside it.

The tree has no cuts, and branches only on sites and services. So where the rows make a hard puzzle
of few pairs, HiGHS is far quicker, above all in showing that there is no plan.
"""

import math
from concurrent.futures import Executor
from typing import cast

from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.branch_and_bound.tree import Tree
from uflsc_pyomo.search.capacitated.core_program import CoreProgram
from uflsc_pyomo.search.proof import Proof
from uflsc_pyomo.search.side_rows.subproblem import WithRows

_FIRST_WORK, _FIRST_PAIR_WORK = 1e7, 3000  # of the tree before HiGHS is thought of; and by pair
_FEW_PAIRS = 12_000  # it gets so many at once
_PAIR_WORK = 100_000  # and more only after the tree has had so much work for each
_NODE_WORK = 100  # for a pair. With one thread it takes turns, each about as long as the tree's.
_MOST_SCANNED = 20_000_000  # pairs, to find the core


class HighsAid:
    def __init__(self, tree: Tree) -> None:
        self.tree, self._pairs = tree, math.prod(tree.best.problem.unit_costs.shape)
        self._due = min(_FIRST_WORK, _FIRST_PAIR_WORK * self._pairs)

    def advance(self, proof: Proof, pool: Executor | None, clock: Clock) -> None:
        tree, best, problem = self.tree, self.tree.best, self.tree.best.problem
        if proof.program or tree.work < self._due or self._pairs > _MOST_SCANNED:
            return
        self._due, most = 2 * tree.work, max(_FEW_PAIRS, tree.work / _PAIR_WORK)
        if len(problem.clients) * 2 <= most and tree.root.tiling.has_all_sites:
            core = cast(WithRows, tree.root.subproblem).core(best.total)
            if len(core.client) > most:
                return
            program = CoreProgram(problem, core, best.plan or best.total)
            if pool:
                proof.program = program
                return
            program.solve(clock, nodes=1 + tree.work / (_NODE_WORK * (1 + len(core.client))))
            if program.plan:
                best.offer_plan(program.plan)
            tree.offer_bound(program.bound)
