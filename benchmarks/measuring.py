"""One timed run, the rule for repeating it, and the checks on what it found.

An earlier release runs this module too, so it imports only public names on loading.
"""

import math
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import psutil

import uflsc_pyomo as uflsc
from benchmarks.families import load

TOLERANCE = 2e-6


class Run(NamedTuple):
    seconds: float
    proved: bool
    value: float
    bound: float
    price_bound: float = 0.0
    peak: int = 0  # bytes that the process has held at most, before the check
    lp_solved: bool = False  # that of a rounding
    failure: str = ""

    def __str__(self) -> str:
        return f"{'' if self.proved else 'at least '}{self.seconds:.3g} s"

    @property
    def gap(self) -> float:
        return self._gap_to(self.bound)

    @property
    def price_gap(self) -> float:
        return self._gap_to(self.price_bound)

    def _gap_to(self, bound: float) -> float:
        return max(1 - max(bound, 0) / self.value, 0) if self.value else 0


class Repeats(NamedTuple):
    least: int
    most: int
    seconds: float  # after the least, none starts once so many are spent


QUICK, THOROUGH = Repeats(1, 5, 2), Repeats(3, 41, 8)


def repeated(run: Callable[[], Run]) -> Run:
    return alternated([run], QUICK)[0]


def alternated(runs: Sequence[Callable[[], Run]], repeats: Repeats) -> list[Run]:
    """Each with its median time. They take turns, so that a slow spell falls on all alike."""
    rounds: list[list[Run]] = []
    spent = 0.0
    while len(rounds) < repeats.least or (len(rounds) < repeats.most and spent < repeats.seconds):
        rounds.append([run() for run in runs])
        spent += sum(each.seconds for each in rounds[-1])
    return [_median(side) for side in zip(*rounds, strict=True)]


def _median(runs: Sequence[Run]) -> Run:
    proved = all(each.proved for each in runs)
    worst = max(runs, key=lambda each: each.gap)
    return worst._replace(seconds=median(each.seconds for each in runs), proved=proved)


def agree(name: str, *runs: Run | None) -> None:
    made = [run for run in runs if run]
    if max(run.bound for run in made) > min(run.value for run in made) * (1 + TOLERANCE):
        raise SystemExit(f"{name}: a bound is above a value: {made!r}")


def warm_up() -> None:
    """So that no timed run compiles or loads a kernel."""
    uflsc.solve(load("plane-150x150x1"))  # first, or release e701aad would interpret the small ones
    for method in ("exact", "round"):
        uflsc.solve(load("uniform-30x80x3"), method=method, polish=method == "round")
    uflsc.solve(load("plane-50x200x4"))


def run_case(name: str, public: Path | None, limit: float, lp: bool = False, **flags: Any) -> Run:
    """For the process of a version. If its solver gives up, the other rows are still measured."""
    instance = load(name, public)
    try:
        return run_relax(instance, limit) if lp else run_solve(instance, time_limit=limit, **flags)
    except (uflsc.UflscError, MemoryError) as error:
        print(f"{name}: {error!r}", file=sys.stderr)
        return Run(math.inf, False, math.inf, 0, failure=type(error).__name__)


def run_solve(
    instance: uflsc.Instance, stage: str | None = None, prices: bool = True, **flags: Any
) -> Run:
    """The time is the whole call's, or a stage's. Checking the prices visits every pair."""
    started = time.perf_counter()
    result = uflsc.solve(instance, **flags)
    seconds = result.seconds[stage] if stage else time.perf_counter() - started
    peak = peak_memory()
    check = uflsc.check(instance, result if prices else result.to_dict() | {"prices": None})
    if not check.valid:
        raise SystemExit(f"{instance.name}: the check failed: {check.faults}")
    done = result.stopped_by == "done" if result.method == "round" else result.status == "optimal"
    lp_solved = result.relaxation is not None and result.relaxation.status == "optimal"
    bounds = result.lower_bound, check.price_bound or 0.0
    return Run(seconds, done, check.cost.total, *bounds, peak, lp_solved)


def run_relax(instance: uflsc.Instance, limit: float) -> Run:
    started = time.perf_counter()
    lp = uflsc.relax(instance, time_limit=limit)
    return Run(time.perf_counter() - started, lp.status == "optimal", lp.value, lp.lower_bound)


def peak_memory() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    if sys.platform == "linux":  # there, getrusage would include the parent's peak
        status = Path("/proc/self/status").read_text()
        return 1024 * int(status.partition("VmHWM:")[2].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
