"""Suppliers, and the flows by which they provide each unit that a site serves.

A *source* is a row of the suppliers' table: some of a supplier's services, with one capacity. An
*outlet* is a service at a site, numbered `site * services + service`. A *lane* joins the two.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask
from uflsc_pyomo.core.names import Names
from uflsc_pyomo.core.tariff import Tariff
from uflsc_pyomo.runtime import PlanError

NOISE = 1e-9  # of an amount: flows come from a solver


class Supplies(NamedTuple):
    """The flows of a plan, with an entry for each lane that it uses."""

    source: Indices
    outlet: Indices
    amount: Floats


@dataclass(frozen=True, eq=False)
class Suppliers:
    """As the user gave them. No two sources of one supplier have the same service.

    Attributes:
        names: Those of the suppliers.
        opening: By supplier, what it costs if it sends anything.
        supplier: By source, its position in `names`.
        offers: By source and service, whether it has that service.
        capacity: By source, the most that it sends in all; `inf` if it is unlimited.
        costs: By source and site, the cost of a unit delivered there; `inf` if there is no lane.
        points: By supplier, its coordinates, or None if they are not known.
        tariff: How the `costs` came about, or None if they were given as they are.
    """

    names: Names
    opening: Floats
    supplier: Indices
    offers: Mask
    capacity: Floats
    costs: Floats
    points: Floats | None = None
    tariff: Tariff | None = field(default=None, compare=False)

    def content(self) -> Iterator[np.ndarray]:
        """Arrays that determine them, for a fingerprint."""
        yield np.array(self.names)
        yield from (self.opening, self.supplier, self.offers, self.capacity, self.costs)

    @cached_property
    def supply(self) -> "Supply":
        """The same by outlet, in the form that the solvers read."""
        usable = self.offers & (self.capacity > 0)[:, None]
        costs = np.where(usable[:, None, :], self.costs[:, :, None], np.inf)
        costs = costs.reshape(len(self.supplier), -1)
        return Supply(self.names, self.opening, self.supplier, self.capacity, costs)


@dataclass(frozen=True, eq=False)
class Supply:
    """What it costs to meet the outlets' *needs*, which are their loads."""

    names: Names
    opening: Floats  # by supplier
    supplier: Indices  # by source
    capacity: Floats  # by source; in a `Problem` it is finite
    costs: Floats  # by source and outlet, for a unit

    @cached_property
    def least_costs(self) -> Floats:
        """By outlet: that of its cheapest lane."""
        return self.costs.min(axis=0, initial=np.inf)

    def above_least(self, most: Floats) -> Self:
        """Without the `least_costs`, and with no capacity beyond this `most` by source."""
        least = np.where(self.least_costs < np.inf, self.least_costs, 0.0)
        return replace(self, costs=self.costs - least, capacity=np.minimum(self.capacity, most))

    def sent(self, supplies: Supplies) -> Floats:
        """By source."""
        return np.bincount(supplies.source, supplies.amount, len(self.supplier)).astype(float)

    def used(self, supplies: Supplies) -> Mask:
        """By supplier, whether it sends anything."""
        return np.bincount(self.supplier, self.sent(supplies), len(self.names)) > 0

    def cost(self, supplies: Supplies) -> float:
        carried = self.costs[supplies.source, supplies.outlet] @ supplies.amount
        return float(carried + self.opening @ self.used(supplies))

    def profits(self, prices: Floats) -> Floats:
        """By supplier: the most that it could earn, if the outlets paid these for a unit."""
        margins = (prices - self.costs).max(axis=1, initial=0.0)
        return np.bincount(self.supplier, self.capacity * margins, len(self.names)) - self.opening

    def cheapest(self, needs: Floats, usable: Mask | bool | None = None) -> Supplies:
        """Raises PlanError if the needs cannot be met.

        With `usable`, only those suppliers send, and their opening costs do not count. Without it,
        choosing among suppliers that have such costs takes an integer program.
        """
        outlets = np.flatnonzero(needs > 0)
        costs = self.costs[:, outlets]
        if usable is not None:
            costs = np.where(
                np.broadcast_to(usable, len(self.names))[self.supplier, None], costs, np.inf
            )
        if (costs.min(axis=0, initial=np.inf) < np.inf).all():
            nearest = Supplies(costs.argmin(axis=0), outlets, needs[outlets])
            is_paid = usable is not None or not self.opening @ self.used(nearest)
            if is_paid and (self.sent(nearest) <= self.capacity).all():
                return nearest
            from uflsc_pyomo.core.supply_flows import best_suppliers, cheapest_flows

            if usable is None and self.opening.any():
                return self.cheapest(needs, best_suppliers(self, costs, needs[outlets]))
            if (flows := cheapest_flows(self, costs, needs[outlets])) is not None:
                source, at = np.nonzero(flows)
                return Supplies(source, outlets[at], flows[source, at])
        raise PlanError(
            f"The suppliers cannot provide all {math.fsum(needs):,.15g} that it serves."
        )
