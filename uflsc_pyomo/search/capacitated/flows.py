"""The state of a transportation problem: what flows from the installed facilities to the clients.

A *pair* is a position in the tiles' costs. One more site, the last, has no limit and stands for
escaping; the pairs that follow those of the tiles lead from it to each slot.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.search.capacitated.amounts import Whole
from uflsc_pyomo.search.jit.kernel import inner_kernel
from uflsc_pyomo.search.jit.simd import WIDTH

STALE = -1
_STATS = np.dtype(
    [
        ("cost", "f8"),  # of the flows
        ("escapes", "i8"),  # the amount that escapes, though its clients must be served
        ("arcs", "i8"),  # how many places for arcs are in use
        ("work", "i8"),
    ]
)
_ARCS_A_SITE = 64  # when these are used up, all arcs are found anew


class Network(NamedTuple):
    """What does not change while flows are found."""

    services: int
    first_tile: Indices  # these three are as in `Tiles`
    slot: NDArray[np.int32]
    cost: Floats
    demand: Whole  # by slot
    per_unit: Floats  # by slot: 1 / demand, or 0
    capacity: Whole  # by site
    escape: Floats  # by slot: the cost of escaping, which may be infinite
    must_serve: Mask  # by slot
    first_offer: Indices  # by group: where its part of `Flows.offer_site` begins


class Flows(NamedTuple):
    installed: Mask  # by facility
    flow: Whole  # by pair
    used: NDArray[np.uint8]  # by tile: how many of its pairs have a flow
    load: Whole  # by site
    multiplier: Floats  # by site: the dual value of a unit of its capacity
    # An *offer* is a tile of an installed facility. They are listed by group.
    offers: Indices  # by group: how many it has
    offer_site: NDArray[np.int32]
    offer_tile: NDArray[np.int32]
    # An *arc* is the cheapest way to move a unit of demand from one site to another.
    first_arc: Indices  # by site, or STALE
    end_arc: Indices
    arc_site: Indices  # where it leads
    arc_from: Indices  # the pair that gives
    arc_to: Indices  # the pair that takes
    arc_cost: Floats
    arc_at: Indices  # by site: scratch
    lanes: Floats  # two vectors of scratch
    # The shortest paths, by site.
    distance: Floats
    settled: Mask
    reached: Indices
    via_site: Indices
    via_from: Indices
    via_to: Indices
    stats: Any  # one record of the type _STATS


def new_network(
    services: int,
    tiles: tuple[Indices, NDArray[np.int32], Floats],
    demand: Whole,
    capacity: Whole,
    escape: Floats,
    must_serve: Mask,
) -> Network:
    per_unit = (demand > 0) / np.maximum(demand, 1)
    counts = np.bincount(tiles[1] // WIDTH, minlength=len(demand) // WIDTH)
    capacity = np.append(capacity, demand.sum() + 1)
    first_offer = counts.cumsum() - counts
    return Network(services, *tiles, demand, per_unit, capacity, escape, must_serve, first_offer)


def forbid_oversized(
    services: int, tiles: tuple[Indices, NDArray[np.int32], Floats], demand: Whole, capacity: Whole
) -> None:
    """In the tiles' costs: a whole client cannot go where it does not fit."""
    first_tile, slot, cost = tiles
    for site in np.flatnonzero(capacity < demand.max()).tolist():
        own = slice(*first_tile[[site * services, (site + 1) * services]])
        amounts = demand.reshape(-1, WIDTH)[slot[own] // WIDTH]
        cost.reshape(-1, WIDTH)[own][amounts > capacity[site]] = np.inf


def new_flows(network: Network) -> Flows:
    """With nothing installed, so that all demand escapes. Unused pages take no memory."""
    sites, slots, tiles = len(network.capacity), len(network.demand), len(network.slot)
    arcs = (_ARCS_A_SITE + 1) * sites
    flows = Flows(
        installed=np.zeros(len(network.first_tile) - 1, bool),
        flow=np.zeros(len(network.cost) + slots, np.int64),
        used=np.zeros(tiles + slots // WIDTH, np.uint8),
        load=np.zeros(sites, np.int64),
        multiplier=np.zeros(sites),
        offers=np.zeros(slots // WIDTH, np.intp),
        offer_site=np.zeros(tiles, np.int32),
        offer_tile=np.zeros(tiles, np.int32),
        first_arc=np.full(sites, STALE),
        end_arc=np.zeros(sites, np.intp),
        arc_site=np.zeros(arcs, np.intp),
        arc_from=np.zeros(arcs, np.intp),
        arc_to=np.zeros(arcs, np.intp),
        arc_cost=np.zeros(arcs),
        arc_at=np.full(sites, STALE),
        lanes=np.zeros(2 * WIDTH),
        distance=np.full(sites, np.inf),
        settled=np.zeros(sites, bool),
        reached=np.zeros(sites, np.intp),
        via_site=np.zeros(sites, np.intp),
        via_from=np.zeros(sites, np.intp),
        via_to=np.zeros(sites, np.intp),
        stats=np.zeros(1, _STATS),
    )
    demand = flows.flow[len(network.cost) :] = network.demand
    flows.used[tiles:] = np.count_nonzero(demand.reshape(-1, WIDTH), axis=1)
    flows.load[-1], flows.stats["escapes"] = demand.sum(), demand[network.must_serve].sum()
    flows.stats["cost"] = network.escape.sum(where=(demand > 0) & (network.escape < np.inf))
    return flows


@inner_kernel
def slot_of(network: Network, pair: int) -> int:
    if pair >= len(network.cost):
        return pair - len(network.cost)
    return network.slot[pair // WIDTH] + pair % WIDTH


@inner_kernel
def cost_of(network: Network, pair: int) -> float:
    """For the client's whole demand."""
    if pair >= len(network.cost):
        return network.escape[pair - len(network.cost)]
    return network.cost[pair]


@inner_kernel
def shift(network: Network, flows: Flows, site: int, pair: int, amount: int) -> None:
    """Add to the flow of one of the site's pairs."""
    stats, slot, before = flows.stats[0], slot_of(network, pair), flows.flow[pair]
    flows.flow[pair] = before + amount
    flows.load[site] += amount
    if before == 0 or before + amount == 0:
        flows.used[pair // WIDTH] += 1 if before == 0 else -1
        flows.first_arc[site] = STALE
    cost = cost_of(network, pair)
    if cost < np.inf:
        stats.cost += cost * network.per_unit[slot] * amount
    if pair >= len(network.cost) and network.must_serve[slot]:
        stats.escapes += amount
    stats.work += 3


@inner_kernel
def set_offers(
    network: Network, flows: Flows, facility: int, installed: bool, all_stale: bool
) -> None:
    """List the facility's tiles with their groups, or strike them off. No flow changes.

    Unless the arcs are `all_stale` anyway, those that this bears on are marked.
    """
    flows.installed[facility], site = installed, facility // network.services
    for tile in range(network.first_tile[facility], network.first_tile[facility + 1]):
        group = network.slot[tile] // WIDTH
        first = network.first_offer[group]
        end = first + flows.offers[group]
        first = end if installed and all_stale else first
        for offer in range(first, end):
            if flows.offer_tile[offer] == tile:
                flows.offer_site[offer] = flows.offer_site[end - 1]
                flows.offer_tile[offer] = flows.offer_tile[end - 1]
            if flows.used[flows.offer_tile[offer]]:
                flows.first_arc[flows.offer_site[offer]] = STALE
        if installed:
            flows.offer_site[end], flows.offer_tile[end] = site, tile
        flows.offers[group] += 1 if installed else -1
        flows.stats[0].work += 1 + (end - first) // 2
    flows.first_arc[len(flows.load) - 1] = STALE


@inner_kernel
def best_offer(network: Network, flows: Flows, slot: int) -> tuple[int, int, float]:
    """The site and pair that cost the client least with the multiplier, and that price."""
    site, pair, price = len(flows.load) - 1, len(network.cost) + slot, network.escape[slot]
    first, lane = network.first_offer[slot // WIDTH], slot % WIDTH
    for offer in range(first, first + flows.offers[slot // WIDTH]):
        other, at = flows.offer_site[offer], flows.offer_tile[offer] * WIDTH + lane
        cost = network.cost[at] + flows.multiplier[other] * network.demand[slot]
        if cost < price:
            site, pair, price = other, at, cost
    flows.stats[0].work += 2 + flows.offers[slot // WIDTH] // 2
    return site, pair, price


@inner_kernel
def reconnect(network: Network, flows: Flows, slot: int) -> None:
    """Send all that the client gets from dearer pairs to its best offer."""
    site, pair, _ = best_offer(network, flows, slot)
    first, moved = network.first_offer[slot // WIDTH], 0
    end = first + flows.offers[slot // WIDTH]
    for offer in range(first, end + 1):
        other, at = len(flows.load) - 1, len(network.cost) + slot
        if offer < end:
            other, at = flows.offer_site[offer], flows.offer_tile[offer] * WIDTH + slot % WIDTH
        if at != pair and flows.flow[at]:
            moved += flows.flow[at]
            shift(network, flows, other, at, -flows.flow[at])
    if moved:
        shift(network, flows, site, pair, moved)
