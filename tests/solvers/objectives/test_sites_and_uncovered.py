"""The objectives "sites" and "uncovered", against enumeration and against integer programs."""

from itertools import combinations

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.network_cases import NetworkCase
from tests.solvers.objectives.cases import best_of, check
from uflsc_pyomo.runtime import Clock

INF = np.inf


def ruled_case(seed, objective):
    case = NetworkCase(seed, sites=5, clients=8)
    case.settings["max_distance"] = 8.3 if objective == "sites" else 5.3
    if objective == "uncovered" and seed % 3:
        case.settings["max_sites"] = 2
    return case


def covering(seed, base=0.0, **rules):
    """Each demand is `base` and a little."""
    random = np.random.default_rng(seed)
    costs = np.where(random.random((8, 16)) < 0.3, random.random((8, 16)), INF)
    costs[random.integers(8, size=16), np.arange(16)] = 0.5
    demand = base + random.integers(1, 4, 16)
    opening = random.integers(0, 9, 8) * demand.mean()
    return uflsc.Instance.from_arrays(opening, costs, demand=demand, **rules)


def enumerated(instance):
    """The least value and its least cost, over all sets of sites."""
    costs, ranks = instance.unit_costs.block() * instance.demand, []
    for count in range(1, (instance.max_sites or len(costs)) + 1):
        for sites in map(list, combinations(range(len(costs)), count)):
            paid = costs[sites].min(axis=0)
            left = instance.demand[paid == INF].sum()
            value = left if instance.objective == "uncovered" else INF if left else count
            ranks.append((value, instance.opening[sites].sum() + paid[paid < INF].sum()))
    return min(ranks)


@pytest.mark.parametrize("objective", ["sites", "uncovered"])
@pytest.mark.parametrize("seed", range(20))
def test_any_mix_of_rules_gives_the_best_plan(seed, objective):
    case = ruled_case(seed, objective)
    if best_of(case, objective)[0] < INF:  # to explain that there is none takes long
        check(case, uflsc.solve(case.instance(), objective=objective))


@pytest.mark.parametrize("seed", range(8))
def test_the_fewest_sites_go_before_the_opening_costs(seed):
    instance = covering(seed, objective="sites")
    result = uflsc.solve(instance)
    assert result.status == "optimal"
    assert result.rank == pytest.approx(enumerated(instance), rel=1e-6)


@pytest.mark.parametrize("base", [0, 1e7])
@pytest.mark.parametrize("seed", range(6))
def test_the_demand_that_is_left_out_is_right_to_the_unit(seed, base):
    instance = covering(seed, base, objective="uncovered", max_sites=2)
    (value, cost), result = enumerated(instance), uflsc.solve(instance)
    assert result.status == "optimal"
    assert result.objective.value == result.objective.lower_bound == value
    assert result.cost.total == pytest.approx(cost, rel=1e-6)


def test_a_large_demand_left_out_hides_no_small_difference_in_cost():
    costs = [[0, INF, INF], [INF, 0, INF], [INF, INF, 0]]
    rules = {"demand": [5e5] * 3, "max_sites": 1, "objective": "uncovered"}
    result = uflsc.solve(uflsc.Instance.from_arrays([1.00002, 1.00001, 1], costs, **rules))
    assert (result.status, result.rank) == ("optimal", (1e6, 1))


def test_another_solver_agrees():
    instance = covering(0, objective="uncovered")
    result = uflsc.solve(instance, solver="highs")
    assert (result.solver, result.status) == ("highs", "optimal")
    assert result.rank == pytest.approx(enumerated(instance), rel=1e-6)


@pytest.mark.parametrize(
    "rules", [{"objective": "sites"}, {"objective": "uncovered", "max_sites": 2}]
)
def test_with_no_time_there_is_a_plan_and_an_honest_bound(rules):
    instance = covering(1, **rules)
    result = uflsc.solve(instance, time_limit=1e-9)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert result.objective.lower_bound <= enumerated(instance)[0] <= result.objective.value
    assert result.lower_bound <= result.cost.total


