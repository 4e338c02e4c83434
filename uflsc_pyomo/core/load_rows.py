"""Rows on *loads*: the demand that a site serves, in all or of one service."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask
from uflsc_pyomo.core.capacity import exceeds
from uflsc_pyomo.core.network import Network
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.shares import Shares
from uflsc_pyomo.core.supply import Supply
from uflsc_pyomo.core.terms import NO_ROW, PairTerms, Terms

SUPPLY = "supply"  # the name of its rows


@dataclass(frozen=True, eq=False)
class Loads(PairTerms):
    """A pair's coefficient is its client's demand, in the row of its site and service."""

    row: Indices  # by site and service, or NO_ROW
    demand: Floats
    wanted: Indices

    def on_pairs(self, sites: Indices, clients: Indices) -> Terms:
        return Terms.of(self.demand[clients], self.row[sites, self.wanted[clients]])

    def extent(self, shape: tuple[int, int]) -> tuple[Floats, Floats]:
        return 0 * self.demand, self.demand * (self.row.max(axis=0)[self.wanted] >= 0)

    def only_site(self, rows: int) -> Indices:
        only, (site, service) = np.full(rows, NO_ROW), np.nonzero(self.row >= 0)
        only[self.row[site, service]] = site
        return only

    def charges(self, multipliers: Floats, sites: Indices, clients: Indices) -> Floats:
        charged = np.append(multipliers, 0.0)[np.maximum(self.row, -1)]
        return charged[sites, self.wanted[clients]] * self.demand[clients]


class _LoadBounds(Rows):
    """A breach is told by the load and its bound, and not by their difference."""

    def breach(self, y: Floats | Mask, z: Floats | Mask, shares: Shares) -> str | None:
        if not len(broken := self.broken(y, z, shares)):
            return None
        assert self.labels is not None
        row, count = broken[0], len(self)
        load = self.on_pairs(shares.site, shares.client).by_row(shares.share, count)[row]
        bound = -(self.y.by_row(y, count) + self.z.by_row(z, count))[row]
        side = "most" if self.high[row] < np.inf else "least"
        more = f", and it fails for {len(broken) - 1:,} more" * (len(broken) > 1)
        return (
            f"the rule {self.name!r}: {self.labels[row]!r} has a load of {load:,.15g}, which must "
            f"be at {side} {bound:,.15g}{more}"
        )


def load_rows(network: Network, name: str, bound: Floats, side: str) -> Rows | None:
    """Load ≥ bound · y, or ≤ for the `side` "high". With a matrix it is z. None if none binds."""
    most = network.demand_by_service if bound.ndim > 1 else network.total_demand
    binds = exceeds(most, bound) if side == "high" else bound > 0
    if not (count := int(binds.sum())):
        return None
    row, shape = np.full(bound.shape, NO_ROW), network.installation.shape
    row[binds] = np.arange(count)
    loads = Loads(np.broadcast_to(row.reshape(shape[0], -1), shape), network.demand, network.wanted)
    sides = {"low": np.full(count, -np.inf), "high": np.full(count, np.inf), side: np.zeros(count)}
    switches: dict[str, Any] = {"z" if bound.ndim > 1 else "y": Terms.of(-bound, row)}
    labels = _labels(network, bound.ndim > 1, np.flatnonzero(binds))
    low, high = sides["low"], sides["high"]
    return _LoadBounds(name, shape, low, high, x=loads, labels=labels, **switches)


def supply_rows(network: Network, supply: Supply) -> Rows:
    """An outlet's load is at most what it is sent."""
    shape, outlets = network.installation.shape, np.arange(network.installation.size)
    loads = Loads(outlets.reshape(shape), network.demand, network.wanted)
    low, high = np.full(len(outlets), -np.inf), np.zeros(len(outlets))
    labels = _labels(network, True, outlets)
    return Rows(SUPPLY, shape, low, high, x=loads, labels=labels, supply=supply)


def _labels(network: Network, by_service: bool, at: Indices) -> Sequence[str]:
    sites, services = network.sites, network.services
    if not by_service or len(services) == 1:
        return [sites[site] for site in at.tolist()]
    places = (divmod(each, len(services)) for each in at.tolist())
    return [f"{services[service]} at {sites[site]}" for site, service in places]
