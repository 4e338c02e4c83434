"""The least demand that the capacities leave unserved. There is a plan just if that is none."""

from dataclasses import replace

import numpy as np

from uflsc_pyomo import search
from uflsc_pyomo.core import OPTIMAL_GAP, Incumbent, Instance, Plan, Shares
from uflsc_pyomo.core.shares import SUM_NOISE
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.solvers.smallest_cover import EXPLAINING_SECONDS, covering_problem


def shortfall_problem(instance: Instance) -> Instance:
    """Each unit of demand may be left out at a cost of 1, and nothing else costs anything.

    It has only the clients that must be served. Those of no demand still must.
    """
    demand = instance.demand[instance.must_serve]
    return replace(
        covering_problem(instance),
        opening=np.zeros(len(instance.sites)),
        demand=demand,
        capacity=instance.capacity,
        max_sites=instance.max_sites,
        unserved_cost=np.where(demand > 0, 1.0, np.inf),
    )


def real_plan(instance: Instance, plan: Plan) -> Plan:
    """From one of the `shortfall_problem` that leaves out nothing."""
    site, client, share = plan.shares
    clients = np.flatnonzero(instance.must_serve)[client]
    return Plan.from_shares(instance, Shares(site, clients, share))


class Shortfall(Incumbent):
    """For the `shortfall_problem`. Once it is proved that there is no plan, time is short."""

    def __init__(self, instance: Instance, clock: Clock) -> None:
        super().__init__(instance)
        self.clock = clock.part(1.0)

    @property
    def is_proved(self) -> bool:
        """Whether its bound is above 0 by more than rounding error."""
        noise = max(OPTIMAL_GAP * self.total, SUM_NOISE * self.instance.total_demand)
        return self.total > 0 and (self.bound > noise or self.gap <= OPTIMAL_GAP)

    def offer_bound(self, bound: float) -> None:
        super().offer_bound(bound)
        if self.is_proved:
            self.clock.shorten(EXPLAINING_SECONDS)

    def minimise(self, threads: int) -> None:
        """It must have a plan."""
        if self.gap > OPTIMAL_GAP and not self.clock.expired:
            search.prove(self, self.clock, 0.0, 0, threads)
