"""The columns that the rules declare. Their values go by row, with NaN where none is stated."""

import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.formats.headers import STANDARD, USUAL, VAGUE, all_words, best_ranked, key_of
from uflsc_pyomo.formats.tables.columns.number_reader import NumberReader
from uflsc_pyomo.formats.tables.columns.table import InputTable, in_words
from uflsc_pyomo.formats.tables.parts.statuses import read_statuses
from uflsc_pyomo.formats.tables.schema import PLAIN_LOAD, RULE_COLUMNS, YES_OR_NO, RuleSpec
from uflsc_pyomo.formats.tables.units import may_be_total
from uflsc_pyomo.formats.tables.vocabulary import MONEY, STATUSES, names_site
from uflsc_pyomo.runtime import InputError, answer
from uflsc_pyomo.settings import InputOptions

_MAY_MEAN_ZERO = re.compile(r"(?i:none|n/a)|na|[-–—]")
_NO_LIMIT = "unlimited|no limit|infinite|∞|unbegrenzt|illimitée?|ilimitad[oa]"
_UNLIMITED = re.compile(f"(?i:{_NO_LIMIT})|{_MAY_MEAN_ZERO.pattern}")


def choose(table: InputTable, role: str, services: Sequence[str] = ()) -> None:
    """The `role` is a key of RULE_COLUMNS. Clients that are the sites too have both."""
    for field in _fields(role):
        spec = table.fields[field]
        if field in table.columns or f"total_{field}" in table.settings:
            continue
        if spec.unit == "demand" and role != "clients":
            _choose_load(table, RULE_COLUMNS[role][field], services)
            continue
        if spec.unit:  # a header such as "price" may be over texts
            usual = [at for at, rank in table.ranks(field, VAGUE).items() if rank > STANDARD]
            table.unfit.update(at for at in usual if not _has_figures(table, at))
        if spec.unit == "money per unit" and role != "clients":
            found = table.ranks(field, VAGUE)
            table.unfit.update(at for at in found if may_be_total(table.headers[at]))
        table.choose(field)


def read(table: InputTable, role: str, numbers: NumberReader) -> dict[str, Floats]:
    """For any table but that of the clients' own figures."""
    stated = {}
    for field in filter(table.chosen, _fields(role)):
        try:
            stated[field] = _read(table, field, numbers)
            if table.name == "clients":  # which are the sites too
                stated[field] = by_name(table, "client", field, stated[field])
        except InputError as error:
            if not _is_overruled(table, field):  # or nothing depends on it
                raise _with_way_out(error, table, field) from None
    above = np.greater(stated.get("min_throughput", 0), stated.get("capacity", np.inf))
    if above.any() and not _is_overruled(table, "capacity"):
        first = table.row_name(int(above.argmax()))
        table.note(f"no plan can use a row whose minimum is above its capacity, such as {first}.")
    return stated


def of_sites(table: InputTable, numbers: NumberReader) -> dict[str, Floats]:
    statuses = read_statuses(table) if table.name == "sites" else {}
    stated = read(table, "sites", numbers)
    for field, marked in statuses.items():
        stated[field] = np.where(marked, 1, stated.get(field, np.nan))
    if "capacity" in stated:
        _note_capacity(table, stated["capacity"])
    return stated


def of_clients(
    table: InputTable, numbers: NumberReader, row: Indices, demand: Floats
) -> dict[str, Floats]:
    """By entry: one service that a client wants, with its `row` and its `demand`."""
    stated = {}
    for field in _fields("clients"):
        if not (found := next(filter(table.chosen, (f"total_{field}", field)), None)):
            continue
        try:
            stated[field] = _read(table, found, numbers)[row]
        except InputError as error:
            raise _with_way_out(error, table, found) from None
        if found != field:
            whole = np.bincount(row, demand)[row]
            stated[field] /= np.where(whole > 0, whole, 1)
        elif table.fields[field].unit == "money per unit":
            _ask_if_total(table, field)
    ask_of_amounts(table, stated, row)
    return stated


def chosen(table: InputTable) -> list[RuleSpec]:
    """The columns of rules that the table has."""
    specs = (table.fields.get(field) for field in table.columns)
    return [spec for spec in specs if isinstance(spec, RuleSpec)]


