"""The small table `settings`: a row for each number of sites and for `split`, with its value.

Beside stored trips by road it gives their unit, their cost and their limit too.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple, get_args

from uflsc_pyomo.core import WarningNote
from uflsc_pyomo.formats.headers import key_of, words_of
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.formats.vocabulary import NO, YES, flags_for, looks_like_rule
from uflsc_pyomo.runtime import LARGEST, InputError, listing
from uflsc_pyomo.runtime.input_options import Travel
from uflsc_pyomo.runtime.limits import site_range

_NAMES = {key_of(name): name for name in ("open_sites", "min_sites", "max_sites")}
_FOR_TRIPS = {key_of(name): name for name in ("cost_per_distance", "max_distance")}
_WHOLE = re.compile(r"\d{1,9}([.,]\d{1,2})?([eE]\+?0?\d)?")  # 1,000 and 1.000 are left in doubt
_AMOUNT = re.compile(r"(?![1-9]\d{0,2},\d{3}$)(\d*[.,])?\d+([eE][-+]?\d+)?")  # so is 1,500
_NUMBER = re.compile(r"[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")


class Settings(NamedTuple):
    site_count: tuple[int | None, int | None] = None, None  # the fewest and the most
    split: bool = False
    travel: str | None = None  # the table of costs holds trips by road, in this unit
    pricing: tuple[tuple[str, float], ...] = ()  # of those trips, as input settings
    notes: tuple[str, ...] = ()


def holds_settings(grid: Grid) -> bool:
    """Many workbooks have a sheet of this name for their own purposes."""
    return any(
        key_of(label) in _NAMES or _says_split(label, value) or _says_travel(label, value)
        for _, label, value in _entries(grid)
    )


def _says_split(label: str, value: str) -> bool:
    return key_of(label) == "split" and value.casefold() in YES | NO


def _says_travel(label: str, value: str) -> bool:
    return key_of(label) == "travel" and value.casefold() in get_args(Travel)


def read_settings(grid: Grid, has_costs: bool) -> Settings:
    """Anything else that looks like a setting gets a warning."""
    entries, found, others = list(_entries(grid)), dict[str, Any](), []
    has_trips = has_costs and any(_says_travel(label, value) for _, label, value in entries)
    for row, label, value in entries:
        read: Any
        if _says_split(label, value):
            name, read = "split", value.casefold() in YES
        elif has_trips and _says_travel(label, value):
            name, read = "travel", value.casefold()
        elif has_trips and (name := _FOR_TRIPS.get(key_of(label), "")):
            if not (
                _AMOUNT.fullmatch(value) and (read := float(value.replace(",", "."))) < LARGEST
            ):
                raise grid.error(row, f"{name} is {value[:40]!r}. Give a number such as 12.5.")
        elif name := _NAMES.get(key_of(label), ""):
            if not (_WHOLE.fullmatch(value) and (read := float(value.replace(",", "."))) % 1 == 0):
                raise grid.error(row, f"{name} is {value[:40]!r}. Give a whole number, or nothing.")
        else:
            like_rule = looks_like_rule(label) or "split" in words_of(label)
            like_rule |= key_of(label) == "travel"
            others += [label] * (like_rule or any(map(str.isdigit, value)))
            continue
        if name in found:
            raise grid.error(row, f"{name} is given twice. Keep one.")
        found[name] = read
    try:
        limits = site_range(*map(found.get, _NAMES.values()))
    except InputError as error:
        raise InputError(f"{grid.location}: {error}") from None
    warning = WarningNote(
        f"{grid.label}: the plan takes no account of {listing(others, len(others))}. Only "
        "open_sites, min_sites, max_sites and split (yes or no) are read from here, and beside "
        "a table of trips by road, travel (km or minutes), cost_per_distance and max_distance."
        f"{flags_for(others)} Give any other setting as a flag, and delete it here."
    )
    pricing = tuple((name, found[name]) for name in _FOR_TRIPS.values() if name in found)
    split, notes = found.get("split", False), (warning,) * bool(others)
    return Settings(limits, split, found.get("travel"), pricing, notes)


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