def test_a_client_that_must_be_served_stays_so():
    rules = {"demand": [1, 9], "max_sites": 1, "unserved_cost": [INF, 2]}
    instance = uflsc.Instance.from_arrays([1, 1], [[0, INF], [INF, 0]], **rules)
    assert uflsc.solve(instance, objective="uncovered").rank == (9, 19)


@pytest.mark.parametrize(
    ("rules", "value", "remedy"),
    [
        ({"objective": "sites", "unserved_cost": [5, INF]}, 1, "--max-distance"),
        ({"objective": "sites"}, 1, "--max-distance"),
        ({"objective": "sites", "open_sites": 2}, 2, "only the cost"),
        ({"objective": "uncovered"}, 0, "--max-distance"),
        ({"objective": "longest-trip"}, 1, "--max-sites"),
    ],
)
def test_an_idle_question_gets_its_true_answer_and_a_hint(rules, value, remedy):
    result = uflsc.solve(uflsc.Instance.from_arrays([1, 2], [[1, 2], [2, 1]], **rules))
    assert (result.status, result.objective.value) == ("optimal", value)
    assert remedy in result.notes[-1]


def test_the_cause_of_no_plan_is_that_without_the_objective():
    instance = covering(0, max_sites=1)
    result = uflsc.solve(instance, objective="sites")
    assert result.status == "infeasible" and result.objective is None
    assert result.notes[-1] == uflsc.solve(instance).notes[-1]
    assert "--objective uncovered" in result.notes[-2]


def test_a_limit_binds_if_it_worsens_the_objective_or_else_the_cost():
    costs = [[0, 0, INF], [0, INF, INF], [INF, INF, 0], [INF, INF, 0]]
    columns = {name: np.eye(4)[at] for name, at in {"wide": 0, "spare": 1, "cheap": 2}.items()}
    limits = ["wide <= 0", "spare <= 1", "cheap <= 0"]
    rules = {"site_columns": columns, "limits": limits, "objective": "uncovered"}
    found = uflsc.solve(uflsc.Instance.from_arrays([9, 1, 1, 4], costs, **rules)).limits
    assert [(each.binding, each.proved, each.saving) for each in found] == [
        (True, True, None),
        (False, True, 0),
        (True, True, 3),
    ]


def test_with_no_time_the_capacities_still_bound_the_number_of_sites():
    rules = {"capacity": [4] * 6, "demand": [1] * 10, "objective": "sites"}
    instance = uflsc.Instance.from_arrays([1] * 6, np.ones((6, 10)), **rules)
    assert uflsc.solve(instance, time_limit=1e-9).objective.lower_bound == 3


@pytest.mark.parametrize("objective", ["sites", "longest-trip"])
def test_to_serve_nobody_is_no_answer_unless_a_limit_rules_it_out(objective):
    places, rules = [(0, 0), (9, 0)], {"unserved_cost": 50, "objective": objective}
    instance = uflsc.Instance.from_points([1, 2], places, [(1, 0), (8, 0)], **rules)
    with pytest.raises(uflsc.InputError, match="--objective uncovered"):
        uflsc.solve(instance)
    result = uflsc.solve(instance.changed(limits=["demand within 2 >= 40%"]))
    assert result.objective.value == 1
    assert [(each.binding, each.proved) for each in result.limits] == [(True, True)]


@pytest.mark.parametrize("objective", ["sites", "uncovered", "longest-trip"])
@pytest.mark.parametrize("stage", [1, 2])
def test_ctrl_c_in_any_stage_leaves_a_plan_and_honest_bounds(objective, stage, monkeypatch):
    instance = covering(1, objective=objective, max_sites=2 if objective == "uncovered" else 7)
    best, entered, enter = uflsc.solve(instance), [], Clock.stage

    def interrupted(clock, name):
        entered.extend([name] * (name in ("radius", "objective", "exact")))
        clock.interrupt.pressed |= len(entered) >= stage
        return enter(clock, name)

    monkeypatch.setattr(Clock, "stage", interrupted)
    result = uflsc.solve(instance)
    assert result.stopped_by == "interrupt" and uflsc.check(instance, result).valid
    assert result.objective.lower_bound <= best.objective.value <= result.objective.value
    assert result.lower_bound <= best.cost.total * (1 + 1e-9)
