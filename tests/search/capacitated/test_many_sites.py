"""Under capacities, very many sites are priced by cells that each have a multiplier."""

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.search.checks import root_of
from tests.search.code_paths import many_sites
from tests.search.scaling.test_cell_pricing import places, some_prices
from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated import plans
from uflsc_pyomo.solvers.feasibility import find_plan


@pytest.mark.parametrize("seed", range(3))
def test_no_site_outside_the_working_set_is_underrated(seed, monkeypatch):
    many_sites(monkeypatch)
    best = Incumbent((instance := places(seed, 300, capacity=150.5, split=True)).problem)
    find_plan(best, Clock())
    prices = some_prices(instance, seed) / 2
    root = root_of(best, prices, best.plan.opened)
    priced = root.subproblem.price_sites()
    outside = ~best.plan.opened
    assert (root.dual.reduced_cost[outside] == priced.reduced_cost[outside]).all()
    monkeypatch.undo()
    exact = root.subproblem.price_sites()
    assert (priced.reduced_cost <= exact.reduced_cost + 1e-6).all()
    assert (priced.reduced_cost < exact.reduced_cost - 1e-3).any()


def test_a_start_on_a_sample_of_the_sites_leads_to_the_optimum(monkeypatch):
    instance = places(0, 120, capacity=110, split=True)
    optimum = uflsc.solve(instance).cost.total
    many_sites(monkeypatch)
    monkeypatch.setattr(plans, "COARSENING", plans.COARSENING._replace(few_clients=50))
    monkeypatch.setattr("uflsc_pyomo.search.scaling.merged_clients._CHOICE", 1)
    result = uflsc.solve(instance, gap=0.01)
    assert result.lower_bound <= optimum * (1 + 1e-6) and result.cost.total <= optimum / 0.99
    assert np.isfinite(uflsc.check(instance, result).price_bound)
