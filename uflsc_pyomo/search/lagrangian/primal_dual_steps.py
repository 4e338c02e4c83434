"""The primal-dual steps of Chambolle and Pock, which raise L(v) and estimate the LP's y and z.

In a step, each z moves with its facility's profit, and each price with the share of its client
that those z leave unserved. Both circle around the LP optimum, so the prices that come out are an
average over the later steps. Under a number of sites, each step projects the y onto that rule.
"""

from typing import NamedTuple

import numpy as np

from uflsc_pyomo.search.data.tiles import OPEN, Tiles
from uflsc_pyomo.search.jit.kernel import hybrid_kernel, inlined_kernel, inner_kernel, kernel
from uflsc_pyomo.search.jit.simd import (
    WIDTH,
    broadcast,
    double,
    if_less,
    load,
    maximum,
    minimum,
    single,
    store,
    total,
)
from uflsc_pyomo.search.lagrangian.active_set import (
    INACTIVE,
    ActiveSet,
    choose_active_set,
    set_rates,
)
from uflsc_pyomo.search.lagrangian.subproblem import FACILITY_WORK, Dual, evaluate

BARELY_OPEN = 1e-3  # a y or z that only keeps a facility in the active set
_RECENCY = 7  # a step's weight in the average is about its number to this power
LOOK_AHEAD = 0.5  # the prices answer to a z that has gone on by this share of its last move
_IDLE_STEPS = 6  # a site that stays shut is left alone for so many
_COUNT_TOLERANCE, _MOST_TURNS = 1e-3, 30  # of the sum of the y; of the search for its multiplier
_TRUSTED_EXCESS = 0.01  # of that sum: Newton's step for so little needs no trial


class Steps(NamedTuple):
    active: ActiveSet  # scratch, with room for the current tiles

    @hybrid_kernel
    def ascend(
        self, tiles: Tiles, dual: Dual, steps: int, gap: float, pace: float, growth: float
    ) -> float:
        """Take a round of steps, where the bound is about `gap` below the cost of a plan.

        `dual` must have been evaluated at its prices. `pace` scales the steps, and `growth` is for
        `choose_active_set`. Returns L at the new prices, which may be less than before.
        """
        return _ascend(tiles, dual, self.active, steps, gap, pace, growth)


@kernel
def _ascend(
    tiles: Tiles, dual: Dual, active: ActiveSet, steps: int, gap: float, pace: float, growth: float
) -> float:
    share, scale = set_rates(tiles, dual, active, gap, pace)
    sites = choose_active_set(tiles, dual, active, share, growth, scale)
    multiplier = scale * dual.margins[0].multiplier
    for step in range(steps):
        multiplier = move_sites(tiles, dual, active, sites, multiplier)
        move_prices(active, step)
    end_round(tiles, dual, active, sites, scale, steps)
    return evaluate(tiles, dual)


@inlined_kernel
def move_sites(tiles: Tiles, dual: Dual, active: ActiveSet, sites: int, multiplier: float) -> float:
    """The first half of a step. Takes and returns the multiplier of the number of sites."""
    for slot in range(0, len(dual.price), WIDTH):
        store(active.unserved, slot, single(broadcast(1.0)))
    if tiles.rows.counted:
        return _move_counted_sites(tiles, dual, active, sites, multiplier)
    _move_sites(dual, active, sites, multiplier, sites >= 0, sites >= 0)
    return multiplier


@inlined_kernel
def move_prices(active: ActiveSet, step: int) -> float:
    """The second half. Returns the weight that this step has in the means."""
    weight = (1 + _RECENCY) / (step + 1 + _RECENCY)
    newest = single(broadcast(weight))
    for slot in range(0, len(active.change), WIDTH):
        move = load(active.rate, slot) * load(active.unserved, slot)
        change = load(active.change, slot) + move
        change = minimum(maximum(change, load(active.lowest, slot)), load(active.highest, slot))
        store(active.change, slot, change)
        mean = load(active.mean_change, slot)
        store(active.mean_change, slot, mean + newest * (change - mean))
    return weight


@inner_kernel
def end_round(
    tiles: Tiles, dual: Dual, active: ActiveSet, sites: int, scale: float, steps: int
) -> None:
    """Put the mean prices, and the last y and z, into `dual`."""
    slots = len(dual.price)
    unit, zero = broadcast(1 / scale), broadcast(0.0)
    for slot in range(0, slots, WIDTH):
        price, cap = load(dual.price, slot), load(tiles.cap, slot)
        room = single(broadcast(scale) * (cap - price))
        pushing = if_less(
            load(active.change, slot), room, single(zero), load(active.unserved, slot)
        )
        store(dual.unserved, slot, double(pushing))
        price = price + unit * double(load(active.mean_change, slot))
        store(dual.price, slot, minimum(maximum(price, load(tiles.floor, slot)), cap))
    for index in range(sites):
        site = active.site[index]
        dual.y[site] = active.z[active.first_entry[index]]
        for facility in range(site * tiles.services, (site + 1) * tiles.services):
            entry = active.entry[facility]
            dual.z[facility] = 0.0 if entry == INACTIVE else active.z[entry]
    dual.work[0] += (steps + 10) * slots // 4


