"""Very many sites are priced by cells, which must never overrate what prices prove."""

from dataclasses import replace

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.rules.own_costs import with_own_costs
from tests.search.checks import root_of
from tests.search.code_paths import many_sites
from uflsc_pyomo import Instance, Plan
from uflsc_pyomo.core import Incumbent, nearby
from uflsc_pyomo.core.charges import Charged
from uflsc_pyomo.core.costs import points
from uflsc_pyomo.core.prices import plan_bound, reduced_costs
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.bisection import bisected
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.lagrangian.subproblem import Uncapacitated
from uflsc_pyomo.search.scaling import even_sample

RULES = [
    {},
    {"open_sites": 4},
    {"min_sites": 12},
    {"max_sites": 3, "unserved_cost": 25},
    {"max_distance": 18},
    {"max_distance": 25, "cost_per_distance": 0},
    {"required": [3], "closed": [1, 2], "max_sites": 5},
]


def places(seed, count, **rules):
    """Each is a site and a client. Odd seeds are on the globe, and some span half of it."""
    random = np.random.default_rng(seed)
    towns = random.uniform(-30, 30, (5, 2))
    at = towns[random.integers(5, size=count)] + random.normal(0, 6, (count, 2))
    at[1], scale = at[0], [1, 0.009, 1, 1.5][seed % 4]
    unit = 111 * scale if seed % 2 else 1
    rules = {"cost_per_distance": 1} | rules
    rules["cost_per_distance"] /= unit
    if "max_distance" in rules:
        rules["max_distance"] *= unit
    services = 1 + seed % 3
    return Instance.from_points(
        random.uniform(2, 2.5, count) * count,
        at * scale,
        at * scale,
        geographic=bool(seed % 2),
        demand=random.integers(0, 6, count),
        installation=random.uniform(0, count / 4, (count, services)),
        wanted=random.integers(services, size=count),
        accept="coordinates",
        **rules,
    )


def plain_reduced_costs(instance, prices):
    offers = np.maximum(prices - instance.problem.cost_block(*[np.arange(len(prices))] * 2), 0)
    income = offers @ np.eye(len(instance.services))[instance.wanted]
    reduced = instance.opening - np.maximum(income - instance.installation, 0).sum(axis=1)
    return np.where(instance.closed, np.inf, reduced)


def some_prices(instance, seed):
    reach = np.random.default_rng(seed).uniform(8, 24, len(instance.clients))
    return np.minimum(reach * instance.demand + 1, instance.penalties)


@pytest.mark.parametrize("seed", range(14))
def test_cells_give_no_site_more_than_its_reduced_cost(seed, monkeypatch):
    instance = places(seed, 400, **RULES[seed % 7])
    instance = with_own_costs(instance, seed) if seed % 14 > 6 else instance
    prices = some_prices(instance, seed)
    true, bound = plain_reduced_costs(instance, prices), plan_bound(instance.problem, prices)
    many_sites(monkeypatch)
    reduced = reduced_costs(Charged.of(instance.problem), prices)
    assert (reduced <= true + 1e-7).all()
    assert plan_bound(instance.problem, prices) == pytest.approx(bound, rel=1e-11)

    ceiling = prices.max()
    tiling = Tiling(
        instance.problem, (np.arange(400) < 30) & ~instance.closed, prices, ceiling=ceiling
    )
    subproblem = Uncapacitated(tiling)
    subproblem.dual.price[:] = tiling.by_slot(prices)
    priced = subproblem.price_sites()
    monkeypatch.undo()
    exact = subproblem.price_sites()
    assert (priced.excess <= exact.excess + 1e-7).all()
    assert (priced.excess < exact.excess - 1e-3).any()  # so that cells were used
    assert ((priced.excess < 0) == (exact.excess < 0)).mean() > 0.99
    assert priced.bound <= exact.bound + 1e-7 and exact.bound == pytest.approx(bound)


@pytest.mark.parametrize("seed", range(4))
def test_cells_allow_for_a_row_that_lowers_the_costs_of_pairs(seed, monkeypatch):
    instance = places(seed, 300, **({"capacity": 200} if seed > 1 else {}))
    problem, prices = instance.problem, some_prices(instance, seed) / 2
    near = problem.unit_costs.block() <= 15
    problem.add_row("near", x=near * problem.demand, low=0.9 * problem.total_demand)
    bound = plan_bound(problem, prices, multipliers := np.array([-9.0]))
    many_sites(monkeypatch)
    assert plan_bound(problem, prices, multipliers) == pytest.approx(bound, rel=1e-11)


