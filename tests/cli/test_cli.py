import json
import re
import shutil

import pytest
import typer

from tests.command import DEMO, STRANDED, TINY, refusal, uflsc
from tests.instances import ROOT, known_values, public_file
from uflsc_pyomo.cli.commands import app

RESULT_FIELDS = """format version method solver rounding gamma seed polished status stopped_by cost
lower_bound gap open assignment prices relaxation trials guarantee warnings notes seconds"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_solve_prints_the_documented_fields_and_writes_the_same(tmp_path):
    ran = uflsc("solve", TINY, "--json", "--out", "result.json")
    assert (ran.code, list(ran.json)) == (0, RESULT_FIELDS.split())
    assert (ran.json["status"], ran.json["cost"]["total"]) == ("optimal", 90)
    assert json.loads((tmp_path / "result.json").read_text()) == ran.json
    checked = uflsc("check", TINY, "result.json")
    assert checked.code == 0
    assert "not verified" in checked.out


def test_a_rounding_is_not_called_optimal_above_its_bound():
    ran = uflsc("solve", TINY, "--method", "round", "--trials", 7)
    assert ran.code == 0
    assert "Not proved optimal" in ran.out
    assert "7 trials" in ran.out


def test_relax_gives_the_point():
    lp = uflsc("relax", TINY, "--json").json
    assert (lp["format"], lp["status"]) == ("uflsc-relaxation", "optimal")
    assert lp["value"] == pytest.approx(84)
    assert lp["y"] == pytest.approx({"mill": 0.5, "quay": 0.5, "ridge": 0.5})
    assert lp["x"]["ann"] == pytest.approx({"mill": 0.5, "ridge": 0.5})


@pytest.mark.usefixtures("worker")
def test_the_demo_shows_three_different_figures_and_the_factor():
    ran = uflsc("compare", DEMO, "--config", ROOT / "data" / "demo.toml", "--out", "demo.json")
    assert ran.code == 0
    assert "Optimum, proved (highs)" in ran.out
    with open("demo.json") as stored:  # noqa: PTH123
        (entry,) = json.load(stored)["instances"]
    (rounded,) = entry["rounded"]
    optimum = entry["exact"]["cost"]["total"]
    assert rounded["relaxation"]["value"] * 1.001 < optimum < rounded["trials"]["mean"]
    assert rounded["guarantee"]["factor"] == pytest.approx(1.8072, abs=1e-4)


def test_compare_never_calls_an_unproved_value_the_optimum():
    ran = uflsc("compare", DEMO, "--time-limit", 1e-6)
    assert ran.code == 0
    assert "Best found, not proved" in ran.out
    assert "Optimum" not in ran.out
    assert "vs optimum" not in ran.out


def test_compare_proves_a_public_optimum():
    (entry,) = uflsc("compare", public_file("capc"), "--json").json["instances"]
    known = known_values("capc")
    assert entry["exact"]["status"] == "optimal"
    assert entry["exact"]["cost"]["total"] == pytest.approx(known["optimum"], rel=1e-9)
    assert entry["rounded"][0]["relaxation"]["value"] == pytest.approx(known["lp"], rel=1e-8)


def test_compare_goes_on_after_a_file_that_cannot_be_read():
    ran = uflsc("compare", "nowhere.dat", TINY, "--json")
    missing, tiny = ran.json["instances"]
    assert ran.code == 2
    assert "nowhere.dat" in missing["error"]
    assert tiny["exact"]["cost"]["total"] == 90


@pytest.mark.parametrize("command", ["solve", "solve --method round", "relax", "compare"])
def test_an_infeasible_instance_names_the_client(command, tmp_path):
    (tmp_path / "stranded.dat").write_text(STRANDED)
    ran = uflsc(*command.split(), "stranded.dat")
    assert ran.code == 1
    assert "'bob'" in ran.out
    assert "1 of 2 site-client pairs is forbidden" in ran.out


@pytest.mark.usefixtures("worker")
def test_the_config_names_a_solver_for_each_stage_and_the_flag_wins(tmp_path):
    (tmp_path / "uflsc.toml").write_text('solver = "highs"\n[exact]\nsolver = "glpk"\n')

    def solvers(*flags):
        (entry,) = uflsc("compare", TINY, "--json", *flags).json["instances"]
        return entry["rounded"][0]["solver"], entry["exact"]["solver"]

    assert solvers() == ("highs", "glpk")
    assert solvers("--solver", "glpk") == ("glpk", "glpk")


def test_what_a_plug_in_prints_stays_out_of_the_json(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import uflsc_pyomo as uflsc\n"
        "def everything(instance, relaxation, context):\n"
        "    print('hello')\n"
        "    yield uflsc.Plan.from_installed(instance, relaxation.z > 0)\n"
    )
    ran = uflsc("compare", TINY, "--rounding", "mine.py:everything", "--json")
    assert ran.json["instances"][0]["rounded"][0]["trials"]["count"] == 1
    assert "hello" in ran.err


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--solver higs", "'highs'"),
        ("--time-limt 3", "--time-limit"),
        ("--method rond", "'round'"),
        ("--rounding xu-zang", "'xu-zhang'"),
        ("--gamma 2", "below 2"),
        ("--gap 5", "0.05 is 5%"),
        ("--time-limit nan", "time_limit"),
        ("--trials 0", "1 or more"),
        ("--config nowhere.toml", "nowhere.toml"),
        ("--out nowhere/result.json", "no folder nowhere"),
    ],
)
def test_a_wrong_flag_is_refused_with_the_remedy(flags, said):
    assert said in refusal("solve", TINY, *flags.split())


def test_an_input_is_never_overwritten(tmp_path):
    shutil.copy(TINY, tmp_path / "mine.json")
    assert "never overwritten" in refusal("solve", "mine.json", "--out", tmp_path / "mine.json")
    assert (tmp_path / "mine.json").read_text() == TINY.read_text()


def test_names_are_shown_as_typed(tmp_path):
    (tmp_path / "odd.dat").write_text(TINY.read_text().replace("mill", '"[red]:smile:"'))
    assert "[red]:smile:" in uflsc("solve", "odd.dat").out


def test_solvers_lists_the_one_that_comes_with_the_install():
    listed = {each["name"]: each for each in uflsc("solvers", "--json").json["solvers"]}
    assert listed["highs"]["installed"]
    assert "cbc" in uflsc("solvers").out


def test_the_best_found_is_never_worse_than_the_rounding(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import uflsc_pyomo as uflsc\n"
        "def cheat(instance, relaxation, context):\n"
        "    yield uflsc.solve(instance).plan\n"
    )
    ran = uflsc("compare", DEMO, "--rounding", "mine.py:cheat", "--gap", 0.9, "--json")
    (entry,) = ran.json["instances"]
    assert entry["exact"]["cost"] == entry["rounded"][0]["cost"]
    assert entry["exact"]["lower_bound"] >= entry["rounded"][0]["relaxation"]["value"] * (1 - 1e-9)


def test_a_flag_for_rounding_is_not_ignored_in_silence():
    flags = ("solve", TINY, "--rounding=dive", "--trials=5")
    assert (
        uflsc(*flags).err == "Without --method round, there is no use for --rounding, --trials.\n"
    )
    assert uflsc(*flags, "--method=round").err == ""


@pytest.mark.parametrize("command", typer.main.get_command(app).commands)
def test_the_help_shows_each_flag_in_80_columns_and_no_types(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = uflsc(command, "--help").out
    options = typer.main.get_command(app).commands[command].params
    assert all(flag in text for each in options for flag in each.opts if flag.startswith("--"))
    assert max(map(len, text.splitlines())) <= 80
    assert not re.search(r"<\w+>|[{}]", text)
