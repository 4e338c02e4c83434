"""Named linear constraints on a plan's variables: y by site, z by facility, and x by pair."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask
from uflsc_pyomo.core.capacity import ROUNDING
from uflsc_pyomo.core.shares import Shares
from uflsc_pyomo.core.supply import Supply
from uflsc_pyomo.core.terms import NO_TERMS, PairTerms, Terms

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
class Rows:
    """One row, or several of a kind: low ≤ y·(open) + z·(installed) + x·(share) ≤ high.

    A row's *multiplier* is what a bound charges for a unit of its left side. It is above 0 where
    `high` binds, and below 0 where `low` does.
    """

    name: str
    shape: tuple[int, int]  # the numbers of sites and of services
    low: Floats  # by row
    high: Floats
    y: Terms = NO_TERMS
    z: Terms = NO_TERMS  # at `site * services + service`
    x: PairTerms | None = None
    labels: Sequence[str] | None = None  # by row, such as the region that it is for
    # The rows are then its outlets. What is sent to one is taken off that row's left side.
    supply: Supply | None = None

    def __len__(self) -> int:
        return len(self.low)

    @cached_property
    def counts_sites(self) -> bool:
        """Whether it just bounds the number of open sites, which the search treats itself."""
        only_y = len(self) == 1 and self.x is None and not len(self.z.at)
        return only_y and len(self.y.at) == self.shape[0] and bool((self.y.factor == 1).all())

    def on_pairs(self, sites: Indices, clients: Indices) -> Terms:
        """The coefficients of x for these pairs."""
        return NO_TERMS if self.x is None else self.x.on_pairs(sites, clients)

    def terms(self, sites: Indices, clients: Indices) -> list[list[Term]]:
        """By row, in a model that has x for just these pairs."""
        found: list[list[Term]] = [[] for _ in range(len(self))]
        x = self.on_pairs(sites, clients)
        for name, own, positions in (
            ("x", x, (sites[x.at], clients[x.at])),
            ("y", self.y, (self.y.at,)),
            ("z", self.z, np.divmod(self.z.at, self.shape[1])),
        ):
            places = zip(*(axis.tolist() for axis in positions), strict=True)
            for row, at, factor in zip(own.row.tolist(), places, own.factor.tolist(), strict=True):
                found[row].append((name, at, factor))
        return found

    def values(self, y: Floats | Mask, z: Floats | Mask, shares: Shares) -> tuple[Floats, Floats]:
        """By row: its left side at this plan or point, and by how much that may be off."""
        x = self.on_pairs(shares.site, shares.client)
        values, sizes = np.zeros((2, len(self)), np.longdouble)
        for terms, at in ((x, shares.share), (self.y, y), (self.z, z)):
            terms = terms.where(at.ravel()[terms.at] != 0)
            products = terms.factor * at.ravel()[terms.at]
            np.add.at(values, terms.row, products.astype(np.longdouble))
            sizes += np.bincount(terms.row, np.abs(products), len(self))
        is_plan = y.dtype == bool and (self.x is None or (shares.share == 1).all())
        return values.astype(float), sizes.astype(float) * (ROUNDING if is_plan else _FRACTIONS)

    def credit(self, multipliers: Floats) -> Floats:
        """What a bound gives back at these multipliers, in parts. They must have sound signs."""
        bounds = np.select([multipliers > 0, multipliers < 0], [self.high, self.low])
        earned = np.maximum(self.supply.profits(multipliers), 0) if self.supply else np.empty(0)
        return np.append(multipliers * bounds, earned)

    def needs(self, shares: Shares) -> Floats:
        """By outlet of the `supply`, what it must be sent."""
        loads = self.on_pairs(shares.site, shares.client).by_row(shares.share, len(self))
        return loads - self.high

    def broken(self, y: Floats | Mask, z: Floats | Mask, shares: Shares) -> Indices:
        """The rows that this plan or point breaks. Those of a `supply` are verified with it."""
        if self.supply:
            return np.empty(0, np.intp)
        values, error = self.values(y, z, shares)
        return np.flatnonzero(~((self.low - error <= values) & (values <= self.high + error)))

    def breach(self, y: Floats | Mask, z: Floats | Mask, shares: Shares) -> str | None:
        """How this plan or point breaks the first of them, if it does."""
        if not len(broken := self.broken(y, z, shares)):
            return None
        value, low, high = (
            at[broken[0]] for at in (self.values(y, z, shares)[0], self.low, self.high)
        )
        bound = f"most {high:,.15g}" if value > high else f"least {low:,.15g}"
        which = f" for {self.labels[broken[0]]!r}" if self.labels else ""
        return f"the rule {self.name!r}{which}: it comes to {value:,.15g}, and must be at {bound}"
