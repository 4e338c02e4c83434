"""A number of sites and clients left out: against brute force, HiGHS and published optima."""

from dataclasses import replace

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.instances import (
    by_name,
    free_travel,
    known_values,
    mixed_rules,
    planners_rules,
    public_folder,
    with_planners_rules,
)
from tests.search.checks import assert_lp_solved, assert_proved, solved
from tests.search.code_paths import PATHS, defaults, few_pairs, merged_clients, working_set
from tests.truth import bound_of_prices, brute_force, whole_model
from uflsc_pyomo.core.prices import price_bound
from uflsc_pyomo.core.site_count import Selection
from uflsc_pyomo.search import proof
from uflsc_pyomo.search.covering import aid


@pytest.mark.parametrize("path", PATHS)
def test_the_optimum_is_that_of_brute_force(path, monkeypatch):
    path(monkeypatch)
    first = 30 * PATHS.index(path)
    for seed in (59, 337, *range(first, first + (180 if path is defaults else 40))):
        assert_proved(*solved(planners_rules, seed), seed=seed)


@pytest.mark.parametrize("path", [defaults, few_pairs, working_set, merged_clients])
def test_the_lp_point_and_its_prices_have_the_same_value(path, monkeypatch):
    path(monkeypatch)
    for instance in map(planners_rules, range(150 if path is defaults else 36)):
        if uflsc.relax(instance).status == "infeasible":
            assert whole_model(instance, integer=False) == np.inf, instance
        else:
            assert_lp_solved(instance)


@pytest.mark.parametrize("seed", range(10))
def test_larger_instances_agree_with_highs(seed):
    plain = free_travel(seed, 30, 50) if seed % 2 else mixed_rules(seed, 25, 60, wide=False)
    instance = with_planners_rules(plain, seed)
    assert_proved(instance, whole_model(instance, integer=True))
    lp = whole_model(instance, integer=False)
    assert lp == np.inf or assert_lp_solved(instance).value == pytest.approx(lp)


def test_highs_ends_a_tree_that_ties_keep_open(monkeypatch):
    monkeypatch.setattr(aid, "_TIED_WORK", 0)
    monkeypatch.setattr(proof.Forecast, "is_slow", lambda _: False)
    random = np.random.default_rng(0)
    places = random.integers(0, 10, (100, 2)) * 10.0
    instance = uflsc.Instance.from_points(100.5, places, places, min_sites=57)
    assert_proved(instance, 5798.5)


def test_any_prices_give_a_bound_and_tell_what_opening_a_site_adds():
    for seed in range(0, 120, 2):
        instance, optimum = solved(planners_rules, seed)
        if optimum == np.inf:
            continue
        random = np.random.default_rng(seed)
        prices = random.uniform(0, 3 * optimum / len(instance.clients), len(instance.clients))
        bound = price_bound(instance.problem, prices)
        assert bound == pytest.approx(bound_of_prices(instance, prices), rel=1e-6), instance
        assert bound <= optimum * (1 + 1e-9), instance
        # With no prices, the reduced costs are the opening costs.
        nothing, rises = 0 * prices, Selection.of(instance, instance.opening).to_open
        for site in instance.usable_sites:
            forced = replace(instance, required=instance.required | (np.arange(len(rises)) == site))
            rise = bound_of_prices(forced, nothing) - bound_of_prices(instance, nothing)
            noise = 1e-12 * instance.opening.max()
            assert rises[site] == pytest.approx(
                np.inf if forced.why_infeasible else rise, abs=noise
            )


def test_a_site_that_is_not_priced_may_replace_another_such_for_nothing():
    instance = uflsc.Instance.from_arrays([1, 1, 1], np.ones((3, 1)), min_sites=2)
    selection = Selection.of(instance.problem, np.array([1, np.inf, np.inf]))
    assert selection.displaced == np.inf and not selection.to_open.any()


def test_polishing_keeps_to_the_rules_and_finds_most_optima():
    found = []
    for seed in range(60):
        instance, optimum = solved(planners_rules, seed)
        if optimum < np.inf:
            result = uflsc.solve(instance, method="round", trials=3, polish=True)
            assert optimum * (1 - 1e-9) <= result.cost.total <= result.trials.best, instance
            found.append(result.cost.total <= optimum * (1 + 1e-6))
    assert np.mean(found) > 0.9


def test_rounded_down_distances_are_scanned_as_they_are_looked_up(monkeypatch, tmp_path):
    few_pairs(monkeypatch)
    for seed in range(6):
        points = np.random.default_rng(seed).integers(0, 12, (12, 2))
        rows = "".join(f"{at} {x} {y}\n" for at, (x, y) in enumerate(points, 1))
        path = tmp_path / "points.tsp"
        path.write_text(f"NAME: a\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{rows}EOF\n")
        reach = [None, 4, 4.5][seed % 3]
        instance = uflsc.read(path, open_sites=3, max_distance=reach, unserved_cost=9)
        floored = np.floor(np.linalg.norm(points[:, None] - points, axis=2))
        floored[floored > (reach or np.inf)] = np.inf
        plain = uflsc.Instance.from_arrays(0, floored, open_sites=3, unserved_cost=9)
        assert_proved(instance, brute_force(plain))


@pytest.mark.parametrize(
    "name", ["pmed1", "pmed6", "pmed16", "rl1304,p=10", "rl1304,p=50", "fl1400,p=10"]
)
def test_published_medians(name):
    stem, _, count = name.partition(",p=")
    path = public_folder() / "median" / f"{stem}.{'tsp' if count else 'txt'}"
    instance = uflsc.read(path, open_sites=int(count) if count else None)
    assert_proved(instance, known_values(name)["optimum"])


def test_a_number_of_sites_with_services():
    instance, known = (
        replace(by_name("B1.1+4"), min_sites=3, max_sites=3),
        known_values("B1.1+4,p=3"),
    )
    assert_proved(instance, known["optimum"])
    assert assert_lp_solved(instance).value == pytest.approx(known["lp"])
