"""The aids to a slow tree under capacities: districts on a large map, and else HiGHS on the core.

The tree branches only on sites and services. A gap that comes from how a few large clients fit, or
from sites that are nearly full, is closed far sooner by HiGHS's cuts. So a small tree that makes no
headway takes turns with HiGHS, on one thread, so that the run can be repeated.
"""

import math
from concurrent.futures import Executor
from typing import cast

import numpy as np

from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.search.branch_and_bound.tree import Tree
from uflsc_pyomo.search.capacitated.core_program import CoreProgram
from uflsc_pyomo.search.capacitated.districts import Districts
from uflsc_pyomo.search.capacitated.leaves import PROGRAM_WORK
from uflsc_pyomo.search.capacitated.plans import FIRST_FORECAST, POOR_PLAN, opens_many
from uflsc_pyomo.search.capacitated.subproblem import Capacitated
from uflsc_pyomo.search.proof import Forecast, Proof

_FIRST_SIZE, _SIZE_GROWTH = 11.0, 1.4  # of districts, from one round of them to the next
_MOST_SHARE = 0.55  # of the open sites, in one district
_DISTRICT_STALL = 0.002  # they start from the root's prices, which should thus be nearly the best
_MOST_FIGURES, _MOST_OPEN = 1e7, 800  # open sites times clients, and open sites, for districts

_MOST_PAIRS = 10_000  # for HiGHS, which with more is slower than the tree
_SMALL = 50_000  # pairs in all; more seldom leave a core that is worth a turn
_FEW_PAIRS = 1500  # for a turn: with more, even HiGHS's cuts take longer than most trees
_HEADWAY = 0.25  # of the gap; a tree whose bound rises so much as its work doubles is left alone
# HiGHS's first turn is for its cuts alone. The second comes after so much work, and has so many
# nodes over the number of pairs. Each starts afresh, so the later ones must grow fast.
_SECOND_TURN_AT, _SECOND_TURN, _TURN_GROWTH = 1e7, 4e5, 8


class DistrictAid:
    """Tells the tree whether it is slow. If many sites open, districts then stand in for it."""

    def __init__(self, tree: Tree) -> None:
        self.tree, self.best, self._forecast = tree, tree.best, Forecast(tree, FIRST_FORECAST)
        self._districts: Districts | None = None
        self._size, self._last_count = _FIRST_SIZE, math.inf
        # The tree of the merged clients was slow, and this one has the same sites to choose from.
        tree.is_slow = self._stays_slow = tree.root.is_refined and opens_many(tree.root)

    def advance(self, proof: Proof, pool: Executor | None, clock: Clock) -> None:
        tree = self.tree
        if self._districts and self._districts.deal():
            return
        if self._forecast.is_due and not self._stays_slow:
            tree.is_slow = self._forecast.is_slow() or self.best.gap > POOR_PLAN
        tree.stand_in = self._districts = self._next_districts(clock) if tree.is_slow else None

    def _next_districts(self, clock: Clock) -> Districts | None:
        """Fewer than the last time, since much the same ones would prove no more."""
        root = self.tree.root
        if not (root.tiling.has_all_sites and opens_many(root) and self._suits_districts()):
            return None
        root.solve(clock, stall=_DISTRICT_STALL)
        while self._suits_districts():
            districts, self._size = Districts(root, self._size), _SIZE_GROWTH * self._size
            if districts.count < self._last_count:
                self._last_count = districts.count
                return districts
        return None

    def _suits_districts(self) -> bool:
        """They leave out that clients go whole to one site, so those must be small."""
        assert self.best.plan is not None
        problem, opened = self.best.problem, int(self.best.plan.opened.sum())
        if cast(Capacitated, self.tree.root.subproblem).sites.packing or self.best.gap > POOR_PLAN:
            return False
        fits = opened <= _MOST_OPEN and opened * len(problem.clients) <= _MOST_FIGURES
        return fits and self._size < _MOST_SHARE * opened and shortcuts.DISTRICTS.holds(problem)


class CoreAid:
    def __init__(self, tree: Tree) -> None:
        self.tree, self.best = tree, tree.best
        self._subproblem = cast(Capacitated, tree.root.subproblem)
        self._thread_at = 0.0  # work, from which on HiGHS may get the second thread
        self._turn_at, self._turn, self._turn_bound = 0.0, 0.0, tree.bound

    def advance(self, proof: Proof, pool: Executor | None, clock: Clock) -> None:
        tree, tiling = self.tree, self._subproblem.tiling
        if proof.program or not tiling.has_all_sites:
            return
        is_due = tree.is_slow and tree.work >= self._thread_at
        if is_due and pool and tiling.whole and not opens_many(tree.root):
            proof.program, self._thread_at = self._on_core(_MOST_PAIRS), 2 * tree.work
        is_small = math.prod(self.best.problem.unit_costs.shape) <= _SMALL
        if is_small and tree.work >= self._turn_at and not proof.program:
            self._take_turn(clock)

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
            if program.plan:
                best.offer_plan(program.plan)
            tree.offer_bound(program.bound)
            self._turn_bound = best.bound  # which the tree has to beat
            self._turn_at = max(_TURN_GROWTH * tree.work, _SECOND_TURN_AT)
            self._turn = max(_TURN_GROWTH * self._turn, _SECOND_TURN)

    def _is_futile(self, gap: float) -> bool:
        """Whether the gap is more than all sites and services cost, so that it is not theirs."""
        problem = self.best.problem
        sites = problem.usable_sites
        fixed = np.append(np.abs(problem.opening[sites]), problem.installation[sites])
        return bool(fixed.sum(where=fixed < self.best.total) < gap)

    def _on_core(self, most_pairs: int) -> CoreProgram | None:
        best = self.best
        assert best.plan is not None
        core = self._subproblem.core(best.total)
        is_small = len(core.client) <= most_pairs
        return CoreProgram(best.problem, core, best.plan) if is_small else None
