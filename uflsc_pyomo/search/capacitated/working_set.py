"""The root node on a working set, under capacities: a site outside it is priced with its toll."""

import numpy as np

from uflsc_pyomo.core import Floats, Incumbent, Indices, Mask
from uflsc_pyomo.core.infeasibility import with_enough_sites
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.root_node import CapacitatedRoot
from uflsc_pyomo.search.capacitated.subproblem import evaluate
from uflsc_pyomo.search.data.tiles import CLOSED, FREE
from uflsc_pyomo.search.scaling.cell_pricing import Priced, price_all
from uflsc_pyomo.search.scaling.working_set import SitePrices, WorkingSetRoot, site_prices

_PAIRS_AT_ONCE = 10_000_000  # the sites outside get tiles in turns, for just as long as it takes


class CapacitatedWorkingSet(CapacitatedRoot, WorkingSetRoot):
    def __init__(
        self, best: Incumbent, seed: int, threads: int, prices: Floats, sites: Mask, size: int
    ) -> None:
        self._counted = with_enough_sites(best.problem)
        super().__init__(best, True, seed, threads, prices, sites)
        self.size = size

    def prepare_tree(self) -> float:
        return np.inf if self.tiling.has_all_sites else super().prepare_tree()

    def _priced(self) -> SitePrices:
        tiling, dual = self.tiling, self.dual
        self.bounding.evaluate(0.0)
        reduced, profit = price_all(self._counted, tiling, dual.price, self._exactly)
        self.bound = self.bounding.evaluate(0.0)  # again, as the others have left their subgradient
        outside = ~tiling.sites & ~tiling.problem.closed
        dual.reduced_cost[outside] = reduced[outside]
        return site_prices(self._counted, tiling.sites, dual.price, reduced, profit)

    def _exactly(self, sites: Indices) -> Priced:
        tiling, dual, tolls = self.tiling, self.dual, self.bounding.tolls
        outside = np.sort(sites[~tiling.sites[sites]])
        step = 1 + _PAIRS_AT_ONCE // len(dual.price)
        while len(some := outside[:step]):
            state = np.full_like(dual.site_state, CLOSED)
            state[some] = FREE
            first_tile, slot, cost = tiling.scan.tiles(some, dual.price, Clock())
            tiles = tiling.tiles._replace(first_tile=first_tile, slot=slot, cost=cost)
            evaluate(tiles, tiling.limits, dual._replace(site_state=state), tolls, 0.0)
            outside, step = outside[step:], step * (1 + (2 * len(cost) < _PAIRS_AT_ONCE))
        profit = dual.profit.reshape(tiling.problem.installation.shape)[sites]
        return Priced(dual.reduced_cost[sites], profit, tolls.toll[sites] / tiling.amounts.unit)
