"""The least longest trip, with the cost breaking ties: the p-centre benchmarks."""

import math
import time
from bisect import bisect_left
from dataclasses import replace
from functools import partial

import numpy as np

import uflsc_pyomo as uflsc
from benchmarks.baseline import run_covering, run_highs
from benchmarks.bench import Bench
from benchmarks.families import load
from benchmarks.measuring import Run, agree, repeated
from benchmarks.rows import Rows, Target, faster, outcome, verdict
from uflsc_pyomo.core.pricing import Pricing

_PUBLISHED = {"pmed1": 127, "pmed6": 84, "pmed16": 47, "pmed22": 38, "pmed26": 38}
_TARGETS = {
    **dict.fromkeys(_PUBLISHED, Target(1, gap=0)),
    **dict.fromkeys(("pcb3038,p=10", "usa13509,p=10"), Target(10, gap=0)),
    **dict.fromkeys(("rl1304,p=50", "pcb3038,p=100"), Target(60, gap=0.02)),
}


def centres(bench: Bench) -> Rows:
    """The longest trip. A gap is that of the trip, and a proof covers the cost too"""
    for name in bench.cases(" ".join(_TARGETS)):
        instance, target = load(name, bench.public), _TARGETS[name]
        run = repeated(partial(_ours, instance, min(60, bench.cap)))
        figure = f"{run.value:,.0f}, {outcome(run)}"
        if known := _PUBLISHED.get(name):
            base = repeated(partial(_by_highs, instance, bench.limit))
            agree(name, run, base, Run(0, True, known, known))
            figure += f"; HiGHS {faster(base, run, None)[0]}"
        yield name, str(target), figure, verdict(target.is_met(run, 0.0))


def _ours(instance: uflsc.Instance, limit: float) -> Run:
    instance, started = instance.changed(objective="longest-trip"), time.perf_counter()
    result = uflsc.solve(instance, time_limit=limit)
    seconds, trip = time.perf_counter() - started, result.objective
    if not (check := uflsc.check(instance, result)).valid:
        raise SystemExit(f"{instance.name}: the check failed: {check.faults}")
    assert trip is not None
    return Run(seconds, result.status == "optimal", trip.value, trip.lower_bound)


def _by_highs(instance: uflsc.Instance, limit: float) -> Run:
    """Bisection over the distances on the covering model, and then the whole model for the cost."""
    pricing, runs = Pricing.of(instance), list[Run]()

    def within(radius: float) -> uflsc.Instance:
        return replace(pricing, limit=radius).applied_to(instance)

    def left() -> float:
        return max(limit - sum(run.seconds for run in runs), 0.0)

    def is_enough(radius: float) -> bool:
        runs.append(run_covering(within(radius), left()))
        return runs[-1].value < math.inf

    distances = pricing.distances.block()
    radii = np.unique(distances[distances >= distances.min(axis=0).max()])
    radius = float(radii[bisect_left(radii[:-1], True, key=is_enough)])
    runs.append(run_highs(within(radius), True, left()))
    proved = all(run.proved for run in runs)
    return Run(sum(run.seconds for run in runs), proved, radius, radius * proved)
