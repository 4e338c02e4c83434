"""The command for scenarios, which runs and resumes as a batch does."""

import subprocess
from pathlib import Path

import pytest

from tests.command import refusal, uflsc
from tests.experiments.batches import SCENARIOS, rows, timeless, write_scenarios
from tests.processes import posix_only, process
from uflsc_pyomo.experiments import executors

pytestmark = pytest.mark.usefixtures("batch_folder")

SWEEP = (*SCENARIOS, "--out", "runs.csv")
ALL = ["base", "more", "dear", "three"]
_KILLED_AT_THE_LAST = """
import os, signal, sys
from uflsc_pyomo.cli import main
from uflsc_pyomo.experiments import executors

perform = executors.perform
executors.perform = lambda task, clock: (
    os.kill(os.getpid(), signal.SIGKILL) if task.name == "three" else perform(task, clock)
)
main(sys.argv[1:])
"""


@pytest.fixture(autouse=True)
def _table(batch_folder):
    write_scenarios()


@pytest.fixture
def solved(monkeypatch):
    """Gives the names of the runs that were really made since it was last called."""
    names, perform = [], executors.perform

    def noting(task, clock):
        names.append(task.name)
        return perform(task, clock)

    monkeypatch.setattr(executors, "perform", noting)
    return lambda: [names.pop(0) for _ in names[:]]


def test_every_format_is_written_and_may_be_written_again():
    files = ("--out", "s.json", "--out", "s.xlsx", "--report", "s.html")
    first, again = uflsc(*SWEEP, *files), uflsc(*SWEEP, *files, "--json")
    assert (first.code, again.code, again.json["format"]) == (0, 0, "uflsc-scenarios")
    assert [run["scenario"] for run in again.json["runs"]] == ALL
    assert [row["scenario"] for row in rows()] == ALL
    shown = {line.split()[0]: line.split() for line in first.out.splitlines() if line.strip()}
    for run in again.json["runs"]:
        assert shown[run["scenario"]][1] == run["result"]["status"] == "optimal"
    assert all(repr(site) in first.out for site in again.json["always_open"])


def test_only_what_has_changed_is_solved_again(solved):
    first = uflsc(*SWEEP, "--json").json
    assert solved() == ALL
    assert (uflsc(*SWEEP, "--json").json, solved()) == (first, [])
    write_scenarios(more="demand * 3", renamed="opening_cost * 2")
    assert (uflsc(*SWEEP).code, solved()) == (0, ["more"])
    assert (uflsc(*SWEEP, "--time-limit", 500).code, solved()) == (0, [])
    for flag in ("--seed=1", "--gap=0.01", "--unserved-cost=9", "--objective=sites"):
        assert (uflsc(*SWEEP, flag).code, solved()) == (0, ALL)
    Path("runs.csv").unlink()
    assert (uflsc(*SWEEP).code, solved()) == (0, ALL)


def test_without_a_table_nothing_stays_in_the_cache():
    assert uflsc(*SCENARIOS).code == 0
    assert not any(Path("cache/batches").iterdir())


@posix_only
def test_a_killed_run_resumes(solved):
    with process("-c", _KILLED_AT_THE_LAST, *SWEEP, stderr=subprocess.DEVNULL) as command:
        assert command.wait() == -9
    assert rows()[0]["scenario"] == "base"
    assert (uflsc(*SWEEP).code, solved()) == (0, ["three"])
    assert [row["status"] for row in rows()] == ["optimal"] * 4


def test_two_jobs_give_the_same_answers(solved):
    two = uflsc(*SCENARIOS, "--json", "--jobs", 2)
    assert (two.code, solved()) == (0, ["base"])
    assert timeless(two.json) == timeless(uflsc(*SCENARIOS, "--json").json)


def test_the_exit_code_tells_of_a_failure_and_of_no_plan_at_all():
    write_scenarios(more="demand within 0 >= 1%")
    ran = uflsc(*SCENARIOS, "--method", "round", "--trials", 2, "--json")
    assert [bool(run["error"]) for run in ran.json["runs"]] == [False, True, False, False]
    assert (ran.code, ran.err.startswith("Error: more: ")) == (2, True)
    write_scenarios()
    assert uflsc(*SCENARIOS, "--capacity", 0.01).code == 1


def test_the_inputs_own_table_is_used_and_another_may_lie_beside_it():
    assert uflsc("convert", "tiny.dat", "tables").code == 0
    assert "--scenarios" in refusal("sweep", "tables")
    Path("tables/scenarios.csv").write_text("scenario,change\nown,demand * 2\n")
    Path("tables/others.csv").write_text("scenario,change\nother,demand * 2\n")
    for name, file in (("other", "others"), ("own", "scenarios")):
        ran = uflsc("sweep", "tables", "--scenarios", f"tables/{file}.csv", "--json")
        assert list(ran.json["runs"][1].values())[:2] == [name, ["demand * 2"]]
    Path("tables/others.csv").unlink()
    assert uflsc("sweep", "tables", "--json").json["runs"][1]["scenario"] == "own"


def test_the_file_of_scenarios_is_never_overwritten():
    refusal(*SCENARIOS, "--out", "what-if.csv", "--overwrite", code="is-input")
