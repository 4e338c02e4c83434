"""Keeps the columns of the sites and of the clients under their own headers, for limits to name."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from uflsc_pyomo.core import Indices
from uflsc_pyomo.core.columns import Columns, column_key
from uflsc_pyomo.core.limit import Limit, Word
from uflsc_pyomo.formats.tables.cells.delimited import unguarded
from uflsc_pyomo.formats.tables.cells.grid import UnreadableCell, text_of
from uflsc_pyomo.formats.tables.columns.number_reader import NumberReader
from uflsc_pyomo.formats.tables.columns.numerals import NumeralError, parse_cells
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.parts.unused_columns import holds_figures


class FurtherColumns:
    """Marks those that the limits name as used. The table of clients may stand for the "sites"."""

    def __init__(self, table: InputTable, role: str, limits: Iterable[Limit]) -> None:
        self.table, self._role = table, role
        self._summed, self._grouped = set[int](), set[int]()
        for limit in limits:
            if not limit.kind and role == "sites":
                self._summed |= self._headed(limit.total)
            self._grouped = self._grouped.union(*map(self._headed, limit.grouped_by))
        self.named = sorted(self._summed | self._grouped)
        table.limited.update(self.named)

    def _headed(self, word: Word) -> set[int]:
        if word.table not in ("", self._role):
            return set()
        labels = map(self.table.label, range(len(self.table.headers)))
        return {at for at, label in enumerate(labels) if column_key(label) == column_key(word.text)}

    def read(self, numbers: NumberReader, rows: Indices, site: Indices | None = None) -> Columns:
        """`rows` has the row of each site or client, and with sizes `site` that of each row."""
        table, columns = self.table, dict[str, Any]()
        labels = list(map(table.label, range(len(table.headers))))
        counts, mark = Counter(labels), numbers.plain_mark(table)
        for at, label in enumerate(labels):
            if at in self.named and counts[label] > 1:
                fault = f"a limit names {label!r}, and two columns are headed so."
                raise table.header_error(f"{fault} Give each its own header.")
            is_field = label in table.fields and table.columns.get(label) == at
            if at in self.named and not is_field:
                named = self._named(numbers, at)
                columns[label] = (named if site is None else shared_texts(named, site))[rows]
            elif table.headers[at] and counts[label] == 1 and (at in self.named or not is_field):
                cells = table.grid.cells[table.rows[rows], at]
                cells = cells if site is None else shared_texts(cells, site)
                columns[label] = partial(_as_typed, cells, mark, bool(table.grid.delimiter))
        fields = {labels[at]: field for field in table.columns for at in table.columns_of(field)}
        return Columns(columns, {label: fields[label] for label in columns if label in fields})

    def _named(self, numbers: NumberReader, column: int) -> np.ndarray:
        table = self.table
        for row, cell in enumerate(table.cells(column)):
            if isinstance(cell, UnreadableCell):
                raise table.error(row, f"{table.label(column)!r} is {cell.what}. Type its value.")
        # With no digit at all, the limit is what is wrong, and is told so.
        if column not in self._summed or not re.search(r"\d", "".join(table.texts(column))):
            return np.array(table.names_in(column), object)
        figures = numbers.figures(table, column)
        if np.isnan(figures).any():
            fault = f"a limit sums {table.label(column)!r}, which is empty here."
            raise table.error(int(np.isnan(figures).argmax()), f"{fault} Give a number, or 0.")
        return figures


def shared_texts(cells: np.ndarray, site: Indices) -> np.ndarray:
    """A text that only one of a site's sizes has, such as its region, is that of them all."""
    filled = np.array([text_of(cell) != "" for cell in cells.tolist()])
    if cells.dtype != object or holds_figures(map(text_of, cells[filled])):
        return cells
    giver = np.zeros(site.max() + 1, np.intp)
    giver[site[filled]] = np.flatnonzero(filled)
    return np.where(np.bincount(site, filled)[site] == 1, cells[giver[site]], cells)


def _as_typed(cells: np.ndarray, mark: str | None, is_csv: bool) -> np.ndarray:
    """Figures if that is beyond doubt, and else texts. A code such as 007 is no figure."""
    texts = list(map(text_of, cells.tolist()))
    with suppress(NumeralError):
        numerals = parse_cells(cells.tolist())
        figures = numerals.values(mark or ".")
        is_code = any(re.fullmatch(r"0\d.*|\d{16,}", text) for text in texts)
        if not is_code and (mark or numerals.ambiguous_at is None) and np.isfinite(figures).any():
            return figures
    return np.array(list(map(unguarded, texts)) if is_csv else texts, object)
