"""What a planner asks of a plan: as a whole, by site, by service and by client."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Floats, Indices, Instance, Plan, UnitCosts, chunks
from uflsc_pyomo.core.pricing import Pricing


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanMetrics:
    """Loads, costs and distances of a valid plan. A distance over no trips at all is NaN."""

    plan: Plan
    distance_unit: str  # "km", "distance", or "cost per unit" where there are only costs
    mean_distance: float  # over the clients that are served, weighted by demand
    longest_distance: float
    share_served: float  # of the demand, from 0 to 1
    client_distance: Floats  # NaN if it is left out
    client_cost: Floats  # of serving it, or of leaving it out
    sites: Indices  # the open ones; the `site_` arrays follow their order
    site_clients: Indices
    site_demand: Floats
    site_cost: Floats  # opening, installation and its clients' assignment
    site_mean_distance: Floats  # over its clients, each counted once
    site_longest_distance: Floats
    site_closing: Floats  # what closing it adds; inf if that strands a client that must be served
    site_kept_by: list[str]  # the rule against closing it: "required", "too few sites" or ""
    service_sites: Indices
    service_clients: Indices  # those that are served
    service_installation: Floats
    service_assignment: Floats
    service_unserved: Floats  # the cost of its clients that are left out

    @classmethod
    def of(cls, instance: Instance, plan: Plan) -> Self:
        served, sites, services = plan.served, np.flatnonzero(plan.opened), len(instance.services)
        source, unit = _distances(instance)
        trip, cost = source.distances(plan.assignment[served], served), plan.client_costs(instance)
        row, wanted = sites.searchsorted(plan.assignment[served]), instance.wanted[served]
        paid, installation = cost[served], instance.installation * plan.installed
        too_few = "" if instance.site_count.allows(len(sites) - 1) else "too few sites"

        def by_site(values: Floats) -> Floats:
            return np.bincount(row, values, len(sites)).astype(float)

        def by_service(clients: Indices) -> Floats:
            return np.bincount(instance.wanted[clients], cost[clients], services).astype(float)

        trips = np.bincount(row, minlength=len(sites))
        fixed = instance.opening[sites] + installation[sites].sum(axis=1)
        longest, distance = np.full(len(sites), np.nan), np.full(len(cost), np.nan)
        np.fmax.at(longest, row, trip)
        distance[served] = trip
        mean = np.average(trip, weights=_weights(instance.demand[served])) if len(trip) else np.nan
        return cls(
            plan=plan,
            distance_unit=unit,
            mean_distance=float(mean),
            longest_distance=float(np.fmax.reduce(trip, initial=np.nan)),
            share_served=share_served(instance, plan),
            client_distance=distance,
            client_cost=cost,
            sites=sites,
            site_clients=clients_by_site(instance, plan)[sites],
            site_demand=by_site(instance.demand[served]),
            site_cost=fixed + by_site(paid),
            site_mean_distance=by_site(trip) / np.where(trips, trips, np.nan),
            site_longest_distance=longest,
            site_closing=by_site(_next_best(instance, plan)[served] - paid) - fixed,
            site_kept_by=["required" if kept else too_few for kept in instance.required[sites]],
            service_sites=plan.installed.sum(axis=0),
            service_clients=np.bincount(wanted, minlength=services),
            service_installation=installation.sum(axis=0),
            service_assignment=by_service(served),
            service_unserved=by_service(left_out(instance, plan)),
        )


class DemandWithin(NamedTuple):
    """The share of all demand by the length of its trip. What is left out is within none."""

    distances: Floats  # of the trips, rising
    shares: Floats  # of the first 0, 1, 2, ... of them

    @classmethod
    def of(cls, instance: Instance, metrics: PlanMetrics) -> "DemandWithin":
        order, trips = metrics.client_distance.argsort(), len(metrics.plan.served)  # NaN is last
        sums = np.append(0.0, _weights(instance.demand)[order].cumsum())
        return cls(metrics.client_distance[order[:trips]], sums[: trips + 1] / sums[-1])

    def share(self, distance: float) -> float:
        return float(self.shares[self.distances.searchsorted(distance, "right")])

    def distance(self, share: float) -> float | None:
        """The least within which that share is served, if any."""
        at = self.shares[1:].searchsorted(share * (1 - 1e-12))
        return float(self.distances[at]) if at < len(self.distances) else None


def share_served(instance: Instance, plan: Plan) -> float:
    """Of the demand. It is exactly 1 if none is left out."""
    weights = _weights(instance.demand)
    served, lost = weights[plan.served].sum(), weights[plan.assignment == LEFT_OUT].sum()
    return float(served / (served + lost))


def left_out(instance: Instance, plan: Plan) -> Indices:
    """The clients that are left out, the largest demand first."""
    clients = np.flatnonzero(plan.assignment == LEFT_OUT)
    return clients[np.argsort(-instance.demand[clients], kind="stable")]


def clients_by_site(instance: Instance, plan: Plan) -> Indices:
    """A client that gets several services from one site counts once there."""
    sites = plan.assignment
    if instance.client_names is not instance.clients:
        pairs = set(zip(sites.tolist(), instance.client_names, strict=True))
        sites = np.array([site for site, _ in pairs])
    return np.bincount(sites[sites != LEFT_OUT], minlength=len(instance.sites))


def _weights(demand: Floats) -> Floats:
    """Where there is no demand at all, each client counts once."""
    return demand if demand.any() else np.ones(len(demand))


def _distances(instance: Instance) -> tuple[UnitCosts, str]:
    """What a maximum distance would go by, and its unit."""
    pricing = Pricing.of(instance)
    source = pricing.distances
    only_costs = source is pricing.given and pricing.rate == 1 and pricing.limit == np.inf
    return source, source.distance_unit if only_costs or source.points else "distance"


def _next_best(instance: Instance, plan: Plan) -> Floats:
    """What each client would cost at the nearest other site with its service, or left out."""
    cost = np.empty(len(instance.clients))
    for service, members in enumerate(instance.clients_by_service):
        sites = np.flatnonzero(plan.installed[:, service])
        for part in chunks(len(members), len(sites)):
            clients = members[part]
            others = sites[:, None] != plan.assignment[clients]
            block = instance.cost_block(sites, clients)
            cost[clients] = block.min(axis=0, initial=np.inf, where=others)
    return np.minimum(cost, instance.penalties)
