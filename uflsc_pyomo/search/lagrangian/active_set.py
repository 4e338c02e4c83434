"""The *active set*: the facilities and tiles that can matter while the prices move only a little.

It is a compact copy in single precision, with each cost measured from its client's price at the
start of the round. It only guides the steps: a bound is always computed on the tiles themselves.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.search.data.tiles import CLOSED, OPEN, Tiles, aligned_zeros
from uflsc_pyomo.search.jit.kernel import inlined_kernel, inner_kernel
from uflsc_pyomo.search.jit.simd import (
    WIDTH,
    broadcast,
    if_less,
    load,
    maximum,
    minimum,
    single,
    store,
    total,
)
from uflsc_pyomo.search.lagrangian.subproblem import FACILITY_WORK, Dual

Singles = NDArray[np.float32]
INACTIVE = -1

# A price's *span* is its height above its floor, and its rate is a *share* of that. A larger share
# gets there sooner, but leaves more noise; so it goes with the root of the gap over all the spans.
_SHARE, _WIDEST_GAP, _MOST_SHARE = 0.25, 0.36, 0.15
_OWN_SPAN = 0.6  # the rest of a rate comes from its group, so that a price can leave its floor
_LEAST_SPAN = 0.1  # of the mean, so that a whole group can
_LEAST_SPANS = 0.01  # of the gap; stands in for them where all prices are at their floors
_FOLLOWS = 4  # shares of its income: with so much profit, a z at its y is likely to stay there
_NEAR = 4  # rates: a tile is left out if no price is so near to it
_IDLE_RIVAL = 0.1  # one with no z and no profit counts so much, since it may come to have one
_BOLDNESS = 1.5  # theory allows 1 for any data; from about 2 on the steps swing ever wider


class ActiveSet(NamedTuple):
    """An *entry* has one z. A site's first is for all its services that just follow its y.

    Only the first part of each array is in use. All costs are multiplied by one scale.
    """

    site: Indices  # by active site
    first_entry: Indices  # by active site; one more ends the last
    idle: Indices  # by active site: for how many steps it is still left alone
    entry: Indices  # by facility of an active site, or INACTIVE
    first_tile: Indices  # by entry; one more ends the last
    fixed_cost: Floats  # by entry; the first has the opening cost too
    z: Floats  # by entry
    inertia: Floats  # by entry: the profit that moves its z by 1
    pull: Floats  # by entry, scratch: the inertia times where the profit would take the z
    slot: NDArray[np.int32]  # by tile
    source: NDArray[np.int32]  # by tile: the one that it copies; empty unless its costs may change
    cost: Singles  # eight a tile
    change: Singles  # by slot: of the price, so far in this round
    mean_change: Singles
    lowest: Singles  # by slot: the least change
    highest: Singles  # by slot: beyond this change, tiles would be missing or of no use
    rate: Singles  # by slot: the change in a step if nobody serves it
    unserved: Singles  # by slot
    rivals: Singles  # by slot: how many facilities compete for it


def new_active_set(tiles: Tiles, costs_change: bool = False) -> ActiveSet:
    """With room for all these tiles. Pages that stay unused take no memory."""
    sites, entries = len(tiles.opening) + 1, len(tiles.installation) + len(tiles.opening) + 1
    by_slot = aligned_zeros(7, len(tiles.cap) // 2).view(np.float32)
    return ActiveSet._make(
        [
            *np.zeros((3, sites), np.intp),
            *np.zeros((2, entries), np.intp),
            *np.zeros((4, entries)),
            np.zeros(len(tiles.slot), np.int32),
            np.zeros(len(tiles.slot) * costs_change, np.int32),
            aligned_zeros(len(tiles.cost) // 2).view(np.float32),
            *by_slot,
        ]
    )


@inner_kernel
def set_rates(
    tiles: Tiles, dual: Dual, active: ActiveSet, gap: float, pace: float
) -> tuple[float, float]:
    """Set how fast and how far each price may move. Returns the share and the scale."""
    spans = zero = broadcast(0.0)
    for slot in range(0, len(tiles.cap), WIDTH):
        spans = spans + maximum(load(dual.price, slot) - load(tiles.floor, slot), zero)
    all_spans = total(spans) + _LEAST_SPANS * gap
    share = min(pace * _SHARE * math.sqrt(min(gap / all_spans, _WIDEST_GAP)), _MOST_SHARE)
    least, scale = _LEAST_SPAN * min(gap, all_spans) * WIDTH / len(tiles.cap), 1 / all_spans
    for slot in range(0, len(tiles.cap), WIDTH):
        price = load(dual.price, slot)
        span = maximum(price - load(tiles.floor, slot), zero)
        shared = broadcast((1 - _OWN_SPAN) * total(span) + least) * load(tiles.demand_share, slot)
        rate = broadcast(share * scale) * (broadcast(_OWN_SPAN) * span + shared)
        store(active.rate, slot, single(rate))
        store(active.lowest, slot, single(broadcast(-scale) * span))
        store(active.highest, slot, single(broadcast(scale) * (load(tiles.cap, slot) - price)))
        store(active.rivals, slot, single(broadcast(1.0)))
    return share, scale


@inner_kernel
def choose_active_set(
    tiles: Tiles, dual: Dual, active: ActiveSet, share: float, growth: float, scale: float
) -> int:
    """Those that are open a little, or would be paid for if incomes grew by `growth` shares.

    Returns the number of active sites.
    """
    sites = entries = 0
    margin, tie = growth * share, _FOLLOWS * share
    for site in range(len(tiles.opening)):
        state, y, first = dual.site_state[site], dual.y[site], site * tiles.services
        reduced_cost = unpaid = tiles.opening[site] + dual.margins[0].multiplier
        count = 0
        for facility in range(first, first if state == CLOSED else first + tiles.services):
            active.entry[facility], profit = INACTIVE, dual.profit[facility]
            income, fixed = profit + tiles.installation[facility], dual.facility_state[facility]
            hoped = profit + margin * income
            if fixed == CLOSED or (fixed != OPEN and hoped <= 0 and not dual.z[facility]):
                continue
            reduced_cost -= hoped if fixed == OPEN else max(hoped, 0.0)
            unpaid -= profit if fixed == OPEN else max(profit, 0.0)
            follows = fixed == OPEN or (dual.z[facility] >= y and profit > tie * income)
            count += not follows
            active.entry[facility] = entries if follows else entries + count
        if state == CLOSED or (state != OPEN and not y and reduced_cost > 0):
            if y:
                dual.y[site] = 0.0
                for facility in range(first, first + tiles.services):
                    dual.z[facility] = 0.0
            continue
        for entry in range(entries, entries + count + 1):
            active.first_tile[entry + 1] = active.first_tile[entry]
            active.z[entry] = y
            active.fixed_cost[entry] = scale * tiles.opening[site] * (entry == entries)
            for facility in range(first, first + tiles.services):
                if active.entry[facility] == entry:
                    _add_facility(tiles, dual, active, facility, scale, unpaid < 0)
                    active.z[entry] = y if entry == entries else dual.z[facility]
        entries += count + 1
        active.site[sites], active.idle[sites], active.first_entry[sites + 1] = site, 0, entries
        sites += 1
    dual.work[0] += len(dual.z) + 4 * active.first_tile[entries]
    _set_inertias(active, entries, share / len(tiles.cap) if tiles.rows.counted else 0.0)
    return sites


@inlined_kernel
def _add_facility(
    tiles: Tiles, dual: Dual, active: ActiveSet, facility: int, scale: float, is_paid: bool
) -> None:
    """Copy the tiles that are near the prices to the facility's entry, which must be the last."""
    zero, one, entry = single(broadcast(0.0)), single(broadcast(1.0)), active.entry[facility]
    trust, kept = single(broadcast(_NEAR)), active.first_tile[entry + 1]
    rival = single(broadcast(1.0 if dual.z[facility] or is_paid else _IDLE_RIVAL))
    # No price need pass the cost at a facility that is sure to open, so that needs no tiles.
    is_sure = dual.site_state[facility // tiles.services] == dual.facility_state[facility] == OPEN
    costs_change = len(active.source) > 0
    is_sure = is_sure and not costs_change
    for tile in range(tiles.first_tile[facility], tiles.first_tile[facility + 1]):
        slot = tiles.slot[tile]
        cost = single(broadcast(scale) * (load(tiles.cost, tile * WIDTH) - load(dual.price, slot)))
        if is_sure or total(if_less(cost, trust * load(active.rate, slot), one, zero)) == 0:
            store(active.highest, slot, minimum(cost, load(active.highest, slot)))
            continue
        active.slot[kept] = slot
        if costs_change:
            active.source[kept] = tile
        store(active.cost, kept * WIDTH, cost)
        store(active.rivals, slot, load(active.rivals, slot) + if_less(cost, zero, rival, zero))
        kept += 1
    active.first_tile[entry + 1] = kept
    active.fixed_cost[entry] += scale * tiles.installation[facility]
    dual.work[0] += (
        2 * (tiles.first_tile[facility + 1] - tiles.first_tile[facility]) + FACILITY_WORK
    )


@inner_kernel
def _set_inertias(active: ActiveSet, entries: int, lowest: float) -> None:
    """As low as is stable: by the rates of a facility's clients, and the rivals that each has."""
    zero = single(broadcast(0.0))
    for slot in range(0, len(active.change), WIDTH):
        store(active.change, slot, minimum(zero, load(active.highest, slot)))
        store(active.mean_change, slot, zero)
    for entry in range(entries):
        inertia = least = zero
        for tile in range(active.first_tile[entry], active.first_tile[entry + 1]):
            slot, cost = active.slot[tile], load(active.cost, tile * WIDTH)
            rate = load(active.rate, slot)
            soon = load(active.change, slot) + rate + rate
            inertia = inertia + if_less(cost, soon, rate * load(active.rivals, slot), zero)
            least = maximum(least, if_less(cost, load(active.highest, slot), rate, zero))
        active.inertia[entry] = max(total(inertia), total(least) / 4, lowest) / _BOLDNESS
