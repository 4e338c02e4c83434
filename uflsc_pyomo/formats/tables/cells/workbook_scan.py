"""Scans a workbook's raw content for what calamine, the library that reads it, does not tell.

It fills the whole rectangle up to a sheet's farthest cell, and ends the process if that does not
fit in memory. And it gives errors such as #N/A, and formulas with no stored value, as empty cells,
which in a cost matrix would forbid the pair. Of an .ods file it does not give the merged cells.
"""

import html
import io
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from uflsc_pyomo.formats.table_files import COMPOUND_FILE
from uflsc_pyomo.runtime import InputError, require_memory

UnreadableCells = dict[tuple[int, int], str]  # by row and column, from 0: what the cell holds
Span = tuple[tuple[int, int], tuple[int, int]]  # the first and the last cell of a merged one
Findings = tuple[UnreadableCells, list[Span] | None]  # None where calamine gives the merged cells

# What zipfile raises for bad bytes: also an unknown method, or an offset before the start.
_BAD_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)
_ERROR = "a spreadsheet error"
_NO_VALUE = "a formula with no stored value (recalculate the workbook and save it)"
_XLSX_ROWS, _XLSX_COLUMNS = 2**20, 2**14
_BYTES_A_CELL = 100  # in calamine, in its lists, and in the grid
_MOST_EMPTY_CELLS = 20_000_000  # a larger sheet that is nearly empty has a stray cell


def damaged(path: Path) -> InputError:
    return InputError(
        f"{path}: this is no workbook, or it is damaged or cut off. Save it again as .xlsx."
    )


def locked(path: Path) -> InputError:
    return InputError(f"{path}: the workbook is protected by a password. Save a copy without one.")


def sheet_scanner(path: Path, data: bytes) -> Callable[[str, int], Findings]:
    """A function of a sheet's name and position, to call before calamine reads that sheet."""
    if data.startswith(COMPOUND_FILE):
        by_position = _scan_xls(path, data)
        return lambda _, position: (by_position.get(position, {}), None)
    archive = _Archive(path, data)
    if "content.xml" in archive.members:
        if b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise locked(path)
        by_name = _scan_ods(path, archive.read("content.xml"))
        return lambda name, _: by_name.get(name, ({}, []))
    if "encrypted-package" in archive.members:
        raise locked(path)
    book, links = archive.read("xl/workbook.xml"), archive.read("xl/_rels/workbook.xml.rels")
    targets = {
        link.get("Id"): link.get("Target", "") for link in _elements(path, links, "Relationship")
    }
    parts = {}
    for sheet in _elements(path, book, "sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        target = targets.get(link, "").lower()
        parts[sheet.get("name")] = "xl/" + target.lstrip("/").removeprefix("xl/")
    stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', book))
    return lambda name, _: (_scan_xlsx(path, name, archive.read(parts.get(name, "")), stale), None)


class _Archive:
    """The parts of an .xlsx or .ods file, by their names in any letter case."""

    def __init__(self, path: Path, data: bytes) -> None:
        self._path = path
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _BAD_ZIP:
            raise damaged(path) from None
        members = self._zip.infolist()
        self.members = {member.filename.lower().replace("\\", "/"): member for member in members}
        unpacked = sum(member.file_size for member in members)
        require_memory(
            4 * unpacked, f"{path}: the unpacked workbook", "Give the tables as CSV files."
        )

    def read(self, name: str) -> bytes:
        if member := self.members.get(name.lower()):
            with suppress(*_BAD_ZIP):
                return self._zip.read(member)
        raise damaged(self._path)


def _elements(path: Path, xml: bytes, tag: str) -> Iterator[ElementTree.Element]:
    try:
        for _, element in ElementTree.iterparse(io.BytesIO(xml)):
            if element.tag.rpartition("}")[2] == tag:
                yield element
    except (ElementTree.ParseError, LookupError, ValueError):  # the last two for its encoding
        raise damaged(path) from None


def _check_extent(path: Path, sheet: str, rows: int, columns: int, filled: int) -> None:
    what = f"{path}, sheet {sheet!r}: the table reaches row {rows:,} and column {columns:,}"
    remedy = "Delete any stray cell far from the table."
    if rows * columns > max(_MOST_EMPTY_CELLS, 200 * filled):
        raise InputError(f"{what}, but is nearly empty. {remedy}")
    require_memory(_BYTES_A_CELL * rows * columns, f"{what}, and", remedy)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _scan_xlsx(path: Path, sheet: str, xml: bytes, stale: bool) -> UnreadableCells:
    # A cell that only has a style closes itself, and calamine leaves it out.
    places = b" ".join(re.findall(rb' r="([A-Za-z]+\d+)"[^>]*+(?<!/)>', xml))
    letters = set(places.translate(None, b"0123456789").split())
    numbers = set(places.upper().translate(None, bytes(range(ord("A"), ord("Z") + 1))).split())
    rows, columns = max(map(int, numbers), default=0), max(map(_column_number, letters), default=0)
    _check_extent(path, sheet, rows, columns, places.count(b" ") + 1)
    if not any(sign in xml for sign in (b't="e"', b"<f>", b"<f ", b"<f/", b":f>", b":f ")):
        return {}
    unreadable: UnreadableCells = {}
    zeros: UnreadableCells = {}
    row, computed = 0, False
    for element in _elements(path, xml, "row"):
        if not (number := element.get("r", str(row + 1))).isdecimal():
            raise damaged(path)
        row, column, space = int(number), 0, element.tag.removesuffix("row")
        for cell in element:
            place = cell.get("r", "").rstrip("0123456789")
            column = _column_number(place.encode()) if place else column + 1
            if not (0 < row <= _XLSX_ROWS and 0 < column <= _XLSX_COLUMNS):
                raise damaged(path)
            at, value = (row - 1, column - 1), cell.findtext(space + "v")
            if cell.get("t") == "e":
                unreadable[at] = f"the error {value}" if value else _ERROR
            elif cell.find(space + "f") is not None:
                if value == "0":
                    zeros[at] = _NO_VALUE
                elif value or cell.get("t") == "inlineStr":
                    computed = True
                elif value is None or cell.get("t") != "str":
                    unreadable[at] = _NO_VALUE
        element.clear()
    # Libraries that cannot calculate store 0 for every formula, and ask for a recalculation.
    return unreadable | zeros if stale and not computed else unreadable


_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^>]*)>")
_ODS_REPEAT = re.compile(rb'-repeated="(\d+)"')
_ODS_SPAN = re.compile(rb':number-(rows|columns)-spanned="(\d+)"')


