"""Reduced costs and solo costs, on a subset of the sites."""

import numpy as np
import pytest

from tests.instances import capacitated
from tests.row_cases import row_case
from tests.search.checks import solved
from tests.truth import bound_of_prices, full_costs
from uflsc_pyomo import Instance
from uflsc_pyomo.core import knapsack
from uflsc_pyomo.core.charges import Charged
from uflsc_pyomo.core.prices import plan_bound, price_bound, reduced_costs, solo_costs
from uflsc_pyomo.runtime.clock import Clock, OutOfTimeError

COSTS = [[1, 4, 2], [0, 0, 0], [3, np.inf, 1]]
INSTANCE = Instance.from_arrays([10, 1, 20], COSTS, [2, 5], [0, 0, 1], required=[2])
SITES, PRICES = np.array([0, 2]), np.array([6.0, 5, 9])


def test_they_are_those_of_the_given_sites():
    assert reduced_costs(Charged.of(INSTANCE.problem), PRICES)[SITES].tolist() == [
        10 - 4 - 2,
        20 - 1 - 3,
    ]
    assert solo_costs(INSTANCE, SITES).tolist() == [2 + 3, 10 + 2 + 4, 5 + 1]


def test_they_stop_at_the_deadline():
    with pytest.raises(OutOfTimeError):
        reduced_costs(Charged.of(INSTANCE.problem), PRICES, Clock(0))
    with pytest.raises(OutOfTimeError):
        solo_costs(INSTANCE, SITES, Clock(0))


def test_under_capacities_any_prices_bound_the_lp_and_the_plans():
    stronger = 0
    for seed in range(150):
        instance, optimum = solved(capacitated, seed)
        if instance.why_infeasible:
            continue
        costs = np.nan_to_num(full_costs(instance), posinf=0).max(axis=0)
        usual = costs + (instance.opening.max() + instance.installation.max()) / 2
        prices = usual * np.random.default_rng(seed).uniform(0, 1.5, len(usual))
        on_lp, on_plans = (
            price_bound(instance.problem, prices),
            plan_bound(instance.problem, prices),
        )
        noise = 1e-12 * prices.sum()
        assert on_lp == pytest.approx(bound_of_prices(instance, prices), rel=1e-12, abs=noise), seed
        assert on_lp - noise <= on_plans <= optimum * (1 + 1e-12) + noise, seed
        stronger += on_plans > on_lp + noise
    assert stronger > 20


@pytest.mark.parametrize(
    ("price", "split", "on_lp", "on_plans"),
    [
        (0, True, 0, 20),  # it takes two sites to hold 6
        (8, True, 24 - 3 * 2, 24 - 3 * 2),  # a site earns 8 × 3 / 2
        (8, False, 24 - 3 * 2, 24 + 2 * 2),  # but only 8 from whole clients
    ],
)
def test_whole_sites_and_whole_clients_prove_more(price, split, on_lp, on_plans):
    instance = Instance.from_arrays(10, np.zeros((3, 3)), demand=2, capacity=3, split=split)
    assert price_bound(instance.problem, np.full(3, float(price))) == pytest.approx(on_lp)
    assert plan_bound(instance.problem, np.full(3, float(price))) == pytest.approx(on_plans)


@pytest.mark.parametrize("states", [knapsack._MOST_STATES, 2])
def test_the_knapsack_is_exact_or_with_few_states_a_bound(states, monkeypatch):
    monkeypatch.setattr(knapsack, "_MOST_STATES", states)
    random, choices = np.random.default_rng(0), np.arange(1024)[:, None] >> np.arange(10) & 1
    for _ in range(100):
        sizes = random.integers(0, 40, 10).astype(float)
        costs = sizes * random.choice([0, 1]) + random.integers(0, 9, 10)
        need = float(random.integers(0, sizes.sum() + 1))
        least = (choices @ costs)[choices @ sizes >= need].min()
        found = knapsack.cheapest_cover(costs, sizes, need)
        assert found == least or (states == 2 and found < least)


def test_any_multipliers_of_side_rows_give_their_lagrangian_bound(seeds=range(60)):
    for seed in seeds:
        case, random = row_case(seed), np.random.default_rng(seed)
        if (problem := case.problem).why_infeasible:
            continue
        prices = random.uniform(-10, 90, len(problem.clients))
        sizes = np.abs(case.rows).max(axis=1)
        multipliers = random.normal(0, 20, len(sizes)) / np.where(sizes > 0, sizes, 1)
        bound = price_bound(problem, prices, multipliers)
        assert bound == pytest.approx(case.bound(prices, multipliers), abs=1e-3), seed
        if problem.is_capacitated:
            on_plans = plan_bound(problem, prices, multipliers)
            assert bound - 1e-6 <= on_plans <= case.optimum(True) + 1e-6, seed


def test_huge_multipliers_that_cancel_prove_nothing():
    problem = Instance.from_arrays([3, 9], [[1], [1]]).problem
    problem.add_row("most", y=[1, -1], high=1)
    problem.add_row("least", y=[1, -1], low=1)
    for bits in range(50, 60):  # at 2**54, the opening cost of 3 is rounded to 4
        assert price_bound(problem, np.array([5.0]), np.array([1, -1]) * 2.0**bits) <= 4
