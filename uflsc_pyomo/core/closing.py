"""Closing costs. A problem has them as a constant, and as opening costs that are lower by as much.

Those two cancel, which loses all other costs in rounding error if a closing cost is huge. So the
figures are also kept as they were given. Plans are priced from these, and a search or a proof works
with huge ones lowered. That is a relaxation, and changes no plan's cost that keeps those sites.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask

RANGE = 1e4  # a closing cost of so many times a plan's cost does no harm in double precision


@dataclass(frozen=True, eq=False)
class Closing:
    """A *place* is a site with all its sizes, each of which is a site of the problem."""

    opening: Floats  # by site: its own cost
    cost: Floats  # by place: paid if none of its sizes opens
    place: Indices  # by site

    @cached_property
    def net(self) -> Floats:
        """By site: how much more it costs open than closed."""
        return self.opening - self.cost[self.place]

    @property
    def total(self) -> float:
        return math.fsum(self.cost)

    @property
    def has_sizes(self) -> bool:
        return len(self.cost) < len(self.place)

    def paid(self, y: Floats | Mask) -> float:
        return float(self.cost @ (1 - np.bincount(self.place, y)).clip(0))

    def lowered(self, most: float, closed: Mask) -> "Closing":
        """Itself if none is higher. That of a place which must stay closed is paid anyway."""
        is_high = (self.cost > most) & (np.bincount(self.place, ~closed) > 0)
        return replace(self, cost=np.where(is_high, most, self.cost)) if is_high.any() else self

    def for_any_sizes(self) -> tuple[Floats, float]:
        """Opening costs and a constant for a relaxation, in which several sizes may open.

        Each must not save the closing cost anew. So a place pays in any case what it must at least.
        """
        is_sized, least = np.bincount(self.place) > 1, self.cost.copy()
        np.minimum.at(least, self.place, self.opening)
        opening = np.where(is_sized[self.place], self.net.clip(0), self.net)
        return opening, math.fsum(np.where(is_sized, least, self.cost))
