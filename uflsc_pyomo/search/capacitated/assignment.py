"""From installations to a plan, by the transportation problem."""

from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Plan, Problem, Shares
from uflsc_pyomo.core.capacity import exceeds, loads
from uflsc_pyomo.core.prices import cost_blocks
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
_REACH = 1.5  # times a client's price with the merged clients' tolls: dearer pairs are seldom used
_MOST_WIDENINGS = 3  # of that reach, before all pairs are taken
_MOST_TRIMS = 4  # of the capacities; the first nearly always does


class Transport(NamedTuple):
    """A transportation problem that is solved."""

    client: Indices  # by slot
    network: Network
    flows: Flows
    unit: float  # the demand that an amount of 1 stands for

    @property
    def tolls(self) -> Floats:
        """By site, for a unit of demand."""
        return self.flows.toll[:-1] / self.unit


def transport(problem: Problem, installed: Mask, clock: Clock) -> Transport | None:
    """The cheapest way to share the demand among these installations, from all their pairs.

    None if they cannot hold it. Raises OutOfTimeError if the clock expires during long work.
    """
    installed = installed.reshape(problem.installation.shape)
    sites, amounts = np.flatnonzero(installed.any(axis=1)), Amounts.of(problem)
    many = len(problem.clients) > _MANY_CLIENTS * (1 + np.count_nonzero(installed))
    merged = MergedClients(problem) if many and len(problem.clients) > _FEW_CLIENTS else None
    client, filled, services = merged.groups if merged else group_clients(problem, by_place=False)
    demand, must_serve = filled * amounts.demand[client], filled & problem.must_serve[client]
    escape, count = problem.penalties[client], len(problem.services)
    scan, tolls = PairScan(problem, client, services), np.zeros(len(problem.sites))

    def within(cap: Floats) -> Transport | None:
        tiles = scan.tiles(sites, cap[client], clock)
        network = new_network(count, tiles, demand, amounts.capacity, escape, must_serve)
        flows = new_flows(network)
        flows.toll[:-1] = tolls * amounts.unit
        install(network, flows, installed.flatten())
        outcome = TOO_DEAR if flows.stats["escapes"][0] else UNFINISHED
        while outcome == UNFINISHED:
            check_time(clock, int(flows.stats["work"][0]))
            outcome = balance(network, flows, np.inf, float(MOST_WORK_AT_ONCE))
        return Transport(client, network, flows, amounts.unit) if outcome == SOLVED else None

    # Each path moves one client, so tolls that are nearly right save most of the paths. They also
    # show which pairs can matter.
    if merged and (near := transport(merged.coarse, installed, clock)):
        cap, prices = np.zeros(len(problem.clients)), _prices(problem, installed, near.tolls)
        for _ in range(_MOST_WIDENINGS):
            tolls, cap = near.tolls, np.maximum(cap, np.nextafter(_REACH * prices, np.inf))
            if not (near := within(cap)):
                break
            if ((prices := _prices(problem, installed, near.tolls)) < cap).all():
                return near
    return within(np.full(len(problem.clients), np.inf))


def _prices(problem: Problem, installed: Mask, tolls: Floats) -> Floats:
    """By client, the least that it can pay with these tolls."""
    prices = problem.penalties.copy()
    for service, clients in enumerate(problem.clients_by_service):
        sites = np.flatnonzero(installed[:, service])
        for part, costs in cost_blocks(problem, sites, clients):
            tolled = costs + tolls[sites, None] * problem.demand[own := clients[part]]
            prices[own] = np.minimum(prices[own], tolled.min(axis=0, initial=np.inf))
    return prices


def shares_of(problem: Problem, solved: Transport) -> Shares | None:
    """None if a client of no demand must be served, and has no site."""
    _, network, flows, unit = solved
    shares, limits = _shares(solved), problem.finite_capacity
    for _ in range(_MOST_TRIMS):  # demands with too many digits were rounded to whole amounts
        load = loads(shares, problem.demand, limits)
        if not (over := exceeds(load, limits)).any():
            break
        excess = np.ceil(over * (load - limits) / unit).astype(np.int64)
        network = network._replace(capacity=network.capacity - np.append(excess, 0))
        if balance(network, flows, np.inf, np.inf) != SOLVED or flows.stats["escapes"][0]:
            break
        shares = _shares(solved)
    return with_the_idle(problem, shares, flows.installed)


def _shares(solved: Transport) -> Shares:
    client, network, flows, _ = solved
    tiles = np.flatnonzero(flows.used[: len(network.slot)])
    at, lane = np.nonzero(flows.flow.reshape(-1, WIDTH)[tiles])
    tile = tiles[at]
    slot, site = network.slot[tile] + lane, network.first_tile.searchsorted(tile, "right") - 1
    share = flows.flow[tile * WIDTH + lane] / network.demand[slot]
    # Times its demand, a share must not round up beyond the flow: a full site would seem overfull.
    over = (share < 1) & (share * network.demand[slot] > flows.flow[tile * WIDTH + lane])
    share[over] = np.nextafter(share[over], 0)
    return Shares(site // network.services, client[slot], share).where(share > SUM_NOISE / 100)


def with_the_idle(problem: Problem, shares: Shares, installed: Mask) -> Shares | None:
    """With the clients of no demand at their nearest sites. None if one lacks a site it needs."""
    installed, parts = installed.reshape(problem.installation.shape), [shares]
    idle = np.flatnonzero(problem.demand == 0)
    for service in np.unique(problem.wanted[idle]).tolist():
        clients = idle[problem.wanted[idle] == service]
        sites, _ = problem.unit_costs.nearest(np.flatnonzero(installed[:, service]), clients)
        if problem.must_serve[clients[sites < 0]].any():
            return None
        parts.append(Shares(sites, clients, np.ones(len(clients))).where(sites >= 0))
    return Shares._make(map(np.concatenate, zip(*parts, strict=True)))


def assign(problem: Problem, installed: Mask, clock: Clock) -> Plan | None:
    """The plan of `transport`, with nothing open or installed that nobody uses."""
    solved = transport(problem, installed, clock)
    shares = shares_of(problem, solved) if solved else None
    return None if shares is None else Plan.from_shares(problem, shares)
