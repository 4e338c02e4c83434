"""Roundings under a number of sites, with clients left out, and under capacities."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from tests.instances import capacitated, fractional_lp, tiny, with_planners_rules
from tests.rounding.lp_points import plans_of, point, rounded, scipy_lp
from tests.solvers.problems import poor_start_within_count
from tests.truth import brute_force, full_costs
from uflsc_pyomo import Instance, Plan, SolverError, declare_guarantee, relax
from uflsc_pyomo.rounding import find_rounding, run_trials
from uflsc_pyomo.rounding.built_in import BUILT_IN
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config


@declare_guarantee(3, assumptions=[])
def largest_share(instance, relaxation, context):
    """It knows of no rule, and sends a client that the LP leaves out to the first site."""
    return Plan.from_assignment(instance, relaxation.x.toarray().argmax(axis=0))


def everything(instance, relaxation, context):
    sites, _ = instance.unit_costs.nearest(instance.usable_sites, np.arange(len(instance.clients)))
    return Plan(~instance.closed, ~instance.closed[:, None] & (relaxation.z >= 0), sites)


def test_every_rounding_gives_valid_plans_and_no_factor():
    said = ""
    for seed in range(16):
        instance = with_planners_rules(fractional_lp(seed, 7), seed)
        if (optimum := brute_force(instance)) == np.inf:
            continue
        lp = replace(scipy_lp(instance), fallback=poor_start_within_count(instance).plan)
        for rounding in (*BUILT_IN, largest_share, everything):
            outcome = rounded(lp, rounding=rounding, trials=3)
            assert outcome.plan.cost(instance).total >= optimum * (1 - 1e-9)
            assert outcome.guarantee.factor is None
            assert "No approximation factor applies" in outcome.guarantee.reason
            assert bool(outcome.notes) == bool(outcome.trials.repairs)
            said += " ".join(outcome.notes)
    for how in ("too many sites", "too few sites", "was left out", "too dear to leave out"):
        assert how in said


def test_an_lp_optimum_that_is_a_plan_is_kept():
    instance = tiny(unserved_cost={"bob": 20}, open_sites=1)
    for rounding in BUILT_IN:
        outcome = rounded(scipy_lp(instance), rounding=rounding, trials=5)
        assert outcome.trials.costs[0] == outcome.trials.worst == brute_force(instance) == 174


@pytest.mark.parametrize("rounding", ["xu-zhang", "iterative", "two-scale"])
def test_the_paper_rounds_for_the_clients_that_are_mostly_served(rounding):
    instance = Instance.from_arrays([9, 9], [[0, 3, 5], [5, 5, 0]], unserved_cost=4)
    lp = point(instance, [[0.6, 0.1, 0], [0, 0, 0.4]])
    for plan in plans_of(lp, rounding=rounding, trials=20):
        assert (plan.opened.tolist(), plan.assignment.tolist()) == ([True, False], [0, 0, -1])


@pytest.mark.parametrize(
    ("rounding", "gamma"), [("xu-zhang", 1.5), ("iterative", None), ("two-scale", None)]
)
@pytest.mark.parametrize("required", [[], ["south"]])
def test_the_paper_rounds_for_nobody_too(rounding, gamma, required):
    lp = scipy_lp(tiny(unserved_cost=1, required=required))
    outcome = rounded(lp, rounding=rounding, gamma=1.5, trials=2)
    assert (outcome.gamma, outcome.trials.costs) == (gamma, (lp.value, lp.value))


@pytest.mark.parametrize("change", [-1, 1])
def test_a_repair_opens_or_closes_the_best_site(change):
    for seed in range(10):
        random = np.random.default_rng(seed)
        costs, opening = random.uniform(0, 9, (8, 30)), random.uniform(0, 9, 8)
        instance = Instance.from_arrays(opening, costs, open_sites=4 + change)
        plan = Plan.from_installed(instance, np.arange(8)[:, None] < 4)
        sets = (list(each) for each in combinations(range(8), 4 + change))
        near = (each for each in sets if len({0, 1, 2, 3} ^ set(each)) == 1)
        best = min(opening[each].sum() + full_costs(instance)[each].min(0).sum() for each in near)
        assert plan.cost(instance).total == pytest.approx(best)
        assert (plan.repairs, plan.surplus) == (1, -change)


def test_the_service_of_a_site_that_closes_moves():
    plan = Plan.from_installed(tiny(max_sites=1), [[False, True], [True, False]])
    assert plan.installed.tolist() == [[False, False], [True, True]]


def test_a_client_is_not_left_out_at_more_than_it_costs_alone():
    plan = Plan.from_installed(
        tiny(unserved_cost={"ann": 3, "bob": 3, "cy": 147}), np.zeros((2, 2))
    )
    assert (plan.assignment.tolist(), plan.repairs) == ([-1, -1, 1], 1)


def test_a_trial_beyond_repair_gives_way_to_the_fallback():
    def both_ends(instance, relaxation, context):
        return Plan.from_assignment(instance, [0, 2])

    instance = Instance.from_arrays([1, 5, 1], [[0, np.inf], [0, 0], [np.inf, 0]], max_sites=1)
    lp = scipy_lp(instance)
    outcome = rounded(lp, rounding=both_ends)
    assert (outcome.plan, outcome.trials) == (None, None)
    assert "could not be repaired to have at most 1 site" in outcome.notes[0]
    outcome = rounded(
        replace(lp, fallback=Plan.from_assignment(instance, [1, 1])), rounding=both_ends
    )
    assert outcome.trials.costs == (5,)
    assert "heuristic stands in for each, and is the best of the trials" in outcome.notes[0]


def test_a_repair_hides_no_fault():
    def faulty(instance, relaxation, context):
        return Plan([True, True], np.eye(2), [0, 1, 1])

    with pytest.raises(SolverError, match=r"'cy'.*'south'"):
        rounded(scipy_lp(tiny(max_sites=1)), rounding=faulty)


def test_every_rounding_keeps_to_capacities_and_says_so():
    said = ""
    for instance in map(capacitated, range(10, 17)):
        if (lp := relax(instance)).fallback is None:
            continue
        for rounding in (*BUILT_IN, largest_share, everything):
            config = Config(rounding=rounding, trials=2)
            outcome = run_trials(find_rounding(config), lp, config, Clock(), relax)
            assert outcome.plan.cost(instance).total >= lp.value * (1 - 1e-9)
            assert outcome.guarantee.factor is None
            assert bool(outcome.notes) == bool(outcome.trials.repairs)
            said += " ".join(outcome.notes)
    assert "repaired to keep to the capacities" in said


def test_clients_stay_where_a_rounding_has_put_them_as_far_as_they_fit():
    def far_off(instance, relaxation, context):
        return Plan.from_assignment(instance, [1, 1, 1, 0])

    instance = Instance.from_arrays([0, 0], [[0, 0, 0, 0], [1, 3, 2, 0]], capacity=[4, 2])
    outcome = rounded(point(instance, [[1] * 4, [0] * 4]), rounding=far_off)
    assert (outcome.plan.assignment.tolist(), outcome.trials.repairs) == ([1, 0, 1, 0], 1)
    assert outcome.notes[0].startswith("1 of 1 trial overloaded a site")
