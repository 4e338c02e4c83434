"""The volume algorithm of Barahona and Anbil, which raises the bound and estimates y and z.

It steps from the best prices so far along a running mean of the subgradients. The same mean of the
subproblem's solutions tends to the LP's. Unlike the primal-dual steps it needs of a site only its
solution, which may be a knapsack's. A round looks only at an active set of the sites and tiles.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats
from uflsc_pyomo.search.capacitated.site_pricing import Sites
from uflsc_pyomo.search.capacitated.subproblem import evaluate
from uflsc_pyomo.search.data.tiles import CLOSED, FREE, Tiles, aligned_zeros
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.jit.simd import (
    WIDTH,
    broadcast,
    if_less,
    load,
    maximum,
    minimum,
    store,
    total,
)
from uflsc_pyomo.search.lagrangian.subproblem import SOMETIMES_OPEN, Dual

_STATE = np.dtype(
    [
        ("pace", "f8"),  # the share of the gap that a step aims to close
        ("patience", "i8"),  # after so many steps that gain nothing, the pace falls
        ("failures", "i8"),  # such steps so far
        ("newest", "f8"),  # the most weight of a step in the means
        ("steps", "i8"),  # in the means so far
        ("reach", "f8"),  # how far a price may rise in a round, as a share of its weight
        ("least_spans", "f8"),  # is added to the sum of the spans
    ]
)
_FASTER, _SLOWER, _FASTEST = 1.1, 0.66, 2.0
_STEP_ERROR, _FINAL_ERROR = 0.01, 0.001  # of the gap, that inexact multipliers may cost the bound
_LEAST_NEWEST = 0.3  # of the most, or the means would stand still
_PLAIN_MEAN = 6  # steps, in which all count the same
# A price's weight comes from its own span above its floor, its demand, and a part that all share.
_BY_SPAN, _BY_DEMAND, _EVEN = 0.5, 0.4, 0.1
_LIKELY_RISE = 0.4  # of the reach: a site that a smaller rise of its income would open is active


class Steps(NamedTuple):
    centre: Floats  # by slot: the best prices
    start: Floats  # by slot: those at the start of the round
    direction: Floats  # by slot: the mean share that is unserved
    weight: Floats  # by slot: the scale of its steps
    active: Tiles  # its `cap` is the most that a price may be in this round
    site_state: NDArray[np.int8]  # that of the node, while `dual` has the inactive sites closed
    state: Any  # one record of the type _STATE


def new_steps(tiles: Tiles) -> Steps:
    """With room for all these tiles. Pages that stay unused take no memory."""
    centre, start, direction, weight, cap = aligned_zeros(5, len(tiles.cap))
    active = tiles._replace(
        first_tile=np.zeros_like(tiles.first_tile),
        slot=np.zeros(len(tiles.slot), np.int32),
        cost=aligned_zeros(len(tiles.cost)),
        cap=cap,
    )
    state = np.zeros(1, _STATE)
    return Steps(centre, start, direction, weight, active, tiles.site_state.copy(), state)


@kernel
def ascend(
    tiles: Tiles,
    dual: Dual,
    sites: Sites,
    volume: Steps,
    steps: int,
    bound: float,
    target: float,
    cutoff: float,
) -> float:
    """Take a round of steps towards `target`, or until `cutoff`. Returns the bound over all sites.

    `dual` must have been evaluated, with this `bound`. It is so again at the end.
    """
    state, best, gap = volume.state[0], bound, (target - bound) / max(tiles.rows.fewest_sites, 1)
    _choose_active_set(tiles, dual, sites, volume, _set_weights(tiles, dual, sites, volume))
    if not state.steps:
        _add_to_means(tiles, dual, sites, volume)
    for _ in range(steps):
        if best >= cutoff or not _step(tiles, dual, volume, state.pace * (target - best)):
            break
        trial = evaluate(volume.active, dual, sites, _STEP_ERROR * gap)
        if trial == np.inf:  # too few sites are active
            break
        agreement = _add_to_means(tiles, dual, sites, volume)
        state.failures = 0 if trial > best else state.failures + 1
        if trial > best:
            best = trial
            state.pace = min(state.pace * (_FASTER if agreement > 0 else 1.0), _FASTEST)
            _copy(dual.price, volume.centre)
        elif state.failures >= state.patience:
            state.failures, state.pace = 0, state.pace * _SLOWER
    for site in range(len(dual.y)):
        dual.site_state[site], sites.least[site] = volume.site_state[site], 0.0
    _copy(volume.centre, dual.price)
    reached = evaluate(tiles, dual, sites, _FINAL_ERROR * gap)
    if reached < (best + bound) / 2:  # the prices ran into inactive sites, which now get a y
        _add_to_means(tiles, dual, sites, volume)
    if reached < bound:
        _copy(volume.start, dual.price)
        reached = evaluate(tiles, dual, sites, _FINAL_ERROR * gap)
    for slot in range(len(dual.price)):
        dual.unserved[slot] = volume.direction[slot] if dual.price[slot] >= tiles.cap[slot] else 0.0
    return reached


@inner_kernel
def _step(tiles: Tiles, dual: Dual, volume: Steps, rise: float) -> bool:
    """Set the prices at which the direction promises this rise. False if none can move."""
    norm = zero = broadcast(0.0)
    for slot in range(0, len(dual.price), WIDTH):
        centre, direction = load(volume.centre, slot), load(volume.direction, slot)
        above, below = load(tiles.cap, slot) - centre, centre - load(tiles.floor, slot)
        square = direction * direction * load(volume.weight, slot)
        norm = norm + if_less(zero, if_less(zero, direction, above, below), square, zero)
    if not total(norm) * 1e30 > rise > 0:
        return False
    length = broadcast(rise / total(norm))
    for slot in range(0, len(dual.price), WIDTH):
        move = length * load(volume.weight, slot) * load(volume.direction, slot)
        moved = maximum(load(volume.centre, slot) + move, load(tiles.floor, slot))
        store(dual.price, slot, minimum(moved, load(volume.active.cap, slot)))
    dual.work[0] += 6 * len(dual.price) // WIDTH
    return True


@inner_kernel
def _copy(source: Floats, target: Floats) -> None:
    for slot in range(0, len(source), WIDTH):
        store(target, slot, load(source, slot))


@inner_kernel
def _add_to_means(tiles: Tiles, dual: Dual, sites: Sites, volume: Steps) -> float:
    """Mix in the subproblem's solution. Returns how far its subgradient agrees with the mean."""
    state = volume.state[0]
    old = mixed = new = broadcast(0.0)
    for slot in range(0, len(dual.price), WIDTH):
        mean, latest = load(volume.direction, slot), load(sites.unserved, slot)
        weight = load(volume.weight, slot)
        old, mixed = old + weight * mean * mean, mixed + weight * mean * latest
        new = new + weight * latest * latest
    apart = total(old) - 2 * total(mixed) + total(new)
    share = (total(old) - total(mixed)) / apart if apart > 0 else 0.0  # makes the mean shortest
    share = min(max(share, _LEAST_NEWEST * state.newest), state.newest)
    state.steps += 1
    if state.steps < _PLAIN_MEAN:
        share = 1 / state.steps
    for slot in range(0, len(dual.price), WIDTH):
        mean = load(volume.direction, slot)
        store(volume.direction, slot, mean + broadcast(share) * (load(sites.unserved, slot) - mean))
    for site in range(len(dual.y)):
        opened = sites.opened[site]
        if opened or dual.y[site]:
            dual.y[site] += share * ((1.0 if opened else 0.0) - dual.y[site])
            for facility in range(site * tiles.services, (site + 1) * tiles.services):
                on = opened and dual.facility_state[facility] != CLOSED
                dual.z[facility] += share * ((sites.z[facility] if on else 0.0) - dual.z[facility])
    return total(mixed)


