"""Rows of names and numbers, written as a CSV file or as the sheets of a workbook."""

import csv
import re
import tempfile
import textwrap
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from uflsc_pyomo.formats.writing import exact, guarded, whole_file
from uflsc_pyomo.runtime import InputError

Cell = str | float | None  # text stays text, whatever it looks like; None is an empty cell

MOST_ROWS = 1_048_575  # Excel's limit, less the header
MOST_COLUMNS = 16_384
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_ROWS_MEASURED = 200  # for the width of a column; the rest are streamed
_LINE = 2000  # characters of a note in one cell
_NARROWEST, _WIDEST, _WIDEST_NUMBER, _WIDEST_TITLE = 10, 50, 12, 24  # characters


class Sheet(NamedTuple):
    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[Cell]]
    formats: Sequence[str] = ()  # Excel's, of the numbers in each column; then long texts wrap too
    frozen: int = 0  # the columns that stay in sight


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """In UTF-8 with a byte-order mark, by which Excel knows it."""
    with whole_file(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(map(_as_text, row) for row in chain([header], rows))


def write_workbook(path: Path, sheets: Iterable[Sheet]) -> None:
    """The same sheets always give the same bytes."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    with (
        whole_file(path) as draft,
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
    ):
        book = Workbook(draft, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        book.set_properties({"created": datetime(2000, 1, 1)})
        try:
            for sheet in sheets:
                _fill(book, sheet, path)
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            for page in book.worksheets():
                page.row_data_fh.close()


def pieces(text: str) -> list[str]:
    """A note may be longer than a cell holds."""
    return textwrap.wrap(text, _LINE, break_long_words=False, break_on_hyphens=False)


def _as_text(cell: Cell) -> str:
    if cell is None:
        return ""
    if isinstance(cell, str):
        return guarded(cell)
    text = exact(cell)
    # In much of the world 1.234 is above a thousand; 1.2340 is so nowhere.
    return f"{text}0" if _LIKE_THOUSANDS.fullmatch(text) else text


class _AllDigits(float):
    """XlsxWriter asks for 16 digits, and a double may need 17."""

    def __format__(self, _: str) -> str:
        return exact(self).upper()


def _column(title: str, cells: Sequence[str | float], form: str) -> tuple[int, dict[str, Any]]:
    """Its width and its style."""
    # In a column of text, Excel also leaves alone a 007 that is typed in later.
    is_text = cells and all(isinstance(cell, str) for cell in cells)
    style: dict[str, Any] = {"num_format": "@"} if is_text else {}
    widths = [len(cell) if isinstance(cell, str) else _WIDEST_NUMBER for cell in cells]
    if form:  # a number that is too wide for its format shows as ####
        widths += [len(f"{cell:+,.2f}") for cell in cells if not isinstance(cell, str)]
        style = {"num_format": form} | style | {"text_wrap": True, "valign": "top"}
    longest = max([min(len(title), _WIDEST_TITLE) if form else len(title), *widths])
    return min(max(longest + 2, _NARROWEST), _WIDEST), style


def _fill(book: Any, sheet: Sheet, path: Path) -> None:
    page, rows = book.add_worksheet(sheet.name), iter(sheet.rows)
    bold = book.add_format({"bold": True, "bottom": 1, "text_wrap": bool(sheet.formats)})
    first = list(islice(rows, _ROWS_MEASURED))
    for at, (title, form) in enumerate(zip_longest(sheet.header, sheet.formats, fillvalue="")):
        cells = [cell for row in first if at < len(row) and (cell := row[at]) is not None]
        width, style = _column(title, cells, form)
        page.set_column(at, at, width, book.add_format(style) if style else None)
    page.freeze_panes(1, sheet.frozen)
    for number, row in enumerate(chain([sheet.header], first, rows)):
        for at, cell in enumerate(row):
            if isinstance(cell, str):
                failed = page.write_string(number, at, cell, None if number else bold)
            else:
                failed = cell is not None and page.write_number(number, at, _AllDigits(cell))
            if failed:
                raise InputError(
                    f"{path}: row {number + 1:,} of the sheet {sheet.name!r} is beyond what Excel "
                    f"holds: {MOST_ROWS + 1:,} rows, {MOST_COLUMNS:,} columns, and 32,767 "
                    "characters in a cell. Write CSV instead."
                )
