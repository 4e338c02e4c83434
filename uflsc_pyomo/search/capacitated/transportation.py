"""The transportation problem, by successive shortest paths between the sites.

Each client is always at the sites that cost it least with their capacity multipliers. So the flows'
cost, plus each multiplier times its site's excess load, is a lower bound, which rises until no site
is overloaded and only full ones have a multiplier. There are far fewer sites than clients, which
makes this much quicker than a general LP solver; and a small change to what is installed takes few
paths.
"""

import numpy as np

from uflsc_pyomo.core import Mask
from uflsc_pyomo.search.capacitated.flows import (
    STALE,
    Flows,
    Network,
    cost_of,
    reconnect,
    set_offers,
    shift,
    slot_of,
)
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.jit.simd import WIDTH, broadcast, if_less, load, store, total

SOLVED, TOO_DEAR, UNFINISHED = range(3)
_NO_SITE = -1
_MANY_CHANGES = 16  # from here on, marking the arcs for each would take longer than finding all
_FLOW_WORK, _MOST_FLOW_WORK = 3000.0, 3e8  # for each slot and in all; only poor plans take more


def most_work(network: Network) -> float:
    """For a `balance` that may be given up."""
    return min(_FLOW_WORK * len(network.demand), _MOST_FLOW_WORK)


@kernel
def install(network: Network, flows: Flows, installed: Mask) -> None:
    """Change to these installations, and send each client to its best offer at the multipliers."""
    changes = 0
    for facility in range(len(installed)):
        if installed[facility] != flows.installed[facility]:
            changes += 1
            for site in range(len(flows.load) if changes == _MANY_CHANGES else 0):
                flows.first_arc[site] = STALE
            set_offers(network, flows, facility, installed[facility], changes >= _MANY_CHANGES)
            if not installed[facility]:
                evict(network, flows, facility)
    for slot in range(len(network.demand)):
        reconnect(network, flows, slot)


