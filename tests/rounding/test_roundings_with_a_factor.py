"""What holds alike of the three roundings that have a factor."""

import itertools
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from tests.rounding.lp_points import (
    feasible_odd,
    named_lp,
    plans_of,
    point,
    random_point,
    rounded,
    same,
    scipy_lp,
)
from tests.truth import brute_force, full_costs
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.model import load_plan, to_model

FRACTIONAL = "uniform-30x80x3"
pytestmark = pytest.mark.parametrize("rounding", ["xu-zhang", "iterative", "two-scale"])


def keeping(plans):
    return lambda plan, cost: plans.append(plan)


def test_an_integral_optimum_comes_back_unchanged(rounding):
    relaxation = named_lp("plane-20x60x3")
    assert relaxation.is_integral
    for plan in plans_of(relaxation, trials=30, rounding=rounding):
        assert np.array_equal(plan.opened, relaxation.y)
        assert np.array_equal(plan.installed, relaxation.z)
        assert np.array_equal(plan.assignment, relaxation.shares.site)


def test_plans_are_valid_with_every_extension(rounding):
    repairs = 0
    for seed, instance in enumerate(feasible_odd(70)):
        optimum, costs = brute_force(instance), full_costs(instance)
        for relaxation in (scipy_lp(instance), random_point(instance, seed)):
            plans = []
            outcome = rounded(
                relaxation, each=keeping(plans), trials=8, seed=seed, rounding=rounding
            )
            for plan, cost in zip(plans, outcome.trials.costs, strict=True):
                offered = np.where(plan.installed[:, instance.wanted], costs, np.inf)
                fixed = instance.opening @ plan.opened + instance.installation[plan.installed].sum()
                assert cost == pytest.approx(fixed + offered.min(axis=0).sum(), rel=1e-12)
                assert optimum * (1 - 1e-12) <= cost < np.inf
                assert not relaxation.is_integral or cost <= relaxation.value * (1 + 1e-12)
            assert outcome.trials.repairs == sum(plan.repairs for plan in plans)
            assert any("repair" in note for note in outcome.notes) == bool(outcome.trials.repairs)
            assert instance.unit_costs.forbidden_count or not outcome.trials.repairs
            repairs += outcome.trials.repairs
    assert repairs


def test_demand_does_not_change_the_plans(rounding):
    relaxation = named_lp(FRACTIONAL)
    demand = np.random.default_rng(0).choice([0.0, 1, 50], 80)
    heavy = point(replace(relaxation.instance, demand=demand), relaxation.shares)
    assert all(
        map(
            same,
            plans_of(relaxation, trials=10, rounding=rounding),
            plans_of(heavy, trials=10, rounding=rounding),
        )
    )


def test_a_seed_fixes_the_plans(rounding):
    first, again, other = (
        plans_of(named_lp(FRACTIONAL), trials=20, seed=s, rounding=rounding) for s in (1, 1, 2)
    )
    assert all(map(same, first, again))
    assert not all(map(same, first, other))
    assert all(
        map(same, first, plans_of(named_lp(FRACTIONAL), trials=5, seed=1, rounding=rounding))
    )


def test_the_whole_cost_matrix_is_never_asked_for(rounding):
    class Counted(MatrixCosts):
        known_metric = True
        largest = 0

        def pairs(self, sites, clients):
            self.largest = max(self.largest, np.broadcast(sites, clients).size)
            return super().pairs(sites, clients)

    relaxation = named_lp("plane-20x60x3")
    costs = Counted(relaxation.instance.unit_costs.block())
    outcome = rounded(
        point(replace(relaxation.instance, unit_costs=costs), relaxation.shares), rounding=rounding
    )
    assert outcome.trials.worst == pytest.approx(relaxation.value)
    assert 0 < costs.largest < 20 * 60 / 3


def test_plans_meet_the_integer_pyomo_model_at_the_reported_cost(rounding):
    points = [random_point(instance, 2) for instance in feasible_odd(15)]
    for relaxation in (named_lp(FRACTIONAL), *points):
        model, plans = to_model(relaxation.instance), []
        costs = rounded(relaxation, each=keeping(plans), trials=3, rounding=rounding).trials.costs
        for plan, cost in zip(plans, costs, strict=True):
            load_plan(model, relaxation.instance, plan)
            assert pyo.value(model.cost) == pytest.approx(cost, rel=1e-12)
            assert all(row.slack() >= 0 for row in model.component_data_objects(pyo.Constraint))
            for var in itertools.chain(model.y.values(), model.z.values()):
                assert var.is_binary() and var.value in (0, 1) and var.lb <= var.value <= var.ub
