"""The first step for a number of sites or an amount of demand: only that costs anything."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, Cost, Incumbent, Mask, Plan, Problem, Shares
from uflsc_pyomo.runtime import Clock, PlanError
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import choose_solver, stages
from uflsc_pyomo.solvers.feasibility import Verdict
from uflsc_pyomo.solvers.objectives.goals import without_costs
from uflsc_pyomo.solvers.smallest_cover import covering_problem

SHARE = 0.75  # of the time; the rest is kept for the cost


class Tally(Incumbent):
    """Of the plans of the `real` problem, at a cost of `site` for each one that opens, and of 1 for
    each unit that is left out of the `counted` clients' demand.

    Unless side rows may count the others, it has only those and the clients that must be served.
    The objective's value is the total plus the `offset`.
    """

    def __init__(self, real: Problem, site: float, counted: Mask, offset: float = 0.0) -> None:
        self.offset, self._on_change = offset, lambda: None
        penalty = np.where(real.must_serve, np.inf, counted)
        counts = (penalty > 0) | bool(real.side_rows)
        self._clients = np.flatnonzero(counts)
        own = replace(
            without_costs(real) if real.side_rows else _cover_of(real, counts),
            opening=np.full(len(real.sites), site),
            demand=real.demand[counts],
            unserved_cost=penalty[counts] if (penalty[counts] < np.inf).any() else None,
            capacity=real.capacity,
        )
        super().__init__(own)

    def offer_plan(self, plan: Plan) -> Cost:
        cost = super().offer_plan(plan)
        self._on_change()
        return cost

    def offer_bound(self, bound: float) -> None:
        super().offer_bound(bound)
        self._on_change()

    def start_from(self, plan: Plan | None) -> None:
        """A plan of the real problem."""
        if plan and not self.problem.side_rows:
            site, client, share = plan.shares.where(np.isin(plan.shares.client, self._clients))
            own = Shares(site, self._clients.searchsorted(client), share)
            plan = Plan.from_shares(self.problem, own)
        if plan:
            with suppress(PlanError):
                self.offer_plan(plan)

    def minimise(self, config: Config, clock: Clock) -> Verdict | None:
        """None if there is a plan. Until there is one, it may use all of the time."""
        if not len(self._clients):
            self.offer_plan(Plan.from_assignment(self.problem, self._clients))
            self.offer_bound(self.total)
        if self.gap <= OPTIMAL_GAP:
            return None
        solver = choose_solver(config.exact_solver, config)
        own, due = clock.part(1.0), clock.part(SHARE)

        def on_change() -> None:
            clock.progress.objective = self.total + self.offset, self.bound + self.offset
            if self.plan:
                own.shorten(due.remaining)

        self._on_change = on_change
        on_change()
        with clock.stage("objective"):
            ended = stages.search_exactly(self, solver, config, own)
        return ended if isinstance(ended, Verdict) else None

    @property
    def whole_bound(self) -> int:
        """Where every total is a whole number. The last digits of a solver's bound may be off."""
        return math.ceil(self.bound * (1 - OPTIMAL_GAP) - OPTIMAL_GAP)

    def plan_for(self, problem: Problem) -> Plan:
        """Its best plan, for a problem with the real one's clients."""
        assert self.plan is not None
        if self.problem.side_rows:
            return self.plan
        site, client, share = self.plan.shares
        client = self._clients[client]
        if shortcuts.NEAREST_SITE.holds(self.problem):  # to which all sites in reach were alike
            site = problem.unit_costs.nearest(np.flatnonzero(self.plan.opened), client)[0]
        return Plan.from_shares(problem, Shares(site, client, share))


def _cover_of(problem: Problem, clients: Mask) -> Problem:
    cover = covering_problem(replace(problem, unserved_cost=np.where(clients, np.inf, 0.0)))
    return cover.with_site_count(problem.min_sites, problem.max_sites)
