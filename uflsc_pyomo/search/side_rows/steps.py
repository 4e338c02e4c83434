"""The primal-dual steps under side rows: each multiplier moves with the amount its row is over.

The change goes straight into the costs of the active set. A multiplier that keeps going one way
gains speed, and one that turns loses it.
"""

from typing import cast

import numpy as np

from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.search.data.tiles import Tiles
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.jit.simd import (
    WIDTH,
    broadcast,
    double,
    if_less,
    load,
    single,
    store,
    total,
)
from uflsc_pyomo.search.lagrangian.active_set import (
    ActiveSet,
    choose_active_set,
    new_active_set,
    set_rates,
)
from uflsc_pyomo.search.lagrangian.primal_dual import PrimalDual, PrimalDualAtNodes
from uflsc_pyomo.search.lagrangian.primal_dual_steps import (
    LOOK_AHEAD,
    Steps,
    end_round,
    move_prices,
    move_sites,
)
from uflsc_pyomo.search.lagrangian.subproblem import Dual
from uflsc_pyomo.search.root import Root
from uflsc_pyomo.search.side_rows.live_rows import (
    LiveRows,
    add_centres,
    add_wanted_sites,
    choose_live_rows,
    copy_switches,
    copy_terms,
    find_centres,
    new_gain,
    new_live_rows,
)
from uflsc_pyomo.search.side_rows.outlets import (
    Outlets,
    add_followed,
    choose_outlets,
    measure_loads,
    move_charges,
    new_outlets,
)
from uflsc_pyomo.search.side_rows.propagation import propagate
from uflsc_pyomo.search.side_rows.rates import set_row_rates
from uflsc_pyomo.search.side_rows.subproblem import WithRows, charge, charge_and_evaluate, size_of
from uflsc_pyomo.search.side_rows.supply_steps import (
    LiveSupply,
    end_supply,
    move_supply,
    new_live_supply,
    start_supply,
)
from uflsc_pyomo.search.side_rows.tiling import RowTiles

_WIDEST_GAP = 0.05  # of the prices; that to a poor plan, or to the ceiling, says nothing of them
_LEAST_GROWTH = 2.0  # of the active set, since the multipliers move the incomes too
_STUCK_PACE = 0.02
_ASTRAY = 10  # times the root's gap, below its bound: no node would recover from such prices
_NEARLY_AT_CAP = 0.8  # a multiplier's mean stays below what its steps push against


class PrimalDualWithRows(PrimalDual):
    def new_steps(self, at_nodes: bool) -> Steps:
        return cast(Steps, StepsWithRows(cast(WithRows, self.subproblem), at_nodes))

    def at_nodes(self, root: Root) -> PrimalDualAtNodes:
        method = super().at_nodes(root)
        cast(StepsWithRows, method.stepper).astray = root.bound - _ASTRAY * method.root_gap
        return method

    def leave_stall(self, best: Incumbent) -> bool:
        """Where all costs tie at first, the pace dies away before any multiplier has moved."""
        is_stuck = self._pace < _STUCK_PACE and best.gap > _WIDEST_GAP
        self._pace = 1.0 if is_stuck else self._pace
        return is_stuck

    def gap_to(self, total: float, bound: float) -> float:
        widest = _WIDEST_GAP * max(bound, np.abs(self.dual.price).sum()) or total
        return min(super().gap_to(total, bound), widest)


class StepsWithRows:
    """As `Steps`. At nodes it first fixes what the rows leave no choice for."""

    def __init__(self, subproblem: WithRows, at_nodes: bool) -> None:
        self.subproblem, self._at_nodes = subproblem, at_nodes
        self.astray = -np.inf  # a round that ends below this bound is taken back
        self._make_room()

    def ascend(
        self, tiles: Tiles, dual: Dual, steps: int, gap: float, pace: float, growth: float
    ) -> float:
        rows, charged = self.subproblem.tiling.row_tiles, self.subproblem.charged
        if self._for is not tiles.slot:
            self._make_room()
        if self._at_nodes and not propagate(tiles, rows, dual):
            return np.inf
        before, parts = (
            (dual.price.copy(), dual.multipliers.copy()),
            (self.active, self._live, self._outlets, self._supply),
        )
        bound = _ascend(tiles, rows, charged, dual, *parts, steps, gap, pace, growth)
        if bound >= self.astray:
            return bound
        dual.price[:], dual.multipliers[:] = before
        return charge_and_evaluate(tiles, rows, charged, dual)

    def _make_room(self) -> None:
        tiles, rows = self.subproblem.tiling.tiles, self.subproblem.tiling.row_tiles
        self._for, self.active = tiles.slot, new_active_set(tiles, len(rows.first_term) > 0)
        self._live = new_live_rows(tiles, rows, self.active)
        self._outlets, self._supply = new_outlets(tiles, rows), new_live_supply(rows.sources)


