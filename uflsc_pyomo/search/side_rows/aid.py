"""The aid to a tree under side rows: HiGHS on the core, beside it.

The tree has no cuts, and branches only on sites and services. So where the rows make a hard puzzle
of few pairs, HiGHS is far quicker, above all in showing that there is no plan.
"""

from concurrent.futures import Executor
from typing import cast

from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.branch_and_bound.tree import Tree
from uflsc_pyomo.search.capacitated.core_program import CoreProgram
from uflsc_pyomo.search.proof import Proof
from uflsc_pyomo.search.side_rows.subproblem import WithRows

_FIRST_WORK = 1e7  # of the tree, before HiGHS is thought of
_FEW_PAIRS = 12_000  # it gets so many at once
_PAIR_WORK = 100_000  # and more only after the tree has had so much work for each
_MOST_SCANNED = 20_000_000  # pairs, to find the core


class HighsAid:
    def __init__(self, tree: Tree) -> None:
        self.tree, self._due = tree, _FIRST_WORK

    def advance(self, proof: Proof, pool: Executor | None, clock: Clock) -> None:
        tree, best, problem = self.tree, self.tree.best, self.tree.best.problem
        pairs = len(problem.sites) * len(problem.clients)
        if proof.program or tree.work < self._due or pairs > _MOST_SCANNED:
            return
        self._due, most = 2 * tree.work, max(_FEW_PAIRS, tree.work / _PAIR_WORK)
        if len(problem.clients) * 2 <= most and tree.root.tiling.has_all_sites:
            core = cast(WithRows, tree.root.subproblem).core(best.total)
            if len(core.client) <= most:
                proof.program = CoreProgram(problem, core, best.plan or best.total)
