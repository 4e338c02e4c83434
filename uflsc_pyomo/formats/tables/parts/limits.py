"""The table `limits`: a sentence in each row of its column `limit`."""

from contextlib import suppress

from uflsc_pyomo.core.limit import Limit
from uflsc_pyomo.formats.headers import ColumnSpec
from uflsc_pyomo.formats.tables.cells.delimited import unguarded
from uflsc_pyomo.formats.tables.cells.grid import Grid, UnreadableCell
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.parts.unused_columns import ask_of_unused
from uflsc_pyomo.runtime import InputError, answer, ask
from uflsc_pyomo.settings import InputOptions

_LIMIT = ColumnSpec("limit", "limits")
_TOP = 50  # rows, among which the header must be
_MOVE = answer("If it is meant, put it into the column 'limit' of a table 'limits'")


def read_limits(grid: Grid, options: InputOptions) -> tuple[Limit, ...]:
    """A table of one column needs no header."""
    rows = grid.filled_rows().tolist()
    # It is the last such row, since a title above it may be "Limits" too.
    header = max((row for row in rows[:_TOP] if _LIMIT.fits(*grid.texts(row))), default=-1)
    if header < 0 and not first_limit(grid, rows[:1]):
        if rows and ("*" not in options.ignore or first_limit(grid, rows)):
            ask(
                f"{grid.location}: this table has no column 'limit'.",
                answer("Head one so, with a sentence in each row, such as 'sites per region <= 2'"),
                answer("To leave the table out", "--ignore", grid.title),
            )
        return ()
    below = [row for row in rows if row > header]
    if header < 0 or (grid.delimiter and sum(map(bool, grid.texts(header))) == 1):
        texts = [_whole_line(grid, row) for row in below]
    else:
        texts = _column(InputTable("limits", grid, [_LIMIT], options, header, True), below)
    given = {row: text for row, text in zip(below, texts, strict=True) if text}
    ask_of_stray_limit(grid, options, [row for row in rows if row not in given])
    return tuple(Limit(given[row], f"{grid.location}, {grid.row_name(row)}") for row in given)


def _whole_line(grid: Grid, row: int) -> str:
    """In a file of one column, nothing keeps the comma of 2,500,000 from parting cells."""
    delimiter = grid.delimiter or " "
    return unguarded(delimiter.join(map(str, grid.cells[row])).strip(f"{delimiter} "))


def _column(table: InputTable, rows: list[int]) -> list[str]:
    if (column := table.choose("limit")) is None:  # --ignore names it
        return [""] * len(rows)
    if "*" not in table.options.ignore:
        ask_of_unused(table, (), has_demand=True)
    cells = table.grid.cells[rows, column].tolist()
    for row, cell in zip(rows, cells, strict=True):
        if isinstance(cell, UnreadableCell):
            fault = f"the limit is {cell.what}. Type its sentence, with no = before it."
            raise table.grid.error(row, fault)
    return table.as_names(cells)


def first_limit(grid: Grid, rows: list[int]) -> tuple[int, str] | None:
    """The first cell that reads as a limit, and its row. One such as "p = 5" may be anything."""
    for row in rows:
        for text in (text for text in grid.texts(row) if not {*text}.isdisjoint("=≤≥")):
            with suppress(InputError):
                if (limit := Limit(text)).kind or limit.sense != "=":
                    return row, text
    return None


def ask_of_stray_limit(grid: Grid, options: InputOptions, rows: list[int]) -> None:
    """One that stands where limits are not read must not be lost."""
    if (found := first_limit(grid, rows)) and {"*", found[1]}.isdisjoint(options.ignore):
        finding = grid.error(found[0], f"{found[1]!r} is not read here.")
        ask(str(finding), _MOVE, answer("To leave it out", "--ignore", found[1]))
