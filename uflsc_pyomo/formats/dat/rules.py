"""The params of the rules: one value each, or one for each site or client."""

from typing import Any

import numpy as np

from uflsc_pyomo.core import Names
from uflsc_pyomo.formats.dat.components import RULE_PARAMS, indexes
from uflsc_pyomo.formats.dat.records import DataRecord
from uflsc_pyomo.formats.dat.statements import DataSection
from uflsc_pyomo.formats.dat.tokens import Tokens
from uflsc_pyomo.formats.dat.values import LEFT_OUT, TRUTHS
from uflsc_pyomo.runtime import LARGEST


def scalar(param: str, tokens: Tokens) -> Any:
    """None for a value that is left out, is no limit, or shows a param of the modeller's own."""
    text, kind, setting = tokens.name(0), RULE_PARAMS[param].kind, RULE_PARAMS[param].setting
    if kind is bool:
        return TRUTHS.get(text.lower().encode())
    if RULE_PARAMS[param].choices:
        return RULE_PARAMS[param].choice(text)
    number = _number(text)
    is_limit = param.startswith("max_") or (setting and setting.infinite)
    if text == "." or (number == np.inf and is_limit):
        return None
    if number is None or not 0 <= number <= LARGEST or number != kind(number):
        what = "a whole number" if kind is int else "a number"
        raise tokens.error(0, f"param {param} is {text[:40]!r}. Give {what}, 0 or more.")
    return kind(number)


def is_meant(param: str, section: DataSection, sets: dict[str, Names]) -> bool:
    """Whether the param goes by the set that the rule's does, and so is not the modeller's own."""
    records = section.records[param]
    if param in section.indexed_otherwise or not (records or section.defaults[param]):
        return False
    if len(indexes(param)) > 1:
        return all(_goes_by_pairs(record, sets["F"], sets["S"]) for record in records)
    entries = [
        (keys[0].name(at % len(keys[0].items)), value)  # a slice gives one name for all
        for keys, values, _ in records
        for at, value in enumerate(values.items)
    ]
    # Unserved costs are listed for some clients only, whose numbers may well be the sites' too.
    others = [] if param == "unserved_cost" else [sets[s] for s in sets if s != indexes(param)]
    return _goes_by(entries, sets[indexes(param)], *others)


def _goes_by_pairs(record: DataRecord, sites: Names, services: Names) -> bool:
    """Whether some of its keys are sites, and some services."""
    return len(record.keys) == 2 and all(
        any(keys.name(at) in names.positions for at in range(len(keys.items)))
        for keys, names in zip(record.keys, (sites, services), strict=True)
    )


def _goes_by(entries: list[tuple[str, bytes]], names: Names, *others: Names) -> bool:
    """Whether these are meant as a list of such names and numbers, though some may be wrong.

    Members are often numbered, so one of the `others` sets may fit the keys better.
    """
    keys = {key for key, _ in entries}
    known = keys & names.positions.keys()
    is_number = [
        value == LEFT_OUT or value.lower() in TRUTHS or _number(value) is not None
        for _, value in entries
    ]
    # With two indexes, names would stand among the values, and numbers among the keys.
    are_numbers = all(is_number) or (any(is_number) and known == keys and len(keys) == len(entries))
    fits_better = (
        keys <= other.positions.keys() and (known < keys or len(keys) == len(other) < len(names))
        for other in others
    )
    return not entries or (are_numbers and bool(known) and not any(fits_better))


def _number(value: str | bytes) -> float | None:
    try:
        return float(value)
    except ValueError:
        return None
