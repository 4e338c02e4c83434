"""The search for covers, alone, against brute force and a published optimum."""

import numpy as np
import pytest

from tests.instances import by_name, free_travel, known_values
from tests.search.checks import solved
from uflsc_pyomo import Instance, Plan
from uflsc_pyomo.search.covering.useful_pairs import useful_pairs
from uflsc_pyomo.search.covering.weighting_search import new_cover, search_covers


def cost_of_best_cover(instance, work):
    cover = new_cover(instance, useful_pairs(instance.problem), seed=0)
    search_covers(cover, work)
    plan = Plan.from_installed(instance, cover.best_installed.reshape(-1, len(instance.services)))
    assert not plan.repairs, instance
    return plan.cost(instance).total


def test_it_finds_the_optimum_of_most_small_covers():
    cases = [solved(free_travel, seed) for seed in range(100)]
    costs = [(cost_of_best_cover(case, 1e5), least) for case, least in cases if least < np.inf]
    assert np.mean([cost == pytest.approx(least) for cost, least in costs]) > 0.9


@pytest.mark.parametrize("name", ["1033GapCS", "10FPP_17S"])
def test_it_comes_close_on_instances_that_were_built_to_be_hard(name):
    assert cost_of_best_cover(by_name(name), 3e7) < 1.01 * known_values(name)["optimum"]


def test_it_ends_when_a_free_cover_sums_to_just_below_nothing():
    instance = Instance.from_arrays(opening=[0], costs=[[0]])
    cover = new_cover(instance, useful_pairs(instance.problem), seed=0)
    cover.stats["cost"] = -1e-20
    search_covers(cover, 1e5)
    assert cover.best_installed.all()
