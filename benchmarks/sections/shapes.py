"""Few sites among many, and a million clients."""

import math
from functools import partial
from typing import Any

from benchmarks.bench import Bench
from benchmarks.measuring import Run, agree
from benchmarks.rows import Rows, above, in_time, of_release, outcome, verdict
from benchmarks.versions import OURS

_CASES = {  # seconds, gap and gigabytes
    "cities-5000x100000x3,fixed=100": (30, 1e-4, 1),
    "rl5934,opening=200000": (60, 1e-3, math.inf),
    "plane-5000x1000000x5,fixed=30": (120, 5e-4, 2.5),
}
_FIRST = next(iter(_CASES))
_EARLY = 5  # seconds
_BEYOND_PRICES = 1e-3  # of the gap, only so much may be closed by branching


def shapes(bench: Bench) -> Rows:
    """Few sites among many, each run in a process of its own"""
    for name in bench.cases(" ".join(_CASES)):
        limit, most, gigabytes = _CASES[name]
        ours, release = _both(bench, name, limit)
        memory = f", {gigabytes} GB" * (gigabytes < math.inf)
        target = f"gap {most:.2%}, by prices {_BEYOND_PRICES:.1%} more at most{memory}, {limit} s"
        met = ours.gap <= most and ours.price_gap <= ours.gap + _BEYOND_PRICES
        met = met and ours.peak < gigabytes * 1e9 and in_time(ours, limit)
        yield name, target, _proof(ours), of_release(release, _proof), verdict(met)
        yield from _early(bench, name, [ours, release])
        if name == _FIRST:
            ours, release = _both(bench, name, 60, method="round", prices=False)
            figures = _rounded(ours), of_release(release, _rounded)
            yield f"{name}, rounded", "the LP solved, 60 s", *figures, verdict(ours.lp_solved)


def _early(bench: Bench, name: str, long_runs: list[Run | None]) -> Rows:
    ours, release = _both(bench, name, _EARLY, prices=False)
    runs = [run for run in (*long_runs, ours, release, bench.recorded(name)) if run]
    agree(name, *runs)
    best, most = min(run.value for run in runs), 0.01 if name == _FIRST else 1
    shown, met = partial(above, best), ours.value <= best * (1 + most) and in_time(ours, _EARLY)
    target = f"{most:.0%} above the best known at most, {_EARLY} s"
    yield f"{name}, early plan", target, shown(ours), of_release(release, shown), verdict(met)


def _both(bench: Bench, name: str, limit: float, **flags: Any) -> tuple[Run, Run | None]:
    ours = bench.alone(OURS, name, limit, **flags)
    release = bench.release and bench.alone(bench.release, name, limit, **flags)
    agree(name, ours, release)
    return ours, release


def _proof(run: Run) -> str:
    return f"{outcome(run)}, by prices {run.price_gap:.4%}, {run.peak / 1e9:.2f} GB"


def _rounded(run: Run) -> str:
    lp = "solved" if run.lp_solved else "not solved"
    return f"LP {lp}, gap {run.gap:.4%}, {run.seconds:.3g} s, {run.peak / 1e9:.2f} GB"
