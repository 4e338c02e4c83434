"""The methods for large instances with capacities, on small ones whose optima HiGHS can tell."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.search.checks import assert_proved, root_of
from tests.search.code_paths import few_pairs
from tests.truth import bound_of_prices, whole_model
from uflsc_pyomo import Instance, Plan, solve
from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search import assign, proof
from uflsc_pyomo.search.assembly import parts_for
from uflsc_pyomo.search.branch_and_bound import tree
from uflsc_pyomo.search.capacitated import aids, assignment, plans, subproblem
from uflsc_pyomo.search.capacitated.districts import Districts
from uflsc_pyomo.search.capacitated.region_search import RegionSearch
from uflsc_pyomo.search.jit.compiling import prepare_kernels
from uflsc_pyomo.search.scaling import coarse_to_fine, sampling
from uflsc_pyomo.solvers.feasibility import find_plan

RULES = [{}, {"split": True}, {"unserved_cost": 14}, {"max_distance": 70, "required": [0]}]
RULES += [{"split": True, "min_sites": 6, "closed": [1]}, {"split": True, "max_sites": 4}]
SEEDS = range(len(RULES))


@cache
def depots(seed):
    """Three towns, for which about four of twelve sites open; and the optimum."""
    random = np.random.default_rng(seed)
    points = random.normal(0, 8, (48, 2)) + np.array([[0, 0], [50, 0], [0, 50]] * 16)
    demand = random.integers(1, 6, 36)
    instance = Instance.from_points(
        random.uniform(150, 250, 12),
        points[:12],
        points[12:],
        [5, 10],
        random.integers(0, 2, 36),
        demand,
        capacity=np.ceil(demand.sum() * random.uniform(0.2, 0.34, 12)),
        **RULES[seed],
    )
    return instance, whole_model(instance, integer=True)


def first_plan(instance):
    best = Incumbent(instance.problem)
    assert find_plan(best, Clock()) is None
    assert prepare_kernels(Clock())
    return best


def solved_root(instance):
    (root := root_of(first_plan(instance))).solve(Clock())
    return root


def merged_clients(patch):
    """With a working set that starts as small as it can."""
    few_pairs(patch)
    for name in ("_FEW_PAIRS", "_MANY_CLIENTS", "_SET_PAIRS", "_LEAST_SET"):
        patch.setattr(sampling, name, 0)
    patch.setattr(plans, "COARSENING", plans.COARSENING._replace(few_clients=20))
    patch.setattr(subproblem, "_PAIRS_AT_ONCE", 100)
    patch.setattr(assignment, "FEW_CLIENTS", 20)
    patch.setattr(assignment, "_MANY_CLIENTS", 0)
    patch.setattr(assignment, "_REACH", 1.1)


def regions_and_districts(patch):
    patch.setattr(tree, "_FIRST_WORK", 100)
    patch.setattr(plans, "_MANY_SITES", 0)
    patch.setattr(plans, "_LONGEST_EPOCH", 1e6)
    patch.setattr(aids, "FIRST_FORECAST", 0)
    patch.setattr(aids, "_FIRST_SIZE", 2)
    patch.setattr(proof.Forecast, "is_slow", lambda _: True)


@pytest.mark.parametrize("path", [few_pairs, merged_clients, regions_and_districts])
def test_the_optimum_is_that_of_highs(path, monkeypatch):
    path(monkeypatch)
    for seed in SEEDS:
        assert_proved(*depots(seed))


def test_the_bound_of_a_working_set_counts_the_sites_outside_it(monkeypatch):
    merged_clients(monkeypatch)
    for instance, _ in map(depots, (1, 4, 5)):
        parts = parts_for(instance.problem)
        root = coarse_to_fine.started_root(first_plan(instance), parts, Clock(), 0, 1)
        root.use_sites(root.best.plan.opened)
        root.dual.price[:] = root.tiling.tiles.cap
        bound, prices = root.subproblem.price_sites().bound, root.tiling.by_client(root.dual.price)
        assert bound < root.bound
        assert bound == pytest.approx(bound_of_prices(instance, prices))


def test_districts_prove_more_than_prices_and_no_more_than_the_optimum():
    gains = []
    for instance, optimum in map(depots, (0, 1, 3)):
        districts = Districts(root := solved_root(instance), 2)
        districts.search(districts.waiting[1:], 1e9)
        assert districts.bound == -np.inf
        districts.search(districts.waiting, 1e9)
        assert districts.count > 1
        assert districts.bound <= optimum * (1 + 1e-9)
        gains.append(districts.bound / root.bound)
    assert max(gains) > 1.01


@pytest.mark.parametrize("seed", [0, 1])
def test_regions_alone_lead_from_all_sites_to_near_the_optimum(seed):
    instance, optimum = depots(seed)
    best = Incumbent(instance.problem)
    best.offer_plan(Plan.from_installed(instance, np.ones((12, 2), bool)))
    assert prepare_kernels(Clock())
    (search := RegionSearch(root_of(best), 0, diving=False, largest=3)).run(6e7)
    assert search.best.cost(instance).total < 1.05 * optimum < 0.6 * best.total


def test_demands_with_all_their_digits_fill_sites_to_the_brim_and_not_beyond():
    """The huge client makes the whole amounts coarse for the others."""
    random = np.random.default_rng(0)
    costs = random.random((11, 200)) + (np.arange(11) == 10)[:, None]
    demand, capacity = [1e6, *random.lognormal(0, 1, 199)], [*[20] * 10, np.inf]
    instance = Instance.from_arrays(1, costs, demand=demand, capacity=capacity, split=True)
    plan = assign(instance, np.ones((11, 1), bool), Clock())
    assert not plan.overloads(instance)
    assert plan.loads(instance)[:10] == pytest.approx(20, rel=1e-11)


def test_whole_clients_are_placed_although_the_only_room_is_far_away():
    """The sites stand in a row. All are needed, and only those at one end are not full."""
    sites = np.column_stack([np.arange(60), np.zeros(60)])
    clients = np.random.default_rng(0).uniform([-0.5, -1], [59, 1], (6000, 2))
    demand = np.random.default_rng(0).integers(2, 9, 6000)
    capacity = np.ceil(demand.sum() / 59.5)
    instance = Instance.from_points(np.ones(60), sites, clients, demand=demand, capacity=capacity)
    root, installed = root_of(first_plan(instance)), np.ones((60, 1), bool)
    assert root.plans.planner.try_on_all_pairs(installed)
    split = replace(instance, split=True).problem
    assert root.plans.planner.total < 1.02 * assign(split, installed, Clock()).cost(split).total


def test_the_prices_find_the_best_level_of_the_multipliers():
    """With sites that are dear and nearly full, the bound hardly changes along that direction."""
    random = np.random.default_rng(0)
    points = random.uniform(0, 100, (660, 2))
    instance = Instance.from_points(np.full(60, 1e4), points[:60], points[60:], capacity=41)
    free = solve(replace(instance, capacity=None, min_sites=15))
    assert solved_root(instance).bound > free.lower_bound * (1 - 1e-4)


def test_a_small_remote_client_pays_for_the_site_that_only_it_needs():
    points = np.random.default_rng(0).uniform(0, 100, (3060, 2))
    points[[0, 60]] = 1000, 1001
    rules = {"capacity": 400, "max_distance": 200}
    instance = Instance.from_points(np.full(60, 1e4), points[:60], points[60:], **rules)
    root = solved_root(instance)
    required = solved_root(replace(instance, required=np.arange(60) == 0))
    assert root.bound == pytest.approx(required.bound, rel=2e-3)
