"""The primal-dual steps for the suppliers. Each source has a price, its capacity's multiplier.

An outlet's supply price is the least sum of a lane's cost and its source's price. Its *shares* move
towards that lane, and a source's price moves with what they draw beyond its capacity. As in
`live_rows`, the clients' prices *follow* the supply prices of where they are served.
"""

from typing import Any, NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.search.data.tiles import CLOSED, FREE, Tiles, aligned_zeros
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
from uflsc_pyomo.search.side_rows.live_rows import LEAST_SERVED, new_gain
from uflsc_pyomo.search.side_rows.sources import Sources

_SOURCE = np.dtype(
    [
        ("price", "f8"),  # for a unit; infinite if its supplier is closed
        ("mean_price", "f8"),
        ("lowest", "f8"),  # price in this round
        ("highest", "f8"),
        ("move", "f8"),  # in the last step
        ("sent", "f8"),  # in the last step
        ("mean_sent", "f8"),
        ("rate", "f8"),  # the move for a unit beyond its capacity
        ("gain", "f8"),  # multiplies the rate; it is kept from round to round
        ("contested", "f8"),  # the load of its outlets that have other lanes too
    ]
)
_OUTLET = np.dtype(
    [
        ("number", "i8"),
        ("entry", "i8"),  # of the active set
        ("begin", "i8"),  # its active tiles
        ("end", "i8"),
        ("first_lane", "i8"),
        ("price", "f8"),  # as its active tiles are charged
        ("move", "f8"),  # in the last step
        ("load", "f8"),
    ]
)


class LiveSupply(NamedTuple):
    """The *live* outlets are those with active tiles or a fixed load, and their cheap lanes."""

    source: Any  # by source, of the type _SOURCE
    outlet: Any  # by live outlet, of the type _OUTLET; one more ends the last one's lanes
    lane_source: Indices
    lane_trial: Floats  # scratch
    following: Singles  # eight an active tile: the demand whose prices follow its outlet's
    demand: Singles  # by slot
    followed: Singles  # by slot: scratch