def add_numbers(table: InputTable, numbers: NumberReader) -> None:
    """Those that can be read. A fault in one is told when it is used, with the way out."""
    figures = [spec.name for spec in chosen(table) if not spec.is_mask]
    for field in [*figures, *(field for field in table.columns if field.startswith("total_"))]:
        with suppress(InputError):
            numbers.add(table, field)


def with_units(table: InputTable) -> list[str]:
    """The fields whose headers' units must fit. With --capacities, the user vouches for those."""
    fields = [spec.name for spec in chosen(table) if not spec.is_mask]
    vouched = table.options.overrules_capacity or table.options.capacities
    return [field for field in fields if not (_is_site_capacity(table, field) and vouched)]


def binding(stated: dict[str, Floats], options: InputOptions) -> dict[str, Floats]:
    """Less what the settings leave out."""
    return {f: to for f, to in stated.items() if f != "capacity" or options.capacities is not False}


def as_keywords(role: str, stated: dict[str, Floats]) -> dict[str, Any]:
    """For `Instance.checked`. A column with no figure is no rule."""
    keywords: dict[str, Any] = {}
    for field, values in stated.items():
        spec = RULE_COLUMNS[role][field]
        if spec.is_mask:
            keywords[spec.stored] = np.flatnonzero(values == 1)
        elif not np.isnan(values).all():
            keywords[spec.stored] = np.where(np.isnan(values), spec.column.blank, values)
    return keywords


def ask_of_amounts(table: InputTable, stated: dict[str, Floats], row: Indices) -> None:
    """Unlike a rate or a limit, these add up over the entries that one `row` gives."""
    for field, values in stated.items():
        if RULE_COLUMNS["clients"][field].unit in ("demand", "money"):
            ask_of_shared(table, field, row[values > 0])


def ask_of_shared(table: InputTable, field: str, row: Indices) -> None:
    """One amount for several entries may be meant for each, or for all together."""
    column = table.columns[field]
    merged = [at for at, left in table.grid.merged if left == column and at > table.header]
    if len(twice := table.rows[np.flatnonzero(np.bincount(row) > 1)]) or merged:
        table.doubt(
            "demands",
            int(table.rows.searchsorted(min([*twice[:1], *merged]))),
            f"this {in_words(field)} stands for several services or rows.",
            "If each of them has it in full",
            answer("If it is their sum, give each its share"),
        )


def _fields(role: str) -> list[str]:
    """Less the statuses of sites, which several columns may give."""
    return [field for field in RULE_COLUMNS[role] if field not in STATUSES]


def _is_site_capacity(table: InputTable, field: str) -> bool:
    """That is the one which --capacity and --no-capacities are about."""
    return field == "capacity" and table.name in ("sites", "clients")


def _is_overruled(table: InputTable, field: str) -> bool:
    return _is_site_capacity(table, field) and table.options.overrules_capacity


def _read(table: InputTable, field: str, numbers: NumberReader) -> Floats:
    if field in YES_OR_NO:
        return np.where(table.marked(field), 1, np.nan)
    spec, unlimited = table.fields[field], np.zeros(len(table.rows), bool)
    if spec.unit in ("demand", "distance") and spec.if_blank:
        unlimited = _blank_unlimited(table, field)
    numbers.add(table, field)
    values = np.where(unlimited, np.inf, numbers.values(table, field, may_be_empty=True))
    # Where a figure may overrule another, to lift a limit is more than to say nothing.
    may_overrule = table.name == "installation" or spec.unit == "distance"
    return values if may_overrule else np.where(values < np.inf, values, np.nan)


def _with_way_out(error: InputError, table: InputTable, field: str) -> InputError:
    flags = "--no-capacities"
    if not _is_site_capacity(table, field):
        if field in table.settings:
            return error
        flags = shlex.join(table.ignoring(table.columns[field]).flags)
    return InputError(f"{error} To leave the column out, add {flags}.")


