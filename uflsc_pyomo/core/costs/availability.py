"""Services that cannot be installed at some sites."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask, frozen
from uflsc_pyomo.core.costs.base import UnitCosts
from uflsc_pyomo.core.costs.points import PointCosts


class AvailableCosts(UnitCosts):
    """Forbids a site to the clients whose service it cannot have, which every solver honours."""

    def __init__(self, travel: UnitCosts, unavailable: Mask, wanted: Indices) -> None:
        self._travel, self._unavailable, self._wanted = travel, frozen(unavailable), wanted
        self.shape = travel.shape

    @property
    def travel(self) -> UnitCosts:
        return self._travel

    @property
    def points(self) -> PointCosts | None:
        return self.travel.points

    @property
    def are_free(self) -> bool:
        return self.travel.are_free

    @property
    def unavailable(self) -> Mask:
        return self._unavailable

    def pairs(self, sites: Indices, clients: Indices) -> Floats:
        barred = self.unavailable[sites, self._wanted[clients]]
        return np.where(barred, np.inf, self.travel.pairs(sites, clients))

    def nearest(self, sites: Indices, clients: Indices) -> tuple[Indices, Floats]:
        """Service by service, so that coordinates and sparse costs keep their quick search."""
        best, cost = np.full(len(clients), -1), np.full(len(clients), np.inf)
        wanted = self._wanted[clients]
        for service in np.unique(wanted):
            own, offering = wanted == service, sites[~self.unavailable[sites, service]]
            best[own], cost[own] = self.travel.nearest(offering, clients[own])
        return best, cost

    def allowed_pairs(self) -> Iterator[tuple[Indices, Indices, Floats]]:
        for site, client, cost in self.travel.allowed_pairs():
            kept = ~self.unavailable[site, self._wanted[client]]
            yield site[kept], client[kept], cost[kept]

    def free(self) -> UnitCosts:
        return AvailableCosts(self.travel.free(), self.unavailable, self._wanted)

    def part(self, sites: Indices, clients: Indices) -> UnitCosts:
        travel = self.travel.part(sites, clients)
        return AvailableCosts(travel, self.unavailable[sites], self._wanted[clients])

    def client_positions(self, sites: Indices) -> Floats:
        return self.travel.client_positions(sites)

    def allowed_groups(self, sites: Indices, groups: Indices) -> Indices | None:
        return self.travel.allowed_groups(sites, groups)

    @cached_property
    def forbidden_count(self) -> int:
        if not self.travel.forbidden_count:
            clients = np.bincount(self._wanted, minlength=self.unavailable.shape[1])
            return int(self.unavailable.sum(axis=0) @ clients)
        return super().forbidden_count
