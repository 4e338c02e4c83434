"""Whole commands on small files, where starting is nearly all of the time."""

import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import uflsc_pyomo as uflsc
from benchmarks.bench import Bench
from benchmarks.families import load
from benchmarks.measuring import THOROUGH, Run, alternated
from benchmarks.rows import Rows, of_release, verdict
from benchmarks.versions import OURS

_DEMO = "compare data/demo.dat --config data/demo.toml --rounding xu-zhang"
_FILES = {"demo": _DEMO, "solve-tiny": "solve data/tiny.dat"}
_GENERATED = "plane-100x400x4", "depots-10x50x2"  # the second has capacities


def startup(bench: Bench) -> Rows:
    """Whole commands by the wall clock: the first after an install, and a later one"""
    if not (names := list(filter(bench.wants, [*_FILES, *_GENERATED]))):
        return
    with tempfile.TemporaryDirectory() as temporary:
        installed = _install(Path(temporary, "installed"))
        for name in names:
            command = _command(name, Path(temporary))
            _verify(command)
            runs = [partial(_first, installed, command)]
            for folder in bench.folders:
                bench.version(folder)  # has it compile its kernels, as it would have long ago
                runs.append(partial(_later, folder, command))
            first, later, release, *_ = *alternated(runs, THOROUGH), None
            yield (
                name,
                "first at most twice as long, plus 1 s",
                f"first {first}, later {later}",
                of_release(release, lambda run: f"later {run}"),
                verdict(first.seconds <= 2 * later.seconds + 1),
            )


def _install(target: Path) -> Path:
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", target, OURS], check=True)
    return target


def _command(name: str, folder: Path) -> list[str]:
    if name in _FILES:
        return _FILES[name].split()
    uflsc.write(load(name), file := folder / f"{name}.dat")
    return ["solve", str(file)]


def _verify(command: list[str]) -> None:
    """In a run of its own, since --json would spare a timed one the printing of its tables."""
    answer = json.loads(_run(OURS, [*command, "--json"])[1])
    (entry,) = answer.get("instances", [{"exact": answer, "rounded": []}])
    instance = uflsc.read(OURS / command[1])
    for result in (entry["exact"], *entry["rounded"]):
        if not (check := uflsc.check(instance, result)).valid:
            raise SystemExit(f"{command}: the check failed: {check.faults}")
    if entry["exact"]["status"] != "optimal":
        raise SystemExit(f"{command}: the optimum was not proved.")


def _first(installed: Path, command: list[str]) -> Run:
    """On a copy that has never run. Its path is new, so no cache outside it has its kernels."""
    with tempfile.TemporaryDirectory() as temporary:
        return _later(shutil.copytree(installed, Path(temporary, "copy")), command)


def _later(folder: Path, command: list[str]) -> Run:
    return Run(_run(folder, command)[0], True, math.inf, 0)


def _run(folder: Path, command: list[str]) -> tuple[float, bytes]:
    """The code is the folder's and the data is ours: -P keeps our code off the path."""
    words = [sys.executable, "-P", "-m", "uflsc_pyomo", *command]
    settings = os.environ | {"PYTHONPATH": str(folder)}
    started = time.perf_counter()
    ended = subprocess.run(words, capture_output=True, cwd=OURS, env=settings)
    seconds = time.perf_counter() - started
    if ended.returncode:
        raise SystemExit(ended.stderr.decode(errors="replace"))
    return seconds, ended.stdout