@pytest.mark.parametrize("seed", range(4))
def test_cells_bound_sites_that_have_a_capacity(seed, monkeypatch):
    instance = places(seed, 150, capacity=60, split=seed < 2)
    prices = some_prices(instance, seed) / 2
    true = reduced_costs(Charged.of(instance.problem), prices)
    many_sites(monkeypatch)
    reduced = reduced_costs(Charged.of(instance.problem), prices)
    assert (reduced <= true + 1e-7).all() and (reduced < true - 1e-3).any()
    assert reduced[true < 0] == pytest.approx(true[true < 0])


@pytest.mark.parametrize("seed", range(7, 14))
def test_a_search_by_cells_finds_the_optimum_of_one_on_all_pairs(seed, monkeypatch):
    instance = places(seed, 70, **RULES[seed % 7])
    optimum = uflsc.solve(instance)
    many_sites(monkeypatch)
    assert nearby.has_many_sites(instance)
    result = uflsc.solve(instance)
    assert optimum.status == result.status == "optimal"
    assert result.cost.total == pytest.approx(optimum.cost.total, rel=1e-6)


@pytest.mark.parametrize("seed", [0, 4, 6])
def test_prices_that_overpay_very_many_sites_are_lowered(seed, monkeypatch):
    many_sites(monkeypatch)
    best = Incumbent((instance := places(seed, 200, required=[3])).problem)
    best.offer_plan(Plan.from_installed(instance, np.zeros(instance.installation.shape, bool)))
    prices = some_prices(instance, seed)
    root = root_of(best, prices, best.plan.opened)
    assert root.working_set.price_sites().bound < 0
    monkeypatch.undo()
    assert (
        instance.opening[3] < best.price_bound <= plan_bound(instance.problem, best.prices) + 1e-7
    )


def test_a_sample_that_cannot_cover_with_so_few_sites_proves_nothing(monkeypatch):
    covering = places(0, 70, max_distance=12, cost_per_distance=0)
    fewest = len(uflsc.solve(replace(covering, opening=np.full(70, 1e6))).open)
    many_sites(monkeypatch)
    monkeypatch.setattr(even_sample, "_SITES", 5)
    runs = [uflsc.solve(replace(covering, max_sites=most)) for most in (fewest, fewest - 1)]
    assert [run.status for run in runs] == ["optimal", "infeasible"]


@pytest.mark.parametrize("rules", [{}, {"split": True}, {"max_distance": 7}])
def test_bisection_gives_a_plan_within_the_capacities(rules):
    instance = places(1, 300, closed=[5], capacity=40, **rules)
    instance = replace(instance, demand=np.append(instance.demand[:-1], 40 + 50 * instance.split))
    plan = Plan.from_shares(instance, bisected(instance, Clock()))
    plan.cost(instance)  # which raises if a rule is broken
    assert plan.opened.sum() < (150 if "max_distance" in rules else 40)


def test_forbidden_pairs_of_very_many_sites_are_estimated_but_never_missed(monkeypatch):
    longest = places(0, 400).unit_costs.block().max()
    limits = 20, longest - 1e-6, longest + 1e-6
    true = [places(0, 400, max_distance=far).unit_costs.forbidden_count for far in limits]
    monkeypatch.setattr(points, "MANY_SITES", 4)
    monkeypatch.setattr(points, "_SAMPLED_PAIRS", 2000)
    near, far, all_ = (places(0, 400, max_distance=far) for far in limits)
    assert near.unit_costs.forbidden_count == pytest.approx(true[0], rel=0.05)
    assert near.remarks[-1].startswith("About ")
    assert 0 < far.unit_costs.forbidden_count == true[1] and not all_.unit_costs.forbidden_count


def test_the_nearest_of_most_sites_is_found_without_a_tree_of_its_own(monkeypatch):
    costs, clients = places(1, 400).unit_costs, np.arange(10)
    sites = np.flatnonzero(costs.block(None, clients).min(axis=1) > 2)
    nearest = costs.block(sites, clients).min(axis=0)
    monkeypatch.setattr(points, "_TREE_PAYS", 1)
    assert 200 < len(sites) < 390 and costs.nearest(sites, clients)[1] == pytest.approx(nearest)
