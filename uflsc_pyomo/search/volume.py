"""The bound L(v) of client prices, and the volume algorithm, which raises it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core.arrays import Floats
from uflsc_pyomo.search.kernel import kernel
from uflsc_pyomo.search.lanes import WIDTH, if_less, larger, load, smaller, splat, store, total
from uflsc_pyomo.search.tiles import Tiles, aligned

SHUT, FREE, OPEN = -1, 0, 1

_PACE = np.dtype([("step", "f8"), ("memory", "f8"), ("failures", "i8")])


class Dual(NamedTuple):
    price: Floats  # by slot: the best prices so far
    trial: Floats  # by slot
    unserved: Floats  # by slot: the subgradient at the prices last looked at
    direction: Floats  # by slot: a running mean of `unserved`
    site_state: NDArray[np.int8]  # SHUT, FREE or OPEN
    facility_state: NDArray[np.int8]
    reduced: Floats  # by site: r_i
    profit: Floats  # by facility: income less fee
    mean_y: Floats  # by site: how often the prices open it; close to the LP's y
    mean_z: Floats  # by facility
    pace: Any  # one record: the step's factor, the weight of a new subgradient, failures in a row


def new_dual(tiles: Tiles, site_state: NDArray[np.int8]) -> Dual:
    price, trial, unserved, direction = aligned(4, len(tiles.cap))
    price[:] = tiles.floor
    direction[:] = tiles.weight > 0
    sites, facilities = len(tiles.opening), len(tiles.fee)
    return Dual(
        price=price,
        trial=trial,
        unserved=unserved,
        direction=direction,
        site_state=site_state,
        facility_state=np.zeros(facilities, np.int8),
        reduced=np.zeros(sites),
        profit=np.zeros(facilities),
        mean_y=np.zeros(sites),
        mean_z=np.zeros(facilities),
        pace=np.array([(0.1, 0.1, 0)], _PACE),
    )


@kernel
def evaluate(tiles: Tiles, dual: Dual, price: Floats, memory: float) -> float:
    """L(price). Sets `reduced`, `profit` and `unserved`, and moves the means by `memory`."""
    zero, one = splat(0.0), splat(1.0)
    paid = zero
    for at in range(0, len(price), WIDTH):
        paid = paid + load(price, at)
        store(dual.unserved, at, one)
    bound = total(paid)
    for site in range(len(tiles.opening)):
        if dual.site_state[site] == SHUT:
            continue
        first, reduced = site * tiles.services, tiles.opening[site]
        for facility in range(first, first + tiles.services):
            income = zero
            for tile in range(tiles.start[facility], tiles.start[facility + 1]):
                offers = load(price, tiles.slot[tile]) - load(tiles.cost, tile * WIDTH)
                income = income + larger(offers, zero)
            dual.profit[facility] = total(income) - tiles.fee[facility]
            reduced -= max(dual.profit[facility], 0.0)
            dual.mean_z[facility] *= 1 - memory
        dual.reduced[site] = reduced
        dual.mean_y[site] *= 1 - memory
        if reduced >= 0 and dual.site_state[site] == FREE:
            continue
        bound += reduced
        dual.mean_y[site] += memory
        for facility in range(first, first + tiles.services):
            if dual.profit[facility] > 0:
                dual.mean_z[facility] += memory
                for tile in range(tiles.start[facility], tiles.start[facility + 1]):
                    at = tiles.slot[tile]
                    served = if_less(load(tiles.cost, tile * WIDTH), load(price, at), one, zero)
                    store(dual.unserved, at, load(dual.unserved, at) - served)
    return bound


@kernel
def _step(tiles: Tiles, dual: Dual, rise: float) -> None:
    """Set the trial prices to where the direction promises this rise of the bound."""
    zero = splat(0.0)
    norm = zero
    for at in range(0, len(dual.price), WIDTH):
        way = load(dual.direction, at)
        way = if_less(load(dual.price, at), load(tiles.cap, at), way, smaller(way, zero))
        norm = norm + way * way * load(tiles.weight, at)
    length = splat(rise / max(total(norm), 1e-12))
    for at in range(0, len(dual.price), WIDTH):
        moved = load(dual.price, at) + length * load(tiles.weight, at) * load(dual.direction, at)
        store(dual.trial, at, smaller(larger(moved, load(tiles.floor, at)), load(tiles.cap, at)))


@kernel
def ascend(tiles: Tiles, dual: Dual, steps: int, upper: float) -> float:
    """Take steps of the volume algorithm towards the cost of a known plan. Returns L(price)."""
    pace = dual.pace[0]
    bound = evaluate(tiles, dual, dual.price, 0.0)
    for _ in range(steps):
        if bound >= upper:
            break
        _step(tiles, dual, pace.step * (min(upper, 1.05 * bound + 0.01 * upper) - bound))
        value = evaluate(tiles, dual, dual.trial, pace.memory)
        new, old, agreement = splat(pace.memory), splat(1 - pace.memory), splat(0.0)
        for at in range(0, len(dual.price), WIDTH):
            unserved, way = load(dual.unserved, at), load(dual.direction, at)
            agreement = agreement + unserved * (load(dual.trial, at) - load(dual.price, at))
            store(dual.direction, at, new * unserved + old * way)
        if value > bound:
            bound, pace.failures = value, 0
            for at in range(0, len(dual.price), WIDTH):
                store(dual.price, at, load(dual.trial, at))
            if total(agreement) >= 0:
                pace.step = min(pace.step * 1.1, 2.0)
        else:
            pace.failures += 1
            if pace.failures == 20:
                pace.step, pace.failures = pace.step * 0.66, 0
    return bound
