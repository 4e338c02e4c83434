"""The two promises to users: what the manual showed keeps working, and stored files keep opening.

`releases/` has what releases wrote, in folders named after their commits. Nothing there is edited.
`surface.json` lists the names, members, parameters and flags that the latest one's manual shows.
"""

import csv
import inspect
import json
import os
import shutil
import subprocess
import sys
from operator import attrgetter, itemgetter
from pathlib import Path

import numpy as np
import pytest
import typer

import uflsc_pyomo as uflsc
from tests.command import uflsc as command
from tests.instances import ROOT
from uflsc_pyomo.cli.commands import app

RELEASE = Path(__file__).parent / "releases" / "34e3085"
LATER = RELEASE.with_name("e701aad")  # the same format, with more fields
SURFACE = json.loads((LATER / "surface.json").read_text())
IN_ORDER = {  # where several parameters can be given without their names
    "check": "instance result",
    "read": "path data",
    "sweep": "instance vary",
    "write": "what path",
    "Instance.from_arrays": "opening costs installation wanted demand",
    "Instance.from_dicts": "opening costs installation wanted demand",
    "Instance.from_points": "opening site_points client_points installation wanted demand",
    "Plan.from_assignment": "instance assignment",
    "Plan.from_installed": "instance installed opened",
    "Plan.from_names": "instance open assignment shares",
    "Plan.from_shares": "instance shares",
    "Relaxation.from_shares": "instance shares",
}
DEMO_OPTIMUM = 45131.190732729636


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "release"))


def stored(name):
    return json.loads(Path(name).read_text())


def rows(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_names_are_still_exported():
    assert set(SURFACE["names"]) <= set(uflsc.__all__) <= set(dir(uflsc))


def test_the_classes_keep_their_members():
    instance, contexts = uflsc.read("tiny.dat"), []

    def rounding(instance, relaxation, context):
        contexts.append(context)
        return uflsc.Plan.from_installed(instance, relaxation.z > 0)

    result = uflsc.solve(instance, method="round", rounding=rounding)
    samples = [instance, result, result.plan, result.relaxation, uflsc.compare(instance), *contexts]
    samples.append(uflsc.sweep(instance, {"open_sites": [1]}))
    for name, members in SURFACE["members"].items():
        sample = next(each for each in samples if isinstance(each, getattr(uflsc, name)))
        assert [member for member in members if not hasattr(sample, member)] == []


@pytest.mark.parametrize(("name", "released"), SURFACE["parameters"].items())
def test_parameters_keep_their_names_and_order_and_new_ones_are_optional(name, released):
    now = inspect.signature(attrgetter(name)(uflsc)).parameters
    assert set(released) <= set(now)
    positional = [each.name for each in now.values() if each.kind is each.POSITIONAL_OR_KEYWORD]
    in_order = IN_ORDER.get(name, "").split()
    assert positional[: len(in_order)] == in_order
    for new in (each for each in now.values() if each.name not in released):
        assert new.default is not new.empty or new.kind is new.VAR_KEYWORD


@pytest.mark.parametrize(("name", "released"), SURFACE["flags"].items())
def test_the_commands_keep_their_flags(name, released):
    options = typer.main.get_command(app).commands[name].params
    flags = {flag for each in options for flag in each.opts + each.secondary_opts}
    assert set(released) - {"-h", "--help"} <= flags  # Typer adds those itself


def test_the_functions_keep_their_keywords():
    tables = {name: f"demo-tables/{name}.csv" for name in ("sites", "clients", "services")}
    instance = uflsc.read(
        **tables,
        costs=None,
        installation=None,
        column={"clients.demand": "demand"},
        opening_cost=None,
        installation_cost=None,
        cost_per_distance=1,
        max_distance=5000,
        require=[],
        close=[],
        encoding="utf-8",
        decimal=".",
    )
    solving = {"solver": "builtin", "formulation": "auto", "time_limit": 60, "solver_options": {}}
    rounding = {"rounding": "xu-zhang", "gamma": 1.5, "trials": 3, "seed": 1, "polish": True}
    result = uflsc.solve(instance, method="exact", gap=0, verbose=False, **solving, **rounding)
    assert result.cost.total == pytest.approx(DEMO_OPTIMUM)
    assert uflsc.relax(instance, **solving).value == pytest.approx(44694.70577620056)
    assert uflsc.compare(instance, **solving, **rounding).instances[0].rounded[0].trials.count == 3


@pytest.mark.parametrize(
    ("program", "printed"),
    [
        ("own_rounding.py", "90.0 84.0\n90.0 84.0\n"),
        # All three open for 42 and install for 18; ridge serves ann and cy, quay bob, mill dee.
        ("own_model.py", "optimal 106.00 106.00 mill quay ridge\n"),
    ],
)
def test_a_program_of_that_day_runs(program, printed):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    ran = subprocess.run([sys.executable, program], capture_output=True, text=True, env=environment)
    assert (ran.stdout, ran.returncode) == (printed, 0), ran.stderr


def test_a_plug_in_file_of_that_day_runs():
    flags = ("--method", "round", "--rounding", "own_rounding.py:toss", "--json")
    assert command("solve", "tiny.dat", *flags).json["cost"]["total"] == 90


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("tiny.dat", 90),
        ("demo.dat", DEMO_OPTIMUM),
        ("demo.xlsx", DEMO_OPTIMUM),
        ("demo-tables", DEMO_OPTIMUM),
    ],
)
def test_stored_instances_open_whole(name, optimum):
    result = command("solve", name, "--json").json
    assert (result["status"], result["notes"]) == ("optimal", [])
    assert result["cost"]["total"] == pytest.approx(optimum, rel=1e-12)


