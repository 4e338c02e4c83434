"""Finds the few sites that matter to the plans that leave out no more demand than a given one.

A tight row on that demand makes a search very slow. A weight on it does not, but the search then
proves only the weighted total to a millionth, which may hide much of the cost. So each site that no
good plan has had so far gets a *bonus* of a few millionths. If the best total still has none of
them, no plan with one is as good, and the row is needed only among the other sites.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, Floats, Incumbent, Mask, Plan, Problem, relative_gap
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.runtime.progress import Progress
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import choose_solver, stages
from uflsc_pyomo.solvers.objectives.goals import left_out

_BONUS = 4 * OPTIMAL_GAP  # of the weighted total
# The objective weighs so many times the cost. A low weight is quicker, so it grows only while it
# pays to be worse in the objective.
_FIRST_TIMES, _GROWTH, _MOST_TIMES = 3.0, 4.0, 1e5
_NOISE = 1e-9  # of an amount of split demand


class Narrowed(NamedTuple):
    plan: Plan  # no worse than the given one
    problem: Problem  # the sites that are proved to be in no better plan are closed
    bound: float  # on the cost of the plans that are as good in the objective


def narrowed(problem: Problem, whom: Mask, plan: Plan, config: Config, clock: Clock) -> Narrowed:
    """Only these clients count. If time runs out, it may only have improved plan and bound."""
    clock = replace(clock, progress=Progress(), whole=None)  # its totals are no costs
    value, cost = left_out(problem, whom, plan), plan.cost(problem).total
    kept, bound, times = plan.opened, 0.0, _FIRST_TIMES
    while value and not clock.expired:
        weight = times * cost / value or 1.0
        total = cost + weight * value
        bonus, finer = _BONUS * total, replace(config, gap=config.gap * cost / total / 2)
        opening = np.where(kept | problem.closed, 0.0, -bonus)
        found, least = _search(problem, opening, np.where(whom, weight, 0.0), plan, finer, clock)
        worse, own_cost = left_out(problem, whom, found) - value, found.cost(problem).total
        noise = _NOISE * value * (found.split is not None or plan.split is not None)
        if worse < -noise or (worse <= noise and own_cost < cost):
            plan, value, cost = found, left_out(problem, whom, found), own_cost
        least -= weight * value
        bound = max(bound, min(least, cost))
        if least + bonus > cost:
            closed = problem.closed | ~(kept | plan.opened)
            return Narrowed(plan, replace(problem, closed=closed), bound)
        if cost and relative_gap(cost, bound) <= config.gap:
            break
        if worse > noise and cost and times < _MOST_TIMES:
            break_even = (1 - own_cost / cost) * value / worse
            times = min(_GROWTH * max(times, break_even), _MOST_TIMES)
        elif (found.opened & ~kept).any():
            kept = kept | found.opened
        else:
            break
    return Narrowed(plan, problem, bound)


def _search(
    problem: Problem, opening: Floats, unserved: Floats, start: Plan, config: Config, clock: Clock
) -> tuple[Plan, float]:
    """The best plan with these on top of its costs, and a bound on every such total."""
    assert problem.unserved_cost is not None
    own = replace(problem, unserved_cost=problem.unserved_cost + unserved)
    own.set_signed_costs(problem.opening + opening, problem.installation)
    best = Incumbent(own)
    best.offer_plan(start)
    stages.search_exactly(best, choose_solver(config.exact_solver, config), config, clock)
    assert best.plan is not None
    return best.plan, best.bound * (1 - OPTIMAL_GAP) - own.constant + problem.constant
