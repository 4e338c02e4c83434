"""A factor is given only when its assumptions were checked and hold."""

from dataclasses import replace

import numpy as np
import pytest

from tests.rounding.lp_points import named_lp, point, rounded, scipy_lp
from uflsc_pyomo import Instance, Plan
from uflsc_pyomo.rounding.metric import find_detour
from uflsc_pyomo.runtime.clock import Clock


@pytest.fixture(params=["xu-zhang", "iterative", "two-scale"])
def rounding(request):
    return request.param


@pytest.fixture
def guarantee(rounding):
    def of(costs, installation=(1.0,), **keywords):
        wanted = [0] * len(costs[0])
        instance = Instance.from_arrays([1] * len(costs), costs, installation, wanted, **keywords)
        found = rounded(scipy_lp(instance), rounding=rounding, trials=1).guarantee
        assert found.proved == (rounding != "xu-zhang" and found.factor is not None)
        return found

    return of


@pytest.mark.parametrize(("name", "factor"), [("iterative", 1.8), ("two-scale", 1.99)])
def test_a_proved_factor_does_not_follow_gamma_and_the_result_says_so(name, factor):
    usual, other = (
        rounded(named_lp("uniform-30x80x3"), rounding=name, trials=5, **gamma)
        for gamma in ({}, {"gamma": 1.2})
    )
    assert (other.guarantee.factor, other.gamma, other.trials) == (factor, None, usual.trials)
    assert usual.notes == ()
    assert other.notes == (f"The rounding {name!r} does not use the setting gamma.",)
    assert rounded(named_lp("uniform-30x80x3"), trials=5, gamma=1.2).notes == ()


def test_the_factor_follows_gamma():
    relaxation = named_lp("plane-20x60x3")
    assert rounded(relaxation).guarantee.factor == pytest.approx(1.8072, abs=1e-4)
    assert rounded(relaxation, gamma=1.9).guarantee.factor == pytest.approx(2.04957, abs=1e-5)


@pytest.mark.parametrize(
    ("costs", "installation", "reason"),
    [
        ([[1, 1], [1, 1]], [[1], [2]], "depend on the site: '1' costs 1 at '1' and 2 at '2'"),
        ([[1, 1], [1, np.inf]], [1], "forbidden pairs, such as the site '2' and the client '2'"),
        (
            [[1, 1], [9, 1]],
            [1],
            "not metric: the site '2' to the client '1' costs 9, but only 3 by way of the "
            "client '2' and the site '1'",
        ),
    ],
)
def test_a_failed_assumption_is_named_unless_its_site_is_closed(
    guarantee, costs, installation, reason
):
    failed = guarantee(costs, installation)
    assert failed.factor is None
    assert reason in failed.reason
    assert guarantee(costs, installation, closed=[1]).factor


def test_demand_required_sites_and_unwanted_services_keep_the_factor(guarantee):
    assert guarantee([[1, 1], [3, 1]], [[1, 2], [1, 5]], demand=[100, 0], required=[1]).factor


def test_metric_is_meant_up_to_a_millionth(guarantee):
    assert guarantee([[1, 1], [3 * (1 + 0.9e-6), 1]]).factor
    assert guarantee([[1, 1], [3 * (1 + 1.1e-6), 1]]).factor is None


def test_detours_agree_with_the_definition():
    random, verdicts = np.random.default_rng(0), set()
    for _ in range(300):
        c = random.integers(random.integers(0, 3), 8, random.integers(1, 6, 2)).astype(float)
        detours = c[:, None, None, :] + c[None, None, :, :] + c.T[None, :, :, None]
        metric = bool((c[:, :, None, None] <= detours).all())
        found = find_detour(c, Clock())
        assert (found is None) == metric
        if found:
            assert c[found.site, found.client] > detours[found]
        verdicts.add(metric)
    assert verdicts == {True, False}


def test_no_factor_without_the_lp_optimum_or_for_another_rounding(rounding):
    relaxation = named_lp("plane-20x60x3")
    unproved = rounded(replace(relaxation, status="feasible"), rounding=rounding).guarantee
    assert (unproved.factor, unproved.reason) == (None, "The LP was not solved to optimality.")
    assert not unproved.proved
    other = rounded(relaxation, rounding=lambda i, r, c: Plan.from_installed(i, r.z > 0))
    assert other.guarantee.factor is None


def test_what_was_not_checked_is_not_promised(rounding):
    late = rounded(named_lp("plane-20x60x3"), Clock(limit=0), rounding=rounding).guarantee
    assert (late.factor, late.proved) == (None, False)
    assert "not checked" in late.reason

    instance = Instance.from_arrays(np.ones(600), np.ones((600, 600)))
    x = np.zeros((600, 600))
    x[0] = 1
    large = rounded(point(instance, x, 601), trials=1, rounding=rounding).guarantee
    assert (large.factor, large.proved) == (None, False)
    assert "not checked: the instance is too large" in large.reason
    instance.unit_costs.known_metric = True
    assert rounded(point(instance, x, 601), trials=1, rounding=rounding).guarantee.factor
