"""Simulated annealing over the set of facilities.

The temperature sets itself, so that a given share of the moves is taken. What the flows have said
of a set is remembered, since the search comes upon the same sets again and again.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.search.capacitated.assignment import Transport
from uflsc_pyomo.search.capacitated.flows import Flows, Network
from uflsc_pyomo.search.capacitated.transportation import SOLVED, balance
from uflsc_pyomo.search.jit.kernel import inlined_kernel, inner_kernel, kernel
from uflsc_pyomo.search.local_search.add_drop_swap import MOST_WORK_AT_ONCE
from uflsc_pyomo.search.local_search.working_plan import random_fraction, random_state
from uflsc_pyomo.search.supply.changing import Kept, change, keep, new_kept, take_back
from uflsc_pyomo.search.supply.limits import Limits, add_rises, is_allowed
from uflsc_pyomo.search.supply.moves import Moves, list_nodes, new_moves, propose
from uflsc_pyomo.search.supply.prices import Prices, find_worth, least_rise, new_prices
from uflsc_pyomo.search.supply.transshipment import Transshipment

_MOVE_WORK = 40  # before it is priced
_KNOWN_SETS = 1 << 16
_FIRST_TEMPERATURE = 0.01  # of the cost for each facility
_COOLING = 0.02  # of the temperature, for each move uphill
_TIE = 1e-9  # of the cost
_STATS = np.dtype(
    [
        ("random_state", "u8"),
        ("temperature", "f8"),
        ("fees", "f8"),  # of the kept facilities
        ("key", "i8"),  # their hash
        ("best_cost", "f8"),
    ]
)


class Walk(NamedTuple):
    fee: Floats  # by facility
    code: Indices  # by facility: random bits, whose exclusive or is the hash of a set
    known_key: Indices  # a table of sets, by their hash
    known_cost: Floats  # at most what each costs
    best: Mask  # by facility
    stats: Any  # one record of the type _STATS


class Annealer:
    """Goes on from these flows, and changes them. The `limits` must be those of their set."""

    def __init__(self, stages: Transshipment, solved: Transport, limits: Limits, seed: int) -> None:
        self.stages, self._limits = stages, limits
        self._network, self._flows = network, flows = solved.network, solved.flows
        self._prices = new_prices(network, flows, stages.sites, stages.first_stock)
        self._kept = new_kept(flows)
        keep(network, flows, self._prices, self._kept)
        fee, installed, stats = stages.fees.ravel(), flows.installed.copy(), np.zeros(1, _STATS)
        code = np.random.default_rng(seed).integers(2**62, size=len(fee))
        stats["random_state"], stats["fees"] = random_state(seed), fee @ installed
        stats["key"] = np.bitwise_xor.reduce(code[installed])
        stats["best_cost"] = stats["fees"] + self._kept.cost
        stats["temperature"] = _FIRST_TEMPERATURE * abs(stats["best_cost"]) / (1 + installed.sum())
        known = np.full(_KNOWN_SETS, -1), np.zeros(_KNOWN_SETS)
        self._walk = Walk(fee, code, *known, installed, stats)
        self._moves = new_moves(stages, stats)

    @property
    def work(self) -> int:
        """With that for the first flows."""
        return int(self._flows.stats["work"][0] + self._prices.work[0])

    @property
    def temperature(self) -> float:
        return float(self._walk.stats["temperature"][0])

    @temperature.setter
    def temperature(self, value: float) -> None:
        self._walk.stats["temperature"] = value

    @property
    def best(self) -> Mask:
        return self._walk.best.reshape(self.stages.fees.shape).copy()

    @property
    def best_total(self) -> float:
        """If clients may be split, and with no rows on them."""
        return float(self._walk.stats["best_cost"][0]) + self.stages.problem.constant

    @property
    def multipliers(self) -> Floats:
        """By node. For a closed one it is a guess, as of the last `net_costs`."""
        prices = self._prices
        is_open = prices.kept.reshape(self.stages.fees.shape)[:, -1]
        return np.where(is_open, prices.multiplier[:-1], prices.guess[:-1])

    def net_costs(self) -> tuple[Mask, Floats]:
        """The facilities that each node has or could have, and their fees less their worth."""
        possible = self.stages.possible
        kept, worth = self._prices.kept.reshape(possible.shape), np.zeros(len(possible))
        facilities = np.where(kept[:, -1:], kept, possible)
        find_worth(self._prices, facilities.ravel(), self._moves.order, worth)
        return facilities, self.stages.fees.sum(axis=1, where=facilities) - worth

    def run(self, uphill: float, work: float) -> None:
        """For so much work, with about this share of the moves going `uphill`."""
        prices, moves = self._prices, self._moves
        for_a_unit = self.net_costs()[1] / np.maximum(self.stages.amounts.capacity, 1)
        moves.order[:] = moves.order[for_a_unit[moves.order].argsort(kind="stable")]
        state = self._network, self._flows, prices, self._kept
        _anneal(*state, moves, self._limits, self._walk, uphill, work)


@kernel
def _anneal(
    network: Network,
    flows: Flows,
    prices: Prices,
    kept: Kept,
    moves: Moves,
    limits: Limits,
    walk: Walk,
    uphill: float,
    work: float,
) -> None:
    stats, stop = walk.stats[0], flows.stats[0].work + prices.work[0] + work
    list_nodes(prices, moves)
    while flows.stats[0].work + prices.work[0] < stop:
        prices.work[0] += _MOVE_WORK
        now = stats.fees + kept.cost[0]
        stats.temperature = min(stats.temperature * (1 + _COOLING * uphill), abs(now))
        changed = moves.changed[: propose(prices, moves)]
        if len(changed) and is_allowed(prices, limits, changed):
            most = now - stats.temperature * math.log(1 - random_fraction(walk))
            fees, key = _fees_and_key(prices, walk, changed)
            at = key % len(walk.known_key)
            is_worse = walk.known_key[at] == key and walk.known_cost[at] >= most
            if not is_worse and fees + kept.cost[0] + least_rise(prices, changed) < most:
                enough = most + stats.temperature  # so that a refusal holds for some time
                cost = fees + _priced(network, flows, prices, changed, enough - fees)
                walk.known_key[at], walk.known_cost[at] = key, min(cost, enough)
                if cost < most:
                    add_rises(prices, limits, changed, limits.room, -1)
                    keep(network, flows, prices, kept)
                    list_nodes(prices, moves)
                    stats.fees, stats.key = fees, key
                    if cost - now > _TIE * abs(now):  # or equal nodes would freeze the search
                        stats.temperature *= 1 - _COOLING
                    _keep_if_best(prices, walk, cost)
                else:
                    take_back(network, flows, prices, kept, changed)
        for node in changed:
            for facility in range(node * prices.services, (node + 1) * prices.services):
                prices.wanted[facility] = prices.kept[facility]


@inlined_kernel
def _fees_and_key(prices: Prices, walk: Walk, changed: Indices) -> tuple[float, int]:
    """Of the wanted facilities."""
    fees, key = walk.stats[0].fees, walk.stats[0].key
    for node in changed:
        for facility in range(node * prices.services, (node + 1) * prices.services):
            if prices.wanted[facility] != prices.kept[facility]:
                fees += walk.fee[facility] if prices.wanted[facility] else -walk.fee[facility]
                key ^= walk.code[facility]
    return fees, key


@inner_kernel
def _priced(network: Network, flows: Flows, prices: Prices, changed: Indices, most: float) -> float:
    """The cost of the flows for the wanted facilities, or infinity if it is above `most`."""
    change(network, flows, prices, changed)
    if flows.stats[0].escapes or balance(network, flows, most, MOST_WORK_AT_ONCE) != SOLVED:
        return np.inf
    return flows.stats[0].cost


@inlined_kernel
def _keep_if_best(prices: Prices, walk: Walk, cost: float) -> None:
    if cost < walk.stats[0].best_cost:
        walk.stats[0].best_cost = cost
        for facility in range(len(walk.best)):
            walk.best[facility] = prices.kept[facility]
