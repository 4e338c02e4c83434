"""Any solver gets a problem with huge closing costs lowered, as `core.closing` describes.

That has the real optimum, unless such a site has to close. They are then raised step by step.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, Incumbent, LpPoint, Problem
from uflsc_pyomo.core.closing import lowered_problems
from uflsc_pyomo.core.incumbent import Relaxed
from uflsc_pyomo.core.relaxation import lp_point
from uflsc_pyomo.runtime import Clock, StoppedBy

_TOO_LOW = 0.5  # of the highest closing cost; with such a bound, a best plan may well pay that


def solve_lowered(
    best: Incumbent, clock: Clock, gap: float, solve: Callable[[Incumbent, Clock], StoppedBy]
) -> StoppedBy:
    for problem, most in lowered_problems(best.problem):
        lowered = _Lowered(best, problem, most, clock)
        stopped_by = solve(lowered, lowered.clock)
        if best.gap <= max(gap, OPTIMAL_GAP):
            return "done" if best.gap <= OPTIMAL_GAP else "gap"
        if clock.expired or best.bound == np.inf or not lowered.may_close:
            best.notes += lowered.notes
            return clock.reason if clock.expired else stopped_by
    return solve(best, clock)


def relax_lowered(problem: Problem, clock: Clock, solve: Callable[[Problem], LpPoint]) -> LpPoint:
    for lowered, _ in lowered_problems(problem):
        point = solve(lowered)
        if point.lower_bound is None or point.cost is None:
            return point
        proof = point.solver, point.lower_bound, point.prices
        real = lp_point(problem, point.shares, *proof, (point.y, point.z), point.multiplier_array)
        if real.status == point.status or clock.expired:
            return replace(real.ended(point.stopped_by), notes=point.notes, fallback=point.fallback)
    return solve(problem)


class _Lowered(Relaxed):
    """It runs its `clock` down once its closing costs turn out too low."""

    def __init__(self, real: Incumbent, problem: Problem, most: float, clock: Clock) -> None:
        self.clock, self._too_high = clock.part(1.0), _TOO_LOW * most
        super().__init__(real, problem)

    @property
    def may_close(self) -> bool:
        """Whether its best plan may pay a cost that was lowered."""
        return self.total > self._too_high

    def offer_bound(self, bound: float) -> None:
        super().offer_bound(bound)
        if self.plan and bound > self._too_high:  # whether there is one is learnt sooner here
            self.clock.shorten(0.0)
