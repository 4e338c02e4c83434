"""A grid with its header found: which column holds which field, and what the cells say."""

import datetime
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from uflsc_pyomo.core import Mask, WarningNote
from uflsc_pyomo.formats.headers import STANDARD, UNKNOWN, VAGUE, ColumnSpec, best_ranked
from uflsc_pyomo.formats.tables.cells.delimited import unguarded
from uflsc_pyomo.formats.tables.cells.grid import MOST_HEADERS, Grid, UnreadableCell, text_of
from uflsc_pyomo.formats.tables.name_matching import normalised
from uflsc_pyomo.formats.vocabulary import NO, YES, rules_first
from uflsc_pyomo.runtime import InputError, listing, suggestion

_NUMBER = re.compile(r"[-+]?[\d.,]+")
_NUMBERED = "(row number)"  # the header of a column that is added
_SPLIT_NUMBER = re.compile(r"\d\n\d+(\n|$)")  # as 1,5 is among commas, with a cell to a line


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
        if (known, width) > best_score or below_title:
            best, best_score = row, (known, width)
    if best_score[0]:
        return best
    # With no known word, it is the first row of the usual width. It may leave its corner empty.
    if any(texts[0] for _, texts in top):
        widths = [n + (n > 1 and not texts[0]) for (_, texts), n in zip(top, widths, strict=True)]
    return next(row for (row, _), width in zip(top, widths, strict=True) if width >= usual)


def _is_two_rows_tall(grid: Grid, header: int, fields: Sequence[ColumnSpec]) -> bool:
    """Whether headers are merged with the row below. A remark beside the table may be so too."""
    tall = [text_of(grid.cells[row, column]) for row, column in grid.merged if row == header]
    if header + 1 == len(grid.cells) or not any(each.fits(*tall) for each in fields):
        return False
    return not any(map(_NUMBER.fullmatch, grid.texts(header + 1)))