@inner_kernel
def evict(network: Network, flows: Flows, facility: int) -> None:
    """Send the clients of a facility that has no offers any more to their next best."""
    for tile in range(network.first_tile[facility], network.first_tile[facility + 1]):
        for pair in range(tile * WIDTH, (tile + 1) * WIDTH if flows.used[tile] else 0):
            if flows.flow[pair]:
                slot, amount = slot_of(network, pair), flows.flow[pair]
                shift(network, flows, facility // network.services, pair, -amount)
                shift(network, flows, len(flows.load) - 1, len(network.cost) + slot, amount)
                reconnect(network, flows, slot)


@inner_kernel
def flow_bound(network: Network, flows: Flows) -> float:
    """No assignment to what is installed costs less."""
    bound = flows.stats[0].cost
    for site in range(len(flows.load) - 1):
        bound += flows.multiplier[site] * (flows.load[site] - network.capacity[site])
    flows.stats[0].work += len(flows.load) // 4
    return bound


@kernel
def balance(network: Network, flows: Flows, most: float, work: float) -> int:
    """Find the best flows. TOO_DEAR if they cost more than `most`, or there are none."""
    stats, bound = flows.stats[0], flow_bound(network, flows)
    stop, loads, capacity = stats.work + work, flows.load, network.capacity
    for site in range(len(loads) - 1):
        while loads[site] > capacity[site]:
            if bound > most or stats.work > stop:
                return TOO_DEAR if bound > most else UNFINISHED
            bound += _augment(network, flows, site)
            if bound == np.inf:
                return TOO_DEAR
    for site in range(len(loads) - 1):
        if loads[site] == 0 and not _has_offers(network, flows, site):
            bound += flows.multiplier[site] * capacity[site]
            flows.multiplier[site] = 0.0
    for site in range(len(loads) - 1):
        while flows.multiplier[site] > 0 and loads[site] < capacity[site]:
            if bound > most or stats.work > stop:
                return TOO_DEAR if bound > most else UNFINISHED
            bound += _augment(network, flows, len(loads))
    return TOO_DEAR if bound > most else SOLVED


@inner_kernel
def _has_offers(network: Network, flows: Flows, site: int) -> bool:
    count = 0
    for facility in range(site * network.services, (site + 1) * network.services):
        count += 1 if flows.installed[facility] else 0
    return count > 0


@inner_kernel
def _augment(network: Network, flows: Flows, source: int) -> float:
    """Move demand along one shortest path, by Dijkstra's method. Returns the rise of the bound.

    The path leads from an overloaded site to any with room. With a `source` beyond the sites, it
    leads from any site, at the cost of its multiplier, to one with a multiplier and with room.
    """
    loads, capacity = flows.load, network.capacity
    multiplier, distance = flows.multiplier, flows.distance
    reached, count, done, target = flows.reached, 0, 0, _NO_SITE
    filling = source == len(loads)
    for site in range(0 if filling else source, len(loads) if filling else source + 1):
        if loads[site] or multiplier[site]:
            reached[count], count = site, count + 1
            distance[site], flows.via_site[site] = multiplier[site] if filling else 0.0, _NO_SITE
    while done < count:
        nearest = done
        for index in range(done + 1, count):
            if distance[reached[index]] < distance[reached[nearest]]:
                nearest = index
        site = reached[nearest]
        reached[nearest], reached[done], done = reached[done], site, done + 1
        flows.settled[site] = True
        if loads[site] < capacity[site] and (multiplier[site] > 0 or not filling):
            target = site
            break
        if flows.first_arc[site] == STALE:
            _find_arcs(network, flows, site)
        for arc in range(flows.first_arc[site], flows.end_arc[site]):
            other = flows.arc_site[arc]
            reduced = flows.arc_cost[arc] + multiplier[other] - multiplier[site]
            length = distance[site] + max(reduced, 0.0)
            if length < distance[other] and not flows.settled[other]:
                if distance[other] == np.inf:
                    reached[count], count = other, count + 1
                distance[other], flows.via_site[other] = length, site
                flows.via_from[other], flows.via_to[other] = flows.arc_from[arc], flows.arc_to[arc]
        flows.stats[0].work += 4 + (count - done + flows.end_arc[site] - flows.first_arc[site]) // 2
    rise, length = 0.0, distance[target] if target != _NO_SITE else 0.0
    for index in range(count):
        site = reached[index]
        before, nearer = multiplier[site], min(distance[site], length)
        multiplier[site] = max(before - nearer, 0.0) if filling else before + (length - nearer)
        rise += (multiplier[site] - before) * (loads[site] - capacity[site])
        distance[site], flows.settled[site] = np.inf, False
    if target == _NO_SITE:
        return np.inf
    amount, site = capacity[target] - loads[target], target
    while flows.via_site[site] != _NO_SITE:
        last = flows.via_site[site]
        if flows.via_site[last] != _NO_SITE and flows.via_to[last] == flows.via_from[site]:
            # A client that only passes through goes straight on, or its flow there limits the path.
            flows.via_site[site], flows.via_from[site] = flows.via_site[last], flows.via_from[last]
        else:
            amount, site = min(amount, flows.flow[flows.via_from[site]]), last
    amount, site = amount if filling else min(amount, loads[source] - capacity[source]), target
    while flows.via_site[site] != _NO_SITE:
        shift(network, flows, site, flows.via_to[site], amount)
        shift(network, flows, flows.via_site[site], flows.via_from[site], -amount)
        site = flows.via_site[site]
    return rise


@inner_kernel
def _find_arcs(network: Network, flows: Flows, site: int) -> None:
    stats, escaping, tiles = flows.stats[0], len(flows.load) - 1, len(network.slot)
    if stats.arcs + len(flows.load) > len(flows.arc_site):
        stats.arcs = 0
        for other in range(len(flows.load)):
            flows.first_arc[other] = STALE
    flows.first_arc[site], lanes = stats.arcs, flows.lanes
    zero, one = broadcast(0.0), broadcast(1.0)
    begin, end = tiles, len(flows.used)
    if site != escaping:
        begin = network.first_tile[site * network.services]
        end = network.first_tile[(site + 1) * network.services]
    for tile in range(begin, end):
        if not flows.used[tile]:
            continue
        slot = slot_of(network, tile * WIDTH)
        for lane in range(WIDTH):  # a pair with no flow has nothing to give
            pair, has_flow = tile * WIDTH + lane, flows.flow[tile * WIDTH + lane] > 0
            lanes[lane] = cost_of(network, pair) if has_flow else -np.inf
            lanes[WIDTH + lane] = network.per_unit[slot + lane] if has_flow else 1.0
        paid, per_unit, first = (
            load(lanes, 0),
            load(lanes, WIDTH),
            network.first_offer[slot // WIDTH],
        )
        last = first + flows.offers[slot // WIDTH]
        for offer in range(first, last + 1):
            other, to, costs = escaping, len(network.cost) + slot, load(network.escape, slot)
            if offer < last:
                other, to = flows.offer_site[offer], flows.offer_tile[offer] * WIDTH
                costs = load(network.cost, to)
            arc, rises = flows.arc_at[other], (costs - paid) * per_unit
            least = np.inf if arc == STALE else flows.arc_cost[arc]
            if other == site or not total(if_less(rises, broadcast(least), one, zero)):
                continue
            if arc == STALE:
                arc = flows.arc_at[other] = stats.arcs
                flows.arc_site[arc], stats.arcs = other, stats.arcs + 1
            store(lanes, 0, rises)
            best = 0
            for lane in range(1, WIDTH):
                best = lane if lanes[lane] < lanes[best] else best
            flows.arc_cost[arc] = lanes[best]
            flows.arc_from[arc], flows.arc_to[arc] = tile * WIDTH + best, to + best
        stats.work += 6 + 2 * (last - first)
    flows.end_arc[site] = stats.arcs
    for arc in range(flows.first_arc[site], stats.arcs):
        flows.arc_at[flows.arc_site[arc]] = STALE
    stats.work += (end - begin) // 4
