"""Polishing: multi-start local search from plans that were made elsewhere."""

from collections.abc import Iterable

import numpy as np

from uflsc_pyomo.core import Floats, Incumbent, Mask
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.lagrangian.subproblem import Uncapacitated
from uflsc_pyomo.search.local_search.add_drop_swap import search_locally
from uflsc_pyomo.search.local_search.working_plan import (
    NO_SITE,
    WorkingPlan,
    new_working_plan,
)
from uflsc_pyomo.search.parts import Parts
from uflsc_pyomo.search.repaired import to_plan
from uflsc_pyomo.search.scaling.sampling import scale_of
from uflsc_pyomo.search.scaling.working_set import NEARLY_PAID, choose_sites, spread_rank

_MOST_PASSES, _MOST_CALLS_A_PASS = 30, 200  # so that one start ends even with no time limit


def polish_each(
    best: Incumbent,
    parts: Parts,
    prices: Floats | None,
    starts: Iterable[Mask],
    clock: Clock,
    seed: int,
) -> bool:
    """Offer what local search makes of each set of installations. False if time ran out."""
    tiling = _tiling_for_plans(best, prices, clock)
    plan = new_working_plan(tiling.tiles, seed)
    for installed in starts:
        plan.installed[:] = installed.ravel()
        _reach_local_optimum(tiling, plan, clock)
        if plan.stats["cost"][0] < best.total:
            best.offer_plan(to_plan(best.problem, plan.installed))
        if clock.expired:
            return False
    return True


def _tiling_for_plans(best: Incumbent, prices: Floats | None, clock: Clock) -> Tiling:
    """For local search from good plans, which send few clients beyond their prices."""
    problem = best.problem
    if best.plan and prices is not None and (scale := scale_of(problem)):
        kept = best.plan.opened
        subproblem = Uncapacitated(tiling := Tiling(problem, kept, prices))
        tiling.clock, subproblem.dual.price[:] = clock, tiling.by_slot(prices)
        shortfall = subproblem.price_sites().shortfall
        wanted, rank = shortfall <= NEARLY_PAID, spread_rank(tiling, shortfall, NEARLY_PAID)
        tiling.rebuild(choose_sites(problem, kept, wanted, rank, scale.set_size))
        return tiling
    tiling = Tiling(problem)
    tiling.clock = clock
    if prices is not None:
        tiling.widen(tiling.by_slot(prices) >= tiling.tiles.cap, tiling.by_slot(prices))
    return tiling


def _reach_local_optimum(tiling: Tiling, plan: WorkingPlan, clock: Clock) -> None:
    """Search until a pass over every site finds no move, and no client escapes."""
    allowed, cost = tiling.sites, np.inf
    for _ in range(_MOST_PASSES):
        search_locally(tiling.tiles, plan, allowed, clock, _MOST_CALLS_A_PASS)
        before, cost = cost, plan.stats["cost"][0]
        if clock.expired:
            return
        escapes = (plan.nearest_site == NO_SITE) & (tiling.tiles.estimated > 0)
        if tiling.widen(escapes, plan.nearest_cost * escapes):
            cost = np.inf
        elif cost >= before:
            return
