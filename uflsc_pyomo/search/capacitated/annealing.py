"""Sends each client whole to one installed facility: simulated annealing with ejection chains.

It starts from the split optimum, and moves only the clients whose choice is close at its capacity
multipliers. A site may be overloaded on the way, at a *weight* for each unit that rises for as long
as it is.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.amounts import Whole
from uflsc_pyomo.search.capacitated.flows import Flows, Network, best_offer
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.jit.simd import WIDTH
from uflsc_pyomo.search.local_search.working_plan import random_fraction, random_state

MOVE_WORK = 20  # for each try to move a client
_CHOICES = 6  # for each client: its cheapest sites with their multipliers
_MOVABLE, _AT_A_BORDER = 15, 10  # clients of each site, and of those with the same second choice
_CLOSEST = 4  # clients of each site, whose mean regret is the *scale*
_LONGEST_CHAIN, _EJECTION_TRIES = 3, 4
_RETURNING = 0.7  # the chance that an ejected client goes where the chain began, if it can
_MOST_MOVES = 200_000  # between two looks at the clock
_COOLING = 0.1  # the temperature falls from the scale to this share of it
_MOST_REGRET = 10  # scales; a chain that has lost more is not followed
# A weight starts at this share of the scale for a usual client. Over the sweeps it could grow
# by e to this power; and it falls to this share after each sweep that ends with no overload.
_FIRST_WEIGHT, _WEIGHT_GROWTH, _WEIGHT_DECAY = 0.3, 40, 0.95
_STATS = np.dtype(
    [
        ("random_state", "u8"),
        ("cost", "f8"),
        ("best_cost", "f8"),
        ("overloaded", "i8"),  # how many sites are
        ("scale", "f8"),
    ]
)


class Choices(NamedTuple):
    """By slot, in rows with the best first. An *entry* is a position here."""

    site: Indices  # the last one stands for being left out
    cost: Floats
    regret: Floats  # beyond the first, with the multipliers; infinite where there is no such choice


class Packing(NamedTuple):
    movable: Indices  # the slots that may move
    options: Indices  # by slot: how many of its choices may be taken
    first_entry: Indices  # by site: where its part of `entries` begins; one more ends the last
    entries: Indices  # those of the movable slots
    chosen: Indices  # by slot: its entry
    best: Indices  # the same, in the best assignment
    demand: Whole  # by slot
    room: Whole  # by site; negative if it is overloaded
    multiplier: Floats  # by site
    weight: Floats  # by site: for each unit of overload, beside the multiplier
    chain: Indices  # the entries that a move has left
    stats: Any  # one record of the type _STATS


class Annealer:
    """For the installations of these flows, which must have been solved."""

    def __init__(self, network: Network, flows: Flows) -> None:
        size, self.network, self.flows = _CHOICES * len(network.demand), network, flows
        self.choices = Choices(np.zeros(size, np.intp), np.zeros(size), np.full(size, np.inf))
        list_choices(network, flows, self.choices)

    def run(self, most: float, sweeps: int, seed: int, clock: Clock) -> Indices | None:
        """By slot its site, if that costs less than `most`. One of no demand is left out."""
        network, choices, idle = self.network, self.choices, self.network.demand == 0
        if (choices.regret[::_CHOICES][~idle] == np.inf).any():
            return None
        packing = self._packing(most - self.flows.stats["cost"][0])
        stats = packing.stats[0]
        stats["random_state"], stats["best_cost"] = random_state(seed), most
        stats["cost"] = choices.cost[::_CHOICES][~idle].sum()
        at_once = 1 + _MOST_MOVES // (1 + len(packing.movable))
        for first in range(0, sweeps, at_once):
            if not (first and clock.expired):
                anneal(choices, packing, first, min(first + at_once, sweeps), sweeps)
        self.flows.stats["work"] += sweeps * (MOVE_WORK * len(packing.movable) + len(packing.room))
        if stats["best_cost"] == most:
            return None
        return np.where(idle, len(network.capacity) - 1, choices.site[packing.best])

    def _packing(self, widest: float) -> Packing:
        """Each client at its first choice. No better plan has a regret above `widest`."""
        demand, room, choices = self.network.demand, self.network.capacity.copy(), self.choices
        chosen, regret = np.arange(len(demand)) * _CHOICES, choices.regret.reshape(-1, _CHOICES)
        home, allowed = choices.site[chosen], (regret <= widest) & (demand > 0)[:, None]
        np.subtract.at(room, home, demand)
        slots = np.flatnonzero(allowed[:, 1])
        rank = _ranks(home[slots], regret[slots, 1])
        closest = regret[slots[rank < _CLOSEST], 1]
        # Each border has some of its own, or a remote town could be cut off.
        border = _ranks(home[slots] * len(room) + choices.site[chosen[slots] + 1], regret[slots, 1])
        movable = slots[(rank < _MOVABLE) | (border < _AT_A_BORDER)]
        entries = (chosen[movable, None] + np.arange(_CHOICES))[allowed[movable]]
        entries = entries[choices.site[entries].argsort(kind="stable")]
        stats = np.zeros(1, _STATS)
        scale = stats["scale"] = closest.sum() / max(len(closest), 1) or widest / len(demand)
        stats["overloaded"] = np.count_nonzero(room < 0)
        usual = max(demand[movable].sum() / max(len(movable), 1), 1)
        return Packing(
            movable=movable,
            options=allowed.sum(axis=1),
            first_entry=choices.site[entries].searchsorted(np.arange(len(room) + 1)),
            entries=entries,
            chosen=chosen,
            best=chosen.copy(),
            demand=demand,
            room=room,
            multiplier=self.flows.multiplier,
            weight=np.full(len(room), _FIRST_WEIGHT * scale / usual),
            chain=np.zeros(_LONGEST_CHAIN, np.intp),
            stats=stats,
        )


def _ranks(group: Indices, value: Floats) -> Indices:
    """Of each value among those of its group."""
    order, ranks = np.lexsort((value, group)), np.empty(len(group), np.intp)
    ranks[order] = np.arange(len(order)) - group[order].searchsorted(group[order])
    return ranks


@kernel
def list_choices(network: Network, flows: Flows, choices: Choices) -> None:
    """At the multipliers of `flows`."""
    for slot in range(len(network.demand)):
        first, row = network.first_offer[slot // WIDTH], slot * _CHOICES
        end, price = first + flows.offers[slot // WIDTH], best_offer(network, flows, slot)[2]
        for offer in range(first, end if network.must_serve[slot] else end + 1):
            site, cost = len(flows.load) - 1, network.escape[slot]
            if offer < end:
                site = flows.offer_site[offer]
                cost = network.cost[flows.offer_tile[offer] * WIDTH + slot % WIDTH]
            regret = cost + flows.multiplier[site] * network.demand[slot] - price
            at = row + _CHOICES
            while at > row and regret < choices.regret[at - 1]:
                at -= 1
                if at + 1 < row + _CHOICES:
                    choices.site[at + 1], choices.cost[at + 1] = choices.site[at], choices.cost[at]
                    choices.regret[at + 1] = choices.regret[at]
                choices.site[at], choices.cost[at], choices.regret[at] = site, cost, regret
        flows.stats[0].work += 3 * (1 + end - first)


@kernel
def anneal(choices: Choices, packing: Packing, first: int, end: int, sweeps: int) -> None:
    """Some of the sweeps, each of which tries to move every movable client."""
    stats, room = packing.stats[0], packing.room
    _keep_if_best(packing)
    for sweep in range(first, end):
        temperature = stats.scale * math.exp(math.log(_COOLING) * sweep / sweeps)
        for slot in packing.movable:
            allowance = -temperature * math.log(1 - random_fraction(packing))
            if _try_chain(choices, packing, slot, allowance):
                _keep_if_best(packing)
        for site in range(len(room)):
            if room[site] < 0:
                packing.weight[site] *= 1 + _WEIGHT_GROWTH / (sweeps + _WEIGHT_GROWTH)
            elif not stats.overloaded:
                packing.weight[site] *= _WEIGHT_DECAY


@inner_kernel
def _keep_if_best(packing: Packing) -> None:
    stats = packing.stats[0]
    if not stats.overloaded and stats.cost < stats.best_cost:
        stats.best_cost = stats.cost - 1e-12 * abs(stats.cost)  # less is rounding error
        for slot in packing.movable:
            packing.best[slot] = packing.chosen[slot]


@inner_kernel
def _try_chain(choices: Choices, packing: Packing, slot: int, allowance: float) -> bool:
    """Move the client, and eject another where that overloads. True if the move stands."""
    stats, chosen, room = packing.stats[0], packing.chosen, packing.room
    change = penalty = regret = 0.0
    links, home, mended = 0, choices.site[chosen[slot]], 0
    while slot >= 0:
        old, row = chosen[slot], slot * _CHOICES
        new = row + int(random_fraction(packing) * (packing.options[slot] - 1))
        new += 1 if new >= old else 0
        for entry in range(row, row + packing.options[slot] if links else row):
            if choices.site[entry] == home and entry != old:
                new = entry if random_fraction(packing) < _RETURNING else new
        target, amount = choices.site[new], packing.demand[slot]
        for site, step in ((choices.site[old], amount), (target, -amount)):
            before, after = max(-room[site], 0), max(-room[site] - step, 0)
            room[site] += step
            penalty += (after - before) * (packing.multiplier[site] + packing.weight[site])
            mended += (1 if before else 0) - (1 if after else 0)
        change += choices.cost[new] - choices.cost[old]
        regret += choices.regret[new] - choices.regret[old]
        packing.chain[links], chosen[slot], links, slot = old, new, links + 1, -1
        if change + penalty < allowance:
            stats.cost, stats.overloaded = stats.cost + change, stats.overloaded - mended
            return True
        if (
            links < _LONGEST_CHAIN
            and room[target] < 0
            and regret < allowance + _MOST_REGRET * stats.scale
        ):
            first, end = packing.first_entry[target], packing.first_entry[target + 1]
            for _ in range(_EJECTION_TRIES):
                entry = packing.entries[first + int(random_fraction(packing) * (end - first))]
                if chosen[entry // _CHOICES] == entry and entry != new:
                    slot = entry // _CHOICES
                    break
    for link in range(links - 1, -1, -1):
        slot = packing.chain[link] // _CHOICES
        room[choices.site[chosen[slot]]] += packing.demand[slot]
        chosen[slot] = packing.chain[link]
        room[choices.site[chosen[slot]]] -= packing.demand[slot]
    return False
