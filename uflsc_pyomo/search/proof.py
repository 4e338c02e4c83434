"""The proof for one piece: its tree, with aids to that tree for covering problems and for ties."""

import math
from concurrent.futures import Executor
from functools import cached_property

from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.branch_and_bound.parallel_tree import Tree
from uflsc_pyomo.search.covering.integer_program import IntegerProgram
from uflsc_pyomo.search.covering.useful_pairs import Pairs, useful_pairs
from uflsc_pyomo.search.covering.weighting_search import Cover, new_cover, search_covers
from uflsc_pyomo.search.local_search.working_plan import to_plan

SHORT_WORK = 3e6  # most trees end within this, which is less than it takes to list the pairs
_SPARSE = 0.3  # of all pairs; with more useful ones, a few sites cover all and the tree is small
_LITTLE_TRAVEL = 0.15  # of the plan's cost, beyond each client's nearest site
# The search for covers gets as much work as the tree, until it has gone on for so much, and for so
# many times the work of its last success. Then it gets this share.
_FIRST_COVER_WORK, _COVER_PATIENCE, _LATE_COVER_SHARE = 3e7, 4, 0.1
# A tree raises its bound by about as much each time that its work doubles. HiGHS is called in if,
# after so much work, that promises a proof only after so many more doublings.
_FIRST_FORECAST, _MOST_DOUBLINGS = 2e7, 7
_WIDEST_GAP = 0.12  # at the root; cuts close too little of a wider one
_MOST_PAIRS = 300_000  # for HiGHS, which with more neither gains nor stops promptly
# Under a number of sites HiGHS helps with any costs, if there are so few pairs and so small a gap
# outlasts so much work.
_FEW_PAIRS, _TIED_GAP, _TIED_WORK = 60_000, 0.01, 6e7


class Proof:
    def __init__(self, tree: Tree) -> None:
        self.tree, self.best = tree, tree.best
        self.program: IntegerProgram | None = None  # once the tree needs it; the caller runs it
        self._cover: Cover | None = None
        self._cover_until = _FIRST_COVER_WORK
        self._forecast_at, self._bound_then = _FIRST_FORECAST, -math.inf

    @cached_property
    def pairs(self) -> Pairs | None:
        """The useful ones, if they are few."""
        return useful_pairs(self.best.problem, _SPARSE)

    def advance(self, pool: Executor | None, clock: Clock) -> None:
        """An epoch of the tree, and of the search for covers."""
        tree, before = self.tree, self.tree.work
        tree.advance(pool)
        if tree.finished or tree.work < SHORT_WORK or clock.expired:
            return
        pairs = self.pairs if self._is_covering() else None
        if pairs and self.best.problem.must_serve.all():
            self._search_covers(pairs, tree.work - before, clock)
        if self.program or not ((tied := self._may_be_tied()) or pairs):
            return
        # Ties mislead the forecast, but with one thread HiGHS would halt the tree.
        if self._is_slow() or (tied and pool and tree.work >= _TIED_WORK):
            pairs = pairs or useful_pairs(self.best.problem)
            if pairs and len(pairs.site) <= _MOST_PAIRS:
                self.program = IntegerProgram(self.best, pairs)

    def hear_program(self, finally_: bool = False) -> None:
        """Take its bound. Its plan is taken only at the end, so that our own search can repeat."""
        if program := self.program:
            bound, solved = program.bound, program.solved
            if solved or finally_:
                self.best.offer_plan(to_plan(self.best.problem, program.installed))
            self.tree.offer_bound(bound)

    def _is_covering(self) -> bool:
        assert self.best.cost is not None
        problem = self.best.problem
        if problem.site_count.most is not None and problem.unit_costs.forbidden_count:
            return True  # few sites and a short reach, whatever travel costs
        travel = self.best.cost.assignment - self.tree.root.tiling.tiles.floor.sum()
        return bool(travel <= _LITTLE_TRAVEL * (self.best.total - self.best.cost.assignment))

    def _may_be_tied(self) -> bool:
        """Under a number of sites, equal costs make very many nodes with much the same bound."""
        problem = self.best.problem
        is_small = math.prod(problem.unit_costs.shape) <= _FEW_PAIRS
        return bool(problem.site_count) and is_small and self.best.gap <= _TIED_GAP

    def _search_covers(self, pairs: Pairs, work: float, clock: Clock) -> None:
        cover = self._cover = self._cover or new_cover(self.best.problem, pairs, self.tree.seed)
        stats = cover.stats[0]
        before, is_late = stats["best_cost"], stats["work"] > self._cover_until and not self.program
        search_covers(cover, work * (_LATE_COVER_SHARE if is_late else 1.0))
        if stats["best_cost"] < before:
            self._cover_until = max(self._cover_until, _COVER_PATIENCE * stats["work"])
            self.tree.adopt(cover.best_installed, clock)

    def _is_slow(self) -> bool:
        if self.tree.work < self._forecast_at:
            return False
        rise, self._bound_then = self.tree.bound - self._bound_then, self.tree.bound
        self._forecast_at = 2 * self.tree.work
        left = self.best.total - self.tree.grain - self.tree.bound
        is_narrow = self.tree.root.bound >= (1 - _WIDEST_GAP) * self.best.total
        return is_narrow and _MOST_DOUBLINGS * rise < left
