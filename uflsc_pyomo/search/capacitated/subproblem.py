"""The Lagrangian subproblem under capacities: which of the priced sites open, and the bound.

They are chosen as under a number of sites, since it takes a certain number to hold the demand.
"""

from functools import cached_property
from typing import Self

import numpy as np

from uflsc_pyomo.core import Floats, Incumbent, Indices, Problem
from uflsc_pyomo.core.infeasibility import with_implied_count
from uflsc_pyomo.core.prices import cost_blocks
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.congestion import Congestion
from uflsc_pyomo.search.capacitated.core_model import Core
from uflsc_pyomo.search.capacitated.site_pricing import Sites, new_sites, price_site, serve
from uflsc_pyomo.search.capacitated.tiling import CapacitatedTiling
from uflsc_pyomo.search.data.tiles import CLOSED, FREE, OPEN, Tiles
from uflsc_pyomo.search.jit.kernel import kernel
from uflsc_pyomo.search.jit.simd import WIDTH, broadcast, load, store, total
from uflsc_pyomo.search.lagrangian.pricing import Priced, SitePrices, price_all
from uflsc_pyomo.search.lagrangian.rows import select_sites
from uflsc_pyomo.search.lagrangian.subproblem import PRICE_NOISE, Dual, Start, new_dual

_ERROR = 1e-3  # of the gap, that inexact multipliers may cost a first bound
_PAIRS_AT_ONCE = 10_000_000  # sites outside a working set get tiles in turns, for a moment each
_NOISE = 1e-9  # of a plan's cost, so that rounding error rules out no pair


class Capacitated:
    def __init__(self, tiling: CapacitatedTiling) -> None:
        self.tiling, self.dual, self.bound = tiling, new_dual(tiling.tiles), -np.inf
        self.sites = new_sites(tiling, self.dual)
        self.multipliers = self.sites.multiplier  # by site, for an amount of 1
        self._fewest = 0  # sites that the node must open, as of the last evaluation
        self._congestion: Congestion | None = None

    @classmethod
    def of(cls, best: Incumbent, start: Start, threads: int, integer: bool) -> Self:
        prices, sites, groups = start.prices, start.sites, start.groups
        return cls(CapacitatedTiling(best, integer, prices, threads, sites, groups))

    def copy(self) -> Self:
        copy = type(self)(self.tiling)
        copy.multipliers[:] = self.multipliers
        return copy

    @property
    def tiles(self) -> Tiles:
        """With a row that asks for enough sites to hold the demand."""
        tiles = self.tiling.tiles
        return tiles._replace(rows=tiles.rows._replace(fewest_sites=self._fewest))

    def evaluate(self, gap: float) -> float:
        self.bound = self._bound_within(gap)
        return self.bound

    def make_exact(self) -> None:
        self.evaluate(0.0)

    def try_prices(self, prices: Floats, shift: float | Floats, gap: float) -> bool:
        """Keep these prices if they gain. The multipliers are likely to change by `shift`."""
        price, multipliers, tiles = self.dual.price, self.multipliers, self.tiling.tiles
        before, old = self.bound, (price.copy(), multipliers.copy())
        price[:] = prices.clip(tiles.floor, tiles.cap)
        multipliers[:] = np.maximum(multipliers + shift, 0)
        if self.evaluate(gap) > before + _ERROR * gap:
            return True
        price[:], multipliers[:] = old
        self.evaluate(gap)
        return False

    def price_congestion(self, gap: float) -> bool:
        """Take the prices of the node's transportation problem, if they gain.

        Either way `dual.unserved` shows whose caps have kept those prices down.
        """
        if not self._congestion or self._congestion.tiles is not self.tiling.tiles:
            self._congestion = Congestion(self.tiling, self.multipliers)
        prices = self._congestion.prices(self.dual)
        self.dual.unserved[:] = self._congestion.escaping
        return self.try_prices(prices, self._congestion.multipliers - self.multipliers, gap)

    def price_sites(self) -> SitePrices:
        self.evaluate(0.0)
        priced = price_all(self._counted, self.tiling, self.dual.price, self._price_exactly)
        self.evaluate(0.0)  # again, as the sites outside have left their subgradient
        outside = ~self.tiling.sites & ~self.tiling.problem.closed
        self.dual.reduced_cost[outside] = priced.reduced_cost[outside]  # regions choose by these
        return priced

    def core(self, total: float) -> Core:
        """The pairs that a plan in the node could use, if it is to cost less than `total`."""
        tiling, dual = self.tiling, self.dual
        problem, bound = tiling.problem, self._bound_within(0.0)
        if problem.split:  # a small enough share of any pair raises the bound by little
            return Core.whole(problem)
        sites, prices = np.flatnonzero(dual.site_state != CLOSED), tiling.by_client(dual.price)
        to_open = np.maximum(dual.reduced_cost - dual.margins["displaced"][0], 0)
        room = total * (1 + _NOISE) - bound - np.where(dual.site_state == FREE, to_open, 0)
        # A knapsack's gain is given up, since a pair's rise is measured from the multiplier.
        room += np.maximum(self.sites.unpacked, 0)
        found = []
        for part, costs in cost_blocks(problem, sites, np.arange(len(prices))):
            charges = self.multipliers[sites, None] * tiling.amounts.demand[part]
            at, client = np.nonzero(costs + charges - prices[part] <= room[sites, None])
            found.append((sites[at], client + part.start))
        site, client = map(np.concatenate, zip(*found, strict=True))
        return Core(site, client, dual.site_state.copy(), dual.facility_state.copy())

    @cached_property
    def _counted(self) -> Problem:
        return with_implied_count(self.tiling.problem)

    def _bound_within(self, gap: float) -> float:
        self._fewest = self.tiling.fewest_sites(self.dual.site_state)
        return evaluate(self.tiles, self.dual, self.sites, _ERROR * gap / max(self._fewest, 1))

    def _price_exactly(self, sites: Indices) -> Priced:
        tiling, dual = self.tiling, self.dual
        outside = np.sort(sites[~tiling.sites[sites]])
        step = 1 + _PAIRS_AT_ONCE // len(dual.price)
        while len(some := outside[:step]):
            state = np.full_like(dual.site_state, CLOSED)
            state[some] = FREE
            first_tile, slot, cost = tiling.scan.tiles(some, dual.price, Clock())
            tiles = tiling.tiles._replace(first_tile=first_tile, slot=slot, cost=cost)
            evaluate(tiles, dual._replace(site_state=state), self.sites, 0.0)
            outside, step = outside[step:], step * (1 + (2 * len(cost) < _PAIRS_AT_ONCE))
        profit = dual.profit.reshape(tiling.problem.installation.shape)[sites]
        multipliers = self.multipliers[sites] / tiling.amounts.unit
        return Priced(dual.reduced_cost[sites], profit, multipliers)