@inner_kernel
def _move_counted_sites(
    tiles: Tiles, dual: Dual, active: ActiveSet, sites: int, multiplier: float
) -> float:
    """As `_move_sites`, with the multiplier at which the y add up to an allowed number.

    Newton's method finds that within a bracket, from the last step's. It is returned.
    """
    yes, no = sites >= 0, sites < 0  # Numba would compile `_move_sites` anew for each literal
    low, high, stride = -np.inf, np.inf, 0.0
    for turn in range(_MOST_TURNS):
        count, slope, inertia = _move_sites(dual, active, sites, multiplier, turn == 0, no)
        allowed = min(max(count, tiles.rows.fewest_sites), tiles.rows.most_sites)
        if multiplier:
            allowed = tiles.rows.most_sites if multiplier > 0 else tiles.rows.fewest_sites
        excess = count - allowed
        if abs(excess) < _COUNT_TOLERANCE:
            break
        low, high = (multiplier, high) if excess > 0 else (low, multiplier)
        stride = 2 * stride if stride else inertia
        guess = multiplier + (excess / slope if slope else stride if excess > 0 else -stride)
        if guess * multiplier < 0 and tiles.rows.fewest_sites < tiles.rows.most_sites:
            guess = 0.0
        if not low < guess < high:
            if high - low == np.inf:
                break
            guess = (low + high) / 2
        multiplier = guess
        if slope and abs(excess) < _TRUSTED_EXCESS * count:
            break
    _move_sites(dual, active, sites, multiplier, no, yes)
    return multiplier


@inner_kernel
def _move_sites(
    dual: Dual, active: ActiveSet, sites: int, multiplier: float, pulling: bool, moving: bool
) -> tuple[float, float, float]:
    """Move y and z, within z ≤ y ≤ 1, and take what they serve from `unserved`.

    Only with `pulling` are the profits computed afresh, and without `moving` it is a trial. Returns
    the sum of the y, how fast that falls with the multiplier, and the largest inertia.
    """
    zero, work = single(broadcast(0.0)), 0
    pull, inertia = active.pull, active.inertia
    count = slope = largest = 0.0
    for index in range(sites):
        if active.idle[index]:
            active.idle[index] -= 1 if moving else 0
            continue
        begin, end = active.first_entry[index], active.first_entry[index + 1]
        for entry in range(begin, end if pulling else begin):
            income = other = zero  # two sums in turn, since an addition must wait for the last
            for tile in range(active.first_tile[entry], active.first_tile[entry + 1]):
                surplus = load(active.change, active.slot[tile]) - load(active.cost, tile * WIDTH)
                income, other = other, income + maximum(surplus, zero)
            pull[entry] = (
                inertia[entry] * active.z[entry] + total(income + other) - active.fixed_cost[entry]
            )
        effort = (active.first_tile[end] - active.first_tile[begin]) // 2
        effort += FACILITY_WORK * (end - begin)
        work += effort if pulling else end - begin

        # Newton's method finds the y at which the services that would go higher pay for the site.
        is_open = dual.site_state[active.site[index]] == OPEN
        y, held_before = 1.0 if is_open else active.z[begin], -1.0
        for _ in range(0 if is_open else end - begin + 1):
            excess, held = pull[begin] - multiplier - inertia[begin] * y, inertia[begin]
            for entry in range(begin + 1, end):
                push = pull[entry] - inertia[entry] * y
                excess += max(push, 0.0)
                held += inertia[entry] if push > 0 else 0.0
            if held == held_before:
                break
            y = min(max(y + excess / held, 0.0), 1.0) if held else 1.0 * (excess > 0)
            held_before = held
        if not moving:
            count, largest = count + y, max(largest, inertia[begin])
            slope += 1 / held_before if 0 < y < 1 else 0.0
            continue
        if not (y or active.z[begin]):
            active.idle[index] = _IDLE_STEPS
            continue

        for entry in range(begin, end):
            z = y
            if entry > begin and pull[entry] < inertia[entry] * y:
                z = pull[entry] / inertia[entry] if pull[entry] > 0 else 0.0
            ahead, active.z[entry] = z + LOOK_AHEAD * (z - active.z[entry]), z
            if ahead:
                for tile in range(active.first_tile[entry], active.first_tile[entry + 1]):
                    slot, cost = active.slot[tile], load(active.cost, tile * WIDTH)
                    served = if_less(
                        cost, load(active.change, slot), single(broadcast(ahead)), zero
                    )
                    store(active.unserved, slot, load(active.unserved, slot) - served)
        work += effort
    dual.work[0] += work
    return count, slope, largest
