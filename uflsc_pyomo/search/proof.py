"""The proof for one piece of a problem: its tree, and the aids to that tree."""

import math
from concurrent.futures import Executor
from functools import cached_property
from typing import TYPE_CHECKING

from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.branch_and_bound.tree import Tree
from uflsc_pyomo.search.covering.useful_pairs import Pairs, useful_pairs

if TYPE_CHECKING:
    from uflsc_pyomo.search.highs_program import HighsProgram

SHORT_WORK = 3e6  # most trees end within this, which is less than it takes to list the pairs
_SPARSE = 0.3  # of all pairs; with more useful ones, a few sites cover all and the tree is small
_MOST_DOUBLINGS = 7  # of its work, within which a tree should promise a proof
_WIDEST_GAP = 0.12  # at the root; no aid closes enough of a wider one


class Proof:
    def __init__(self, tree: Tree) -> None:
        self.tree, self.best = tree, tree.best
        self.program: HighsProgram | None = None  # an aid may set it, and the caller then runs it
        self._aids = [aid(tree) for aid in tree.root.parts.aids]

    @cached_property
    def pairs(self) -> Pairs | None:
        """The useful ones, if they are few."""
        return useful_pairs(self.best.problem, _SPARSE)

    def advance(self, pool: Executor | None, clock: Clock) -> None:
        """An epoch of the tree, and a turn for each aid."""
        self.tree.advance(pool)
        for aid in self._aids:
            if not (self.tree.finished or clock.expired):
                aid.advance(self, pool, clock)

    def hear_program(self, finally_: bool = False) -> None:
        """Take its bound. Its plan is taken only at the end, so that our own search can repeat."""
        if program := self.program:
            bound, solved = program.bound, program.solved
            if program.plan and (solved or finally_ or not self.best.plan):
                self.best.offer_plan(program.plan)
            self.tree.offer_bound(bound)


class Forecast:
    """A tree raises its bound by about as much each time that its work doubles."""

    def __init__(self, tree: Tree, first_work: float) -> None:
        self._tree, self._due, self._bound_then = tree, first_work, -math.inf

    @property
    def is_due(self) -> bool:
        return self._tree.work >= self._due

    def is_slow(self) -> bool:
        """Whether an aid is likely to be quicker. False unless a forecast is due."""
        if not self.is_due:
            return False
        tree, total = self._tree, self._tree.best.total
        rise, self._bound_then, self._due = tree.bound - self._bound_then, tree.bound, 2 * tree.work
        is_narrow = tree.root.bound >= (1 - _WIDEST_GAP) * total
        return is_narrow and _MOST_DOUBLINGS * rise < total - tree.grain - tree.bound
