"""What `sweep` returns for scenarios: a result for each, beside the base network kept in it."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.kept import Kept
from uflsc_pyomo.core.notes import WarningNote, each_once
from uflsc_pyomo.core.result import Result
from uflsc_pyomo.core.status import status_of
from uflsc_pyomo.runtime import counted, listing


@dataclass(frozen=True)
class ScenarioRun:
    """One scenario, or the base.

    Attributes:
        name: That of the scenario.
        changes: What it changes in the input, as that was typed. The base has none.
        result: The answer with those changes, or None if the run failed. Its `instance` is the
            problem that was posed.
        kept: What the base's sites and services achieve in this scenario. It is None for the base
            itself, if the base has no plan, and if the run failed.
        error: Why the run failed, or None.
    """

    name: str
    changes: tuple[str, ...] = ()
    result: Result | None = None
    kept: Kept | None = None
    error: str | None = None

    @property
    def regret(self) -> float | None:
        """How much more the base network costs in this scenario than the scenario's own plan.

        It is None where the two do not compare: the base network strands demand or breaks a rule,
        or they differ in an objective that comes before the cost.
        """
        result, kept = self.result, self.kept
        if not (result and result.cost and kept and kept.cost):
            return None
        if kept.stranded or kept.stranded_clients or kept.breaks:
            return None
        if result.objective and not (
            kept.objective and math.isclose(kept.objective.value, result.objective.value)
        ):
            return None
        own, other = result.cost.total, kept.cost.total
        if status_of(max(own, other), min(own, other)) == "optimal":
            return 0.0
        return other - own if other > own else None  # a rounding's plan may be the dearer

    def to_dict(self) -> dict[str, Any]:
        """As plain data that goes by name: what the JSON file holds."""
        return {
            "scenario": self.name,
            "changes": list(self.changes),
            "error": self.error,
            "result": self.result and self.result.to_dict(),
            "kept": self.kept and self.kept.to_dict(),
            "regret": self.regret,
        }


@dataclass(frozen=True, repr=False)
class Scenarios:
    """What `sweep` returns for scenarios.

    Attributes:
        runs: The base, which is the input as it was given, and then each scenario in its order.
            The base is named "base", or "as given" if a scenario with changes has that name.
        interrupted: Whether Ctrl-C ended the work.
        skipped: The names of the scenarios that have no run, because of Ctrl-C.
    """

    runs: tuple[ScenarioRun, ...]
    interrupted: bool = False
    skipped: tuple[str, ...] = ()

    def __repr__(self) -> str:
        runs = counted(len(self.runs), "run")
        failed = sum(bool(run.error) for run in self.runs)
        runs += f", {failed:,} failed" * bool(failed)
        runs += f", {len(self.skipped):,} skipped" * bool(self.skipped)
        runs += f", {counted(len(self.warnings), 'warning')}" * bool(self.warnings)
        return f"<Scenarios for {self.instance.name}: {runs}>"

    @property
    def base(self) -> Result:
        """The result of the first run."""
        assert self.runs[0].result is not None  # an error in the base is raised
        return self.runs[0].result

    @property
    def instance(self) -> Instance:
        """That of the base."""
        return self.base.instance

    @property
    def results(self) -> dict[str, Result]:
        """By name, for the base and each scenario that did not fail."""
        return {run.name: run.result for run in self.runs if run.result}

    @property
    def always_open(self) -> list[str]:
        """The sites that are open in every run that has a plan."""
        plans = [result.open for result in self.results.values() if result.open is not None]
        return [site for site in plans[0] if all(site in each for each in plans)] if plans else []

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of all runs, each once. One that holds only for some begins with their names."""
        return tuple(map(WarningNote, said_once(self, lambda result: result.warnings)))

    def to_dict(self) -> dict[str, Any]:
        """As plain data that goes by name: what the JSON file holds."""
        return {
            "format": "uflsc-scenarios",
            "version": 1,
            "interrupted": self.interrupted,
            "skipped": list(self.skipped),
            "warnings": list(self.warnings),
            "always_open": self.always_open,
            "runs": [run.to_dict() for run in self.runs],
        }


def said_once(
    scenarios: Scenarios,
    notes_of: Callable[[Result], Iterable[str]],
    gist: Callable[[str, str], str] = lambda note, _: note,
) -> list[str]:
    """Each of these notes after the scenarios that it holds for, unless it holds for all."""
    notes = {name: notes_of(result) for name, result in scenarios.results.items()}
    return each_once(notes, lambda own: f"In {listing(own)}", listing, gist)
