import re

import numpy as np
import pandas as pd
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.command import TINY, refusal
from tests.command import uflsc as command
from tests.results import lane, result_of, shared_plan, three_depots
from uflsc_pyomo import Plan
from uflsc_pyomo.analysis.baseline import price_baseline, with_baseline
from uflsc_pyomo.api.given_plans import baseline_of
from uflsc_pyomo.report.terminal import show_result
from uflsc_pyomo.settings import Config

ASSIGNED = "client,site\nann,mill\nbob,mill\ncy,mill\ndee,mill\n"


@pytest.fixture
def plan(tmp_path):
    def written(text, encoding="utf-8"):
        (tmp_path / "today.csv").write_text(text, encoding)
        return tmp_path / "today.csv"

    return written


@pytest.mark.parametrize(
    ("text", "total"),
    [
        (ASSIGNED, 92),
        (ASSIGNED + ",ridge\n", 92 + 16),
        ("Name;Warehouse\nann;mill\nbob;mill\ncy;mill\ndee;mill\n", 92),
        ("site\nmill\nquay\n", 90),
        ("site,open\nmill,yes\nquay,no\n", 92),
        ("site,service\nmill,repair\nmill,rental\nquay,repair\nridge,\n", 90 + 16),
        ('Today\n\nFacility;Services\nmill;repair, rental\nquay;"repair;rental"\n', 96),
        ("site,repair,rental\nmill,x,x\nquay,x,\n", 90),
    ],
)
def test_a_plan_is_priced_in_each_of_its_forms(text, total, plan):
    ran = command("check", TINY, plan(text, "utf-16"), "--json")
    assert (ran.code, ran.json["cost"]["total"]) == (0, total)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("site\nmil\nkay\n", "line 2: Unknown site 'mil' in the plan. Did you mean 'mill'?"),
        ("site,service\nmill,repair\n", "no open site can give 'rental' to the client 'dee'"),
        ("site,service\nmill,repairs\n", "Did you mean 'repair'"),
        ("client,site\nann,mill\n", "no row for the client 'bob', 'cy', 'dee'"),
        (ASSIGNED + "ann,quay\n", "line 6: the client 'ann' is already sent to 'mill'"),
        ("client,service,site\nann,rental,mill\n", "wants 'repair'"),
        ("client,site\nann,\n", "the site is empty"),
    ],
)
def test_what_is_wrong_with_a_plan_is_said(text, said, plan):
    ran = command("check", TINY, plan(text))
    assert ran.code == 1
    assert said in ran.out
    assert said in refusal("solve", TINY, "--baseline", plan(text))


def test_a_table_that_is_no_plan_is_bad_input(plan):
    assert "'site'" in refusal("check", TINY, plan("a,b\n1,2\n"))


def test_the_saving_and_the_changes_are_shown(plan):
    today = plan("site,service\nmill,repair\nridge,repair\nridge,rental\n")
    assert command("solve", TINY, "--baseline", today, "--json").json["baseline"] == {
        "cost": {"total": 96, "opening": 28, "installation": 14, "assignment": 54},
        "saving": 6,
        "opens": ["quay"],
        "closes": ["ridge"],
        "installs": {"mill": ["rental"]},
        "removes": {},
        "moves": {"cy": {"from": "ridge", "to": "quay"}, "dee": {"from": "ridge", "to": "mill"}},
    }
    shown = command("solve", TINY, "--baseline", today).out
    assert "saves 6.00 (6.25%)" in shown
    assert "Closes 1 site: ridge" in shown


def test_one_may_ask_what_closing_a_site_of_today_costs(plan):
    ran = command("solve", TINY, "--baseline", plan(ASSIGNED), "--close", "mill")
    assert "costs 4.00 (4.35%) more" in ran.out
    assert command("check", TINY, plan(ASSIGNED), "--close", "mill").code == 1


def test_a_frame_or_a_result_is_a_baseline():
    instance = uflsc.read(TINY)
    first = uflsc.solve(instance, baseline=pd.DataFrame({"site": ["mill"]}))
    assert first.changes.saving == 2
    assert uflsc.solve(instance, baseline=first).changes.moves == {}


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("site,Repair,RENTAL\nmill,x,x\nquay,x,x\n", 96),
        ("site,closed\nmill,no\nquay,\nridge,yes\n", 90),
        ("site,service,installed\nmill,repair,yes\nmill,rental,yes\nquay,rental,no\n", 92),
        ('site,services,clients\nmill,"repair, rental",4\n', 92),
        (ASSIGNED.replace("site", "current site"), 92),
    ],
)
def test_no_column_of_a_plan_is_misread(text, total, plan):
    assert command("check", TINY, plan(text), "--json").json["cost"]["total"] == total


@pytest.mark.parametrize(
    "text", [ASSIGNED.replace("client", "town"), "site,first,second\nmill,repair,rental\n"]
)
def test_a_column_of_names_is_never_passed_over(text, plan):
    assert re.search("'(town|first)'", refusal("check", TINY, plan(text)))


