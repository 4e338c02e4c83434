"""CSV text to a grid, whatever its delimiter."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.formats.tables.schema import is_header_word
from uflsc_pyomo.runtime import InputError, require_memory

_DELIMITERS = "\t;,|"
_SEP_LINE = re.compile(r'"?sep=([^\n"])"?[,;\t ]*\n', re.IGNORECASE)
_GUARD = re.compile(r"'[=+\-@\t\r\n']")  # a carriage return has become a line feed by now
_QUOTED_LINES = re.compile(r'(?:"[^\n]*[^\t;|\n]\n)++')
_BYTES_A_CELL = 120  # a short string, and the references to it
_BYTES_A_CHARACTER = 5  # the copies of the text that splitting makes
_BYTES_A_SLOT = 20  # in the grid and its masks, where short rows are padded to the longest
# The delimiter is judged from the top of the file: enough to get past titles, and quick.
_SAMPLE_CHARACTERS, _SAMPLE_ROWS, _SAMPLE_CELLS = 200_000, 40, 60
_SMALLER = "Give fewer rows, or coordinates in place of costs."


def unguarded(name: str) -> str:
    """Without the apostrophe that kept a spreadsheet from running the name as a formula."""
    return name[1:] if _GUARD.match(name) else name


def csv_grid(path: Path, text: str) -> Grid:
    if re.match(r"\s*(<[?!]|<html|<table|%PDF|\{\s*[\"\\]|\[\s*[{\[])", text, re.IGNORECASE):
        raise InputError(f"{path}: this is not a CSV file. Save the table as CSV or .xlsx.")
    if (zero := text.find("\0")) >= 0:
        line = text.count("\n", 0, zero) + 1
        raise InputError(f"{path}, line {line}: this is not text. The file may be damaged.")
    if declared := _SEP_LINE.match(text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = max(_DELIMITERS, key=lambda each: _delimiter_score(text, each))
    count = text.count(delimiter) + text.count("\n")
    needed = _BYTES_A_CELL * count + _BYTES_A_CHARACTER * len(text)
    require_memory(needed, f"{path}: the table", _SMALLER)
    try:
        flat, counts, ends = _split(path, text, delimiter)
    except InputError:  # there may be spaces after a closing quotation mark
        trimmed = re.sub(rf'"[ \xa0]+(?=[{re.escape(delimiter)}\n]|\Z)', '"', text)
        flat, counts, ends = _split(path, trimmed, delimiter)
    if delimiter != "," and {*counts[1:]} == {counts[0] + 1} and _QUOTED_LINES.fullmatch(text):
        flat, counts = ["", *flat], [counts[1]] * len(counts)  # R heads no column of row names
    lengths = np.array(counts, np.intp)
    shape = len(lengths), int(lengths.max(initial=0))
    needed = _BYTES_A_SLOT * shape[0] * shape[1]
    require_memory(needed, f"{path}: the table, with its longest line,", _SMALLER)
    cells = np.full(shape, "", object)
    cells[np.arange(shape[1]) < lengths[:, None]] = np.fromiter(flat, object, len(flat))
    starts = np.array([0, *ends[:-1]]) + 1
    return Grid(str(path), path.name, cells, starts, delimiter, lengths, not text.endswith("\n"))


def _split(path: Path, text: str, delimiter: str) -> tuple[list[str], list[int], list[int]]:
    """All cells in one list, how many each row has, and the line on which it ends."""
    if '"' not in text:
        lines = text.removesuffix("\n").split("\n")
        counts = [line.count(delimiter) + 1 for line in lines]
        return delimiter.join(lines).split(delimiter), counts, list(range(1, len(lines) + 1))
    flat: list[str] = []
    counts, ends = [], []
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            flat += row
            counts.append(len(row))
            ends.append(reader.line_num)
    except csv.Error:
        raise InputError(
            f"{path}, line {ends[-1] + 1 if ends else 1}: a quotation mark is not closed at the "
            "end of its cell. Close it, and double any that is part of the text."
        ) from None
    return flat, counts, ends


def _delimiter_score(text: str, delimiter: str) -> tuple[bool, int]:
    """Whether this delimiter brings out a header, and how many rows below it agree in length."""
    rows: list[list[str]] = []
    sample = io.StringIO(text[:_SAMPLE_CHARACTERS])
    with suppress(csv.Error):
        reader = csv.reader(sample, delimiter=delimiter, skipinitialspace=True)
        rows.extend(islice(filter(None, reader), _SAMPLE_ROWS))
    header = any(sum(map(is_header_word, row[:_SAMPLE_CELLS])) > 1 for row in rows)
    below_titles = rows[len(rows) // 3 :]  # the first third may be titles and remarks
    lengths = Counter(len(row) for row in below_titles if len(row) > 1)
    return header, max(lengths.values(), default=0)
