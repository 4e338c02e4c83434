"""Polishing under capacities: the best assignment for each start, and regions around the best."""

from collections.abc import Iterable

from uflsc_pyomo.core import Floats, Incumbent, Mask
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.planner import QUICK
from uflsc_pyomo.search.capacitated.region_search import RegionSearch
from uflsc_pyomo.search.capacitated.root_node import CapacitatedRoot

_PRICES_SHARE = 0.3  # of the time
_LARGEST_REGION, _PASSES = 4, 2  # so that it stays a local search, which ends soon


def polish_each(
    best: Incumbent, prices: Floats | None, starts: Iterable[Mask], clock: Clock, seed: int
) -> bool:
    """False if time ran out."""
    assert best.plan is not None
    guide = Incumbent(best.problem)  # the root's own plans would not be those of the starts
    guide.offer_plan(best.plan)
    root = CapacitatedRoot(guide, True, seed, 1, prices)
    search = RegionSearch(root, seed, diving=False, largest=_LARGEST_REGION)
    root.solve(clock, share=_PRICES_SHARE)
    try:
        for installed in starts:
            if not clock.expired:
                installed = installed.reshape(best.plan.installed.shape)
                search.planner.try_out(installed, root.bounding.tolls.toll, QUICK)
        while search.fruitless < _PASSES and not clock.expired:
            search.run(1)
    finally:
        best.offer_plan(search.planner.plan)
    return not clock.expired
