"""One timed run, the rule for repeating it, and the checks on what it found."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import psutil

import uflsc_pyomo as uflsc
from benchmarks.families import load

_MOST_REPEATS, _ENOUGH_SECONDS, _TOLERANCE = 5, 2.0, 2e-6


class Run(NamedTuple):
    seconds: float
    proved: bool
    value: float
    bound: float
    price_bound: float = 0.0

    def __str__(self) -> str:
        return f"{'' if self.proved else 'at least '}{self.seconds:.3g} s"


def repeated(run: Callable[[], Run]) -> Run:
    """The median time of up to five runs; none starts once two seconds are spent."""
    runs = [run()]
    while len(runs) < _MOST_REPEATS and sum(each.seconds for each in runs) < _ENOUGH_SECONDS:
        runs.append(run())
    proved = all(each.proved for each in runs)
    return runs[0]._replace(seconds=median(each.seconds for each in runs), proved=proved)


def agree(name: str, one: Run, other: Run) -> None:
    if max(one.bound, other.bound) > min(one.value, other.value) * (1 + _TOLERANCE):
        raise SystemExit(f"{name}: a bound is above a value: {one!r} and {other!r}")


def run_solve(instance: uflsc.Instance, stage: str | None = None, **flags: Any) -> Run:
    """The time is the whole call's, or that of one of its stages."""
    started = time.perf_counter()
    result = uflsc.solve(instance, **flags)
    seconds = result.seconds[stage] if stage else time.perf_counter() - started
    check = uflsc.check(instance, result)
    if not check.valid:
        raise SystemExit(f"{instance.name}: the check failed: {check.faults}")
    done = result.stopped_by == "done" if result.method == "round" else result.status == "optimal"
    return Run(seconds, done, check.cost.total, result.lower_bound, check.price_bound or 0.0)


def run_relax(instance: uflsc.Instance, limit: float) -> Run:
    started = time.perf_counter()
    lp = uflsc.relax(instance, time_limit=limit)
    return Run(time.perf_counter() - started, lp.status == "optimal", lp.value, lp.lower_bound)


def run_with_peak(name: str, limit: float) -> tuple[Run, int]:
    """For a new process. The peak, in bytes, covers making, solving and checking the case."""
    run = run_solve(load(name), time_limit=limit)
    if sys.platform == "win32":
        return run, psutil.Process().memory_info().peak_wset
    if sys.platform == "linux":  # there, getrusage would include the parent's peak
        status = Path("/proc/self/status").read_text()
        return run, 1024 * int(status.partition("VmHWM:")[2].split()[0])
    import resource

    return run, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
