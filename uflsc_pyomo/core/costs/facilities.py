"""What depends on the *facility*, which is a site with the client's service."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask, all_whole, frozen
from uflsc_pyomo.core.costs.base import UnitCosts
from uflsc_pyomo.core.costs.points import PointCosts


class FacilityCosts(UnitCosts):
    """The `costs`, with more that is `unavailable` or `added`. Both go by site and service.

    Searches go service by service, so that coordinates and sparse costs keep their quick ones.
    """

    def __init__(
        self,
        costs: UnitCosts,
        wanted: Indices,
        *,
        unavailable: Mask | bool = False,
        added: Floats | float = 0.0,
    ) -> None:
        self.shape, self._travel, self._wanted = costs.shape, costs.travel, wanted
        barred, extra = np.broadcast_arrays(costs.unavailable | unavailable, costs.added + added)
        self._unavailable, self._added = frozen(barred.copy()), frozen(extra.copy())
        self._beyond_travel = np.where(barred, np.inf, extra)

    @property
    def travel(self) -> UnitCosts:
        return self._travel

    @property
    def points(self) -> PointCosts | None:
        return self.travel.points

    @property
    def unavailable(self) -> Mask:
        return self._unavailable

    @property
    def added(self) -> Floats:
        return self._added

    @property
    def are_free(self) -> bool:
        return self.travel.are_free and not self._finite_added.any()

    @property
    def are_whole(self) -> bool:
        return (self.travel.are_free or self.travel.are_whole) and all_whole(self._finite_added)

    @property
    def _finite_added(self) -> Floats:
        return self._beyond_travel[self._beyond_travel < np.inf]

    def pairs(self, sites: Indices, clients: Indices) -> Floats:
        return self.travel.pairs(sites, clients) + self._beyond_travel[sites, self._wanted[clients]]

    def block(self, sites: Indices | None = None, clients: Indices | None = None) -> Floats:
        rows = self._beyond_travel if sites is None else self._beyond_travel[sites]
        wanted = self._wanted if clients is None else self._wanted[clients]
        return self.travel.block(sites, clients) + rows.take(wanted, axis=1)

    def nearest(
        self, sites: Indices, clients: Indices, added: Floats | None = None
    ) -> tuple[Indices, Floats]:
        best, cost = np.full(len(clients), -1), np.full(len(clients), np.inf)
        for own, offering, least, rest in self._by_service(sites, clients, added):
            best[own], travel = self.travel.nearest(offering, clients[own], rest)
            cost[own] = travel + least
        return best, cost

    def ranked(
        self,
        sites: Indices,
        clients: Indices,
        rank: int,
        threads: int = 1,
        added: Floats | None = None,
    ) -> Floats:
        cost = np.full(len(clients), np.inf)
        for own, offering, least, rest in self._by_service(sites, clients, added):
            if rank < len(offering):
                cost[own] = self.travel.ranked(offering, clients[own], rank, threads, rest) + least
        return cost

    def _by_service(
        self, sites: Indices, clients: Indices, added: Floats | None = None
    ) -> Iterator[tuple[Indices, Indices, float, Floats | None]]:
        """Positions in `clients`, and those of `sites` that may serve them.

        Then what is added, either as one amount for all those sites or else by site.
        """
        wanted = self._first_alike[self._wanted[clients]]
        for service in np.flatnonzero(np.bincount(wanted)):
            extra = self._beyond_travel[:, service] + (0.0 if added is None else added)
            own, offering = np.flatnonzero(wanted == service), sites[extra[sites] < np.inf]
            if len(offering) and np.ptp(extra[offering]):
                yield own, offering, 0.0, extra
            elif len(offering):
                yield own, offering, extra[offering[0]], None

    @cached_property
    def _first_alike(self) -> Indices:
        """By service, the first that is the same at every site. One search does for those."""
        first: dict[bytes, int] = {}
        columns = enumerate(self._beyond_travel.T)
        return np.array([first.setdefault(each.tobytes(), service) for service, each in columns])

    def allowed_pairs(self) -> Iterator[tuple[Indices, Indices, Floats]]:
        for site, client, cost in self.travel.allowed_pairs():
            extra = self._beyond_travel[site, self._wanted[client]]
            kept = extra < np.inf
            yield site[kept], client[kept], (cost + extra)[kept]

    def free(self) -> UnitCosts:
        travel, barring = self.travel.free(), np.where(self.added < np.inf, 0.0, np.inf)
        if self._beyond_travel.max() < np.inf:
            return travel
        return FacilityCosts(travel, self._wanted, unavailable=self.unavailable, added=barring)

    def part(self, sites: Indices, clients: Indices) -> UnitCosts:
        travel, wanted = self.travel.part(sites, clients), self._wanted[clients]
        return FacilityCosts(
            travel, wanted, unavailable=self.unavailable[sites], added=self.added[sites]
        )

    def client_positions(self, sites: Indices) -> Floats:
        return self.travel.client_positions(sites)

    def allowed_groups(self, sites: Indices, groups: Indices) -> Indices | None:
        return self.travel.allowed_groups(sites, groups)

    @cached_property
    def forbidden_count(self) -> int:
        barred = self._beyond_travel == np.inf
        if not barred.any():
            return self.travel.forbidden_count
        count = int(barred.sum(axis=0)[self._wanted].sum())
        if self.travel.forbidden_count:
            everything = np.arange(self.shape[0]), np.arange(self.shape[1])
            for clients, sites, _, _ in self._by_service(*everything):
                count += self.travel.part(sites, clients).forbidden_count
        return count


def with_travel(costs: UnitCosts, travel: UnitCosts, wanted: Indices) -> UnitCosts:
    """Other costs of travel, with all that `costs` have by facility."""
    if costs.travel is costs:
        return travel
    return FacilityCosts(travel, wanted, unavailable=costs.unavailable, added=costs.added)
