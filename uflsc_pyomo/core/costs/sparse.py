"""Costs given for few of the pairs, such as road distances to each client's nearest sites."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, frozen, joined
from uflsc_pyomo.core.costs.base import ByClient, MatrixCosts, UnitCosts, of_clients, within_limit
from uflsc_pyomo.runtime import require_memory

_ALWAYS_DENSE = 4_000_000  # pairs; a matrix this small takes 32 MB, and is quicker to look up
_SPARSE_BELOW = 1 / 8  # of all pairs; a listed pair takes about five times a matrix cell's memory


def costs_of_pairs(
    shape: tuple[int, int], sites: Indices, clients: Indices, costs: Floats
) -> UnitCosts:
    """From distinct pairs with checked costs. Any other pair is forbidden."""
    cells = shape[0] * shape[1]
    if cells > _ALWAYS_DENSE and len(costs) < _SPARSE_BELOW * cells:
        return SparseCosts(shape, sites, clients, costs)
    require_memory(8 * cells, "The cost matrix", "Give fewer pairs, or coordinates instead.")
    matrix = np.full(shape, np.inf)
    matrix[sites, clients] = costs
    return MatrixCosts(matrix)


class SparseCosts(UnitCosts):
    """The allowed pairs, ordered by client and then by site."""

    def __init__(
        self, shape: tuple[int, int], sites: Indices, clients: Indices, costs: Floats
    ) -> None:
        keys = clients * shape[0] + sites
        order = np.flatnonzero(costs < np.inf)
        order = order[np.argsort(keys[order], kind="stable")]
        self.shape = shape
        self.site, self.client = frozen(sites[order]), frozen(clients[order])
        self.cost = frozen(costs[order])
        # One more entry, beyond every pair, answers for the forbidden ones.
        self._keys = np.append(keys[order], shape[0] * shape[1])
        self._costs = np.append(self.cost, np.inf)

    def pairs(self, sites: Indices, clients: Indices) -> Floats:
        keys = np.asarray(clients) * self.shape[0] + sites
        found = self._keys.searchsorted(keys)
        return np.where(self._keys[found] == keys, self._costs[found], np.inf)

    @cached_property
    def forbidden_count(self) -> int:
        return self.shape[0] * self.shape[1] - len(self.cost)

    @property
    def are_free(self) -> bool:
        return not self.cost.any()

    def block(self, sites: Indices | None = None, clients: Indices | None = None) -> Floats:
        rows = np.arange(self.shape[0]) if sites is None else np.asarray(sites)
        columns = np.arange(self.shape[1]) if clients is None else np.asarray(clients)
        distinct, row = np.unique(rows, return_inverse=True)
        column, pair = self._among(distinct, columns)
        block = np.full((len(distinct), len(columns)), np.inf)
        block[distinct.searchsorted(self.site[pair]), column] = self.cost[pair]
        return block[row]

    def nearest(
        self, sites: Indices, clients: Indices, added: Floats | None = None
    ) -> tuple[Indices, Floats]:
        return self._at_rank(sites, clients, 0, added)

    def ranked(
        self,
        sites: Indices,
        clients: Indices,
        rank: int,
        threads: int = 1,
        added: Floats | None = None,
    ) -> Floats:
        return self._at_rank(sites, clients, rank, added)[1]

    def allowed_pairs(self) -> Iterator[tuple[Indices, Indices, Floats]]:
        yield self.site, self.client, self.cost

    def priced(self, rate: ByClient, limit: ByClient, distances: UnitCosts) -> UnitCosts:
        apart = self.cost if distances is self else distances.pairs(self.site, self.client)
        allowed = apart <= of_clients(limit, self.client)
        costs = within_limit(self.cost, of_clients(rate, self.client), allowed)
        return SparseCosts(self.shape, self.site, self.client, costs)

    def part(self, sites: Indices, clients: Indices) -> UnitCosts:
        column, pair = self._among(sites, clients)
        row = sites.searchsorted(self.site[pair])
        return costs_of_pairs((len(sites), len(clients)), row, column, self.cost[pair])

    def allowed_groups(self, sites: Indices, groups: Indices) -> Indices:
        group, position = np.zeros(self.shape[1], np.intp), np.full(self.shape[0], -1)
        group[groups], position[sites] = np.arange(len(groups))[:, None], np.arange(len(sites))
        kept = position[self.site] >= 0
        return np.unique(position[self.site[kept]] * len(groups) + group[self.client[kept]])

    def _among(self, sites: Indices, clients: Indices) -> tuple[Indices, Indices]:
        """Each position in `clients` with each of that client's pairs at one of `sites`."""
        wanted = np.zeros(self.shape[0], bool)
        wanted[sites] = True
        column, pair = joined(self.client, clients)
        kept = wanted[self.site[pair]]
        return column[kept], pair[kept]

    def _at_rank(
        self, sites: Indices, clients: Indices, rank: int, added: Floats | None
    ) -> tuple[Indices, Floats]:
        """For each client the site and the cost of that rank by cost, or -1 and infinity."""
        column, pair = self._among(sites, clients)
        site = self.site[pair]
        cost = self.cost[pair] if added is None else self.cost[pair] + added[site]
        order = np.append(np.lexsort((cost, column)), -1)
        at = column.searchsorted(np.arange(len(clients))) + rank
        at = order[np.where(at < column.searchsorted(np.arange(len(clients)), "right"), at, -1)]
        return np.append(site, -1)[at], np.append(cost, np.inf)[at]
