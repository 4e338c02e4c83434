"""What dominance drops changes neither the optimum nor what the prices prove."""

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.instances import free_travel
from tests.search.checks import solved
from tests.truth import bound_of_prices, brute_force
from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.covering.dominance import Undominated


def test_what_remains_has_the_same_optimum_and_is_often_smaller():
    fewer_sites = fewer_clients = 0
    for instance, optimum in (solved(free_travel, seed) for seed in range(150)):
        if optimum < np.inf:
            rest = Undominated.of(Incumbent(instance.problem), Clock()).problem
            assert brute_force(rest) == pytest.approx(optimum, rel=1e-12), instance
            fewer_sites += len(rest.sites) < len(instance.usable_sites)
            fewer_clients += len(rest.clients) < len(instance.clients)
    assert min(fewer_sites, fewer_clients) > 50


def test_any_prices_are_passed_on_with_no_loss():
    random = np.random.default_rng(0)
    for instance, optimum in (solved(free_travel, seed) for seed in range(60)):
        if optimum < np.inf:
            rest = Undominated.of(whole := Incumbent(instance.problem), Clock())
            rest.offer_prices(random.random(len(rest.problem.clients)) * optimum)
            rest.pass_on_prices()
            proved = bound_of_prices(instance, whole.prices)
            assert proved == pytest.approx(whole.price_bound, abs=1e-9 * optimum), instance
            assert proved >= rest.price_bound - 1e-9 * optimum, instance


def test_with_free_travel_a_client_still_goes_to_its_nearest_open_site():
    sites, clients = [[0, 0], [10, 0]], [[0, 0], [6, 0], [10, 0]]
    instance = uflsc.Instance.from_points(1, sites, clients, cost_per_distance=0, max_distance=7)
    assert uflsc.solve(instance).plan.assignment.tolist() == [0, 1, 1]
