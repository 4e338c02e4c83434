"""Related solves that share their work, against the same solves made one by one."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

import uflsc_pyomo as uflsc
from benchmarks.bench import Bench
from benchmarks.families import load
from benchmarks.measuring import THOROUGH, TOLERANCE, Run, alternated
from benchmarks.rows import Rows, faster, verdict

_SEEDS = ("", "-s1", "-s2")
_EXPLAINED = [f"depots-100x2000x4{seed},uncapacitated" for seed in _SEEDS]
_SWEPT = [f"cities-1000x10000x3{seed}" for seed in _SEEDS]
_COUNTS = range(1, 21)
_EXPLAIN_SECONDS, _EXPLAIN_TIMES, _SWEEP_TIMES = 2, 5, 3

_Outcomes = list[tuple[str, float]]  # the status and the cost of each solve


def questions(bench: Bench) -> Rows:
    """Explaining every site, and a sweep, against solving each problem afresh"""
    for name in filter(bench.wants, _EXPLAINED):
        afresh, ours = _raced(name, _each_site_afresh, _explained)
        figure, met = faster(afresh, ours, _EXPLAIN_TIMES)
        met = met if ours.seconds <= _EXPLAIN_SECONDS else verdict(False)
        yield f"explain {name}", f"{_EXPLAIN_SECONDS} s, {_EXPLAIN_TIMES} times", figure, met
    for name in filter(bench.wants, _SWEPT):
        afresh, ours = _raced(name, _each_count_afresh, _swept)
        yield (
            f"1 to 20 sites of {name}",
            f"{_SWEEP_TIMES} times",
            *faster(afresh, ours, _SWEEP_TIMES),
        )


def _raced(name: str, *ways: Callable[[uflsc.Instance], _Outcomes]) -> list[Run]:
    instance, costs = load(name), []

    def timed(way: Callable[[uflsc.Instance], _Outcomes]) -> Run:
        started = time.perf_counter()
        statuses, own = zip(*way(instance), strict=True)
        costs.append(own)
        return Run(time.perf_counter() - started, set(statuses) == {"optimal"}, 0, 0)

    runs = alternated([partial(timed, way) for way in ways], THOROUGH)
    if not np.allclose(costs, costs[0], rtol=2 * TOLERANCE):
        raise SystemExit(f"{name}: the two ways give different costs.")
    return runs


def _outcomes(results: list[uflsc.Result]) -> _Outcomes:
    return [(result.status, result.cost.total) for result in results]


def _each_site_afresh(instance: uflsc.Instance) -> _Outcomes:
    opened, sites = uflsc.solve(instance).plan.opened, np.identity(len(instance.sites), bool)
    others = (instance.changed(closed=own & opened, required=own & ~opened) for own in sites)
    return _outcomes(list(map(uflsc.solve, others)))


def _explained(instance: uflsc.Instance) -> _Outcomes:
    answer = uflsc.explain(instance)
    total = answer.result.cost.total
    return [(site.status, total + site.extra_cost) for site in answer.sites.values()]


def _each_count_afresh(instance: uflsc.Instance) -> _Outcomes:
    return _outcomes([uflsc.solve(instance.changed(min_sites=p, max_sites=p)) for p in _COUNTS])


def _swept(instance: uflsc.Instance) -> _Outcomes:
    return _outcomes([run.result for run in uflsc.sweep(instance, {"open_sites": _COUNTS}).runs])
