"""What every kind of cost can be asked, with the answers of one that is simply looked up."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask, all_whole, chunks, frozen

if TYPE_CHECKING:
    from uflsc_pyomo.core.costs.points import PointCosts
    from uflsc_pyomo.core.costs.roads import RoadMap

ByClient = float | Floats  # one figure for all clients, or one for each

_LANDMARKS = 6  # sites whose costs stand in for a client's place; more sort no better
_FAR = 1e100  # stands for a forbidden pair where costs are subtracted


class UnitCosts(ABC):
    """The costs c per unit of demand, by site and client. A forbidden pair costs infinity.

    Ask for the part that you need: the whole may not fit in memory. A new kind gives `pairs`, and
    overrides what it can answer faster or better. No other module asks which kind it holds.
    """

    shape: tuple[int, int]
    known_metric = False  # the triangle inequality holds, with no need to check it
    from_coordinates = False  # so that a file need not list the pairs
    by_road = False
    road_map: "RoadMap | None" = None  # the roads behind these figures, if they are known
    distance_unit = "cost per unit"  # or "km", "minutes", or "distance" on a plane

    @abstractmethod
    def pairs(self, sites: Indices, clients: Indices) -> Floats:
        """The cost of each pair; the two index arrays broadcast as in NumPy."""

    def distances(self, sites: Indices, clients: Indices) -> Floats:
        """What reports show and limits go by. Where only costs were given, it is those."""
        return self.pairs(sites, clients)

    def are_within(self, sites: Indices, clients: Indices, reach: float) -> Mask:
        """Whether their `distances` are at most so long."""
        return self.distances(sites, clients) <= reach

    def farthest(self) -> Floats:
        """By client, a distance that none of its allowed pairs exceeds."""
        most = np.zeros(self.shape[1])
        for site, client, _ in self.allowed_pairs():
            np.maximum.at(most, client, self.distances(site, client))
        return most

    @property
    def travel(self) -> "UnitCosts":
        """These costs with nothing `added`, whether or not a site can have the client's service."""
        return self

    @property
    def points(self) -> "PointCosts | None":
        """The costs of travel, if they follow from coordinates."""
        return None

    @property
    def unavailable(self) -> Mask:
        """By site and service, as NumPy broadcasts it: the service cannot be installed there."""
        return np.array(False)

    @property
    def added(self) -> Floats:
        """Likewise: what a unit costs there beyond its travel. With `inf` nobody can be served."""
        return np.array(0.0)

    @property
    def settings(self) -> dict[str, float]:
        """The input settings that it takes to make these costs again from the coordinates."""
        return {}

    @property
    def are_whole(self) -> bool:
        """Every cost is known to be a whole number, so that a bound may be rounded up."""
        return False

    @property
    def are_free(self) -> bool:
        """Every allowed pair is known to cost nothing, which makes the problem one of covering."""
        return False

    @cached_property
    def forbidden_count(self) -> int:
        """How many pairs are forbidden."""
        parts = chunks(self.shape[1], self.shape[0])
        blocks = (self.block(None, np.arange(part.start, part.stop)) for part in parts)
        return sum(int(np.count_nonzero(block == np.inf)) for block in blocks)

    def block(self, sites: Indices | None = None, clients: Indices | None = None) -> Floats:
        """A matrix with a row for each site and a column for each client; all by default."""
        rows = np.arange(self.shape[0]) if sites is None else np.asarray(sites)
        columns = np.arange(self.shape[1]) if clients is None else np.asarray(clients)
        return self.pairs(rows[:, None], columns[None, :])

    def nearest(
        self, sites: Indices, clients: Indices, added: Floats | None = None
    ) -> tuple[Indices, Floats]:
        """For each client the first of the cheapest among `sites`, and its cost.

        A client that may use none of them gets the site -1 and an infinite cost. `added` goes by
        site, and counts towards each of its costs.
        """
        best, cost = np.full(len(clients), -1), np.full(len(clients), np.inf)
        for part in chunks(len(clients) if len(sites) else 0, len(sites)):
            block = self.block(sites, clients[part])
            block = block if added is None else block + added[sites, None]
            best[part], cost[part] = sites[block.argmin(axis=0)], block.min(axis=0)
        best[np.isinf(cost)] = -1
        return best, cost

    def ranked(
        self,
        sites: Indices,
        clients: Indices,
        rank: int,
        threads: int = 1,
        added: Floats | None = None,
    ) -> Floats:
        """For each client the cost that `rank` of the costs from `sites` come before."""
        cost = np.empty(len(clients))
        for part in chunks(len(clients), len(sites)):
            rows = self.pairs(sites[None, :], clients[part, None])
            rows = rows if added is None else rows + added[sites]
            cost[part] = np.partition(rows, rank, axis=1)[:, rank]
        return cost

    def allowed_pairs(self) -> Iterator[tuple[Indices, Indices, Floats]]:
        """Sites, clients and costs of the pairs that are not forbidden: by client, in pieces."""
        for part in chunks(self.shape[1], self.shape[0]):
            block = self.block(None, np.arange(part.start, part.stop)).T
            client, site = np.nonzero(block < np.inf)
            yield site, client + part.start, block[client, site]

    def content(self) -> Iterator[np.ndarray]:
        """Arrays that determine the costs, for a fingerprint. Stored batches depend on them."""
        for piece in self.allowed_pairs():
            yield from piece

    def priced(self, rate: ByClient, limit: ByClient, distances: "UnitCosts") -> "UnitCosts":
        """These costs times `rate`, less the pairs whose `distances` are beyond `limit`."""
        matrix = self.block()
        apart = matrix if distances is self else distances.block()
        return MatrixCosts(within_limit(matrix, rate, apart <= limit))

    def free(self) -> "UnitCosts":
        """With the same pairs forbidden, and no cost for the others."""
        return self.priced(0.0, np.inf, self)

    def part(self, sites: Indices, clients: Indices) -> "UnitCosts":
        """The costs between just these sites and clients, which are given in rising order."""
        return MatrixCosts(self.block(sites, clients))

    def client_positions(self, sites: Indices) -> Floats:
        """A row for each client, such that clients with like rows have like costs from `sites`."""
        return np.minimum(self.block(sites[:: -(-len(sites) // _LANDMARKS)]).T, _FAR)

    def allowed_groups(self, sites: Indices, groups: Indices) -> Indices | None:
        """Which sites may serve some client of a group; None if that takes a look at every pair.

        `groups` has a row of clients for each group. Gives `position in sites * len(groups) +
        group`, in rising order.
        """
        return None


class MatrixCosts(UnitCosts):
    """A cost for every pair, held in one array."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix = frozen(matrix)
        self.shape = (matrix.shape[0], matrix.shape[1])

    def pairs(self, sites: Indices, clients: Indices) -> Floats:
        return self.matrix[sites, clients]

    @cached_property
    def forbidden_count(self) -> int:
        return int(np.count_nonzero(self.matrix == np.inf))

    @property
    def are_whole(self) -> bool:
        return all_whole(self.matrix)

    @cached_property
    def are_free(self) -> bool:
        return not any(row[row < np.inf].any() for row in self.matrix)


def unit_suffix(distance_unit: str) -> str:
    """What follows a figure in this unit, such as " km"."""
    return f" {distance_unit}" if distance_unit in ("km", "minutes") else ""


def of_clients(figure: ByClient, clients: Indices) -> ByClient:
    """Its values for these clients."""
    return figure[clients] if isinstance(figure, np.ndarray) else figure


def within_limit(costs: Floats, rate: ByClient, allowed: Mask) -> Floats:
    """Cost times rate, where a forbidden pair stays forbidden even at a rate of 0."""
    out = np.full(costs.shape, np.inf)
    return np.multiply(costs, rate, out=out, where=allowed & (costs < np.inf))


def weighted(unit_costs: Floats, demand: Floats) -> Floats:
    """Cost times demand, where a forbidden pair stays forbidden even at no demand."""
    if demand.all():
        return unit_costs * demand
    out = np.full(np.broadcast_shapes(unit_costs.shape, demand.shape), np.inf)
    return np.multiply(unit_costs, demand, out=out, where=unit_costs < np.inf)
