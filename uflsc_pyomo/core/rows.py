"""A named linear constraint on a plan's variables: y by site, z by facility, and x by pair."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask
from uflsc_pyomo.core.capacity import ROUNDING
from uflsc_pyomo.core.shares import Shares

ByPair = Callable[[Indices, Indices], Floats]  # given the site and the client of each pair
_FRACTIONS = 1e-7  # of the terms' size: fractions come from a solver, with its noise
ROW_BITS = 10  # a row is scaled to about 2**10, since solvers' tolerances are absolute

Term = tuple[str, tuple[int, ...], float]  # the name of a variable, its positions, and a factor


class Inequality(NamedTuple):
    """Sum of the terms <= `most`, written out for a model."""

    terms: list[Term]
    most: float


def row_scale(size: float) -> float:
    """A power of two, which changes no digit, for a row whose figures are of this size."""
    return math.ldexp(1, ROW_BITS - math.frexp(size)[1])


def terms_of(name: str, factors: np.ndarray) -> list[Term]:
    """Those of y or z, for an array by position."""
    return [(name, tuple(at), factors.item(*at)) for at in np.argwhere(factors).tolist()]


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

    def terms(self, sites: Indices, clients: Indices) -> list[Term]:
        """In a model that has x for just these pairs."""
        terms: list[Term] = []
        if self.x is not None:
            pairs = zip(sites.tolist(), clients.tolist(), strict=True)
            factors = self.on_pairs(sites, clients).tolist()
            terms += [("x", *term) for term in zip(pairs, factors, strict=True) if term[1]]
        for name, own in (("y", self.y), ("z", self.z)):
            terms += [] if own is None else terms_of(name, own)
        return terms

    def inequalities(self, sites: Indices, clients: Indices) -> list[Inequality]:
        """One for each of its bounds, at the scale that suits a solver."""
        terms = self.terms(sites, clients)
        largest = max((abs(factor) for _, _, factor in terms), default=1.0)
        scale = row_scale(largest)
        return [
            Inequality([(name, at, sign * factor) for name, at, factor in terms], sign * bound)
            for sign, bound in ((scale, self.high), (-scale, self.low))
            if sign * bound < math.inf
        ]

    def value(self, y: Floats | Mask, z: Floats | Mask, shares: Shares) -> tuple[float, float]:
        """Its left side at this plan or point, and by how much that may be off."""
        parts: list[tuple[Floats, Floats | Mask]] = [
            (self.on_pairs(shares.site, shares.client), shares.share)
        ]
        parts += [(own, at) for own, at in ((self.y, y), (self.z, z)) if own is not None]
        terms = np.concatenate([own[at != 0] * at[at != 0] for own, at in parts])
        is_plan = y.dtype == bool and (self.x is None or (shares.share == 1).all())
        return math.fsum(terms), np.abs(terms).sum() * (ROUNDING if is_plan else _FRACTIONS)

    def breach(self, y: Floats | Mask, z: Floats | Mask, shares: Shares) -> str | None:
        """How this plan or point breaks it, if it does."""
        value, error = self.value(y, z, shares)
        if self.low - error <= value <= self.high + error:
            return None
        bound = f"most {self.high:,.15g}" if value > self.high else f"least {self.low:,.15g}"
        return f"the rule {self.name!r}: it comes to {value:,.15g}, and must be at {bound}"
