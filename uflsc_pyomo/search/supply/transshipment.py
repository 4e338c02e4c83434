"""The flows from suppliers through sites to clients, posed as one transportation problem.

Its *nodes* are the sites and then the suppliers. A site's capacity is one more client, its *stock*,
which wants one more service. Suppliers serve a stock over their lanes. What they do not send, the
site must serve itself, at no cost but out of its capacity. So it has room for just what it is sent.
A closed site's stock is left out, for free.

A node is open if it has the stocks' service, which is the last. That facility's fee is the node's
opening cost.
"""

from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import Floats, Mask, Names, Plan, Problem, Shares
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.network import Network
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.supply import Supply
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.amounts import Amounts
from uflsc_pyomo.search.capacitated.assignment import (
    Transport,
    shares_of,
    transport,
    whole_shares,
    with_the_idle,
)
from uflsc_pyomo.search.capacitated.flows import new_flows, new_network
from uflsc_pyomo.search.capacitated.planner import THOROUGH
from uflsc_pyomo.search.capacitated.transportation import (
    SOLVED,
    TOO_DEAR,
    UNFINISHED,
    balance,
    install,
)
from uflsc_pyomo.search.data.client_groups import group_clients
from uflsc_pyomo.search.data.pair_scan import PairScan
from uflsc_pyomo.search.jit.simd import WIDTH
from uflsc_pyomo.search.local_search.add_drop_swap import MOST_WORK_AT_ONCE
from uflsc_pyomo.search.scaling.merged_clients import MergedClients

_MOST_CLIENTS = 4000  # more are merged, since each move takes time for every client
_MOST_PAIRS = 5_000_000  # of nodes and clients, all of which are stored


def is_transshipment(problem: Problem) -> bool:
    """Whether it is small enough, and each supplier has all the services at one cost."""
    if not (supply := problem.supply):
        return False
    sites, clients = problem.unit_costs.shape
    if clients > _MOST_CLIENTS and len(problem.rows_on_x) > 1:  # its plans would seldom be valid
        return False
    while clients > _MOST_CLIENTS:
        clients //= WIDTH
    if (sites + len(supply.names)) * (clients + sites) > _MOST_PAIRS:
        return False
    if supply.costs.shape[1] > problem.installation.size:  # a region, beside fixed loads
        return False
    costs = supply.costs.reshape(-1, *problem.installation.shape)
    are_alike = costs == costs.min(axis=2, keepdims=True)
    is_one_each = np.array_equal(supply.supplier, np.arange(len(supply.names)))
    return is_one_each and bool(are_alike[:, :, problem.wanted_services].all())


