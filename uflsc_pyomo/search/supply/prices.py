"""A quick bound on what a move does to the flows' cost, from the duals of the flows as they are.

The *kept* facilities are those that the search is at, and the *wanted* ones those after a move.
They differ only at the *changed* nodes. All other nodes keep their capacity multipliers, and each
client pays its best offer. That is a Lagrangian bound, and nearly always a close one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.search.capacitated.flows import Flows, Network
from uflsc_pyomo.search.jit.kernel import inlined_kernel, inner_kernel, kernel
from uflsc_pyomo.search.jit.simd import WIDTH, broadcast, if_less, load, minimum, store, total

_KNAPSACK_STEPS = 8  # for the multiplier of a node that opens; any gives a valid bound


class Prices(NamedTuple):
    services: int  # these four are as in `Tiles`
    first_tile: Indices
    slot: NDArray[np.int32]
    cost: Floats
    demand: Floats  # by slot
    capacity: Floats  # by node
    sites: int
    first_stock: int  # the slot of the first site's stock
    kept: Mask  # by facility
    wanted: Mask
    multiplier: Floats  # by node, for the kept facilities
    guess: Floats  # by changed node, for the wanted ones
    best: Floats  # by slot: its best offer among the kept facilities, with the multiplier
    second: Floats  # its next best
    trial: Floats  # at most its best among the wanted ones
    work: Indices  # one number


def new_prices(network: Network, flows: Flows, sites: int, first_stock: int) -> Prices:
    """They have yet to be read from the flows."""
    facilities, nodes, slots = len(flows.installed), len(network.capacity), len(network.demand)
    return Prices(
        services=network.services,
        first_tile=network.first_tile,
        slot=network.slot,
        cost=network.cost,
        demand=network.demand.astype(float),
        capacity=network.capacity.astype(float),
        sites=sites,
        first_stock=first_stock,
        kept=np.zeros(facilities, bool),
        wanted=np.zeros(facilities, bool),
        multiplier=np.zeros(nodes),
        guess=np.zeros(nodes),
        best=np.zeros(slots),
        second=np.zeros(slots),
        trial=np.zeros(slots),
        work=np.zeros(1, np.intp),
    )


@inlined_kernel
def is_open(installed: Mask, services: int, node: int) -> bool:
    return installed[(node + 1) * services - 1]


@inner_kernel
def read_prices(network: Network, flows: Flows, prices: Prices) -> None:
    """From balanced flows, whose facilities become the kept ones."""
    best, second = prices.best, prices.second
    for node in range(len(flows.multiplier)):
        prices.multiplier[node] = flows.multiplier[node]
    for slot in range(len(best)):
        best[slot], second[slot] = network.escape[slot], np.inf
    for facility in range(len(prices.kept)):
        prices.kept[facility] = prices.wanted[facility] = flows.installed[facility]
        begin, node = prices.first_tile[facility], facility // prices.services
        end = prices.first_tile[facility + 1] if flows.installed[facility] else begin
        for tile in range(begin, end):
            slot, offer = prices.slot[tile], _offer(prices, tile, flows.multiplier[node])
            before = load(best, slot)
            beaten = if_less(offer, before, before, offer)
            store(second, slot, minimum(beaten, load(second, slot)))
            store(best, slot, minimum(offer, before))
        prices.work[0] += 1 + end - begin
    for slot in range(len(best)):  # any lower price is valid too, and this one is finite
        second[slot] = min(second[slot], best[slot] + flows.stats[0].cost)


@inner_kernel
def least_rise(prices: Prices, changed: Indices) -> float:
    """Of the flows' cost, from the kept to the wanted facilities. It sets `guess` and `trial`."""
    trial, best, services, rise = prices.trial, prices.best, prices.services, 0.0
    for slot in range(0, len(trial), WIDTH):
        store(trial, slot, load(best, slot))
    for node in changed:
        _withdraw_offers(prices, node)
    for node in changed:
        stock = prices.first_stock + node
        if node < prices.sites and not is_open(prices.wanted, services, node):
            trial[stock] = 0.0
        elif node < prices.sites and not is_open(prices.kept, services, node):
            trial[stock] = prices.second[stock]
    for node in changed:
        if not is_open(prices.wanted, services, node):
            prices.guess[node] = 0.0
        elif is_open(prices.kept, services, node):
            prices.guess[node] = prices.multiplier[node]
        else:
            prices.guess[node] = _filling_multiplier(prices, node)
        _add_offers(prices, node)
        rise += (prices.multiplier[node] - prices.guess[node]) * prices.capacity[node]
    rises = broadcast(0.0)
    for slot in range(0, len(trial), WIDTH):
        rises = rises + (load(trial, slot) - load(best, slot))
    prices.work[0] += len(trial) // WIDTH * (1 + len(changed))
    return rise + total(rises)


