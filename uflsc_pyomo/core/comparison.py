"""What `compare` returns: for each instance, the exact result beside those of the roundings."""

from dataclasses import dataclass
from typing import Any

from uflsc_pyomo.core.notes import WarningNote
from uflsc_pyomo.core.result import Result


@dataclass(frozen=True)
class Failure:
    """A run that failed, and why."""

    message: str
    rounding: str | None = None  # None if it was the reading, the LP or the exact stage
    gamma: float | None = None


@dataclass(frozen=True)
class ComparisonEntry:
    """One instance on one solver.

    Attributes:
        name: That of the instance.
        exact: The result of the exact search; None if it failed or has not run.
        rounded: A result for each rounding and γ, and then the polished ones.
        failures: The runs that failed.
        solver: The solver; or those of the LP and the exact stage, with a slash between them.
    """

    name: str
    exact: Result | None = None
    rounded: tuple[Result, ...] = ()
    failures: tuple[Failure, ...] = ()
    solver: str | None = None

    @property
    def error(self) -> str | None:
        """The messages of the failures, a line each; None if all went well."""
        return "\n".join(dict.fromkeys(failure.message for failure in self.failures)) or None

    @property
    def warnings(self) -> tuple[str, ...]:
        """One that holds only for a rounding's plan begins with the rounding's name."""
        told: dict[str, str] = {}
        for result in filter(None, (self.exact, *self.rounded)):
            for each in result.warnings:
                own = result.rounding and each not in result.instance.warnings
                told.setdefault(each, WarningNote(f"{result.rounding}: {each}") if own else each)
        return tuple(told.values())

    def to_dict(self) -> dict[str, Any]:
        """As plain data that goes by name: what the JSON file holds."""
        return {
            "name": self.name,
            "error": self.error,
            "exact": self.exact and self.exact.to_dict(),
            "rounded": [result.to_dict() for result in self.rounded],
        }


@dataclass(frozen=True)
class Comparison:
    """What `compare` returns.

    Attributes:
        instances: An entry for each instance and solver.
    """

    instances: tuple[ComparisonEntry, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of all results, each after the name of its instance."""
        named = (f"{entry.name}: {each}" for entry in self.instances for each in entry.warnings)
        return tuple(map(WarningNote, dict.fromkeys(named)))

    def to_dict(self) -> dict[str, Any]:
        """As plain data that goes by name: what the JSON file holds."""
        entries = [entry.to_dict() for entry in self.instances]
        return {"format": "uflsc-comparison", "version": 1, "instances": entries}
