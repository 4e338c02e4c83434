"""Where the cost per unit of demand comes from. A forbidden pair costs infinity."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, chunks, frozen


class UnitCosts(ABC):
    """The costs c by site and client. Ask for the part you need: the whole may not fit."""

    shape: tuple[int, int]
    known_metric = False

    @abstractmethod
    def pairs(self, sites: Indices, clients: Indices) -> Floats:
        """The cost of each pair; the two index arrays broadcast as in NumPy."""

    @property
    @abstractmethod
    def forbidden_count(self) -> int: ...

    def _count_forbidden(self) -> int:
        """By looking at every pair."""
        parts = chunks(self.shape[1], self.shape[0])
        blocks = (self.block(None, np.arange(part.start, part.stop)) for part in parts)
        return sum(int(np.count_nonzero(block == np.inf)) for block in blocks)

    def block(self, sites: Indices | None = None, clients: Indices | None = None) -> Floats:
        """A matrix with a row for each site and a column for each client; all by default."""
        rows = np.arange(self.shape[0]) if sites is None else np.asarray(sites)
        columns = np.arange(self.shape[1]) if clients is None else np.asarray(clients)
        return self.pairs(rows[:, None], columns[None, :])

    def nearest(self, sites: Indices, clients: Indices) -> tuple[Indices, Floats]:
        """For each client the first of the cheapest among `sites`, and its cost.

        A client that may use none of them gets the site -1 and an infinite cost.
        """
        best, cost = np.full(len(clients), -1), np.full(len(clients), np.inf)
        if len(sites):
            for part in chunks(len(clients), len(sites)):
                block = self.block(sites, clients[part])
                best[part], cost[part] = sites[block.argmin(axis=0)], block.min(axis=0)
        best[np.isinf(cost)] = -1
        return best, cost

    def ranked(self, sites: Indices, clients: Indices, rank: int) -> Floats:
        """For each client the cost that `rank` of the costs from `sites` come before."""
        cost = np.empty(len(clients))
        for part in chunks(len(clients), len(sites)):
            rows = self.pairs(sites[None, :], clients[part, None])
            cost[part] = np.partition(rows, rank, axis=1)[:, rank]
        return cost

    def allowed_pairs(self) -> Iterator[tuple[Indices, Indices, Floats]]:
        """Sites, clients and costs of the pairs that are not forbidden: by client, in pieces."""
        for part in chunks(self.shape[1], self.shape[0]):
            block = self.block(None, np.arange(part.start, part.stop)).T
            client, site = np.nonzero(block < np.inf)
            yield site, client + part.start, block[client, site]


class MatrixCosts(UnitCosts):
    def __init__(self, matrix: Floats) -> None:
        self.matrix = frozen(matrix)
        self.shape = (matrix.shape[0], matrix.shape[1])

    def pairs(self, sites: Indices, clients: Indices) -> Floats:
        return self.matrix[sites, clients]

    @cached_property
    def forbidden_count(self) -> int:
        return int(np.count_nonzero(self.matrix == np.inf))


def weighted(unit_costs: Floats, demand: Floats) -> Floats:
    """Cost times demand, where a forbidden pair stays forbidden even at no demand."""
    out = np.full(np.broadcast_shapes(unit_costs.shape, demand.shape), np.inf)
    return np.multiply(unit_costs, demand, out=out, where=unit_costs < np.inf)
