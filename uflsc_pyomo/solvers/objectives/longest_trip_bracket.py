"""Closes in on the least longest trip from both sides, by asking about one *radius* at a time."""

import math
import sys
from abc import ABC, abstractmethod

from uflsc_pyomo.core import relative_gap
from uflsc_pyomo.runtime import Clock

_FIRST_SECONDS, _GROWTH = 1.0, 1.6  # for one radius; and the factor after each that stays in doubt
_RETREAT = 4  # from such a radius, the next one of its side is so many times nearer to the end


class Bracket(ABC):
    """No plan has a longest trip below `lower`, and one has `upper`. Both are real distances."""

    lower: float
    upper: float

    @abstractmethod
    def decide(self, radius: float, hopeful: bool, clock: Clock) -> None:
        """Lower `upper` to the radius or raise `lower` beyond it, unless the clock expires.

        If `hopeful`, a plan is more likely than a proof that there is none.
        """

    def narrow(self, clock: Clock, gap: float, first: float = math.inf) -> None:
        """Bisection, until a radius stays in doubt. Then the two ends take turns to advance."""
        seconds, hopeful, steps = _FIRST_SECONDS, True, {True: 0.5, False: 0.5}
        while relative_gap(top := min(self.upper, sys.float_info.max), self.lower) > gap:
            if clock.expired:
                break
            step = steps[hopeful] * (top - self.lower)
            radius = min(top - step if hopeful else self.lower + step, below(self.upper))
            radius, first = first if first < self.upper else radius, math.inf
            clock.progress.objective = self.upper, self.lower
            (brief := clock.part(1.0)).shorten(seconds)
            brief.explains = False
            self.decide(radius, hopeful, brief)
            if self.lower <= radius < self.upper:
                seconds, steps[hopeful] = _GROWTH * seconds, steps[hopeful] / _RETREAT
                hopeful = not hopeful
            else:
                steps[hopeful] = min(1.5 * steps[hopeful], 0.5)
        clock.progress.objective = self.upper, self.lower


def below(distance: float) -> float:
    return math.nextafter(distance, -math.inf)
