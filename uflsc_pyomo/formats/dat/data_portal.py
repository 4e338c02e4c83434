"""Has Pyomo's `DataPortal` read a `load` or a `table`, and words it as `set`s and `param`s.

Where the cells are text, Pyomo is given a label in place of each. So it says only what goes where,
and cannot turn the name 007 into 7, or keep just the last of two values for one name.
"""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pyomo.common.gc_manager import PauseGC
from pyomo.common.log import LoggingIntercept
from pyomo.environ import DataPortal

from uflsc_pyomo.formats.dat.components import MEMBERS
from uflsc_pyomo.formats.dat.statements import Statement
from uflsc_pyomo.formats.dat.tokens import DatFile, spelling
from uflsc_pyomo.runtime import InputError, counted, listing

# Pyomo's other readers can run any SQL, reach a server, or run macros.
_READERS = ("csv", "tab", "json", "yaml", "xml", "xlsx", "sqlite3")
_LOAD = re.compile(rb"\s*([^\s:,]++)((?:\s+\w+\s*=\s*[^\s:=,]++)*)\s*:(.*)", re.S)
_OPTION = re.compile(rb"(\w+)\s*=\s*([^\s:=,]+)")
_CELL = re.compile(rb"[^\s,()\[\]]+")
_PLAIN = re.compile(r"[\w.+-]+")
_PLACE = re.compile(r" \(line \d+, column \d+\)| Line \d+ Column \d+")  # in Pyomo's messages
_LONGEST_QUOTE = 200  # characters of Pyomo's message

_Data = dict[str, dict[Any, Any]]  # by set or param, then by index


class _Cells:
    """The cells of one source by their labels. Whatever has no label stands in the `line` given."""

    def __init__(self, path: Path, line: int) -> None:
        self._path, self._line = path, line
        self._tokens: dict[str, str] = {}
        self._lines: dict[str, int] = {}

    def label(self, token: str, line: int | None = None) -> str:
        label = f"_cell{len(self._tokens)}"
        self._tokens[label], self._lines[label] = token, line or self._line
        return label

    def statements(self, data: _Data) -> Iterator[tuple[Path, str]]:
        """Each set and param as a file of its own, with every entry in the line it came from."""
        for name, given in data.items():
            if isinstance(members := given.get(None), list):
                entries = self._entries(_parts(each) or ("",) for each in members)
                if name in MEMBERS and (line := entries.get(_token(""))):
                    fault = f"a {MEMBERS[name]} has no name. Give it one."
                    raise InputError(f"{self._path}, line {line}: {fault}")
                head = f"set {_token(name)} :="
            else:
                entries = self._entries((*_parts(key), value) for key, value in given.items())
                stars = ",".join("*" for _ in _parts(next(iter(given), None)))
                head = f"param {_token(name)} := {f'[{stars}]' if stars else ''}"
            yield self._path, self._in_lines(head, entries)

    def _entries(self, rows: Iterable[tuple[Any, ...]]) -> dict[str, int]:
        """The text of each, and its line. A row that only says again what another says is gone."""
        entries: dict[str, int] = {}
        for row in rows:
            labels = [*map(str, row)]
            text = " ".join([self._tokens.get(each) or _token(each) for each in labels])
            entries.setdefault(text, self._lines.get(labels[-1], self._line))
        return entries

    def _in_lines(self, head: str, entries: dict[str, int]) -> str:
        lines = [""] * max([self._line, *entries.values()])
        lines[self._line - 1] = head
        for line, group in groupby(entries, entries.__getitem__):
            lines[line - 1] += " " + " ".join(group)
        return "\n".join(lines) + " ;"


def table(file: DatFile, statement: Statement) -> Iterator[tuple[Path, str]]:
    head, assign, body = file.data[statement.start : statement.end].partition(b":=")
    cells = _Cells(file.path, file.line(statement.offset))
    labels = _CELL.sub(lambda cell: cells.label(spelling(cell[0])).encode(), body)
    return cells.statements(_read(f"table {spelling(head + assign + labels)}", file, statement))


