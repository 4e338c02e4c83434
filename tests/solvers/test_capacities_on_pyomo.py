"""Capacities on Pyomo's solvers, against independent truth."""

import numpy as np
import pytest

from tests.instances import capacitated
from tests.solvers.interfaces import require
from tests.truth import brute_force, whole_model
from uflsc_pyomo import Instance
from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.model import plan_of, to_model
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import solve_exact, solve_relaxation
from uflsc_pyomo.solvers.catalog import SOLVERS
from uflsc_pyomo.solvers.feasibility import find_plan
from uflsc_pyomo.solvers.own_model.capacities import fit_or_cut
from uflsc_pyomo.solvers.own_model.solve import solve_own_model


def start(instance):
    """With useless prices, so that the solver has all the work."""
    best = Incumbent(instance.problem)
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


def test_a_share_of_one_survives_a_solvers_noise_beside_it():
    rules = {"demand": 1e8, "capacity": [1e8, 1], "unserved_cost": 9, "split": True}
    model = to_model(instance := Instance.from_arrays([0, 0], [[1], [2]], **rules))
    for variable in (*model.y.values(), *model.z.values(), model.x["1", "1"]):
        variable.set_value(1)
    model.x["2", "1"].set_value(1e-17)
    assert plan_of(model, instance).cost(instance).total == pytest.approx(1e8)
    assert not fit_or_cut(model, instance)
    assert model.x["1", "1"].value == 1


def test_cbc_finds_a_packing_that_fits_only_just(worker):
    demand = 1e8 + np.array([2, 1, 2, 1, 0, 0])
    costs = np.array([[11, 14, 3, 13, 17, 1], [9, 2, 10, 17, 5, 4]]) / demand
    rules = {"capacity": [5e8 + 6, 3e8 + 2], "unserved_cost": [5e-6, *[np.inf] * 5]}
    instance = Instance.from_arrays(
        [26, 19], costs, [[0, 9], [9, 4]], [1, 1, 0, 1, 1, 1], demand, required=[0], **rules
    )
    own = solve_own_model(to_model(instance), require("cbc"), Config(), Clock())
    assert (own.status, own.cost.total) == ("optimal", pytest.approx(93))


def test_a_huge_cost_for_a_share_does_not_blunt_the_proof(worker):
    demand = np.array([2, 3, 3, 3]) * 1e10
    costs = np.array([[2, 18, 17, 9], [5, 1, 8, 16], [16, 9, 1, 17], [10, 17, 13, 18]]) / demand
    rules = {"capacity": [3e10, 6e10, 5e10, 11e10], "unserved_cost": [*[np.inf] * 3, 5]}
    fees = [[7], [2], [0], [0]]
    instance = Instance.from_arrays([13, 35, 2, 38], costs, fees, None, demand, split=True, **rules)
    own = solve_own_model(to_model(instance), require("glpk"), Config(), Clock())
    assert (own.status, own.cost.total) == ("optimal", pytest.approx(188 / 3))


def test_shares_that_fit_only_just_are_not_ruled_out_of_the_bound(worker):
    costs = [[14, 14, 13], [10, 2, 17], [3, 9, 5], [14, 14, 11]]
    rules = {"capacity": np.array([2e8, 1e8, 1e8, 1e8 - 1]) + 1, "split": True}
    rules |= {"demand": 1e8 + 1, "unserved_cost": [1e4, np.inf, np.inf]}
    instance = Instance.from_arrays([37, 1, 31, 13], costs, [[7], [6], [3], [3]], **rules)
    result = solve_own_model(to_model(instance), "highs", Config(), Clock())
    assert result.lower_bound <= brute_force(instance) <= result.cost.total
