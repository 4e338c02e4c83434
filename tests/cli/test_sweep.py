import csv
import json
import runpy
import signal

import openpyxl
import pytest

from tests.api.test_sweep import before_each_run
from tests.causes import mentions
from tests.command import DEMO, TINY, refusal, uflsc
from tests.formats.folders import folder
from tests.formats.test_varying import BOTH, MONEY, PLAIN
from uflsc_pyomo import SolverError
from uflsc_pyomo.formats import varying


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def table(printed):
    """The words of each line under a rule."""
    lines = printed.split("─\n")[1].split("\n\n")[0]
    return [line.split() for line in lines.splitlines()]


def test_the_table_and_its_exports_hold_the_figures_worked_out_by_hand(tmp_path):
    """One site serves 30 from 1 away, and 20 from 10.05 away unless leaving them out is cheaper."""
    out = [part for end in ("csv", "xlsx") for part in ("--out", tmp_path / f"out.{end}")]
    flags = "--vary", "unserved-cost=5,11", "--open-sites", 1
    ran = uflsc("sweep", folder(tmp_path / "in"), *flags, *out)
    assert ran.code == 0 and ran.out.count("exactly 1 site") == 1
    cells = [line.split() for line in ran.out.splitlines() if line.split()[:1] in (["5"], ["11"])]
    assert cells[0][:6] == ["5", "optimal", "230.00", "100.00", "30.00", "100.00"]
    assert cells[-1][-4:] == ["1", "4.6200", "10.0499", "100%"]
    low, high = rows(tmp_path / "out.csv")
    wanted = {"value": "5", "cost": "230", "unserved": "100", "sites": "1", "share_served": "0.6"}
    assert low.items() >= wanted.items()
    assert float(high["mean_distance"]) == pytest.approx((30 + 20 * 101**0.5) / 50)
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert [cell.value for cell in book["runs"][1]] == list(low)
    assert list(book["sites"].values)[1:] == [
        (5, "B", "service", 1, 30),
        (11, "B", "service", 2, 50),
    ]


@pytest.mark.parametrize(
    ("costs", "setting", "values"),
    [
        (BOTH, "max-distance", "200,10,1"),
        (MONEY.replace("cost", "km"), "cost-per-distance", "1,2"),
        (MONEY, "max-sites", "1,2"),
    ],
)
def test_each_result_is_that_of_solve_and_the_data_is_read_once(
    costs, setting, values, tmp_path, monkeypatch
):
    path = folder(tmp_path / "in", costs=costs, **PLAIN)
    monkeypatch.setattr(varying, "read_instance", lambda *_: pytest.fail("read twice"))
    found = uflsc("sweep", path, "--vary", f"{setting}={values}", "--json").json
    assert (found["format"], found["version"], found["setting"]) == ("uflsc-sweep", 1, setting)
    assert ",".join(f"{run['value']:g}" for run in found["runs"]) == values
    for run in found["runs"]:
        flag = f"--{setting}={run['value']}"
        alone = uflsc("solve", path, flag, "--json").json
        assert run["result"].keys() == alone.keys()
        for field in ("status", "cost", "notes", "warnings"):
            assert run["result"][field] == alone[field]
        (tmp_path / "run.json").write_text(json.dumps(run["result"]))
        assert "The check failed" not in uflsc("check", path, tmp_path / "run.json", flag).out


def test_a_warning_is_given_once_with_the_values_that_it_is_for(tmp_path):
    sites = "site,opening_cost,capacity\nA,100,30\nB,100,30\n"
    path = folder(tmp_path, costs=MONEY, **PLAIN | {"sites": sites})
    ran = uflsc("sweep", path, "--vary", "open-sites=1..2", "--no-capacities")
    assert ran.out.count("Warning") == 1 and "Warning: With open-sites=1: " in ran.out


