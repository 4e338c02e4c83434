"""The plan whose longest trip is shortest, which is the p-centre problem. The cost breaks ties.

Covers give the radius. Under capacities or side rows they give only a bound, and the search goes
on with whole plans.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import (
    LEFT_OUT,
    OPTIMAL_GAP,
    Incumbent,
    Indices,
    Instance,
    Plan,
    Problem,
    Result,
)
from uflsc_pyomo.core.objective import Objective, value_of
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.runtime import Clock, InputError, PlanError
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.search.jit.compiling import prepare_kernels
from uflsc_pyomo.search.repair import nearest_assignment
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import builtin, stages
from uflsc_pyomo.solvers.feasibility import Verdict
from uflsc_pyomo.solvers.objectives.longest_trip_bracket import Bracket
from uflsc_pyomo.solvers.objectives.longest_trip_covers import Covers
from uflsc_pyomo.solvers.objectives.ties import cheapest_among

_RADIUS_SHARE = 0.9  # of the time; the rest is for the cost
_BOUND_SHARE = 0.3  # of that, for covers that give only a bound


def least_longest_trip(
    instance: Instance, config: Config, clock: Clock, start: Result | None = None
) -> Result:
    problem, distances = instance.problem, Pricing.of(instance).distances
    plan = _any_plan(problem, start and start.plan, clock)
    if isinstance(plan, Verdict):
        return stages._without_plan(instance, "exact", plan, clock)
    gap = config.gap if config.gap > OPTIMAL_GAP else 0.0  # a distance is exact, unlike a cost
    with clock.stage("radius"):
        prepare_kernels(clock)
        own, opened = clock.part(_RADIUS_SHARE), np.flatnonzero(plan.opened)
        covers = Covers(problem, distances, opened, config.seed, builtin.threads(config))
        if shortcuts.NEAREST_SITE.holds(problem):
            covers.narrow(own, gap)
            plan, lower = _served_from(within(problem, covers.upper), covers.opened), covers.lower
        else:
            covers.narrow(own.aside(_BOUND_SHARE * own.remaining), gap)
            plans = Plans(problem, plan, covers.lower)
            plans.narrow(own, gap, first=covers.upper)  # the other rules may not bind
            plan, lower = plans.plan, plans.lower
    _require_trips(problem, plan)
    objective = Objective("longest-trip", value_of(instance, plan), lower)
    restricted = within(problem, objective.value)
    return cheapest_among(instance, restricted, objective, plan, config, clock)


class Plans(Bracket):
    """Under any rules. The `plan` has the longest trip `upper`."""

    def __init__(self, problem: Problem, plan: Plan, lower: float) -> None:
        self.problem, self.distances, self.lower = problem, Pricing.of(problem).distances, lower
        self._keep(plan)

    def _keep(self, plan: Plan) -> None:
        sites, clients, _ = plan.shares
        self.plan, self.upper = plan, float(self.distances.distances(sites, clients).max(initial=0))

    def decide(self, radius: float, clock: Clock) -> None:
        answer = _any_plan(within(self.problem, radius), self.plan, clock)
        if isinstance(answer, Plan):
            self._keep(answer)
        elif answer.status == "infeasible":
            self.lower = self._distance_after(radius)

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
        with suppress(PlanError):
            best.offer_plan(like)
            return like
        stages._offer_mended(best, like)
    if not best.plan and (verdict := stages.any_plan(best, clock)):
        return verdict
    return best.plan or _served_from(problem, problem.usable_sites)


def _require_trips(problem: Problem, plan: Plan) -> None:
    """To serve nobody would be the best plan, but is not what anyone asks for."""
    if problem.must_serve.any():
        return
    try:
        Plan(plan.opened, plan.installed, np.full(len(problem.clients), LEFT_OUT)).cost(problem)
    except PlanError:  # a limit has some of them served
        return
    raise InputError(
        "Every client may be left out, so the longest trip is shortest if nobody is served. "
        "Give no unserved cost, or none for the clients that must be served. To serve most "
        "within a distance, give --objective uncovered and --max-distance.",
        code="nobody-to-serve",
    )


def within(problem: Problem, radius: float) -> Problem:
    """With no pair further apart than that."""
    pricing = Pricing.of(problem)
    own = None if pricing.own_limits is None else np.minimum(pricing.own_limits, radius)
    pricing = replace(pricing, limit=min(pricing.limit, radius), own_limits=own)
    return replace(problem, **pricing.fields_for(problem))


def _served_from(problem: Problem, sites: Indices) -> Plan:
    """Each client at the cheapest of these sites."""
    installed = np.zeros(problem.installation.shape, bool)
    installed[sites] = ~problem.unavailable[sites]
    return Plan.from_assignment(problem, nearest_assignment(problem, installed))
