"""Instances that need a large search tree."""

from functools import partial

from benchmarks.bench import Bench
from benchmarks.rows import Rows, above, against_release, in_time, of_release, outcome, verdict

_PLANES = " ".join(f"plane-1000x10000x10-s{seed}" for seed in range(1, 6))


def trees(bench: Bench) -> Rows:
    """Large search trees"""
    for name in bench.cases("1033GapCS 10FPP_17S"):
        ours, release = bench.with_release(name, 2)
        runs = (bench.recorded(name), ours, release)
        best = min(run.value for run in runs if run)
        shown, met = partial(above, best), ours.value <= 1.01 * best and in_time(ours, 2)
        target = "1% above the best known at most, 2 s"
        yield name, target, shown(ours), of_release(release, shown), verdict(met)
    for name in bench.cases(_PLANES):
        ours, release = bench.with_release(name, 30)
        met = ours.proved and in_time(ours, 30)
        yield name, "proved in 30 s", outcome(ours), of_release(release), verdict(met)
    for name in bench.cases("gs250a-1 gs250b-2 gs500c-1"):
        yield name, "half the time", *against_release(*bench.with_release(name), 0.5)
