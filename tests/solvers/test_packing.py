"""Capacities that leave no plan, or only plans that are hard to find."""

import re
from dataclasses import replace

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.instances import capacitated
from tests.search.checks import solved
from tests.solvers.test_feasibility import two_triangles
from tests.truth import brute_force, full_costs, transportation, whole_amounts, whole_model
from uflsc_pyomo import Instance
from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated import greedy, max_flow
from uflsc_pyomo.solvers import feasibility, shortfall

NO = np.inf


def ask(demand, capacity, costs=None, **rules):
    costs = np.ones((len(capacity), len(demand))) if costs is None else costs
    return Instance.from_arrays(1, costs, demand=demand, capacity=capacity, **rules)


@pytest.fixture
def no_heuristic(monkeypatch):
    monkeypatch.setattr(feasibility, "_packed", lambda *_: None)


@pytest.mark.parametrize("method", ["exact", "round"])
@pytest.mark.parametrize(
    ("instance", "cause"),
    [
        (
            ask([0.1, 0.3], [0.2, 0.1]),
            "is 0.4, but the total capacity is only 0.3. Add at least 0.1 ",
        ),
        (ask([1e12, 1], [5e11, 5e11], split=True), "only 1,000,000,000,000. Add at least 1 of"),
        (ask([5, 5], [6, 6], closed=[1]), "that may open is only 6. .* closed site open \\('2'\\)"),
        (ask([5, 5], [2, 4, 6], max_sites=2, required=[0]), "is only 8. .* at least 3 sites"),
        (ask([5, 9], [2, 2], unserved_cost=[None, 1]), "demand that must be served is 5,"),
        (ask([1, 7], [6, 6]), "'2' has a demand of 7, .* holds 6. .* --split, would help"),
        (ask([1, 7], [6, 8], [[1, 1], [1, NO]]), "holds 6. The client '2', .* only the site '1'"),
        (
            ask([1e12, 1, 1], [1e12, 9], [[1, 1, 1], [NO, NO, 1]], split=True),
            "clients '1', '2', with a demand of 1,000,000,000,001, can reach only the site '1'",
        ),
        (ask([4, 4, 4], [6, 6]), "of a demand of 12, 4 cannot be served. .* would help"),
        (ask([4e11, 4e11, 2], [4e11 + 1] * 2), "800,000,000,002, 2 cannot be served"),
        (
            ask([4, 4], [3, 3, 9], [[1, NO], [1, NO], [NO, 1]], max_sites=2, split=True),
            "2 sites cannot hold every client: of a demand of 8, 1 cannot be served",
        ),
    ],
)
def test_the_cause_is_named_with_its_numbers(instance, cause, method):
    result = uflsc.solve(instance, method=method)
    assert (result.status, result.stopped_by, result.plan) == ("infeasible", "done", None)
    assert re.search(cause, result.notes[-1])


def least_unserved(instance):
    free = replace(
        instance,
        opening=0 * instance.opening,
        installation=0 * instance.installation,
        unit_costs=instance.unit_costs.free(),
        unserved_cost=np.where(instance.demand > 0, 1.0, np.inf).clip(
            max=np.where(instance.must_serve, np.inf, 0)
        ),
    )
    return brute_force(free)


def test_the_search_alone_finds_a_plan_or_tells_the_truth(no_heuristic):
    amounts = hints = 0
    for seed in range(300):
        instance, optimum = solved(capacitated, seed)
        verdict = feasibility.find_plan(best := Incumbent(instance.problem), Clock())
        if optimum < np.inf:
            assert verdict is None and (best.plan or not instance.is_capacitated), instance
            continue
        assert verdict.status == "infeasible", instance
        if named := re.search(r"([\d,.]+) cannot be served\.", verdict.note):
            amount = float(named[1].replace(",", ""))
            assert amount == pytest.approx(least_unserved(instance), rel=1e-6), instance
            amounts += 1
        if "--split" in verdict.note:
            helps = brute_force(replace(instance, split=True)) < np.inf
            assert ("would help" in verdict.note) == helps, instance
            hints += 1
    assert min(amounts, hints) >= 3


def test_the_flow_is_the_largest(monkeypatch):
    monkeypatch.setattr(max_flow, "_NEAREST", 1)
    for seed in range(60):
        instance = replace(capacitated(seed), unserved_cost=None)
        costs = np.where(full_costs(instance) < np.inf, 0.0, np.inf)
        least = transportation(np.vstack([costs, instance.demand]), *whole_amounts(instance))
        flow = max_flow.MaxFlow(instance, np.ones(len(costs), bool), Clock())
        _, client, share = flow.shares()
        left = instance.total_demand - instance.demand[client] @ share
        assert left == pytest.approx(least, abs=1e-14 * instance.total_demand), instance


@pytest.mark.parametrize("solver", ["builtin", "highs"])
@pytest.mark.parametrize(
    "instance",
    [
        ask([1, 7], [6, 6], [[1, 2], [3, 4]]),
        two_triangles(capacity=2, split=True, max_sites=3),
    ],
)
@pytest.mark.usefixtures("worker")
def test_the_lp_may_have_a_point_where_there_is_no_plan(instance, solver):
    lp = uflsc.relax(instance, solver=solver)
    assert lp.value == pytest.approx(whole_model(instance, integer=False))
    assert lp.status == "optimal" and lp.instance is instance
    assert "--unserved-cost" in lp.notes[-1]


@pytest.mark.parametrize("method", ["exact", "round"])
def test_a_stopped_search_for_a_packing_proves_nothing(method, monkeypatch):
    monkeypatch.setattr(shortfall.search, "prove", lambda *_: None)
    result = uflsc.solve(ask([4, 4, 4], [6, 6]), method=method)
    assert (result.status, result.stopped_by, result.plan) == ("unknown", "time_limit", None)
    assert "leaves out 4 of a demand of 12. Raise --time-limit" in result.notes[-1]


def test_an_amount_that_is_not_proved_is_given_as_a_range(monkeypatch):
    monkeypatch.setattr(shortfall.search, "prove", lambda best, *_: best.offer_bound(1.5))
    note = uflsc.solve(ask([4, 4, 4], [6, 6])).notes[-1]
    assert mentions(note, "least 2 ", "most 4.")
    note = uflsc.solve(ask([4.5, 4.5, 4.5], [7, 7])).notes[-1]
    assert mentions(note, "least 1.499", "most 4.5")


def test_no_time_at_all_never_makes_a_feasible_request_infeasible(no_heuristic):
    demand = np.random.default_rng(0).integers(50, 99, 60)
    instance = ask(demand, demand.reshape(3, 20).sum(axis=0))
    assert uflsc.solve(instance, time_limit=1e-6).status == "unknown"


def test_where_opening_sites_one_by_one_fails_all_are_opened_at_once(monkeypatch):
    monkeypatch.setattr(greedy.Loading, "may_open", np.zeros(500, bool))
    monkeypatch.setattr(feasibility, "Shortfall", None)
    places = np.random.default_rng(0).random((500, 2))
    best = Incumbent(uflsc.Instance.from_points(np.ones(500), places, places, capacity=1).problem)
    assert feasibility.find_plan(best, Clock()) is None
    assert best.total == 500
