"""What `sweep` returns: a result for each value of one setting."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.notes import WarningNote, each_once
from uflsc_pyomo.core.result import Result
from uflsc_pyomo.runtime import counted


@dataclass(frozen=True)
class SweepRun:
    """One value of a sweep.

    Attributes:
        value: That of the setting.
        result: The answer with that value. Its `instance` is the problem that was posed.
    """

    value: float
    result: Result


@dataclass(frozen=True, repr=False, kw_only=True)
class Sweep:
    """What `sweep` returns.

    Attributes:
        setting: What was varied, spelt as its flag is: "open-sites", for example. A limit has
            an N for its number: "demand within 200 >= N%".
        runs: A value and its result for each run, in the order in which the values were given.
        skipped: The values that have no run, because of Ctrl-C or an error.
        interrupted: Whether Ctrl-C ended the sweep.
        error: The message of an error that ended the sweep after its first run, or None.
    """

    setting: str
    runs: tuple[SweepRun, ...]
    skipped: tuple[float, ...] = ()
    interrupted: bool = False
    error: str | None = None

    def __repr__(self) -> str:
        runs = counted(len(self.runs), "run")
        runs += f", {len(self.skipped):,} skipped" * bool(self.skipped)
        runs += " after an error" * bool(self.error)
        runs += f", {counted(len(self.warnings), 'warning')}" * bool(self.warnings)
        return f"<Sweep of {self.setting} for {self.instance.name}: {runs}>"

    @property
    def instance(self) -> Instance:
        """That of the first run. The others differ from it only by the setting."""
        return self.runs[0].result.instance

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of all runs, each once. One that holds only for some begins with their values."""
        return tuple(map(WarningNote, said_once(self, lambda result: result.warnings)))

    def to_dict(self) -> dict[str, Any]:
        """As plain data that goes by name: what the JSON file holds."""
        return {
            "format": "uflsc-sweep",
            "version": 1,
            "setting": self.setting,
            **({"objective": self.instance.objective} if self.instance.objective else {}),
            "interrupted": self.interrupted,
            "error": self.error,
            "skipped": list(self.skipped),
            "warnings": list(self.warnings),
            "runs": [{"value": run.value, "result": run.result.to_dict()} for run in self.runs],
        }


def said_once(
    sweep: Sweep,
    notes_of: Callable[[Result], Iterable[str]],
    gist: Callable[[str, float], str] = lambda note, _: note,
) -> list[str]:
    """Each of these notes after the values that it holds for, unless it holds for all."""
    notes = {run.value: notes_of(run.result) for run in sweep.runs}
    return each_once(notes, lambda own: f"With {spelt(sweep.setting, own)}", as_given, gist)


def spelt(setting: str, values: Sequence[float]) -> str:
    """As --vary takes it, such as "open-sites=1..4" or "demand within 200 >= 90,95%"."""
    start, mark, unit = setting.rpartition("= N")
    return f"{start}= {as_given(values)}{unit}" if mark else f"{setting}={as_given(values)}"


def as_given(values: Sequence[float]) -> str:
    """As --vary takes them, such as "1..4,10"."""
    ranges: list[list[float]] = []
    for value in values:
        if ranges and value == ranges[-1][-1] + 1:
            ranges[-1].append(value)
        else:
            ranges.append([value])
    return ",".join(
        f"{own[0]:.12g}..{own[-1]:.12g}" if len(own) > 2 else ",".join(f"{v:.12g}" for v in own)
        for own in ranges
    )
