"""The objective "uncovered". With a distance and a number of sites, that is maximal covering."""

import math
from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, Instance, Mask, Plan, Problem, Result
from uflsc_pyomo.core.arrays import all_whole
from uflsc_pyomo.core.objective import Objective, value_of
from uflsc_pyomo.core.shares import SUM_NOISE
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers.feasibility import Verdict
from uflsc_pyomo.solvers.objectives.goals import leaving_out, left_out, without_costs
from uflsc_pyomo.solvers.objectives.tally import SHARE, Tally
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
    bound, is_proved, whom = 0.0, least >= value_of(instance, plan), _in_reach(problem)
    if plan.cost(problem).total:
        with clock.stage("exact"):
            plan, problem, bound = narrowed(problem, whom, plan, config, clock.part(SHARE))
    value, whom = value_of(instance, plan), _in_reach(problem)
    objective = Objective("uncovered", value, value if is_proved else least)
    restricted = leaving_out(problem, whom, left_out(problem, whom, plan), SUM_NOISE)
    return cheapest_among(instance, restricted, objective, plan, config, clock, tally.notes, bound)


def _in_reach(problem: Problem) -> Mask:
    """By client, whether it has a demand, and a site that may serve it."""
    sites, _ = problem.unit_costs.nearest(problem.usable_sites, np.arange(len(problem.clients)))
    return (sites >= 0) & (problem.demand > 0)


def _tally(problem: Problem) -> Tally:
    """Those out of reach weigh nothing, since a gap is a share of the total."""
    whom = _in_reach(problem)
    return Tally(problem, 0.0, whom, math.fsum(problem.demand[~whom]))


def _to_the_unit(problem: Problem, plan: Plan, config: Config, clock: Clock) -> tuple[Plan, bool]:
    """Among millions a search may miss a unit. Gives the best plan, and whether that is proved."""
    with clock.stage("objective"):
        plan, problem, _ = narrowed(without_costs(problem), _in_reach(problem), plan, config, clock)
    whom = _in_reach(problem)
    while left := left_out(problem, whom, plan):
        better = _tally(leaving_out(problem, whom, left - 1, SUM_NOISE))
        if verdict := better.minimise(config, clock):
            return plan, verdict.status == "infeasible"
        plan = better.plan_for(problem)
    return plan, True
