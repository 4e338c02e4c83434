"""Reads the numeric columns of an input together, since one may show another's decimal mark."""

import re

import numpy as np

from uflsc_pyomo.core import Floats
from uflsc_pyomo.formats.tables.cells.grid import UnreadableCell, text_of
from uflsc_pyomo.formats.tables.columns.numerals import NumeralError, parse_cells, same_currency
from uflsc_pyomo.formats.tables.columns.table import InputTable, in_words
from uflsc_pyomo.runtime import LARGEST, InputError

_AXIS_LIMITS = {"lat": 90.0, "lon": 360.0, "x": LARGEST**0.5, "y": LARGEST**0.5}
_MARK_NAMES = {".": "point", ",": "comma"}


class _NumberColumn:
    """One column, or all the columns of a matrix row by row. `at` counts its cells."""

    def __init__(self, table: InputTable, field: str, columns: list[int]) -> None:
        self.table, self.field, self.columns = table, field, columns
        cells = table.grid.cells[table.rows[:, None], columns].ravel().tolist()
        try:
            self.numerals = parse_cells(cells, degrees=field in ("lat", "lon"))
        except NumeralError as fault:
            at, problem = fault.args
            remedy = "Give a plain number"
            if if_blank := field in table.fields and table.fields[field].if_blank:
                remedy += f", or leave the cell empty {if_blank}"
            raise self.error(at, f"is {self.text(at)}, which {problem}. {remedy}.") from None

    def text(self, at: int) -> str:
        row, place = divmod(at, len(self.columns))
        cell = self.table.grid.cells[self.table.rows[row], self.columns[place]]
        return cell.what if isinstance(cell, UnreadableCell) else repr(text_of(cell)[:40])

    def error(self, at: int, words: str) -> InputError:
        row, place = divmod(int(at), len(self.columns))
        header = self.table.headers[self.columns[place]]
        under = "" if header == self.field else f" under {header!r}"
        return self.table.error(row, f"the {in_words(self.field)}{under} {words}")


