"""The roundings threshold, independent and dive, and the setting gamma."""

import math
import time
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests import command
from tests.causes import mentions
from tests.instances import by_name, fractional_lp, huge_costs, mixed_rules
from tests.rounding.lp_points import named_lp, plans_of, point, random_point, rounded, scipy_lp
from tests.truth import brute_force, cost_of_result
from uflsc_pyomo import InputError, Instance, RoundingContext, UflscError
from uflsc_pyomo.rounding.dive import dive
from uflsc_pyomo.rounding.fixing import relax_fixed

OTHERS = ("threshold", "independent", "dive")


def dived(relaxation, solve_lp=scipy_lp, deadline=math.inf):
    """The plan, and what was fixed for each LP."""
    instance, calls = relaxation.instance, []

    def relax(fixed):
        calls.append(fixed)
        return relax_fixed(instance, solve_lp, fixed)

    context = RoundingContext(random=None, options={}, deadline=deadline, relax=relax)
    (plan,) = dive(instance, relaxation, context)
    return plan, calls


@cache
def awkward():
    instances = [
        *map(mixed_rules, range(60)),
        *map(fractional_lp, range(10)),
        *map(huge_costs, range(10)),
    ]
    return [(instance, brute_force(instance)) for instance in instances]


@pytest.mark.parametrize("rounding", OTHERS)
def test_every_instance_gets_a_valid_plan(rounding):
    for instance, optimum in awkward():
        result = uflsc.solve(instance, method="round", rounding=rounding, trials=5)
        if optimum == math.inf:
            assert result.status == "infeasible"
            continue
        assert cost_of_result(instance, result.to_dict()) == pytest.approx(result.cost.total)
        assert result.cost.total >= optimum * (1 - 1e-9)
        assert (result.guarantee.factor, result.gamma) == (None, None)
        if result.relaxation.is_integral:
            assert result.trials.worst == pytest.approx(result.relaxation.value, rel=1e-9)


@pytest.mark.parametrize("rounding", OTHERS)
def test_a_point_far_from_the_optimum_gets_a_valid_plan_too(rounding):
    for seed in range(25):
        if (optimum := brute_force(instance := mixed_rules(seed, wide=False))) < math.inf:
            for plan in plans_of(random_point(instance, seed), rounding=rounding, trials=5):
                assert plan.cost(instance).total >= optimum * (1 - 1e-9)


@pytest.mark.parametrize("rounding", OTHERS)
def test_an_integral_optimum_comes_back_unchanged(rounding):
    lp = named_lp("plane-20x60x3")
    assert lp.is_integral
    for plan in plans_of(lp, rounding=rounding, trials=20):
        assert np.array_equal(plan.opened, lp.y)
        assert np.array_equal(plan.installed, lp.z)
        assert np.array_equal(plan.assignment, lp.shares.site)


def three_sites():
    """The first site is required and cheapest, so all repairs go there."""
    costs = [[1, 1], [2, 2], [3, 3]]
    instance = Instance.from_arrays([1, 1, 1], costs, [1, 1], [0, 1], required=[0])
    return point(instance, [[0.1, 0.3], [0.6, 0.2], [0.3, 0.5]])


@pytest.mark.parametrize(
    ("options", "installed", "repairs"),
    [
        ({}, [[0, 1], [1, 0], [0, 0]], 1),
        ({"level": 0.25}, [[0, 1], [1, 0], [1, 1]], 0),
        ({"level": 0}, [[1, 1], [1, 1], [1, 1]], 0),
        ({"level": 0.9}, [[1, 1], [0, 0], [0, 0]], 2),
    ],
)
def test_threshold_takes_what_is_beyond_its_level(options, installed, repairs):
    (plan,) = plans_of(three_sites(), rounding="threshold", rounding_options=options)
    assert (plan.installed.tolist(), plan.repairs) == (installed, repairs)


@pytest.mark.parametrize("level", [1, -0.1, "half", True, math.nan])
def test_threshold_refuses_a_wrong_level(level):
    with pytest.raises(UflscError, match=f"level.*{level}"):
        rounded(three_sites(), rounding="threshold", rounding_options={"level": level})


def test_independent_draws_each_site_and_service_by_its_value():
    plans = plans_of(three_sites(), rounding="independent", trials=2500)
    opened = np.array([plan.opened for plan in plans])
    installed = np.array([plan.installed for plan in plans])
    near = partial(pytest.approx, abs=0.035)
    assert opened.mean(axis=0) == near([1, 0.6, 0.5])
    assert (opened[:, 1] & opened[:, 2]).mean() == near(0.6 * 0.5)
    assert installed[:, 1:].mean(axis=0).ravel() == near([0.6, 0.2, 0.3, 0.5])
    repaired = np.array([0.9 * 0.4 * 0.7, 0.7 * 0.8 * 0.5])
    assert installed[:, 0].mean(axis=0) == near(repaired + np.array([0.1, 0.3]))
    assert np.mean([plan.repairs for plan in plans]) == pytest.approx(repaired.sum(), abs=0.05)


def test_dive_fixes_more_each_round_and_ends_on_an_integral_lp():
    dives = 0
    for instance in map(fractional_lp, range(12)):
        plan, calls = dived(scipy_lp(instance))
        assert len(calls) <= 2 * (instance.opening.size + instance.installation.size)
        if calls:
            dives += 1
            last = relax_fixed(instance, scipy_lp, calls[-1])
            assert plan.repairs == 0
            assert plan.cost(instance).total <= last.value * (1 + 1e-9)
    assert dives >= 6


def test_dive_solves_no_lp_after_the_deadline():
    lp = named_lp("uniform-15x40x2")
    assert not lp.is_integral
    plan, calls = dived(lp, deadline=time.monotonic())
    assert calls == []
    assert plan.cost(lp.instance).total > lp.value


def test_dive_ends_when_an_lp_is_cut_short():
    lp = named_lp("uniform-15x40x2")
    plan, calls = dived(lp, lambda fixed: replace(scipy_lp(fixed), lower_bound=0.0))
    assert len(calls) == 1
    assert plan.cost(lp.instance).total > lp.value


@pytest.mark.parametrize("gamma", [1, 2, 0.5, 2.5, -1.5, math.nan, math.inf])
def test_gamma_must_lie_between_1_and_2(gamma):
    with pytest.raises(InputError, match=f"gamma.*{gamma}"):
        uflsc.solve(by_name("plane-3x3x1"), method="round", gamma=gamma)
    for arguments in (("solve", "--method", "round"), ("compare", "--gamma", 1.5)):
        assert mentions(command.refusal(*arguments, command.TINY, "--gamma", gamma), "gamma", gamma)


# Worked out from Lemma 3.3, which is the larger below the paper's gamma, and Lemma 3.2 above it.
@pytest.mark.parametrize(("gamma", "factor"), [(1.2, 5.2236), (1.6067, 1.8072), (1.9, 2.0496)])
def test_the_factor_follows_gamma(gamma, factor):
    result = uflsc.solve(by_name("plane-3x3x1"), method="round", gamma=gamma)
    assert (result.gamma, result.guarantee.factor) == (gamma, pytest.approx(factor, abs=1e-4))
