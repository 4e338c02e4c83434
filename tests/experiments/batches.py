"""What the tests of batches share: arguments, outputs, and the command as a process of its own."""

import csv
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.processes import process, until

INPUTS = ("tiny.dat", "cover.dat")
WAITING = (*INPUTS, "--rounding", "mine.py:waits", "--out", "runs.csv")
MIXED = (
    *(*INPUTS, "--rounding", "xu-zhang", "--rounding", "independent", "--rounding", "dive"),
    *("--rounding", "mine.py:plain", "--gamma", 1.2, "--gamma", 1.7, "--trials", 5, "--polish"),
)
SCENARIOS = ("sweep", "cover.dat", "--scenarios", "what-if.csv")


def write_scenarios(**changes):
    changes = {"more": "demand * 2", "dear": "opening_cost * 2", "three": "min-sites = 3"} | changes
    lines = ["scenario,change", *(f"{name},{change}" for name, change in changes.items())]
    Path("what-if.csv").write_text("\n".join(lines))


def rows():
    with Path("runs.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def calls():
    return Path("calls").read_text().split()


def timeless(answer):
    if isinstance(answer, dict):
        return {key: timeless(value) for key, value in answer.items() if key != "seconds"}
    return [timeless(each) for each in answer] if isinstance(answer, list) else answer


def comparing(*arguments):
    Path("temp").mkdir(exist_ok=True)
    env = os.environ | {"TMPDIR": str(Path("temp").resolve())}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return process("-m", "uflsc_pyomo", "compare", *arguments, env=env, **pipes)


@contextmanager
def held(*more):
    """The command, once tiny's run is in the table and cover's hangs."""
    Path("hold").touch()
    try:
        with comparing(*WAITING, *more) as command:
            until(lambda: any(Path().glob("waiting-*")) or command.poll() is not None)
            assert command.poll() is None, command.communicate()
            until(lambda: [(row["instance"], row["optimum"]) for row in rows()] == [("tiny", "90")])
            yield command
    finally:
        Path("hold").unlink(missing_ok=True)
