"""A rule is honoured or warned of, wherever the answer is shown; clean data gets no warning."""

import openpyxl
import pytest

import uflsc_pyomo as uflsc
from tests.command import DEMO, TINY, refusal
from tests.command import uflsc as command
from tests.formats.folders import CLIENTS, SITES, clean_total, folder, solved, warning, workbook
from tests.instances import ROOT, public_folder

OVERLOAD = "'B' has a load of 30, which is 5 over its capacity of 25"


def with_column(table, header, *cells):
    rows = zip(table.splitlines(), (header, *cells), strict=True)
    return "".join(f"{row},{cell}\n" for row, cell in rows)


@pytest.fixture
def overloaded(tmp_path):
    """Its header is not plainly a capacity, so that is left out."""
    return folder(tmp_path / "in", sites=with_column(SITES, "supply", 25, 25))


def test_a_plan_within_the_capacities_that_were_left_out_is_the_right_answer(tmp_path):
    path = folder(tmp_path, sites=with_column(SITES, "capacity", 20, 30))
    assert clean_total(path, "--no-capacities") == 250
    assert "may break it" in uflsc.read(path, capacities=False).warnings[0]
    assert "50, which is 20 over" in warning(path, "--close A --no-capacities")


def test_a_minimum_throughput_binds_open_sites_only(tmp_path):
    path = folder(tmp_path, sites=with_column(SITES, "Min. throughput", 25, 25))
    assert "'A' has a load of 20, which is 5 under its minimum throughput" in warning(path)
    assert clean_total(path, "--close A") == 331


def test_every_overloaded_site_is_named(tmp_path):
    sites = "site,cost,capacity,x,y\n" + "".join(f"s{n},0,1,{n},0\n" for n in range(600))
    clients = "client,demand,x,y\n" + "".join(f"c{n},2,{n},0\n" for n in range(600))
    path, book = folder(tmp_path / "in", sites=sites, clients=clients), tmp_path / "plan.xlsx"
    said = warning(path, f"--no-capacities --out '{book}'")
    rows = openpyxl.load_workbook(book)["summary"].values
    assert said.count("1 over") == 600
    assert " ".join(text for label, text in rows if label == "WARNING") == said


@pytest.mark.parametrize("pyomo", ["", "namespace other { param f := mill 1 ; }"])
def test_a_capacity_in_a_dat_file_is_checked_if_it_is_left_out(tmp_path, pyomo):
    (path := tmp_path / "a.dat").write_text(f"{TINY.read_text()} param capacity default 2 ;{pyomo}")
    assert "'mill' has a load of 3, which is 1 over its capacity of 2" in warning(
        path, "--no-capacities"
    )


@pytest.mark.parametrize(
    "statement", ["param p := 1 ;", "param n_sites := 1 ;", "param capacity := mill repair 1 ;"]
)
def test_another_rule_in_a_dat_file_is_named(tmp_path, statement):
    (path := tmp_path / "a.dat").write_text(TINY.read_text() + statement)
    assert statement.partition(" :=")[0] in warning(path)


@pytest.mark.parametrize(
    ("header", "cells", "total"),
    [
        ("Must open?", ("X", ""), 1150),
        ("mandatory", ("TRUE", "FALSE"), 1150),
        ("status", ("Must open", "optional"), 1150),
        ("Excluded", (0, 1), 1321.5),
        ("closed", ("open", "closed"), 1321.5),
        ("closed", ("no", "no"), 331),
    ],
)
def test_sites_are_required_and_closed_by_a_column(tmp_path, header, cells, total):
    sites = with_column(SITES.replace("A,100", "A,1000"), header, *cells)
    assert clean_total(folder(tmp_path, sites=sites)) == total


def test_a_site_cannot_be_both(tmp_path):
    sites = with_column(with_column(SITES, "closed", "", "y"), "required", "", "y")
    assert "line 3: the site 'B' is both" in refusal("solve", folder(tmp_path, sites=sites))


@pytest.mark.parametrize(
    ("table", "header", "cells"),
    [
        ("sites", "open", ("yes", "no")),
        ("sites", "available", ("yes", "no")),
        ("sites", "closed", ("from May", "")),
        ("sites", "capacity", ("large", "small")),
        ("sites", "max clients", (1, 1)),
        ("sites", "Inactive", (0, 1)),
        ("sites", "Verfügbar", ("ja", "nein")),
        ("sites", "State", ("open", "closed")),
        ("sites", "Unit cost", (1, 3)),
        ("sites", "handling cost", (1, 3)),
        ("clients", "max distance", (5, 5)),
        ("clients", "active", (1, 0)),
        ("clients", "must be served by", ("B", "")),
        ("clients", "assigned site", ("B", "")),
    ],
)
def test_another_rule_is_named_however_many_columns_there_are(tmp_path, table, header, cells):
    text = {"sites": SITES, "clients": CLIENTS}[table]
    for number in range(8):
        text = with_column(text, f"remark {number}", "a", "b")
    result = solved(folder(tmp_path, **{table: with_column(text, header, *cells)}))
    assert len(result["warnings"]) == 1 and repr(header) in result["warnings"][0]
    assert any(f"not used: {header!r}" in note for note in result["notes"])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("opening hours", ("9-5", "9-6")),
        ("open since", (1999, 2004)),
        ("active", ("yes", "yes")),
        ("capacity", ("", "")),
        ("capacity", (50, 90)),
        ("max clients", ("", "")),
        ("drive time (min)", (5, 9)),
        ("Max height (m)", (8, 12)),
        ("Budget owner", ("a", "b")),
        ("manager", ("Max", "Min")),
    ],
)
def test_a_harmless_column_gets_no_warning(tmp_path, header, cells):
    path = folder(tmp_path, sites=with_column(SITES, header, *cells))
    assert uflsc.read(path).warnings == ()


def test_a_column_that_is_set_aside_gets_no_warning(overloaded):
    assert clean_total(overloaded, "--column sites.capacity=") == 250


@pytest.mark.parametrize(
    ("sheets", "said"),
    [
        ({"Site_capacities": "a,b\n1,2"}, "'Site capacities' looks like a rule"),
        ({"Settings": "Year,2026\nMax depots,1"}, "For a number of sites, give --open-sites"),
        ({"Assumptions": "name,value,unit\nMax distance,50,km"}, "'Max distance' looks like"),
        ({"Sheet3": "from,to,cost\nA,p,1"}, "may hold the costs"),
    ],
)
def test_an_unused_sheet_that_matters_is_named(tmp_path, sheets, said):
    others = {f"Chart_{number}": "a" for number in range(7)}
    path = workbook(tmp_path / "a.xlsx", sites=SITES, clients=CLIENTS, **others, **sheets)
    assert said in warning(path)


def test_an_unused_file_is_looked_into_but_an_earlier_plan_is_harmless(tmp_path):
    path = folder(tmp_path)
    for _ in range(2):
        assert clean_total(path, f"--out '{path / 'plan.csv'}'") == 250
    assert "'capacity' looks like a rule" in warning(folder(path, info="site,capacity\nA,5\n"))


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
    result = uflsc.solve(uflsc.read(overloaded))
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
    words = {"sites": "store", "clients": "demand", "costs": "network"}
    files = {t: next(public_folder().glob(f"*/SF_{word}*.csv")) for t, word in words.items()}
    for more in ({}, {"column": "clients.demand=POP2000", "max_distance": 9000}):
        assert uflsc.read(**files, opening_cost=2e8, **more).warnings == ()
