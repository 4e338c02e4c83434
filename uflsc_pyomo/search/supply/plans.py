"""The maker of plans with a supply: that of the side rows, and the `search` while it pays."""

from functools import cached_property
from typing import cast

from uflsc_pyomo.search.branch_and_bound.tree import Tree
from uflsc_pyomo.search.root import Root
from uflsc_pyomo.search.side_rows.leaves import DivingAtNodes
from uflsc_pyomo.search.side_rows.plans import Diving
from uflsc_pyomo.search.supply.search import SupplySearch
from uflsc_pyomo.search.supply.transshipment import Transshipment

_FIRST_WORK = 5e6  # of the tree, within which most small problems are proved
_WIDE_GAP, _WIDE_GAP_SHARE = 0.002, 0.85  # from this gap on, the search gets so much of the work


class Annealing(Diving):
    def __init__(self, root: Root) -> None:
        super().__init__(root)
        self._searches: dict[int, SupplySearch] = {}  # by worker

    @cached_property
    def _stages(self) -> Transshipment:
        return Transshipment(self.best.problem)

    def improve(self, tree: Tree, index: int, offered: float, work: float) -> float:
        planner = cast(DivingAtNodes, tree.workers[index].plans).planner
        can_start = planner.plan or len(self.best.problem.rows) == 1  # a knapsack knows no rows
        if tree.work < _FIRST_WORK or not can_start:
            return 0.0
        if index not in self._searches:
            self._searches[index] = SupplySearch(self._stages, 2 * self.root.seed + index)
        search = self._searches[index]
        share = _WIDE_GAP_SHARE * min(self.best.gap / _WIDE_GAP, 1.0) ** 2
        taken = work * share * search.promise
        search.go_on(planner, taken, self.root.tiling.clock)
        left = 1 - taken / work
        return taken + super().improve(tree, index, left * offered, left * work)
