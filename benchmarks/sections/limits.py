"""Limits, as sentences and as a modeller's constraints."""

import math
import time
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

import uflsc_pyomo as uflsc
from benchmarks.baseline import run_highs
from benchmarks.bench import Bench
from benchmarks.families import load, with_regions
from benchmarks.measuring import Run, agree, peak_memory
from benchmarks.rows import Rows, Target, faster, of_highs, outcome, verdict, with_memory
from benchmarks.versions import OURS, Version
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.jit.compiling import load_kernels

_SMALL, _LARGE = "depots-100x2000x4{},uncapacitated", "depots-500x20000x5{},uncapacitated"
_STUDIES = {
    "budget": (_SMALL + ";opening_cost <= 450000;sites where region is r4 = 0", Target(0.5, gap=0)),
    "backup": (_SMALL + ";sites within 400 per client >= 2", Target(0.5, gap=0)),
    "service-level": (_SMALL + ";demand within 200 >= 95%", Target(5, gap=0)),
    "large-limits": (
        _LARGE + ";demand within 100 >= 95%;sites per region <= 7",
        Target(60, gap=3e-3, gigabytes=1.5),
    ),
    "world-limits": (
        "cities-5000x100000x3{},fixed=10;demand within 900 >= 95%",
        Target(60, gap=5e-3, gigabytes=2),
    ),
}
_SEEDS = "-s1", "-s2"  # on these, each study also runs without HiGHS
# These have no target. They show other kinds of limit, and limits beside capacities.
_OTHERS = [
    _SMALL.format("") + ";mean_distance <= 100",
    _SMALL.format("") + ";demand per site >= 2600",
    _SMALL.format("") + ";clients per site <= 200",
    "depots-100x2000x4;demand within 200 >= 95%",
    "depots-500x20000x5;sites per region <= 6",
]
_PUZZLES, _PUZZLE_SECONDS, _MOST_BEHIND = 200, 5, 1.0
_BUILDING = 10  # seconds more, for a study as a Pyomo model


def limits(bench: Bench) -> Rows:
    """Limits: HiGHS runs on the whole model of the three small studies"""
    load_kernels(Clock(), all_parts=True)
    for study, (case, target) in _STUDIES.items():
        for seed in ("", *_SEEDS) if bench.wants(study) else ():
            name, limit = case.format(seed), 60
            if target.gigabytes < math.inf:
                run = bench.alone(OURS, name, limit)
                figure = with_memory(run)
            else:
                figure = outcome(run := bench.ours(name, limit))
            if not seed and target.gigabytes == math.inf:
                agree(name, run, base := bench.baseline(name))
                figure += f"; HiGHS {of_highs(base)}: {faster(base, run, None)[0]}"
            yield study + seed, str(target), figure, verdict(target.is_met(run, 0))
    for name in filter(bench.wants, _OTHERS):
        yield name, "", with_memory(bench.alone(OURS, name, 60)), ""


def puzzles(bench: Bench) -> Rows:
    """Small instances with random limits and rules, of which some have no plan"""
    load_kernels(Clock(), all_parts=True)
    behind, sums, limit = [], np.zeros(2), min(_PUZZLE_SECONDS, bench.cap)
    for seed in range(_PUZZLES):
        base = run_highs(instance := _puzzle(seed), True, limit)
        result = uflsc.solve(instance, time_limit=limit)
        cost, seconds = result.cost.total if result.cost else math.inf, result.seconds["exact"]
        bound = math.inf if result.status == "infeasible" else result.lower_bound or 0.0
        run = Run(seconds, result.status in ("optimal", "infeasible"), cost, bound)
        agree(f"puzzle {seed}", base, run)
        sums += base.seconds, seconds
        behind.append(seconds - base.seconds if base.proved else 0.0)
        if behind[-1] > _MOST_BEHIND:
            yield f"{seed}: {'; '.join(instance.limits)}", "", f"{base} against {run}", "missed"
    figure = f"{sums[0]:.3g} s against {sums[1]:.3g} s in all, at most {max(behind):.2g} s behind"
    target = f"at most {_MOST_BEHIND:g} s behind HiGHS"
    yield f"{_PUZZLES} instances", target, figure, verdict(max(behind) <= _MOST_BEHIND)


