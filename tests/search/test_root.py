"""The prices that the root node finds, and the bound that they prove."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

from tests.instances import by_name, known_values, mixed_rules
from tests.search.code_paths import defaults, merged_clients
from tests.truth import bound_of_prices, brute_force, whole_model
from uflsc_pyomo import solve
from uflsc_pyomo.core.incumbent import Incumbent
from uflsc_pyomo.core.prices import price_bound
from uflsc_pyomo.runtime.clock import Clock
from uflsc_pyomo.search import find_prices, root


def priced(instance, clock=None):
    best = Incumbent(instance.problem)
    find_prices(best, clock or Clock())
    return best


def test_prices_prove_what_they_claim_and_no_more_than_the_optimum():
    for instance in map(mixed_rules, range(200)):
        if instance.why_infeasible:
            continue
        best, optimum = priced(instance), brute_force(instance)
        proved = pytest.approx(best.price_bound, abs=1e-9 * optimum)
        assert bound_of_prices(instance, best.prices) == proved, instance
        assert price_bound(instance.problem, best.prices) == proved, instance
        assert best.price_bound <= optimum * (1 + 1e-9) <= best.total * (1 + 2e-9), instance


def test_prices_come_close_to_the_lp_value():
    instance = by_name("uniform-30x80x3")
    assert priced(instance).bound == pytest.approx(whole_model(instance, integer=False), rel=1e-3)


@pytest.mark.parametrize("name", ["capc+4", "500-10", "MQ1", "plane-200x2000x8"])
def test_a_bound_from_near_sites_holds_for_all_sites(name):
    instance = by_name(name)
    best = priced(instance)
    assert bound_of_prices(instance, best.prices) == pytest.approx(best.price_bound, rel=1e-9)
    assert best.bound == pytest.approx(known_values(name)["lp"], rel=1e-3)


def test_with_no_time_there_are_still_prices_and_a_plan():
    best = priced(by_name("plane-50x200x4"), Clock(1e-9))
    assert 0 < best.bound < best.total < np.inf


def test_huge_prices_prove_nothing_by_rounding_error():
    instance = by_name("plane-20x60x3")
    prices = np.zeros(60)
    prices[:2] = 1e30, -1e30
    assert price_bound(instance.problem, prices) < 0


@pytest.mark.parametrize(("path", "capacity"), [(merged_clients, None), (defaults, 40.0)])
def test_no_cycle_keeps_a_root_in_memory(path, capacity, monkeypatch):
    roots, solve_root = [], root.Root.solve

    def noted(self, *arguments, **options):
        roots.append(weakref.ref(self))
        solve_root(self, *arguments, **options)

    path(monkeypatch)
    monkeypatch.setattr(root.Root, "solve", noted)
    instance = by_name("uniform-30x80x3")
    gc.disable()
    try:
        solve(replace(instance, capacity=capacity and np.full(30, capacity)), gap=0.02)
        assert roots and not any(each() for each in roots)
    finally:
        gc.enable()
