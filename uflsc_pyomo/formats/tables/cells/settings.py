"""The small table `settings`: a row for each number of sites and for `split`, with its value."""

import re
from collections.abc import Iterator
from itertools import pairwise

from uflsc_pyomo.core import WarningNote
from uflsc_pyomo.formats.headers import key_of, words_of
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.formats.vocabulary import NO, YES, flags_for, looks_like_rule
from uflsc_pyomo.runtime import InputError, listing
from uflsc_pyomo.runtime.limits import site_range

_NAMES = {key_of(name): name for name in ("open_sites", "min_sites", "max_sites")}
_WHOLE = re.compile(r"\d{1,9}([.,]\d{1,2})?([eE]\+?0?\d)?")  # 1,000 and 1.000 are left in doubt
_NUMBER = re.compile(r"[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")


def holds_settings(grid: Grid) -> bool:
    """Many workbooks have a sheet of this name for their own purposes."""
    return any(
        key_of(label) in _NAMES or _says_split(label, value) for _, label, value in _entries(grid)
    )


def _says_split(label: str, value: str) -> bool:
    return key_of(label) == "split" and value.casefold() in YES | NO


def read_settings(grid: Grid) -> tuple[tuple[int | None, int | None], bool, list[str]]:
    """The fewest and the most sites, whether demand is split, and a warning of anything else."""
    counts, split, others = dict[str, int](), None, []
    for row, label, value in _entries(grid):
        if _says_split(label, value):
            if split is not None:
                raise grid.error(row, "split is given twice. Keep one.")
            split = value.casefold() in YES
        elif not (name := _NAMES.get(key_of(label))):
            like_rule = looks_like_rule(label) or "split" in words_of(label)
            others += [label] * (like_rule or any(map(str.isdigit, value)))
        elif name in counts:
            raise grid.error(row, f"{name} is given twice. Keep one.")
        elif _WHOLE.fullmatch(value) and (count := float(value.replace(",", "."))).is_integer():
            counts[name] = int(count)
        else:
            raise grid.error(row, f"{name} is {value[:40]!r}. Give a whole number, or nothing.")
    try:
        limits = site_range(*map(counts.get, _NAMES.values()))
    except InputError as error:
        raise InputError(f"{grid.location}: {error}") from None
    warning = WarningNote(
        f"{grid.label}: the plan takes no account of {listing(others, len(others))}. Only "
        f"open_sites, min_sites, max_sites and split (yes or no) are read from here."
        f"{flags_for(others)} Give any other setting as a flag, and delete it here."
    )
    return limits, bool(split), [warning] * bool(others)


def _entries(grid: Grid) -> Iterator[tuple[int, str, str]]:
    """The row, label and value of each setting that has a value. They may go down or across."""
    rows = [(row, grid.texts(row)) for row in grid.filled_rows().tolist()]
    for (_, labels), (row, values) in pairwise(rows):
        pairs = [pair for pair in zip(labels, values, strict=True) if all(pair)]
        counts = (key_of(label) in _NAMES and _NUMBER.fullmatch(value) for label, value in pairs)
        if any(counts) or any(_says_split(*pair) for pair in pairs):
            yield from ((row, *pair) for pair in pairs)
            return
    for row, texts in rows:
        words = [at for at, text in enumerate(texts) if text and not _NUMBER.fullmatch(text)]
        for at in [at for at in words if key_of(texts[at]) in _NAMES] or words[:1]:
            beside = "".join(texts[at + 1 : at + 2])
            # Its number may stand further on, or before it in a table of two columns.
            others = texts if len(texts) == 2 else texts[at:]
            if value := beside or next(filter(_NUMBER.fullmatch, others), ""):
                yield row, texts[at], value