def new_live_supply(tiles: Tiles, sources: Sources) -> LiveSupply:
    """Pages that stay unused take no memory."""
    source, has_any = np.zeros(len(sources.capacity), _SOURCE), len(sources.capacity) > 0
    demand, followed = aligned_zeros(2, len(tiles.cap) // 2).view(np.float32)
    source["gain"], demand[:] = 1.0, sources.demand
    return LiveSupply(
        source,
        np.zeros(len(sources.fixed_load) + 1, _OUTLET),
        np.zeros(sources.cost.size, np.intp),
        np.zeros(sources.cost.size),
        aligned_zeros(len(tiles.cost) // 2 * has_any).view(np.float32),
        demand,
        followed,
    )


@inner_kernel
def start_supply(
    tiles: Tiles,
    sources: Sources,
    dual: Dual,
    active: ActiveSet,
    live: LiveSupply,
    sites: int,
    scale: float,
) -> int:
    """Before a round on so many active sites. Returns the number of live outlets."""
    count = _choose_outlets(tiles, sources, dual, active, live, sites)
    _find_followers(active, live, count)
    rates = broadcast(0.0)
    demands = broadcast(0.0)
    for slot in range(0, len(live.demand), WIDTH):
        rates = rates + double(load(active.rate, slot))
        demands = demands + load(sources.demand, slot)
    unit_rate = total(rates) / scale / (total(demands) or 1.0)
    usual = (total(demands) or 1.0) / len(live.source)
    for source in range(len(live.source)):
        own, state = live.source[source], dual.supplier_state[sources.supplier[source]]
        # Until its supplier is surely open, a unit pays its part of the opening cost.
        least = sources.unit_opening[source] if state == FREE else 0.0
        own.price = max(dual.margin[source], least)
        reach = 10 * unit_rate * max(own.gain, 1.0)
        own.lowest = max(own.price - reach, least)
        own.highest = max(min(own.price + reach, sources.most_price), least)
        if state == CLOSED:
            own.price = own.lowest = own.highest = np.inf
        own.rate = 3 * unit_rate / max(min(sources.capacity[source], total(demands)), 0.1 * usual)
        own.move = own.contested = 0.0
    _choose_lanes(sources, dual, live, count)
    return count


@inner_kernel
def _choose_outlets(
    tiles: Tiles, sources: Sources, dual: Dual, active: ActiveSet, live: LiveSupply, sites: int
) -> int:
    count, prices = 0, dual.multipliers[sources.first :]
    for index in range(sites):
        for entry in range(active.first_entry[index], active.first_entry[index + 1]):
            facility, is_new = active.site[index] * tiles.services, True
            for tile in range(active.first_tile[entry], active.first_tile[entry + 1]):
                while active.source[tile] >= tiles.first_tile[facility + 1]:
                    facility, is_new = facility + 1, True
                if is_new:
                    own, count, is_new = live.outlet[count], count + 1, False
                    own.number, own.entry, own.begin = facility, entry, tile
                live.outlet[count - 1].end = tile + 1
    for outlet in range(len(dual.z), len(prices)):
        own, count = live.outlet[count], count + 1
        own.number, own.entry, own.begin, own.end = outlet, 0, 0, 0
    for own in live.outlet[:count]:
        own.price, own.load = prices[own.number], sources.fixed_load[own.number]
    return count


@inner_kernel
def _find_followers(active: ActiveSet, live: LiveSupply, count: int) -> None:
    """A price that is near its cap does not follow. Also sets each outlet's load."""
    zero, served = single(broadcast(0.0)), live.followed
    for slot in range(0, len(served), WIDTH):
        store(served, slot, zero)
    for own in live.outlet[:count]:
        z = single(broadcast(active.z[own.entry]))
        for tile in range(own.begin, own.end):
            slot = active.slot[tile]
            share = if_less(load(active.cost, tile * WIDTH), load(active.rate, slot), z, zero)
            store(live.following, tile * WIDTH, share)
            store(served, slot, load(served, slot) + share)
    for own in live.outlet[:count]:
        drawn = zero
        for tile in range(own.begin, own.end):
            slot = active.slot[tile]
            shares = maximum(load(served, slot), single(broadcast(LEAST_SERVED)))
            part = load(live.following, tile * WIDTH) * load(live.demand, slot) / shares
            rate, drawn = load(active.rate, slot), drawn + part
            part = if_less(rate + rate, load(active.highest, slot), part, zero)
            store(live.following, tile * WIDTH, part)
        own.load += total(drawn)


@inner_kernel
def _choose_lanes(sources: Sources, dual: Dual, live: LiveSupply, count: int) -> None:
    """Those that can be the cheapest in this round. The others lose their shares."""
    lanes = 0
    for index in range(count):
        own, most = live.outlet[index], np.inf
        costs, own.first_lane = sources.cost[own.number], lanes
        for source in range(len(costs)):
            most = min(most, costs[source] + live.source[source].highest)
        for source in range(len(costs)):
            if costs[source] + live.source[source].lowest <= most < np.inf:
                live.lane_source[lanes], lanes = source, lanes + 1
            else:
                dual.lane_share[own.number, source] = 0.0
        for lane in range(own.first_lane, lanes if lanes > own.first_lane + 1 else 0):
            source = live.lane_source[lane]
            live.source[source].contested += own.load * max(
                dual.lane_share[own.number, source], 0.2
            )
    live.outlet[count].first_lane = lanes
    dual.work[0] += 2 * count * len(live.source)


@inner_kernel
def move_supply(
    sources: Sources,
    dual: Dual,
    active: ActiveSet,
    live: LiveSupply,
    ahead: Floats,
    count: int,
    scale: float,
    newest: float,
) -> None:
    """One step, from the z that are `ahead` by entry. `newest` is its weight in the means."""
    zero = single(broadcast(0.0))
    for own in live.source:
        own.sent = 0.0
    for index in range(count):
        own, drawn = live.outlet[index], zero
        z = single(broadcast(ahead[own.entry]))
        for tile in range(own.begin, own.end):
            slot, cost = active.slot[tile], load(active.cost, tile * WIDTH)
            served = if_less(cost, load(active.change, slot), z * load(live.demand, slot), zero)
            drawn = (
                drawn + served + load(live.following, tile * WIDTH) * load(active.unserved, slot)
            )
        own.load = total(drawn) + sources.fixed_load[own.number]
        _move_shares(sources, dual, live, index)
    for source in range(len(live.source)):
        own = live.source[source]
        if own.price < np.inf:
            price = own.price + own.gain * own.rate * (own.sent - sources.capacity[source])
            move = min(max(price, own.lowest), own.highest) - own.price
            own.gain = new_gain(own.gain, move * own.move)
            own.price, own.move = own.price + move, move
        own.mean_price = (
            own.price
            if newest == 1 or own.price == np.inf
            else own.mean_price + newest * (own.price - own.mean_price)
        )
        own.mean_sent += newest * (own.sent - own.mean_sent)
    for index in range(count):
        own = live.outlet[index]
        price = sources.most_price
        for lane in range(own.first_lane, live.outlet[index + 1].first_lane):
            source = live.lane_source[lane]
            price = min(price, sources.cost[own.number, source] + live.source[source].price)
        own.price, own.move = price, scale * (price - own.price)
    _follow(active, live, count)
    for own in live.outlet[:count]:
        move = single(broadcast(own.move))
        for tile in range(own.begin, own.end):
            slot, at = active.slot[tile], tile * WIDTH
            rise = move * load(live.demand, slot) - load(live.followed, slot)
            store(active.cost, at, load(active.cost, at) + rise)
        dual.work[0] += own.end - own.begin + 4
    dual.work[0] += 3 * live.outlet[count].first_lane


@inner_kernel
def _move_shares(sources: Sources, dual: Dual, live: LiveSupply, index: int) -> None:
    """Project them, less their costs, onto those that add up to 1. Adds to what is sent."""
    own = live.outlet[index]
    shares, trial = dual.lane_share[own.number], live.lane_trial
    begin, end = own.first_lane, live.outlet[index + 1].first_lane
    inertia = 0.0
    for lane in range(begin, end):
        source = live.source[live.lane_source[lane]]
        inertia = max(inertia, source.gain * source.rate * max(source.contested, own.load))
    inertia = inertia / 0.5 or 1.0
    least = np.inf
    for lane in range(begin, end):
        source = live.lane_source[lane]
        trial[lane] = sources.cost[own.number, source] + live.source[source].price
        least = min(least, trial[lane])
    for lane in range(begin, end):
        trial[lane] = shares[live.lane_source[lane]] - (trial[lane] - least) / inertia
    level, counted = -1.0, end - begin + 1
    while counted > 1:  # Michelot's method
        above, summed = 0, -1.0
        for lane in range(begin, end):
            if trial[lane] > level:
                above, summed = above + 1, summed + trial[lane]
        if above >= counted or not above:
            break
        level, counted = max(level, summed / above), above
    for lane in range(begin, end):
        source, share = live.lane_source[lane], max(trial[lane] - level, 0.0)
        live.source[source].sent += own.load * (share + (share - shares[source]))
        shares[source] = share


@inner_kernel
def _follow(active: ActiveSet, live: LiveSupply, count: int) -> None:
    """Set by how much each price follows the outlets' moves."""
    for slot in range(0, len(live.followed), WIDTH):
        store(live.followed, slot, single(broadcast(0.0)))
    for own in live.outlet[:count]:
        move = single(broadcast(own.move))
        for tile in range(own.begin, own.end if own.move else own.begin):
            slot, rise = active.slot[tile], move * load(live.following, tile * WIDTH)
            store(live.followed, slot, load(live.followed, slot) + rise)


@inner_kernel
def end_supply(
    sources: Sources, dual: Dual, active: ActiveSet, live: LiveSupply, count: int, scale: float
) -> None:
    """Put the supply prices at the sources' means into `dual`, and move the clients' with them."""
    prices = dual.multipliers[sources.first :]
    for own in live.outlet[:count]:
        own.price = prices[own.number]
    for outlet in range(len(prices)):
        prices[outlet] = sources.most_price
        for source in range(len(live.source)):
            price = sources.cost[outlet, source] + live.source[source].mean_price
            prices[outlet] = min(prices[outlet], price)
    for own in live.outlet[:count]:
        own.move = scale * (prices[own.number] - own.price)
    _follow(active, live, count)
    for slot in range(0, len(dual.price), WIDTH):
        rise = broadcast(1 / scale) * double(load(live.followed, slot))
        store(dual.price, slot, load(dual.price, slot) + rise)
    for supplier in range(len(dual.u)):
        dual.u[supplier] = 0.0
    for source in range(len(live.source)):
        supplier, capacity = sources.supplier[source], sources.capacity[source]
        used = live.source[source].mean_sent / capacity if capacity else 0.0
        dual.u[supplier] = max(dual.u[supplier], min(used, 1.0))
    dual.work[0] += sources.cost.size // 2
