"""Assigning only the clients in reach of a change gives what assigning all of them gives."""

import numpy as np

from tests.search.checks import INSTANCES
from tests.search.code_paths import few_pairs
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.local_search.reassignment import CHANGED, EVERYONE, reassign
from uflsc_pyomo.search.local_search.working_plan import new_working_plan


def test_step_by_step_is_the_same_as_afresh(monkeypatch):
    few_pairs(monkeypatch)
    random = np.random.default_rng(0)
    for instance in INSTANCES:
        tiles = Tiling(instance.problem).tiles
        plan = new_working_plan(tiles, 0)
        reassign(tiles, plan, EVERYONE)
        for _ in range(8):
            plan.installed[random.integers(len(plan.installed), size=2)] ^= True
            reassign(tiles, plan, CHANGED)
            fresh = new_working_plan(tiles, 0)
            fresh.installed[:] = plan.installed
            reassign(tiles, fresh, EVERYONE)
            assert plan.stats[["cost", "escapes"]] == fresh.stats[["cost", "escapes"]], instance
            for name in ("nearest_cost", "second_cost", "nearest_site", "loss", "service_count"):
                assert np.array_equal(getattr(plan, name), getattr(fresh, name)), instance
