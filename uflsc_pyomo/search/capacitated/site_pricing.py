"""What the prices pay a site that has a capacity Q: its reduced cost, and whom it would serve.

The site charges its *capacity multiplier* λ, the dual value of Q, for each unit of demand:

    r = f − min over λ ≥ 0 of [ λQ + Σ_l max(0, Σ_j max(0, v_j − c_ij − λ d_j) − s_il) ]

Any λ gives a valid bound. Where clients go whole to one site, a 0-1 knapsack over their offers
pays less, and so proves more.
"""

from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Mask
from uflsc_pyomo.search.capacitated.amounts import Whole
from uflsc_pyomo.search.capacitated.knapsack import Knapsack, cheapest_cover, new_knapsack
from uflsc_pyomo.search.capacitated.tiling import CapacitatedTiling
from uflsc_pyomo.search.data.tiles import CLOSED, FREE, OPEN, Tiles, aligned_zeros
from uflsc_pyomo.search.jit.kernel import inner_kernel
from uflsc_pyomo.search.jit.simd import WIDTH, broadcast, if_less, load, maximum, store, total
from uflsc_pyomo.search.lagrangian.subproblem import FACILITY_WORK, Dual

_MOST_TURNS = 60  # of the search for a multiplier; it seldom takes ten
_FIRST_STRIDE, _LEAST_STRIDE, _STRIDE_GROWTH = 0.3, 0.002, 4  # in shares of its scale
_NOT_PACKED = -1.0


class Sites(NamedTuple):
    """A site's best multiplier lies between a low one that overloads it, and a high one."""

    amount: Whole  # by slot: its demand
    demand: Floats  # the same, for SIMD
    capacity: Whole  # by site
    packing: bool  # whether to price sites by 0-1 knapsacks
    multiplier: Floats  # by site: the better of the two
    least: Floats  # by site: none may be lower, since tiles would be missing
    low: Floats
    high: Floats
    low_share: Floats  # by site: so much of the clients at the low one fill it exactly
    unpacked: Floats  # by site: what its 0-1 knapsack earns less than that bound, if it has one
    low_profit: Floats  # by facility
    high_profit: Floats
    z: Floats  # by facility: in the subproblem's solution
    opened: Mask  # by site: likewise
    unserved: Floats  # by slot: what that solution lacks of 1, which is a subgradient
    sack: Knapsack


def new_sites(tiling: CapacitatedTiling, dual: Dual) -> Sites:
    sites, slots = len(dual.y), len(dual.price)
    by_site, by_facility = np.zeros((6, sites)), np.zeros((3, len(dual.z)))
    rest = np.zeros(sites, bool), aligned_zeros(slots), new_knapsack(slots, dual.work)
    return Sites._make([*tiling.limits, *by_site, *by_facility, *rest])


@inner_kernel
def price_site(tiles: Tiles, dual: Dual, sites: Sites, site: int, tolerance: float) -> float:
    """The reduced cost, too low by at most `tolerance`. Sets its multipliers and profits.

    The bracket is convex in λ. From the last λ, ever longer strides pass its least value, and then
    the tangents at the two ends show where to look next.
    """
    capacity, least = float(sites.capacity[site]), sites.least[site]
    first, multiplier, stride = site * tiles.services, max(sites.multiplier[site], least), 0.0
    low = high = low_slope = high_slope = 0.0
    low_value = high_value = np.inf
    for _ in range(_MOST_TURNS):
        earned, served = _earnings(tiles, dual, sites, site, multiplier)
        value, slope = earned + multiplier * capacity, capacity - served
        if slope < 0:
            low, low_value, low_slope = multiplier, value, slope
        else:
            high, high_value, high_slope = multiplier, value, slope
        profits = sites.low_profit if slope < 0 else sites.high_profit
        for facility in range(first, first + tiles.services):
            profits[facility] = dual.profit[facility]
        if slope == 0 or (slope > 0 and multiplier == least):
            break
        if max(low_value, high_value) < np.inf:
            rise = high_value - low_value - high_slope * (high - low)
            multiplier = low + rise / (low_slope - high_slope)
            lowest = low_value + low_slope * (multiplier - low)
            if min(low_value, high_value) - lowest <= tolerance or not low < multiplier < high:
                break
            continue
        larger = max(served, capacity)
        scale = multiplier + (abs(earned) + abs(tiles.opening[site]) * (multiplier == 0)) / larger
        stride = _STRIDE_GROWTH * stride or (_FIRST_STRIDE * abs(slope) / larger + _LEAST_STRIDE)
        if slope < 0:
            multiplier += stride * (scale or 1 / larger)
        else:
            multiplier = max(multiplier - stride * scale, least)
    share = high_slope / (high_slope - low_slope) if high_value < np.inf and low_slope else 0.0
    sites.low[site], sites.high[site], sites.low_share[site] = low, high, share
    sites.multiplier[site] = low if low_value < high_value else high
    profits = sites.low_profit if low_value < high_value else sites.high_profit
    for facility in range(first, first + tiles.services):
        dual.profit[facility] = profits[facility]
    earned, sites.unpacked[site] = min(low_value, high_value), _NOT_PACKED
    if sites.packing and share:
        sites.unpacked[site] = _pack(tiles, dual, sites, site, earned, share < 0)
    return tiles.opening[site] - earned + max(sites.unpacked[site], 0.0)