class InputTable:
    """One table of the input, such as the sites. `settings` are those of --column.

    A `row` argument counts among `rows`, the grid's rows of data. `columns` maps each field that
    has been found so far to its column.
    """

    def __init__(
        self,
        name: str,
        grid: Grid,
        fields: Sequence[ColumnSpec],
        settings: Mapping[str, str],
        header: int | None = None,
        may_be_empty: bool = False,
    ) -> None:
        self.name, self.grid = name, grid
        self.fields = {each.name: each for each in fields}
        self.settings = {f: settings[k] for f in self.fields if (k := f"{name}.{f}") in settings}
        if header is None:
            header = header_row(grid, fields, list(self.settings.values()))
        self.header, self.headers = header, grid.texts(header)
        if _is_two_rows_tall(grid, header, fields):  # the lower one says more
            self.header = header = header + 1
            self.headers = [b or a for a, b in zip(self.headers, grid.texts(header), strict=True)]
        rows = grid.filled_rows()
        self.rows = rows[(rows > header) & ~np.isin(rows, grid.headings)]
        self.notes = list(grid.notes)
        self.columns: dict[str, int] = {}
        self.had_choice = False  # between columns, so that `report` must tell which was taken
        self.suspects: list[str] = []  # headers of unused columns that may hold rules
        self.warned_of: set[int] = set()  # unused columns that have a warning of their own
        if not len(self.rows):
            if not may_be_empty:
                raise self.header_error(f"there are no rows of {name} below this header.")
            self.note("there are no rows below the header. Delete the table if it is not meant.")
        if rows[0] < header:
            self.note(f"the header is in {grid.row_name(header)}; what is above it was not used.")
        self._check_lengths()
        self._drop_side_remarks()
        if headings := [row for row in grid.headings if row > header]:
            where = grid.row_name(min(headings))
            self.note(f"a heading across the table, as in {where}, is no data.")
        if merged := [row for row, _ in grid.merged if row > header]:
            where = grid.row_name(min(merged))
            self.note(f"a merged cell, as in {where}, counts for each of the cells that it covers.")
        for key, given in self.settings.items():
            if given.strip():
                self.columns[key] = self._column_headed(given.strip(), key)

    def note(self, sentence: str) -> None:
        self.notes.append(f"{self.grid.label}: {sentence}")

    def warn(self, sentence: str) -> None:
        self.notes.append(WarningNote(f"{self.grid.label}: {sentence}"))

    def row_name(self, row: int) -> str:
        return self.grid.row_name(self.rows[row])

    def error(self, row: int, message: str) -> InputError:
        return self.grid.error(self.rows[row], message)

    def header_error(self, message: str) -> InputError:
        return self.grid.error(self.header, message)

    def flag(self, field: str) -> str:
        return f"--column {self.name}.{field}=HEADER"

    def cells(self, column: int) -> list[Any]:
        return self.grid.cells[self.rows, column].tolist()

    def texts(self, column: int) -> list[str]:
        return list(map(text_of, self.cells(column)))

    def is_yes_or_no(self, column: int, *further_words: Collection[str]) -> bool:
        return set(map(str.casefold, self.texts(column))) <= YES.union(NO, *further_words)

    def yes_or_no(self, column: int, yes: Collection[str] = (), no: Collection[str] = ()) -> Mask:
        """Reads a column that must hold only yes and no, in the usual words or in these."""
        texts, yes, known = self.texts(column), YES.union(yes), YES.union(NO, yes, no)
        for row, text in enumerate(texts):
            if text.casefold() not in known:
                raise self.error(row, f"{self.headers[column]!r} is {text!r}. Write yes or no.")
        return np.array([text.casefold() in yes for text in texts], bool)

    def blank(self, column: int, marks: re.Pattern[str]) -> None:
        """Empties the cells of a column that hold only such a mark."""
        for row, cell in zip(self.rows, self.cells(column), strict=True):
            if isinstance(cell, str) and marks.fullmatch(cell.strip()):
                self.grid.cells[row, column] = ""

    def number_rows(self, field: str) -> int:
        """Adds a column that names each row by its number, which in a frame is its position."""
        is_frame = self.grid.is_frame and not self.grid.of_features
        numbers = np.full((len(self.grid.cells), 1), "", object)
        numbers[self.rows, 0] = [
            *map(str, self.rows - 1 if is_frame else range(1, len(self.rows) + 1))
        ]
        self.grid = replace(self.grid, cells=np.hstack([self.grid.cells, numbers]))
        hint = f" To name them by a column, add {self.flag(field)}." * (field not in self.settings)
        self.note(
            f"the {field}s have no names, and are numbered from {numbers[self.rows[0], 0]}.{hint}"
        )
        self.headers.append(_NUMBERED)
        return len(self.headers) - 1

    def chosen(self, *fields: str) -> list[int]:
        """The columns of those of the fields that have one."""
        return [self.columns[field] for field in fields if field in self.columns]

    def free_columns(self) -> dict[int, str]:
        """The headers of the columns that no field has taken."""
        return {at: head for at, head in enumerate(self.headers) if at not in self.columns.values()}

    def ranks(self, field: str, worst: int = UNKNOWN) -> dict[int, int]:
        """The columns that could hold a field, each with how well its header fits."""
        if field in self.settings or field in self.columns:
            return {self.columns[field]: STANDARD} if field in self.columns else {}
        ranks = {at: self.fields[field].rank(head) for at, head in self.free_columns().items()}
        return {at: rank for at, rank in ranks.items() if rank <= worst}

    def choose(self, field: str, worst: int = VAGUE) -> int | None:
        """Takes the one column whose header fits best, if there is any."""
        if ranks := self.ranks(field, worst):
            if len(best := best_ranked(ranks)) > 1:
                raise self.ambiguous(field, best)
            self.had_choice |= len(ranks) > 1
            self.columns[field] = best[0]
        return self.columns.get(field)

    def ambiguous(self, field: str, columns: Sequence[int]) -> InputError:
        headers = [self.headers[at] for at in columns]
        remedy = f"Choose one with {self.flag(field)}."
        if len(set(headers)) == 1:
            remedy = "Give each column its own header."
        message = f"the {in_words(field)} could be in any of the columns {listing(headers)}."
        return self.header_error(f"{message} {remedy}")

    def missing(self, field: str, otherwise: str = "") -> InputError:
        found = listing([header[:40] for header in self.headers if header], most=12)
        return self.header_error(
            f"there is no column for the {in_words(field)} among {found}. "
            f"Head one {field!r}, or name it with {self.flag(field)}{otherwise}."
        )

    def as_names(self, cells: list[Any]) -> list[str]:
        if not self.grid.delimiter:
            return list(map(text_of, cells))
        names = list(map(str.strip, cells))
        return list(map(unguarded, names)) if "'" in "".join(names) else names

    def names_in(self, column: int) -> list[str]:
        return self.as_names(self.cells(column))

    def optional_names(self, field: str) -> list[str]:
        """Empty texts, if the field has no column."""
        column = self.columns.get(field)
        return [""] * len(self.rows) if column is None else self.names_in(column)

    def distinct_names(self, column: int) -> set[str]:
        cells = self.cells(column)
        with suppress(TypeError):  # a frame may hold lists
            cells = list(set(cells))
        return set(map(normalised, self.as_names(cells))) - {""}

    def names(self, field: str) -> list[str]:
        """The chosen column as names, none of them empty."""
        cells = self.cells(self.columns[field])
        if not self.grid.delimiter and UnreadableCell in set(map(type, cells)):
            row = next(row for row, cell in enumerate(cells) if isinstance(cell, UnreadableCell))
            raise self.error(row, f"the {field} is {cells[row].what}. Type its name.")
        if not self.grid.delimiter and not self.grid.is_frame:
            dates = (row for row, cell in enumerate(cells) if isinstance(cell, datetime.date))
            if (row := next(dates, -1)) >= 0:
                self.note(f"the {field} in {self.row_name(row)} is a date, named {cells[row]}.")
        names = self.as_names(cells)
        if "" in names:
            raise self.error(names.index(""), f"the {field} is empty. Fill it in, or drop the row.")
        return names

    def unused(self) -> list[str]:
        """Names the free columns. One with no header counts if it is filled and not the first."""
        free = self.free_columns().items()
        return [h or f"column {at + 1}" for at, h in free if h or (at and any(self.texts(at)))]

    def report(self) -> list[str]:
        """The notes, led by which column was taken for what unless that is plain."""
        taken = {f: self.headers[self.columns[f]] for f in self.fields if f in self.columns}
        taken = {field: header for field, header in taken.items() if header != _NUMBERED}
        unused = self.unused() if taken else []  # a matrix has no fields
        if not (self.had_choice or unused) and all(h.casefold() == f for f, h in taken.items()):
            return self.notes
        choices = ", ".join(f"{header!r} as {in_words(field)}" for field, header in taken.items())
        rest = f"; not used: {rules_first(unused, also=self.suspects)}" if unused else ""
        return [f"{self.grid.label}: took {choices}{rest}.", *self.notes]

    def _column_headed(self, given: str, field: str) -> int:
        for form in (str, lambda text: " ".join(text.casefold().split())):
            found = [at for at, header in enumerate(self.headers) if form(header) == form(given)]
            if len(found) > 1:
                raise self.ambiguous(field, found)
            if found:
                return found[0]
        hint = suggestion(given, filter(None, self.headers))
        message = f"there is no column {given!r}, which --column {self.name}.{field} names. {hint}"
        raise self.header_error(message)

    def _drop_side_remarks(self) -> None:
        """Leaves out the rows that hold something only to the right of the last header."""
        named = max((at + 1 for at, header in enumerate(self.headers) if header), default=0)
        if self.grid.is_frame or not 0 < named < len(self.headers):
            return
        inside = replace(self.grid, cells=self.grid.cells[:, :named]).filled_rows()
        kept = np.isin(self.rows, inside)
        if kept.any() and not kept.all():
            first = self.row_name(int(kept.argmin()))
            self.note(f"{first} holds something only beside the table, and was not used.")
            self.rows = self.rows[kept]

    def _check_lengths(self) -> None:
        """A delimiter too many shifts the cells after it, and a file may be cut off."""
        if self.grid.lengths is None or not len(self.rows):
            return
        lengths, width = self.grid.lengths[self.rows], self.grid.lengths[self.header]
        named = max(at for at, header in enumerate(self.headers) if header) + 1
        for row in np.flatnonzero(lengths > width).tolist():
            texts = self.grid.texts(self.rows[row])
            if any(texts[width:]) or (texts[named - 1] and lengths[row] != lengths[row - 1]):
                may_be_split = self.grid.delimiter == "," and _SPLIT_NUMBER.search("\n".join(texts))
                if not any(texts[named:]) and not may_be_split:
                    continue
                raise self.error(
                    row,
                    f"there are {lengths[row]} cells, and the header has {width}. Put quotation "
                    f"marks around a name or a number that contains {self.grid.delimiter!r}.",
                )
        last = self.rows[-1] == len(self.grid.cells) - 1
        if last and self.grid.ends_abruptly and lengths[-1] < lengths[:-1].min(initial=named):
            message = f"the file ends after {lengths[-1]} of {named} cells. It may be cut off."
            raise self.error(-1, f"{message} If the line is whole, end it with a line break.")


def in_words(field: str) -> str:
    return {"lat": "latitude", "lon": "longitude"}.get(field, field.replace("_", " "))
