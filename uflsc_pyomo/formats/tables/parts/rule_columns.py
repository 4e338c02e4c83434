"""The columns that the rules declare. Their values go by row, with NaN where none is stated."""

import re
import shlex
from contextlib import suppress
from typing import Any

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.formats.headers import USUAL, VAGUE, all_words, best_ranked, key_of
from uflsc_pyomo.formats.tables.columns.number_reader import NumberReader
from uflsc_pyomo.formats.tables.columns.table import InputTable, in_words
from uflsc_pyomo.formats.tables.schema import COLUMNS, PLAIN_LOAD, RULE_COLUMNS, YES_OR_NO
from uflsc_pyomo.formats.tables.vocabulary import FREE, MONEY, STATUSES
from uflsc_pyomo.runtime import InputError, answer
from uflsc_pyomo.settings import InputOptions

_ARCGIS_CODES = {"0": "candidate", "1": "required", "2": "competitor", "3": "chosen"}
_MAY_MEAN_ZERO = re.compile(r"(?i:none|n/a)|na|[-–—]")
_NO_LIMIT = "unlimited|no limit|infinite|∞|unbegrenzt|illimitée?|ilimitad[oa]"
_UNLIMITED = re.compile(f"(?i:{_NO_LIMIT})|{_MAY_MEAN_ZERO.pattern}")


def choose_for_sites(table: InputTable, services: list[str]) -> None:
    """The table may be that of clients which are the sites too."""
    for field in _fields("sites"):
        if RULE_COLUMNS[field].unit == "demand":
            _choose_load(table, field, services)
        else:
            table.choose(field, USUAL)


def choose_for_clients(table: InputTable) -> None:
    for field in _fields("clients"):
        if f"total_{field}" not in table.settings:
            table.choose(field)


def of_sites(table: InputTable, numbers: NumberReader) -> dict[str, Floats]:
    statuses = _statuses(table) if table.name == "sites" else {}
    stated = {field: np.where(marked, 1, np.nan) for field, marked in statuses.items()}
    for field in filter(table.chosen, _fields("sites")):
        try:
            values = _read(table, field, numbers)
            stated[field] = _by_client(table, field, values) if table.name == "clients" else values
        except InputError as error:
            if not _is_overruled(table, field):  # or nothing depends on it
                raise _with_way_out(error, table, field) from None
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
        elif RULE_COLUMNS[field].unit == "money per unit":
            _ask_if_total(table, field)
    ask_of_amounts(table, stated, row)
    return stated


def add_numbers(table: InputTable, numbers: NumberReader) -> None:
    """Those that can be read. A fault in one is told when it is used, with the way out."""
    figures = RULE_COLUMNS.keys() - YES_OR_NO
    for field in table.columns:
        if figures & {field, field.removeprefix("total_")}:
            with suppress(InputError):
                numbers.add(table, field)


def with_units(table: InputTable) -> list[str]:
    """The fields whose headers' units must fit. With --capacities, the user vouches for those."""
    vouched = table.options.overrules_capacity or table.options.capacities
    return [f for f in RULE_COLUMNS if f not in YES_OR_NO and not (f == "capacity" and vouched)]


def binding(stated: dict[str, Floats], options: InputOptions) -> dict[str, Floats]:
    """Less what the settings leave out."""
    return {f: to for f, to in stated.items() if f != "capacity" or options.capacities is not False}


def as_keywords(stated: dict[str, Floats]) -> dict[str, Any]:
    """For `Instance.checked`. A column with no figure is no rule."""
    return {
        field: np.flatnonzero(values == 1)
        if field in YES_OR_NO
        else np.where(np.isnan(values), RULE_COLUMNS[field].blank, values)
        for field, values in stated.items()
        if field in YES_OR_NO or not np.isnan(values).all()
    }


def ask_of_amounts(table: InputTable, stated: dict[str, Floats], row: Indices) -> None:
    """Unlike a rate or a limit, these add up over the entries that one `row` gives."""
    for field, values in stated.items():
        if RULE_COLUMNS[field].unit in ("demand", "money"):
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


def _fields(table: str) -> list[str]:
    """Less the statuses of sites, which several columns may give."""
    return [f for f, column in RULE_COLUMNS.items() if column.table == table and f not in STATUSES]


def _is_overruled(table: InputTable, field: str) -> bool:
    return field == "capacity" and table.options.overrules_capacity


def _read(table: InputTable, field: str, numbers: NumberReader) -> Floats:
    if field in YES_OR_NO:
        return np.where(table.marked(field), 1, np.nan)
    if table.fields[field].unit == "demand" and table.fields[field].if_blank:
        _blank_unlimited(table, field)
    numbers.add(table, field)
    values = numbers.values(table, field, may_be_empty=True)
    return np.where(values < np.inf, values, np.nan)


def _with_way_out(error: InputError, table: InputTable, field: str) -> InputError:
    flags = "--no-capacities"
    if field != "capacity":
        if field in table.settings:
            return error
        flags = shlex.join(table.ignoring(table.columns[field]).flags)
    return InputError(f"{error} To leave the column out, add {flags}.")


