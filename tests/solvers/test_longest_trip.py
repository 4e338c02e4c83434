"""The least longest trip, and the least cost with it, against enumeration and a second solver."""

import math
from bisect import bisect_left
from functools import cache

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.instances import planners_rules, public_folder
from tests.network_cases import NetworkCase, Said
from tests.network_milp import Milp
from tests.truth import brute_force
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers.objectives import best_result, longest_trip_bracket, longest_trip_covers
from uflsc_pyomo.solvers.objectives.longest_trip import Plans


def solved(instance, seconds=60, start=None, **settings):
    instance = instance.changed(objective="longest-trip")
    return best_result(instance, Config(**settings), Clock(seconds), start)


def best_of(distances, cost_within):
    """The least of these distances that leaves a plan, and its cost. None if none does."""
    radii, cost_within = sorted({0.0, *distances} - {math.inf}), cache(cost_within)
    at = bisect_left(radii, True, key=lambda radius: cost_within(radius) < math.inf)
    return (radii[at], cost_within(radii[at])) if at < len(radii) else None


def by_enumeration(instance):
    apart, costs = Pricing.of(instance).distances.block(), instance.unit_costs.block()

    def cost_within(radius):
        within = MatrixCosts(np.where(apart <= radius, costs, np.inf))
        return brute_force(instance.changed(unit_costs=within))

    return best_of(apart.flat, cost_within)


def by_milp(case):
    def apart(site, client):
        ends = case.sites[site], case.clients[client]
        return math.sqrt(sum((ends[0][axis] - ends[1][axis]) ** 2 for axis in "xy"))

    def cost_within(radius):
        milp = Milp(case)
        milp.row([(1, x) for pair, x in milp.x.items() if apart(*pair) > radius], high=0)
        return milp.optimum()

    return best_of([apart(*pair) for pair in Milp(case).x], cost_within)


def check(result, truth):
    assert result.status == ("optimal" if truth else "infeasible"), result.notes
    if truth:
        assert result.objective.value == result.objective.lower_bound == truth[0]
        assert result.cost.total == pytest.approx(truth[1], rel=2e-6)


def scattered(seed, sites, clients, most, **keywords):
    random = np.random.default_rng(seed)
    places = (random.uniform(10, 25, (count, 2)) for count in (sites, clients))
    opening = random.integers(0, 50, sites)
    return uflsc.Instance.from_points(opening, *places, max_sites=most, **keywords)


@pytest.mark.parametrize("seed", range(36))
def test_numbers_of_sites_and_clients_that_may_be_left_out(seed):
    instance = planners_rules(seed)
    if instance.must_serve.any() or instance.why_infeasible:
        check(solved(instance), by_enumeration(instance))
    else:
        with pytest.raises(uflsc.InputError) as refusal:
            solved(instance)
        assert refusal.value.code == "nobody-to-serve"


def test_a_limit_may_say_how_many_are_served():
    sites, clients = [[0, 0], [10, 0]], [[1, 0], [2, 0], [9, 0], [30, 0]]
    rules = {"unserved_cost": 1, "max_sites": 1, "limits": ["demand within 50 >= 75%"]}
    result = solved(uflsc.Instance.from_points([5, 1], sites, clients, **rules))
    assert (result.objective.value, list(result.open)) == (9, ["1"])


@pytest.mark.parametrize("seed", range(24))
def test_any_mix_of_rules(seed):
    case = NetworkCase(seed, always=["count"] * (seed % 2))
    check(solved(case.instance()), by_milp(case))


@pytest.mark.parametrize("seed", range(8))
def test_a_sample_of_the_clients_and_a_proof_for_each_radius(seed, monkeypatch):
    monkeypatch.setattr(longest_trip_covers, "_FEW_PAIRS", 0)
    monkeypatch.setattr(longest_trip_covers, "_WORK_A_PAIR", seed % 2)
    keywords = {"geographic": seed > 3, "required": [0] * (seed % 3 == 0)}
    instance = scattered(seed, 10, 60, 2 + seed % 4, **keywords)
    check(solved(instance), by_enumeration(instance))


@pytest.mark.parametrize("seed", range(6))
def test_covers_heed_the_limits_on_sites_and_services(seed, monkeypatch):
    monkeypatch.setattr(longest_trip_covers, "_FEW_PAIRS", 0)
    monkeypatch.delattr(Plans, "_distance_after")  # no proof is left to whole plans
    case = NetworkCase(seed, maybe=("status", "handling", "existing"), sites=8, clients=14)
    case.limits = [Said("opening_cost", "<=", 90), Said("sites per region", "<=", 1 + seed % 2)]
    check(solved(case.instance()), by_milp(case))


def test_a_trip_is_a_distance_whatever_it_costs(tmp_path):
    """The nearest site may not serve the client, and the cheapest is the farthest."""
    (tmp_path / "sites.csv").write_text("site,opening_cost\nnear,9\nmiddle,9\nfar,9\n")
    (tmp_path / "clients.csv").write_text("client,demand\nann,1\nbob,100\n")
    pairs = "near,bob,5,1\nmiddle,ann,8,4\nmiddle,bob,8,6\nfar,ann,1,7\nfar,bob,1,2\n"
    (tmp_path / "costs.csv").write_text(f"site,client,cost_per_unit,distance\n{pairs}")
    instance = uflsc.read(tmp_path, objective="longest-trip", max_sites=1)
    for solver in ("builtin", "highs"):
        check(uflsc.solve(instance, solver=solver), (6, 817))


def test_a_radius_that_stays_in_doubt_is_tried_again_for_longer(monkeypatch):
    monkeypatch.setattr(longest_trip_bracket, "_FIRST_SECONDS", 1e-6)
    for instance in (scattered(0, 10, 60, 3), scattered(0, 4, 7, 3, capacity=3)):
        check(solved(instance), by_enumeration(instance))


@pytest.mark.parametrize("capacity", [None, 25])
def test_with_no_time_it_has_a_plan_and_a_true_bound(capacity):
    instance = scattered(1, 10, 60, 3, capacity=capacity)
    best, hurried = solved(instance), solved(instance, seconds=0)
    assert (hurried.status, hurried.stopped_by) == ("feasible", "time_limit")
    assert 0 < hurried.objective.lower_bound <= best.objective.value < hurried.objective.value
    assert solved(instance, seconds=0, start=best).objective.value == best.objective.value


def test_a_gap_ends_the_search_for_the_radius():
    result = solved(scattered(1, 40, 200, 6), gap=0.3)
    assert (result.status, result.stopped_by) == ("feasible", "gap")
    assert result.objective.lower_bound >= 0.7 * result.objective.value


@pytest.mark.parametrize(("name", "optimum"), [("pmed1", 127), ("pmed6", 84), ("pmed16", 47)])
def test_published_optima(name, optimum):
    result = solved(uflsc.read(public_folder() / "median" / f"{name}.txt"))
    assert (result.status, result.objective.value) == ("optimal", optimum)


def test_the_cost_breaks_a_tie_that_only_rounding_error_hides():
    sites, rules = [(0.1, 0), (0.5, 0), (0.5, 0)], {"max_sites": 1, "objective": "longest-trip"}
    instance = uflsc.Instance.from_points([100, 1, 50], sites, [(0.3, 0)], **rules)
    result = uflsc.solve(instance, alternatives=3)
    assert [each.cost.opening for each in result.alternatives] == [1, 50, 100]
    assert result.status == "optimal" and uflsc.check(instance, result).valid
