"""The instances of the study, and its runs."""

import math
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import stdev

import numpy as np

import uflsc_pyomo as uflsc
from uflsc_pyomo import Instance, SolverError
from uflsc_pyomo.analysis.runs import Run, runs_of
from uflsc_pyomo.experiments.generators.counterexamples import hard_plan
from uflsc_pyomo.runtime.config import PAPER_GAMMA

ROUNDINGS = ("xu-zhang", "two-scale", "threshold", "independent", "dive")
FORBIDDEN = "`cover`, far pairs forbidden"
FAR = "public, Gap and FPP"
_FAR_NAMES = re.compile("Gap|FPP")  # in the names of Kochetov and Ivanenko's files
_SOLVER = {"solver": "builtin", "solver_options": {"builtin": {"threads": 1}}}


@dataclass(frozen=True, kw_only=True)
class Design:
    families: tuple[tuple[str, int, int, int], ...] = (
        ("plane", 50, 200, 4),
        ("clustered", 50, 200, 4),
        ("cities", 50, 200, 4),
        ("uniform", 30, 80, 3),
        ("cover", 30, 120, 4),
        ("hard", 26, 39, 13),
    )
    seeds: int = 10
    gammas: tuple[float, ...] = (1.05, 1.2, 1.4, PAPER_GAMMA, 1.9)
    trials: int = 100
    time_limit: float = 4
    hard_sites: tuple[int, ...] = (26, 62, 106, 166, 226)
    hard_trials: int = 20_000


@dataclass(frozen=True)
class Case:
    """One instance with all its runs."""

    name: str
    group: str
    public: bool
    fractional: bool
    complete: bool  # the optimum is proved, and no stage was cut short
    runs: list[Run]

    def run(self, rounding: str, polished: bool = False, gamma: float = PAPER_GAMMA) -> Run:
        wanted = (rounding, polished, gamma if rounding == "xu-zhang" else None)
        return next(run for run in self.runs if (run.rounding, run.polished, run.gamma) == wanted)


@dataclass(frozen=True)
class Hard:
    """Algorithm 2.2 on one size of the hard family. Ratios are over the proved LP value."""

    sites: int
    mean: float
    error: float  # the standard error of the mean
    best: float
    two_scale: float  # the mean of that rounding
    plan: float  # a known plan, and so at least the optimum


@dataclass(frozen=True)
class Study:
    design: Design
    cases: list[Case]
    hard: list[Hard]


def measure(design: Design, public: Path | None) -> Study:
    cases = [_case(group, instance, False, design) for group, instance in _generated(design)]
    if public:
        cases += [_case(group, instance, True, design) for group, instance in _public(public)]
    return Study(design, cases, [_hard(sites, design.hard_trials) for sites in design.hard_sites])


def _generated(design: Design) -> Iterator[tuple[str, Instance]]:
    covers = []
    for family, m, n, k in design.families:
        for seed in range(design.seeds):
            instance = uflsc.generate(family, sites=m, clients=n, services=k, seed=seed)
            covers += [instance] * (family == "cover")
            yield f"`{family}` {m}×{n}×{k}", instance
    for each in covers:
        costs = np.where(each.unit_costs.block() == 1, 1, np.inf)
        near = Instance.from_arrays(each.opening, costs, each.installation, each.wanted)
        yield FORBIDDEN, replace(near, name=f"{each.name}-near")


def _public(folder: Path) -> Iterator[tuple[str, Instance]]:
    bases = [uflsc.read(path) for path in sorted(folder.glob("ufl/[!.]*"))]
    for group, services in (("public", 0), ("public, with four services", 4)):
        for base in bases:
            laid = uflsc.generate("services", base=base, services=services) if services else base
            yield FAR if _FAR_NAMES.search(base.name) else group, laid


def _case(group: str, instance: Instance, public: bool, design: Design) -> Case:
    print(instance.name, file=sys.stderr, flush=True)
    (entry,) = uflsc.compare(
        instance,
        rounding=ROUNDINGS,
        gamma=PAPER_GAMMA if public else design.gammas,
        trials=design.trials,
        polish=True,
        time_limit=design.time_limit,
        **_SOLVER,
    ).instances
    if entry.error:
        raise SolverError(f"{instance.name}: {entry.error}")
    runs = runs_of(entry)
    complete = all(run.optimum and run.lp_value and run.stopped_by == "done" for run in runs)
    fractional = not entry.rounded[0].relaxation.is_integral
    return Case(instance.name, group, public, fractional, complete, runs)


def _hard(sites: int, trials: int) -> Hard:
    instance = uflsc.generate("hard", sites=sites)
    print(instance.name, file=sys.stderr, flush=True)
    paper, two_scale = (_rounded(instance, name, trials) for name in ("xu-zhang", "two-scale"))
    drawn, plan = paper.trials, hard_plan(instance).cost(instance).total
    error = stdev(drawn.costs) / math.sqrt(trials)
    figures = (drawn.mean, error, drawn.best, two_scale.trials.mean, plan)
    return Hard(sites, *(figure / paper.relaxation.value for figure in figures))


def _rounded(instance: Instance, rounding: str, trials: int) -> uflsc.Result:
    result = uflsc.solve(
        instance, method="round", rounding=rounding, trials=trials, time_limit=math.inf, **_SOLVER
    )
    # The factor is given only for a proved LP optimum, and costs that were checked to be metric.
    if result.guarantee.factor is None or result.trials.count < trials:
        raise SolverError(f"{instance.name} was not finished. {result.guarantee.reason}")
    return result
