"""The instances of the study, and its runs."""

import math
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import stdev
from typing import NamedTuple

import numpy as np

import uflsc_pyomo as uflsc
from uflsc_pyomo import Instance, Relaxation, SolverError
from uflsc_pyomo.analysis.runs import Run, runs_of
from uflsc_pyomo.core import Trials
from uflsc_pyomo.experiments.generators.counterexamples import hard_detour_optimum, hard_plan
from uflsc_pyomo.rounding import find_rounding, run_trials
from uflsc_pyomo.rounding.iterative import KAPPA, TAU, R
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config
from uflsc_pyomo.settings.solving import PAPER_GAMMA

ROUNDINGS = ("xu-zhang", "iterative", "threshold", "independent", "dive", "two-scale")
FORBIDDEN = "`cover`, far pairs forbidden"
FAR = "public, Gap and FPP"
_RIVALS = ("xu-zhang", "iterative")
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
    tight_sites: tuple[int, ...] = (12, 26, 102, 302)
    detour_sites: int = 300
    tight_trials: int = 50_000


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


class Drawn(NamedTuple):
    """The trials of one rounding, over the proved LP value."""

    mean: float
    error: float  # the standard error of the mean
    best: float


@dataclass(frozen=True)
class Hard:
    """One size of the hard family. Ratios are over the proved LP value."""

    sites: int
    paper: Drawn
    iterative: Drawn
    plan: float  # a known plan, and so at least the optimum


@dataclass(frozen=True)
class Tight:
    """One size of `hard-iterative`. Ratios are over the proved LP value."""

    sites: int
    paper: Drawn
    iterative: Drawn
    expected: float  # a trial of `iterative` costs at least this in expectation


@dataclass(frozen=True)
class Study:
    design: Design
    cases: list[Case]
    hard: list[Hard]
    tight: list[Tight]
    detour: Drawn  # `iterative` on `hard-detour`


def measure(design: Design, public: Path | None) -> Study:
    cases = [_case(group, instance, False, design) for group, instance in _generated(design)]
    if public:
        cases += [_case(group, instance, True, design) for group, instance in _public(public)]
    hard = [_hard(sites, design.hard_trials) for sites in design.hard_sites]
    tight = [_tight(sites, design.tight_trials) for sites in design.tight_sites]
    return Study(design, cases, hard, tight, _detour(design.detour_sites, design.tight_trials))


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
    (paper, _), (iterative, lp) = (_rounded(instance, name, trials) for name in _RIVALS)
    return Hard(sites, paper, iterative, hard_plan(instance).cost(instance).total / lp.value)


def _tight(sites: int, trials: int) -> Tight:
    instance = uflsc.generate("hard-iterative", sites=sites)
    (paper, _), (iterative, lp) = (_rounded(instance, name, trials) for name in _RIVALS)
    return Tight(sites, paper, iterative, _least_expected(lp))


def _detour(sites: int, trials: int) -> Drawn:
    lp = hard_detour_optimum(uflsc.generate("hard-detour", sites=sites))
    print(lp.instance.name, file=sys.stderr, flush=True)
    config = Config(rounding="iterative", trials=trials)
    outcome = run_trials(find_rounding(config), lp, config, Clock(), uflsc.relax)
    if outcome.guarantee.factor is None:
        raise SolverError(f"{lp.instance.name} is no fair test. {outcome.guarantee.reason}")
    return _drawn(outcome.trials, lp)


def _least_expected(lp: Relaxation) -> float:
    """The expected opening cost of `iterative`, and each client's shortest way, over the LP value.

    Where no two sites coincide, a token of step 3 is removed at the rate 1 unless its mass is
    larger. So Lemma 1 holds with equality, and the chances of Lemma 4 are known exactly.
    """
    instance, y = lp.instance, lp.y
    later = 1 - np.maximum(1 - y / R, 0) * np.exp(-KAPPA * y / R)  # in step 3 or 5, if missed
    opens = 1 - np.exp(-TAU * y) + math.exp(-TAU * R) * later
    ways = instance.unit_costs.block().min(axis=0) @ instance.demand
    return float(instance.opening @ opens + ways) / lp.value


def _drawn(trials: Trials, lp: Relaxation) -> Drawn:
    figures = trials.mean, stdev(trials.costs) / math.sqrt(trials.count), trials.best
    return Drawn(*(figure / lp.value for figure in figures))


def _rounded(instance: Instance, rounding: str, trials: int) -> tuple[Drawn, Relaxation]:
    print(instance.name, rounding, file=sys.stderr, flush=True)
    result = uflsc.solve(
        instance, method="round", rounding=rounding, trials=trials, time_limit=math.inf, **_SOLVER
    )
    # The factor is given only for a proved LP optimum, and costs that were checked to be metric.
    if result.guarantee.factor is None or result.trials.count < trials:
        raise SolverError(f"{instance.name} was not finished. {result.guarantee.reason}")
    return _drawn(result.trials, result.relaxation), result.relaxation
