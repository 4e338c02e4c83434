"""Notes say what was read and assumed. Those that doubt the question itself are warnings."""

from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

_Run = TypeVar("_Run")


class WarningNote(str):
    """A note that the answer may be to another problem than was meant, with its remedy."""


class SampleNote(str):
    """A note that only some of the possible sites are candidates, so that nothing is proved."""


class Noted:
    """Whatever carries notes: an instance, or an answer about one."""

    notes: tuple[str, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes that say that this may be about another problem than was meant."""
        return warnings_in(self.notes)


def warnings_in(notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(note for note in notes if isinstance(note, WarningNote))


def is_sampled(notes: Iterable[str]) -> bool:
    return any(isinstance(note, SampleNote) for note in notes)


def plain_notes(notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(note for note in notes if not isinstance(note, WarningNote))


def each_once(
    notes: Mapping[_Run, Iterable[str]],
    opening: Callable[[list[_Run]], str],
    listed: Callable[[list[_Run]], str],
    gist: Callable[[str, _Run], str],
) -> list[str]:
    """The notes of several runs. One that holds only for some has the `opening` for those.

    Of the notes that have the same `gist`, given their run, the first stands for the rest.
    """
    runs: dict[str, list[_Run]] = {}
    for run, said in notes.items():
        for note in filter(None, dict.fromkeys(said)):
            runs.setdefault(note, []).append(run)
    alike: dict[str, list[str]] = {}
    for note, own in runs.items():
        alike.setdefault(note if len(own) == len(notes) else gist(note, own[0]), []).append(note)
    lines = []
    for first, *rest in alike.values():
        own, others = runs[first], [run for note in rest for run in runs[note]]
        start = f"{opening(own)}: " * (len(own) < len(notes))
        lines.append(start + first + f" Likewise with {listed(others)}." * bool(others))
    return lines
