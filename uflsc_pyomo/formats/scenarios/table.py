"""The table `scenarios`: a row for each change, with the name of its scenario."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.columns import column_key, value_key
from uflsc_pyomo.formats.headers import ColumnSpec
from uflsc_pyomo.formats.scenarios.applying import Scenario, changed_by
from uflsc_pyomo.formats.scenarios.change import EXAMPLES, Change
from uflsc_pyomo.formats.sheets import Sheet
from uflsc_pyomo.formats.table_files import SCENARIOS
from uflsc_pyomo.formats.tables.cells.discovery import scenario_grid, scenario_header
from uflsc_pyomo.formats.tables.cells.grid import UnreadableCell
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.schema import SCENARIO, is_change
from uflsc_pyomo.formats.text import files_opened
from uflsc_pyomo.runtime import InputError, answer, asking
from uflsc_pyomo.settings import InputOptions

_REMARKS = (
    "note notes comment comments remark remarks description explanation reason why rationale "
    "source author owner date id no nr number index unnamed bemerkung kommentar beschreibung "
    "commentaire comentario uwagi opis"
)
_NOTE = ColumnSpec("note", _REMARKS, parts=_REMARKS)
_REST_OF_NUMBER = re.compile(r"(?i)[\d.]+\s*(%.*|(of|where)\s.*)?")


def read_scenarios(source: Any, instance: Instance) -> tuple[Scenario, ...]:
    """From a path, a frame, a dict of changes by name, or with None the input's own table.

    Each is tried on the instance, so that a wrong one costs no waiting.
    """
    source = instance.scenario_table if source is None else source
    if source is None:
        raise InputError(
            "Say what to vary, as in --vary open-sites=1..12. Or give --scenarios, or add a table "
            "'scenarios' to the input, with the columns 'scenario' and 'change'."
        )
    if isinstance(source, Mapping):
        scenarios = tuple(_in_dict(source))
    else:
        source = Path(source) if isinstance(source, str | os.PathLike) else source
        scenarios = _in_table(_table(source, _options(instance)), instance)
    if not scenarios:
        raise InputError("There are no scenarios. Give at least one.")
    for scenario in scenarios:
        changed_by(instance, scenario)
    return scenarios


def columns_named(source: Path, options: InputOptions) -> set[str]:
    """The keys of those that the changes sum or choose by. What cannot be read names none."""
    keys: set[str] = set()
    with suppress(InputError), files_opened():
        for at in _change_columns(table := _table(source, options)):
            for line in _lines("\n".join(table.names_in(at))):
                with suppress(InputError):
                    keys |= {column_key(word.text) for word in Change(line).column_names}
    return keys


def own_sheet(instance: Instance) -> tuple[Sheet, set[str]]:
    """The input's table with its notes, to be written again; and the columns that it names."""
    source, options = instance.scenario_table, _options(instance)
    assert source
    table = _table(source, options)
    named, changes = table.columns["scenario"], _change_columns(table)
    kept = [at for at, head in table.free_columns().items() if at in changes or _NOTE.fits(head)]
    rows = zip(_names(table), *map(table.names_in, kept), strict=True)
    header = [table.headers[at] for at in (named, *kept)]
    return Sheet(SCENARIOS, header, rows), columns_named(source, options)


def _options(instance: Instance) -> InputOptions:
    reading = instance.pricing and instance.pricing.reading
    return reading.options if reading else InputOptions()


def _in_dict(given: Mapping[Any, Any]) -> Iterator[Scenario]:
    for name, changes in given.items():
        several = isinstance(changes, Iterable) and not isinstance(changes, str | Mapping)
        texts = list(changes) if several else [] if changes is None else [changes]
        if not str(name).strip() or not all(isinstance(text, str) for text in texts):
            fault = f"The scenario {name!r} needs a name, and a text or a list of texts."
            raise InputError(f"{fault} {EXAMPLES}")
        yield Scenario(str(name), tuple(line for text in texts for line in _lines(text)))


