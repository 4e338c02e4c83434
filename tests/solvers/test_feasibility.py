"""Requests that no plan meets: their causes, and the nearest ones that are possible."""

import re
from dataclasses import replace

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.instances import planners_rules
from tests.search.checks import solved
from tests.truth import brute_force, whole_model
from uflsc_pyomo import InputError, Instance
from uflsc_pyomo.solvers import feasibility, smallest_cover, stages


def on_a_line(**rules):
    """Five places, 10 apart."""
    points = [(10 * at, 1) for at in range(5)]
    return Instance.from_points(0, points, points, **rules)


def ring(count, **rules):
    """Each site reaches two neighbouring clients, so halves of all sites reach everyone."""
    costs = np.where(np.eye(count) + np.roll(np.eye(count), 1, axis=1), 1.0, np.inf)
    return Instance.from_arrays(1, costs, **rules)


def two_triangles(**rules):
    """It takes four whole sites, or six halves."""
    triangle, apart = ring(3).unit_costs.block(), np.full((3, 3), np.inf)
    return Instance.from_arrays(1, np.block([[triangle, apart], [apart, triangle]]), **rules)


@pytest.mark.parametrize("method", ["exact", "round"])
@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (
            {"open_sites": 1, "max_distance": 10},
            "1 site cannot reach every client within 10; 2 can.",
        ),
        ({"max_sites": 0}, "0 sites cannot reach every client; 1 can."),
        ({"max_sites": 2, "max_distance": 10, "required": [2]}, "the 1 required; 3 can."),
        ({"min_sites": 5, "closed": [0]}, "only 5, of which 1 must stay closed; 4 can."),
        ({"max_sites": 1, "required": [0, 1]}, "but 2 are required. Allow 2"),
        ({"max_distance": 5, "closed": [0, 1]}, "Raise --max-distance to 20,"),
        (
            {"max_sites": 1, "max_distance": 10, "unserved_cost": [None, 1, 1, 1, None]},
            "every client that must be served within 10; 2 can.",
        ),
    ],
)
def test_the_cause_and_the_nearest_request_are_named(rules, cause, method):
    result = uflsc.solve(on_a_line(**rules), method=method)
    assert (result.status, result.stopped_by, result.plan) == ("infeasible", "done", None)
    assert cause in result.notes[-1]


@pytest.mark.parametrize("sampled", [False, True])
def test_the_number_that_is_named_is_the_least_that_works(sampled, monkeypatch):
    if sampled:
        monkeypatch.setattr(smallest_cover, "_FEW_PAIRS", 0)
        monkeypatch.setattr(smallest_cover, "_FIRST_SAMPLE", 1)
    named = 0
    for seed in range(360):
        instance, optimum = solved(planners_rules, seed)
        if optimum == np.inf and not instance.why_infeasible:
            enough = int(re.search(r"; (\d+) can\.", uflsc.solve(instance).notes[-1])[1])
            assert brute_force(replace(instance, max_sites=enough)) < np.inf, instance
            assert brute_force(replace(instance, max_sites=enough - 1)) == np.inf, instance
            assert uflsc.solve(replace(instance, max_sites=enough)).status == "optimal", instance
            named += 1
    assert named > 15


def test_the_distance_that_is_named_works():
    points = np.random.default_rng(0).uniform(0, 100, (30, 2))
    for count in range(2, 12):
        ask = lambda reach: Instance.from_points(1, points[:count], points, max_distance=reach)  # noqa: B023, E731
        needed = float(re.search(r"distance to ([\d.]+),", ask(1).why_infeasible)[1])
        assert ask(needed).why_infeasible is None
        assert ask(0.998 * needed).why_infeasible


@pytest.mark.parametrize("solver", ["builtin", "highs"])
@pytest.mark.usefixtures("worker")
def test_the_lp_may_have_a_point_where_there_is_no_plan(solver):
    instance = two_triangles(max_sites=3)
    lp = uflsc.relax(instance, solver=solver)
    assert (lp.status, lp.value) == ("optimal", pytest.approx(whole_model(instance, integer=False)))
    assert "3 sites cannot reach every client; 4 can." in lp.notes[-1]
    assert uflsc.solve(instance, method="round", solver=solver).status == "infeasible"
    assert uflsc.relax(replace(instance, max_sites=2), solver=solver).status == "infeasible"


@pytest.mark.parametrize("method", ["exact", "round"])
def test_a_stopped_search_for_a_cover_proves_nothing(method, monkeypatch):
    def stopped(best, clock, *_):
        best.offer_plan(uflsc.Plan.from_assignment(best.problem, np.arange(6)))

    monkeypatch.setattr(smallest_cover.search, "prove", stopped)
    monkeypatch.setattr(feasibility, "spread_plan", lambda *_: None)
    result = uflsc.solve(two_triangles(max_sites=3), method=method)
    assert (result.status, result.stopped_by, result.plan) == ("unknown", "time_limit", None)
    assert "whether 3 sites can reach every client; 4 can." in result.notes[-1]


def test_a_rounding_keeps_the_proof_that_was_found_before_it_was_stopped(monkeypatch):
    def then_stopped(best, clock, threads):
        verdict = feasibility.find_plan(best, clock, threads)
        clock.interrupt.pressed = True
        return verdict

    monkeypatch.setattr(stages, "find_plan", then_stopped)
    result = uflsc.solve(ring(9, max_sites=3), method="round")
    assert result.status == "infeasible"
    assert result.status == "infeasible" and mentions(result.notes[-1], "3 sites", " 5 ")


def test_an_impossible_request_ends_with_no_time_limit():
    result = uflsc.solve(ring(9, max_sites=3), time_limit="inf")
    assert result.status == "infeasible" and mentions(result.notes[-1], "3 sites", " 5 ")


def test_no_time_at_all_never_makes_a_feasible_request_infeasible():
    result = uflsc.solve(ring(400, max_sites=200), time_limit=1e-6)
    assert result.status != "infeasible"


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"open_sites": 2.5}, "open_sites is 2.5. Give a whole number"),
        ({"max_sites": -1}, "max_sites is -1"),
        ({"min_sites": True}, "min_sites is True"),
        ({"min_sites": 3, "max_sites": 2}, "min_sites is 3, which is more than max_sites, 2"),
        ({"open_sites": 3, "max_sites": 4}, "open_sites sets both"),
        ({"unserved_cost": [1, 2]}, "one unserved cost for each client"),
        ({"unserved_cost": np.nan}, "or inf if the client must be served"),
    ],
)
def test_a_wrong_rule_is_refused(rules, message):
    with pytest.raises(InputError, match=message):
        on_a_line(**rules)