def _puzzle(seed: int) -> uflsc.Instance:
    random = np.random.default_rng(seed)
    m, n, k = random.integers([8, 20, 1], [31, 151, 4])
    demand = np.ceil(random.lognormal(1, 0.8, n))
    total = demand.sum()
    opening = np.round(total * random.uniform(1, 5) * random.uniform(0.6, 1.4, m))
    sentences = [
        f"demand within {random.integers(20, 40)} >= {random.integers(70, 96)}%",
        f"mean_distance <= {random.integers(15, 25)}",
        f"opening_cost <= {opening.mean() * random.uniform(2, 6):.0f}",
        f"sites within {random.integers(40, 60)} per client >= 2",
        "sites per region <= 1",
        f"clients per site <= {n / random.uniform(3, 7):.0f}",
        f"demand per site >= {total / random.uniform(3, 8):.0f}",
        f"demand per region <= {total * random.uniform(0.15, 0.4):.0f}",
        f"demand where team is a = {total * random.uniform(0.2, 0.6):.0f}",
        f"staff = {random.integers(20, 50)}",
    ]
    capacity, (is_full, may_split, may_leave) = random.uniform(0.15, 0.5, m), random.random(3) < 0.3
    instance = uflsc.Instance.from_points(
        opening,
        random.uniform(0, 100, (m, 2)),
        random.uniform(0, 100, (n, 2)),
        np.round(opening.mean() * random.uniform(0, 0.2, k)),
        random.integers(0, k, n),
        demand,
        capacity=np.ceil(total * capacity) if is_full else None,
        split=bool(may_split),
        unserved_cost=40 if may_leave else None,
    )
    teams = np.array(["ab"[site % 2] for site in range(m)], object)
    columns = {"staff": random.integers(3, 15, m).astype(float), "team": teams}
    columns = {**with_regions(instance).site_columns, **columns}
    chosen = random.choice(sentences, random.integers(1, 4), replace=False).tolist()
    return instance.changed(site_columns=columns, limits=chosen)


def constraints(bench: Bench) -> Rows:
    """The studies as Pyomo constraints, each in a new process: building the model is included"""
    for study in filter(bench.wants, ("budget", "backup", "service-level", "on y and z")):
        case, target = "depots-500x10000x5,uncapacitated", Target(30, gap=1e-3, gigabytes=1.5)
        if study in _STUDIES:
            case = _SMALL.format("")
            target = _STUDIES[study][1]._replace(seconds=_STUDIES[study][1].seconds + _BUILDING)
        with closing(Version(OURS)) as version:
            run = version.run(partial(_as_model, case, study, min(target.seconds, bench.cap)))
        if study in _STUDIES:
            agree(study, run, bench.ours(_STUDIES[study][0].format("")))
        yield study, str(target), with_memory(run), verdict(target.is_met(run, 0))


def _as_model(case: str, study: str, limit: float) -> Run:
    instance, started = with_regions(load(case)), time.perf_counter()
    result = uflsc.solve_model(_constrained(uflsc.to_model(instance), study), time_limit=limit)
    figures = result.status == "optimal", result.cost.total, result.lower_bound
    return Run(time.perf_counter() - started, *figures, peak=peak_memory())


def _constrained(m: Any, study: str) -> Any:
    import pyomo.environ as pyo

    def opened_in(region: str) -> Any:
        return sum(m.y[i] for i in m.F if m.site_column[i, "region"] == region)

    m.own, spent = pyo.ConstraintList(), sum(m.f[i] * m.y[i] for i in m.F)
    if study == "budget":
        rows = [spent <= 450_000, opened_in("r4") == 0]
    elif study == "backup":
        rows = [sum(m.z[i, m.g[j]] for i in m.F if m.distance[i, j] <= 400) >= 2 for j in m.D]
    elif study == "service-level":
        near = sum(m.d[j] * m.x[i, j] for i, j in m.PAIRS if m.distance[i, j] <= 200)
        rows = [near >= 0.95 * sum(m.d[j] for j in m.D)]
    else:
        rows = [spent <= 1_300_000, *(opened_in(f"r{cell}") <= 4 for cell in range(9))]
        rows += [sum(m.z[i, k] for i in m.F) <= 24 for k in m.S]
    for row in rows:
        m.own.add(row)
    return m