class NumberReader:
    """First `add` every column, and then ask for the `values` of each."""

    def __init__(self, decimal: str | None) -> None:
        self._decimal = decimal
        self.scaled: set[str] = set()  # the settings of --scale that have been applied
        self._columns: dict[tuple[InputTable, str], _NumberColumn] = {}
        # Where each currency first stands, among costs (True) and among other numbers.
        self._currencies: dict[bool, dict[str, str]] = {True: {}, False: {}}

    def add(self, table: InputTable, field: str, columns: list[int] | None = None) -> None:
        if (table, field) in self._columns:
            return
        columns = columns or table.columns_of(field)
        column = _NumberColumn(table, field, columns)
        seen = self._currencies[table.fields[field].is_money]
        for sign, at in column.numerals.currencies.items():
            if field in _AXIS_LIMITS:
                raise column.error(at, f"is {column.text(at)}. Give a plain number.")
            for other, where in seen.items():
                if not same_currency(sign, other):
                    words = f"is in {sign}, but {where} has {other}. Use one currency."
                    raise column.error(at, words)
            seen.setdefault(sign, f"{table.grid.label}, {table.row_name(at // len(columns))}")
        self._columns[table, field] = column

    def values(self, table: InputTable, field: str, may_be_empty: bool = False) -> Floats:
        """Checked for their range. An empty cell, where it is allowed, is NaN."""
        column = self._columns[table, field]
        values = column.numerals.values(self._decimal_mark(column))
        if table.addends.get(field):  # an empty part adds nothing, unless all are empty
            parts = values.reshape(len(table.rows), -1)
            values = np.where(
                np.isnan(parts).all(axis=1, keepdims=True),
                parts,
                np.nan_to_num(parts, posinf=np.inf),
            ).ravel()
        empty = np.isnan(values)
        if not may_be_empty and empty.any():
            raise self.empty(table, field, int(empty.argmax()))
        most = _AXIS_LIMITS.get(field, LARGEST)
        least = -most if field in _AXIS_LIMITS else 0
        valid = empty | ((values >= least) & (values <= most))
        if table.fields[field].if_blank or field == "distance":
            valid |= values == np.inf
        if not valid.all():
            at = int(valid.argmin())
            remedy = f"Give a number from {least:g} to {most:g}."
            if values[at] < least == 0:
                remedy = "Give a number that is 0 or more."
            if field == "lat" and abs(values[at]) <= 180:
                remedy += " Are latitude and longitude swapped?"
            raise column.error(at, f"is {column.text(at)}. {remedy}")
        if table.addends.get(field):
            values = values.reshape(len(table.rows), -1).sum(axis=1)
        if (factor := table.options.scale.get(key := f"{table.name}.{field}")) is None:
            return values
        self.scaled.add(key)
        table.note(f"the {in_words(field)} was multiplied by {factor:.10g}, as --scale says.")
        return values * factor

    def figures(self, table: InputTable, column: int) -> Floats:
        """Of a column that is no field. They may have either sign, and an empty cell is NaN."""
        numbers = _NumberColumn(table, "figure", [column])
        return numbers.numerals.values(self._decimal_mark(numbers))

    def plain_mark(self, table: InputTable) -> str | None:
        """The decimal mark of the table, if that is beyond doubt."""
        shown = {each.numerals.mark for each in self._columns.values() if each.table is table}
        marks = shown - {None} or ({"."} if table.grid.delimiter == "," else set())
        return self._decimal or (marks.pop() if len(marks) == 1 else None)

    def empty(self, table: InputTable, field: str, at: int) -> InputError:
        column = self._columns[table, field]
        is_bare = table.name in ("sites", "clients") and _is_bare(table, at // len(column.columns))
        other = f", or delete the row if it is no {table.name[:-1]}" * is_bare
        return column.error(at, f"is empty. Give a number{other}.")

    def _decimal_mark(self, column: _NumberColumn) -> str:
        """From the column itself, --decimal, the other columns or the delimiter, in that order."""
        table, numerals, at = column.table, column.numerals, column.numerals.ambiguous_at
        if at is None:
            note = f"{table.grid.label}: the numbers have decimal commas."
            if numerals.mark == "," and note not in table.notes:
                table.notes.append(note)
            return numerals.mark or "."
        signs = [sign for sign in ".," if sign in numerals.text]
        if column.field in ("lat", "lon") and len(signs) == 1:  # degrees have no thousands
            return signs[0]
        if self._decimal:
            return self._decimal
        grid = table.grid
        plain = numerals.with_point is not None and (grid.delimiter == "," or grid.is_frame)
        # Coordinates are often pasted in with points, among round sums written as 120.000.
        round_sums = grid.delimiter != "," and bool(re.search(r"(?m)\.\d00$", numerals.text))
        ignored = [("lat", "."), ("lon", ".")] if round_sums else []
        shown = [
            (each.table, mark)
            for each in self._columns.values()
            if (mark := each.numerals.mark) and (each.field, mark) not in ignored
        ]
        marks = {mark for other, mark in shown if other is table}
        if plain and marks != {","}:
            return "."
        marks = marks or {mark for other, mark in shown if other.grid.delimiter == grid.delimiter}
        marks = marks or _by_delimiter(numerals.text, grid.delimiter)
        if len(marks) != 1:
            raise column.error(
                at,
                f"is {column.text(at)}, where the mark may set off decimals or thousands. "
                "Give --decimal . or --decimal , to name the decimal mark.",
            )
        value = numerals.values(mark := marks.pop())[at]
        table.note(
            f"the {in_words(column.field)} {column.text(at)} was read as {value:g}, "
            f"with a decimal {_MARK_NAMES[mark]}. If that is wrong, set --decimal."
        )
        return mark


def _is_bare(table: InputTable, row: int) -> bool:
    """Whether it leaves several fields empty, as a row of parameters or a remark does."""
    texts = table.grid.texts(table.rows[row])
    return sum(not texts[at] for at in table.columns.values()) > 1


def _by_delimiter(text: str, delimiter: str | None) -> set[str]:
    """Spreadsheets write semicolons where the comma is the decimal mark, and else commas."""
    if "." in text:
        return set()
    if delimiter == "," and not re.search(r"\d{4}", text):
        return {"."}
    if delimiter == ";" and not re.search(r"(?m),\d\d0$", text):
        return {","}
    return set()
