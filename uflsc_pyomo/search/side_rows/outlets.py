"""The loads on an active set. All that an outlet pays for a unit of load is its *charge*.

When that moves, the prices of the outlet's clients *follow*, for the reason given in `live_rows`.
What they follow is taken out of the active costs, and added to the prices at the end of the round.
"""

from typing import Any, NamedTuple

import numpy as np

from uflsc_pyomo.search.data.tiles import Tiles, aligned_zeros
from uflsc_pyomo.search.jit.kernel import inner_kernel
from uflsc_pyomo.search.jit.simd import (
    WIDTH,
    broadcast,
    double,
    if_less,
    load,
    maximum,
    single,
    store,
    total,
)
from uflsc_pyomo.search.lagrangian.active_set import ActiveSet, Singles
from uflsc_pyomo.search.lagrangian.subproblem import Dual
from uflsc_pyomo.search.side_rows.live_rows import LEAST_SERVED, LiveRows
from uflsc_pyomo.search.side_rows.tiling import RowTiles

_OUTLET = np.dtype(
    [
        ("number", "i8"),
        ("entry", "i8"),  # of the active set
        ("begin", "i8"),  # its active tiles
        ("end", "i8"),
        ("y", "f8"),  # of its site, at the start of the round
        ("load", "f8"),
        ("move", "f8"),  # of its charge, at the scale of the active set
        ("supply_price", "f8"),  # as its active tiles are charged
        ("first_lane", "i8"),  # see `supply_steps`
    ]
)


class Outlets(NamedTuple):
    """The *live* ones have active tiles or a fixed load."""

    live: Any  # of the type _OUTLET
    following: Singles  # eight an active tile: the demand whose prices follow its outlet's charge
    demand: Singles  # by slot
    followed: Singles  # by slot: scratch


