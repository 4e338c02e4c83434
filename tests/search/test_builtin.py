"""The built-in solver against brute force, HiGHS and published optima."""

from dataclasses import replace

import numpy as np
import pytest

from tests.instances import (
    by_coordinates,
    by_name,
    fractional_lp,
    free_travel,
    huge_costs,
    islands,
    known_values,
    mixed_rules,
    planners_rules,
)
from tests.search.checks import assert_lp_solved, assert_proved, solved
from tests.search.code_paths import (
    PATHS,
    all_at_once,
    defaults,
    early_branching,
    few_pairs,
    highs_alone,
    merged_clients,
    pieces,
    working_set,
)
from tests.truth import whole_model
from uflsc_pyomo import Instance, generate, solve

FAMILIES = [mixed_rules, fractional_lp, by_coordinates, free_travel]
PUBLIC = """cap71 cap101 cap131 cap131+4 capa capa+4 capc capc+4 B1.1 B1.1+4 D5.1 D5.1+4 E10.1
E10.1+4 100.1 111EuclS 111EuclS+4 123UnifS MO1 uniform-30x80x3 plane-100x1000x5""".split()  # noqa: SIM905


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("family", FAMILIES)
def test_the_optimum_is_that_of_brute_force(family, path, monkeypatch):
    path(monkeypatch)
    for seed in range(150 if path is defaults else 40):
        assert_proved(*solved(family, seed), seed=seed)


@pytest.mark.parametrize("path", [defaults, pieces])
def test_pieces_add_up_to_the_optimum_of_brute_force(path, monkeypatch):
    path(monkeypatch)
    for seed in range(30):
        assert_proved(*solved(islands, seed), seed=seed)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "family", [fractional_lp, free_travel, huge_costs, islands, planners_rules]
)
def test_highs_alone_proves_the_optimum_of_brute_force(family, threads, monkeypatch):
    highs_alone(monkeypatch)
    for seed in range(threads, 16, 2):
        options = {"builtin": {"threads": threads}}
        assert_proved(*solved(family, seed), solver_options=options, time_limit=20)


@pytest.mark.parametrize("path", [defaults, pieces])
def test_larger_covers_agree_with_highs(path, monkeypatch):
    path(monkeypatch)
    for seed in range(1, 5):
        instance = free_travel(seed, most_sites=45, most_clients=70)
        assert_proved(instance, whole_model(instance, integer=True))
        lp = whole_model(instance, integer=False)
        assert lp == np.inf or assert_lp_solved(instance).value == pytest.approx(lp)


def test_few_sites_among_many_agree_with_highs(monkeypatch):
    merged_clients(monkeypatch)
    for seed in range(2):
        drawn = generate("clustered", sites=30, clients=150, services=2, seed=seed)
        instance = replace(drawn, opening=8 * drawn.opening)
        assert_proved(instance, whole_model(instance, integer=True))


def test_the_lp_takes_in_a_site_of_the_plan_that_the_working_set_lacks(monkeypatch):
    working_set(monkeypatch)
    early_branching(monkeypatch)
    for seed in (10646, 10765, *range(20)):
        assert_lp_solved(huge_costs(seed))


@pytest.mark.parametrize("scale", [1e-50, 1e90])
def test_branching_works_beyond_the_range_of_single_precision(scale):
    base = by_name("uniform-30x80x3")
    parts = base.opening, base.unit_costs.block(), base.installation
    scaled = Instance.from_arrays(*(scale * part for part in parts), base.wanted)
    assert_proved(scaled, scale * solve(base).cost.total, time_limit=20)


def test_huge_costs_beside_small_ones():
    for seed in range(60):
        instance, optimum = solved(huge_costs, seed)
        assert_proved(instance, optimum)
        assert_lp_solved(instance)


@pytest.mark.parametrize("path", [few_pairs, all_at_once])
def test_a_huge_cost_at_the_nearest_site_does_not_drown_the_bound(path, monkeypatch):
    path(monkeypatch)
    for seed in (1008, 1076, 1077, 1080, 1094, 1134, 1185, 1199, 1200):
        assert_proved(*solved(huge_costs, seed), seed=seed)


def test_a_huge_cost_at_the_nearest_site_does_not_set_the_scale_of_the_lp(monkeypatch):
    few_pairs(monkeypatch)
    for seed in (1015, 1026, 1027, 1049, 1161, 1206):
        assert_lp_solved(huge_costs(seed))


def test_the_fractional_instances_need_branching():
    cases = [solved(fractional_lp, seed) for seed in range(40)]
    gaps = [optimum > 1.001 * assert_lp_solved(instance).value for instance, optimum in cases]
    assert sum(gaps) >= 10


@pytest.mark.parametrize("path", [defaults, few_pairs, working_set, merged_clients])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_lp_point_and_its_prices_have_the_same_value(family, path, monkeypatch):
    path(monkeypatch)
    for instance in map(family, range(60 if path is defaults else 30)):
        if not instance.why_infeasible:
            assert_lp_solved(instance)


@pytest.mark.parametrize("seed", range(8))
def test_larger_instances_agree_with_highs(seed):
    instance = mixed_rules(seed, most_sites=25, most_clients=60, wide=False)
    assert_proved(instance, whole_model(instance, integer=True))
    assert assert_lp_solved(instance).value == pytest.approx(whole_model(instance, integer=False))


@pytest.mark.parametrize("name", PUBLIC)
def test_public_optima(name):
    instance, known = by_name(name), known_values(name)
    assert_proved(instance, known["optimum"] + 5e-5)  # the table has four decimals
    assert assert_lp_solved(instance).value == pytest.approx(known["lp"], rel=1e-6)
