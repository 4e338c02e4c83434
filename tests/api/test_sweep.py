import signal
from dataclasses import replace

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.command import DEMO
from tests.instances import capacitated, planners_rules, tiny
from tests.truth import brute_force, cost_of_result
from uflsc_pyomo.analysis.sweep_plans import with_shared_plans
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.sweep import SweepRun
from uflsc_pyomo.solvers import stages


def posed(instance, key, value):
    """By hand, for an instance whose costs are its distances."""
    costs = instance.unit_costs.block()
    changes = {
        "open_sites": {"min_sites": value, "max_sites": value},
        "unserved_cost": {"unserved_cost": np.full(len(instance.clients), float(value))},
        "capacity": {"capacity": np.full(len(instance.sites), float(value))},
        "max_distance": {"unit_costs": MatrixCosts(np.where(costs <= value, costs, np.inf))},
        "cost_per_distance": {"unit_costs": MatrixCosts(costs * (value or 1))},
    }
    return replace(instance, **changes[key])


def assert_true(run, instance):
    optimum, stored = brute_force(instance), run.result.to_dict()
    assert run.result.status == ("optimal" if optimum < np.inf else "infeasible")
    if optimum < np.inf:
        assert cost_of_result(instance, stored) == pytest.approx(optimum, rel=1e-6)
        assert uflsc.check(run.result.instance, stored).valid


