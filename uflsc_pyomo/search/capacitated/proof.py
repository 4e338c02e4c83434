"""The proof under capacities: the tree and, if that is slow, districts or HiGHS on the core."""

import math
from concurrent.futures import Executor

from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.core_program import CoreProgram
from uflsc_pyomo.search.capacitated.districts import Districts
from uflsc_pyomo.search.capacitated.pair_fixing import core_of
from uflsc_pyomo.search.capacitated.root_node import POOR_PLAN
from uflsc_pyomo.search.capacitated.tree import FIRST_FORECAST, CapacitatedTree
from uflsc_pyomo.search.proof import Proof

_MOST_PAIRS = 10_000  # for HiGHS, which with more is slower than the tree
_FIRST_SIZE, _SIZE_GROWTH = 11.0, 1.4  # of districts, from one round of them to the next
_MOST_SHARE = 0.55  # of the open sites, in one district
_DISTRICT_STALL = 0.002  # they start from the root's prices, which should thus be nearly the best
_MOST_FIGURES, _MOST_OPEN = 1e7, 800  # open sites times clients, and open sites, for districts


class CapacitatedProof(Proof):
    tree: CapacitatedTree
    program: CoreProgram | None  # type: ignore[assignment]

    def __init__(self, tree: CapacitatedTree) -> None:
        super().__init__(tree)
        self._forecast_at, self._aid_at, self._size = FIRST_FORECAST, 0.0, _FIRST_SIZE
        self._districts = math.inf  # how many there were last
        # The tree of the merged clients was slow, and this one has the same sites to choose from.
        tree.is_slow = self._stays_slow = tree.root.is_refined and tree.has_many_sites

    def advance(self, pool: Executor | None, clock: Clock) -> None:
        tree, root, best = self.tree, self.tree.root, self.best
        tree.advance(pool)
        if tree.finished or clock.expired:
            return
        if tree.work >= self._forecast_at and not (tree.districts or self._stays_slow):
            tree.is_slow = self._is_slow() or best.gap > POOR_PLAN
        if not (tree.is_slow and root.tiling.has_all_sites):
            return
        assert best.plan is not None
        if tree.has_many_sites:
            if not tree.districts and self._suits_districts():
                root.solve(clock, stall=_DISTRICT_STALL)
                tree.districts = self._next_districts()
        elif root.tiling.whole and pool and not self.program and tree.work >= self._aid_at:
            core, self._aid_at = core_of(root.bounding, best.total), 2 * tree.work
            if len(core.client) <= _MOST_PAIRS:
                self.program = CoreProgram(best.instance, core, best.plan)

    def hear_program(self, finally_: bool = False) -> None:
        if program := self.program:
            bound, solved = program.bound, program.solved
            if solved or finally_:
                self.best.offer_plan(program.plan)
            self.tree.offer_bound(bound)

    def _next_districts(self) -> Districts | None:
        """Fewer than the last time, since much the same ones would prove no more."""
        while self._suits_districts():
            districts, self._size = Districts(self.tree.root, self._size), _SIZE_GROWTH * self._size
            if districts.count < self._districts:
                self._districts = districts.count
                return districts
        return None

    def _suits_districts(self) -> bool:
        """They leave out a number of sites, and that clients go whole to one."""
        assert self.best.plan is not None
        instance, opened = self.best.instance, int(self.best.plan.opened.sum())
        fits = opened <= _MOST_OPEN and opened * len(instance.clients) <= _MOST_FIGURES
        is_ruled_out = (
            self.best.gap > POOR_PLAN or instance.site_count or self.tree.root.tiling.limits.packing
        )
        return fits and self._size < _MOST_SHARE * opened and not is_ruled_out