def new_outlets(tiles: Tiles, rows: RowTiles) -> Outlets:
    """Pages that stay unused take no memory."""
    demand, followed = aligned_zeros(2, len(tiles.cap) // 2).view(np.float32)
    demand[:], count = rows.demand, max(len(rows.load_row), len(rows.sources.fixed_load))
    following = aligned_zeros(len(tiles.cost) // 2 * rows.charges_loads).view(np.float32)
    return Outlets(np.zeros(count + 1, _OUTLET), following, demand, followed)


@inner_kernel
def choose_outlets(
    tiles: Tiles, rows: RowTiles, active: ActiveSet, outlets: Outlets, sites: int
) -> int:
    """For so many active sites. Returns their number."""
    count, fixed_load = 0, rows.sources.fixed_load
    for index in range(sites):
        first = active.first_entry[index]
        for entry in range(first, active.first_entry[index + 1]):
            facility, is_new = active.site[index] * tiles.services, True
            for tile in range(active.first_tile[entry], active.first_tile[entry + 1]):
                while active.source[tile] >= tiles.first_tile[facility + 1]:
                    facility, is_new = facility + 1, True
                if is_new:
                    own, count, is_new = outlets.live[count], count + 1, False
                    own.number, own.entry, own.begin, own.y = facility, entry, tile, active.z[first]
                outlets.live[count - 1].end = tile + 1
    _find_followers(active, outlets, count)
    for outlet in range(len(tiles.installation), len(fixed_load)):
        own, count = outlets.live[count], count + 1
        own.number, own.begin, own.end, own.load = outlet, 0, 0, fixed_load[outlet]
    return count


@inner_kernel
def _find_followers(active: ActiveSet, outlets: Outlets, count: int) -> None:
    """A price that is near its cap does not follow. Also sets each outlet's load."""
    zero, served = single(broadcast(0.0)), outlets.followed
    for slot in range(0, len(served), WIDTH):
        store(served, slot, zero)
    for own in outlets.live[:count]:
        z = single(broadcast(active.z[own.entry]))
        for tile in range(own.begin, own.end):
            slot = active.slot[tile]
            share = if_less(load(active.cost, tile * WIDTH), load(active.rate, slot), z, zero)
            store(outlets.following, tile * WIDTH, share)
            store(served, slot, load(served, slot) + share)
    for own in outlets.live[:count]:
        drawn = zero
        for tile in range(own.begin, own.end):
            slot = active.slot[tile]
            shares = maximum(load(served, slot), single(broadcast(LEAST_SERVED)))
            part = load(outlets.following, tile * WIDTH) * load(outlets.demand, slot) / shares
            rate, drawn = load(active.rate, slot), drawn + part
            part = if_less(rate + rate, load(active.highest, slot), part, zero)
            store(outlets.following, tile * WIDTH, part)
        own.load = total(drawn)


@inner_kernel
def measure_loads(
    rows: RowTiles, active: ActiveSet, live: LiveRows, outlets: Outlets, count: int
) -> None:
    """Set the outlets' loads, and add to their rows' excess. Followers count as served in full."""
    zero = single(broadcast(0.0))
    for own in outlets.live[:count]:
        if own.begin == own.end:
            continue
        served = lacking = zero
        for tile in range(own.begin, own.end):
            slot, cost = active.slot[tile], load(active.cost, tile * WIDTH)
            served = served + if_less(
                cost, load(active.change, slot), load(outlets.demand, slot), zero
            )
            lacking = lacking + load(outlets.following, tile * WIDTH) * load(active.unserved, slot)
        drawn, lacks = total(served), total(lacking)
        own.load = live.ahead[own.entry] * drawn + lacks
        if_open = live.if_open[own.entry] * drawn + (lacks / own.y if lacks else 0.0)
        for row in rows.load_row[own.number]:
            if row >= 0:
                live.row[row].excess += rows.load_factor[row] * if_open


@inner_kernel
def move_charges(
    rows: RowTiles, dual: Dual, active: ActiveSet, live: LiveRows, outlets: Outlets, count: int
) -> None:
    """Into the active costs: each outlet's `move`, and those of its rows' multipliers."""
    for own in outlets.live[:count]:
        for row in rows.load_row[own.number if own.begin < own.end else 0]:
            own.move += rows.load_factor[row] * live.row[row].move if row >= 0 else 0.0
    _follow(active, outlets, count)
    for own in outlets.live[:count]:
        move, own.move = single(broadcast(own.move)), 0.0
        for tile in range(own.begin, own.end):
            slot, at = active.slot[tile], tile * WIDTH
            rise = move * load(outlets.demand, slot) - load(outlets.followed, slot)
            store(active.cost, at, load(active.cost, at) + rise)
        dual.work[0] += own.end - own.begin + 4


@inner_kernel
def add_followed(
    rows: RowTiles,
    dual: Dual,
    active: ActiveSet,
    live: LiveRows,
    outlets: Outlets,
    count: int,
    scale: float,
) -> None:
    """Move the prices with each outlet's `move`, and the mean changes of its rows' multipliers."""
    for own in outlets.live[:count]:
        for row in rows.load_row[own.number if own.begin < own.end else 0]:
            own.move += rows.load_factor[row] * live.row[row].mean_change if row >= 0 else 0.0
    _follow(active, outlets, count)
    for own in outlets.live[:count]:
        own.move = 0.0
    for slot in range(0, len(dual.price), WIDTH):
        rise = broadcast(1 / scale) * double(load(outlets.followed, slot))
        store(dual.price, slot, load(dual.price, slot) + rise)


@inner_kernel
def _follow(active: ActiveSet, outlets: Outlets, count: int) -> None:
    """Set by how much each price follows the outlets' moves."""
    for slot in range(0, len(outlets.followed), WIDTH):
        store(outlets.followed, slot, single(broadcast(0.0)))
    for own in outlets.live[:count]:
        move = single(broadcast(own.move))
        for tile in range(own.begin, own.end if own.move and own.y else own.begin):
            slot, rise = active.slot[tile], move * load(outlets.following, tile * WIDTH)
            store(outlets.followed, slot, load(outlets.followed, slot) + rise)