@kernel
def evaluate(tiles: Tiles, dual: Dual, sites: Sites, tolerance: float) -> float:
    """L(dual.price), too low by at most `tolerance` for each open site.

    Sets `reduced_cost`, `profit` and `margins`, and leaves a subgradient in `sites`.
    """
    prices, state, reduced_cost = broadcast(0.0), dual.site_state, dual.reduced_cost
    for slot in range(0, len(dual.price), WIDTH):
        prices = prices + load(dual.price, slot)
        store(sites.unserved, slot, broadcast(1.0))
    for site in range(len(state)):
        if state[site] != CLOSED:
            reduced_cost[site] = price_site(tiles, dual, sites, site, tolerance)
    bound = select_sites(tiles.rows, state, reduced_cost, dual.ranked, dual.margins)
    if bound == np.inf:
        return bound
    threshold, count = -dual.margins[0].multiplier, 0
    for site in range(len(state)):
        is_paid = state[site] == FREE and reduced_cost[site] < threshold
        sites.opened[site] = is_paid or state[site] == OPEN
        count += 1 if sites.opened[site] else 0
    wanted = tiles.rows.most_sites if threshold < 0 else tiles.rows.fewest_sites
    for site in range(len(state)):
        if count < wanted and state[site] == FREE and reduced_cost[site] == threshold:
            sites.opened[site], count = True, count + 1
        if sites.opened[site]:
            serve(tiles, dual, sites, site, tiles.opening[site] - reduced_cost[site])
    dual.work[0] += len(dual.price) // WIDTH + 4 * len(state)
    return bound + (1 - PRICE_NOISE) * total(prices) + tiles.constant
