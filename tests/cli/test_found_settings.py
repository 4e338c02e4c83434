"""What merely lies in the folder runs nothing and sends nothing, and each result names it."""

import json
import select
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from openpyxl import load_workbook

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.command import TINY, refusal
from tests.command import uflsc as command
from tests.instances import tiny
from tests.processes import posix_only

SETTINGS, RAN = Path("uflsc.toml"), Path("ran")
NOTE = "Settings were read from uflsc.toml."
PLUG_IN = """import pathlib, uflsc_pyomo
pathlib.Path("ran").touch()
def f(instance, relaxation, context):
    return uflsc_pyomo.Plan.from_installed(instance, relaxation.z > 0)
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("words", ["solve", "compare", "sweep --vary open-sites=1,2"])
def test_a_rounding_runs_only_if_it_is_asked_for(words):
    SETTINGS.write_text('[rounding]\nname = "r.py:f"')
    Path("r.py").write_text(PLUG_IN)
    said = refusal(*words.split(), TINY)
    assert "uflsc.toml: the rounding" in said and "--config uflsc.toml" in said
    assert command(*words.split(), TINY, "--rounding", "threshold").code == 0
    assert not RAN.exists()
    assert command(*words.split(), TINY, "--config", SETTINGS).code == 0
    assert RAN.exists()


@posix_only
@pytest.mark.parametrize(
    "text", ['solver = "./own"', '[relaxation]\nsolver = "asl:./own"', '[solver_options."./own"]']
)
def test_a_program_is_started_only_if_it_is_asked_for(text):
    SETTINGS.write_text(text)
    Path("own").write_text("#!/bin/sh\ntouch ran\n")
    Path("own").chmod(0o755)
    assert "may start any program" in refusal("solve", TINY)
    assert not RAN.exists()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('rounding = "from-a-package"', "would run Python"),
        ('solver = "gurobi"', "contact a server"),
        ('[solver_options.highs]\nlog_file = "mine.txt"', "'log_file'"),
        ("[solver_options.highs]\nwrite_solution_to_file = true", "may write a file"),
        ('[solver_options.cbc]\nthreads = "1 -export mine.txt"', "'threads'"),
        ('roads = "http://127.0.0.1:{port}"', "send the coordinates to http://127.0.0.1"),
    ],
)
def test_other_settings_that_need_consent(text, said):
    with socket.create_server(("127.0.0.1", 0)) as server:
        SETTINGS.write_text(text.format(port=server.getsockname()[1]))
        assert said in refusal("solve", TINY)
        assert select.select([server], [], [], 0)[0] == []  # nobody has called


@posix_only  # where it is only a path
def test_a_share_of_windows_needs_consent():
    SETTINGS.write_text("costs = '//127.0.0.1/share/costs.csv'")
    assert mentions(refusal("solve", TINY), "costs", "127.0.0.1", "--config")


def test_harmless_settings_just_apply():
    SETTINGS.write_text(
        'close = ["mill"]\nrounding = "threshold"\n[relaxation]\nsolver = "highs"\n'
        '[solver_options.highs]\nthreads = 1\npresolve = "off"\n'
    )
    assert "mill" not in command("solve", TINY, "--json").json["open"]


@pytest.mark.parametrize(
    "words",
    [
        "solve T",
        "solve T --method round --trials 1",
        "solve T --max-distance 1",
        "relax T",
        "sweep T --vary open-sites=1,2",
        "compare T --trials 1",
        "compare T a.dat b.dat c.dat d.dat --trials 1",
        "check T plan.json",
    ],
)
def test_every_answer_names_the_file_once(words):
    uflsc.write(uflsc.solve(uflsc.read(TINY)), "plan.json")
    for name in "abcd":
        shutil.copy(TINY, f"{name}.dat")
    SETTINGS.write_text("time_limit = 30")
    arguments = [TINY if word == "T" else word for word in words.split()]
    report = ["--report", "page.html"] * (arguments[0] not in ("relax", "check"))
    assert command(*arguments, *report).out.count(NOTE) == 1
    assert NOTE in json.dumps(command(*arguments, "--json").json)
    assert not report or NOTE in Path("page.html").read_text("utf-8")


def test_workbooks_and_convert_name_it_too():
    SETTINGS.write_text("time_limit = 30")
    assert NOTE in command("convert", TINY, "tables").out
    command("solve", TINY, "--out", "plan.xlsx")
    command("sweep", TINY, "--vary", "open-sites=1,2", "--out", "sweep.xlsx")
    assert ("note", NOTE) in load_workbook("plan.xlsx")["summary"].values
    assert ("note", NOTE) in load_workbook("sweep.xlsx")["notes"].values


def test_python_names_only_the_file_that_it_is_given():
    SETTINGS.write_text("time_limit = 30")
    assert NOTE not in uflsc.solve(uflsc.read(TINY)).notes
    assert NOTE in uflsc.solve(uflsc.read(TINY, config=SETTINGS)).notes
    assert NOTE in uflsc.solve(tiny(), config=SETTINGS).notes
    assert NOTE in uflsc.relax(tiny(), config=SETTINGS).notes
    assert NOTE in uflsc.compare(tiny(), config=SETTINGS, trials=1).instances[0].exact.notes


def test_a_module_in_the_folder_is_not_imported():
    Path("numpy.py").write_text('open("ran", "w")')
    ran = subprocess.run([sys.executable, "-m", "uflsc_pyomo", "--version"], capture_output=True)
    assert (ran.returncode, RAN.exists()) == (0, False)
