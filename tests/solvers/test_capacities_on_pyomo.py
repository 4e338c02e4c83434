"""Capacities on Pyomo's solvers, against independent truth."""

import numpy as np
import pytest

from tests.instances import capacitated
from tests.solvers.interfaces import require
from tests.truth import brute_force, whole_model
from uflsc_pyomo import Instance
from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.model import to_model
from uflsc_pyomo.runtime import Clock, Config
from uflsc_pyomo.solvers import solve_exact, solve_own_model, solve_relaxation
from uflsc_pyomo.solvers.catalog import SOLVERS
from uflsc_pyomo.solvers.feasibility import find_plan


def start(instance):
    """With useless prices, so that the solver has all the work."""
    best = Incumbent(instance)
    best.offer_prices(np.zeros(len(instance.clients)))
    assert find_plan(best, Clock()) is None
    return best


def assert_solved(instance, solver="highs", formulation="auto"):
    optimum, config = brute_force(instance), Config(formulation=formulation)
    own = solve_own_model(to_model(instance), solver, config, Clock())
    if optimum == np.inf:
        assert own.status == "infeasible"
        return
    best = start(instance)
    assert solve_exact(best, solver, config, Clock()) == "done"
    found = best.total, best.bound, own.cost.total, own.lower_bound
    assert found == pytest.approx([optimum] * 4, rel=1e-6, abs=0)
    lp = solve_relaxation(start(instance), solver, config, Clock())
    assert (lp.status, lp.value) == ("optimal", pytest.approx(whole_model(instance, False)))


@pytest.mark.parametrize("name", SOLVERS)
def test_seeded_instances(worker, name):
    for seed in (0, 2, 3, 6, 15, 297, 397) if require(name) == "highs" else (857,):
        assert_solved(capacitated(seed), name, "auto" if seed % 3 else "full")


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize(
    ("demand", "capacity"), [([5e11, 5e11 + 1, 0], 1e12), ([0.1, 0.2, 0], 0.3), ([1, 1, 0], 0)]
)
def test_no_tolerance_decides_what_fits(worker, demand, capacity, split):
    costs = np.array([[0, 0, 0], [1, 1, 1]]) / max(demand)
    rules = {"demand": demand, "capacity": [capacity, np.inf], "split": split}
    assert_solved(Instance.from_arrays([1, 50], costs, **rules))


def test_a_trifle_of_demand_that_is_dear_elsewhere_counts(worker):
    rules = {"demand": [1e12, 1], "capacity": 1e12, "unserved_cost": 100, "split": True}
    instance = Instance.from_arrays([1, 50], np.zeros((2, 2)), **rules)
    solve_exact(best := start(instance), "highs", Config(), Clock())
    assert (best.total, best.bound) == pytest.approx((51, 51))


def test_an_excess_goes_to_no_pair_that_the_modeller_has_forbidden(worker):
    rules = {"demand": 1e12 + 1, "capacity": 1e12, "split": True, "required": [0, 1, 2]}
    model = to_model(Instance.from_arrays([0, 0, 0], [[1], [2], [3]], **rules))
    model.x["2", "1"].fix(0)
    assert list(solve_own_model(model, "highs", Config(), Clock()).shares["1"]) == ["1", "3"]
