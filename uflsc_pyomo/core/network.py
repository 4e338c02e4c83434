"""The data of program (1.1), which an `Instance` and the `Problem` that it poses both have."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from uflsc_pyomo.core.amounts import amounts
from uflsc_pyomo.core.arguments import positions
from uflsc_pyomo.core.arrays import Floats, Indices, Mask, frozen
from uflsc_pyomo.core.costs.base import UnitCosts, weighted
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.core.fields import FieldSpec
from uflsc_pyomo.core.names import Names
from uflsc_pyomo.core.pricing import Pricing

_ROUNDING = 1 + 1e-12  # outweighs the error of subtracting twice


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Network:
    """Sites, clients, services and their costs. `Instance` describes the fields."""

    sites: Annotated[Names, FieldSpec("sites")]
    clients: Annotated[Names, FieldSpec("clients")]
    services: Annotated[Names, FieldSpec("services")]
    opening: Annotated[Floats, FieldSpec("opening cost", amounts, ("sites",))]
    installation: Annotated[Floats, FieldSpec("installation cost")]
    wanted: Annotated[Indices, FieldSpec("wanted service", positions, ("clients", "services"))]
    demand: Annotated[Floats, FieldSpec("demand", amounts, ("clients",))]
    unit_costs: Annotated[UnitCosts, FieldSpec("costs")]
    unlimited_costs: Annotated[UnitCosts | None, FieldSpec("costs", role="origin")] = None
    pricing: Annotated[Pricing | None, FieldSpec("pricing", role="origin")] = None

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                frozen(value)

    @property
    def travel_costs(self) -> UnitCosts:
        """`unit_costs` with no handling, whether or not the site can have the service."""
        return self.unit_costs.travel

    @cached_property
    def unavailable(self) -> Mask:
        """By site and service: it cannot be installed there."""
        return np.broadcast_to(self.unit_costs.unavailable, self.installation.shape)

    @cached_property
    def added_costs(self) -> Floats:
        """By site and service: what `unit_costs` have beyond travel. It may be infinite."""
        return np.broadcast_to(self.unit_costs.added, self.installation.shape)

    def most_added(self, reach: float = math.inf) -> Floats:
        """By client, at least the finite `added_costs` of the sites within `reach` of it.

        Args:
            reach: A distance. It counts only where the costs come from coordinates.

        Returns:
            A bound for each client.
        """
        added, points = self.added_costs, self.unit_costs.points
        most = added.max(axis=0, where=added < np.inf, initial=0)
        if not (points and reach < np.inf and most.any()):
            return most[self.wanted]
        below = np.where(added < np.inf, most - added, np.inf)
        near = FacilityCosts(points.priced(0.0, reach, points), self.wanted, added=below)
        _, least = near.nearest(np.arange(len(self.sites)), np.arange(len(self.clients)))
        return np.maximum(most[self.wanted] * _ROUNDING - least, 0)

    @cached_property
    def clients_by_service(self) -> tuple[Indices, ...]:
        """For each service, the positions of the clients that want it."""
        order = frozen(np.argsort(self.wanted, kind="stable"))
        ends = np.bincount(self.wanted, minlength=len(self.services)).cumsum()
        return tuple(np.split(order, ends[:-1]))

    @property
    def wanted_services(self) -> Mask:
        """By service, whether any client wants it."""
        return np.bincount(self.wanted, minlength=len(self.services)) > 0

    @cached_property
    def total_demand(self) -> float:
        """That of all clients together."""
        return math.fsum(self.demand)

    @cached_property
    def demand_by_service(self) -> Floats:
        """That of the clients who want each."""
        return np.array([math.fsum(self.demand[own]) for own in self.clients_by_service])

    def cost_block(self, sites: Indices, clients: Indices) -> Floats:
        """By site and client, for the whole demand."""
        return weighted(self.unit_costs.block(sites, clients), self.demand[clients])
