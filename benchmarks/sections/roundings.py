"""The time of the roundings, and what polishing gains."""

from statistics import fmean

from benchmarks.bench import LARGE_LP, Bench
from benchmarks.rows import Rows, faster, verdict
from uflsc_pyomo.runtime import counted


def rounding(bench: Bench) -> Rows:
    """HiGHS's LP against 1,000 trials of the rounding (the trials alone)"""
    for name in bench.cases(LARGE_LP):
        ours = bench.ours(name, method="round", trials=1000, stage="rounding")
        yield name, "20 times", *faster(bench.baseline(name, integer=False), ours, 20)


def two_scale(bench: Bench) -> Rows:
    """The rounding two-scale against xu-zhang (without their LP)"""
    for name in bench.cases(f"B1.1+4 uniform-30x80x3 {LARGE_LP} cities-2000x30000x8"):
        for trials in (1, 100, 1000):
            ours, paper = (
                bench.ours(name, method="round", rounding=each, trials=trials, stage="rounding")
                for each in ("two-scale", "xu-zhang")
            )
            ratio, done = ours.seconds / paper.seconds, ours.proved and paper.proved
            figure = f"{ours} against {paper}: {ratio:.2f} times as long"
            work = f"{name}, {counted(trials, 'trial')}"
            yield work, "2 times at most", figure, verdict(done and ratio <= 2)


def polish(bench: Bench) -> Rows:
    """Best of 100 polished trials, above the optimum (or its bound, if that is unproved)"""
    overs = []
    for name in bench.cases(bench.headline):
        run = bench.ours(name, method="round", trials=100, polish=True)
        overs.append(max(run.value / bench.ours(name).bound - 1, 0))
        yield name, "", f"{overs[-1]:.3%}", ""
    if overs:
        mean = fmean(overs)
        yield f"mean of {len(overs)}", "0.3%", f"{mean:.3%}", verdict(mean <= 3e-3)
