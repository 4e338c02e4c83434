"""The aid to a tree for covering problems and for ties: the search for covers, and HiGHS."""

import math
from concurrent.futures import Executor

from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.search.branch_and_bound.tree import Tree
from uflsc_pyomo.search.covering.integer_program import IntegerProgram
from uflsc_pyomo.search.covering.useful_pairs import Pairs, useful_pairs
from uflsc_pyomo.search.covering.weighting_search import Cover, new_cover, search_covers
from uflsc_pyomo.search.proof import SHORT_WORK, Forecast, Proof

_LITTLE_TRAVEL = 0.15  # of the plan's cost, beyond each client's nearest site
# The search for covers gets as much work as the tree, until it has gone on for so much, and for so
# many times the work of its last success. Then it gets this share.
_FIRST_COVER_WORK, _COVER_PATIENCE, _LATE_COVER_SHARE = 3e7, 4, 0.1
_FIRST_FORECAST = 2e7  # work, before which no tree counts as slow
_MOST_PAIRS = 300_000  # for HiGHS, which with more neither gains nor stops promptly
# Under a number of sites HiGHS helps with any costs, if there are so few pairs and so small a gap
# outlasts so much work.
_FEW_PAIRS, _TIED_GAP, _TIED_WORK = 60_000, 0.01, 6e7


class CoverAid:
    def __init__(self, tree: Tree) -> None:
        self.tree, self.best, self._forecast = tree, tree.best, Forecast(tree, _FIRST_FORECAST)
        self._cover: Cover | None = None
        self._cover_until = _FIRST_COVER_WORK

    def advance(self, proof: Proof, pool: Executor | None, clock: Clock) -> None:
        if self.tree.work < SHORT_WORK:
            return
        pairs = proof.pairs if self._is_covering() else None
        if pairs and shortcuts.COVERS.holds(self.best.problem):
            self._search_covers(pairs, proof.program is not None, clock)
        if proof.program or not ((tied := self._may_be_tied()) or pairs):
            return
        # Ties mislead the forecast, but with one thread HiGHS would halt the tree.
        if self._forecast.is_slow() or (tied and pool and self.tree.work >= _TIED_WORK):
            pairs = pairs or useful_pairs(self.best.problem)
            if pairs and len(pairs.site) <= _MOST_PAIRS:
                proof.program = IntegerProgram(self.best, pairs)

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

    def _search_covers(self, pairs: Pairs, beside_highs: bool, clock: Clock) -> None:
        tree = self.tree
        cover = self._cover = self._cover or new_cover(self.best.problem, pairs, tree.root.seed)
        stats = cover.stats[0]
        before, is_late = stats["best_cost"], stats["work"] > self._cover_until and not beside_highs
        search_covers(cover, tree.last_epoch * (_LATE_COVER_SHARE if is_late else 1.0))
        if stats["best_cost"] < before:
            self._cover_until = max(self._cover_until, _COVER_PATIENCE * stats["work"])
            tree.adopt(cover.best_installed, clock)
