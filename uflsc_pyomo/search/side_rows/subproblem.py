"""The Lagrangian subproblem under side rows: that without capacities, on charged costs.

L(v, μ) = L(v) with μ·a added to each cost that has the coefficients a, less μ·(the bounds)
"""

from typing import Self

import numpy as np

from uflsc_pyomo.core import Floats, Incumbent
from uflsc_pyomo.core.prices import cost_blocks
from uflsc_pyomo.search.capacitated.core_model import Core
from uflsc_pyomo.search.data.tiles import CLOSED, FREE, OPEN, Tiles, aligned_zeros
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.jit.simd import WIDTH, broadcast, load, maximum, minimum, store, total
from uflsc_pyomo.search.lagrangian.pricing import SitePrices
from uflsc_pyomo.search.lagrangian.subproblem import (
    PRICE_NOISE,
    Dual,
    Start,
    Uncapacitated,
    evaluate,
    new_dual,
)
from uflsc_pyomo.search.side_rows.tiling import RowTiles, RowTiling

_NOISE = 0.01  # of a row's slack, times its multiplier: huge ones may cancel
_CORE_NOISE = 1e-9  # of a plan's cost, so that rounding error rules out no pair


class WithRows(Uncapacitated):
    tiling: RowTiling

    def __init__(self, tiling: RowTiling) -> None:
        problem, self.tiling, self.bound = tiling.problem, tiling, -np.inf
        self.dual = new_dual(tiling.tiles, len(tiling.rows))
        switch = tiling.rows.switches.at - len(problem.sites)
        self.dual.facility_state[switch[switch >= 0]] = FREE  # even if it costs nothing
        self.dual.facility_state[problem.unavailable.ravel()] = CLOSED
        self._charged: Tiles | None = None

    @classmethod
    def of(cls, best: Incumbent, start: Start, threads: int, integer: bool = True) -> Self:
        return cls(RowTiling(best, start, threads, integer))

    @property
    def charged(self) -> Tiles:
        """Its own copy of the tiles' costs, for `charge` to fill."""
        tiles = self.tiling.tiles
        if self._charged is None or self._charged.slot is not tiles.slot:
            self._charged = tiles._replace(
                opening=tiles.opening.copy(), installation=tiles.installation.copy()
            )
            if self.tiling.rows.on_x:
                cost, floor = aligned_zeros(len(tiles.cost)), aligned_zeros(len(tiles.cap))
                self._charged = self._charged._replace(cost=cost, floor=floor)
        return self._charged

    def evaluate(self, gap: float) -> float:
        tiling = self.tiling
        self.bound = charge_and_evaluate(tiling.tiles, tiling.row_tiles, self.charged, self.dual)
        return self.bound

    def price_sites(self) -> SitePrices:
        raise NotImplementedError

    def core(self, total: float) -> Core:
        """The pairs that a plan in the node could use, if it is to cost less than `total`."""
        tiling, dual, problem = self.tiling, self.dual, self.tiling.problem
        room = total * (1 + _CORE_NOISE) - self.evaluate(0.0)
        to_open = np.maximum(dual.reduced_cost - dual.margins["displaced"][0], 0)
        to_open = np.where(dual.site_state == FREE, to_open, 0.0).repeat(len(problem.services))
        rooms = (
            room - to_open + np.where(dual.facility_state == FREE, np.minimum(dual.profit, 0), 0)
        )
        rooms = np.where(dual.facility_state == CLOSED, -1.0, rooms).reshape(len(dual.y), -1)
        sites = np.flatnonzero((dual.site_state != CLOSED) & (rooms >= 0).any(axis=1))
        prices = tiling.certificate(dual.price, dual.multipliers)[0]
        found = [np.empty((2, 0), np.intp)]
        for part, costs in cost_blocks(problem, sites, clients := np.arange(len(prices))):
            charges = tiling.rows.charges(dual.multipliers, sites[:, None], clients[part])
            # A small enough share of any pair raises the bound by little.
            rise = 0.0 if problem.split else np.maximum(costs + charges - prices[part], 0)
            allowed = rise <= rooms[sites[:, None], problem.wanted[part]]
            at, client = np.nonzero(allowed & (costs < np.inf))
            found.append(np.array([sites[at], client + part.start]))
        site, client = np.concatenate(found, axis=1)
        return Core(site, client, dual.site_state.copy(), dual.facility_state.copy())


