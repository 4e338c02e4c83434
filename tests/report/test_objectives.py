"""A result whose cost only breaks ties leads with its objective, and claims no more than it may."""

import csv
from dataclasses import replace

import pytest

import uflsc_pyomo as uflsc
from tests.api.test_questions import cells, road, sheet
from tests.command import uflsc as command
from uflsc_pyomo.core.objective import Objective
from uflsc_pyomo.report import objective_wording
from uflsc_pyomo.report.live import status_line
from uflsc_pyomo.report.sweep_wording import state
from uflsc_pyomo.report.wording import verdict
from uflsc_pyomo.runtime.progress import Progress


@pytest.mark.parametrize(
    ("flags", "headline"),
    [
        (("longest-trip", "--max-sites", 1), "Longest trip: 15"),
        (("sites", "--max-distance", 20), "Open sites: 1"),
        (("uncovered", "--max-sites", 1, "--max-distance", 10), "Demand left out: 1"),
    ],
)
def test_each_view_leads_with_the_objective(flags, headline, tmp_path):
    file, page, book = (tmp_path / name for name in ("road.xlsx", "plan.html", "plan.xlsx"))
    uflsc.write(road(), file)
    out = command("solve", file, "--objective", *flags, "--report", page, "--out", book).out
    label, value = headline.split(": ")
    assert out.splitlines()[1] == headline
    assert f"<dt>{label}</dt><dd>{value}</dd>" in page.read_text().partition("Total cost")[0]
    assert {"item": "its value", "value": int(value)} in sheet(book, "summary")
    assert "costs less" not in out + page.read_text()


def test_the_verdict_tells_an_unproved_objective_from_an_unproved_cost():
    best = uflsc.solve(road(max_sites=1), objective="longest-trip")
    assert "Longest trip: 15. Cost 70.00." in best._repr_html_()
    by_cost = replace(best, status="feasible", lower_bound=63.0)
    assert "as good: none costs less than 63.00" in verdict(by_cost)
    assert state(by_cost) == "cost gap 10.00%"
    by_trip = replace(best, status="feasible", objective=Objective("longest-trip", 15, 12))
    assert "no plan has a longest trip below 12" in verdict(by_trip)
    assert state(by_trip) == "gap 20.00%"


def test_the_live_line_shows_the_cost_only_once_the_objective_is_settled():
    progress = Progress(stage="exact", told_cost=70.0)
    progress.aim_at(objective_wording.live_text(road(objective="longest-trip")))
    assert status_line(progress) == "exact"
    progress.objective = 15, 12
    assert status_line(progress) == "exact | longest trip 15 | at least 12"
    progress.objective = 15, 15
    assert status_line(progress) == "exact | longest trip 15 | cost 70.00"


def test_a_sweep_leads_with_the_objective(tmp_path):
    sweep = uflsc.sweep(road(objective="longest-trip"), "open-sites=1..2")
    assert sweep.to_dict()["objective"] == "longest-trip"
    uflsc.write(sweep, table := tmp_path / "runs.csv")
    with table.open(encoding="utf-8-sig") as text:
        assert [row["objective"] for row in csv.DictReader(text)] == ["15", "0"]
    uflsc.write(sweep, page := tmp_path / "runs.html")
    assert page.read_text().partition("<figcaption>")[2].startswith("Longest trip<")
    shown = sweep._repr_html_()
    assert shown.count("Longest trip") == 1 and shown.index("Longest trip") < shown.index("Cost")


def test_the_other_plan_may_be_worse_in_the_objective_and_cheaper():
    found = uflsc.explain(road(max_sites=1), objective="longest-trip")
    assert cells(found, "firmest", ">Longest trip") == [("=mid", "30")]
    assert cells(found, "firmest", ">Extra cost") == [("=mid", "-27.00")]


def test_losses_rank_by_the_demand_left_out_though_that_costs_nothing():
    instance = road(max_distance=10, closed=["=mid"])
    found = uflsc.explain(instance, objective="uncovered")
    assert cells(found, "losses", ">Demand left out") == [("west", "2"), ("east", "1")]
