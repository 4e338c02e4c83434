"""Whole commands on small files, where starting is nearly all of the time."""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import uflsc_pyomo as uflsc
from benchmarks.bench import Bench
from benchmarks.measuring import (
    QUICK,
    THOROUGH,
    Repeats,
    Run,
    alternated,
)
from benchmarks.rows import (
    NO_RELEASE,
    Rows,
    against_release,
    verdict,
)
from benchmarks.versions import OURS

_DEMO = "compare data/demo.dat --config data/demo.toml --rounding xu-zhang"
_COLD = {  # our command, and the release's, which may not have iterative
    "demo": (f"{_DEMO} --rounding iterative", _DEMO),
    "solve-demo": ("solve data/demo.dat", "solve data/demo.dat"),
}
_WARM = {"solve-tiny": "solve data/tiny.dat"}


def startup(bench: Bench) -> Rows:
    """Whole commands by the wall clock, with an empty cache of kernels and with a warm one"""
    for name in filter(bench.wants, _COLD):
        command, earlier = _COLD[name]
        _verify(OURS, command, cold=True)
        cold, warm = _cold_and_warm(bench, OURS, command, THOROUGH)
        release = NO_RELEASE
        if bench.release:
            release = _ratio(*_cold_and_warm(bench, bench.release, earlier, QUICK))
        met = cold.seconds <= 2 * warm.seconds
        yield f"`{command}`", "cold 2 times as long", _ratio(cold, warm), release, verdict(met)
    for name in filter(bench.wants, _WARM):
        runs = [_warm(bench, folder, _WARM[name]) for folder in bench.folders]
        ours, release, *_ = *alternated(runs, THOROUGH), None
        yield f"`{_WARM[name]}`, warm", "half the time", *against_release(ours, release, 0.5)


def _cold_and_warm(bench: Bench, folder: Path, command: str, repeats: Repeats) -> list[Run]:
    cold = partial(_timed, folder, command, cold=True)
    return alternated([cold, _warm(bench, folder, command)], repeats)


def _warm(bench: Bench, folder: Path, command: str) -> Callable[[], Run]:
    bench.version(folder)  # fills the cache, which a command on a small file may never do
    _verify(folder, command, cold=False)
    return partial(_timed, folder, command, cold=False)


def _ratio(cold: Run, warm: Run) -> str:
    return f"cold {cold}, warm {warm}: {cold.seconds / warm.seconds:.2f} times as long"


def _verify(folder: Path, command: str, cold: bool) -> None:
    """In a run of its own, since --json would spare a timed one the printing of its tables."""
    answer = json.loads(_run(folder, f"{command} --json", cold)[1])
    (entry,) = answer.get("instances", [{"exact": answer, "rounded": []}])
    instance = uflsc.read(OURS / command.split()[1])
    for result in (entry["exact"], *entry["rounded"]):
        if not (check := uflsc.check(instance, result)).valid:
            raise SystemExit(f"{command}: the check failed: {check.faults}")
    if entry["exact"]["status"] != "optimal":
        raise SystemExit(f"{command}: the optimum was not proved.")


def _timed(folder: Path, command: str, cold: bool) -> Run:
    return Run(_run(folder, command, cold)[0], True, math.inf, 0)


def _run(folder: Path, command: str, cold: bool) -> tuple[float, bytes]:
    """The code is the folder's and the data is ours: -P keeps our code off the path."""
    words = [sys.executable, "-P", "-m", "uflsc_pyomo", *command.split()]
    with tempfile.TemporaryDirectory() as empty:
        settings = {"PYTHONPATH": str(folder)} | ({"NUMBA_CACHE_DIR": empty} if cold else {})
        started = time.perf_counter()
        ended = subprocess.run(words, capture_output=True, cwd=OURS, env=os.environ | settings)
        seconds = time.perf_counter() - started
    if ended.returncode:
        raise SystemExit(ended.stderr.decode(errors="replace"))
    return seconds, ended.stdout
