"""The cells of a CSV file, a sheet or a frame, before anything is made of them."""

import datetime
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from uflsc_pyomo.core import Indices
from uflsc_pyomo.runtime import InputError

MOST_HEADERS = 200  # that are looked at to tell a header row; a matrix may have far more
_MOST_TITLE_ROWS = 50  # above a header
_NAMES = ("id", "name", "site", "client", "customer")  # properties by which to find a feature


@dataclass(frozen=True)
class UnreadableCell:
    """A cell such as #N/A, which must pass neither as a value nor as empty."""

    what: str


@dataclass(frozen=True, eq=False)
class Grid:
    location: str  # for messages: the path, and the sheet
    label: str  # for notes, shorter
    cells: np.ndarray  # of objects, by row and column; an empty one is ""
    row_numbers: Indices  # as the user's editor counts them
    delimiter: str | None = None  # of a text file
    lengths: Indices | None = None  # of a text file: how many cells each line has
    ends_abruptly: bool = False  # of a text file: its last line has no line end
    is_frame: bool = False  # or GeoJSON: the header is the first row, and cells have types
    is_implied: bool = False  # by another table: one header, and all that follows is data
    of_features: bool = False  # of GeoJSON
    no_points: tuple[int, str] | None = None  # a row whose geometry cannot be used, and why
    notes: tuple[str, ...] = ()
    title: str = ""  # of a file, sheet or layer that was found by its name: what --ignore calls it
    headings: tuple[int, ...] = ()  # rows that hold only a text, merged across the table
    merged: tuple[tuple[int, int], ...] = ()  # the first row and column of each merged cell

    def row_name(self, row: int) -> str:
        if self.is_frame and row == 0:
            return "properties" if self.of_features else "header"
        if self.of_features:
            named = (at for at, header in enumerate(self.texts(0)) if header.casefold() in _NAMES)
            name = next(filter(None, (text_of(self.cells[row, at]) for at in named)), None)
            return f"feature {row}{f' ({name[:40]!r})' if name else ''}"
        return f"{'line' if self.delimiter else 'row'} {self.row_numbers[row]}"

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.location}, {self.row_name(row)}: {message}")

    def texts(self, row: int) -> list[str]:
        return [text_of(cell) for cell in self.cells[row].tolist()]

    def filled_rows(self) -> Indices:
        blank = np.arange(len(self.cells))
        for column in self.cells.T:
            cells = column[blank].tolist()
            blank = blank[np.array([isinstance(c, str) and not c.strip() for c in cells], bool)]
            if not len(blank):
                break
        return np.delete(np.arange(len(self.cells)), blank)

    def top_rows(self, most: int = _MOST_TITLE_ROWS) -> list[tuple[int, list[str]]]:
        """The first rows that are not empty, among which the header must be."""
        rows = ((row, self.texts(row)) for row in range(len(self.cells)))
        top = list(islice((each for each in rows if any(each[1])), most))
        if not top:
            raise InputError(f"{self.location}: the table is empty.")
        return top[:1] if self.is_frame else top


def text_of(cell: Any) -> str:
    """A cell as it was typed, without stray spaces."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return str(cell.date())
    return cell.what if isinstance(cell, UnreadableCell) else str(cell)