@inner_kernel
def _earnings(
    tiles: Tiles, dual: Dual, sites: Sites, site: int, multiplier: float
) -> tuple[float, float]:
    """The facilities' profits at this multiplier, and the demand that they would serve."""
    zero, charged, earned, served = broadcast(0.0), broadcast(multiplier), 0.0, 0.0
    for facility in range(site * tiles.services, (site + 1) * tiles.services):
        state = dual.facility_state[facility]
        if state == CLOSED:
            continue
        begin, end = tiles.first_tile[facility], tiles.first_tile[facility + 1]
        income = drawn = zero
        for tile in range(begin, end):
            demand = load(sites.demand, tiles.slot[tile])
            offer = load(dual.price, tiles.slot[tile]) - load(tiles.cost, tile * WIDTH)
            surplus = offer - charged * demand
            income = income + maximum(surplus, zero)
            drawn = drawn + if_less(zero, surplus, demand, zero)
        profit = dual.profit[facility] = total(income) - tiles.installation[facility]
        if profit > 0 or state == OPEN:
            earned, served = earned + profit, served + total(drawn)
        dual.work[0] += end - begin + FACILITY_WORK
    return earned, served


@inner_kernel
def serve(tiles: Tiles, dual: Dual, sites: Sites, site: int, earned: float) -> None:
    """Take from `unserved` what a priced site would serve, and set its `z`."""
    first, zero = site * tiles.services, broadcast(0.0)
    if sites.unpacked[site] != _NOT_PACKED:
        _pack(tiles, dual, sites, site, earned + sites.unpacked[site], site >= 0)
        return
    low, high = broadcast(sites.low[site]), broadcast(sites.high[site])
    for facility in range(first, first + tiles.services):
        state, share = dual.facility_state[facility], sites.low_share[site]
        if state == CLOSED:
            continue
        at_low = share if state == OPEN or sites.low_profit[facility] > 0 else 0.0
        at_high = 1 - share if state == OPEN or sites.high_profit[facility] > 0 else 0.0
        sites.z[facility] = at_low + at_high
        begin, end = tiles.first_tile[facility], tiles.first_tile[facility + 1]
        for tile in range(begin, end if at_low + at_high else begin):
            slot = tiles.slot[tile]
            demand = load(sites.demand, slot)
            offer = load(dual.price, slot) - load(tiles.cost, tile * WIDTH)
            served = if_less(low * demand, offer, broadcast(at_low), zero)
            served = served + if_less(high * demand, offer, broadcast(at_high), zero)
            store(sites.unserved, slot, load(sites.unserved, slot) - served)
        dual.work[0] += 2 * (end - begin) + FACILITY_WORK


@inner_kernel
def _pack(tiles: Tiles, dual: Dual, sites: Sites, site: int, bound: float, serving: bool) -> float:
    """By how much the best whole clients earn less than the multiplier's `bound`.

    Only a site with no choice between its services can be priced so.
    """
    sack, first, multiplier = sites.sack, site * tiles.services, sites.multiplier[site]
    count, choices, free, fees, zero = 0, 0, 0, 0.0, broadcast(0.0)
    for facility in range(first, first + tiles.services):
        choices += 0 if dual.facility_state[facility] == CLOSED else 1
        free += 1 if dual.facility_state[facility] == FREE else 0
    if free and choices > 1:
        return _NOT_PACKED
    for facility in range(first, first + tiles.services):
        if dual.facility_state[facility] == CLOSED:
            continue
        fees += tiles.installation[facility]
        for tile in range(tiles.first_tile[facility], tiles.first_tile[facility + 1]):
            slot = tiles.slot[tile]
            offers = maximum(load(dual.price, slot) - load(tiles.cost, tile * WIDTH), zero)
            for lane in range(WIDTH if total(offers) else 0):
                sack.cost[count] = dual.price[slot + lane] - tiles.cost[tile * WIDTH + lane]
                sack.size[count], sack.label[count] = sites.amount[slot + lane], slot + lane
                count += 1 if sack.cost[count] > 0 else 0
        dual.work[0] += 5 * (tiles.first_tile[facility + 1] - tiles.first_tile[facility])
    # A client that gains or loses more against λ than a greedy packing falls short by is
    # surely in or out.
    room, slack = sites.capacity[site], bound + fees
    for turn in range(2):
        for item in range(count):
            pays = sack.cost[item] > sites.high[site] * sack.size[item]
            if pays == (turn == 0) and sack.size[item] <= room:
                room, slack = room - sack.size[item], slack - sack.cost[item]
    slack = max(slack, 0.0) + 1e-12 * (bound + fees)
    excess, earned, doubtful = -sites.capacity[site], -fees, 0
    for item in range(count):
        cost, size, slot = sack.cost[item], sack.size[item], sack.label[item]
        if cost - multiplier * size >= -slack:
            excess, earned = excess + size, earned + cost
            sites.unserved[slot] -= 1.0 if serving else 0.0
            sack.cost[doubtful], sack.size[doubtful], sack.label[doubtful] = cost, size, slot
            doubtful += 1 if cost - multiplier * size <= slack else 0
    if excess > 0:  # the cheapest clients that cover it are turned away
        earned -= cheapest_cover(sack, doubtful, excess)
        for item in range(doubtful if serving else 0):
            sites.unserved[sack.label[item]] += 1.0 if sack.taken[item] else 0.0
    for facility in range(first, first + tiles.services if serving else first):
        sites.z[facility] = 0.0 if dual.facility_state[facility] == CLOSED else 1.0
    dual.work[0] += 2 * count
    return (
        bound - earned if 0 <= bound - earned < np.inf and (earned > 0 or not free) else _NOT_PACKED
    )