@kernel
def charge_and_evaluate(tiles: Tiles, rows: RowTiles, charged: Tiles, dual: Dual) -> float:
    """L at the prices and the multipliers, as `evaluate` leaves it."""
    constant = charge(tiles, rows, charged, dual)
    return evaluate(charged, dual) + constant - PRICE_NOISE * size_of(dual.price)


@inner_kernel
def size_of(prices: Floats) -> float:
    """The sum of their sizes. Some may be below 0."""
    size = broadcast(0.0)
    for slot in range(0, len(prices), WIDTH):
        size = size + maximum(load(prices, slot), broadcast(0.0) - load(prices, slot))
    return total(size)


@inner_kernel
def charge(tiles: Tiles, rows: RowTiles, charged: Tiles, dual: Dual) -> float:
    """Set the charged costs of all that is not closed. Returns what L has besides."""
    sites, constant = len(tiles.opening), rows.constant
    for site in range(sites):
        charged.opening[site] = tiles.opening[site]
    for facility in range(len(tiles.installation)):
        charged.installation[facility] = tiles.installation[facility]
    for row in range(len(rows.most)):
        multiplier = dual.multipliers[row] = min(dual.multipliers[row], rows.cap[row])
        if not multiplier:
            continue
        constant -= multiplier * (rows.most[row] + _NOISE * rows.slack[row])
        for at in range(rows.first_switch[row], rows.first_switch[row + 1]):
            switch, amount = rows.switch[at], multiplier * rows.switch_factor[at]
            if switch < sites:
                charged.opening[switch] += amount
            else:
                charged.installation[switch - sites] += amount
        dual.work[0] += (rows.first_switch[row + 1] - rows.first_switch[row]) // 2
    if len(rows.first_term):
        _charge_tiles(tiles, rows, charged, dual)
    return constant


@inner_kernel
def _charge_tiles(tiles: Tiles, rows: RowTiles, charged: Tiles, dual: Dual) -> None:
    """The floors move with the least charge. No price stays above a cost that is on offer."""
    for slot in range(0, len(tiles.floor), WIDTH):
        store(charged.floor, slot, load(tiles.cap, slot))
    for facility in range(len(tiles.installation)):
        site_state, state = (
            dual.site_state[facility // tiles.services],
            dual.facility_state[facility],
        )
        if site_state == CLOSED or state == CLOSED:
            continue
        begin, end = tiles.first_tile[facility], tiles.first_tile[facility + 1]
        for tile in range(begin, end):
            slot, added = tiles.slot[tile], broadcast(0.0)
            for term in range(rows.first_term[tile], rows.first_term[tile + 1]):
                multiplier = broadcast(dual.multipliers[rows.term_row[term]])
                added = added + multiplier * load(rows.term_factor, term * WIDTH)
            cost, floor = load(tiles.cost, tile * WIDTH) + added, load(tiles.floor, slot) + added
            store(charged.cost, tile * WIDTH, cost)
            store(charged.floor, slot, minimum(floor, load(charged.floor, slot)))
            if site_state == OPEN and state == OPEN:
                store(dual.price, slot, minimum(cost, load(dual.price, slot)))
        dual.work[0] += end - begin + rows.first_term[end] - rows.first_term[begin]
    for slot in range(0, len(tiles.floor), WIDTH):
        price = maximum(load(dual.price, slot), load(charged.floor, slot))
        store(dual.price, slot, minimum(price, load(tiles.cap, slot)))
