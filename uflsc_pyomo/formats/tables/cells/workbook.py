"""The sheets of an .xlsx, .xls or .ods workbook as grids."""

import io
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np

from uflsc_pyomo.formats.table_files import COMPOUND_FILE, ZIP_FILE
from uflsc_pyomo.formats.tables.cells.grid import Grid, UnreadableCell
from uflsc_pyomo.formats.tables.cells.workbook_scan import (
    Span,
    damaged,
    locked,
    sheet_scanner,
)
from uflsc_pyomo.formats.text import read_bytes
from uflsc_pyomo.runtime import InputError

_STDERR_LOCK = threading.Lock()


@contextmanager
def _stderr_silenced() -> Iterator[None]:
    """Rust prints a panic straight to standard error, before Python can catch it."""
    with ExitStack() as stack:
        with suppress(OSError):  # a windowed program has no standard error
            stack.enter_context(_STDERR_LOCK)
            stack.callback(os.close, kept := os.dup(2))
            stack.callback(os.dup2, kept, 2)
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), 2)
        yield


def _spread_merged(cells: np.ndarray, spans: list[Span]) -> tuple[tuple[int, int], ...]:
    """Gives each row of a merged cell its value, and each column too if that is a number.

    Text across columns is a title. A row with nothing of its own only makes the one above taller.
    """
    filled = (cells != "").sum(axis=1) if spans else np.empty(0)
    spread = []
    for (top, left), (bottom, right) in spans:
        if top >= len(cells) or left >= cells.shape[1] or (value := cells[top, left]) == "":
            continue
        across = isinstance(value, int | float) and filled[top] > 1
        rows = top + np.flatnonzero(filled[top : bottom + 1])
        columns = slice(left, (right if across else left) + 1)
        if cells[rows, columns].size > 1:
            cells[rows, columns] = value
            spread.append((top, left))
    return tuple(spread)


class Workbook:
    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        self.path, data = path, read_bytes(path)
        if not data:
            raise InputError(f"{path}: the file is empty.")
        if not data.startswith((ZIP_FILE, COMPOUND_FILE)):
            raise InputError(f"{path}: this is no workbook. If it is CSV text, name it .csv.")
        signs = ("EncryptedPackage".encode("utf-16-le"), b"EncryptedPackage")
        if data.startswith(COMPOUND_FILE) and any(sign in data for sign in signs):
            raise locked(path)
        self._scan_sheet = sheet_scanner(path, data)
        with self._refusing_damage():
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            sheets = self._book.sheets_metadata
        self.sheets = [sheet.name for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet]

    def grid(self, name: str) -> Grid:
        unreadable, spans = self._scan_sheet(name, self.sheets.index(name))
        with self._refusing_damage():
            sheet = self._book.get_sheet_by_name(name, load_merged_cells=spans is None)
            rows = sheet.to_python(skip_empty_area=False)
        spans = sheet.merged_cell_ranges if spans is None else spans
        width = len(rows[0]) if rows else 0
        shape = np.max([(len(rows), width), *((r + 1, c + 1) for r, c in unreadable)], axis=0)
        cells = np.full(shape, "", object)
        if width:
            cells[: len(rows), :width] = rows
        for at, what in unreadable.items():
            if cells[at] in ("", 0):
                cells[at] = UnreadableCell(what)
        headings = tuple(
            top
            for (top, left), (_, right) in spans
            if right > left + 1 and top < len(cells) and (cells[top] != "").sum() == 1
        )
        merged = _spread_merged(cells, spans)
        location, numbers = f"{self.path}, sheet {name!r}", np.arange(1, len(cells) + 1)
        return Grid(location, f"Sheet {name!r}", cells, numbers, headings=headings, merged=merged)

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        """Around calls to calamine. Its other errors say that we called it wrongly, and pass."""
        from python_calamine import CalamineError, PasswordError, XmlError, ZipError

        try:
            with _stderr_silenced():
                yield
        except PasswordError:
            raise locked(self.path) from None
        except BaseException as error:
            panic = type(error).__name__ == "PanicException"  # which cannot be imported
            if panic or type(error) in (CalamineError, XmlError, ZipError, OSError):
                raise damaged(self.path) from None
            raise
