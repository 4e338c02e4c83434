"""From installations to a plan, by the transportation problem."""

import numpy as np

from uflsc_pyomo.core import Indices, Instance, Mask, Plan, Shares
from uflsc_pyomo.core.shares import SUM_NOISE
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.amounts import Amounts
from uflsc_pyomo.search.capacitated.flows import Flows, Network, new_flows, new_network
from uflsc_pyomo.search.capacitated.transportation import (
    SOLVED,
    TOO_DEAR,
    UNFINISHED,
    balance,
    install,
)
from uflsc_pyomo.search.data.client_groups import group_clients
from uflsc_pyomo.search.data.pair_scan import PairScan, check_time
from uflsc_pyomo.search.jit.simd import WIDTH
from uflsc_pyomo.search.local_search.add_drop_swap import MOST_WORK_AT_ONCE
from uflsc_pyomo.search.scaling.merged_clients import MergedClients

_MANY_CLIENTS, _FEW_CLIENTS = 4, 2000  # for each facility, and in all: is merging worth its time?


def best_shares(instance: Instance, installed: Mask, clock: Clock) -> Shares | None:
    """The cheapest way to share the demand among these installations, from all their pairs.

    None if they cannot hold it. Raises OutOfTimeError if the clock expires during long work.
    """
    client, network, flows, solved = _transport(instance, installed, clock)
    return shares_of(instance, client, network, flows) if solved else None


def _transport(
    instance: Instance, installed: Mask, clock: Clock
) -> tuple[Indices, Network, Flows, bool]:
    """The client in each slot, the flows, and whether they fit."""
    installed = installed.reshape(instance.installation.shape)
    sites, amounts = np.flatnonzero(installed.any(axis=1)), Amounts.of(instance)
    many = len(instance.clients) > _MANY_CLIENTS * (1 + np.count_nonzero(installed))
    merged = MergedClients(instance) if many and len(instance.clients) > _FEW_CLIENTS else None
    client, filled, services = merged.groups if merged else group_clients(instance, by_place=False)
    tiles = PairScan(instance, client, services).tiles(sites, np.full(len(client), np.inf), clock)
    demand, must_serve = filled * amounts.demand[client], filled & instance.must_serve[client]
    escape, count = instance.penalties[client], len(instance.services)
    network = new_network(count, tiles, demand, amounts.capacity, escape, must_serve)
    flows = new_flows(network)
    if merged:  # each path moves one client, so tolls that are nearly right save most of them
        _, _, coarse, solved = _transport(merged.coarse, installed, clock)
        flows.toll[:] = solved * coarse.toll * amounts.unit / Amounts.of(merged.coarse).unit
    install(network, flows, installed.flatten())
    outcome = TOO_DEAR if flows.stats["escapes"][0] else UNFINISHED
    while outcome == UNFINISHED:
        check_time(clock, int(flows.stats["work"][0]))
        outcome = balance(network, flows, np.inf, float(MOST_WORK_AT_ONCE))
    return client, network, flows, outcome == SOLVED


def shares_of(instance: Instance, client: Indices, network: Network, flows: Flows) -> Shares | None:
    """`client` goes by slot. None if a client of no demand must be served, and has no site."""
    tiles = np.flatnonzero(flows.used[: len(network.slot)])
    at, lane = np.nonzero(flows.flow.reshape(-1, WIDTH)[tiles])
    tile = tiles[at]
    slot, site = network.slot[tile] + lane, network.first_tile.searchsorted(tile, "right") - 1
    share = flows.flow[tile * WIDTH + lane] / network.demand[slot]
    # Times its demand, a share must not round up beyond the flow: a full site would seem overfull.
    over = (share < 1) & (share * network.demand[slot] > flows.flow[tile * WIDTH + lane])
    share[over] = np.nextafter(share[over], 0)
    shares = Shares(site // network.services, client[slot], share)
    return with_the_idle(instance, shares.where(share > SUM_NOISE / 100), flows.installed)


def with_the_idle(instance: Instance, shares: Shares, installed: Mask) -> Shares | None:
    """With the clients of no demand at their nearest sites. None if one lacks a site it needs."""
    installed, parts = installed.reshape(instance.installation.shape), [shares]
    idle = np.flatnonzero(instance.demand == 0)
    for service in np.unique(instance.wanted[idle]).tolist():
        clients = idle[instance.wanted[idle] == service]
        sites, _ = instance.unit_costs.nearest(np.flatnonzero(installed[:, service]), clients)
        if instance.must_serve[clients[sites < 0]].any():
            return None
        parts.append(Shares(sites, clients, np.ones(len(clients))).where(sites >= 0))
    return Shares._make(map(np.concatenate, zip(*parts, strict=True)))


def assign(instance: Instance, installed: Mask, clock: Clock) -> Plan | None:
    """As `best_shares`, with nothing open or installed that nobody uses."""
    shares = best_shares(instance, installed, clock)
    return None if shares is None else Plan.from_shares(instance, shares)
