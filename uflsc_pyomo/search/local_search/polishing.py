"""Polishing: multi-start local search from plans that were made elsewhere."""

from collections.abc import Iterable

import numpy as np

from uflsc_pyomo.core import Incumbent, Mask
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.local_search.add_drop_swap import search_locally
from uflsc_pyomo.search.local_search.working_plan import (
    NO_SITE,
    WorkingPlan,
    new_working_plan,
    to_plan,
)

_MOST_PASSES, _MOST_CALLS_A_PASS = 30, 200  # so that one start ends even with no time limit


def polish_each(
    best: Incumbent, tiling: Tiling, starts: Iterable[Mask], clock: Clock, seed: int
) -> bool:
    """Offer what local search makes of each set of installations. False if time ran out."""
    plan = new_working_plan(tiling.tiles, seed)
    for installed in starts:
        plan.installed[:] = installed.ravel()
        _reach_local_optimum(tiling, plan, clock)
        if plan.stats["cost"][0] < best.total:
            best.offer_plan(to_plan(best.problem, plan.installed))
        if clock.expired:
            return False
    return True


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
