"""Closes in on the least longest trip from both sides, by asking about one *radius* at a time."""

import math
import sys
from abc import ABC, abstractmethod

from uflsc_pyomo.core import relative_gap
from uflsc_pyomo.runtime import Clock

_FIRST_SECONDS, _GROWTH = 1.0, 1.6  # for one radius; and the factor after each that stays in doubt
_LONGEST_STEP = 0.5  # of the way from one end to the other
_AS_EXPECTED, _TOO_FAR, _IN_DOUBT = 1.5, 0.5, 0.25  # what each outcome makes of the next step


class Bracket(ABC):
    """No plan has a longest trip below `lower`, and one has `upper`. Both are real distances."""

    lower: float
    upper: float

    @abstractmethod
    def decide(self, radius: float, clock: Clock) -> None:
        """Lower `upper` to the radius or raise `lower` beyond it, unless the clock expires."""

    def narrow(self, clock: Clock, gap: float, first: float = math.inf) -> None:
        """Steps down from `upper`, since a plan is cheaper than a proof, and one proof may do.

        For as much time as that loses on radii that stay in doubt, it steps up from `lower`.
        """
        seconds, owed, steps = _FIRST_SECONDS, 0.0, {True: _LONGEST_STEP, False: _LONGEST_STEP}
        while True:
            clock.progress.objective = self.upper, self.lower
            top, downwards = min(self.upper, sys.float_info.max), owed <= 0
            if clock.expired or relative_gap(top, self.lower) <= gap:
                return
            step = steps[downwards] * (top - self.lower)
            radius = top - step if downwards else self.lower + step
            radius = first if first < self.upper else min(radius, math.nextafter(self.upper, 0))
            (brief := clock.part(1.0)).shorten(seconds)
            first, brief.explains = math.inf, False
            self.decide(radius, brief)
            if self.lower <= radius < self.upper:
                if not brief.expired:  # more time would not help
                    return
                owed += seconds * downwards
                seconds, factor = _GROWTH * seconds, _IN_DOUBT
            else:
                factor = _AS_EXPECTED if downwards == (self.upper <= radius) else _TOO_FAR
            steps[downwards] = min(factor * steps[downwards], _LONGEST_STEP)
            owed -= 0 if downwards else brief.seconds["total"]
