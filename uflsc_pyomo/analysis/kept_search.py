"""Solves a `KeptProblem`: the least stranded demand, the aims, any objective, and then the cost."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from uflsc_pyomo import search
from uflsc_pyomo.analysis.kept_problem import KeptProblem
from uflsc_pyomo.core import OPTIMAL_GAP, Incumbent, Mask, Plan, Problem, relative_gap
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.runtime import Clock, OutOfTimeError, PlanError
from uflsc_pyomo.search.repair import nearest_assignment
from uflsc_pyomo.search.side_rows.ceiling import dearest_plan
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import BUILTIN, stages
from uflsc_pyomo.solvers.feasibility import Verdict
from uflsc_pyomo.solvers.objectives.goals import leaving_out, left_out, without_costs

NOISE = 1e-11  # of all demand: shares come from a solver
_PENALTY = 4  # times the mean cost of a unit at its dearest site
_FIRST_SHARE = 0.7  # of the time for a goal; the rest is for the cost


class Found(NamedTuple):
    """The cheapest plan that was found for a `problem`, which holds all goals before the cost."""

    problem: Problem
    plan: Plan
    cost: float
    bound: float  # on the cost
    is_sure: bool  # that no plan does better in those goals
    slack: float = 0.0  # by how much the objective might be lower


@dataclass(frozen=True)
class Reassignment:
    posed: KeptProblem
    config: Config
    starts: tuple[Plan, ...]  # they need not be valid; no client leaves the first without cause

    def best(self, objective: str | None, clock: Clock) -> Found | None:
        """None if the time was too short for any plan."""
        posed, goals = self.posed, 1 + bool(self.posed.aims) + bool(objective)
        found = self._serving_most(posed.problem, posed.needed, clock.part(1 / goals))
        if found and posed.aims:
            found = self._meeting_aims(found, clock.part(1 / (goals - 1)))
        if found and objective == "longest-trip":
            return self._shortest(found, clock)
        if found and objective == "uncovered":
            wanted = posed.reached & ~posed.needed & (posed.problem.demand > 0)
            covering = self._serving_most(found.problem, wanted, clock, found.plan)
            return covering and covering._replace(is_sure=covering.is_sure and found.is_sure)
        return found and found._replace(slack=0.0)

    def _serving_most(
        self, problem: Problem, whom: Mask, clock: Clock, *starts: Plan
    ) -> Found | None:
        """The cheapest plan of those that leave out the least of these clients' demand.

        A penalty leads the search to good plans, but no proof rests on its being high enough. The
        least that is left out is found apart, and a row then holds a plan to that.
        """
        assert problem.unserved_cost is not None
        strict = leaving_out(problem, whom, 0.0, NOISE)
        if (best := self._search(strict, clock.part(0.0))).gap == 0:
            assert best.plan is not None
            return Found(strict, best.plan, best.total, best.bound, True)
        penalty = _PENALTY * dearest_plan(problem) / (problem.total_demand or 1.0) or 1.0
        charged = replace(problem, unserved_cost=problem.unserved_cost + penalty * whom)
        best = self._search(charged, clock.part(_FIRST_SHARE), *starts)
        if not best.plan:
            return None
        plan, slack = self._least_left_out(without_costs(problem, whom), best.plan, clock.part(0.5))
        given = (self.starts[0], *starts)
        if slack and any(np.array_equal(plan.assignment, each.assignment) for each in given):
            return None  # nobody was sent anywhere else yet, so its figures would mislead
        left = left_out(problem, whom, plan)
        held = leaving_out(problem, whom, left, NOISE)
        cost, bound = plan.cost(problem).total, max(best.bound - penalty * left, 0.0)
        if relative_gap(cost, bound) > max(self.config.gap, OPTIMAL_GAP):
            best = self._search(held, clock, plan)
            if best.plan:
                plan, cost, bound = best.plan, best.total, max(bound, best.bound)
        return Found(held, plan, cost, bound, not slack, slack)

    def _least_left_out(self, counting: Problem, plan: Plan, clock: Clock) -> tuple[Plan, float]:
        """This plan, or one that leaves out less; and by how much that might still be lower."""
        left, noise = plan.cost(counting).total, NOISE * counting.total_demand
        # The capacities alone usually settle it: their sum, or else the flows of split clients.
        wanted = counting.demand.sum(where=counting.penalties > 0)
        bound = max(float(wanted - counting.finite_capacity.sum()), 0.0)
        if left > bound + noise:
            bound = max(bound, self._search(replace(counting, split=True, rows=()), clock).bound)
        if left > bound + noise:
            least = self._search(counting, clock, plan, gap=0.0)
            bound = max(bound, least.bound)
            if least.plan and least.total < left - noise:
                plan, left = replace(least.plan, supplies=None), least.total
        return plan, (left - bound) * (relative_gap(left, bound + noise) > OPTIMAL_GAP)

    def _meeting_aims(self, found: Found, clock: Clock) -> Found:
        """All at once; or else each in turn, if it can be met beside those before it."""
        aims, is_sure = self.posed.aims, found.is_sure
        tries = [aims, *[(aim,) for aim in aims] * (len(aims) > 1)]
        for at, some in enumerate(tries):
            problem = replace(found.problem, rows=(*found.problem.rows, *some))
            if meets(found.plan, *some):
                found = found._replace(problem=problem)
            elif (best := self._search(problem, clock.part(1 / min(2, len(tries) - at)))).plan:
                found = Found(problem, best.plan, best.total, best.bound, True)
            else:
                is_sure &= best.bound == math.inf
                continue
            if some is aims:
                break
        return found._replace(is_sure=is_sure)

    def _shortest(self, found: Found, clock: Clock) -> Found:
        """It first tries the trip that some client cannot do without."""
        from uflsc_pyomo.solvers.objectives.longest_trip import Plans, within

        problem, distances = found.problem, Pricing.of(found.problem).distances
        apart = FacilityCosts(distances, problem.wanted, unavailable=problem.unavailable)
        _, trips = apart.nearest(problem.usable_sites, np.flatnonzero(problem.must_serve))
        plans = Plans(problem, found.plan, float(trips.max(initial=0)))
        plans.narrow(clock.part(_FIRST_SHARE), 0.0, first=plans.lower)
        slack = max(plans.upper - plans.lower, 0.0)
        found = found._replace(is_sure=found.is_sure and not slack, slack=slack)
        if plans.plan is found.plan:
            return found
        best = self._search(within(problem, plans.upper), clock, plans.plan)
        assert best.plan is not None
        return found._replace(plan=best.plan, cost=best.total, bound=best.bound)

    def _search(
        self, problem: Problem, clock: Clock, *starts: Plan, gap: float | None = None
    ) -> Incumbent:
        """The nearest sites are tried even if there is no time."""
        best, config = Incumbent(problem), self.config
        if not problem.supply:
            with suppress(PlanError):
                best.offer_bound(best.offer_plan(_nearest(problem, self.starts[0])).total)
                return best
        if clock.expired and not starts:
            return best
        for start in (*self.starts, *starts):
            with suppress(PlanError):
                best.offer_plan(start.supplied(problem, usable=True))
        if not clock.expired:
            config = config if gap is None else replace(config, gap=gap)
            search_assignment(best, ~problem.unavailable, config, clock)
        return best


def search_assignment(best: Incumbent, offered: Mask, config: Config, clock: Clock) -> None:
    """For a problem whose sites are paid for. The bound is infinite if there is no plan."""
    with suppress(OutOfTimeError):
        if is_transport(best.problem):
            plan = search.assign(best.problem, offered, clock)
            best.offer_bound(best.offer_plan(plan).total if plan else math.inf)
            return
        ended = stages.search_exactly(best, BUILTIN, config, replace(clock, explains=False))
        if isinstance(ended, Verdict) and ended.status == "infeasible":
            best.offer_bound(math.inf)


def is_transport(problem: Problem) -> bool:
    """Which takes no search."""
    return problem.split and not problem.rows


def _nearest(problem: Problem, start: Plan) -> Plan:
    """Nobody moves to a site that is no cheaper."""
    sites = nearest_assignment(problem, ~problem.unavailable)
    clients = np.flatnonzero((sites >= 0) & (start.assignment >= 0))
    old, new = (problem.unit_costs.pairs(at[clients], clients) for at in (start.assignment, sites))
    stay = clients[old <= new]
    sites[stay] = start.assignment[stay]
    return Plan(start.opened, start.installed, sites)


def meets(plan: Plan, *aims: Rows) -> bool:
    return not any(len(rows.broken(*plan.variables)) for rows in aims)