def test_the_stored_workbook_and_tables_are_one_instance():
    book, tables = uflsc.read("demo.xlsx"), uflsc.read("demo-tables")
    for part in ("sites", "clients", "services", "opening", "installation", "wanted", "demand"):
        assert np.array_equal(getattr(book, part), getattr(tables, part))
    assert list(tables.clients) == [row["client"] for row in rows("demo-tables/clients.csv")]


@pytest.mark.parametrize(
    ("instance", "plan", "total"),
    [
        ("tiny.dat", "tiny.json", 90),
        ("tiny.dat", "tiny-rounded.json", 92),
        ("tiny.dat", "tiny-plan.csv", 90),
        ("demo.xlsx", "demo.json", DEMO_OPTIMUM),
        ("demo.xlsx", "demo-plan.csv", DEMO_OPTIMUM),
        ("demo.xlsx", "demo-plan.xlsx", DEMO_OPTIMUM),
    ],
)
def test_stored_plans_are_checked_and_serve_as_baselines(instance, plan, total):
    found = command("check", instance, plan, "--json").json
    assert found["valid"] and found["cost"]["total"] == pytest.approx(total)
    result = command("solve", instance, "--baseline", plan, "--json").json
    assert result["baseline"]["cost"]["total"] == pytest.approx(total)


@pytest.mark.parametrize(
    ("name", "method"), [("tiny.json", "exact"), ("tiny-rounded.json", "round")]
)
def test_results_keep_their_fields(name, method):
    now = command("solve", "tiny.dat", "--method", method, "--json").json
    for field, value in stored(name).items():
        assert type(now[field]) is type(value), field
        if field in ("cost", "relaxation", "trials", "guarantee") and value:
            assert set(value) <= set(now[field])


def test_the_stored_config_opens_whole():
    result = command("solve", "demo.xlsx", "--config", "settings.toml", "--json").json
    flags = ("--max-distance", 300, "--close", "Warsaw", "--json")
    assert result["cost"] == pytest.approx(command("solve", "demo.xlsx", *flags).json["cost"])
    assert result["solver"] == "highs"
    rounded = uflsc.solve(uflsc.read("tiny.dat"), method="round", config="settings.toml")
    assert (rounded.solver, rounded.rounding, rounded.gamma) == ("builtin", "xu-zhang", 1.5)
    assert (rounded.trials.count, rounded.polished) == (20, True)


def test_the_stored_batch_goes_on_without_solving_again():
    before = rows("runs.csv")
    assert command("compare", "tiny.dat", "demo.xlsx", "--out", "runs.csv").code == 0
    after = rows("runs.csv")
    assert list(after[0])[: len(before[0])] == list(before[0])
    for old, new in zip(before, after, strict=True):
        assert float(new["optimum"]) == pytest.approx(float(old["optimum"]))
    # A time is never measured twice the same, so these come from the journal.
    for column in ("lp_seconds", "exact_seconds"):
        assert after[0][column] == before[0][column]


@pytest.mark.parametrize("case", stored(LATER / "stored.json"), ids=itemgetter("instance"))
def test_instances_and_plans_with_later_fields_open(case):
    instance = uflsc.read(LATER / case["instance"])
    assert instance.warnings == ()
    for plan in case["plans"]:
        found = uflsc.check(instance, LATER / plan)
        assert found.valid and found.cost.total == pytest.approx(case["cost"]), plan
