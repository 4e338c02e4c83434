"""Finds the header of a grid, and the rows of data among titles, headings and remarks."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Indices
from uflsc_pyomo.formats.headers import ColumnSpec, all_words
from uflsc_pyomo.formats.tables.cells.grid import MOST_HEADERS, Grid, text_of
from uflsc_pyomo.formats.tables.units import UNIT_WORDS, Units

_NUMBER = re.compile(r"[-+]?[\d.,]+")
_SPLIT_NUMBER = re.compile(r"\d\n\d+(\n|$)")  # as 1,5 is among commas, with a cell to a line


class Layout(NamedTuple):
    header: int
    headers: list[str]
    rows: Indices  # of data
    notes: list[str]


def layout_of(
    grid: Grid, fields: Sequence[ColumnSpec], named: Sequence[str], header: int | None
) -> Layout:
    """The `header` row is sought, unless it is given."""
    if grid.is_implied:
        return Layout(0, grid.texts(0), np.arange(1, len(grid.cells)), [])
    header = header_row(grid, fields, named) if header is None else header
    headers = grid.texts(header)
    if _is_two_rows_tall(grid, header, fields):  # the lower one says more
        header += 1
        headers = [b or a for a, b in zip(headers, grid.texts(header), strict=True)]
    elif fields and not grid.is_frame and _holds_units(grid, header + 1):
        header += 1
        below = (text.strip("()[] ") for text in grid.texts(header))
        headers = [f"{a} ({b})" if b else a for a, b in zip(headers, below, strict=True)]
    filled = grid.filled_rows()
    rows = filled[(filled > header) & ~np.isin(filled, grid.headings)]
    width = max((at + 1 for at, text in enumerate(headers) if text), default=0)
    _check_lengths(grid, header, width, rows)
    notes = list(_notes(grid, header, filled))
    if not grid.is_frame and 0 < width < len(headers):
        kept = np.isin(rows, replace(grid, cells=grid.cells[:, :width]).filled_rows())
        if kept.any() and not kept.all():
            first, rows = grid.row_name(rows[kept.argmin()]), rows[kept]
            notes.append(f"{first} holds something only beside the table, and was not used.")
    return Layout(header, headers, rows, notes)


def header_row(grid: Grid, fields: Sequence[ColumnSpec], named: Sequence[str] = ()) -> int:
    """The row above the data that names most fields; `named` are headers that the user gave."""
    top = grid.top_rows()
    widths = [sum(map(bool, texts)) for _, texts in top]
    usual, wanted = sorted(widths)[len(widths) // 2], {name.casefold() for name in named}
    best, best_score = top[0][0], (0, 0)
    for (row, texts), width in zip(top, widths, strict=True):
        words = [text for text in texts if text][:MOST_HEADERS]
        known = sum(each.fits(*words) for each in fields)
        known += sum(word.casefold() in wanted for word in words)
        if best_score[0] and width >= usual and any(map(_NUMBER.fullmatch, words)) and known < 2:
            if best_score[1] >= usual:
                break
            continue
        # A title such as "Clients" may stand over the one header "client".
        below_title = width == known == 1 and best_score == (1, 1) and row == top[1][0]
        if (known, width) > best_score or (below_title and _is_title_of(top[0][1], words, fields)):
            best, best_score = row, (known, width)
    if best_score[0]:
        return best
    # With no known word, it is the first row of the usual width. It may leave its corner empty.
    if any(texts[0] for _, texts in top):
        widths = [n + (n > 1 and not texts[0]) for (_, texts), n in zip(top, widths, strict=True)]
    return next(row for (row, _), width in zip(top, widths, strict=True) if width >= usual)


def _is_title_of(above: list[str], words: list[str], fields: Sequence[ColumnSpec]) -> bool:
    """Unlike the header "site" over a site that is called "North" or "Depot"."""
    title, names = "".join(above).casefold(), {each.name for each in fields}
    if title in names:
        return words[0].casefold() == title
    return any(each.fits(title) and each.fits(*words) for each in fields)


def _is_two_rows_tall(grid: Grid, header: int, fields: Sequence[ColumnSpec]) -> bool:
    """Whether headers are merged with the row below. A remark beside the table may be so too."""
    tall = [text_of(grid.cells[row, column]) for row, column in grid.merged if row == header]
    if header + 1 == len(grid.cells) or not any(each.fits(*tall) for each in fields):
        return False
    return not any(map(_NUMBER.fullmatch, grid.texts(header + 1)))


def _holds_units(grid: Grid, row: int) -> bool:
    texts = list(filter(None, grid.texts(row)[:MOST_HEADERS])) if row < len(grid.cells) else []
    is_plain = all(all_words(text) <= UNIT_WORDS | {"km", "deg", "degrees"} for text in texts)
    return (
        is_plain and any(any(Units.of(text)) for text in texts) and not any(map(str.isdigit, texts))
    )


def _notes(grid: Grid, header: int, filled: Indices) -> Iterator[str]:
    if filled[0] < header:
        yield f"the header is in {grid.row_name(header)}; what is above it was not used."
    if headings := [row for row in grid.headings if row > header]:
        yield f"a heading across the table, as in {grid.row_name(min(headings))}, is no data."
    if merged := [row for row, _ in grid.merged if row > header]:
        where = grid.row_name(min(merged))
        yield f"a merged cell, as in {where}, counts for each of the cells that it covers."


def _check_lengths(grid: Grid, header: int, named: int, rows: Indices) -> None:
    """A delimiter too many shifts the cells after it, and a file may be cut off."""
    if grid.lengths is None or not len(rows):
        return
    lengths, width = grid.lengths[rows], grid.lengths[header]
    for row in np.flatnonzero(lengths > width).tolist():
        texts = grid.texts(rows[row])
        if any(texts[width:]) or (texts[named - 1] and lengths[row] != lengths[row - 1]):
            may_be_split = grid.delimiter == "," and _SPLIT_NUMBER.search("\n".join(texts))
            if not any(texts[named:]) and not may_be_split:
                continue
            raise grid.error(
                rows[row],
                f"there are {lengths[row]} cells, and the header has {width}. Put quotation "
                f"marks around a name or a number that contains {grid.delimiter!r}.",
            )
    last = rows[-1] == len(grid.cells) - 1
    if last and grid.ends_abruptly and lengths[-1] < lengths[:-1].min(initial=named):
        message = f"the file ends after {lengths[-1]} of {named} cells. It may be cut off."
        raise grid.error(rows[-1], f"{message} If the line is whole, end it with a line break.")
