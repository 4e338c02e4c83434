"""Plans under capacities: their figures, their files, and reading them back."""

import csv
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

import uflsc_pyomo as uflsc
from tests.results import result_of, shared_plan, three_depots
from tests.truth import cost_of_result
from uflsc_pyomo import Plan
from uflsc_pyomo.analysis.metrics import DemandWithin, PlanMetrics
from uflsc_pyomo.analysis.sweep_plans import with_shared_plans
from uflsc_pyomo.api.given_plans import baseline_of
from uflsc_pyomo.core import Shares
from uflsc_pyomo.core.sweep import Sweep, SweepRun
from uflsc_pyomo.settings import Config


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def full_to_the_brim(seed):
    """A plan of random shares, each of whose sites has just the capacity that it takes."""
    random = np.random.default_rng(seed)
    x = random.integers(1, 30, (5, 9)) * (random.random((5, 9)) < 0.35)
    x[0, ~x[:4].any(axis=0)], x[4] = 1, x[4] * (seed % 2)  # the last row is left out
    unit = (1, 0.1, 1e9)[seed % 3]
    instance = uflsc.Instance.from_points(
        3,
        random.random((4, 2)),
        random.random((9, 2)),
        [1, 2],
        random.integers(0, 2, 9),
        x.sum(axis=0) * unit,
        capacity=x[:4].sum(axis=1) * unit,
        split=True,
        unserved_cost=2 if seed % 2 else None,
    )
    at = x[:4].nonzero()
    return result_of(instance, Plan.from_shares(instance, Shares(*at, (x / x.sum(axis=0))[at])))


def test_every_sum_goes_by_the_shares():
    instance = three_depots()
    figures = PlanMetrics.of(instance, shared_plan(instance))
    assert figures.site_demand.tolist() == [6, 3, 1]
    assert figures.site_clients.tolist() == [2, 2, 1]
    assert figures.loads.full.tolist() == [True, False, False]
    assert figures.site_cost == pytest.approx([10 + 4 * 3 + 2 * 40, 10 + 60 + 2 * 5, 20 + 40])
    assert figures.site_mean_distance[0] == pytest.approx((3 + 40 * 2 / 3) / (1 + 2 / 3))
    assert (figures.share_served, figures.service_unserved.tolist()) == (10 / 13, [300])
    assert figures.mean_distance == pytest.approx((12 + 80 + 60 + 10 + 40) / 10)
    assert DemandWithin.of(figures).share(40) == pytest.approx(9 / 13)


B_HALL, D_WEST = np.hypot(10, 20), np.hypot(100, 5)


@pytest.mark.parametrize(
    ("hall", "split", "d_left_out", "elsewhere"),
    [
        (3, False, np.inf, 3 * B_HALL + 2 * D_WEST),  # the larger goes first, and fills the hall
        (3, False, 100, 3 * B_HALL + 2 * 100),
        (1, False, 100, np.inf),
        (1, True, 100, B_HALL + 2 * 40 + 2 * 100),
        (1, True, np.inf, np.inf),
    ],
)
def test_closing_a_site_sends_its_clients_where_there_is_room(hall, split, d_left_out, elsewhere):
    unserved = [np.inf, np.inf, 1, d_left_out]
    instance = three_depots(capacity=[6, 5, hall], split=split, unserved_cost=unserved)
    plan = Plan([1] * 3, [[1]] * 3, [0, 1, -1, 1])
    added = PlanMetrics.of(instance, plan).site_closing[1]
    assert added == pytest.approx(elsewhere - (10 + 3 * 60 + 2 * 5))


@pytest.mark.parametrize("ending", ["csv", "xlsx", "geojson", "json"])
def test_shares_read_back_exactly(ending):
    for result in map(full_to_the_brim, range(6)):
        uflsc.write(result, path := f"plan.{ending}")
        found = uflsc.check(result.instance, path)
        assert found.valid and found.cost == result.cost and "rounded" not in str(found.notes)
        assert found.cost.total == pytest.approx(cost_of_result(result.instance, result.to_dict()))
        today = baseline_of(result.instance, path, Config())
        assert today.within_rules and not replace(result, baseline=today).changes.moves
    assert "--split" in uflsc.check(replace(result.instance, split=False), path).faults[0]


