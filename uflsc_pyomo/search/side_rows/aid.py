"""The aid to a tree under side rows: HiGHS on the core.

The tree has no cuts, and branches only on sites and services. So where the rows make a hard puzzle
of few pairs, HiGHS is far quicker, above all in showing that there is no plan. It gets a tiny core
to itself, and a larger one on the second thread, or else in turns with the tree.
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
_TINY, _FEW_PAIRS = 600, 12_000  # in a core
_PAIR_WORK = 100_000  # it gets more pairs only after the tree has had so much work for each
_NODE_WORK = 100  # for a pair, so that its turn takes about as long as the tree's
_MOST_SCANNED = 20_000_000  # pairs, to find the core


class _Beside(CoreProgram):
    """Once it is solved, it stops the tree's `epoch` too."""

    epoch: Clock

    def _solve(self, clock: Clock, nodes: float) -> None:
        super()._solve(clock, nodes)
        if self.solved:
            self.epoch.shorten(0.0)


class HighsAid:
    def __init__(self, tree: Tree) -> None:
        self.tree, self._pairs = tree, math.prod(tree.best.problem.unit_costs.shape)
        self._due = min(_FIRST_WORK, _FIRST_PAIR_WORK * self._pairs)

    def advance(self, proof: Proof, pool: Executor | None, clock: Clock) -> None:
        tree, best, problem = self.tree, self.tree.best, self.tree.best.problem
        if proof.program or tree.work < self._due or self._pairs > _MOST_SCANNED:
            return
        self._due, most = 2 * tree.work, max(_FEW_PAIRS, tree.work / _PAIR_WORK)
        if 2 * len(problem.clients) > most or not tree.root.tiling.has_all_sites:
            return
        core = cast(WithRows, tree.root.subproblem).core(best.total)
        if (pairs := len(core.client)) > most:
            return
        if pool and pairs > _TINY:
            proof.program = beside = _Beside(problem, core, best.plan or best.total)
            beside.epoch = tree.root.tiling.clock = clock.part(1.0)
            return
        program = CoreProgram(problem, core, best.plan or best.total)
        program.solve(
            clock, nodes=1 + tree.work / (_NODE_WORK * pairs) if pairs > _TINY else math.inf
        )
        if program.plan:
            best.offer_plan(program.plan)
        tree.offer_bound(program.bound)
