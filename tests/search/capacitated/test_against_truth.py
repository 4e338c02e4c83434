"""Seeded instances with capacities and every other rule, against brute force and HiGHS."""

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.instances import (
    by_coordinates,
    capacitated,
    fractional_lp,
    with_capacities,
    with_planners_rules,
)
from tests.search.checks import assert_lp_solved, assert_proved, solved
from tests.truth import capacities, whole_model
from uflsc_pyomo.core.prices import plan_bound


def suits_highs(instance):
    """Its tolerances blur neither an overload nor a cost."""
    costs = np.append(instance.opening, instance.installation)
    return (
        instance.demand.max() < 1e3 and 0.01 < costs.max() < 1e4 and costs[costs > 0].min() > 0.01
    )


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_the_optimum_is_that_of_brute_force(first):
    for seed in range(first, first + 100):
        instance, optimum = solved(capacitated, seed)
        result = assert_proved(instance, optimum)
        if result.plan:
            noise = 1e-9 * optimum + 1e-13 * np.abs(result.price_array).sum()
            assert plan_bound(instance.problem, result.price_array) <= optimum + noise, instance


def test_larger_instances_agree_with_highs():
    compared = 0
    for seed in range(16):
        base = (fractional_lp, by_coordinates)[seed // 2 % 2](seed)
        instance = with_capacities(base if seed % 3 else with_planners_rules(base, seed), seed)
        if suits_highs(instance):
            assert_proved(instance, whole_model(instance, integer=True))
            compared += 1
    assert compared > 6


def test_the_lp_is_that_of_highs():
    for seed in range(150):
        instance, optimum = solved(capacitated, seed)
        value = whole_model(instance, integer=False) if suits_highs(instance) else None
        if value == np.inf:
            assert uflsc.relax(instance).status == "infeasible", instance
        elif value is not None or optimum < np.inf:
            lp = assert_lp_solved(instance)
            room = np.minimum(capacities(instance), instance.demand.sum()) * lp.y
            assert (lp.x @ instance.demand <= room * (1 + 1e-6)).all(), instance
            assert value is None or lp.value == pytest.approx(value, rel=1e-6), instance
            assert lp.lower_bound <= optimum * (1 + 1e-9), instance
