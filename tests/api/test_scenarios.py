"""Scenarios from Python: their optima, the base network kept in them, and what goes wrong."""

import copy
import math
import signal
from dataclasses import replace

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.analysis import kept_truth
from tests.experiments.batches import timeless
from tests.instances import tiny
from tests.network_cases import NetworkCase
from tests.truth import brute_force
from uflsc_pyomo.api import scenario_task
from uflsc_pyomo.core import Plan

THREE = {"growth": "demand * 3", "fire": "close = north", "two": "open-sites = 2"}
ALL_FROM_A = Plan(np.arange(5) == 0, np.outer(np.arange(5) == 0, [True, True]), np.zeros(8, int))


def drawn(seed, demand=1, opening=1, **rules):
    random = np.random.default_rng(seed)
    return uflsc.Instance.from_arrays(
        random.integers(10, 60, 5) * opening,
        random.integers(1, 20, (5, 8)),
        random.integers(0, 15, (5, 2)),
        np.arange(8) % 2,
        random.integers(1, 5, 8) * demand,
        sites=list("ABCDE"),
        **rules,
    )


def cost_if_kept(instance, plan):
    """Each client goes to the cheapest kept site with its service."""
    opened = plan.opened & ~instance.closed
    installed = plan.installed & opened[:, None]
    trips = np.where(installed[:, instance.wanted], instance.unit_costs.block(), np.inf)
    fixed = instance.opening[opened].sum() + instance.installation[installed].sum()
    return fixed + trips.min(axis=0) @ instance.demand


@pytest.mark.parametrize("seed", range(8))
def test_each_optimum_and_kept_cost_is_that_of_enumeration(seed):
    cases = {
        "demand * 4": drawn(seed, demand=4),
        "opening_cost * 5": drawn(seed, opening=5),
        "close = B": drawn(seed, closed=["B"]),
        "open-sites = 2": drawn(seed, open_sites=2),
    }
    found = uflsc.sweep(drawn(seed), scenarios={change: change for change in cases})
    base, *runs = found.runs
    assert (base.name, base.changes, base.kept, base.regret) == ("base", (), None, None)
    assert base.result.cost.total == brute_force(drawn(seed))
    for run, (change, instance) in zip(runs, cases.items(), strict=True):
        best, kept = brute_force(instance), cost_if_kept(instance, base.result.plan)
        assert (run.changes, run.result.status) == ((change,), "optimal")
        assert run.result.cost.total == best
        assert run.kept.cost.total == kept if kept < math.inf else run.kept.stranded > 0
        is_plan = kept < math.inf and instance.site_count.allows(len(base.result.open))
        assert run.regret == (kept - best if is_plan else None)
    assert set(found.always_open) == set.intersection(*(set(r.result.open) for r in found.runs))


@pytest.mark.parametrize("seed", range(1, 7))
def test_under_any_mix_of_rules_they_are_those_of_a_second_model(seed):
    case = NetworkCase(seed)
    grown = copy.copy(case)
    grown.clients = [row | {"demand": row["demand"] * 1.25} for row in case.clients]
    base, run = uflsc.sweep(case.instance(), scenarios={"more": "demand * 1.25"}).runs
    case.check(base.result)
    grown.check(run.result)
    if not (plan := base.result.plan):
        assert (run.kept, run.regret) == (None, None)
    elif (kept := kept_truth.optimum_with(grown, plan.opened, plan.installed)) == math.inf:
        assert run.regret is None
    else:
        assert run.regret == pytest.approx(kept - grown.optimum(), abs=1e-3)
        assert run.kept.plan.cost(run.result.instance).total == pytest.approx(kept, abs=1e-3)


@pytest.mark.parametrize(
    ("rules", "settings"),
    [
        ({"limits": ["opening_cost <= 60"], "existing": ["A", "B"]}, {}),
        ({"open_sites": 2}, {"baseline": ALL_FROM_A}),
        ({"capacity": 1}, {}),
        ({}, {"method": "round", "trials": 3}),
        ({}, {"objective": "sites"}),
    ],
)
def test_a_scenario_has_all_that_a_solve_has(rules, settings):
    run = uflsc.sweep(drawn(0, **rules), scenarios={"more": "demand * 3"}, **settings).runs[1]
    alone = uflsc.solve(drawn(0, demand=3, **rules), **settings)
    own, other = (timeless(each.to_dict()) for each in (run.result, alone))
    assert set(own.pop("notes")) >= set(other.pop("notes"))
    duals = dict.fromkeys(["prices", "multipliers", "limits", "lower_bound", "gap"])
    assert own | duals == other | duals  # whose last digits depend on the start
    assert [each.saving for each in run.result.limits] == [each.saving for each in alone.limits]
    assert isinstance(run.result, uflsc.Result)


