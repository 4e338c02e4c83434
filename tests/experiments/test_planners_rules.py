"""Comparisons and batches under a number of sites, with clients left out, and under capacities."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from tests.instances import tiny
from tests.truth import brute_force
from uflsc_pyomo import Comparison, Instance, Plan, Relaxation, compare, relax, solve
from uflsc_pyomo.api.saving import save
from uflsc_pyomo.experiments import executors, records
from uflsc_pyomo.report.terminal_comparison import show_comparison

CAUSE = "3 sites cannot reach every client; 4 can."


def two_triangles(**rules):
    """Half of each of the six sites reaches everyone, but it takes four whole ones."""
    costs = np.where(np.kron(np.eye(2), 1 - np.eye(3)), 1, np.inf)
    return Instance.from_arrays(np.ones(6), costs, **rules)


def instances():
    return [
        tiny(name="one", open_sites=1, unserved_cost={"bob": 20}),
        tiny(name="two", open_sites=2, unserved_cost={"bob": 20}),
        tiny(name="nobody", unserved_cost=1),
        two_triangles(name="fractions", max_sites=3),
        two_triangles(name="no point", max_sites=2),
    ]


def test_a_batch_stores_resumes_and_shows_each_outcome(tmp_path, monkeypatch, capsys):
    first = compare(instances(), out=tmp_path / "runs.csv", trials=3)
    monkeypatch.setattr(executors, "perform", lambda *_: pytest.fail("It was solved again."))
    again = compare(instances(), out=tmp_path / "runs.csv", trials=3)
    assert again.to_dict() == first.to_dict()
    for instance, entry in zip(instances()[:3], again.instances, strict=False):
        assert entry.exact.cost.total == entry.rounded[0].cost.total == brute_force(instance)

    with (tmp_path / "runs.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    plans = [(row["opened"], row["left_out"], float(row["unserved_cost"])) for row in rows[:3]]
    assert plans == [("1", "1", 20), ("2", "1", 20), ("0", "3", 3)]
    assert [row["status"] for row in rows[3:]] == ["infeasible"] * 2
    assert (float(rows[3]["lp_value"]), rows[4]["lp_value"], rows[3]["error"]) == (9, "", "")

    show_comparison(again)
    save(again, tmp_path / "runs.html")
    page = (tmp_path / "runs.html").read_text(encoding="utf-8")
    assert CAUSE in rows[3]["cause"]
    for text in (" ".join(capsys.readouterr().out.split()), page):
        assert CAUSE in text
        assert "On 2 instances, trials are repaired for the number of sites and the" in text


def test_a_table_has_the_sites_and_who_is_left_out(capsys):
    show_comparison(compare(instances()[0], trials=1))
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert next(line for line in lines if line[:1] == ["Optimum,"])[-3:] == ["1", "1", "20.00"]


def test_a_stage_that_found_no_plan_in_time_hides_no_other(capsys):
    (entry,) = compare(instances()[0], trials=1).instances
    blank = {"status": "unknown", "plan": None, "cost": None, "trials": None, "notes": ("Why.",)}
    lost = replace(entry, exact=replace(entry.exact, **blank))
    both = replace(lost, name="both", rounded=(replace(entry.rounded[0], **blank),))
    show_comparison(Comparison((lost, replace(both, name="other", exact=entry.exact), both)))
    shown = " ".join(capsys.readouterr().out.split())
    assert "xu-zhang 174.00" in shown and "(builtin) 174.00" in shown
    assert "No plan was found in time for 1 instance: 'both'." in shown


def test_a_batch_falls_back_on_the_same_plan_as_a_single_run():
    def both_ends(instance, relaxation, context):
        return Plan.from_assignment(instance, [0, 3])

    costs = [[0, np.inf], [1, 9], [2, 2], [np.inf, 0]]
    instance = Instance.from_arrays([1, 1, 1, 1], costs, max_sites=1)
    (result,) = compare(instance, rounding=both_ends).instances[0].rounded
    assert result.open == solve(instance, method="round", rounding=both_ends).open
    assert result.cost.total == relax(instance).fallback.cost(instance).total


def test_an_lp_that_ran_out_of_time_does_not_become_infeasible():
    instance = two_triangles(max_sites=3)
    lp = replace(Relaxation.infeasible(instance), status="unknown", stopped_by="time_limit")
    stored = records.as_relaxation(records.of_relaxation(lp), instance)
    assert (stored.status, stored.stopped_by) == ("unknown", "time_limit")


def test_a_batch_keeps_shares_and_takes_no_entry_of_another_problem(tmp_path, monkeypatch):
    def compared(**rules):
        instance = Instance.from_arrays([1, 1], [[0, 0], [1, 2]], demand=[2, 2], **rules)
        (entry,) = compare(instance, out=tmp_path / "runs.csv", trials=2).instances
        return [(result.cost.total, result.shares) for result in (entry.exact, *entry.rounded)]

    assert [compared()[0][0], compared(capacity=3)[0][0]] == [1, 4]
    first = compared(capacity=3, split=True)
    monkeypatch.setattr(executors, "perform", lambda *_: pytest.fail("It was solved again."))
    assert compared(capacity=3, split=True) == first == [(3, {"1": {"1": 0.5, "2": 0.5}})] * 2
