"""The time of the roundings, and what polishing gains."""

import time
from functools import partial
from statistics import fmean

import uflsc_pyomo as uflsc
from benchmarks.bench import LARGE_LP, Bench
from benchmarks.families import load
from benchmarks.measuring import Repeats, Run, alternated
from benchmarks.rows import Rows, faster, verdict
from uflsc_pyomo.rounding import find_rounding, run_trials
from uflsc_pyomo.runtime import Clock, counted
from uflsc_pyomo.settings import Config

_PROVED = ("iterative", "two-scale")
_ROUNDED = (
    "B1.1+4 gs250a-1+4 1033GapCS+4 10FPP_17S uniform-30x80x3 uniform-500x2000x8 cover-1000x4000x4 "
    f"hard-226x339x113 hard-iterative-302x302x1 {LARGE_LP} plane-1000x20000x100 "
    "cities-2000x30000x8 cities-5000x100000x8 plane-5000x100000x10 plane-5000x100000x10,fixed=0.03"
)


def rounding(bench: Bench) -> Rows:
    """HiGHS's LP against 1,000 trials of the rounding (the trials alone)"""
    for name in bench.cases(LARGE_LP):
        ours = bench.ours(name, method="round", trials=1000, stage="rounding")
        yield name, "20 times", *faster(bench.baseline(name, integer=False), ours, 20)


def proved(bench: Bench) -> Rows:
    """The roundings with a proof against xu-zhang, on one LP point (without the time for that)"""
    for name in bench.cases(_ROUNDED):
        lp = uflsc.relax(load(name, bench.public), time_limit=min(60, bench.cap))
        for trials in (1, 100, 1000):
            runs = [partial(_trials, lp, each, trials) for each in ("xu-zhang", *_PROVED)]
            paper, *others = alternated(runs, Repeats(1, 15, 3))
            for rounding, ours in zip(_PROVED, others, strict=True):
                ratio = ours.seconds / paper.seconds
                figure = f"{ours} against {paper}: {ratio:.2f} times as long"
                work = f"{rounding} on {name} (LP {lp.status}), {counted(trials, 'trial')}"
                yield work, "2 times at most", figure, verdict(ratio <= 2)


def _trials(lp: uflsc.Relaxation, rounding: str, trials: int) -> Run:
    config, started = Config(rounding=rounding, trials=trials), time.perf_counter()
    outcome = run_trials(find_rounding(config), lp, config, Clock(), uflsc.relax)
    assert outcome.trials and outcome.trials.count == trials
    return Run(time.perf_counter() - started, True, outcome.trials.best, 0)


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
