"""The LP as an elastic one, for a solver that cannot start from a plan or needs a price ceiling.

A fraction of a client can be worth more to the LP than a whole plan costs. So the elastic LP is
solved with ever higher penalties, until it leaves out nobody that the real one would serve.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from uflsc_pyomo import search
from uflsc_pyomo.core import LEFT_OUT, OPTIMAL_GAP, Incumbent, Instance, Plan, Relaxation, Shares
from uflsc_pyomo.core.elastic import HEADROOM, Elastic
from uflsc_pyomo.core.relaxation import NOISE
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.data.spread import spread_plan
from uflsc_pyomo.solvers.feasibility import find_plan
from uflsc_pyomo.solvers.shortfall import shortfall_problem
from uflsc_pyomo.solvers.smallest_cover import covering_problem

_GROWTH, _MOST_ROUNDS = 64, 10  # together beyond the ratio of costs that doubles can tell apart


def has_no_point(instance: Instance, clock: Clock, threads: int) -> bool:
    """Whether it is proved that even fractions of sites cannot serve every client."""
    if instance.why_infeasible or instance.max_sites == 0:
        return True
    if instance.is_capacitated:
        return _lacks_capacity(instance, clock, threads)
    assert instance.max_sites is not None
    cover = Incumbent(covering_problem(instance))
    with clock.stage("covering"):
        search.solve_lp(cover, clock, threads)
    return cover.price_bound > instance.max_sites * (1 + OPTIMAL_GAP)


def _lacks_capacity(instance: Instance, clock: Clock, threads: int) -> bool:
    """With any number of sites, the LP has a point just if there is a split plan."""
    verdict = find_plan(Incumbent(replace(instance, split=True, max_sites=None)), clock, threads)
    if verdict or instance.site_count.most is None:
        return verdict is not None and verdict.status == "infeasible"
    left_out = _elastic(Incumbent(replace(shortfall_problem(instance), unserved_cost=None)), 1.0)
    with clock.stage("packing"):
        search.solve_lp(left_out, clock, threads)
    return left_out.price_bound > OPTIMAL_GAP


def _elastic(best: Incumbent, penalty: float) -> Elastic:
    """With a plan."""
    elastic = Elastic(best, penalty)
    instance = elastic.instance
    if instance.is_capacitated:
        elastic.offer_plan(Plan.from_assignment(instance, np.full(len(instance.clients), LEFT_OUT)))
    elif elastic.plan is None and (
        plan := spread_plan(instance, instance.site_count.limits(len(instance.sites))[1])
    ):
        elastic.offer_plan(plan)
    return elastic


def relax_elastically(best: Incumbent, solve: Callable[[Incumbent], Relaxation]) -> Relaxation:
    """`best` need not have a plan. `solve` solves the LP of an incumbent's instance."""
    instance = best.instance
    penalty = HEADROOM * (best.total if best.plan else _cost_with_any_sites(instance)) or 1.0
    for _ in range(_MOST_ROUNDS):
        point = solve(_elastic(best, penalty))
        is_real = not (point.unserved[instance.penalties > penalty] > NOISE).any()
        if is_real or point.status != "optimal":
            break
        penalty *= _GROWTH
    if not is_real and best.plan is None:
        note = "No point of the LP was found before the solver stopped."
        unknown = Relaxation.infeasible(instance, (note,))
        return replace(unknown, status="unknown", solver=point.solver, stopped_by=point.stopped_by)
    assert point.lower_bound is not None
    real = Relaxation.from_shares(
        instance,
        Shares.of_plan(best.plan) if best.plan and not is_real else point.shares,
        solver=point.solver,
        lower_bound=point.lower_bound,
        prices=point.prices,
    )
    return real.ended(point.stopped_by, *point.notes)


def _cost_with_any_sites(instance: Instance) -> float:
    free = replace(instance, max_sites=None, capacity=None)
    return Plan.from_installed(free, np.zeros(free.installation.shape, bool)).cost(free).total
