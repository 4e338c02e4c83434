"""One method a target. Each yields rows: work, target, what was measured, and if it is met."""

import csv
import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

import uflsc_pyomo as uflsc
from benchmarks.baseline import run_highs
from benchmarks.batch import run_batch, write_batch
from benchmarks.families import can_load, generated_pairs, load
from benchmarks.measuring import Run, agree, repeated, run_relax, run_solve, run_with_peak
from benchmarks.reading import LAYOUTS, run_pyomo, run_read, write_costs
from uflsc_pyomo.runtime import counted

Rows = Iterator[tuple[str, str, str, str]]

SECTIONS = (
    "exact",
    "slower",
    "proofs",
    "hard",
    "lp",
    "rounding",
    "two_scale",
    "polish",
    "scale",
    "formulation",
    "reading",
    "jobs",
)
HEADLINE = "B1.1+4 D5.1 D5.1+4 E10.1 E10.1+4 123UnifS MO1 capa+4 capc capc+4"
HEADLINE_GENERATED = "uniform-30x80x3 plane-50x200x4 plane-100x1000x5"
LARGE_LP = "plane-200x2000x8"
MOST_PAIRS = 10_000_000  # HiGHS's model is made from the matrix of all costs
SCALE = {  # seconds, gap, gigabytes, and whether prices alone must prove the gap
    "plane-1000x10000x10": (60, 5e-4, 1, False),
    "cities-2000x30000x8": (60, 1e-4, 1, True),
    "cities-5000x100000x8": (300, 1e-4, 2, True),
}


def _verdict(met: bool) -> str:
    return "met" if met else "missed"


def _faster(base: Run, ours: Run, target: float | None) -> tuple[str, str]:
    ratio = base.seconds / ours.seconds
    if not ours.proved:
        return f"{base} against {ours}: unfinished", "missed"
    figure = f"{base} against {ours}: {'' if base.proved else 'at least '}{ratio:.1f} times"
    if target is None:
        return figure, ""
    return figure, _verdict(ratio >= target) if base.proved or ratio >= target else "undecided"


