"""The LP as an elastic one, for a solver that cannot start from a plan or needs a price ceiling.

A fraction of a client can be worth more to the LP than a whole plan costs. So the elastic LP is
solved with ever higher penalties, until it leaves out nobody that the real one would serve.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from uflsc_pyomo import search
from uflsc_pyomo.core import LEFT_OUT, OPTIMAL_GAP, Incumbent, LpPoint, Plan, Problem, Shares
from uflsc_pyomo.core.elastic import HEADROOM, Elastic
from uflsc_pyomo.core.relaxation import NOISE, lp_point, no_point
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.data.spread import spread_plan
from uflsc_pyomo.search.repaired import repaired
from uflsc_pyomo.solvers.feasibility import find_plan
from uflsc_pyomo.solvers.shortfall import shortfall_problem
from uflsc_pyomo.solvers.smallest_cover import covering_problem

_GROWTH, _MOST_ROUNDS = 64, 10  # together beyond the ratio of costs that doubles can tell apart


def has_no_point(problem: Problem, clock: Clock, threads: int) -> bool:
    """Whether it is proved that even fractions of sites cannot serve every client."""
    if problem.why_infeasible or problem.max_sites == 0:
        return True
    if problem.is_capacitated:
        return _lacks_capacity(problem, clock, threads)
    assert problem.max_sites is not None
    cover = Incumbent(covering_problem(problem))
    with clock.stage("covering"):
        search.solve_lp(cover, clock, threads)
    return cover.price_bound > problem.max_sites * (1 + OPTIMAL_GAP)


def _lacks_capacity(problem: Problem, clock: Clock, threads: int) -> bool:
    """With any number of sites, the LP has a point just if there is a split plan."""
    verdict = find_plan(
        Incumbent(replace(problem, split=True).with_site_count(problem.min_sites)), clock, threads
    )
    if verdict or problem.site_count.most is None:
        return verdict is not None and verdict.status == "infeasible"
    left_out = _elastic(Incumbent(replace(shortfall_problem(problem), unserved_cost=None)), 1.0)
    with clock.stage("packing"):
        search.solve_lp(left_out, clock, threads)
    return left_out.price_bound > OPTIMAL_GAP


def _elastic(best: Incumbent, penalty: float) -> Elastic:
    """With a plan."""
    elastic = Elastic(best, penalty)
    problem = elastic.problem
    if problem.is_capacitated:
        elastic.offer_plan(Plan.from_assignment(problem, np.full(len(problem.clients), LEFT_OUT)))
    elif elastic.plan is None and (
        plan := spread_plan(problem, problem.site_count.limits(len(problem.sites))[1])
    ):
        elastic.offer_plan(plan)
    return elastic


def relax_elastically(best: Incumbent, solve: Callable[[Incumbent], LpPoint]) -> LpPoint:
    """`best` need not have a plan. `solve` solves the LP of an incumbent's problem."""
    problem = best.problem
    penalty = HEADROOM * (best.total if best.plan else _cost_with_any_sites(problem)) or 1.0
    for _ in range(_MOST_ROUNDS):
        point = solve(_elastic(best, penalty))
        left_out = point.shares.left_out(len(problem.clients))
        is_real = not (left_out[problem.penalties > penalty] > NOISE).any()
        if is_real or point.status != "optimal":
            break
        penalty *= _GROWTH
    if not is_real and best.plan is None:
        note = "No point of the LP was found before the solver stopped."
        unknown = no_point(problem, (note,))
        return replace(unknown, status="unknown", solver=point.solver, stopped_by=point.stopped_by)
    assert point.lower_bound is not None
    real = lp_point(
        problem,
        Shares.of_plan(best.plan) if best.plan and not is_real else point.shares,
        solver=point.solver,
        lower_bound=point.lower_bound,
        prices=point.prices,
    )
    return real.ended(point.stopped_by, *point.notes)


def _cost_with_any_sites(problem: Problem) -> float:
    free = replace(problem, capacity=None).with_site_count(problem.min_sites)
    return repaired(free, np.zeros(free.installation.shape, bool)).cost(free).total
