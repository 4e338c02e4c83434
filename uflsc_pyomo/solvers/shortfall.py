"""The least demand that the capacities leave unserved. There is a plan just if that is none."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from uflsc_pyomo import search
from uflsc_pyomo.core import OPTIMAL_GAP, Incumbent, Mask, Plan, Problem, Shares
from uflsc_pyomo.core.shares import SUM_NOISE
from uflsc_pyomo.runtime import Clock, PlanError
from uflsc_pyomo.solvers.smallest_cover import EXPLAINING_SECONDS, covering_problem


def shortfall_problem(problem: Problem) -> Problem:
    """Each unit of demand may be left out at a cost of 1, and nothing else costs anything.

    It has only the clients that must be served. Those of no demand still must.
    """
    demand = problem.demand[problem.must_serve]
    return replace(
        covering_problem(problem),
        opening=np.zeros(len(problem.sites)),
        demand=demand,
        capacity=problem.capacity,
        unserved_cost=np.where(demand > 0, 1.0, np.inf),
    ).with_site_count(most=problem.max_sites)


class Shortfall(Incumbent):
    """Of a problem's `shortfall_problem`. Once it proves that there is no plan, time is short."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        super().__init__(shortfall_problem(problem))
        self.clock, self._real = clock.part(1.0), problem
        self._clients = np.flatnonzero(problem.must_serve)

    @property
    def is_proved(self) -> bool:
        """Whether its bound is above 0 by more than rounding error."""
        noise = max(OPTIMAL_GAP * self.total, SUM_NOISE * self.problem.total_demand)
        return self.total > 0 and (self.bound > noise or self.gap <= OPTIMAL_GAP)

    def offer_bound(self, bound: float) -> None:
        super().offer_bound(bound)
        if self.is_proved:
            self.clock.shorten(EXPLAINING_SECONDS * self.clock.explains)

    def start(self, opened: Mask, packed: Shares | None) -> None:
        """The sites `opened` reach every client. The `packed` shares are of the real problem."""
        problem, idle = self.problem, np.flatnonzero(self.problem.must_serve)
        nearest, _ = problem.unit_costs.nearest(np.flatnonzero(opened), idle)
        shares = Shares(nearest, idle, np.ones(len(idle)))
        self.offer_plan(Plan.from_shares(problem, shares))
        if packed:
            counts = self._real.must_serve & (self._real.demand > 0)
            site, client, share = packed.where(counts[packed.client])
            sent = site, self._clients.searchsorted(client), share
            shares = Shares._make(map(np.append, shares, sent))
            with suppress(PlanError):  # they may be fractions, or take too many sites
                self.offer_plan(Plan.from_shares(problem, shares))

    def real_plan(self) -> Plan:
        """Once nothing is left out."""
        assert self.plan is not None
        site, client, share = self.plan.shares
        return Plan.from_shares(self._real, Shares(site, self._clients[client], share))

    def minimise(self, threads: int) -> None:
        if self.gap > OPTIMAL_GAP and not self.clock.expired:
            search.prove(self, self.clock, 0.0, 0, threads)
