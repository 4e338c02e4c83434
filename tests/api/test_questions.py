"""`explain` and the alternatives as people get them: from Python, the command and the files."""

import csv
from dataclasses import replace

import openpyxl
import pytest

import uflsc_pyomo as uflsc
from tests.command import STRANDED, refusal
from tests.command import uflsc as command
from tests.solvers.test_restricted import near, network
from uflsc_pyomo.api import explaining, solving
from uflsc_pyomo.core.explanation import Reversal
from uflsc_pyomo.core.kept import Kept
from uflsc_pyomo.formats.own_files import has_form_of_result
from uflsc_pyomo.report import question_wording
from uflsc_pyomo.report.wording import verdict


def road(**changes):
    """West and east cost 23. Without east the least is 43, without west 65, and with =mid 48."""
    return uflsc.Instance.from_points(
        [13, 10, 25],
        [(0, 0), (30, 0), (15, 0)],
        [(0, 0), (30, 0)],
        demand=[2, 1],
        **{"sites": ["west", "east", "=mid"], "clients": ["ann", "bob"]} | changes,
    )


@pytest.fixture
def file(tmp_path):
    uflsc.write(road(), path := tmp_path / "road.xlsx")
    return path


def sheet(path, name):
    header, *rows = openpyxl.load_workbook(path)[name].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def cells(found, name, header):
    (table,) = (own.table for own in question_wording.sections(found, 99) if own.name == name)
    return [(row[0], row[table.headers.index(header)]) for row in table.rows]


@pytest.mark.parametrize("seed", range(1, 7))
def test_under_any_rules_the_answers_are_true_and_can_be_written(seed, tmp_path):
    instance, costs = network(seed)
    found, listed = uflsc.explain(instance), uflsc.solve(instance, alternatives=3)
    named = uflsc.explain(instance, instance.site_names)
    for site, own in found.to_dict()["sites"].items():
        least = min((costs[each] for each in costs if (site in each) != own["open"]), default=None)
        assert own["extra_cost"] == (least and near(least - min(costs.values())))
    assert set(found.losses) == set(found.result.open or ())
    totals = [each["cost"]["total"] for each in listed.to_dict()["alternatives"]]
    assert totals == near(sorted(costs.values())[:3])
    for answer in (found, named, listed):
        assert instance.name in answer._repr_html_()
        for ending in ("html", "xlsx", "csv", "json"):
            uflsc.write(answer, path := tmp_path / f"answer.{ending}")
            assert has_form_of_result(path) or not costs
        assert not uflsc.check(instance, path).faults


def test_the_sites_are_ranked_and_each_loss_is_priced(file):
    ran = command("explain", file, "--json")
    extra = {site: own["extra_cost"] for site, own in ran.json["sites"].items()}
    assert (ran.code, extra) == (0, near({"west": 42, "east": 20, "=mid": 25}))
    lost = {site: own["extra_cost"] for site, own in ran.json["losses"].items()}
    assert lost == near({"west": 60, "east": 30})
    found = uflsc.explain(road())
    assert (found.firmest, found.near_misses) == (["west", "east"], ["=mid"])
    assert cells(found, "near-misses", "What changes") == [("=mid", "it would serve nobody")]
    assert uflsc.explain(road(required=["east"])).firmest == ["east", "west"]


def test_stranded_demand_ranks_first_and_is_never_shown_as_a_saving():
    found = uflsc.explain(road(max_distance=20))
    assert cells(found, "losses", ">Demand stranded") == [("west", "2"), ("east", "1")]
    assert ">Extra cost" not in question_wording.sections(found, 9)[-1].table.headers
    assert found.to_dict()["losses"]["west"]["extra_cost"] is None


def test_a_named_site_gets_all_that_changes(file, tmp_path):
    ran = command("explain", file, "--site", "east", "--out", book := tmp_path / "why.xlsx")
    assert "without it costs 20.00 (86.96%) more" in ran.out and "bob (east to west)" in ran.out
    moves = [row for row in sheet(book, "what changes") if row["change"] == "moves"]
    assert moves == [{"site": "east", "change": "moves", "of": "bob", "from": "east", "to": "west"}]
    found = uflsc.explain(road(), "east, =mid")
    assert (list(found.sites), list(found.losses)) == (["east", "=mid"], ["east"])
    assert isinstance(other := found.sites["east"].result, uflsc.Result)
    assert (other.status, other.lower_bound) == ("feasible", near(23))
    assert not uflsc.check(road(), other).faults
    own = found.to_dict()["sites"]["east"]
    assert (own["cost"]["total"], own["moves"]) == (43, {"bob": {"from": "east", "to": "west"}})


def test_the_plan_is_compared_with_a_baseline(file, tmp_path):
    (today := tmp_path / "today.csv").write_text("site\nwest\n")
    assert "Today's network costs 43.00" in command("explain", file, "--baseline", today).out


