"""Batches on several cores, and batches that are interrupted or killed."""

import json
import os
import signal
from pathlib import Path

import psutil
import pytest

import uflsc_pyomo
from tests.command import uflsc
from tests.experiments.batches import MIXED, WAITING, calls, comparing, held, rows, timeless
from tests.processes import alive, posix_only, until

pytestmark = pytest.mark.usefixtures("batch_folder")


def test_the_same_plans_with_one_job_with_two_and_when_resumed():
    one = uflsc("compare", *MIXED, "--json")
    two, again = (uflsc("compare", *MIXED, "--json", "--jobs=2", "--out=runs.csv") for _ in "12")
    assert (one.code, len(calls())) == (0, 4)
    assert timeless(one.json) == timeless(two.json)
    assert again.json == two.json


def test_a_plug_in_that_dies_is_a_row_and_one_that_prints_leaves_the_json_clean():
    roundings = ("--rounding", "mine.py:dies", "--rounding", "mine.py:shouts")
    with comparing("tiny.dat", *roundings, "--jobs", 2, "--json", "--out", "runs.csv") as command:
        out, err = command.communicate(timeout=60)
    (entry,) = json.loads(out)["instances"]
    assert (command.returncode, entry["exact"]["cost"]["total"]) == (2, 90)
    message = "The process of the rounding 'mine.py:dies' ended with exit code 7."
    assert [row["error"] for row in rows()] == ["", message]
    assert err == f"hellohello\nError: {message}\n"


@posix_only
@pytest.mark.parametrize(
    ("jobs", "sent", "code"), [(1, "SIGINT", 130), (1, "SIGKILL", -9), (2, "SIGTERM", 143)]
)
def test_a_stop_keeps_the_finished_runs_and_leaves_nothing_behind(jobs, sent, code):
    with held("--jobs", jobs) as command:
        children = psutil.Process(command.pid).children(recursive=True)
        os.killpg(command.pid, getattr(signal, sent))
        assert command.communicate(timeout=20)[1] == ""
        until(lambda: not alive(children))
    assert (command.returncode, len(children)) == (code, 0 if jobs == 1 else 2)
    assert rows()[0]["optimum"] == "90"
    assert not [*Path("temp").iterdir()]
    assert uflsc("compare", *WAITING).code == 0
    assert calls() == ["tiny", "cover"]


@posix_only
def test_a_kill_ends_the_jobs_and_their_solvers():
    uflsc_pyomo.write(uflsc_pyomo.generate("uniform", sites=60, clients=200), "slow.dat")
    with comparing("slow.dat", "--solver", "highs", "--jobs", 2, "--out", "runs.csv") as command:
        below = psutil.Process(command.pid).children
        until(lambda: len(below(recursive=True)) == 6)  # a job, its solver and its watcher, twice
        children = below(recursive=True)
        command.kill()
        assert command.communicate(timeout=20)[1] == ""
    until(lambda: not alive(children), 20)
    assert not [*Path("temp").iterdir()]
