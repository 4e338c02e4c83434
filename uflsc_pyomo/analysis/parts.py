"""A plan by rows: each share of a client with its site, and each share that is left out."""

from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Floats, Indices, Instance, Plan
from uflsc_pyomo.core.cost_parts import handling_rates, service_loads
from uflsc_pyomo.core.plan import supplies_of


class Parts(NamedTuple):
    """By client, with the part that is left out last. A client that is not split has one part."""

    site: Indices  # or LEFT_OUT
    client: Indices
    share: Floats
    demand: Floats  # of this part
    cost: Floats  # of its trip, or of leaving it out

    @classmethod
    def of(cls, instance: Instance, plan: Plan) -> "Parts":
        sites, clients, shares = plan.shares
        unit = instance.problem.travel_costs.pairs(sites, clients)
        paid = unit * instance.demand[clients] * shares
        served = cls(sites, clients, shares, instance.demand[clients] * shares, paid)
        both = zip(served, cls.left_out(instance, plan), strict=True)
        parts = cls._make(map(np.concatenate, both))
        return parts.where(parts.client.argsort(kind="stable"))

    @classmethod
    def left_out(cls, instance: Instance, plan: Plan) -> "Parts":
        """Only these, with the largest demand first."""
        clients = np.flatnonzero(plan.left_out)
        shares, nowhere = plan.left_out[clients], np.full(len(clients), LEFT_OUT)
        demand, cost = instance.demand[clients] * shares, instance.penalties[clients] * shares
        parts = cls(nowhere, clients, shares, demand, cost)
        return parts.where(np.argsort(-demand, kind="stable"))

    @property
    def served(self) -> "Parts":
        return self.where(self.site != LEFT_OUT)

    def where(self, kept: np.ndarray) -> "Parts":
        return Parts._make(column[kept] for column in self)


def costs_at_sites(instance: Instance, plan: Plan, parts: Parts) -> dict[str, Floats]:
    """By part, its "handling" and its "supply", where the instance has such costs.

    The clients of a service at a site share the cost of its lanes by their demand.
    """
    rates = {}
    if (handling := handling_rates(instance)) is not None:
        rates["handling"] = handling
    if (flows := supplies_of(instance, plan)) is not None:
        loads = service_loads(instance, plan.shares)
        paid = instance.suppliers.supply.costs[flows.source, flows.outlet] * flows.amount
        paid = np.bincount(flows.outlet, paid, loads.size).reshape(loads.shape)
        rates["supply"] = paid / np.where(loads > 0, loads, 1.0)
    served = np.where(parts.site == LEFT_OUT, 0.0, parts.demand)
    outlets = parts.site, instance.wanted[parts.client]
    return {kind: rate[outlets] * served for kind, rate in rates.items()}


def split_clients(instance: Instance, plan: Plan) -> Indices:
    """Those that are served, but not whole by one site. The largest demand is first."""
    clients = np.unique(plan.shares.client[plan.shares.share < 1])
    return clients[np.argsort(-instance.demand[clients], kind="stable")]
