"""The proof under capacities: the tree and, if that is slow, districts or HiGHS on the core."""

from concurrent.futures import Executor

from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.core_program import CoreProgram
from uflsc_pyomo.search.capacitated.districts import Districts
from uflsc_pyomo.search.capacitated.pair_fixing import core_of
from uflsc_pyomo.search.capacitated.tree import CapacitatedTree
from uflsc_pyomo.search.proof import Proof

_FIRST_FORECAST = 2e8  # a node takes far more work than without capacities
_POOR_PLAN = 0.1  # a gap that asks for regions, however the bound rises
_MOST_PAIRS = 10_000  # for HiGHS, which with more is slower than the tree
_FIRST_SIZE, _SIZE_GROWTH = 11.0, 1.4  # of districts; each round has as much work after it
_MOST_SHARE = 0.55  # of the open sites, in one district
_DISTRICT_ROOTS = 200  # the work for a district's tree, in times that of its root
_DISTRICT_STALL = 0.002  # they start from the root's prices, which should thus be nearly the best
_MOST_FIGURES, _MOST_OPEN = 1e7, 800  # open sites times clients, and open sites, for districts


class CapacitatedProof(Proof):
    tree: CapacitatedTree
    program: CoreProgram | None  # type: ignore[assignment]

    def __init__(self, tree: CapacitatedTree) -> None:
        super().__init__(tree)
        self._forecast_at, self._aid_at, self._size = _FIRST_FORECAST, 0.0, _FIRST_SIZE

    def advance(self, pool: Executor | None, clock: Clock) -> None:
        tree, root, best = self.tree, self.tree.root, self.best
        tree.advance(pool)
        if tree.finished or clock.expired:
            return
        if tree.work >= self._forecast_at:
            tree.is_slow = self._is_slow() or best.gap > _POOR_PLAN
        if not tree.is_slow:
            return
        assert best.plan is not None
        if tree.has_many_sites:
            if tree.work >= self._aid_at and self._suits_districts():
                root.solve(clock, stall=_DISTRICT_STALL)
                bound, work = Districts(root, self._size).bound(_DISTRICT_ROOTS, pool)
                tree.offer_bound(bound)
                self._aid_at, self._size = tree.work + work / 2, _SIZE_GROWTH * self._size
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

    def _suits_districts(self) -> bool:
        """They leave out a number of sites, and that clients go whole to one."""
        assert self.best.plan is not None
        instance, opened = self.best.instance, int(self.best.plan.opened.sum())
        fits = opened <= _MOST_OPEN and opened * len(instance.clients) <= _MOST_FIGURES
        is_ruled_out = (
            self.best.gap > _POOR_PLAN
            or instance.site_count
            or self.tree.root.tiling.limits.packing
        )
        return fits and self._size < _MOST_SHARE * opened and not is_ruled_out
