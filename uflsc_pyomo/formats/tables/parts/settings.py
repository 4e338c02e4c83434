"""The small table `settings`: a row for each setting that is kept with the data."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple, get_args

from uflsc_pyomo.formats.headers import ColumnSpec, all_words, word_set
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.formats.tables.harmless import is_harmless
from uflsc_pyomo.formats.tables.name_matching import caseless
from uflsc_pyomo.formats.tables.parts.limits import ask_of_stray_limit
from uflsc_pyomo.formats.tables.vocabulary import NO, YES
from uflsc_pyomo.rules import RULES, STORED
from uflsc_pyomo.rules.max_distance import Distances
from uflsc_pyomo.runtime import LARGEST, InputError, answer, ask
from uflsc_pyomo.settings import InputOptions
from uflsc_pyomo.settings.reading import DOUBTS, Travel

_DISTANCES = tuple(each.key for each in Distances.settings())  # which go into the options
_KINDS = {name: each.kind for name, each in STORED.items() if each.is_single}
_CHOICES = {name: each for name, each in STORED.items() if each.choices}
_KINDS |= {"open_sites": int, "travel": str, "accept": str} | dict.fromkeys(_DISTANCES, float)
_NAMES = [ColumnSpec(name) for name in _KINDS]
_WHOLE = re.compile(r"\d{1,15}([.,]\d{1,2})?([eE]\+?0?\d)?")  # 1,000 and 1.000 are left in doubt
_AMOUNT = re.compile(r"(?![1-9]\d{0,2},\d{3}$)(\d*[.,])?\d+([eE][-+]?\d+)?")  # so is 1,500
_NUMBER = re.compile(r"[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")
_NOT_KM = word_set("miles mile mi m metres meters minutes min hours h")


class Settings(NamedTuple):
    options: InputOptions  # the flags, with what the table adds to them
    rules: dict[str, Any]  # keywords of the instance
    travel: str | None = None  # the table of costs holds trips by road, in this unit
    notes: tuple[str, ...] = ()


def read_settings(grid: Grid, options: InputOptions, has_costs: bool) -> Settings:
    """The flags win over them."""
    ignored = {caseless(name).removeprefix("settings.") for name in options.ignore}
    found, notes = dict[str, Any](), []
    ask_of_stray_limit(grid, options, grid.filled_rows().tolist())
    for row, label, value in _entries(grid):
        if caseless(label) in ignored:
            continue
        name = _name_of(label)
        if (read := _value(grid, row, name, value, has_costs)) is None:
            if "*" not in ignored:
                _ask_if_rule(grid, row, label, value, name)
        elif name in found:
            raise grid.error(row, f"{name} is given twice. Keep one.")
        else:
            found[name] = read
            if name in _DISTANCES and getattr(options, name) is None:
                _ask_if_other_unit(grid, row, label, options)
    rules = {name: found[name] for name in found.keys() - {*_DISTANCES, "travel", "accept"}}
    try:
        for rule in RULES:
            rule.from_keywords(rules)
    except InputError as error:
        raise InputError(f"{grid.location}: {error}") from None
    options, unit = options.with_flags(accept=found.get("accept", ())), found.get("travel")
    for name in (name for name in _DISTANCES if name in found):
        if (given := getattr(options, name)) is None:
            if unit and options.travel not in (None, unit):
                raise InputError(
                    f"{grid.location}: its {name} is for trips in {unit}. With --travel "
                    f"{options.travel}, give --{name.replace('_', '-')} and --roads too."
                )
            options = options.with_flags(**{name: found[name]})
        elif given != found[name]:
            notes.append(f"The settings overrule the input, whose {name} is {found[name]:g}.")
    return Settings(options, rules, unit, tuple(notes))


def _name_of(label: str) -> str:
    return next((each.name for each in _NAMES if each.fits(label)), "")


def _value(grid: Grid, row: int, name: str, text: str, has_costs: bool) -> Any:
    """None if it is no setting of ours."""
    word, kind = text.casefold(), _KINDS.get(name)
    if kind is int:
        if not (_WHOLE.fullmatch(text) and (number := float(text.replace(",", "."))) % 1 == 0):
            raise grid.error(row, f"{name} is {text[:40]!r}. Give a whole number, or nothing.")
        return number
    if kind is float:
        if not (_AMOUNT.fullmatch(text) and (number := float(text.replace(",", "."))) <= LARGEST):
            raise grid.error(row, f"{name} is {text[:40]!r}. Give a number such as 12.5.")
        return number
    if kind is bool and word in YES | NO:
        return word in YES
    if name in _CHOICES:
        return _CHOICES[name].choice(text)
    if name == "accept" and set(doubts := word.replace(",", " ").split()) <= set(DOUBTS):
        return doubts
    return word if name == "travel" and has_costs and word in get_args(Travel) else None


def _ask_if_rule(grid: Grid, row: int, label: str, value: str, name: str) -> None:
    is_header = caseless(value) in ("value", "wert", "valeur") or caseless(label) == "value"
    finding = f"{label!r} is not a setting that is read from this table."
    use = answer("If there is a flag for it, give that, and leave it out here")
    if _KINDS.get(name) is bool:
        finding, use = f"{name} is {value[:40]!r}.", answer("Write yes or no")
    elif name in _CHOICES:
        finding = f"{name} is {value[:40]!r}."
        use = answer(f"Write one of {', '.join(_CHOICES[name].choices)}")
    elif is_header or is_harmless(label):
        return
    ignore = answer("To leave it out", "--ignore", " ".join(label.split()))
    ask(str(grid.error(row, finding)), use, ignore)


def _ask_if_other_unit(grid: Grid, row: int, label: str, options: InputOptions) -> None:
    units = all_words(" ".join([label, *grid.texts(row)])) & _NOT_KM - {options.travel}
    if units and "units" not in options.accept:
        ask(
            str(grid.error(row, f"{label!r} is in {min(units)}, which the distances may not be.")),
            answer("If they are", "--accept", "units"),
            answer("Otherwise, convert it. Distances on the globe are in km"),
        )


def _is_value_of(name: str, text: str) -> bool:
    is_word = text.casefold() in YES | NO or (name in _CHOICES and _CHOICES[name].choice(text))
    return bool(is_word or _NUMBER.fullmatch(text))


def _entries(grid: Grid) -> Iterator[tuple[int, str, str]]:
    """The row, label and value of each setting that has a value. They may go down or across."""
    rows = [(row, grid.texts(row)) for row in grid.filled_rows().tolist()]
    for (_, labels), (row, values) in pairwise(rows):
        pairs = [pair for pair in zip(labels, values, strict=True) if all(pair)]
        if any(_is_value_of(name, value) for label, value in pairs if (name := _name_of(label))):
            yield from ((row, *pair) for pair in pairs)
            return
    for row, texts in rows:
        words = [at for at, text in enumerate(texts) if text and not _NUMBER.fullmatch(text)]
        for at in [at for at in words if _name_of(texts[at])] or words[:1]:
            is_ours, beside = _name_of(texts[at]), "".join(texts[at + 1 : at + 2])
            figures = list(filter(_NUMBER.fullmatch, texts[at:]))
            # Its number may stand further on, and in a table of two columns its value before it.
            before = texts[0] if at == 1 == len(texts) - 1 else ""
            if value := beside or next(iter(figures), before):
                if is_ours and len(figures) > 1:
                    raise grid.error(row, f"{texts[at]!r} has several figures. Keep one.")
                yield row, texts[at], value
