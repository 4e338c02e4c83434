"""The columns that state rules: which sites must open or stay closed, and their capacities."""

import re
from contextlib import suppress

import numpy as np

from uflsc_pyomo.core import Floats, Mask
from uflsc_pyomo.formats.headers import USUAL, VAGUE, all_words, best_ranked, key_of
from uflsc_pyomo.formats.tables.columns.number_reader import NumberReader
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.vocabulary import CAPACITY, FREE, MONEY, PLAIN_CAPACITY, STATUSES
from uflsc_pyomo.runtime import InputError, answer

_ARCGIS_CODES = {"0": "candidate", "1": "required", "2": "competitor", "3": "chosen"}
_MAY_MEAN_ZERO = re.compile(r"(?i:none|n/a)|na|[-–—]")
_NO_LIMIT = "unlimited|no limit|infinite|∞|unbegrenzt|illimitée?|ilimitad[oa]"
_UNLIMITED = re.compile(f"(?i:{_NO_LIMIT})|{_MAY_MEAN_ZERO.pattern}")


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


def statuses(sites: InputTable) -> tuple[Mask, Mask]:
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
    return marked["required"], marked["closed"]


def choose_capacity(table: InputTable, services: list[str]) -> None:
    """One that is not plainly that of a whole site is left to `ask_of_unused`."""
    options, free = table.options, table.free_columns()
    if "min_throughput" in table.columns:  # there is no such rule, so it stays unused
        table.settled.discard(table.columns.pop("min_throughput"))
    named = [at for at, h in free.items() if CAPACITY.is_named_in(h) or key_of(h) == "supply"]
    named = [at for at in named if not all_words(free[at]) & MONEY]
    if options.overrules_capacity:
        table.settled.update(named)
    by_service = set().union(*map(all_words, services)) if len(services) > 1 else set()

    def is_plain(at: int) -> bool:
        words = all_words(header := table.headers[at])
        if table.fields["capacity"].rank(header) <= USUAL:
            words -= set(all_words(re.sub(r"\(.*\)|\[.*\]", "", header)))
        rest = {word for word in words - CAPACITY.parts - PLAIN_CAPACITY if not word.isdigit()}
        is_merged = any(row > table.header and at == left for row, left in table.grid.merged)
        # CAP is the postcode in Italy.
        return not (rest or is_merged or words & by_service or key_of(header) == "cap")

    if "capacity" in table.settings:
        return
    ranks = {at: rank for at, rank in table.ranks("capacity", VAGUE).items() if is_plain(at)}
    found = best_ranked(ranks) or (named if options.capacities else [])
    found = [
        at for at in found if re.search(r"\d", "".join(table.texts(at))) or _is_unlimited(table, at)
    ]
    if len(found) == 1 or (found and not table.settled.issuperset(found)):
        table.columns["capacity"] = table.one_of("capacity", found, table.ignoring(*found))


def _is_unlimited(table: InputTable, column: int) -> bool:
    return all(_UNLIMITED.fullmatch(text) or text == "inf" for text in table.texts(column) if text)


def capacities(table: InputTable, numbers: NumberReader) -> Floats | None:
    """By row, with inf where there is none."""
    if (column := table.columns.get("capacity")) is None:
        return None
    texts, options = table.texts(column), table.options
    table.blank(column, _UNLIMITED)
    if options.overrules_capacity:  # so nothing depends on them
        with suppress(InputError):
            return _values(table, numbers)
        return None
    if unclear := [row for row, text in enumerate(texts) if _MAY_MEAN_ZERO.fullmatch(text)]:
        finding = f"the capacity is {texts[unclear[0]]!r}."
        zero = answer("If the site can serve nothing, write 0")
        table.doubt("unlimited", unclear[0], finding, "If the site is unlimited", zero)
    try:
        return _values(table, numbers)
    except InputError as error:
        raise InputError(f"{error} To leave the column out, add --no-capacities.") from None


def _values(table: InputTable, numbers: NumberReader) -> Floats:
    numbers.add(table, "capacity")
    values = numbers.values(table, "capacity", may_be_empty=True)
    if table.name == "clients":
        values = _by_client(table, values)
    header = table.headers[table.columns["capacity"]]
    note = f"the column {header!r} is the most that a site serves; --no-capacities leaves it out."
    if (empty := values == 0).any():
        note += f" Where it is 0, as in {table.row_name(int(empty.argmax()))}, a site serves none."
    if np.isfinite(values).any():
        table.note(note)
    return np.where(np.isnan(values), np.inf, values)


def _by_client(table: InputTable, by_row: Floats) -> Floats:
    """For clients that are the sites too: in each row of a client, the figure that any has."""
    names = table.names("client")
    _, client = np.unique(names, return_inverse=True)
    stated = np.full(client.max() + 1, np.nan)
    np.fmax.at(stated, client, by_row)
    if (differs := by_row < stated[client]).any():
        row = int(differs.argmax())
        fault = f"{names[row]!r} has another capacity in another row"
        raise table.error(row, f"{fault}. Give one figure for a site, over all services.")
    return stated[client]
