"""Notes say what was read and assumed. Those that doubt the question itself are warnings."""

from collections.abc import Iterable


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
