"""Costs of travel, and what a unit costs besides at its site."""

from uflsc_pyomo.core.arrays import Floats, Indices, Mask
from uflsc_pyomo.core.costs.base import UnitCosts


class HandledCosts(UnitCosts):
    """`added` goes by site and service."""

    def __init__(self, plain: UnitCosts, added: Floats, wanted: Indices) -> None:
        self.plain, self.added, self._wanted, self.shape = plain, added, wanted, plain.shape

    def pairs(self, sites: Indices, clients: Indices) -> Floats:
        return self.plain.pairs(sites, clients) + self.added[sites, self._wanted[clients]]

    @property
    def unavailable(self) -> Mask:
        return self.plain.unavailable
