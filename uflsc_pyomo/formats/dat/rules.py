"""The params of the rules that are no part of the abstract model, for both readers.

A modeller's file may have a param of such a name that goes by other sets. That one is their own,
and is asked about like any other.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from uflsc_pyomo.core import Floats, Names
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.runtime.limits import whole_number

Entries = list[tuple[str, Any]]  # of a param with one index: each name with its value as typed

SITE_COUNTS, UNSERVED = ("min_sites", "max_sites"), "unserved_cost"
CAPACITY, SPLIT = "capacity", "split"
SCALARS = (*SITE_COUNTS, SPLIT)
FORMS = {name: f"`param {name} := 5 ;`" for name in SITE_COUNTS}
FORMS[UNSERVED] = f"`param {UNSERVED} := CLIENT COST ... ;` or `param {UNSERVED} default 50 ;`"
FORMS[CAPACITY] = f"`param {CAPACITY} := SITE AMOUNT ... ;` or `param {CAPACITY} default 50 ;`"
FORMS[SPLIT] = f"`param {SPLIT} := 1 ;`"
_TRUTHS = {"1": True, "1.0": True, "true": True, "0": False, "0.0": False, "false": False}


def by_members(
    entries: Callable[[str], Entries | None],
    values: Callable[[str, Names], Floats],
    sites: Names,
    clients: Names,
    services: Names,
) -> dict[str, Floats]:
    """As keywords of the instance, the unserved costs and the capacity, if they are ours.

    `entries` is None for a param that is no list of names and values. `values` reads one.
    """
    read = {}
    for param, sets in ((UNSERVED, [clients]), (CAPACITY, [sites, clients, services])):
        if (given := entries(param)) is not None and _goes_by(given, *sets):
            try:
                read[param] = values(param, sets[0])
            except InputError as error:
                raise InputError(f"{error} To leave the param out, add --ignore {param}.") from None
    return read


def site_count(param: str, text: str) -> int | None:
    """None for a value that is left out, or is no limit."""
    number = _number(text)
    if text == "." or (number == np.inf and param == "max_sites"):
        return None
    try:
        return whole_number(number, param)
    except InputError:
        raise InputError(
            f"param {param} is {text[:40]!r}. Give a whole number, 0 or more."
        ) from None


def split(text: str) -> dict[str, bool]:
    """As a keyword of the instance. Any value but 0 and 1 shows a param of the modeller's own."""
    return {SPLIT: _TRUTHS[text.lower()]} if text.lower() in _TRUTHS else {}


def check_order(counts: dict[str, int | None], paths: str) -> None:
    fewest, most = map(counts.get, SITE_COUNTS)
    if fewest is not None and most is not None and fewest > most:
        fault = f"param min_sites is {fewest:,}, which is more than param max_sites, {most:,}"
        raise InputError(f"{paths}: {fault}. Change one.")


def _goes_by(entries: Entries, names: Names, *others: Names) -> bool:
    """Whether these are meant as a list of such names and numbers, though some may be wrong.

    Members are often numbered, so one of the `others` sets may fit the keys better.
    """
    keys = {key for key, _ in entries}
    known = keys & names.positions.keys()
    is_number = [value in (".", b".") or _number(value) is not None for _, value in entries]
    # With two indexes, names would stand among the values, and numbers among the keys.
    are_numbers = all(is_number) or (any(is_number) and known == keys and len(keys) == len(entries))
    fits_better = (
        keys <= other.positions.keys() and (known < keys or len(keys) == len(other) < len(names))
        for other in others
    )
    return not entries or (are_numbers and bool(known) and not any(fits_better))


def _number(value: Any) -> float | None:
    try:
        return float(value)
    except (TypeError, ValueError):
        return None
