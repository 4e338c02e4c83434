"""Writes the columns that limits name, unless a reader would take one for something else."""

from collections.abc import Set
from pathlib import Path

import numpy as np

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.columns import cell_text, column_key
from uflsc_pyomo.formats.keeping_limits import named_columns
from uflsc_pyomo.formats.sheets import Cell, Sheet
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.parts import rule_columns
from uflsc_pyomo.formats.tables.parts.demands import DemandColumns
from uflsc_pyomo.formats.tables.parts.further_columns import shared_texts
from uflsc_pyomo.formats.tables.parts.statuses import choose_statuses, read_statuses
from uflsc_pyomo.formats.tables.schema import COLUMNS
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.settings import InputOptions


def with_named_columns(sheet: Sheet, instance: Instance, path: Path, more: Set[str]) -> Sheet:
    """The sites or the clients as they are written, with the columns that the limits name.

    `more` has the keys of those that scenarios name.
    """
    own = getattr(instance, f"{sheet.name[:-1]}_columns") or {}
    named = {header: own[header] for header in own if column_key(header) in more}
    if not (named := named_columns(instance, sheet.name) | named):
        return sheet
    columns = dict(zip(sheet.header, zip(*sheet.rows, strict=True), strict=True))
    taken = {column_key(header): header for header in columns}
    for header, values in named.items():
        if (
            sheet.name == "sites"
            and instance.sizes
            and values.dtype == object
            and (shared_texts(values, instance.site_numbers) != values).any()
        ):
            raise InputError(
                f"{path}: only one size of a site has a {header!r}, which would be read there as "
                "that of all its sizes. Nothing was written. Give each size its own."
            )
        if (same := taken.get(column_key(header))) is None:
            columns[header] = tuple(cell if cell_text(cell) else None for cell in values.tolist())
        elif [*map(cell_text, columns[same])] != [*map(cell_text, values.tolist())]:
            raise _misread(path, header, same)
    rows = list(zip(*columns.values(), strict=True))
    table = _as_read(sheet.name, list(columns), rows, instance)
    for field, at in table.columns.items():
        if at >= len(sheet.header) and not (field == "status" and _agrees(table, instance)):
            raise _misread(path, list(columns)[at], field)
    return Sheet(sheet.name, list(columns), rows)


def _as_read(
    name: str, header: list[str], rows: list[tuple[Cell, ...]], instance: Instance
) -> InputTable:
    """With the columns that a reader would take for rules and demands."""
    cells = np.array([header, *rows], object)
    cells[np.equal(cells, np.array(None))] = ""
    grid = Grid(name, name, cells, np.arange(len(cells)))
    table = InputTable(name, grid, COLUMNS[name], InputOptions(), header=0)
    if name == "sites":
        choose_statuses(table)
        rule_columns.choose(table, "sites", instance.services)
    else:
        DemandColumns(table, instance.services if "service" in header else ())
    return table


def _agrees(sites: InputTable, instance: Instance) -> bool:
    """Whether the statuses are those of the instance, as where its own column gave them."""
    statuses = read_statuses(sites).items()
    return all(np.array_equal(marked, getattr(instance, field)) for field, marked in statuses)


def _misread(path: Path, header: str, field: str) -> InputError:
    return InputError(
        f"{path}: a limit names the column {header!r}, which would be read there as {field!r}. "
        "Nothing was written. Give the column another header, in the input and in the limit."
    )
