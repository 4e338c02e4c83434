"""The errors that a user can mend. Each message is complete: it is shown with no traceback."""

import difflib
from collections.abc import Iterable, Sequence


class UflscError(Exception):
    """Base of every error that this package raises on purpose."""

    def __init__(self, *args: object, code: str | None = None) -> None:
        """A `code` names a cause that only the wording of the message would tell from another."""
        super().__init__(*args)
        self.code = code


class InputError(UflscError, ValueError):
    """A file, an argument or a setting is wrong."""


class PlanError(InputError):
    """A plan is not valid for its instance."""


class TooLargeError(InputError):
    """A step would not fit in the memory that is free."""


class SolverError(UflscError, RuntimeError):
    """A solver is missing or broke, or a rounding plug-in broke."""


def nearest(name: str, choices: Iterable[str], likeness: float = 0.6) -> str | None:
    """The choice that a misspelt name most likely means."""
    folded = {choice.casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(name.casefold(), folded, 1, likeness)
    return folded[matches[0]] if matches else None


def suggestion(name: str, choices: Iterable[str]) -> str:
    """The sentence that follows "unknown ...": the nearest choice, or else the choices."""
    known = list(choices)
    match = nearest(name, known)
    return f"Did you mean {match!r}?" if match else f"Known: {listing(known, most=12)}."


def listing(names: Sequence[str], most: int = 5) -> str:
    """Such as "'a', 'b' and 7 more"."""
    shown = ", ".join(repr(name) for name in names[:most]) or "none"
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(count: int, noun: str) -> str:
    """Such as "1 site" and "1,200 sites"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