class Bench:
    def __init__(self, public: Path | None, limit: float, cap: float, only: list[str]) -> None:
        self.public, self.limit, self.cap, self.only = public, limit, cap, only
        self.headline = HEADLINE if public else HEADLINE_GENERATED
        self.known: dict[str, dict[str, str]] = {}
        self._baselines: dict[tuple[str, bool], Run] = {}
        if public:
            with (public / "values.tsv").open() as table:
                self.known = {row["case"]: row for row in csv.DictReader(table, delimiter="\t")}

    def _cases(self, names: str) -> list[str]:
        there = [name for name in names.split() if self.public or generated_pairs(name)]
        return [name for name in there if not self.only or name in self.only]

    def _baseline(self, name: str, integer: bool = True) -> Run:
        if (name, integer) not in self._baselines:
            run = partial(run_highs, load(name, self.public), integer, self.limit)
            self._baselines[name, integer] = repeated(run)
        return self._baselines[name, integer]

    def _ours(self, name: str, limit: float = 60, **flags: Any) -> Run:
        flags["time_limit"] = min(limit, self.cap)
        run = repeated(lambda: run_solve(load(name, self.public), **flags))
        known = self.known.get(name, {})
        if value := known.get("optimum") or known.get("best_known"):
            agree(name, run, Run(0, False, float(value), float(known["optimum"] or 0)))
        return run

    def _both(self, name: str) -> tuple[Run, Run]:
        base, ours = self._baseline(name), self._ours(name)
        agree(name, base, ours)
        return base, ours

    def exact(self) -> Rows:
        """Proved optimum: HiGHS against the built-in solver"""
        pairs = []
        for name in self._cases(self.headline):
            pairs.append(self._both(name))
            yield name, "", *_faster(*pairs[-1], None)
        if pairs:
            sides = zip(*pairs, strict=True)
            base, ours = (
                Run(geometric_mean(r.seconds for r in side), all(r.proved for r in side), 0, 0)
                for side in sides
            )
            yield f"geometric mean of {len(pairs)}", "200 times", *_faster(base, ours, 200)

    def slower(self) -> Rows:
        """Never slower where HiGHS proves the optimum within a minute"""
        for name in self._cases(" ".join(self.known) or self.headline):
            if not can_load(name, self.public):
                yield name, "none", "not run: its file or one of its options is not supported", ""
            elif generated_pairs(name) > MOST_PAIRS:
                yield name, "none", "not run: the whole model is too large", ""
            elif (base := self._baseline(name)).proved and base.seconds <= 60:
                yield name, "never slower", *_faster(*self._both(name), 1)
            else:
                yield name, "none", f"HiGHS needs {base}", ""

    def proofs(self) -> Rows:
        """Proved within the default limit"""
        for name in self._cases(f"MO1+4 MP1 MQ1 500-10 {LARGE_LP}"):
            run = self._ours(name)
            yield name, "60 s", str(run), _verdict(run.proved)

    def hard(self) -> Rows:
        """Hard cases in ten seconds"""
        for name in self._cases("332GapAS 334ChessS 10FPP_11S gs250a-1"):
            run, known = self._ours(name, 10), self.known[name]
            over = run.value / float(known["optimum"] or known["best_known"]) - 1
            figure = f"{over:.3%} above, gap {1 - run.bound / run.value:.2%}"
            yield name, "0.1% above the known value", figure, _verdict(over <= 1e-3)

    def lp(self) -> Rows:
        """LP optimum: HiGHS against the built-in solver"""
        for name in self._cases(f"capc+4 {LARGE_LP}"):
            base, limit = self._baseline(name, integer=False), min(60, self.cap)
            ours = repeated(lambda n=name, t=limit: run_relax(load(n, self.public), t))
            agree(name, base, ours)
            yield name, "30 times", *_faster(base, ours, 30)

    def rounding(self) -> Rows:
        """HiGHS's LP against 1,000 trials of the rounding (the trials alone)"""
        for name in self._cases(LARGE_LP):
            ours = self._ours(name, method="round", trials=1000, stage="rounding")
            yield name, "20 times", *_faster(self._baseline(name, integer=False), ours, 20)

    def two_scale(self) -> Rows:
        """The rounding two-scale against xu-zhang (without their LP)"""
        for name in self._cases(f"B1.1+4 uniform-30x80x3 {LARGE_LP} cities-2000x30000x8"):
            for trials in (1, 100, 1000):
                ours, paper = (
                    self._ours(name, method="round", rounding=each, trials=trials, stage="rounding")
                    for each in ("two-scale", "xu-zhang")
                )
                ratio, done = ours.seconds / paper.seconds, ours.proved and paper.proved
                figure = f"{ours} against {paper}: {ratio:.2f} times as long"
                work = f"{name}, {counted(trials, 'trial')}"
                yield work, "2 times at most", figure, _verdict(done and ratio <= 2)

    def polish(self) -> Rows:
        """Best of 100 polished trials, above the optimum (or its bound, if that is unproved)"""
        overs = []
        for name in self._cases(self.headline):
            run = self._ours(name, method="round", trials=100, polish=True)
            overs.append(max(run.value / self._ours(name).bound - 1, 0))
            yield name, "", f"{overs[-1]:.3%}", ""
        if overs:
            mean = fmean(overs)
            yield f"mean of {len(overs)}", "0.3%", f"{mean:.3%}", _verdict(mean <= 3e-3)

    def scale(self) -> Rows:
        """Large instances, each in a process of its own"""
        for name in self._cases(" ".join(SCALE)):
            limit, most, gigabytes, by_prices = SCALE[name]
            with ProcessPoolExecutor(1, get_context("spawn")) as child:
                run, peak = child.submit(run_with_peak, name, min(limit, self.cap)).result()
            gap = max(1 - (run.price_bound if by_prices else run.bound) / run.value, 0)
            target = f"gap {most:.2%}{' by prices' * by_prices}, {gigabytes} GB, {limit} s"
            figure = f"gap {gap:.4%}, {peak / 1e9:.2f} GB, {run.seconds:.1f} s"
            yield name, target, figure, _verdict(gap <= most and peak < gigabytes * 1e9)

    def formulation(self) -> Rows:
        """The whole command: --formulation full against auto"""
        for name in self._cases("plane-100x1000x5"):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "case.dat")
                uflsc.write(load(name), path)
                instance = uflsc.read(path)
                for solver in ("highs", "glpk"):
                    command = partial(_command, instance, path, solver)
                    full = repeated(partial(command, "full", self.limit))
                    auto = repeated(partial(command, "auto", min(60, self.cap)))
                    agree(name, full, auto)
                    yield f"{name}, {solver}", "5 times", *_faster(full, auto, 5)

    def reading(self) -> Rows:
        """A million costs in a .dat file: Pyomo's DataPortal against read, in processor time"""
        for layout in [each for each in LAYOUTS if not self.only or each in self.only]:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "costs.dat")
                write_costs(path, layout)
                base, ours = run_pyomo(path), repeated(partial(run_read, path))
            agree(layout, base, ours)
            yield layout, "20 times", *_faster(base, ours, 20)

    def jobs(self) -> Rows:
        """A batch, as a whole command: --jobs 1 against --jobs 2"""
        if self.only and "batch" not in self.only:
            return
        with tempfile.TemporaryDirectory() as folder:
            paths = write_batch(Path(folder), seconds=min(60, self.cap))
            one, two = run_batch(paths, 1), run_batch(paths, 2)
        agree("batch", one, two)
        yield f"{len(paths)} instances, 4 roundings", "1.6 times", *_faster(one, two, 1.6)


def _command(instance: uflsc.Instance, path: Path, solver: str, form: str, limit: float) -> Run:
    flags = [f"--solver={solver}", f"--formulation={form}", f"--time-limit={limit}", "--json"]
    command = [sys.executable, "-m", "uflsc_pyomo", "solve", str(path), *flags]
    started = time.perf_counter()
    ended = subprocess.run(command, capture_output=True, cwd=path.parent)
    seconds = time.perf_counter() - started
    if ended.returncode not in (0, 1):
        raise SystemExit(ended.stderr.decode(errors="replace"))
    result = json.loads(ended.stdout)
    if result["status"] == "unknown":
        return Run(seconds, False, math.inf, 0)
    if not (check := uflsc.check(instance, result)).valid:
        raise SystemExit(f"{solver}, {form}: the check failed: {check.faults}")
    return Run(seconds, result["status"] == "optimal", check.cost.total, result["lower_bound"])