def test_rules_are_stated_and_do_not_bind_the_baseline(plan, tmp_path):
    rules = ("--max-distance", 25, "--close", "ridge", "--report", tmp_path / "plan.html")
    result = command("solve", TINY, "--baseline", plan(ASSIGNED), *rules, "--json").json
    assert result["baseline"]["saving"] == 2
    assert "stay closed: 'ridge'" in " ".join(result["notes"])
    assert "breaks the rules" in result["notes"][-1]


def test_a_baseline_is_told_each_rule_that_it_breaks(plan):
    rules = ("--close", "mill", "--require", "ridge", "--max-distance", 25)
    note = command("solve", TINY, "--baseline", plan(ASSIGNED), *rules, "--json").json["notes"][-1]
    assert mentions(note, "'ridge'", "'cy'") and note.count("'mill'") == 2


def test_a_baseline_beyond_the_reach_of_points_is_priced():
    instance = uflsc.Instance.from_points(1, [(0, 0), (9, 0)], [(0, 0), (9, 0)], max_distance=5)
    result = uflsc.solve(instance, baseline=pd.DataFrame({"site": ["1"]}))
    assert (result.cost.total, result.changes.cost.total) == (2, 10)


def test_todays_sites_leave_out_who_is_beyond_reach_unless_it_must_be_served():
    instance = lane(max_distance=10, cost_per_distance=0, unserved_cost=[10, 10, 10, np.inf])
    result = uflsc.solve(instance, baseline=pd.DataFrame({"site": ["west"]}))
    assert result.baseline.plan.assignment.tolist() == [0, 0, -1, 0]
    assert result.changes.cost.total == 10 + 60
    assert "it has 1 site, and the new plan must have at least 3 sites" in result.notes[-1]
    assert "1 client from beyond the maximum distance ('d' from 'west')" in result.notes[-1]


def test_moves_to_and_from_being_left_out_are_told(capsys):
    today = pd.DataFrame({"client": [*"bcd"], "site": ["west", "west", "west"]})
    result = uflsc.solve(lane(), baseline=today)
    assert result.changes.moves == {"a": (None, "west"), "c": ("west", None), "d": ("west", "east")}
    assert "leaves out 1 client with no row: 'a'" in " ".join(result.notes)
    show_result(result)
    shown = capsys.readouterr().out
    for line in ("Moves 1 client: d (west to east)", "out 1 client: c (from west)", "a (at west)"):
        assert line in shown


def test_a_baseline_within_the_rules_stands_in_for_a_missing_plan():
    instance, why = lane(min_sites=None, max_sites=1), "No plan was found in time."
    stopped = result_of(instance, None, notes=(*instance.remarks, why))
    one, two = (Plan.from_assignment(instance, [0, 0, -1, last]) for last in (-1, 1))
    found = with_baseline(stopped, price_baseline(instance, one))
    assert (found.status, found.cost.total, found.unserved) == ("feasible", 91, ["c", "d"])
    assert why not in found.notes and uflsc.check(instance, found).valid
    found = with_baseline(stopped, price_baseline(instance, two))
    assert (found.status, found.plan, found.notes[-1]) == ("unknown", None, why)


@pytest.mark.parametrize(
    ("changes", "loads", "said"),
    [
        ({"capacity": 7}, [7, 2], "each goes to the nearest site"),
        ({}, [6, 3], "least assignment cost that the capacities allow"),
        ({"split": False, "capacity": 6}, [4, 5], "least assignment cost"),
        ({"split": False, "capacity": [4, 4, 9]}, [7, 2], "there is no way to fit them"),
        ({"max_distance": 50}, [6, 3], "beyond the maximum distance ('b' from 'east')"),
    ],
)
def test_todays_sites_are_filled_within_their_capacities_if_they_can_be(changes, loads, said):
    instance = three_depots(unserved_cost=[np.inf, np.inf, 1, np.inf], **changes)
    today = baseline_of(instance, pd.DataFrame({"site": ["west", "east"]}), Config())
    assert today.plan.loads(instance)[:2] == pytest.approx(loads) and said in " ".join(today.notes)
    assert today.within_rules == ("no way" not in said and "beyond" not in said)


def test_a_baseline_that_overloads_or_splits_is_priced_as_it_stands(capsys):
    instance = three_depots(capacity=[5, 9, 9], split=False)
    today = price_baseline(instance, shared_plan(instance))
    assert today.cost.total == pytest.approx(40 + 202 + 300) and not today.within_rules
    assert "splits 'c', 'b', which takes --split; 'west' has a load of 6," in today.notes[-1]
    result = result_of(instance, Plan.from_assignment(instance, [0, 1, 2, 1]), baseline=today)
    moves = result.to_dict()["baseline"]["moves"]
    shares = {"from": {"hall": 0.25}, "to": {"hall": 1}}
    assert [*moves] == ["b", "c"] and moves["c"] == {"from": "hall", "to": "hall", "shares": shares}
    show_result(result)
    assert "b (was 66.7% at west, 33.3% at east; now east)" in capsys.readouterr().out