@pytest.mark.parametrize("seed", range(18))
def test_each_run_agrees_with_brute_force(seed):
    drawn = planners_rules(seed) if seed < 12 else capacitated(seed)
    costs = drawn.unit_costs.block()
    instance = replace(drawn, unit_costs=MatrixCosts(costs))
    levels = sorted({*np.quantile(np.append(costs[costs < np.inf], 0), [0.3, 0.6, 1])})
    key, values = [
        ("open_sites", [0, 1, 2, 3, 20]),
        ("max_distance", levels[::-1]),
        ("cost_per_distance", [3, 0.25, 1]),
        ("unserved_cost", levels),
        ("capacity", [drawn.total_demand * share for share in (1, 0.75, 0.5, 0)]),
    ][(seed + seed // 6) % 4 if seed < 16 else 4]
    found = uflsc.sweep(instance, {key: values})
    assert (found.setting, [run.value for run in found.runs]) == (key.replace("_", "-"), values)
    for run in found.runs:
        assert_true(run, posed(instance, key, run.value))


@pytest.mark.usefixtures("worker")
def test_a_pyomo_solver():
    for run in uflsc.sweep(tiny(), "open-sites=1,2", solver="highs").runs:
        assert run.result.solver == "highs"
        assert_true(run, posed(tiny(), "open_sites", run.value))


def test_a_rounding_gives_what_it_gives_alone():
    settings = {"method": "round", "trials": 3, "seed": 5}
    for run in uflsc.sweep(uflsc.read(DEMO), "max-sites=3,6", **settings).runs:
        alone = uflsc.solve(uflsc.read(DEMO, max_sites=run.value), **settings)
        assert (run.result.cost, run.result.notes) == (alone.cost, alone.notes)


def before_each_run(monkeypatch, act):
    exact = stages.exact

    def watched(instance, config, clock, start=None):
        act(instance, clock, start)
        return exact(instance, config, clock, start)

    monkeypatch.setattr(stages, "exact", watched)


def test_each_run_has_its_own_time_and_starts_from_the_nearest_plan(monkeypatch):
    seen, clocks = [], []

    def watch(instance, clock, start):
        seen.append((clock.progress.title, start and start.instance.max_sites, clock.limit))
        clocks.append(clock.started)

    before_each_run(monkeypatch, watch)
    uflsc.sweep(uflsc.read(DEMO), "open-sites=2,20,21,3", time_limit=50)
    assert clocks == sorted(set(clocks))
    assert seen == [
        ("open-sites=2, 1 of 4", None, 50),
        ("open-sites=20, 2 of 4", 2, 50),
        ("open-sites=21, 3 of 4", 20, 50),
        ("open-sites=3, 4 of 4", 2, 50),
    ]


@pytest.mark.parametrize(("presses", "done"), [(1, [1, 2]), (2, [1])])
def test_ctrl_c_keeps_the_runs_so_far(presses, done, monkeypatch):
    def press(instance, *_):
        for _ in range(presses * (instance.max_sites == 2)):
            signal.raise_signal(signal.SIGINT)

    before_each_run(monkeypatch, press)
    found = uflsc.sweep(tiny(), "open-sites=1..3")
    assert found.interrupted and [run.value for run in found.runs] == done
    assert [*done, *found.skipped] == [1, 2, 3]


def test_an_error_loses_no_run_but_is_raised_in_the_first(monkeypatch):
    def fail(instance, *_):
        if instance.max_sites == 2:
            raise uflsc.SolverError("It broke.")

    before_each_run(monkeypatch, fail)
    found = uflsc.sweep(tiny(), "open-sites=1..3")
    assert (len(found.runs), found.skipped, found.error) == (1, (2, 3), "It broke.")
    assert "It broke." in found._repr_html_() and "after an error" in repr(found)
    with pytest.raises(uflsc.SolverError):
        uflsc.sweep(tiny(), "open-sites=2..3")


def test_a_stopped_run_takes_a_better_plan_from_either_side():
    runs = uflsc.sweep(uflsc.read(DEMO), "max-distance=140,150,200,250,300,500").runs
    impossible, tight, _, best, *_ = (run.result for run in runs)

    def stopped(run, **changes):
        own = {"status": "feasible", "plan": tight.plan, "cost": tight.cost, "lower_bound": 5.0}
        return SweepRun(run.value, replace(run.result, stopped_by="time_limit", **own | changes))

    lost = {"status": "unknown", "plan": None, "cost": None, "notes": ("None was found.",)}
    given = [stopped(runs[0], **lost), runs[1], stopped(runs[2], **lost), stopped(runs[3])]
    shared = with_shared_plans("max-distance", [*given, runs[4], stopped(runs[5])])
    results = [run.result for run in shared]
    assert impossible.plan is None and results[0].status == "unknown"
    assert [result.cost for result in results[3:]] == [best.cost] * 3
    assert results[2].cost.total <= tight.cost.total and len(results[2].notes) == 1
    assert results[5].notes[-1] == "The best plan found comes from that for max-distance=300."
    assert all(uflsc.check(result.instance, result).valid for result in results[1:])


def test_a_plan_that_gains_by_closing_a_site_is_handed_back_up():
    instance = uflsc.Instance.from_arrays([10, 10], [[1, 2], [2, 1]])
    one, two = uflsc.sweep(instance, "max-sites=1,2").runs
    both = uflsc.Plan.from_assignment(instance, [0, 1])
    unknown = replace(one.result, status="unknown", plan=None, cost=None)
    dear = replace(two.result, status="feasible", plan=both, cost=both.cost(instance))
    shared = with_shared_plans("max-sites", [SweepRun(1, unknown), SweepRun(2, dear)])
    assert [run.result.cost.total for run in shared] == [13, 13]


def test_the_runs_share_one_matrix_and_still_have_their_own_costs():
    instance = uflsc.read(DEMO)
    for run in uflsc.sweep(instance, "max-distance=200,300").runs:
        costs = run.result.instance.unit_costs
        assert not any(isinstance(held, np.ndarray) for held in vars(costs).values())
        assert np.array_equal(
            costs.block(), posed(instance, "max_distance", run.value).unit_costs.block()
        )
        assert uflsc.solve(run.result.instance).cost.total == run.result.cost.total


def test_a_value_that_contradicts_the_instance_is_refused_before_any_run(monkeypatch):
    before_each_run(monkeypatch, lambda *_: pytest.fail("it ran"))
    with pytest.raises(uflsc.InputError, match=r"min_sites\D+2\D+max_sites\D+1"):
        uflsc.sweep(uflsc.read(DEMO, min_sites=2), "max-sites=3..1")
