"""Repairs that are too large to be made site by site."""

import numpy as np
import pytest

from tests.truth import brute_force
from uflsc_pyomo import Instance, Plan
from uflsc_pyomo.search import repair


def test_many_lacking_sites_open_together_with_the_services_that_pay(monkeypatch):
    monkeypatch.setattr(repair, "_MANY_PAIRS", 0)
    monkeypatch.delattr(repair.Repair, "_opening")  # which passes over all clients for each site
    places = np.c_[[0, 10, 20, 30, 40], np.zeros(5)]
    instance = Instance.from_points(
        [1, 1, 500, 1, 2],
        places,
        places.repeat(2, axis=0),
        installation=[5, 1000],
        wanted=[0, 1] * 5,
        demand=[100, 100, 1, 1, 1, 1, 1, 1, 1, 1],
        open_sites=4,
    )
    installed = np.zeros((5, 2), bool)
    installed[0] = True
    plan = Plan.from_installed(instance, installed)
    assert plan.surplus == -3
    assert plan.installed.tolist() == [[1, 1], [1, 0], [0, 0], [1, 0], [1, 0]]
    assert plan.cost(instance).total == pytest.approx(brute_force(instance))
