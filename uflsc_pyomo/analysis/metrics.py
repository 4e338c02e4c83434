"""What a planner asks of a plan: as a whole, by site, by service and by client."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from uflsc_pyomo.analysis.closing import closing_adds
from uflsc_pyomo.analysis.loads import Loads
from uflsc_pyomo.analysis.network import opening_costs
from uflsc_pyomo.analysis.parts import Parts, costs_at_sites
from uflsc_pyomo.core import LEFT_OUT, Floats, Indices, Instance, Plan, Result, UnitCosts
from uflsc_pyomo.core.pricing import Pricing


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanMetrics:
    """Loads, costs and distances of a valid plan. A distance over no trips at all is NaN."""

    instance: Instance
    plan: Plan
    distance_unit: str  # "km", "minutes", "distance", or "cost per unit" where there are only costs
    mean_distance: float  # over the clients that are served, weighted by demand
    longest_distance: float
    share_served: float  # of the demand, from 0 to 1
    parts: Parts
    part_distance: Floats  # NaN if it is left out
    part_costs: dict[str, Floats]  # beside the trip: "handling" and "supply", where they apply
    loads: Loads | None
    sites: Indices  # the open ones; the `site_` arrays follow their order
    site_clients: Indices
    site_demand: Floats
    site_cost: Floats  # opening, installation, and all that its clients cost
    site_mean_distance: Floats  # over its clients, each counted once or by its share
    site_longest_distance: Floats
    # What closing it adds; inf if that strands a client that must be served. None if not known.
    site_closing: Floats | None
    site_kept_by: list[str]  # the rule against closing it: "required", "too few sites" or ""
    service_sites: Indices
    service_clients: Indices  # those that are served, whole or in part
    service_installation: Floats
    service_assignment: Floats
    service_unserved: Floats  # the cost of what is left out
    service_costs: dict[str, Floats]  # the `part_costs`

    @classmethod
    def of_result(cls, result: Result) -> Self:
        """It must have a plan. Nothing is known of how a modeller's additions take to a change."""
        assert result.plan is not None and result.cost is not None
        metrics = cls.of(result.instance, result.plan)
        is_extended = result.has_own_constraints or result.cost.other
        return replace(metrics, site_closing=None) if is_extended else metrics

    @classmethod
    def of(cls, instance: Instance, plan: Plan) -> Self:
        sites, services = np.flatnonzero(plan.opened), len(instance.services)
        (source, unit), parts = distances_of(instance), Parts.of(instance, plan)
        served, lost = parts.served, parts.where(parts.site == LEFT_OUT)
        trip, row = source.distances(served.site, served.client), sites.searchsorted(served.site)
        installation = instance.problem.installation * plan.installed
        kept_by = "" if instance.site_count.allows(len(sites) - 1) else "too few sites"

        def by_site(values: Floats) -> Floats:
            return np.bincount(row, values, len(sites)).astype(float)

        def by_service(some: Parts) -> Floats:
            return np.bincount(instance.wanted[some.client], some.cost, services).astype(float)

        trips, loads = by_site(served.share), Loads.of(instance, plan)
        fixed = opening_costs(instance)[sites] + installation[sites].sum(axis=1)
        longest, distance = np.full(len(sites), np.nan), np.full(len(parts.site), np.nan)
        np.fmax.at(longest, row, trip)
        distance[parts.site != LEFT_OUT] = trip
        part_costs = costs_at_sites(instance, plan, parts)
        whole_cost = sum(part_costs.values(), parts.cost)[parts.site != LEFT_OUT]
        mean = np.average(trip, weights=_weights(served)) if len(trip) else np.nan
        return cls(
            instance=instance,
            plan=plan,
            distance_unit=unit,
            mean_distance=float(mean),
            longest_distance=float(np.fmax.reduce(trip, initial=np.nan)),
            share_served=share_served(parts),
            parts=parts,
            part_distance=distance,
            part_costs=part_costs,
            loads=loads,
            sites=sites,
            site_clients=clients_by_site(instance, plan)[sites],
            site_demand=loads.load[sites] if loads else by_site(served.demand),
            site_cost=fixed + by_site(whole_cost),
            site_mean_distance=by_site(trip * served.share) / np.where(trips, trips, np.nan),
            site_longest_distance=longest,
            site_closing=closing_adds(instance, plan, served),
            site_kept_by=[
                "required" if kept else kept_by for kept in instance.problem.required[sites]
            ],
            service_sites=plan.installed.sum(axis=0),
            service_clients=np.bincount(instance.wanted[plan.served], minlength=services),
            service_installation=installation.sum(axis=0),
            service_assignment=by_service(served),
            service_unserved=by_service(lost),
            service_costs={
                kind: by_service(parts._replace(cost=cost)) for kind, cost in part_costs.items()
            },
        )


class DemandWithin(NamedTuple):
    """The share of all demand by the length of its trip. What is left out is within none."""

    distances: Floats  # of the trips, rising
    shares: Floats  # of the first 0, 1, 2, ... of them

    @classmethod
    def of(cls, metrics: PlanMetrics) -> "DemandWithin":
        order, trips = metrics.part_distance.argsort(), len(metrics.plan.shares.site)  # NaN is last
        sums = np.append(0.0, _weights(metrics.parts)[order].cumsum())
        return cls(metrics.part_distance[order[:trips]], sums[: trips + 1] / sums[-1])

    def share(self, distance: float) -> float:
        return float(self.shares[self.distances.searchsorted(distance, "right")])

    def distance(self, share: float) -> float | None:
        """The least within which that share is served, if any."""
        at = self.shares[1:].searchsorted(share * (1 - 1e-12))
        return float(self.distances[at]) if at < len(self.distances) else None


def share_served(parts: Parts) -> float:
    """Of the demand. It is exactly 1 if none is left out."""
    weights, is_lost = _weights(parts), parts.site == LEFT_OUT
    served, lost = weights[~is_lost].sum(), weights[is_lost].sum()
    return float(served / (served + lost))


def left_out(instance: Instance, plan: Plan) -> Indices:
    """The clients that are left out, whole or in part."""
    return Parts.left_out(instance, plan).client


def clients_by_site(instance: Instance, plan: Plan) -> Indices:
    """A client that gets several services from one site counts once there. So does a share."""
    sites, clients, _ = plan.shares
    if (names := instance.client_names) is not instance.clients:
        pairs = set(zip(sites.tolist(), (names[each] for each in clients.tolist()), strict=True))
        sites = np.array([site for site, _ in pairs], np.intp)
    return np.bincount(sites, minlength=len(instance.sites))


def _weights(parts: Parts) -> Floats:
    """Where there is no demand at all, each client counts once."""
    return parts.demand if parts.demand.any() else parts.share


def distances_of(instance: Instance) -> tuple[UnitCosts, str]:
    """What a maximum distance would go by, and its unit."""
    pricing = Pricing.of(instance.problem)
    source = pricing.distances
    only_costs = source is pricing.given and pricing.is_neutral
    has_unit = source.points or source.by_road
    return source, source.distance_unit if only_costs or has_unit else "distance"