@kernel
def _ascend(
    tiles: Tiles,
    rows: RowTiles,
    charged: Tiles,
    dual: Dual,
    active: ActiveSet,
    live: LiveRows,
    outlets: Outlets,
    supply: LiveSupply,
    steps: int,
    gap: float,
    pace: float,
    growth: float,
) -> float:
    charge(tiles, rows, charged, dual)
    gap = min(gap, _WIDEST_GAP * size_of(dual.price) or gap)
    share, scale = set_rates(charged, dual, active, gap, pace)
    count = choose_live_rows(tiles, rows, dual, live)
    sites = choose_active_set(charged, dual, active, share, max(growth, _LEAST_GROWTH), scale)
    sites = add_wanted_sites(charged, dual, active, live, sites, scale)
    copy_switches(rows, live, count)
    if len(active.source):
        find_centres(rows, active, live, active.first_entry[sites])
        copy_terms(rows, active, live, active.first_entry[sites])
    loads = choose_outlets(tiles, rows, active, outlets, sites) if rows.charges_loads else 0
    set_row_rates(rows, dual, active, live, outlets, sites, count, loads, share, scale)
    multiplier, sources = scale * dual.margins[0].multiplier, rows.sources
    if len(dual.u):
        start_supply(sources, dual, supply, outlets, loads, _rate_of_a_unit(rows, active) / scale)
    for step in range(steps):
        multiplier = move_sites(charged, dual, active, sites, multiplier)
        _measure_rows(rows, dual, active, live, sites, count)
        measure_loads(rows, active, live, outlets, loads)
        newest = move_prices(active, step)
        _move_multipliers(active, live, sites, count, newest)
        if len(dual.u):
            move_supply(sources, dual, supply, outlets, loads, scale, newest)
        if loads:
            move_charges(rows, dual, active, live, outlets, loads)
    for row in live.live[:count]:
        own = live.row[row]
        dual.multipliers[row] = max(dual.multipliers[row] + own.mean_change / scale, 0.0)
        if own.excess > 0 and dual.multipliers[row] > _NEARLY_AT_CAP * rows.cap[row]:
            rows.pushing[row] = True
    end_round(charged, dual, active, sites, scale, steps)
    add_centres(rows, dual, live, scale)
    if len(dual.u):
        end_supply(sources, dual, supply, outlets, loads, scale)
    if loads:
        add_followed(rows, dual, active, live, outlets, loads, scale)
    return charge_and_evaluate(tiles, rows, charged, dual)


@inner_kernel
def _measure_rows(
    rows: RowTiles, dual: Dual, active: ActiveSet, live: LiveRows, sites: int, count: int
) -> None:
    """Set each live row's `excess`. A local row's is what it would be if its site were open."""
    for index in range(sites):
        first = active.first_entry[index]
        for entry in range(first, active.first_entry[index + 1]):
            z, y = active.z[entry], active.z[first]
            live.ahead[entry], live.old_z[entry] = z + LOOK_AHEAD * (z - live.old_z[entry]), z
            live.if_open[entry] = z / y if y else 1.0 * (entry == first or active.pull[entry] > 0)
    for index in range(count):
        row = live.live[index]
        values, excess = live.if_open if rows.is_local[row] else live.ahead, -live.row[row].most
        for at in range(live.first_switch[index], live.first_switch[index + 1]):
            excess += live.switch_factor[at] * values[live.switch_entry[at]]
        live.row[row].excess = excess
    zero, entries = single(broadcast(0.0)), active.first_entry[sites]
    for entry in range(entries):
        end, served = live.first_term[entry + 1], zero
        for term in range(live.first_term[entry], end):
            tile, row = live.term_tile[term], live.term_row[term]
            cost, price = load(active.cost, tile * WIDTH), load(active.change, active.slot[tile])
            served = served + if_less(cost, price, load(live.term_factor, term * WIDTH), zero)
            if term + 1 == end or live.term_row[term + 1] != row:
                z = live.if_open[entry] if rows.is_local[row] else live.ahead[entry]
                live.row[row].excess += z * total(served)
                served = zero
    dual.work[0] += live.first_switch[count] + 2 * live.first_term[entries]


@inner_kernel
def _move_multipliers(
    active: ActiveSet, live: LiveRows, sites: int, count: int, newest: float
) -> None:
    """`newest` is the weight of this step in the means."""
    for index in range(count):
        own = live.row[live.live[index]]
        change = min(max(own.change + own.gain * own.rate * own.excess, own.lowest), own.highest)
        own.gain = new_gain(own.gain, (change - own.change) * own.move)
        own.move, own.change = change - own.change, change
        own.mean_change += newest * (change - own.mean_change)
        begin = live.first_switch[index]
        for at in range(begin, live.first_switch[index + 1] if own.move else begin):
            active.fixed_cost[live.switch_entry[at]] += own.move * live.switch_factor[at]
    for term in range(live.first_term[active.first_entry[sites]]):
        move = live.row[live.term_row[term]].move
        if move:
            at, factor = live.term_tile[term] * WIDTH, load(live.term_factor, term * WIDTH)
            store(active.cost, at, load(active.cost, at) + single(broadcast(move)) * factor)


@inner_kernel
def _rate_of_a_unit(rows: RowTiles, active: ActiveSet) -> float:
    """That of the prices, for a unit of demand."""
    rates = demand = broadcast(0.0)
    for slot in range(0, len(rows.demand), WIDTH):
        rates, demand = rates + double(load(active.rate, slot)), demand + load(rows.demand, slot)
    return total(rates) / (total(demand) or 1.0)