@pytest.mark.parametrize("form", ["{:.15g}", "{:.9f}", "{:.4g}", "{:.1%}"])
def test_rounded_shares_fit_again_unless_the_overload_is_real(form):
    for result in map(full_to_the_brim, range(8)):
        instance = result.instance
        uflsc.write(result, "plan.csv")
        table = pd.read_csv("plan.csv", dtype=str)
        table["share"] = table["share"].astype(float).map(form.format)
        found = uflsc.check(instance, table)
        assert found.valid and found.cost.total == pytest.approx(result.cost.total, rel=1e-3)
        assert form == "{:.15g}" or "taken to be rounded" in str(found.notes)
        # With nobody left out, no shares at all could fit.
        less = 1e-12 if instance.unserved_cost is None else 1e-2
        smaller = replace(instance, capacity=instance.capacity * (1 - less))
        assert "overloads" in uflsc.check(smaller, table).faults[0]


@pytest.mark.parametrize(
    ("header", "shares", "said"),
    [
        ("share", ["66.7%", "33.3%", ""], "changed by at most 0.00033"),
        ("share", ["33,3 %", "33,3 %", "33,3 %"], "1 client were taken to be rounded"),
        ("Share (%)", [33, 33, 33], "1 client were taken to be rounded"),
        ("Share (%)", [0.5, 0.5, ""], "took"),
        ("share", [0.668, 0.332, ""], "!'west' has a load of 6.004"),
        ("share", [0.67, 0.33, ""], "!give them with more digits"),
        ("share", [0.5, 0.49, ""], "!add up to 0.99."),
        ("share", [0.5, 0.6, ""], "!add up to 1.1."),
        ("part", [0.5, 0.5, ""], "!in a column 'share'"),
    ],
)
def test_typed_shares_are_read_and_said(header, shares, said):
    instance = three_depots(unserved_cost=None, capacity=[6, 9, 9])
    rows = [("a", "west", None), ("c", "hall", None), ("d", "east", None)]
    rows += [("b", site, to) for site, to in zip(instance.sites, shares, strict=True) if to]
    found = uflsc.check(instance, pd.DataFrame(rows, columns=["client", "site", header]))
    assert said.lstrip("!") in " ".join(found.faults if said[0] == "!" else found.notes)
    assert found.valid == (said[0] != "!")


@pytest.mark.parametrize("share", [60, -0.1, "most"])
def test_what_is_no_share_is_bad_input(share):
    table = pd.DataFrame({"client": ["a"], "site": ["west"], "share": [share]})
    with pytest.raises(uflsc.InputError, match=f"'{share}'"):
        uflsc.check(three_depots(), table)


def test_the_files_have_loads_and_shares(tmp_path):
    instance = three_depots()
    result = result_of(instance, shared_plan(instance))
    for ending in ("csv", "xlsx", "geojson"):
        uflsc.write(result, f"plan.{ending}")
    header, *rows = csv.reader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines())
    assert header[3:] == ["cost", "demand", "share"]
    assert rows[3:5] == [["c", "x", "hall", "40", "1", "0.25"], ["c", "x", "", "300", "3", "0.75"]]
    book = load_workbook("plan.xlsx")
    loads = [(6, 6, 1, "yes"), (3, 4, 0.75, "no"), (1, None, None, "no")]
    assert [row[3:7] for row in book["sites"].values][1:] == loads
    assert list(book["left out"].values)[1:] == [("c", "x", 3, 300, 0.75)]
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    west, *_ = facts = [feature["properties"] for feature in features]
    assert (west["load"], west["capacity"], west["full"]) == (6, 6, True)
    lines = [(f["site"], f["share"]) for f in facts if f.get("client") == "b" and "share" in f]
    assert lines == [("west", 2 / 3), ("east", 1 / 3)]
    points = [each for each in features if each["properties"]["kind"] != "assignment"]
    (tmp_path / "plan.geojson").write_text(json.dumps({"features": points}))
    assert "'b' needs lines with shares" in uflsc.check(instance, "plan.geojson").faults[0]

    uflsc.write(Sweep(setting="capacity", runs=(SweepRun(3, result),)), "sweep.xlsx")
    book = load_workbook("sweep.xlsx")
    run = dict(zip(*book["runs"].values, strict=True))
    assert (run["full_sites"], run["split_clients"]) == (1, 2)
    header, *rows = book["sites"].values
    assert [row[4:] for row in rows] == loads and len(set(header)) == len(header)
    assert list(book["shares"].values)[-1] == (3, "c", "x", None, 0.75, 3)


def test_a_stopped_run_of_a_sweep_takes_over_only_a_plan_that_fits():
    less, some, more = (three_depots(capacity=[west, 4, 9]) for west in (5, 6, 6.5))
    results = result_of(less, None), result_of(some, shared_plan(some)), result_of(more, None)
    runs = with_shared_plans("capacity", [*map(SweepRun, (5, 6, 6.5), results)])
    assert [run.result.shares for run in runs] == [None, results[1].shares, results[1].shares]
