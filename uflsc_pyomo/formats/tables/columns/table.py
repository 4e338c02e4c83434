"""A grid with its header found: which column holds which field, and what the cells say."""

import datetime
import re
from collections.abc import Callable, Collection, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from uflsc_pyomo.core import Mask
from uflsc_pyomo.formats.headers import STANDARD, UNKNOWN, VAGUE, ColumnSpec, all_words, best_ranked
from uflsc_pyomo.formats.tables.cells.delimited import unguarded
from uflsc_pyomo.formats.tables.cells.grid import Grid, UnreadableCell, text_of
from uflsc_pyomo.formats.tables.columns.layout import layout_of
from uflsc_pyomo.formats.tables.columns.point_cells import POINT_COLUMN, split_points
from uflsc_pyomo.formats.tables.name_matching import caseless, normalised
from uflsc_pyomo.formats.tables.schema import has_axes
from uflsc_pyomo.formats.tables.vocabulary import LENGTHS, NO, SWITCHES, YES
from uflsc_pyomo.runtime import Answer, InputError, answer, ask, listing, suggestion
from uflsc_pyomo.settings import InputOptions

_NUMBERED = "(row number)"  # the header of a column that is added
# These may be the sum of several columns.
_SUMMED = ("opening_cost", "installation_cost", "cost", "unit_cost", "total_cost")
_MOST_CHOICES = 12  # that a question offers


