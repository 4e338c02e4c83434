"""The objective "uncovered". With a distance and a number of sites, that is maximal covering."""

import math
from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, Instance, Mask, Plan, Problem, Result
from uflsc_pyomo.core.arrays import all_whole
from uflsc_pyomo.core.objective import Objective, value_of
from uflsc_pyomo.core.shares import SUM_NOISE
from uflsc_pyomo.core.terms import Formula
from uflsc_pyomo.core.totals import Served
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers.feasibility import Verdict
from uflsc_pyomo.solvers.objectives.tally import SHARE, Tally, Weights, without_costs
from uflsc_pyomo.solvers.objectives.ties import cheapest_among
from uflsc_pyomo.solvers.objectives.weighing import narrowed

_EXACT_BELOW = 1e12  # of the total demand; a unit is then far above the noise of its sums


def least_uncovered(
    instance: Instance, config: Config, clock: Clock, start: Plan | None
) -> Result | Verdict:
    """Whole amounts are proved to the unit, and others to a millionth, as a cost is."""
    problem = instance.problem
    tally = _tally(problem)
    tally.start_from(start)
    if verdict := tally.minimise(config, clock):
        return verdict
    plan = tally.plan_for(problem)
    value = value_of(instance, plan)
    is_close = tally.gap <= OPTIMAL_GAP or tally.total <= SUM_NOISE * problem.total_demand
    if is_close and not problem.may_need_splitting:  # all whom the sites reach are then served
        problem = replace(problem, split=False)
    if problem.split or not all_whole(problem.demand) or problem.total_demand > _EXACT_BELOW:
        least = value if is_close else tally.bound + tally.offset
    else:
        least = tally.whole_bound + tally.offset
    if least < value and is_close and config.gap <= OPTIMAL_GAP:
        plan, is_least = _to_the_unit(problem, plan, config, clock.part(SHARE))
        least = value_of(instance, plan) if is_least else least
    bound, is_proved, weights = 0.0, least >= value_of(instance, plan), _weights(problem)
    if plan.cost(problem).total:
        with clock.stage("exact"):
            plan, problem, bound = narrowed(problem, weights, plan, config, clock.part(SHARE))
    value = value_of(instance, plan)
    objective = Objective("uncovered", value, value if is_proved else least)
    restricted = _leaving_out(problem, _weights(problem).of(problem, plan))
    return cheapest_among(instance, restricted, objective, plan, config, clock, tally.notes, bound)


def _in_reach(problem: Problem) -> Mask:
    """By client, whether it has a demand, and a site that may serve it."""
    sites, _ = problem.unit_costs.nearest(problem.usable_sites, np.arange(len(problem.clients)))
    return (sites >= 0) & (problem.demand > 0)


def _weights(problem: Problem) -> Weights:
    """Those out of reach weigh nothing, since a gap is a share of the total."""
    return Weights(0.0, _in_reach(problem).astype(float))


def _tally(problem: Problem) -> Tally:
    weights = _weights(problem)
    return Tally(problem, weights, math.fsum(problem.demand[weights.unserved == 0]))


def _to_the_unit(problem: Problem, plan: Plan, config: Config, clock: Clock) -> tuple[Plan, bool]:
    """Among millions a search may miss a unit. Gives the best plan, and whether that is proved."""
    with clock.stage("objective"):
        plan, problem, _ = narrowed(without_costs(problem), _weights(problem), plan, config, clock)
    while left := _weights(problem).of(problem, plan):
        better = _tally(_leaving_out(problem, left - 1))
        if verdict := better.minimise(config, clock):
            return plan, verdict.status == "infeasible"
        plan = better.plan_for(problem)
    return plan, True


def _leaving_out(problem: Problem, most: float) -> Problem:
    """With just the plans that leave out at most so much of the demand in reach."""
    assert problem.unserved_cost is not None
    demand, counted, noise = problem.demand, _in_reach(problem), SUM_NOISE * problem.total_demand
    needed = counted & (most == 0 or (not problem.split and demand > most + noise))
    own = replace(problem, unserved_cost=np.where(needed, np.inf, problem.unserved_cost))
    if (weight := demand * (counted & ~own.must_serve)).any():
        served = Formula(Served(weight, problem.unit_costs), limits=(0 * weight, weight))
        own.add_rows("uncovered", 1, x=served, low=math.fsum(weight) - most - noise)
    return own
