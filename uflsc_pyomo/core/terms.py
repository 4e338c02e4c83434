"""The left sides of some rows. Those on x may be a formula, so that no pair need be stored."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, chunks, joined

ByPair = Callable[[Indices, Indices], Floats]  # given sites and clients, which broadcast
NO_ROW = -(2**31)  # for a site or a client that is not counted; it stays negative in a sum


class Terms(NamedTuple):
    """Nonzero coefficients. `at` is the position of a site, of a facility, or among some pairs."""

    row: Indices
    at: Indices
    factor: Floats

    @classmethod
    def of(cls, factors: Floats, row: Indices | int = 0) -> Self:
        """From an array by position, each of which is in this `row`, or in NO_ROW."""
        rows = np.broadcast_to(row, factors.shape)
        at = np.flatnonzero((factors != 0) & (rows >= 0))
        return cls(rows.ravel()[at], at, factors.ravel()[at])

    def where(self, kept: np.ndarray) -> "Terms":
        return Terms(self.row[kept], self.at[kept], self.factor[kept])

    def joined(self, *others: "Terms") -> "Terms":
        return Terms._make(map(np.concatenate, zip(self, *others, strict=True)))

    def by_row(self, values: np.ndarray, rows: int) -> Floats:
        """Each row's sum, where the variables have these values."""
        return np.bincount(self.row, self.factor * values.ravel()[self.at], rows).astype(float)

    def by_position(self, multipliers: Floats, positions: int) -> Floats:
        """Each variable's sum, where the rows are multiplied by these."""
        return np.bincount(self.at, self.factor * multipliers[self.row], positions).astype(float)


NO_TERMS = Terms.of(np.empty(0))


class PairTerms(ABC):
    """The coefficients of x in some rows. A forbidden pair's may be anything."""

    @abstractmethod
    def on_pairs(self, sites: Indices, clients: Indices) -> Terms:
        """Those of a list of pairs, in its order."""

    @abstractmethod
    def extent(self, shape: tuple[int, int]) -> tuple[Floats, Floats]:
        """By client: bounds on the sum of a pair's negative coefficients, and of its positive."""

    @abstractmethod
    def only_site(self, rows: int) -> Indices:
        """By row: the one site that its terms can have, or NO_ROW if there are more."""

    def charges(self, multipliers: Floats, sites: Indices, clients: Indices) -> Floats:
        """What these multipliers add to the costs of the pairs, which broadcast."""
        sites, clients = np.broadcast_arrays(sites, clients)
        terms = self.on_pairs(sites.ravel(), clients.ravel())
        return terms.by_position(multipliers, sites.size).reshape(sites.shape)


@dataclass(frozen=True, eq=False)
class Formula(PairTerms):
    """Each pair is in one row at most: the sum of its site's number and its client's."""

    factor: ByPair
    site_row: Indices | None = None  # by site, or NO_ROW; None is 0 for all
    client_row: Indices | None = None
    limits: tuple[Floats, Floats] | None = None  # the `extent`, which saves a look at every pair
    # Where costs come from coordinates: beyond these distances, no factor is below 0, or above.
    reach: tuple[float, float] = (math.inf, math.inf)

    def on_pairs(self, sites: Indices, clients: Indices) -> Terms:
        factors = np.broadcast_to(self.factor(sites, clients), sites.shape)
        return Terms.of(factors, self._row(sites, clients))

    def extent(self, shape: tuple[int, int]) -> tuple[Floats, Floats]:
        if self.limits:
            return self.limits
        sites, (least, most) = np.arange(shape[0])[:, None], np.zeros((2, shape[1]))
        for part in chunks(shape[1], shape[0]):
            clients = np.arange(part.start, part.stop)
            block = np.broadcast_to(self.factor(sites, clients), (shape[0], len(clients)))
            least[part] = block.min(axis=0, initial=0, where=np.isfinite(block))
            most[part] = block.max(axis=0, initial=0, where=np.isfinite(block))
        return least, most

    def only_site(self, rows: int) -> Indices:
        if self.site_row is None or (self.client_row is not None and self.client_row.max() > 0):
            return np.full(rows, NO_ROW)
        sites = np.flatnonzero(self.site_row >= 0)
        return _only(self.site_row[sites], sites, rows)

    def charges(self, multipliers: Floats, sites: Indices, clients: Indices) -> Floats:
        factors, row = self.factor(sites, clients), self._row(sites, clients)
        charged = np.append(multipliers, 0.0)[np.maximum(row, -1)]
        return np.where(np.isfinite(factors), factors, 0.0) * charged

    def _row(self, sites: Indices, clients: Indices) -> Indices | int:
        of_site = 0 if self.site_row is None else self.site_row[sites]
        return of_site if self.client_row is None else of_site + self.client_row[clients]


@dataclass(frozen=True, eq=False)
class Listed(PairTerms):
    """Any coefficients, one by one. A row has each pair only once."""

    row: Indices
    site: Indices
    client: Indices
    factor: Floats

    def on_pairs(self, sites: Indices, clients: Indices) -> Terms:
        keys, order = self._sorted
        at, place = joined(keys, _keys(sites, clients))
        return Terms(self.row[order[place]], at, self.factor[order[place]])

    def extent(self, shape: tuple[int, int]) -> tuple[Floats, Floats]:
        _, first, pair = np.unique(
            _keys(self.site, self.client), return_index=True, return_inverse=True
        )
        least, most = np.zeros((2, shape[1]))
        np.minimum.at(least, self.client[first], np.bincount(pair, np.minimum(self.factor, 0)))
        np.maximum.at(most, self.client[first], np.bincount(pair, np.maximum(self.factor, 0)))
        return least, most

    def only_site(self, rows: int) -> Indices:
        return _only(self.row, self.site, rows)

    @cached_property
    def _sorted(self) -> tuple[Indices, Indices]:
        keys = _keys(self.site, self.client)
        order = keys.argsort(kind="stable")
        return keys[order], order


def _only(row: Indices, site: Indices, rows: int) -> Indices:
    only = np.full(rows, NO_ROW)
    only[row] = site
    only[row[only[row] != site]] = NO_ROW
    return only


def _keys(sites: Indices, clients: Indices) -> Indices:
    return (sites.astype(np.int64) << 32) + clients