def _lines(text: str) -> list[str]:
    """A cell may have a change on each line."""
    return [line.strip() for line in text.splitlines() if line.strip()]


def _table(source: Any, options: InputOptions) -> InputTable:
    grid = scenario_grid(source, options)
    if (header := scenario_header(grid)) < 0:
        raise InputError(
            f"{grid.location}: this table needs the columns 'scenario' and 'change', with a row "
            f"for each change. {EXAMPLES}"
        )
    table = InputTable(SCENARIOS, grid, [SCENARIO], InputOptions(ignore=options.ignore), header)
    if len(named := [at for at, head in enumerate(table.headers) if SCENARIO.fits(head)]) > 1:
        raise table.header_error("two columns name the scenario. Keep one, or head it 'note'.")
    table.columns["scenario"] = named[0]
    return table


def _change_columns(table: InputTable) -> list[int]:
    return [at for at, header in table.free_columns().items() if is_change(header)]


def _in_table(table: InputTable, instance: Instance) -> tuple[Scenario, ...]:
    columns = _change_columns(table)
    names, texts = _names(table), {at: _texts(table, at) for at in columns}
    rows: dict[str, list[tuple[str, str]]] = {name: [] for name in names if name}
    for row, name in enumerate(names):
        for column, text in [(at, line) for at in columns for line in _lines(texts[at][row])]:
            if not name:
                raise table.error(row, f"the change {text!r} has no scenario. Give it the name.")
            _refuse_parted(table, row, column, instance)
            rows[name].append((text, f"{table.grid.location}, {table.row_name(row)}"))
    _ask_of_others(table, columns)
    return tuple(Scenario(name, *zip(*own, strict=True)) for name, own in rows.items())


def _texts(table: InputTable, column: int) -> list[str]:
    for row, cell in enumerate(table.cells(column)):
        if isinstance(cell, UnreadableCell):
            raise table.error(row, f"a cell is {cell.what}. Type its text, with no = before it.")
    return table.names_in(column)


def _names(table: InputTable) -> list[str]:
    """By row, as each was first spelt. An empty cell goes on with the row just above it."""
    names, spelt = _texts(table, table.columns["scenario"]), dict[str, str]()
    for row, name in enumerate(names):
        if name == "```":  # the end of a table that was pasted from a chat
            names[row] = ""
        elif name:
            names[row] = spelt.setdefault(value_key(name), " ".join(name.split()))
        elif row and table.rows[row - 1] + 1 == table.rows[row]:
            names[row] = names[row - 1]
    return names


def _refuse_parted(table: InputTable, row: int, column: int, instance: Instance) -> None:
    """The comma of 1,5 or of a list of sites may have put the rest into the next column."""
    texts = [*table.grid.texts(table.rows[row]), ""]
    text, rest = texts[column : column + 2]
    is_number = re.search(r"(?<![\w.])\d+$", text) and _REST_OF_NUMBER.fullmatch(rest)
    is_site = re.match(r"(?i)-*(close|require)\b", text) and rest in instance.site_names
    if table.grid.delimiter == "," and (is_number or is_site):
        raise table.error(
            row,
            f"{rest!r} may belong to the change {text!r}. If so, put quotation marks around the "
            "whole change. If not, begin the next cell with another word.",
        )


def _ask_of_others(table: InputTable, changes: list[int]) -> None:
    """A further column may be a note, or else a part of the change, such as its region."""
    with asking():
        for at, header in table.free_columns().items():
            is_index = at == 0 < table.columns["scenario"] and header in ("", "#", "X")
            is_note = _NOTE.fits(header) or "*" in table.options.ignore
            if not (at in changes or is_index or is_note) and any(table.texts(at)):
                table.ask(
                    None,
                    f"the column {table.label(at)!r} is not used, and may bear on the scenarios.",
                    answer("If it does, write it into the changes"),
                    answer("If it is only a note, head it 'note'"),
                    table.ignoring(at),
                )
