"""The Lagrangian subproblem under side rows: that without capacities, on charged costs.

L(v, μ) = L(v) with μ·a added to each cost that has the coefficients a, less μ·(the bounds)
"""

from functools import partial
from typing import Any, Self

import numpy as np

from uflsc_pyomo.core import Floats, Incumbent, Indices, chunks
from uflsc_pyomo.core.charges import Charged
from uflsc_pyomo.core.nearby import reduced_by
from uflsc_pyomo.core.prices import cost_blocks
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.core_model import Core
from uflsc_pyomo.search.data.tiles import CLOSED, FREE, OPEN, Tiles, aligned_zeros
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.jit.simd import WIDTH, broadcast, load, maximum, minimum, store, total
from uflsc_pyomo.search.lagrangian.pricing import Priced, SitePrices, price_all
from uflsc_pyomo.search.lagrangian.subproblem import (
    PRICE_NOISE,
    Dual,
    Start,
    Uncapacitated,
    evaluate,
    new_dual,
)
from uflsc_pyomo.search.side_rows.local_rows import settle_local_rows
from uflsc_pyomo.search.side_rows.sources import price_suppliers
from uflsc_pyomo.search.side_rows.tiling import RowTiles, RowTiling

_NOISE = 0.01  # of a row's slack, times its multiplier: huge ones may cancel
_ASTRAY = 0.5  # of the best bound
_PAIRS_AT_ONCE = 20_000_000
_CORE_NOISE = 1e-9  # of a plan's cost, so that rounding error rules out no pair


class WithRows(Uncapacitated):
    tiling: RowTiling

    def __init__(self, tiling: RowTiling) -> None:
        problem, self.tiling, self.bound = tiling.problem, tiling, -np.inf
        self.dual = new_dual(
            tiling.tiles, len(tiling.rows) + len(tiling.rows.outlets), problem.supply
        )
        switch = tiling.rows.switches.at - len(problem.sites)
        self.dual.facility_state[switch[switch >= 0]] = FREE  # even if it costs nothing
        self.dual.facility_state[problem.unavailable.ravel()] = CLOSED
        self._scratch: list[Tiles] = []
        self._best: Incumbent | None = None  # only at the root

    @classmethod
    def of(cls, best: Incumbent, start: Start, threads: int, integer: bool = True) -> Self:
        subproblem = cls(RowTiling(best, start, threads, integer))
        subproblem._best = best
        return subproblem

    def on_same_thread(self) -> Self:
        """A copy that shares its `charged` tiles, which it may overwrite at any time."""
        copy = self.copy()
        copy._scratch = self._scratch
        return copy

    @property
    def charged(self) -> Tiles:
        """A copy of the tiles' costs, for `charge` to fill."""
        tiles, scratch = self.tiling.tiles, self._scratch
        if not scratch or scratch[0].slot is not tiles.slot:
            names = ["opening", "installation", *["cost", "floor"] * self.tiling.rows.charges_pairs]
            own: dict[str, Any] = {name: aligned_zeros(len(getattr(tiles, name))) for name in names}
            scratch[:] = [tiles._replace(**own)]
        return scratch[0]

    def evaluate(self, gap: float) -> float:
        """A root goes back to the best prices if its own have become far worse.

        That happens when sites join a working set that could not keep to a row without them.
        """
        tiling, dual, best = self.tiling, self.dual, self._best
        self.bound = charge_and_evaluate(tiling.tiles, tiling.row_tiles, self.charged, dual)
        if best and best.prices is not None and self.bound < _ASTRAY * best.price_bound:
            given = np.zeros(0) if best.multipliers is None else best.multipliers
            dual.multipliers[:] = tiling.rows.of_given(given)
            np.minimum(tiling.by_slot(best.prices), tiling.tiles.cap, out=dual.price)
            self.bound = charge_and_evaluate(tiling.tiles, tiling.row_tiles, self.charged, dual)
        return self.bound

    def price_sites(self) -> SitePrices:
        tiling, charged = self.tiling, self._as_problem()
        exactly, by_cells = partial(self._priced, charged), not charged.on_pairs
        return price_all(charged.problem, tiling, self.dual.price, exactly, by_cells)

    def _as_problem(self) -> Charged:
        rows, counted = self.tiling.rows, self.tiling.counted
        posed = rows.posed.with_site_count(counted.min_sites, counted.max_sites)
        return Charged.of(posed, rows.as_posed(self.dual.multipliers))

    def _priced(self, charged: Charged, sites: Indices) -> Priced:
        problem = charged.problem
        if charged.on_pairs:
            income = self._charged_incomes(charged, np.sort(sites))
        else:
            income = self.tiling.incomes(sites, self.dual.price)
        profit = (income - problem.installation)[sites]
        return Priced(reduced_by(problem, sites, profit), profit, np.zeros(len(sites)))

    def _charged_incomes(self, charged: Charged, sites: Indices) -> Floats:
        """By site and service. The sites get tiles in turns, for a moment each."""
        tiling, dual, income = self.tiling, self.dual, np.zeros(charged.problem.installation.shape)
        reach = tiling.reach(dual.price, tiling.largest(dual.multipliers))
        price = np.where(tiling.filled, dual.price, -np.inf).reshape(-1, WIDTH)
        clients, turns = tiling.client.reshape(-1, WIDTH), len(sites) * price.size // _PAIRS_AT_ONCE
        for own in np.array_split(sites, 1 + turns):
            first_tile, slot, cost = tiling.scan.tiles(own, reach, Clock())
            facility = np.arange(income.size).repeat(np.diff(first_tile))
            for part in chunks(len(slot), 4 * WIDTH):
                group, site = slot[part] // WIDTH, facility[part, None] // len(income[0])
                costs = cost.reshape(-1, WIDTH)[part] + charged.charges(site, clients[group])
                offers = np.maximum(price[group] - costs, 0)
                np.add.at(income.ravel(), facility[part], offers.sum(axis=1))
        return income

    def core(self, total: float) -> Core:
        """The pairs that a plan in the node could use, if it is to cost less than `total`."""
        tiling, dual, problem = self.tiling, self.dual, self.tiling.problem
        room = total * (1 + _CORE_NOISE) - self.evaluate(0.0)
        to_open = np.maximum(dual.reduced_cost - dual.margins["displaced"][0], 0)
        to_open = np.where(dual.site_state == FREE, to_open, 0.0).repeat(len(problem.services))
        to_open -= np.where(dual.facility_state == FREE, np.minimum(dual.profit, 0), 0)
        rooms = np.where(dual.facility_state == CLOSED, -1.0, room - to_open)
        rooms = rooms.reshape(problem.installation.shape)
        sites = np.flatnonzero((dual.site_state != CLOSED) & (rooms >= 0).any(axis=1))
        prices, charged = tiling.by_client(dual.price), self._as_problem()
        found = [np.empty((2, 0), np.intp)]
        for part, costs in cost_blocks(problem, sites, clients := np.arange(len(prices))):
            charges = charged.charges(sites[:, None], clients[part])
            # A small enough share of any pair raises the bound by little.
            rise = 0.0 if problem.split else np.maximum(costs + charges - prices[part], 0)
            allowed = rise <= rooms[sites[:, None], problem.wanted[part]]
            at, client = np.nonzero(allowed & (costs < np.inf))
            found.append(np.array([sites[at], client + part.start]))
        site, client = np.concatenate(found, axis=1)
        states = dual.site_state, dual.facility_state, dual.supplier_state
        return Core(site, client, *map(np.copy, states))