def by_name(table: InputTable, kind: str, field: str, by_row: Floats) -> Floats:
    """In each row of a client or a supplier, the figure that any of them has."""
    names = table.names(kind)
    _, owner = np.unique(names, return_inverse=True)
    stated = np.full(owner.max() + 1, np.nan)
    np.fmax.at(stated, owner, by_row)
    if (differs := by_row < stated[owner]).any():
        row = int(differs.argmax())
        fault = f"{names[row]!r} has another {in_words(field)} in another row"
        raise table.error(row, f"{fault}. Give one figure, over all services.")
    return stated[owner]


def _ask_if_total(table: InputTable, field: str) -> None:
    column = table.columns[field]
    words = all_words(table.headers[column]) - {*field.split("_")}
    if field not in table.settings and words & {"total", "client", "customer"}:
        table.ask(
            None,
            f"the column {table.label(column)!r} may be for one unit, or for a whole client.",
            table.naming("If it is per unit of demand", field, column),
            table.naming("If it is for a whole client", f"total_{field}", column),
        )


def _choose_load(table: InputTable, spec: RuleSpec, services: Sequence[str]) -> None:
    """An amount of demand that is not plainly that of a whole row is left to `ask_of_unused`."""
    field, free = spec.name, table.free_columns()
    named = [at for at, h in free.items() if spec.is_named_in(h) or key_of(h) == "supply"]
    named = [at for at in named if not all_words(free[at]) & MONEY]
    if _is_overruled(table, field):
        table.settled.update(named)
    of_others = set().union(*map(all_words, services)) if len(services) > 1 else set()

    def is_plain(at: int) -> bool:
        words = all_words(header := table.headers[at])
        if spec.column.table == "facilities" and "per" not in words and any(map(names_site, words)):
            return False
        if not spec.parts or table.fields[field].rank(header) <= USUAL:
            words -= set(all_words(re.sub(r"\(.*\)|\[.*\]", "", header)))
        rest = {word for word in words - spec.parts - PLAIN_LOAD if not word.isdigit()}
        is_merged = any(row > table.header and at == left for row, left in table.grid.merged)
        # CAP is the postcode in Italy.
        return not (rest or is_merged or words & of_others or key_of(header) == "cap")

    if field in table.settings:
        return
    ranks = {at: rank for at, rank in table.ranks(field, VAGUE).items() if is_plain(at)}
    is_vouched = _is_site_capacity(table, field) and table.options.capacities
    found = [at for at in best_ranked(ranks) or named * bool(is_vouched) if _has_figures(table, at)]
    if len(found) == 1 or (found and not table.settled.issuperset(found)):
        table.columns[field] = table.one_of(field, found, table.ignoring(*found))


def _has_figures(table: InputTable, column: int) -> bool:
    """Or says everywhere that there is no limit."""
    texts = list(filter(None, table.texts(column)))
    is_unlimited = all(_UNLIMITED.fullmatch(text) or text == "inf" for text in texts)
    return is_unlimited or bool(re.search(r"\d", "".join(texts)))


def _blank_unlimited(table: InputTable, field: str) -> Mask:
    """Returns the rows that say so in words."""
    texts = table.texts(table.columns[field])
    table.blank(table.columns[field], _UNLIMITED)
    unclear = [row for row, text in enumerate(texts) if _MAY_MEAN_ZERO.fullmatch(text)]
    if unclear and not _is_overruled(table, field):
        finding = f"the {in_words(field)} is {texts[unclear[0]]!r}."
        unlimited = table.fields[field].if_blank.capitalize()
        otherwise = "If it is nothing, write 0"
        if table.name == "installation" or table.fields[field].unit == "distance":
            otherwise = "If the usual figure holds, leave the cell empty"
        table.doubt("unlimited", unclear[0], finding, unlimited, answer(otherwise))
    return np.array([bool(text and _UNLIMITED.fullmatch(text)) for text in texts], bool)


def _note_capacity(table: InputTable, values: Floats) -> None:
    header = table.headers[table.columns["capacity"]]
    note = f"the column {header!r} is the most that a site serves; --no-capacities leaves it out."
    if (empty := values == 0).any():
        note += f" Where it is 0, as in {table.row_name(int(empty.argmax()))}, a site serves none."
    if np.isfinite(values).any():
        table.note(note)
