"""What the sections share: the settings, the known values, and the ways to run a case."""

import csv
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.baseline import run_highs
from benchmarks.families import generated_pairs, load
from benchmarks.measuring import (
    QUICK,
    Repeats,
    Run,
    agree,
    alternated,
    repeated,
    run_case,
    run_solve,
)
from benchmarks.versions import OURS, Version

HEADLINE = "B1.1+4 D5.1 D5.1+4 E10.1 E10.1+4 123UnifS MO1 capa+4 capc capc+4"
HEADLINE_GENERATED = "uniform-30x80x3 plane-50x200x4 plane-100x1000x5"
LARGE_LP = "plane-200x2000x8"


class Bench(ExitStack):
    """Leaving it ends the processes of the versions."""

    def __init__(
        self, public: Path | None, release: Path | None, limit: float, cap: float, only: list[str]
    ) -> None:
        super().__init__()
        self.public, self.release = public, release
        self.limit, self.cap, self.only = limit, cap, only
        self.folders = [OURS, release] if release else [OURS]
        self.headline = HEADLINE if public else HEADLINE_GENERATED
        self.known: dict[str, dict[str, str]] = {}
        self._baselines: dict[tuple[str, bool], Run] = {}
        self._versions: dict[Path, Version] = {}
        if public:
            with (public / "values.tsv").open() as table:
                self.known = {row["case"]: row for row in csv.DictReader(table, delimiter="\t")}

    def wants(self, name: str) -> bool:
        return not self.only or name in self.only

    def cases(self, names: str) -> list[str]:
        there = [name for name in names.split() if self.public or generated_pairs(name)]
        return list(filter(self.wants, there))

    def recorded(self, name: str, lp: bool = False) -> Run | None:
        """What the table of known values says, in the form of a run."""
        known = self.known.get(name, {})
        proved = known.get("lp" if lp else "optimum")
        value = proved or known.get("best_known")
        return Run(0, False, float(value), float(proved or 0)) if value else None

    def baseline(self, name: str, integer: bool = True) -> Run:
        if (name, integer) not in self._baselines:
            run = partial(run_highs, load(name, self.public), integer, self.limit)
            self._baselines[name, integer] = repeated(run)
        return self._baselines[name, integer]

    def ours(self, name: str, limit: float = 60, **flags: Any) -> Run:
        flags["time_limit"] = min(limit, self.cap)
        run = repeated(lambda: run_solve(load(name, self.public), **flags))
        agree(name, run, self.recorded(name))
        return run

    def both(self, name: str) -> tuple[Run, Run]:
        base, ours = self.baseline(name), self.ours(name)
        agree(name, base, ours)
        return base, ours

    def version(self, folder: Path) -> Version:
        """Its process is kept, since starting one takes far longer than a small case."""
        if folder not in self._versions:
            self._versions[folder] = self.enter_context(closing(Version(folder)))
        return self._versions[folder]

    def with_release(
        self, name: str, limit: float = 60, repeats: Repeats = QUICK, lp: bool = False
    ) -> tuple[Run, Run | None]:
        """Ours and the release's, in turns. Each has a process, so that they are treated alike."""
        work = partial(run_case, name, self.public, min(limit, self.cap), lp=lp)
        runs = [partial(self.version(folder).run, work) for folder in self.folders]
        ours, release, *_ = *alternated(runs, repeats), None
        agree(name, ours, release, self.recorded(name, lp))
        return ours, release

    def alone(self, folder: Path, name: str, limit: float, **flags: Any) -> Run:
        """One run in a new process, so that the peak of memory is its own."""
        with closing(Version(folder)) as version:
            run = version.run(partial(run_case, name, self.public, min(limit, self.cap), **flags))
        agree(name, run, self.recorded(name))
        return run
