"""What the user overruled is warned of, wherever the answer is shown; nothing else is."""

import openpyxl
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.command import DEMO, TINY
from tests.command import uflsc as command
from tests.formats.folders import SITES, clean_total, folder, solved, warning, with_column
from tests.instances import ROOT, public_folder

OVERLOAD = "'B' has a load of 30, which is 5 over its capacity of 25"


@pytest.fixture
def overloaded(tmp_path, monkeypatch):
    """The settings leave out its capacities."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "uflsc.toml").write_text("capacities = false")
    return folder(tmp_path / "in", sites=with_column(SITES, "capacity", 25, 25))


def test_a_plan_within_the_capacities_that_were_left_out_is_the_right_answer(tmp_path):
    path = folder(tmp_path, sites=with_column(SITES, "capacity", 20, 30))
    assert clean_total(path, "--no-capacities") == 250
    assert "may break it" in uflsc.read(path, capacities=False).warnings[0]
    assert "50, which is 20 over" in warning(path, "--close A --no-capacities")


def test_every_overloaded_site_is_named(tmp_path):
    sites = "site,cost,capacity,x,y\n" + "".join(f"s{n},0,1,{n},0\n" for n in range(600))
    clients = "client,demand,x,y\n" + "".join(f"c{n},2,{n},0\n" for n in range(600))
    path, book = folder(tmp_path / "in", sites=sites, clients=clients), tmp_path / "plan.xlsx"
    said = warning(path, f"--no-capacities --out '{book}'")
    rows = openpyxl.load_workbook(book)["summary"].values
    assert said.count("1 over") == 600
    assert " ".join(text for label, text in rows if label == "WARNING") == said


@pytest.mark.parametrize("more", ["", "namespace other { param f := mill 1 ; }"])
def test_a_capacity_in_a_dat_file_is_checked_if_it_is_left_out(tmp_path, more):
    (path := tmp_path / "a.dat").write_text(f"{TINY.read_text()} param capacity default 2 ;{more}")
    assert mentions(warning(path, "--no-capacities --ignore other"), "'mill'", " 3", " 1 ", " 2")


def test_a_warning_stands_first_and_marked_everywhere(overloaded, tmp_path):
    book, page = tmp_path / "plan.xlsx", tmp_path / "plan.html"
    shown = command("solve", overloaded, "--out", book, "--report", page).out
    assert shown.splitlines()[1].startswith("Warning: ") and shown.count(OVERLOAD) == 1
    assert "This plan is optimal" not in shown
    label, text = list(openpyxl.load_workbook(book)["summary"].values)[1]
    assert label == "WARNING" and OVERLOAD in text
    html = page.read_text("utf-8")
    assert html.index("<strong>Warning:") < html.index("Total cost")
    ran = command("solve", overloaded, "--json")
    assert ran.json["warnings"] == ran.json["notes"][:1] and OVERLOAD in ran.err
    result = uflsc.solve(uflsc.read(overloaded, capacities=False))
    assert "1 warning" in repr(result) and "Warning:" in result._repr_html_()


def test_the_other_commands_warn_too(overloaded, tmp_path):
    command("solve", overloaded, "--out", plan := tmp_path / "plan.csv")
    assert OVERLOAD in command("check", overloaded, plan, "--json").json["warnings"][0]
    assert "capacity" in command("relax", overloaded, "--json").json["warnings"][0]
    assert "was not written" in command("convert", overloaded, tmp_path / "a.dat").out
    for arguments in (["relax"], ["solve", "--method", "round"], ["compare"]):
        assert command(*arguments, overloaded).out.splitlines()[1].startswith("Warning: ")
    assert "In the baseline, 'B' has" in solved(overloaded, f"--baseline '{plan}'")["notes"][-1]


def test_a_batch_warns_also_when_it_is_resumed(overloaded, tmp_path):
    files = ("--out", tmp_path / "runs.csv", "--report", page := tmp_path / "runs.html")
    for _ in range(2):
        shown = command("compare", overloaded, *[TINY] * 4, *files).out
        assert shown.startswith("Warning: in: ") and shown.count(OVERLOAD) == 1
        assert page.read_text("utf-8").count("<strong>Warning:") == 1


@pytest.mark.parametrize("path", [TINY, DEMO, ROOT / "data" / "demo.xlsx"])
def test_the_demo_gets_no_warning(path):
    assert solved(path, "--max-distance 300")["warnings"] == []


def test_public_instances_without_capacities_get_no_warning():
    for path in (public_folder() / "ufl").iterdir():
        assert uflsc.read(path).warnings == (), path