@kernel
def find_worth(prices: Prices, installed: Mask, nodes: Indices, worth: Floats) -> None:
    """Roughly what each of these nodes saves, or would save with these facilities, on the flows."""
    for at in range(len(nodes)):
        node, was_open = nodes[at], is_open(prices.kept, prices.services, nodes[at])
        own = range(node * prices.services, (node + 1) * prices.services)
        for facility in own:
            prices.wanted[facility] = installed[facility] and not was_open
        rise = least_rise(prices, nodes[at : at + 1])
        worth[node] = rise if was_open else -rise
        for facility in own:
            prices.wanted[facility] = prices.kept[facility]


@inlined_kernel
def _offer(prices: Prices, tile: int, multiplier: float) -> Any:
    demand = load(prices.demand, prices.slot[tile])
    return load(prices.cost, tile * WIDTH) + broadcast(multiplier) * demand


@inlined_kernel
def _withdraw_offers(prices: Prices, node: int) -> None:
    for facility in range(node * prices.services, (node + 1) * prices.services):
        if prices.kept[facility] and not prices.wanted[facility]:
            for tile in range(prices.first_tile[facility], prices.first_tile[facility + 1]):
                slot, offer = prices.slot[tile], _offer(prices, tile, prices.multiplier[node])
                second, before = load(prices.second, slot), load(prices.trial, slot)
                store(prices.trial, slot, if_less(offer, second, second, before))


@inlined_kernel
def _add_offers(prices: Prices, node: int) -> None:
    for facility in range(node * prices.services, (node + 1) * prices.services):
        if prices.wanted[facility] and not prices.kept[facility]:
            for tile in range(prices.first_tile[facility], prices.first_tile[facility + 1]):
                slot, offer = prices.slot[tile], _offer(prices, tile, prices.guess[node])
                store(prices.trial, slot, minimum(offer, load(prices.trial, slot)))


@inlined_kernel
def _filling_multiplier(prices: Prices, node: int) -> float:
    """At which the trial prices about fill the node: the dual of a knapsack, by cutting planes."""
    capacity, multiplier = prices.capacity[node], 0.0
    high_income = high_load = low_income = low_load = 0.0
    for _ in range(_KNAPSACK_STEPS):
        income, taken = _attracted(prices, node, multiplier)
        if taken in (high_load, low_load, capacity) or (taken < capacity and not multiplier):
            break
        if taken > capacity:
            high_income, high_load = income, taken
        else:
            low_income, low_load = income, taken
        multiplier = (high_income - low_income) / (high_load - low_load)
    return multiplier


@inlined_kernel
def _attracted(prices: Prices, node: int, multiplier: float) -> tuple[float, float]:
    """The clients to whom the node makes a better offer: their prices less costs, and demand."""
    incomes = loads = zero = broadcast(0.0)
    for facility in range(node * prices.services, (node + 1) * prices.services):
        begin = prices.first_tile[facility]
        end = prices.first_tile[facility + 1] if prices.wanted[facility] else begin
        for tile in range(begin, end):
            slot = prices.slot[tile]
            demand = load(prices.demand, slot)
            surplus = load(prices.trial, slot) - load(prices.cost, tile * WIDTH)
            rent = broadcast(multiplier) * demand
            incomes = incomes + if_less(rent, surplus, surplus, zero)
            loads = loads + if_less(rent, surplus, demand, zero)
        prices.work[0] += 2 + end - begin
    return total(incomes), total(loads)
