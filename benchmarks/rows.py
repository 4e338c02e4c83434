"""The cells of the tables: figures in words, and verdicts."""

import math
from collections.abc import Callable, Iterator
from statistics import geometric_mean
from typing import NamedTuple

from benchmarks.measuring import TOLERANCE, Run

# The work, the target, what was measured, in some sections the release's figure, and the verdict.
Rows = Iterator[tuple[str, ...]]

NO_RELEASE = "not run: no --release"
_OVERRUN = 1.1  # a solver sees its time limit only between steps


class Target(NamedTuple):
    seconds: float
    gap: float = math.inf  # 0 asks for a proof
    above: float = math.inf  # the known value
    gigabytes: float = math.inf

    def __str__(self) -> str:
        parts = [f"{self.above:.2%} above"] * (self.above < math.inf)
        parts += [f"gap {self.gap:.2%}" if self.gap else "proved"] * (self.gap < math.inf)
        parts += [f"{self.gigabytes} GB"] * (self.gigabytes < math.inf)
        return ", ".join([*parts, f"{self.seconds} s"])

    def is_met(self, run: Run, above: float) -> bool:
        close = run.gap <= self.gap if self.gap else run.proved
        within = in_time(run, self.seconds) and run.peak < self.gigabytes * 1e9
        return close and within and above <= self.above


def verdict(met: bool) -> str:
    return "met" if met else "missed"


def faster(base: Run, ours: Run, target: float | None) -> tuple[str, str]:
    ratio = base.seconds / ours.seconds
    if not ours.proved:
        return f"{base} against {ours}: unfinished", "missed"
    figure = f"{base} against {ours}: {'' if base.proved else 'at least '}{ratio:.1f} times"
    if target is None:
        return figure, ""
    return figure, verdict(ratio >= target) if base.proved or ratio >= target else "undecided"


def mean_of(pairs: list[tuple[Run, Run]]) -> tuple[Run, Run]:
    """The geometric mean of each side's times."""
    base, ours = (
        Run(geometric_mean(run.seconds for run in side), all(run.proved for run in side), 0, 0)
        for side in zip(*pairs, strict=True)
    )
    return base, ours


def outcome(run: Run) -> str:
    if run.failure:
        return f"failed: {run.failure}"
    return f"proved in {run}" if run.proved else f"gap {run.gap:.4%} at {run.seconds:.3g} s"


def of_highs(run: Run) -> str:
    if run.value == math.inf or run.bound <= 0:
        return f"no {'plan' if run.value == math.inf else 'bound'} at {run.seconds:.3g} s"
    return outcome(run)


def with_memory(run: Run) -> str:
    return f"{outcome(run)}, {run.peak / 1e9:.2f} GB"


def above(best: float, run: Run) -> str:
    return f"{run.value / best - 1:.3%} above at {run.seconds:.3g} s"


def of_release(run: Run | None, shown: Callable[[Run], str] = outcome) -> str:
    if run is None:
        return NO_RELEASE
    return outcome(run) if run.failure else shown(run)


def against_release(ours: Run, release: Run | None, most: float) -> tuple[str, str, str]:
    """The last three cells, where we may take `most` times as long as the release."""
    if release is None or release.failure:
        return _time(ours), of_release(release), "undecided"
    figure = _time(ours)
    if not ours.proved:
        return figure, _time(release), "missed" if release.proved else "undecided"
    ratio = ours.seconds / release.seconds
    figure += f": {'' if release.proved else 'at most '}{ratio:.2f} times as long"
    decided = release.proved or ratio <= most
    return figure, _time(release), verdict(ratio <= most) if decided else "undecided"


def in_time(run: Run, limit: float) -> bool:
    return run.seconds <= _OVERRUN * limit


def is_ahead(one: Run, other: Run) -> bool:
    """It has the proof first or, if neither has one, the better plan or the smaller gap."""
    if one.proved or other.proved:
        return one.proved and (not other.proved or one.seconds < other.seconds)
    return one.value * (1 + TOLERANCE) < other.value or one.gap + TOLERANCE < other.gap


def _time(run: Run) -> str:
    return str(run) if run.proved else outcome(run)
