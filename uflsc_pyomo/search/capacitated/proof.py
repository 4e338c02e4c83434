"""The proof under capacities: the tree and, if that is slow, districts or HiGHS on the core.

The tree branches only on sites and services. A gap that comes from how a few large clients fit, or
from sites that are nearly full, is closed far sooner by HiGHS's cuts. So a small tree that makes no
headway takes turns with HiGHS, on one thread, so that the run can be repeated.
"""

import math
from concurrent.futures import Executor

import numpy as np

from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.core_program import CoreProgram
from uflsc_pyomo.search.capacitated.districts import Districts
from uflsc_pyomo.search.capacitated.pair_fixing import core_of
from uflsc_pyomo.search.capacitated.root_node import POOR_PLAN
from uflsc_pyomo.search.capacitated.tree import FIRST_FORECAST, CapacitatedTree
from uflsc_pyomo.search.capacitated.worker import PROGRAM_WORK
from uflsc_pyomo.search.proof import Proof

_MOST_PAIRS = 10_000  # for HiGHS, which with more is slower than the tree
_SMALL = 50_000  # pairs in all; more seldom leave a core that is worth a turn
_FEW_PAIRS = 1500  # for a turn: with more, even HiGHS's cuts take longer than most trees
_HEADWAY = 0.25  # of the gap; a tree whose bound rises so much as its work doubles is left alone
# HiGHS's first turn is for its cuts alone. The second comes after so much work, and has so many
# nodes over the number of pairs. Each starts afresh, so the later ones must grow fast.
_SECOND_TURN_AT, _SECOND_TURN, _TURN_GROWTH = 1e7, 4e5, 8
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
        self._turn_at, self._turn, self._turn_bound = 0.0, 0.0, tree.bound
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
        if not root.tiling.has_all_sites:
            return
        if tree.is_slow and tree.has_many_sites:
            if not tree.districts and self._suits_districts():
                root.solve(clock, stall=_DISTRICT_STALL)
                tree.districts = self._next_districts()
        elif tree.is_slow and root.tiling.whole and pool and tree.work >= self._aid_at:
            self.program = self.program or self._on_core(_MOST_PAIRS)
            self._aid_at = 2 * tree.work
        is_small = math.prod(best.problem.unit_costs.shape) <= _SMALL
        if is_small and tree.work >= self._turn_at and not self.program:
            self._take_turn(clock)

    def hear_program(self, finally_: bool = False) -> None:
        if program := self.program:
            bound, solved = program.bound, program.solved
            if solved or finally_:
                self.best.offer_plan(program.plan)
            self.tree.offer_bound(bound)

    def _take_turn(self, clock: Clock) -> None:
        """Let HiGHS work on the core for a while, unless that is large or the tree does well."""
        tree, best = self.tree, self.best
        before, self._turn_bound, self._turn_at = self._turn_bound, tree.bound, 2 * tree.work
        if is_futile := self._is_futile(best.total - tree.bound):
            self._turn = max(self._turn, _SECOND_TURN)
        elif tree.bound - before > _HEADWAY * (best.total - before):
            return
        if not (program := self._on_core(_MOST_PAIRS if is_futile else _FEW_PAIRS)):
            return
        pairs = max(len(program.core.client), 1)
        if is_futile or tree.work >= PROGRAM_WORK * pairs:
            program.solve(clock, nodes=1 + self._turn // pairs)
            best.offer_plan(program.plan)
            tree.offer_bound(program.bound)
            self._turn_bound = best.bound  # which the tree has to beat
            self._turn_at = max(_TURN_GROWTH * tree.work, _SECOND_TURN_AT)
            self._turn = max(_TURN_GROWTH * self._turn, _SECOND_TURN)

    def _is_futile(self, gap: float) -> bool:
        """Whether the gap is more than all sites and services cost, so that it is not theirs."""
        problem = self.best.problem
        sites = problem.usable_sites
        fixed = np.append(problem.opening[sites], problem.installation[sites])
        return bool(fixed.sum(where=fixed < self.best.total) < gap)

    def _on_core(self, most_pairs: int) -> CoreProgram | None:
        best = self.best
        assert best.plan is not None
        core = core_of(self.tree.root.bounding, best.total)
        is_small = len(core.client) <= most_pairs
        return CoreProgram(best.problem, core, best.plan) if is_small else None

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
        problem, opened = self.best.problem, int(self.best.plan.opened.sum())
        fits = opened <= _MOST_OPEN and opened * len(problem.clients) <= _MOST_FIGURES
        is_ruled_out = (
            self.best.gap > POOR_PLAN or problem.site_count or self.tree.root.tiling.limits.packing
        )
        return fits and self._size < _MOST_SHARE * opened and not is_ruled_out
