"""A number of sites and clients left out, on Pyomo's solvers, against independent truth."""

from itertools import count, islice

import numpy as np
import pytest

from tests.instances import planners_rules, tiny
from tests.solvers.interfaces import require
from tests.solvers.problems import poor_start_within_count
from tests.truth import bound_of_prices, brute_force, whole_model
from uflsc_pyomo import Instance, Plan
from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.model import to_model
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import solve_exact, solve_relaxation
from uflsc_pyomo.solvers.catalog import SOLVERS
from uflsc_pyomo.solvers.own_model.solve import solve_own_model


def assert_solved(instance, solver="highs", formulation="auto", start=poor_start_within_count):
    """Returns the LP value."""
    optimum, config, best = brute_force(instance), Config(formulation=formulation), start(instance)
    assert solve_exact(best, solver, config, Clock()) == "done"
    assert (best.total, best.bound) == pytest.approx((optimum, optimum), rel=1e-6, abs=0)
    lp = solve_relaxation(start(instance), solver, config, Clock())
    assert (lp.status, best.notes) == ("optimal", [])
    if SOLVERS[solver].gives_duals:
        assert bound_of_prices(instance, lp.prices) == pytest.approx(lp.value, rel=1e-6, abs=1e-12)
    else:
        assert lp.value == pytest.approx(whole_model(instance, False))
    return lp.value


@pytest.mark.parametrize("name", SOLVERS)
def test_seeded_instances(worker, name):
    seeds = count(7 * list(SOLVERS).index(require(name)))
    feasible = (seed for seed in seeds if brute_force(planners_rules(seed)) < np.inf)
    for seed in islice(feasible, 6 if name == "highs" else 1):
        assert_solved(planners_rules(seed), name, "auto" if seed % 3 else "full")


def test_a_client_pays_more_than_it_would_alone(worker):
    places = np.random.default_rng(0).random((12, 2))
    p_median = Instance.from_points(np.zeros(12), places, places, open_sites=2)
    assert not p_median.solo_costs.any()
    assert assert_solved(p_median) == pytest.approx(whole_model(p_median, False))


def test_a_first_plan_that_is_far_too_dear_sets_no_scale(worker):
    def dear_start(instance):
        best = Incumbent(instance.problem)
        best.offer_prices(np.zeros(20))
        best.offer_plan(Plan.from_assignment(instance, np.full(20, 7)))
        return best

    random = np.random.default_rng(1)
    opening = np.append(random.uniform(0, 1e-4, 7), 1e12)
    instance = Instance.from_arrays(opening, random.uniform(0, 1e-4, (8, 20)), max_sites=2)
    assert_solved(instance, start=dear_start)


def test_the_lp_pays_part_of_a_penalty_that_is_far_above_a_plans_cost(worker):
    random = np.random.default_rng(47)
    costs = np.where(random.random((7, 12)).argsort(axis=0) < random.choice([3, 4]), 0, np.inf)
    unserved = 10 ** random.uniform(0, 1.5, 12).round(1)
    instance = Instance.from_arrays(np.zeros(7), costs, max_sites=2, unserved_cost=unserved)
    lp = solve_relaxation(poor_start_within_count(instance), "highs", Config(), Clock())
    assert lp.shares.left_out(12)[unserved > 2 * brute_force(instance)].any()
    assert (lp.status, lp.value) == ("optimal", pytest.approx(whole_model(instance, False)))


@pytest.mark.parametrize(
    ("rules", "opened", "left_out"),
    [
        ({"max_sites": 0, "unserved_cost": 500}, [], [0, 1, 2]),
        ({"closed": ["north", "south"], "unserved_cost": 500}, [], [0, 1, 2]),
        ({"unserved_cost": 1}, [], [0, 1, 2]),
        ({"unserved_cost": 1, "min_sites": 1}, [0], [0, 1, 2]),
        ({"unserved_cost": {"cy": 1e6}, "demand": {"cy": 0}}, [0], [2]),
    ],
)
def test_edge_cases(worker, rules, opened, left_out):
    instance = tiny(**rules)
    assert assert_solved(instance) == pytest.approx(whole_model(instance, False))
    own = solve_own_model(to_model(instance), "highs", Config(), Clock())
    assert own.cost.total == pytest.approx(brute_force(instance))
    assert np.flatnonzero(own.plan.opened).tolist() == opened
    assert np.flatnonzero(own.plan.assignment < 0).tolist() == left_out
