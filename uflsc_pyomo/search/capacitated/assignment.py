"""From installations to shares: by the transportation problem, and annealing for whole clients."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Plan, Problem, Shares
from uflsc_pyomo.core.capacity import exceeds, loads
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.prices import cost_blocks
from uflsc_pyomo.core.shares import SUM_NOISE
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.amounts import Amounts
from uflsc_pyomo.search.capacitated.annealing import Annealer
from uflsc_pyomo.search.capacitated.flows import (
    Flows,
    Network,
    forbid_oversized,
    new_flows,
    new_network,
)
from uflsc_pyomo.search.capacitated.transportation import (
    SOLVED,
    TOO_DEAR,
    UNFINISHED,
    balance,
    install,
    most_work,
)
from uflsc_pyomo.search.data.client_groups import group_clients
from uflsc_pyomo.search.data.pair_scan import PairScan, check_time
from uflsc_pyomo.search.jit.simd import WIDTH
from uflsc_pyomo.search.local_search.add_drop_swap import MOST_WORK_AT_ONCE
from uflsc_pyomo.search.scaling.merged_clients import MergedClients

_MANY_CLIENTS, FEW_CLIENTS = 4, 2000  # for each facility, and in all: is merging worth its time?
_REACH = (
    1.5  # times a client's price with the merged clients' multipliers: dearer pairs are seldom used
)
_MOST_WIDENINGS = 3  # of that reach, before all pairs are taken
_MOST_TRIMS = 4  # of the capacities; the first nearly always does
# Room that is kept free at each site: these shares of the mean spare room, or of a few clients.
_MARGINS, _CLIENTS_OF_MARGIN = (0.0, 0.25, 0.9), 2
_MARGIN_PAYS = 4  # times its cost must be the gain that is at stake


class Transport(NamedTuple):
    """A transportation problem that is solved."""

    client: Indices  # by slot
    network: Network
    flows: Flows
    unit: float  # the demand that an amount of 1 stands for

    @property
    def multipliers(self) -> Floats:
        """By site, for a unit of demand."""
        return self.flows.multiplier[:-1] / self.unit


def transport(
    problem: Problem, installed: Mask, clock: Clock, escape_cost: float = np.inf
) -> Transport | None:
    """The cheapest way to share the demand among these installations, from all their pairs.

    None if they cannot hold it, unless a unit of demand may escape at a finite `escape_cost`.
    Raises OutOfTimeError if the clock expires during long work.
    """
    installed = installed.reshape(problem.installation.shape)
    sites, amounts = np.flatnonzero(installed.any(axis=1)), Amounts.of(problem)
    many = len(problem.clients) > _MANY_CLIENTS * (1 + np.count_nonzero(installed))
    merged = MergedClients(problem) if many and len(problem.clients) > FEW_CLIENTS else None
    client, filled, services = merged.groups if merged else group_clients(problem, by_place=False)
    demand, must_serve = filled * amounts.demand[client], filled & problem.must_serve[client]
    escape, count = _escapes(problem, escape_cost)[client], len(problem.services)
    scan, multipliers = PairScan(problem, client, services), np.zeros(len(problem.sites))

    def within(cap: Floats) -> Transport | None:
        tiles = scan.tiles(sites, cap[client], clock)
        if not problem.split:
            forbid_oversized(count, tiles, demand, amounts.capacity)
        network = new_network(count, tiles, demand, amounts.capacity, escape, must_serve)
        flows = new_flows(network)
        flows.multiplier[:-1] = multipliers * amounts.unit
        install(network, flows, installed.flatten())
        is_stranded = flows.stats["escapes"][0] and escape_cost == np.inf
        outcome = TOO_DEAR if is_stranded else UNFINISHED
        while outcome == UNFINISHED:
            check_time(clock, int(flows.stats["work"][0]))
            outcome = balance(network, flows, np.inf, float(MOST_WORK_AT_ONCE))
        return Transport(client, network, flows, amounts.unit) if outcome == SOLVED else None

    # Each path moves one client, so multipliers that are nearly right save most of the paths. They
    # also show which pairs can matter.
    near = merged and transport(replace(merged.coarse, split=True), installed, clock, escape_cost)
    if near:
        cap = np.zeros(len(problem.clients))
        prices = client_prices(problem, installed, near.multipliers, escape_cost)
        for _ in range(_MOST_WIDENINGS):
            multipliers = near.multipliers
            cap = np.maximum(cap, np.nextafter(_REACH * prices, np.inf))
            if not (near := within(cap)):
                break
            prices = client_prices(problem, installed, near.multipliers, escape_cost)
            if (prices < cap).all():
                return near
    return within(np.full(len(problem.clients), np.inf))


def _escapes(problem: Problem, escape_cost: float) -> Floats:
    return np.minimum(problem.penalties, weighted(np.array(escape_cost), problem.demand))


def client_prices(
    problem: Problem, installed: Mask, multipliers: Floats, escape_cost: float
) -> Floats:
    """By client, the least that it can pay with these capacity multipliers."""
    prices, capacity = _escapes(problem, escape_cost), problem.finite_capacity
    for service, clients in enumerate(problem.clients_by_service):
        sites = np.flatnonzero(installed[:, service])
        for part, costs in cost_blocks(problem, sites, clients):
            demand = problem.demand[own := clients[part]]
            costs = costs + multipliers[sites, None] * demand
            if not problem.split and (small := capacity[sites] < demand.max()).any():
                costs[small] += np.where(exceeds(demand, capacity[sites[small], None]), np.inf, 0)
            prices[own] = np.minimum(prices[own], costs.min(axis=0, initial=np.inf))
    return prices


def shares_of(problem: Problem, solved: Transport) -> Shares:
    """Of the clients that have a demand."""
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
    return shares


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


def whole_shares(
    problem: Problem, solved: Transport, most: float, sweeps: int, seed: int, clock: Clock
) -> Shares | None:
    """The same with none split, if annealing finds such for less than `most`.

    It passes an overload on by chance, and so may never reach room that is far away. So where the
    clients do not fit, it starts again from flows that leave some room at each site.
    """
    client, network, flows, _ = solved
    if flows.used.sum() == np.count_nonzero(network.demand):  # none is, as with equal demands
        return shares_of(problem, solved)
    used = np.append(flows.load[:-1] > 0, False)
    spare = (network.capacity - flows.load).sum(where=used, dtype=float) / max(used.sum(), 1)
    usual = network.demand.sum() / max(np.count_nonzero(network.demand), 1)
    for attempt, share in enumerate(_MARGINS):
        if margin := int(share * min(spare, _CLIENTS_OF_MARGIN * usual)):
            if _MARGIN_PAYS * margin * flows.multiplier.sum() > most - flows.stats["cost"][0]:
                break
            capacity = np.maximum(network.capacity - margin * used, 0)
            if not balanced(network._replace(capacity=capacity), flows, most):
                break
        elif share:
            continue
        if (sites := Annealer(network, flows).run(most, sweeps, seed + attempt, clock)) is not None:
            slots = np.flatnonzero(sites < len(problem.sites))
            return Shares(sites[slots], client[slots], np.ones(len(slots)))
        if clock.expired:
            break
    return None


def balanced(network: Network, flows: Flows, most: float) -> bool:
    """Whether the flows can soon be made to fit, with no escape and for no more than `most`."""
    outcome = balance(network, flows, most, most_work(network))
    return outcome == SOLVED and not flows.stats["escapes"][0]


def with_the_idle(problem: Problem, shares: Shares, installed: Mask) -> Shares:
    """With the clients of no demand at their nearest sites, as far as they have any."""
    installed, idle = (
        installed.reshape(problem.installation.shape),
        np.flatnonzero(problem.demand == 0),
    )
    for service in np.unique(problem.wanted[idle]).tolist():
        clients = idle[problem.wanted[idle] == service]
        sites, _ = problem.unit_costs.nearest(np.flatnonzero(installed[:, service]), clients)
        shares = shares.joined(Shares(sites, clients, np.ones(len(clients))).where(sites >= 0))
    return shares


def serve_all(problem: Problem, shares: Shares) -> bool:
    """Whether they leave out no client that must be served."""
    return not shares.left_out(len(problem.clients))[problem.must_serve].any()


def assign(problem: Problem, installed: Mask, clock: Clock) -> Plan | None:
    """The plan of `transport`, with nothing open or installed that nobody uses."""
    if not (solved := transport(problem, installed, clock)):
        return None
    shares = with_the_idle(problem, shares_of(problem, solved), installed)
    return Plan.from_shares(problem, shares) if serve_all(problem, shares) else None
