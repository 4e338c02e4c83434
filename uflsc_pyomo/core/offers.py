"""What clients' prices offer one site, and the most that it can earn within its capacity."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices
from uflsc_pyomo.core.capacity import exceeds
from uflsc_pyomo.core.knapsack import cheapest_cover

if TYPE_CHECKING:
    from uflsc_pyomo.core.problem import Problem


class Offers(NamedTuple):
    """The arrays of the first three go by the clients whose price is above their cost."""

    surplus: Floats
    demand: Floats
    service: Indices
    fees: Floats  # by service
    capacity: float

    @classmethod
    def to(cls, problem: "Problem", site: int, surplus: Floats, clients: Indices) -> "Offers":
        """`surplus` is the price of each of `clients`, less its cost from the site."""
        surplus, clients = surplus[offering := np.flatnonzero(surplus > 0)], clients[offering]
        own = problem.installation[site], problem.finite_capacity[site]
        return cls(surplus, problem.demand[clients], problem.wanted[clients], *own)

    def earnings(self, multiplier: float) -> float:
        """A bound on what it earns, if this is the multiplier of its capacity."""
        income = np.bincount(
            self.service, np.maximum(self.surplus - multiplier * self.demand, 0), len(self.fees)
        )
        return float(multiplier * self.capacity + np.maximum(income - self.fees, 0).sum())

    def best_multiplier(self) -> float:
        """That of the least `earnings`: the lowest at which those who stay fit into the site."""
        if self.demand.sum() <= self.capacity:
            return 0.0
        leaves = _quotient(
            self.surplus, self.demand
        )  # by client: the multiplier that drives it off
        order = np.argsort(-leaves)
        for service in np.flatnonzero(self.fees * np.bincount(self.service, None, len(self.fees))):
            own = order[self.service[order] == service]
            profit = self.surplus[own].cumsum() - self.fees[service]
            closing = _quotient(np.maximum(profit, 0), self.demand[own].cumsum()).max()
            leaves[own] = np.minimum(leaves[own], closing)
        order = np.argsort(-leaves)
        fitting = self.demand[order].cumsum().searchsorted(self.capacity, "right")
        return float(leaves[order[fitting]]) if fitting < len(order) else 0.0

    def whole_earnings(self) -> float:
        """A bound where clients come whole: a knapsack, unless it has a choice of services."""
        fit = ~exceeds(self.demand, self.capacity)
        offers = Offers(self.surplus[fit], self.demand[fit], self.service[fit], *self[3:])
        earned, fees = (
            offers.earnings(offers.best_multiplier()),
            self.fees[np.unique(offers.service)],
        )
        if not earned or (len(fees) > 1 and fees.any()):
            return earned
        excess = math.fsum([-self.capacity, *offers.demand.tolist()])
        lost = cheapest_cover(offers.surplus, offers.demand, excess)
        return min(earned, max(float(offers.surplus.sum() - lost - fees.sum()), 0.0))


def _quotient(money: Floats, demand: Floats) -> Floats:
    return np.divide(money, demand, out=np.where(money > 0, np.inf, 0.0), where=demand > 0)