class Load:
    """Pyomo gets the options as they were checked here, and not as they were typed."""

    def __init__(self, file: DatFile, statement: Statement) -> None:
        if not (parts := _LOAD.fullmatch(file.data, statement.start, statement.end)):
            raise file.error(statement.offset, "write this as in load sites.csv : F=[F] f=cost ;")
        self._file, self._statement, self._targets = file, statement, spelling(parts[3]).strip()
        self._options = {"using": file.tokens(*parts.span(1)).name(0).rpartition(".")[2]}
        if self._targets in MEMBERS:  # Pyomo would ask a model whether it is a set
            self._options["format"] = "set"
        for option in _OPTION.finditer(file.data, *parts.span(2)):
            self._options[option[1].decode()] = file.tokens(*option.span(2)).name(0)
        if fault := _why_unsafe(self._options):
            raise file.error(statement.offset, fault)

    def read(self, source: Path, read_text: Callable[[Path], str]) -> Iterator[tuple[Path, str]]:
        if (reader := self._options["using"]) not in ("csv", "tab"):
            cells = _Cells(self._file.path, self._file.line(self._statement.offset))
            return cells.statements(self._data(source, self._options))
        cells, is_array = _Cells(source, 1), self._options.get("format", "").endswith("array")
        with PauseGC():  # a large table is many small objects, and none of them is garbage
            rows = _labelled_rows(source, _rows(source, read_text(source), reader), is_array, cells)
            with _temporary("labels.csv", rows) as labels:
                return cells.statements(self._data(labels, self._options | {"using": "csv"}))

    def _data(self, source: Path, options: dict[str, str]) -> _Data:
        settings = " ".join(f"{name}={_quoted(value)}" for name, value in options.items())
        command = f"load {_quoted(str(source))} {settings} : {self._targets}"
        return _read(command, self._file, self._statement)


def _why_unsafe(options: dict[str, str]) -> str | None:
    if options["using"] not in _READERS:
        return (
            f"Pyomo's reader {options['using']!r} is not used, since a data file may not start a "
            f"program or contact a server. Save the data as one of {listing(_READERS, 9)}, or "
            "`include` it if it is a .dat file."
        )
    if "filename" in options:
        return "name the file right after the word load, and leave out filename=."
    query = options.get("query", "select") if options["using"] == "sqlite3" else "select"
    if not query.lstrip("\"' \t\n").casefold().startswith("select"):
        return "a query may only read. Begin it with SELECT."
    return None


def _rows(path: Path, text: str, reader: str) -> list[list[str]]:
    lines = io.StringIO(text)
    try:
        return list(csv.reader(lines) if reader == "csv" else map(str.split, lines))
    except csv.Error:
        raise InputError(f"{path}: a quote is never closed. Close it.") from None


def _labelled_rows(path: Path, rows: list[list[str]], is_array: bool, cells: _Cells) -> str:
    """As CSV. The headers stay, since the statement names them, unless they are members too."""
    labelled = io.StringIO()
    writer, width = csv.writer(labelled, lineterminator="\n"), 0
    for line, spaced in enumerate(rows, 1):
        if not any(row := [cell.strip() for cell in spaced]):
            continue
        if is_array and width and len(row) != width:  # Pyomo would shift all that follows
            fault = f"this row has {counted(len(row), 'cell')}, and the first has {width}"
            raise InputError(f"{path}, line {line}: {fault}. Write a . where a value is left out.")
        is_data = is_array or width
        writer.writerow([cells.label(_token(cell), line) for cell in row] if is_data else row)
        width = width or len(row)
    return labelled.getvalue()


def _read(command: str, file: DatFile, statement: Statement) -> _Data:
    """Keeps Pyomo from printing, and turns whatever it raises into one message."""
    portal, output = DataPortal(), io.StringIO()
    text = f"data ; {command} ;"  # the first ; resets Pyomo's lexer, which an error leaves as it is
    with (
        _temporary("a.dat", text) as path,
        LoggingIntercept(output, "pyomo"),
        redirect_stdout(output),
    ):
        try:
            portal.load(filename=str(path))
        except Exception as error:
            # These kinds speak of Pyomo's insides.
            is_cryptic = isinstance(error, LookupError | TypeError | AttributeError)
            message = "it is incomplete or malformed" if is_cryptic else _PLACE.sub("", str(error))
            said = " ".join((output.getvalue() or message).split())[:_LONGEST_QUOTE].rstrip(".")
            what = statement.keyword.decode()
            raise file.error(statement.offset, f"Pyomo cannot read this {what}: {said}.") from None
    return portal.data()


@contextmanager
def _temporary(name: str, text: str) -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_text(text, "locale", "backslashreplace")  # Pyomo opens it by the locale
        yield path


def _parts(index: Any) -> tuple[Any, ...]:
    return index if isinstance(index, tuple) else () if index is None else (index,)


def _token(value: object) -> str:
    return text if _PLAIN.fullmatch(text := str(value)) else _quoted(text)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