def _by_client(table: InputTable, field: str, by_row: Floats) -> Floats:
    """For clients that are the sites too: in each row of a client, the figure that any has."""
    names = table.names("client")
    _, client = np.unique(names, return_inverse=True)
    stated = np.full(client.max() + 1, np.nan)
    np.fmax.at(stated, client, by_row)
    if (differs := by_row < stated[client]).any():
        row = int(differs.argmax())
        fault = f"{names[row]!r} has another {in_words(field)} in another row"
        raise table.error(row, f"{fault}. Give one figure for a site, over all services.")
    return stated[client]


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


def _choose_load(table: InputTable, field: str, services: list[str]) -> None:
    """An amount of demand that is not plainly that of a whole site is left to `ask_of_unused`."""
    spec, free = next(each for each in COLUMNS["sites"] if each.name == field), table.free_columns()
    named = [at for at, h in free.items() if spec.is_named_in(h) or key_of(h) == "supply"]
    named = [at for at in named if not all_words(free[at]) & MONEY]
    if _is_overruled(table, field):
        table.settled.update(named)
    by_service = set().union(*map(all_words, services)) if len(services) > 1 else set()

    def is_plain(at: int) -> bool:
        words = all_words(header := table.headers[at])
        if table.fields[field].rank(header) <= USUAL:
            words -= set(all_words(re.sub(r"\(.*\)|\[.*\]", "", header)))
        rest = {word for word in words - spec.parts - PLAIN_LOAD if not word.isdigit()}
        is_merged = any(row > table.header and at == left for row, left in table.grid.merged)
        # CAP is the postcode in Italy.
        return not (rest or is_merged or words & by_service or key_of(header) == "cap")

    if field in table.settings:
        return
    ranks = {at: rank for at, rank in table.ranks(field, VAGUE).items() if is_plain(at)}
    found = best_ranked(ranks) or (
        named if field == "capacity" and table.options.capacities else []
    )
    found = [
        at for at in found if re.search(r"\d", "".join(table.texts(at))) or _is_unlimited(table, at)
    ]
    if len(found) == 1 or (found and not table.settled.issuperset(found)):
        table.columns[field] = table.one_of(field, found, table.ignoring(*found))


def _is_unlimited(table: InputTable, column: int) -> bool:
    return all(_UNLIMITED.fullmatch(text) or text == "inf" for text in table.texts(column) if text)


def _blank_unlimited(table: InputTable, field: str) -> None:
    texts = table.texts(table.columns[field])
    table.blank(table.columns[field], _UNLIMITED)
    unclear = [row for row, text in enumerate(texts) if _MAY_MEAN_ZERO.fullmatch(text)]
    if unclear and not _is_overruled(table, field):
        finding = f"the {in_words(field)} is {texts[unclear[0]]!r}."
        unlimited = table.fields[field].if_blank.capitalize()
        table.doubt(
            "unlimited", unclear[0], finding, unlimited, answer("If it is nothing, write 0")
        )


def _note_capacity(table: InputTable, values: Floats) -> None:
    header = table.headers[table.columns["capacity"]]
    note = f"the column {header!r} is the most that a site serves; --no-capacities leaves it out."
    if (empty := values == 0).any():
        note += f" Where it is 0, as in {table.row_name(int(empty.argmax()))}, a site serves none."
    if np.isfinite(values).any():
        table.note(note)


def choose_statuses(sites: InputTable) -> None:
    """A column that is not plainly one of these is left to `ask_of_unused`."""
    for field in ("status", *STATUSES):
        ranks = sites.ranks(field, VAGUE if field == "status" else USUAL)
        if len(found := [at for at in ranks if _can_be(sites, at, field)]) == 1:
            sites.columns[field] = found[0]


def _can_be(sites: InputTable, column: int, field: str) -> bool:
    if field != "status":
        return sites.can_say_yes(column, field)
    words = set(_status_words(sites, column))
    if words <= {"required", "competitor"} and any(map(str.isdigit, sites.texts(column))):
        return False  # other programs number their types of facility from 1
    return words <= FREE.union(*STATUSES.values())


def _status_words(sites: InputTable, column: int) -> list[str]:
    codes = _ARCGIS_CODES if key_of(sites.headers[column]) == "facilitytype" else {}
    words = (re.sub("[-_]", " ", text.casefold()).strip() for text in sites.texts(column))
    return [codes.get(word, word) for word in words]


def _statuses(sites: InputTable) -> dict[str, Mask]:
    """Which sites are required, and which closed."""
    marked = {field: np.zeros(len(sites.rows), bool) for field in STATUSES}
    if (column := sites.columns.get("status")) is not None:
        for row, word in enumerate(_status_words(sites, column)):
            if field := next((f for f, words in STATUSES.items() if word in words), None):
                marked[field][row] = True
            elif word not in FREE:
                text = sites.texts(column)[row]
                raise sites.error(row, f"the status is {text!r}. Give required, closed or nothing.")
    for field in marked.keys() & sites.columns.keys():
        marked[field] |= sites.marked(field)
    if "active" in sites.columns:
        marked["closed"] |= ~sites.marked("active")
    if (both := marked["required"] & marked["closed"]).any():
        name = sites.names("site")[row := int(both.argmax())]
        raise sites.error(row, f"the site {name!r} is both required and closed. Choose one.")
    return marked
