"""The LP under `max_sites`, for a solver that cannot start from a plan or needs a price ceiling.

A fraction of a client can be worth more to the LP than a whole plan costs. So the elastic LP is
solved with ever higher penalties, until it leaves out nobody that the real one would serve.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from uflsc_pyomo import search
from uflsc_pyomo.core import OPTIMAL_GAP, Incumbent, Instance, Plan, Relaxation, Shares
from uflsc_pyomo.core.elastic import HEADROOM, Elastic
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.data.spread import spread_plan
from uflsc_pyomo.solvers.smallest_cover import covering_problem

_GROWTH, _MOST_ROUNDS = 64, 10  # together beyond the ratio of costs that doubles can tell apart


def has_no_point(instance: Instance, clock: Clock, threads: int) -> bool:
    """Whether it is proved that even fractions of `max_sites` sites cannot reach every client."""
    if instance.why_infeasible or not instance.max_sites:
        return True
    cover = Incumbent(covering_problem(instance))
    with clock.stage("covering"):
        search.solve_lp(cover, clock, threads)
    return cover.price_bound > instance.max_sites * (1 + OPTIMAL_GAP)


def relax_elastically(best: Incumbent, solve: Callable[[Incumbent], Relaxation]) -> Relaxation:
    """`best` need not have a plan. `solve` solves the LP of an incumbent's instance."""
    instance, most = best.instance, best.instance.site_count.most
    assert most is not None
    penalty = HEADROOM * (best.total if best.plan else _cost_with_any_sites(instance)) or 1.0
    for _ in range(_MOST_ROUNDS):
        elastic = Elastic(best, penalty)
        if elastic.plan is None and (plan := spread_plan(elastic.instance, most)):
            elastic.offer_plan(plan)
        point = solve(elastic)
        is_real = not point.unserved[instance.penalties > penalty].any()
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
    free = replace(instance, max_sites=None)
    return Plan.from_installed(free, np.zeros(free.installation.shape, bool)).cost(free).total