@inner_kernel
def _set_weights(tiles: Tiles, dual: Dual, sites: Sites, volume: Steps) -> float:
    """And how far each price may rise in this round. Returns that for a usual unit of demand."""
    spans = demands = zero = broadcast(0.0)
    for slot in range(0, len(dual.price), WIDTH):
        spans = spans + load(dual.price, slot) - load(tiles.floor, slot)
        demands = demands + load(sites.demand, slot)
    all_spans, reach = total(spans) + volume.state[0].least_spans, volume.state[0].reach
    per_unit, even = all_spans / max(total(demands), 1.0), _EVEN * all_spans / len(dual.price)
    for slot in range(0, len(dual.price), WIDTH):
        price, cap = load(dual.price, slot), load(tiles.cap, slot)
        weight = broadcast(_BY_SPAN) * (price - load(tiles.floor, slot)) + broadcast(even)
        weight = weight + broadcast(_BY_DEMAND * per_unit) * load(sites.demand, slot)
        store(volume.weight, slot, if_less(zero, cap, weight, zero))
        store(volume.active.cap, slot, minimum(price + broadcast(reach) * weight, cap))
        store(volume.centre, slot, price)
        store(volume.start, slot, price)
    return reach * per_unit


@inner_kernel
def _choose_active_set(tiles: Tiles, dual: Dual, sites: Sites, volume: Steps, fall: float) -> None:
    """The sites that nearly open, with the tiles that can pay them if multipliers fall so far."""
    active, zero, kept = volume.active, broadcast(0.0), 0
    for site in range(len(dual.y)):
        volume.site_state[site], first = dual.site_state[site], site * tiles.services
        is_shut = dual.y[site] < SOMETIMES_OPEN and not sites.opened[site]
        if dual.site_state[site] == FREE and is_shut:
            income = sites.multiplier[site] * sites.capacity[site]
            for facility in range(first, first + tiles.services):
                if dual.facility_state[facility] != CLOSED:
                    income += dual.profit[facility] + tiles.installation[facility]
            lacking = dual.reduced_cost[site] - dual.margins[0].displaced
            if lacking > _LIKELY_RISE * volume.state[0].reach * income:
                dual.site_state[site] = CLOSED
        # A knapsack may fill up with clients that do not pay the multiplier.
        sites.least[site] = 0.0 if sites.packing else max(sites.multiplier[site] - fall, 0.0)
        for facility in range(first, first + tiles.services):
            begin, end = tiles.first_tile[facility], tiles.first_tile[facility + 1]
            if dual.site_state[site] == CLOSED or dual.facility_state[facility] == CLOSED:
                end = begin
            for tile in range(begin, end):
                slot, cost = tiles.slot[tile], load(tiles.cost, tile * WIDTH)
                charged = cost + broadcast(sites.least[site]) * load(sites.demand, slot)
                active.slot[kept] = slot
                store(active.cost, kept * WIDTH, cost)
                kept += 1 if total(maximum(load(active.cap, slot) - charged, zero)) else 0
            active.first_tile[facility + 1] = kept
            dual.work[0] += 2 * (end - begin) + 1