class Transshipment:
    """Nothing changes it, so threads may share it. A set of facilities goes by node and service.

    If it `is_merged`, the flows are those of merged clients, and only a `plan` has the real ones.
    """

    def __init__(self, problem: Problem) -> None:
        assert problem.supply
        self.problem, self.sites = problem, len(problem.sites)
        self.lanes = problem.supply.costs.reshape(-1, *problem.installation.shape).min(axis=2)
        coarse = replace(problem, rows=())
        while len(coarse.clients) > _MOST_CLIENTS:
            coarse = MergedClients(coarse).coarse
        self.is_merged = len(coarse.clients) < len(problem.clients)
        self.posed = posed = _one_stage(coarse, problem.rows, problem.supply, self.lanes)
        self.fees = np.column_stack([posed.installation[:, :-1], posed.opening])
        self.possible = np.zeros(self.fees.shape, bool)
        self.possible[: self.sites, :-1], self.possible[:, -1] = ~problem.unavailable, True
        self.possible[posed.closed] = False
        client, filled, services = group_clients(coarse, by_place=True)
        stocks, self.first_stock = np.arange(self.sites + -self.sites % WIDTH), len(client)
        self._client = np.append(client, len(coarse.clients) + stocks.clip(max=self.sites - 1))
        services = np.append(services, np.full(len(stocks) // WIDTH, len(problem.services)))
        scan, no_cap = PairScan(posed, self._client, services), np.full(len(self._client), np.inf)
        self._tiles = scan.tiles(posed.usable_sites, no_cap, Clock())
        self.amounts = Amounts.of(posed)
        self._demand = np.append(filled, stocks < self.sites) * self.amounts.demand[self._client]

    def facilities(self, plan: Plan) -> Mask:
        supply, supplies = self.problem.supply, plan.supplied(self.problem).supplies
        assert supply and supplies
        installed = np.zeros(self.fees.shape, bool)
        installed[: self.sites, :-1] = plan.installed
        installed[:, -1] = np.append(plan.opened, supply.used(supplies))
        installed[:, -1] |= self.posed.required
        return installed

    def solve(self, installed: Mask, guess: Floats | float, clock: Clock) -> Transport | None:
        """The cheapest flows, from a guess at the nodes' multipliers. None if there are none.

        Also None if the clock expires.
        """
        demand, capacity = self._demand, self.amounts.capacity
        escape = np.where(demand > 0, self.posed.penalties[self._client], 0.0)
        must_serve, services = escape == np.inf, installed.shape[1]
        escape[self.first_stock + np.flatnonzero(installed[: self.sites, -1])] = np.inf
        network = new_network(services, self._tiles, demand, capacity, escape, must_serve)
        flows = new_flows(network)
        flows.multiplier[:-1] = guess * installed[:, -1]
        install(network, flows, installed.flatten())
        outcome = TOO_DEAR if flows.stats["escapes"][0] else UNFINISHED
        while outcome == UNFINISHED and not clock.expired:
            outcome = balance(network, flows, np.inf, MOST_WORK_AT_ONCE)
        solved = Transport(self._client, network, flows, self.amounts.unit)
        return solved if outcome == SOLVED else None

    def plan(self, solved: Transport, most: float, seed: int, clock: Clock) -> Plan | None:
        """Not yet supplied or verified. None if whole clients do not fit for less than `most`."""
        problem = self.problem
        facilities = solved.flows.installed.reshape(self.fees.shape)
        opened, usable = np.split(facilities[:, -1], [self.sites])
        installed = facilities[: self.sites, :-1]
        shares: Shares | None
        if problem.split and not self.is_merged:
            shares = shares_of(self.posed, solved)
            shares = shares.where(shares.client < len(problem.clients))
        elif not (shares := self._priced_shares(solved, installed, usable, most, seed, clock)):
            return None
        shares = with_the_idle(problem, shares, installed)
        return replace(Plan.from_shares(problem, shares), opened=opened, installed=installed)

    def _priced_shares(
        self, solved: Transport, installed: Mask, usable: Mask, most: float, seed: int, clock: Clock
    ) -> Shares | None:
        """As if each site could buy all that it wants, at the price of its last unit."""
        prices = self.lanes + solved.multipliers[self.sites :, None]
        priced = replace(self.problem, rows=())
        priced.add_unit_costs(prices[usable].min(axis=0, initial=np.inf)[:, None])
        if not (alone := transport(priced, installed, clock)):
            return None
        if priced.split:
            return shares_of(priced, alone)
        most += alone.flows.stats["cost"][0] - solved.flows.stats["cost"][0]
        most -= self.fees.ravel() @ solved.flows.installed + self.problem.constant
        shares = whole_shares(priced, alone, most, THOROUGH, seed, clock)
        solved.flows.stats["work"] += alone.flows.stats["work"]
        return shares


def _one_stage(problem: Problem, given: tuple[Rows, ...], supply: Supply, lanes: Floats) -> Problem:
    """It has those of the `given` rows that name no client."""
    (sites, clients), services = problem.unit_costs.shape, len(problem.services)
    nodes, every_site = sites + len(lanes), np.arange(sites)
    costs = np.full((nodes, clients + sites), np.inf)
    costs[:sites, :clients] = problem.unit_costs.block(every_site, np.arange(clients))
    costs[every_site, clients + every_site] = 0.0
    costs[sites:, clients:] = lanes
    network = Network(
        sites=Names.numbered(nodes, "node"),
        clients=Names.numbered(clients + sites, "client"),
        services=Names.numbered(services + 1, "service"),
        opening=np.append(problem.opening, supply.opening),
        installation=np.pad(problem.installation, ((0, len(lanes)), (0, 1))),
        wanted=np.append(problem.wanted, np.full(sites, services)),
        demand=np.append(problem.demand, problem.finite_capacity),
        unit_costs=MatrixCosts(costs),
    )
    unserved = np.full(clients, np.inf) if problem.unserved_cost is None else problem.unserved_cost
    rows = []
    for own in given:
        if own.x is None:
            z = own.z._replace(at=own.z.at + own.z.at // services)
            rows.append(replace(own, shape=network.installation.shape, z=z))
    return replace(
        Problem.of(network),
        required=np.append(problem.required, supply.opening == 0),
        closed=np.append(problem.closed, np.zeros(len(lanes), bool)),
        capacity=np.append(problem.finite_capacity, supply.capacity),
        unserved_cost=np.append(unserved, np.zeros(sites)),
        split=True,
        rows=tuple(rows),
    )