class InputTable:
    """One table of the input, such as the sites.

    A `row` argument counts among `rows`, the grid's rows of data. `columns` maps each field that
    has been found so far to its column, and `settings` to what --column says of it.
    """

    def __init__(
        self,
        name: str,
        grid: Grid,
        fields: Sequence[ColumnSpec],
        options: InputOptions,
        header: int | None = None,
        may_be_empty: bool = False,
    ) -> None:
        self.name, self.grid, self.options = name, grid, options
        self.fields = {each.name: each for each in fields}
        keys = {field: f"{name}.{field}" for field in self.fields}
        self.settings = {
            f: options.column[k].strip() for f, k in keys.items() if k in options.column
        }
        has_places = "lat" in self.fields
        self.header, self.headers, self.rows, said = layout_of(
            grid, [*fields, *[POINT_COLUMN] * has_places], list(self.settings.values()), header
        )
        self.notes = [*grid.notes, *(f"{grid.label}: {sentence}" for sentence in said)]
        self.columns: dict[str, int] = {}
        self.addends: dict[str, list[int]] = {}  # further columns of a field, which are added to it
        self.had_choice = False  # between columns, so that `report` must tell which was taken
        own = (each.removeprefix(f"{name}.") for each in options.ignore)
        self.ignored = {at for each in own for at in self._headed(each)}
        self.doubts: set[str] = set()  # that it has raised, whether or not they were accepted
        self.unfit: set[int] = set()  # columns whose cells belie their header
        self.elsewhere: Collection[str] = ()  # names that --ignore would find in other tables
        self.settled: set[int] = set()  # unused columns that need no question, or have had one
        self.limited: set[int] = set()  # columns that a limit names
        self.in_scenarios: Callable[[], Set[str]] = set  # the keys of those that a scenario names
        if not len(self.rows):
            if not may_be_empty:
                raise self.header_error(f"there are no rows of {name} below this header.")
            self.note("there are no rows below the header. Delete the table if it is not meant.")
        if has_places and not has_axes(
            [h for h in self.free_columns().values() if not has_axes([h])]
        ):
            self._split_points()
        for field, given in self.settings.items():
            self._take_named(field, given)

    def note(self, sentence: str) -> None:
        self.notes.append(f"{self.grid.label}: {sentence}")

    def ask(self, row: int | None, finding: str, *answers: Answer) -> None:
        """With no `row`, it is about the header."""
        ask(str(self.header_error(finding) if row is None else self.error(row, finding)), *answers)

    def doubt(self, doubt: str, row: int | None, finding: str, if_so: str, *others: Answer) -> None:
        """Asks whether a reading is meant, unless --accept has confirmed that."""
        self.doubts.add(doubt)
        if doubt not in self.options.accept:
            self.ask(row, finding, answer(if_so, "--accept", doubt), *others)

    def naming(self, meaning: str, field: str, *columns: int) -> Answer:
        """The answer that a field is in these columns, or in none."""
        headers = "+".join(map(self.label, columns))
        return answer(meaning, "--column", f"{self.name}.{field}={headers}")

    def ignoring(self, *columns: int, meaning: str = "To leave it out") -> Answer:
        labels = map(self.label, columns)
        names = (f"{self.name}.{to}" if caseless(to) in self.elsewhere else to for to in labels)
        return answer(meaning, *(word for name in names for word in ("--ignore", name)))

    def label(self, column: int) -> str:
        """What flags call a column."""
        return " ".join(self.headers[column].split()) or f"column {column + 1}"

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

    def counts_rows(self) -> bool:
        """Whether the first column does, as those that R, pandas and a GIS write."""
        count, first = len(self.rows), self.grid.cells[self.rows[:1], 0].tolist()
        if count < 3 or (start := text_of(first[0])) not in ("0", "1"):
            return False
        return self.texts(0) == [*map(str, range(int(start), int(start) + count))]

    def can_say_yes(self, column: int, field: str) -> bool:
        """Whether a column could hold a field of yes and no."""
        return self.is_yes_or_no(column, *SWITCHES.get(field, ()))

    def marked(self, field: str) -> Mask:
        return self.yes_or_no(self.columns[field], *SWITCHES.get(field, ()))

    def blank(self, column: int, marks: re.Pattern[str]) -> None:
        """Empties the cells of a column that hold only such a mark."""
        for row, cell in zip(self.rows, self.cells(column), strict=True):
            if isinstance(cell, str) and marks.fullmatch(cell.strip()):
                self.grid.cells[row, column] = ""

    def number_rows(self, field: str) -> int:
        """Adds a column that names each row by its number, which in a frame is its position."""
        is_frame = self.grid.is_frame and not self.grid.of_features
        numbers = [*map(str, self.rows - 1 if is_frame else range(1, len(self.rows) + 1))]
        hint = f" To name them by a column, add {self.flag(field)}." * (field not in self.settings)
        self.note(f"the {field}s have no names, and are numbered from {numbers[0]}.{hint}")
        return self._add_column(_NUMBERED, numbers)

    def _add_column(self, header: str, cells: Sequence[Any]) -> int:
        column = np.full((len(self.grid.cells), 1), "", object)
        column[self.rows, 0] = cells
        self.grid = replace(self.grid, cells=np.hstack([self.grid.cells, column]))
        self.headers.append(header)
        return len(self.headers) - 1

    def _split_points(self) -> None:
        """Makes two columns of the first that has both coordinates in each cell."""
        for at, header in self.free_columns().items():
            if found := split_points(header, self.cells(at)):
                axes, points = found
                heads = [f"{axis} ({header})" for axis in axes or ("first", "second")]
                added = [*map(self._add_column, heads, points)]
                self.ignored.add(at)
                if not axes and not self.settings.keys() & {"lat", "x"}:
                    self._ask_for_axes(header, *added)
                return

    def _ask_for_axes(self, header: str, first: int, second: int) -> None:
        def both(meaning: str, *axes: str) -> Answer:
            one, other = map(self.naming, ("", ""), axes, (first, second))
            return answer(meaning, *one.flags, *other.flags)

        self.ask(
            None,
            f"the column {header!r} holds two coordinates, and does not say which is which.",
            both("If the latitude is first", "lat", "lon"),
            both("If the longitude is first", "lon", "lat"),
            both("If they are x and y on a flat plane", "x", "y"),
        )
        self.columns |= {"x": first, "y": second}

    def chosen(self, *fields: str) -> list[int]:
        """The columns of those of the fields that have one."""
        return [self.columns[field] for field in fields if field in self.columns]

    def columns_of(self, field: str) -> list[int]:
        """Those whose sum is the field."""
        return [*self.chosen(field), *self.addends.get(field, ())]

    def free_columns(self) -> dict[int, str]:
        """The headers of the columns that no field has taken, and that are not ignored."""
        taken = self.ignored.union(self.columns.values(), *self.addends.values())
        return {at: header for at, header in enumerate(self.headers) if at not in taken}

    def ranks(self, field: str, worst: int = UNKNOWN) -> dict[int, int]:
        """The columns that could hold a field, each with how well its header fits."""
        if field in self.settings or field in self.columns:
            return {self.columns[field]: STANDARD} if field in self.columns else {}
        ranks = {at: self.fields[field].rank(head) for at, head in self.free_columns().items()}
        return {at: rank for at, rank in ranks.items() if rank <= worst and at not in self.unfit}

    def choose(self, field: str, worst: int = VAGUE) -> int | None:
        """Takes the one column whose header fits best, if there is any."""
        if ranks := self.ranks(field, worst):
            self.had_choice |= len(ranks) > 1
            self.columns[field] = self.one_of(field, best_ranked(ranks))
        return self.columns.get(field)

    def one_of(self, field: str, columns: Sequence[int], *answers: Answer) -> int:
        """Asks which it is, if there are several."""
        headers = [self.headers[at] for at in columns]
        if headers.count(field) == 1 == len({*map(str.casefold, headers)}):
            return columns[headers.index(field)]  # R heads its row numbers X, beside an x
        if len(columns) > 1:
            finding = f"the {in_words(field)} could be in any of the columns {listing(headers)}."
            if len(set(headers)) == 1:
                raise self.header_error(f"{finding} Give each column its own header.")
            choices = self.choices(field, columns)
            if field in _SUMMED and not any(all_words(header) & LENGTHS for header in headers):
                choices.append(self.naming("If it is their sum", field, *columns))
            self.ask(None, finding, *choices, *answers)
            self.settled.update(columns)
        return columns[0]

    def choices(self, field: str, columns: Sequence[int]) -> list[Answer]:
        if self.name == "plan":  # for which there is no --column
            return [answer("Keep one")]
        shown = columns[:_MOST_CHOICES]
        return [self.naming(f"If it is {self.label(at)!r}", field, at) for at in shown]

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
        free = (each for each in self.free_columns().items() if each[0] not in self.limited)
        return [self.label(at) for at, header in free if header or (at and any(self.texts(at)))]

    def report(self) -> list[str]:
        """The notes, led by which column was taken for what unless that is plain."""
        heads = {f: "+".join(self.headers[at] for at in self.columns_of(f)) for f in self.fields}
        taken = {f: head for f, head in heads.items() if f in self.columns and head != _NUMBERED}
        unused = self.unused() if taken else []  # a matrix has no fields
        if not (self.had_choice or unused) and all(h.casefold() == f for f, h in taken.items()):
            return self.notes
        choices = ", ".join(f"{header!r} as {in_words(field)}" for field, header in taken.items())
        rest = f"; not used: {listing(unused, 12)}" if unused else ""
        return [f"{self.grid.label}: took {choices}{rest}.", *self.notes]

    def _take_named(self, field: str, given: str) -> None:
        """The user has thereby set aside the columns that would have been taken."""
        ranks = {at: self.fields[field].rank(head) for at, head in enumerate(self.headers)}
        fitting = {at: rank for at, rank in ranks.items() if rank < UNKNOWN}
        self.settled.update(best_ranked(fitting))
        if given:
            is_sum = field in _SUMMED and not self._headed(given)
            parts = given.split("+") if is_sum else [given]
            first, *others = (self._column_headed(part.strip(), field) for part in parts)
            self.columns[field], self.addends[field] = first, others

    def _headed(self, given: str) -> list[int]:
        found = [
            at for at in range(len(self.headers)) if caseless(self.label(at)) == caseless(given)
        ]
        return [at for at in found if self.label(at) == given] or found

    def _column_headed(self, given: str, field: str) -> int:
        if len(found := self._headed(given)) == 1:
            return found[0]
        if found:
            raise self.header_error(f"two columns are headed {given!r}. Give each its own header.")
        hint = suggestion(given, filter(None, self.headers))
        message = f"there is no column {given!r}, which --column {self.name}.{field} names. {hint}"
        raise self.header_error(message)


def in_words(field: str) -> str:
    return {"lat": "latitude", "lon": "longitude"}.get(field, field.replace("_", " "))
