"""The root node on a working set, under capacities: a site outside it is priced with its toll."""

import numpy as np

from uflsc_pyomo.core import Floats, Incumbent, Mask
from uflsc_pyomo.core.infeasibility import with_enough_sites
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.root_node import CapacitatedRoot
from uflsc_pyomo.search.capacitated.subproblem import evaluate
from uflsc_pyomo.search.data.tiles import CLOSED, FREE
from uflsc_pyomo.search.scaling.working_set import SitePrices, WorkingSetRoot, site_prices

_PAIRS_AT_ONCE = 10_000_000  # the sites outside get tiles in turns, for just as long as it takes


class CapacitatedWorkingSet(CapacitatedRoot, WorkingSetRoot):
    def __init__(
        self, best: Incumbent, seed: int, threads: int, prices: Floats, sites: Mask, size: int
    ) -> None:
        self._counted = with_enough_sites(best.instance)
        super().__init__(best, True, seed, threads, prices, sites)
        self.size = size

    def prepare_tree(self) -> float:
        return np.inf if self.tiling.has_all_sites else super().prepare_tree()

    def _priced(self) -> SitePrices:
        tiling, dual, tolls = self.tiling, self.dual, self.bounding.tolls
        outside = np.flatnonzero(~tiling.sites & ~tiling.instance.closed)
        step = 1 + _PAIRS_AT_ONCE // len(dual.price)
        for first in range(0, len(outside), step):
            state = np.full_like(dual.site_state, CLOSED)
            state[sites := outside[first : first + step]] = FREE
            first_tile, slot, cost = tiling.scan.tiles(sites, dual.price, Clock())
            tiles = tiling.tiles._replace(first_tile=first_tile, slot=slot, cost=cost)
            evaluate(tiles, tiling.limits, dual._replace(site_state=state), tolls, 0.0)
        self.bound = self.bounding.evaluate(0.0)
        profit = dual.profit.reshape(tiling.instance.installation.shape)
        return site_prices(self._counted, tiling.sites, dual.price, dual.reduced_cost, profit)
