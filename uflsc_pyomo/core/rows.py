"""A named linear constraint on a plan's variables: y by site, z by facility, and x by pair."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask
from uflsc_pyomo.core.capacity import ROUNDING
from uflsc_pyomo.core.shares import Shares

ByPair = Callable[[Indices, Indices], Floats]  # given the site and the client of each pair
_FRACTIONS = 1e-7  # of their size: terms that are not whole come from a solver, with its noise


@dataclass(frozen=True, eq=False)
class Row:
    """low ≤ y·(open) + z·(installed) + x·(share) ≤ high. A part that is None has no terms."""

    name: str
    y: Floats | None  # by site
    z: Floats | None  # by site and service
    x: Floats | ByPair | None  # by site and client
    low: float
    high: float

    @property
    def counts_sites(self) -> bool:
        """Whether it just bounds the number of open sites, which the search treats itself."""
        return self.z is None and self.x is None and self.y is not None and (self.y == 1).all()

    def on_pairs(self, sites: Indices, clients: Indices) -> Floats:
        """The coefficients of x for these pairs."""
        if self.x is None:
            return np.zeros(len(sites))
        return self.x(sites, clients) if callable(self.x) else self.x[sites, clients]

    def value(self, y: Floats | Mask, z: Floats | Mask, shares: Shares) -> tuple[float, float]:
        """Its left side at this plan or point, and by how much that may be off."""
        parts: list[tuple[Floats, Floats | Mask]] = [
            (self.on_pairs(shares.site, shares.client), shares.share)
        ]
        parts += [(own, at) for own, at in ((self.y, y), (self.z, z)) if own is not None]
        terms = np.concatenate([own[at != 0] * at[at != 0] for own, at in parts])
        is_whole = np.concatenate([at[at != 0] == 1 for _, at in parts])
        return math.fsum(terms), float(np.abs(terms) @ np.where(is_whole, ROUNDING, _FRACTIONS))

    def breach(self, y: Floats | Mask, z: Floats | Mask, shares: Shares) -> str | None:
        """How this plan or point breaks it, if it does."""
        value, error = self.value(y, z, shares)
        if self.low - error <= value <= self.high + error:
            return None
        bound = f"most {self.high:,.15g}" if value > self.high else f"least {self.low:,.15g}"
        return f"the rule {self.name!r}: it comes to {value:,.15g}, and must be at {bound}"
