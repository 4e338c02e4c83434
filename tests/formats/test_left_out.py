"""Plans with clients left out and idle sites: their figures, their files, and reading them back."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

import uflsc_pyomo as uflsc
from tests.causes import mentions, refused
from tests.instances import planners_rules
from tests.results import lane, result_of
from tests.truth import cost_of_result, full_costs, penalties
from uflsc_pyomo import Plan
from uflsc_pyomo.analysis.metrics import DemandWithin, PlanMetrics
from uflsc_pyomo.api.given_plans import baseline_of
from uflsc_pyomo.settings.config import load_config


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def drawn_results(count):
    for seed in range(count):
        instance = planners_rules(seed)
        installed = np.random.default_rng(seed).random(instance.installation.shape) < 0.3
        try:
            yield result_of(
                instance, Plan.from_installed(instance, installed & ~instance.closed[:, None])
            )
        except uflsc.PlanError:
            continue


def test_the_figures_of_a_plan_skip_who_is_left_out():
    instance = lane()
    figures = PlanMetrics.of(instance, Plan.from_assignment(instance, [0, 0, -1, 1]))
    assert (figures.mean_distance, figures.longest_distance) == ((3 + 2 * 4 + 5) / 4, 5)
    assert figures.share_served == 4 / 10
    assert figures.site_demand.tolist() == [3, 1, 0]
    assert figures.site_kept_by == ["too few sites"] * 3
    within = DemandWithin.of(figures)
    assert [within.share(far) for far in (2.9, 3, 4, 1e9)] == [0, 0.1, 0.3, 0.4]
    assert [within.distance(share) for share in (0.1, 0.2, 0.4, 0.5)] == [3, 4, 5, None]


def test_closing_a_site_may_leave_its_clients_out():
    dropped = 0
    for result in drawn_results(60):
        instance, plan = result.instance, result.plan
        figures, costs = PlanMetrics.of(instance, plan), full_costs(instance)
        total = cost_of_result(instance, result.to_dict())
        assert figures.site_cost.sum() + figures.service_unserved.sum() == pytest.approx(total)
        for site, added in zip(figures.sites, figures.site_closing, strict=True):
            kept = np.arange(len(instance.sites)) != site
            installed = plan.installed & kept[:, None]
            serving = np.where(installed[:, instance.wanted], costs, np.inf).min(axis=0)
            rest = np.minimum(serving, penalties(instance)).sum()
            rest += instance.opening @ (plan.opened & kept) + instance.installation[installed].sum()
            assert added == pytest.approx(rest - total, abs=1e-9 * total)
            dropped += (serving > penalties(instance))[plan.assignment == site].any()
    assert dropped > 10


def test_distances_beside_costs_are_the_ones_reported(tmp_path):
    (tmp_path / "sites.csv").write_text("site,opening_cost\nmill,1\n")
    (tmp_path / "clients.csv").write_text("client\nann\nbob\n")
    for header, rows, flags, expected in [
        ("cost,distance", ("7,30", "9,50"), {"max_distance": 99}, ("distance", 40)),
        ("cost", ("7", "9"), {}, ("cost per unit", 8)),
        ("distance", ("30", "50"), {"cost_per_distance": 0}, ("distance", 40)),
    ]:
        text = "site,client,{}\nmill,ann,{}\nmill,bob,{}\n".format(header, *rows)
        (tmp_path / "costs.csv").write_text(text)
        instance = uflsc.read(tmp_path, **flags)
        figures = PlanMetrics.of(instance, Plan.from_assignment(instance, [0, 0]))
        assert (figures.distance_unit, figures.mean_distance) == expected


def test_every_plan_reads_back_from_its_table():
    left_out = idle = 0
    for result in drawn_results(48):
        uflsc.write(result, "plan.csv")
        assert uflsc.check(result.instance, "plan.csv").cost == result.cost, result.instance
        left_out, idle = left_out + bool(result.unserved), idle + ([] in result.open.values())
    assert left_out > 5 and idle > 5


@pytest.mark.parametrize("ending", ["csv", "xlsx", "geojson", "json"])
@pytest.mark.parametrize("assignment", [[0, 1, -1, 1], [-1] * 4])
def test_no_site_is_taken_for_the_mark_of_who_is_left_out(ending, assignment):
    instance = lane(sites=["(left out)", "None", "-"], min_sites=3 * (assignment[0] == 0))
    result, path = result_of(instance, Plan.from_assignment(instance, assignment)), f"plan.{ending}"
    uflsc.write(result, path)
    assert uflsc.check(instance, path).cost.total == cost_of_result(instance, result.to_dict())
    assert "--unserved-cost" in uflsc.check(replace(instance, unserved_cost=None), path).faults[0]
    today = baseline_of(instance, path, load_config(None)).plan
    assert today.assignment.tolist() == assignment
    assert today.opened.tolist() == result.plan.opened.tolist()


def test_the_files_say_who_is_left_out(tmp_path):
    instance = lane()
    result = result_of(instance, Plan.from_assignment(instance, [0, 0, -1, 1]))
    for ending in ("csv", "xlsx", "geojson"):
        uflsc.write(result, f"plan.{ending}")
    assert (tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()[3] == "c,x,,60,6"
    book = load_workbook("plan.xlsx")
    assert list(book["left out"].values)[1:] == [("c", "x", 6, 60)]
    summary = dict(book["summary"].values)
    assert (summary["unserved cost"], summary["share of demand served"]) == (60, 0.4)
    assert [row[-1] for row in book["sites"].values][1:] == ["too few sites"] * 3
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    (facts,) = [f["properties"] for f in features if f["properties"].get("client") == "c"]
    assert (facts["site"], facts["left_out"], facts["cost"]) == (None, True, 60)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({"client": [*"aab"], "site": ["west", None, "west"]}, ["'a'", "'west'"]),
        ({"client": [*"aab"], "site": [None, "west", "west"]}, ["'a'", "left out"]),
        ({"client": [*"abd"], "site": ["west", "west", None]}, ["'d'"]),
        ({"client": [*"abc"], "site": ["west", "west", None]}, ["'d'", "row"]),
        ({"service": ["x", "x"], "site": ["west", None]}, ["row 1", "site"]),
    ],
)
def test_what_is_wrong_with_leaving_out_is_said(table, said):
    instance = lane(min_sites=None, unserved_cost=[10, 10, 10, np.inf])
    assert mentions(uflsc.check(instance, pd.DataFrame(table)).faults[0], *said)


@pytest.mark.parametrize("text", ["[1]", '{"features": [{"properties": {"name": "west"}}]}'])
def test_other_geojson_is_no_plan(text, tmp_path):
    (tmp_path / "other.geojson").write_text(text)
    with refused("no-plan"):
        uflsc.check(lane(), "other.geojson")
