"""Existing sites, their closing costs and their changes; and sites with sizes in rules."""

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.rules.existing_cases import existing_case, towns
from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.search.settled import settled


def assert_solved(case):
    result, optimum = uflsc.solve(case.instance), case.optimum()
    assert result.status == ("optimal" if optimum < np.inf else "infeasible")
    if result.cost:
        assert result.cost.total == pytest.approx(optimum, rel=1e-6)
        assert not uflsc.check(case.instance, result).faults


@pytest.mark.parametrize("seed", range(20))
def test_random_networks_have_the_optimum_of_the_full_model(seed):
    assert_solved(existing_case(seed))


@pytest.mark.parametrize(
    ("seed", "chances"),
    [
        (4, {"sizes": 0.5, "changes": 0.5}),  # the first prices opened several sizes of a site
        (2096, {"most_sites": 16, "most_clients": 30, "sizes": 0.1, "changes": 0.15}),
        (3155, {"most_sites": 16, "most_clients": 30, "sizes": 0.6}),
    ],
)
def test_sizes_with_high_closing_costs_are_proved(seed, chances):
    assert_solved(existing_case(seed, **chances))


@pytest.mark.parametrize("rules", [{}, {"max_sites": 2}, {"capacity": 3}])
@pytest.mark.parametrize("huge", [1e12, 1e100])
def test_a_huge_closing_cost_loses_no_digit_and_the_prices_prove_the_plan(huge, rules):
    costs = [[9, 9], [0.25, 0.5], [5, 5]]
    instance = uflsc.Instance.from_arrays([0.1, 0.2, 7], costs, closing_cost=[huge, 0, 3], **rules)
    result = uflsc.solve(instance)
    assert result.open == {"1": [], "2": ["service"]}
    assert result.cost.total == pytest.approx(0.1 + 0.2 + 0.75 + 3, rel=1e-14)
    assert "optimal" in uflsc.check(instance, result).proved
    assert uflsc.relax(instance).value == pytest.approx(result.cost.total, rel=1e-9)


def test_a_huge_closing_cost_is_paid_where_it_has_to_be():
    instance = uflsc.Instance.from_arrays(
        [0, 0, 0], [[1], [2], [3]], closing_cost=[1e12, 3e12, 2e12], max_sites=2
    )
    result = uflsc.solve(instance)
    assert (result.status, list(result.open), result.cost.total) == (
        "optimal",
        ["2", "3"],
        1e12 + 2,
    )


def test_closing_costs_turn_off_no_shortcut():
    instance = uflsc.Instance.from_arrays([0, 9, 4], np.eye(3), closing_cost=[5, 2, 0])
    assert shortcuts.NEAREST_SITE.holds(instance.changed(max_sites=1).problem)
    assert shortcuts.DOMINANCE.holds(settled(Incumbent(instance.problem)).problem)


def test_a_rounding_mends_a_plan_beside_a_site_that_gains():
    instance = uflsc.Instance.from_arrays([0, 1], [[5], [6]], closing_cost=[9, 0], unserved_cost=2)
    plan = uflsc.Plan.from_installed(instance, [[False], [False]])
    assert (plan.opened.tolist(), plan.cost(instance).total) == ([True, False], 2)


def test_only_an_existing_site_has_a_closing_cost():
    with pytest.raises(InputError, match="'Derby'"):
        uflsc.solve(towns(closing_cost=[0, 0, 0, 0, 5, 5]))


@pytest.mark.parametrize(
    ("limit", "value", "sites"),
    [
        ("changes <= 0", 0, "Leeds York Hull"),
        ("changes <= 1", 1, "Leeds York Hull Derby"),
        ("changes <= 2", 2, "Leeds Hull Derby"),
        ("changes >= 3", 3, "Leeds Derby"),
        ("changes where existing is no <= 0", 0, "Leeds York Hull"),
        ("changes where size is large <= 0", 0, "Leeds Hull Derby"),
        ("changes where size is small >= 2", 2, "York Hull Derby"),
        ("changes per region = 1", 1, "Leeds Derby"),
        ("closing_cost <= 9", 0, "Leeds York Hull Derby"),
        ("closing_cost >= 35", 35, "Leeds Derby"),
        ("sites <= 2", 2, "Leeds Derby"),
        ("sites where site is Derby <= 0", 0, "Leeds York Hull"),
        ('sites where site is "Derby [large]" <= 0', 0, "Leeds Hull Derby"),
        ("sites within 70 per client >= 4", 4, "Leeds York Hull Derby"),
    ],
)
def test_limits_go_by_the_real_sites(limit, value, sites):
    result = uflsc.solve(towns(limits=limit))
    assert (result.limits[0].value, " ".join(result.open)) == (value, sites)


def test_a_limit_per_site_names_the_site_and_a_column_may_differ_by_size():
    result = uflsc.solve(towns(limits=["demand per site >= 1", "capacity <= 75"]))
    assert result.limits[0].groups == {"Leeds": 17, "York": 1, "Derby": 19}
    assert result.limits[1].value == 30 + 15 + 30


@pytest.mark.parametrize(
    ("limit", "without", "said"),
    [
        ("changes <= 2", "existing", "existing"),
        ("closing_cost <= 2", "closing_cost", "closing cost"),
        ("changes per site <= 1", "limits", "region"),
        ("changes of service <= 1", "limits", "where"),
    ],
)
def test_a_limit_on_changes_that_means_nothing_is_refused(limit, without, said):
    with pytest.raises(InputError) as refusal:
        towns(**{without: None} | {"limits": limit})
    assert mentions(str(refusal.value), said)


@pytest.mark.parametrize(
    ("flags", "sizes"),
    [
        ({"close": ["Derby"]}, {"Leeds": "large"}),
        ({"require": ["Derby"], "max_sites": 1, "unserved_cost": 20}, {"Derby": "large"}),
        ({"require": ["Leeds [small], York"]}, {"Leeds": "small", "Derby": "large"}),
        ({"require": ["Derby"], "close": ["Derby [large]"]}, {"Leeds": "large", "Derby": "small"}),
    ],
)
def test_a_required_site_opens_in_one_size_and_a_closed_one_in_none(flags, sizes, tmp_path):
    uflsc.write(towns(), tmp_path / "towns")
    assert uflsc.solve(uflsc.read(tmp_path / "towns", **flags)).sizes == sizes
