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
    def decide(self, radius: float, clock: Clock) -> bool:
        """Lower `upper` to the radius or raise `lower` beyond it, unless the clock expires.

        True if it has come only part of the way, and is to be asked again.
        """

    def narrow(self, clock: Clock, gap: float, first: float = math.inf) -> None:
        """Steps down from `upper`, since a plan is cheaper than a proof, and one proof may do.

        For as much time as that loses on radii that stay in doubt, it steps up from `lower`. The
        `first` radius may be given.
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
            turn, first = _brief(clock, seconds), math.inf
            while goes_on := self.decide(radius, brief := _brief(clock, seconds)):
                if turn.expired:
                    break
            if not (is_open := self.lower <= radius < self.upper):
                factor = _AS_EXPECTED if downwards == (self.upper <= radius) else _TOO_FAR
            elif goes_on:
                factor = 1.0
            elif seconds < clock.remaining or brief.expired:
                seconds, factor = _GROWTH * seconds, _IN_DOUBT
            else:  # it gave up with time to spare
                return
            steps[downwards] = min(factor * steps[downwards], _LONGEST_STEP)
            owed += turn.seconds["total"] * (is_open if downwards else -1)


def _brief(clock: Clock, seconds: float) -> Clock:
    (brief := clock.part(1.0)).shorten(seconds)
    brief.explains = False
    return brief