@kernel
def charge_and_evaluate(tiles: Tiles, rows: RowTiles, charged: Tiles, dual: Dual) -> float:
    """L at the prices and the multipliers, as `evaluate` leaves it."""
    constant = charge(tiles, rows, charged, dual)
    bound = evaluate(charged, dual)
    if settle_local_rows(rows, charged, dual):
        constant = charge(tiles, rows, charged, dual)
        bound = evaluate(charged, dual)
    return bound + constant - PRICE_NOISE * size_of(dual.price)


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
    sites, constant = len(tiles.opening), 0.0
    for site in range(sites):
        charged.opening[site] = tiles.opening[site]
    for facility in range(len(tiles.installation)):
        charged.installation[facility] = tiles.installation[facility]
    for row in range(len(rows.most)):
        multiplier = dual.multipliers[row] = min(dual.multipliers[row], rows.cap[row])
        if not multiplier:
            continue
        is_shut = rows.is_local[row] and dual.site_state[rows.site[row]] == CLOSED
        constant -= multiplier * (rows.most[row] + (0.0 if is_shut else _NOISE * rows.slack[row]))
        for at in range(rows.first_switch[row], rows.first_switch[row + 1]):
            switch, amount = rows.switch[at], multiplier * rows.switch_factor[at]
            if switch < sites:
                charged.opening[switch] += amount
            else:
                charged.installation[switch - sites] += amount
        dual.work[0] += (rows.first_switch[row + 1] - rows.first_switch[row]) // 2
    if len(dual.u):
        constant += price_suppliers(tiles, rows.sources, dual, dual.margin)
    if len(rows.first_term):
        _charge_tiles(tiles, rows, charged, dual)
    return constant


@inner_kernel
def _charge_tiles(tiles: Tiles, rows: RowTiles, charged: Tiles, dual: Dual) -> None:
    """The floors move with the least charge. No price stays above a cost that is on offer."""
    for slot in range(0, len(tiles.floor), WIDTH):
        store(charged.floor, slot, load(tiles.cap, slot))
    for facility in range(len(tiles.installation)):
        site_state = dual.site_state[facility // tiles.services]
        state = dual.facility_state[facility]
        if site_state == CLOSED or state == CLOSED:
            continue
        begin, end = tiles.first_tile[facility], tiles.first_tile[facility + 1]
        unit = dual.multipliers[rows.sources.first + facility] if len(dual.u) else 0.0
        for row in rows.load_row[facility]:
            unit += rows.load_factor[row] * dual.multipliers[row] if row >= 0 else 0.0
        for tile in range(begin, end):
            slot = tiles.slot[tile]
            added = broadcast(unit) * load(rows.demand, slot)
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