@pytest.mark.parametrize("vary", ["open-sites=1..3", "cost-per-distance=1,1e6"])
def test_the_table_fits_80_columns(vary, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    tables = uflsc("sweep", DEMO, "--vary", vary).out.split("\n\n")[1:-1]
    assert len(tables) == (1 if "open" in vary else 2)
    assert max(len(line) for each in tables for line in each.splitlines()) <= 80


def test_an_impossible_value_is_an_answer_unless_all_are(tmp_path):
    flags = folder(tmp_path / "in"), "--max-distance", 5, "--vary"
    ran = uflsc("sweep", *flags, "open-sites=1..3")
    assert ran.code == 0
    assert [row[1] for row in table(ran.out)] == ["impossible", "optimal", "impossible"]
    assert "With open-sites=1: 1 site cannot reach every client within 5; 2 can." in ran.out
    assert "With open-sites=3: 3 sites cannot open" in ran.out
    ran = uflsc("sweep", *flags, "open-sites=1,3", "--json", "--report", tmp_path / "none.html")
    assert ran.code == 1 and "2 can." in ran.err and (tmp_path / "none.html").exists()


def test_notes_that_differ_only_by_the_value_are_said_once():
    said = uflsc("sweep", DEMO, "--max-distance", 170, "--vary", "open-sites=1..4,7").out
    assert said.count("cannot reach") == 1 and "Likewise with 2..4." in said
    said = uflsc("sweep", DEMO, "--open-sites", 3, "--vary", "max-distance=150,200").out
    assert said.count("cannot reach") == 2  # since they need different numbers of sites
    assert said.count("forbidden") == 1 and "Likewise with 200." in said


def test_ctrl_c_leaves_every_output_and_each_says_so(tmp_path, monkeypatch):
    def press(instance, *_):
        if instance.max_sites == 2:
            signal.raise_signal(signal.SIGINT)

    before_each_run(monkeypatch, press)
    out = [f"--out={tmp_path / 'out'}.{end}" for end in ("json", "csv", "html")]
    ran = uflsc("sweep", TINY, "--vary", "max-sites=1..5", *out)
    said = "Interrupted: there is no run for max-sites=3..5."
    assert (
        ran.code == 130 and said in ran.out and said in (tmp_path / "out.html").read_text("utf-8")
    )
    stored = json.loads((tmp_path / "out.json").read_text())
    assert (stored["interrupted"], len(stored["runs"]), stored["skipped"]) == (True, 2, [3, 4, 5])
    assert [row["status"] for row in rows(tmp_path / "out.csv")][2:] == ["skipped"] * 3


def test_an_error_in_a_later_run_leaves_the_table_and_exits_with_2(monkeypatch):
    def fail(instance, *_):
        if instance.max_sites == 2:
            raise SolverError("It broke.")

    before_each_run(monkeypatch, fail)
    ran = uflsc("sweep", TINY, "--vary", "max-sites=1..2")
    assert (ran.code, ran.err) == (2, "Error: It broke.\n")
    assert [row[1] for row in table(ran.out)] == ["optimal"]
    assert "Stopped by an error: there is no run for max-sites=2." in ran.out


def test_the_baseline_is_priced_for_each_value(tmp_path):
    (today := tmp_path / "today.csv").write_text("client,site\np,A\nq,A\n")
    path = folder(tmp_path / "in", costs=MONEY, **PLAIN)
    uflsc(
        "sweep",
        path,
        "--vary=cost-per-distance=1,2",
        "--distance-from=costs",
        "--baseline",
        today,
        "--out",
        tmp_path / "s.csv",
    )
    assert [row["saving"] for row in rows(tmp_path / "s.csv")] == ["140", "380"]


def test_the_varied_setting_wins_over_the_config(tmp_path):
    (config := tmp_path / "settings.toml").write_text("max_sites = 1")
    found = uflsc("sweep", TINY, "--config", config, "--vary", "open-sites=2,3", "--json").json
    assert [len(run["result"]["open"]) for run in found["runs"]] == [2, 3]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "Say what to vary"),
        ("--vary open-sites=1,2 --vary max-distance=5", "Give --vary once"),
        ("--vary max-distance=5 --max-distance 0", "--max-distance contradicts --vary"),
        ("--vary open-sites=1,2 --min-sites 1", "--min-sites contradicts --vary open-sites"),
        ("--vary max-sites=2,3 --open-sites 2", "--open-sites contradicts --vary max-sites"),
        ("--vary capacity=1,2 --no-capacities", "--no-capacities contradicts --vary capacity"),
        ("--vary min-sites=1..3 --max-sites 2", "min_sites is 3, which is more than max_sites"),
        ("--vary open-sites=1 --out plan.geojson", "a file for a sweep must end in one of"),
    ],
)
def test_refusals(flags, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert message in refusal("sweep", TINY, *flags.split())


def test_the_list_of_customers_is_what_its_script_writes():
    script = runpy.run_path(str(DEMO.with_name("make_demo.py")))
    made = script["as_customers"](script["make_demo"]())
    assert made == DEMO.with_name("customers.csv").read_text()


def test_check_says_which_part_of_a_sweep_it_takes(tmp_path):
    uflsc("sweep", TINY, "--vary", "open-sites=1", "--out", whole := tmp_path / "sweep.json")
    assert mentions(refusal("check", TINY, whole), '"result"', '"runs"', "--out")
