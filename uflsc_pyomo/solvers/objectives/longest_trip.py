"""The plan whose longest trip is shortest, which is the p-centre problem. The cost breaks ties.

Covers give the radius. Where rules such as capacities bear on who goes where, they give only a
bound, and the search goes on with whole plans.
"""

import math
from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import (
    OPTIMAL_GAP,
    Incumbent,
    Instance,
    Mask,
    Plan,
    Problem,
    Result,
)
from uflsc_pyomo.core.objective import SAME_TRIP, Objective
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.search.jit.compiling import prepare_kernels
from uflsc_pyomo.search.repair import nearest_assignment
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import builtin, choose_solver, stages
from uflsc_pyomo.solvers.feasibility import Verdict
from uflsc_pyomo.solvers.objectives.goals import is_valid
from uflsc_pyomo.solvers.objectives.longest_trip_bracket import Bracket
from uflsc_pyomo.solvers.objectives.longest_trip_covers import (
    Covers,
    CoversByCount,
    CoversByRows,
    Sites,
)
from uflsc_pyomo.solvers.objectives.ties import cheapest_among

_RADIUS_SHARE = 0.9  # of the time; the rest is for the cost
_BOUND_SHARE = 0.3  # of that, for covers that give only a bound


def least_longest_trip(
    instance: Instance, config: Config, clock: Clock, start: Result | None = None
) -> Result:
    choose_solver(config.exact_solver, config)  # if it is missing, say so before the long search
    problem = instance.problem
    plan = _any_plan(problem, start.plan if start else None, clock)
    if isinstance(plan, Verdict):
        return stages.without_plan(instance, "exact", plan, clock)
    plans = Plans(problem, plan, 0.0)
    with clock.stage("radius"):
        if prepare_kernels(clock):
            _search(plans, config, clock.part(_RADIUS_SHARE))
    trip = plans.upper
    if start and math.isclose(start.rank[0], trip, rel_tol=SAME_TRIP):  # they then rank by cost
        trip = start.rank[0]
    objective = Objective("longest-trip", trip, plans.lower if plans.lower < plans.upper else trip)
    # A limit that lies on a pair would also make the allowed ones slow to count.
    restricted = within(problem, plans.upper * (1 + SAME_TRIP))
    return cheapest_among(instance, restricted, objective, plans.plan, config, clock)


def _search(plans: "Plans", config: Config, clock: Clock) -> None:
    """Each search heeds more rules. These may not bind, so it starts where the last one ended."""
    problem = plans.problem
    gap = config.gap if config.gap > OPTIMAL_GAP else 0.0  # a distance is exact, unlike a cost

    def narrow(covers: Covers, heeds_all: bool, first: float = math.inf) -> float:
        own = clock if heeds_all else clock.aside(_BOUND_SHARE * clock.remaining)
        covers.narrow(own, gap, first)
        plans.learn(covers)
        return covers.upper

    by_count = CoversByCount(problem, plans.plan, config.seed, builtin.threads(config))
    radius = narrow(by_count, shortcuts.NEAREST_SITE.holds(problem))
    if len(problem.side_rows) > len(problem.rows_on_x):
        by_rows = CoversByRows(problem, Sites(plans.plan.opened, plans.plan.installed), plans.lower)
        radius = narrow(by_rows, not (problem.rows_on_x or problem.is_capacitated), radius)
    plans.narrow(clock, gap, radius)


class Plans(Bracket):
    """Under any rules. The `plan` has the longest trip `upper`."""

    def __init__(self, problem: Problem, plan: Plan, lower: float) -> None:
        self.problem, self.distances = problem, Pricing.of(problem).distances
        self.lower, self.upper, self.plan = lower, math.inf, plan
        self._like = plan  # the next plan may be made from it
        self._offer(plan)

    def learn(self, covers: Covers) -> None:
        """Take their bound, and their sites if those make a plan."""
        self.lower = max(self.lower, covers.lower)
        problem, (opened, installed) = within(self.problem, covers.upper), covers.best
        self._like = _served_from(problem, installed)
        if isinstance(covers, CoversByRows):  # a row may need what no client does
            self._like = Plan(opened, installed, self._like.assignment)
        if is_valid(self._like, problem):
            self._offer(self._like)

    def decide(self, radius: float, clock: Clock) -> bool:
        answer = _any_plan(within(self.problem, radius), self._like, clock)
        if isinstance(answer, Plan):
            self._offer(answer)
        elif answer.status == "infeasible":
            self.lower = self._distance_after(radius)
        return False

    def _offer(self, plan: Plan) -> None:
        sites, clients, _ = plan.shares
        if (trip := self.distances.distances(sites, clients).max(initial=0)) < self.upper:
            self.plan, self._like, self.upper = plan, plan, float(trip)

    def _distance_after(self, radius: float) -> float:
        problem, least = within(self.problem, self.upper), self.upper
        for site, client, _ in problem.unit_costs.allowed_pairs():
            trips = self.distances.distances(site, client)
            least = trips.min(where=trips > radius, initial=least)
        return float(least)


def _any_plan(problem: Problem, like: Plan | None, clock: Clock) -> Plan | Verdict:
    """`like` itself if it is valid, since a cheaper one may have longer trips."""
    best = Incumbent(problem)
    if like and not problem.why_infeasible:
        if is_valid(like, problem):
            return like
        stages.offer_mended(best, like)
    if not best.plan and (verdict := stages.any_plan(best, clock)):
        return verdict
    return best.plan or _served_from(problem, ~problem.closed[:, None])


def within(problem: Problem, radius: float) -> Problem:
    """With no pair further apart than that."""
    pricing = Pricing.of(problem)
    own = None if pricing.own_limits is None else np.minimum(pricing.own_limits, radius)
    pricing = replace(pricing, limit=min(pricing.limit, radius), own_limits=own)
    return replace(problem, **pricing.fields_for(problem))


def _served_from(problem: Problem, installed: Mask) -> Plan:
    """Each client at the cheapest of these installations, which may have one column for all."""
    installed = installed & ~problem.unavailable
    return Plan.from_assignment(problem, nearest_assignment(problem, installed))
