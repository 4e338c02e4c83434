"""Given costs with a rate and a maximum distance, which take no memory of their own."""

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices
from uflsc_pyomo.core.costs.base import ByClient, UnitCosts, of_clients, within_limit


class UnstoredCosts(UnitCosts):
    """Worked out when asked for, so that the runs of a sweep share one matrix."""

    def __init__(
        self, given: UnitCosts, distances: UnitCosts, rate: ByClient, limit: ByClient
    ) -> None:
        self.shape = given.shape
        self._given, self._apart, self._rate, self._limit = given, distances, rate, limit

    def pairs(self, sites: Indices, clients: Indices) -> Floats:
        allowed = self._apart.pairs(sites, clients) <= of_clients(self._limit, clients)
        given = np.asarray(self._given.pairs(sites, clients))
        return within_limit(given, of_clients(self._rate, clients), allowed)[()]