def test_the_kept_network_replaces_a_dearer_plan_that_is_not_proved(monkeypatch):
    def stopped(instance, today, config, clock, start):
        result = solve(instance, today, config, clock, start)
        if start is None:
            return result
        plan = Plan(np.ones(2, bool), np.ones((2, 2), bool), result.plan.assignment)
        unproved = {"status": "feasible", "stopped_by": "time_limit", "lower_bound": 1.0}
        return replace(result, plan=plan, cost=plan.cost(instance), **unproved)

    solve = scenario_task.run_solve
    monkeypatch.setattr(scenario_task, "run_solve", stopped)
    base, run = uflsc.sweep(tiny(), scenarios={"more": "demand * 1.1"}).runs
    assert (run.result.open, run.result.status, run.regret) == (base.result.open, "feasible", 0)
    assert run.result.cost == run.kept.cost


def test_a_failure_or_no_plan_ends_no_other_scenario(monkeypatch):
    def failing(instance, *rest):
        return 1 / 0 if instance.min_sites else solve(instance, *rest)

    solve = scenario_task.run_solve
    monkeypatch.setattr(scenario_task, "run_solve", failing)
    changes = {"fails": "open-sites = 2", "none": "close = south", "fine": "demand * 2"}
    found = uflsc.sweep(tiny(), scenarios=changes)
    _, fails, none, fine = found.runs
    assert (fails.result, fails.kept, fails.regret) == (None, None, None)
    assert "ZeroDivisionError" in fails.error
    assert (none.result.status, none.error, none.regret) == ("infeasible", None, None)
    assert (fine.result.status, found.always_open) == ("optimal", ["south"])
    with pytest.raises(uflsc.SolverError, match="the base"):
        uflsc.sweep(tiny(open_sites=2), scenarios=changes)


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_keeps_the_runs_so_far_and_the_same_call_goes_on(monkeypatch, presses):
    def pressing(instance, today, config, clock, start):
        limits.append(clock.limit)
        for _ in range(presses * (len(limits) == 3)):
            signal.raise_signal(signal.SIGINT)
        return solve(instance, today, config, clock, start)

    limits, solve = [], scenario_task.run_solve
    monkeypatch.setattr(scenario_task, "run_solve", pressing)
    found = uflsc.sweep(tiny(), scenarios=THREE, time_limit=50)
    assert (found.interrupted, found.skipped) == (True, ("fire", "two")[2 - presses :])
    assert found.runs[1].result.status == "optimal"
    again = uflsc.sweep(tiny(), scenarios=THREE, time_limit=50)
    assert [run.result.status for run in again.runs] == ["optimal"] * 4
    assert limits == [50] * (3 + 2)


def test_a_scenario_may_be_called_base():
    found = uflsc.sweep(tiny(), scenarios={"Base": "open-sites = 2"})
    sites = {run.name: len(run.result.open) for run in found.runs}
    assert sites == {"as given": 1, "Base": 2}
    found = uflsc.sweep(tiny(), scenarios={"two": "open-sites = 2", "Base": []})
    assert [run.name for run in found.runs] == ["Base", "two"]


def test_no_result_holds_a_cost_matrix_of_its_own():
    changes = ["max-distance = 15", "cost-per-distance = 2", "demand * 2"]
    found = uflsc.sweep(drawn(0), scenarios={change: change for change in changes})
    for run in found.runs[1:]:
        costs = run.result.instance.unit_costs
        assert costs is found.instance.unit_costs or type(costs).__name__ == "UnstoredCosts"


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({}, "--vary .* --scenarios"),
        ({"vary": "open-sites=1,2", "scenarios": THREE}, "not both"),
        ({"vary": "open-sites=1,2", "jobs": 2}, "--jobs"),
        ({"scenarios": THREE, "jobs": 2, "scheduler": "tcp://127.0.0.1:1"}, "--jobs"),
        ({"scenarios": THREE, "solver": "nonesuch"}, "nonesuch"),
        ({"scenarios": THREE, "out": "plan.geojson"}, "plan.geojson"),
        ({"scenarios": {"typo": "close = suoth"}}, "south"),
    ],
)
def test_what_is_wrong_is_refused_before_anything_is_solved(keywords, named, monkeypatch):
    monkeypatch.setattr(scenario_task, "run_solve", lambda *_: pytest.fail("It was solved."))
    with pytest.raises(uflsc.InputError, match=named):
        uflsc.sweep(tiny(), **keywords)


def test_the_file_of_scenarios_is_never_overwritten(tmp_path):
    (path := tmp_path / "what-if.csv").write_text(text := "scenario,change\nmore,demand * 2\n")
    with pytest.raises(uflsc.InputError, match="is an input"):
        uflsc.sweep(tiny(), scenarios=path, out=path)
    with pytest.raises(uflsc.InputError, match="is an input"):
        uflsc.write(uflsc.sweep(tiny(), scenarios=path), path)
    assert path.read_text() == text