def test_the_table_has_a_row_for_each_site_and_no_formula(file, tmp_path):
    command("explain", file, "--out", table := tmp_path / "why.csv")
    with table.open(encoding="utf-8-sig") as text:
        rows = [(row["site"], row["loss_extra_cost"]) for row in csv.DictReader(text)]
    assert rows == [("west", "60"), ("east", "30"), ("'=mid", "")]


def test_an_unknown_site_is_refused_before_anything_is_solved(file, monkeypatch):
    monkeypatch.setattr(explaining, "run_solve", None)
    assert "Did you mean 'west'?" in refusal("explain", file, "--site", "Wets")


def test_with_no_plan_both_exit_as_solve_does(tmp_path):
    (path := tmp_path / "stranded.dat").write_text(STRANDED)
    ran = command("explain", path, "--json")
    assert (ran.code, ran.json["sites"], "bob" in ran.err) == (1, {}, True)
    assert command("explain", path).code == 1
    ran = command("solve", path, "--alternatives", 3, "--json")
    assert (ran.code, ran.json["alternatives"]) == (1, [])


def test_ctrl_c_after_the_solve_keeps_the_plan_and_leaves_bounds(file, monkeypatch):
    def interrupted(instance, today, config, clock):
        result = solving.run_solve(instance, today, config, clock)
        clock.interrupt.pressed = True
        return result

    monkeypatch.setattr(explaining, "run_solve", interrupted)
    ran = command("explain", file, "--json")
    assert (ran.code, ran.json["stopped_by"], ran.json["cost"]["total"]) == (130, "interrupt", 23)
    assert {own["status"] for own in ran.json["sites"].values()} == {"unknown"}
    assert "Interrupted" in command("explain", file).out


def test_losses_that_were_cut_short_get_the_time_that_is_left(monkeypatch):
    monkeypatch.setattr(explaining, "_LOSSES_SHARE", 0.0)
    found = uflsc.explain(road(capacity=[2, 2, 2]), time_limit=60)
    stranded = {site: (loss.status, loss.stranded) for site, loss in found.losses.items()}
    assert stranded == {"west": ("optimal", 1), "east": ("optimal", 1)}


def test_what_is_not_proved_is_given_as_bounds():
    known = {
        "a": ("unknown", None, None),
        "b": ("feasible", 30, 0),
        "c": ("unknown", None, 12),
        "d": ("feasible", 30, 20),
        "e": ("infeasible", None, None),
    }
    sites = {
        site: Reversal(open=True, status=status, extra_cost=extra, lower_bound=least)
        for site, (status, extra, least) in known.items()
    }
    found = replace(uflsc.explain(road()), sites=sites, losses={"a": Kept(status="unknown")})
    assert cells(found, "firmest", ">Extra cost") == [
        ("e", "no plan"),
        ("d", "between 20.00 and 30.00"),
        ("c", "at least 12.00"),
        ("b", "at most 30.00"),
        ("a", "unknown"),
    ]
    assert cells(found, "losses", ">Extra cost") == [("a", "unknown")]
    assert "Of 6 answers, 5 are not proved" in question_wording.proof(found)


def test_the_alternatives_are_listed_and_it_is_said_when_there_are_no_more(file, tmp_path):
    book, table = tmp_path / "plans.xlsx", tmp_path / "plan.csv"
    ran = command("solve", file, "--alternatives", 9, "--out", book, "--out", table)
    assert "only 7 sets" in ran.out and "only the best plan" in ran.err
    rows = sheet(book, "alternatives")
    assert [row["extra cost"] for row in rows] == [0, 20, 25, 30, 42, 47, 47]
    assert (rows[1]["rank"], rows[1]["closes"], rows[1]["open sites"]) == (2, "east", "west")
    assert "alternatives" not in command("solve", file, "--json").json


def test_an_alternative_does_not_claim_to_be_the_best():
    first, second = uflsc.solve(road(), alternatives=2).alternatives
    assert "none costs less" in verdict(first) and "costs less" not in verdict(second)
    found = uflsc.check(road(), second)
    assert not found.faults and "optimal" not in found.proved


def test_alternatives_are_never_passed_over(file):
    assert "--method exact" in refusal("solve", file, "--alternatives", 2, "--method", "round")
    assert "1 or more" in refusal("solve", file, "--alternatives", 0)
    for call in (
        lambda: uflsc.solve(road(), config={"alternatives": 2}),
        lambda: uflsc.sweep(road(), "open-sites=1..2", alternatives=2),
        lambda: uflsc.solve_model(uflsc.to_model(road()), alternatives=2),
        lambda: uflsc.explain(road(), alternatives=2),
    ):
        with pytest.raises(uflsc.InputError, match="alternatives"):
            call()
