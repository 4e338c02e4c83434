"""Changes the flows for a move, and then keeps that or takes it back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.search.capacitated.amounts import Whole
from uflsc_pyomo.search.capacitated.flows import Flows, Network, reconnect, set_offers, shift
from uflsc_pyomo.search.capacitated.transportation import evict
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.jit.simd import WIDTH
from uflsc_pyomo.search.supply.prices import Prices, is_open, read_prices


class Kept(NamedTuple):
    """The flows of the kept facilities."""

    flow: Whole  # these two are as in `Flows`
    used: NDArray[np.uint8]
    cost: Floats  # one number


def new_kept(flows: Flows) -> Kept:
    return Kept(np.zeros(len(flows.flow), np.int64), np.zeros_like(flows.used), np.zeros(1))


@inner_kernel
def change(network: Network, flows: Flows, prices: Prices, changed: Indices) -> None:
    """After `least_rise`, send each client to its best offer. That has yet to be balanced."""
    services = network.services
    _set_offers(network, flows, prices, prices.wanted, changed)
    for node in changed:
        flows.multiplier[node] = prices.guess[node]
    for node in changed:
        for facility in range(node * services, (node + 1) * services):
            if prices.kept[facility] and not prices.wanted[facility]:
                evict(network, flows, facility)
        was_open = is_open(prices.kept, services, node)
        if node < prices.sites and was_open != is_open(prices.wanted, services, node):
            reconnect(network, flows, prices.first_stock + node)
    for slot in range(len(prices.trial)):
        if prices.trial[slot] < prices.best[slot]:
            reconnect(network, flows, slot)


@kernel
def keep(network: Network, flows: Flows, prices: Prices, kept: Kept) -> None:
    """The flows must be balanced."""
    for tile in range(len(flows.used)):
        if flows.used[tile] or kept.used[tile]:
            kept.used[tile] = flows.used[tile]
            for pair in range(tile * WIDTH, (tile + 1) * WIDTH):
                kept.flow[pair] = flows.flow[pair]
    kept.cost[0] = flows.stats[0].cost
    flows.stats[0].work += len(flows.used) // 4
    read_prices(network, flows, prices)


@inner_kernel
def take_back(network: Network, flows: Flows, prices: Prices, kept: Kept, changed: Indices) -> None:
    _set_offers(network, flows, prices, prices.kept, changed)
    facilities = len(prices.kept)
    for facility in range(facilities + 1):  # the last stands for escaping
        begin, end = network.first_tile[facility], len(flows.used)
        if facility < facilities:
            is_there = prices.kept[facility] or prices.wanted[facility]
            end = network.first_tile[facility + 1] if is_there else begin
        for tile in range(begin, end):
            if flows.used[tile] or kept.used[tile]:
                for pair in range(tile * WIDTH, (tile + 1) * WIDTH):
                    lacking = kept.flow[pair] - flows.flow[pair]
                    if lacking:
                        shift(network, flows, facility // network.services, pair, lacking)
        flows.stats[0].work += 1 + (end - begin) // 2
    for node in range(len(flows.multiplier)):
        flows.multiplier[node] = prices.multiplier[node]
    flows.stats[0].cost = kept.cost[0]


@inner_kernel
def _set_offers(
    network: Network, flows: Flows, prices: Prices, installed: Mask, changed: Indices
) -> None:
    for node in changed:
        for facility in range(node * network.services, (node + 1) * network.services):
            if flows.installed[facility] != installed[facility]:
                set_offers(network, flows, facility, installed[facility], False)
        if node < prices.sites:
            must_be_stocked = is_open(installed, network.services, node)
            network.escape[prices.first_stock + node] = np.inf if must_be_stocked else 0.0
