"""The sets and params of the model, and what to make of a file that has other ones."""

from collections.abc import Container
from difflib import get_close_matches

from uflsc_pyomo.core.errors import InputError, listing

MEMBERS = {"F": "site", "D": "client", "S": "service", "REQUIRED": "site", "CLOSED": "site"}
INDEXES = {"f": "F", "s": "S", "g": "D", "c": "FD", "d": "D", "s_at": "FS"}  # a letter a set
MEANINGS = {
    "f": "opening cost",
    "s": "installation cost",
    "g": "wanted service",
    "c": "cost",
    "d": "demand",
    "s_at": "installation cost",
}

_NEEDED = ("set F", "set D", "set S", "param f", "param s", "param g", "param c")
_OPTIONAL = {  # with the spellings that are taken for an attempt at each
    "set REQUIRED": ("required",),
    "set CLOSED": ("closed",),
    "param d": ("d", "demand"),
    "param s_at": ("s_at",),
}
_LIKENESS = 0.75


def is_ours(title: str) -> bool:
    """A title is such as "set F" or "param c"."""
    return title in _NEEDED or title in _OPTIONAL


def require_needed(titles: list[str], paths: str) -> None:
    if missing := [title for title in _NEEDED if title not in titles]:
        raise InputError(
            f"{paths}: this is not a whole instance of this model: it lacks {', '.join(missing)}. "
            f"Found: {listing(titles, most=20)}. Needed: set F (sites), set D (clients), set S "
            "(services), param f (opening costs), param s (installation costs), param g (each "
            "client's service) and param c (costs). Rename them, or add a file with --data."
        )


def misspelling(title: str, titles: Container[str]) -> str | None:
    """The message for a name that looks like an optional one, where that one is not given."""
    name = title.partition(" ")[2].casefold()
    for optional, spellings in _OPTIONAL.items():
        if optional not in titles and get_close_matches(name, spellings, 1, _LIKENESS):
            return (
                f"{title} is not part of the model. Did you mean {optional}? "
                f"If not, rename it, or give {optional} as well."
            )
    return None


def unused_note(titles: list[str]) -> list[str]:
    unused = [title for title in titles if not is_ours(title)]
    return [f"Not part of the model, and not used: {listing(unused, most=12)}."] if unused else []