def _scan_ods(path: Path, xml: bytes) -> Mapping[str, Findings]:
    sheets: dict[str, tuple[UnreadableCells, list[Span]]] = {}
    name, row, next_row, column, height, width, filled = "", 0, 0, 0, 0, 0, 0
    extents = {}
    for tag, attributes in map(re.Match.groups, _ODS_TAG.finditer(xml)):
        repeat = _ODS_REPEAT.search(attributes)
        count = int(repeat[1]) if repeat else 1
        if tag == b"table":
            if not (named := re.search(rb'table:name="([^"]*)"', attributes)):
                raise damaged(path)
            name = html.unescape(named[1].decode(errors="replace"))
            sheets[name], next_row, height, width, filled = ({}, []), 0, 0, 0, 0
        elif not sheets:
            raise damaged(path)
        elif tag == b"table-row":
            row, next_row, column = next_row, next_row + count, 0
        else:
            formula, typed = b":formula=" in attributes, b":value-type=" in attributes
            if formula or typed:
                height, width, filled = next_row, max(width, column + count), filled + count
                extents[name] = height, width, filled
            if (error := b'value-type="error"' in attributes) or (formula and not typed):
                sheets[name][0][row, column] = _ERROR if error else _NO_VALUE
            if spans := dict(_ODS_SPAN.findall(attributes)):
                rows, columns = (int(spans.get(way, 1)) for way in (b"rows", b"columns"))
                sheets[name][1].append(((row, column), (row + rows - 1, column + columns - 1)))
            column += count
    for name, extent in extents.items():  # calamine reads all sheets as it opens the file
        _check_extent(path, name, *extent)
    return sheets


_CODE = rb"[\x00\x07\x0f\x17\x1d\x24\x2a\x2b]"
_XLS_RECORD = re.compile(
    rb"(?P<sheet>\x09\x08[\x08\x10]\x00\x00[\x05\x06]\x10\x00)"
    rb"|\x00\x02\x0e\x00(?P<extent>.{12})\x00\x00"
    rb"|\x05\x02\x08\x00(?P<error>...\x00).." + _CODE + rb"\x01"
    rb"|\x06\x00..(?P<formula>...\x00)..\x02." + _CODE + rb"...\xff\xff"
    rb"|\x06\x00..(?P<blank>...\x00)..\x03\x00{5}\xff\xff",
    re.DOTALL,
)


def _scan_xls(path: Path, data: bytes) -> dict[int, UnreadableCells]:
    """Finds the records by their patterns, as programs write a workbook's stream in one piece."""
    sheets: dict[int, UnreadableCells] = {}
    for record in _XLS_RECORD.finditer(data):
        if record["sheet"]:
            sheets[len(sheets)] = {}
        elif record["extent"]:
            top, bottom, left, right = struct.unpack("<IIHH", record["extent"])
            if max(top, bottom) > 65_536 or max(left, right) > 256:
                raise damaged(path)  # the declared size is beyond the format
        elif sheets:
            place = record["error"] or record["formula"] or record["blank"]
            row, column = struct.unpack("<HH", place)
            sheets[len(sheets) - 1][row, column] = _NO_VALUE if record["blank"] else _ERROR
    return sheets
