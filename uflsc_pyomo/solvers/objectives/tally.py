"""The first step for a number of sites or an amount of demand: only that costs anything."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, Cost, Floats, Incumbent, Mask, Plan, Problem, Shares
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.runtime import Clock, PlanError
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import choose_solver, stages
from uflsc_pyomo.solvers.feasibility import Verdict
from uflsc_pyomo.solvers.smallest_cover import covering_problem

SHARE = 0.75  # of the time; the rest is kept for the cost


class Weights(NamedTuple):
    """An objective that is a sum."""

    site: float  # for each that opens
    unserved: Floats  # by client, for each unit that is left out

    def of(self, problem: Problem, plan: Plan) -> float:
        left_out = math.fsum(self.unserved * problem.demand * plan.left_out)
        return self.site * int(plan.opened.sum()) + left_out


class Tally(Incumbent):
    """Of the plans of the `real` problem, with the `weights` as their only costs.

    Unless side rows may count them, it has only the clients that must be served or have a weight.
    The objective's value is the total plus the `offset`.
    """

    def __init__(self, real: Problem, weights: Weights, offset: float = 0.0) -> None:
        self.offset, self._on_change = offset, lambda: None
        penalty = np.where(real.must_serve, np.inf, weights.unserved)
        counts = (penalty > 0) | bool(real.side_rows)
        self._clients = np.flatnonzero(counts)
        own = replace(
            without_costs(real) if real.side_rows else _cover_of(real, counts),
            opening=np.full(len(real.sites), weights.site),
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


def without_costs(problem: Problem) -> Problem:
    """It has the same plans."""
    return replace(
        problem,
        opening=np.zeros(len(problem.sites)),
        unserved_cost=np.where(problem.must_serve, np.inf, 0.0),
        constant=0.0,
        installation=np.zeros(problem.installation.shape),
        unit_costs=problem.unit_costs.free(),
        rows=tuple(map(_with_free_supply, problem.rows)),
    )


def _with_free_supply(rows: Rows) -> Rows:
    if not (supply := rows.supply):
        return rows
    lanes = np.where(supply.costs < np.inf, 0.0, np.inf)
    return replace(rows, supply=replace(supply, opening=0 * supply.opening, costs=lanes))
