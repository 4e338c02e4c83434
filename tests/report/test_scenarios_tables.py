"""The workbook and the CSV file of scenarios, read back."""

import csv
from dataclasses import replace

import openpyxl
import pytest

from tests.report.scenario_cases import compared, of_every_kind, road
from tests.results import network
from uflsc_pyomo.core.scenarios import Scenarios
from uflsc_pyomo.formats.own_files import has_form_of_result
from uflsc_pyomo.formats.results import scenarios


@pytest.fixture(scope="module")
def answer():
    return of_every_kind()


@pytest.fixture
def written(tmp_path):
    def write(answer, ending=".xlsx"):
        scenarios.write_scenarios_table(answer, path := tmp_path / f"out{ending}")
        assert has_form_of_result(path)
        if ending == ".xlsx":
            return openpyxl.load_workbook(path)
        with path.open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    return write


def columns(sheet):
    return {header: cells for header, *cells in zip(*sheet.values, strict=True)}


def test_the_figures_are_those_worked_out_by_hand(answer, written):
    book = written(answer)
    summary, costs, service, regret = map(columns, book.worksheets[:4])
    assert summary["status"][3:] == ["optimal", "infeasible", "optimal", "error", "skipped"]
    assert summary["changes"][:2] == [None, "demand * 4 where client is c"]
    assert summary["cost"] == [80, 130, 170, 130, None, 78, None, None]
    assert summary["cost_change"][:6] == [0, 50, 90, 50, None, -2]
    assert summary["cost_change_share"][1] == 50 / 80
    assert "capacity" in summary["cause"][4] and summary["cause"][6] == "The solver crashed."
    assert "installation" not in costs  # no plan pays for any
    assert costs["opening_change"][:6] == [0, 100, 90, 100, None, 0]
    assert costs["assignment"][:6] == [60, 10, 60, 10, None, 10]
    assert costs["unserved"][:6] == [0, 0, 0, 0, None, 48]
    assert service["demand_served"][:6] == [4, 7, 4, 4, None, 3]
    assert service["demand_left_out"][5] == 1 and service["share_served"][5] == 3 / 4
    assert service["mean_distance"][:2] == pytest.approx([60 / 4, 10 / 7])
    assert service["longest_distance"][:3] == [50, 4, 54]
    assert service["share_of_capacity_used"][:6] == [None] * 5 + [3 / 10]
    assert regret["kept_cost"][1] == 230 and regret["regret_share"][1] == 100 / 130
    assert regret["regret"] == [None, 100, None, None, None, 0, None, None]
    assert regret["kept_stranded"][1:4] == [0, 2, 0] and regret["kept_sites_lost"][2] == "east"
    assert regret["why_no_regret"][1:4] == [None, "strands demand", "breaks a rule"]
    assert columns(book["limit values"])["value"] == [10 / 4]


def test_the_grid_and_the_assignments_have_a_column_for_each_plan(answer, written):
    book = written(answer)
    assert list(book["site grid"].values) == [
        ("site", "open in", "plans", "base", "growth", "fire", "near", "choosy"),
        ("west", "all", 5, 2, 2, 2, 2, 2),
        ("east", "some", 4, 2, 1, None, 1, 1),
        ("hall", "some", 3, None, 4, 2, 1, None),
    ]
    assert list(book["assignments"].values)[3][2:] == ("east", "hall", "hall", "hall", None)
    assert columns(book["sites"])["capacity"][-3:] == [None, 8, 2]  # only the last plan has any
    summary = book["summary"]
    assert summary.freeze_panes == "B2" and summary["E2"].number_format == "#,##0"
    assert summary["G3"].number_format.startswith("+0.00%")


def test_the_csv_file_has_the_same_figures_in_one_table(answer, written):
    rows, book = written(answer, ".csv"), written(answer)
    for sheet in book.worksheets[:4]:
        for header, cells in columns(sheet).items():
            for row, cell in zip(rows, cells, strict=True):
                read = float if isinstance(cell, int | float) else str
                assert read(row[header]) == ("" if cell is None else cell)
    assert (rows[3]["limit_1"], rows[3]["limit_1_value"]) == ("mean_distance <= 5", "2.5")


def test_text_stays_text_however_long(answer, written):
    odd = replace(answer.runs[1], name="=SUM(A1)", changes=("+1", *["demand * 2"] * 4000))
    answer = Scenarios((answer.runs[0], odd))
    book, row = written(answer), written(answer, ".csv")[1]
    assert row["scenario"] == "'=SUM(A1)" and row["changes"].startswith("'+1; demand")
    assert book["summary"]["A3"].value == book["site grid"]["E1"].value == "=SUM(A1)"
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert columns(book["changes"])["change"] == list(odd.changes)


def test_assignments_that_do_not_fit_are_left_out_with_a_note(answer, written, monkeypatch):
    monkeypatch.setattr(scenarios, "_MOST_CELLS", 5 * 3 - 1)
    book = written(answer)
    assert "assignments" not in book and "too many" in str(list(book["notes"].values))


def test_a_base_with_no_plan_has_no_differences(written):
    answer = compared(road(capacity=1), roomy=("capacity = 9", road(capacity=9)))
    summary = columns(written(answer)["summary"])
    assert summary["cost"] == [None, 80] and "cost_change" not in summary
    assert written(Scenarios(answer.runs[:1]), ".csv")[0]["cost"] == ""
    assert columns(written(Scenarios(answer.runs[:1]))["summary"])["status"] == ["infeasible"]


def test_a_split_client_has_its_shares(written):
    book = written(compared(road(), shared=("split", road(capacity=[1.5, 9, 9], split=True))))
    shares = columns(book["shares"])
    assert shares["site"] == ["west", "east"] and shares["share"] == pytest.approx([0.75, 0.25])
    assert book["assignments"]["D2"].value == "75% at west, 25% at east"


def test_the_kinds_add_up_in_a_network_with_suppliers(written):
    instance = network()
    book = written(compared(instance, up=("more", instance.changed(demand=instance.demand * 1.1))))
    costs = columns(book["costs"])
    kinds = [name for name in list(costs)[3:] if not name.endswith("_change")]
    assert sum(costs[kind][1] for kind in kinds) == pytest.approx(costs["cost"][1])
    assert "up" in columns(book["supplies"])["scenario"]
