"""Finds and leaves out summary rows: totals, subtotals, averages and the like.

A name alone is no proof: Total runs petrol stations, and Max is a customer. The numbers decide.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.formats.tables.cells.grid import text_of
from uflsc_pyomo.formats.tables.columns.numerals import NumeralError, parse_cells
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.name_matching import caseless
from uflsc_pyomo.runtime import answer

_WORDS = {
    "sum": r"(?:grand |sub[ -]?)?totals?|totale|totaal|sum|(?:zwischen)?summe|somme"
    r"|gesamt(?:summe|ergebnis|betrag|menge|bedarf)?|insgesamt"
    r"|sous-total|suma|razem|celkem|итого?|всего|общий итог|(?:teil)?ergebnis|ogółem|łącznie",
    "mean": r"averages?|avg\.?|mean|durchschnitt|mittelwert|moyenne|promedio|média|średnia|среднее"
    r"|gemiddelde|(?m:^media$)|ø|std\.? ?dev|standard deviation",
    # From here on a word is as likely to be a name.
    "all": "all|overall|blank",
    "median": "median",
    "least": "min|minimum",
    "most": "max|maximum",
    "count": "count|anzahl",
}
_ANY = "|".join(f"(?P<{kind}>{words})" for kind, words in _WORDS.items())
_WORD = re.compile(rf"(?<![^\s(])(?:{_ANY})(?![^\s:)])")
_STATISTICS: dict[str, Callable[[Floats], Any]] = {
    "median": np.median,
    "least": np.min,
    "most": np.max,
    "count": len,
}
_CLOSE = 1e-4  # relative: a total may be that of unrounded numbers
_MOST_TOLD = 5  # rows in a note, or questions of one kind
_SMALL_SUM = 50  # up to here, whole numbers often add up by chance
MOST_ROWS_SUMMED = 10_000  # of a table that is searched for a total by its numbers alone


def is_summary(name: str) -> bool:
    return bool(_WORD.search(name.casefold()))


def unlike_summary(name: str) -> str:
    """The name with an underscore after each word that could make it one."""
    return re.sub(_WORD.pattern, r"\g<0>_", name, flags=re.IGNORECASE)


def drop_summaries(
    table: InputTable,
    field: str,
    amounts: Sequence[int],
    priced: Callable[[str], bool] | None = None,
) -> None:
    """`amounts` are the columns that a summary would add up; coordinates are looked at too.

    `priced` says whether a name has costs of its own in another table.
    """
    names = table.names_in(table.columns[field])
    labels, ends = dict(_labels(table, names)), [0, len(names) - 1]
    if len(names) < 2 or not (labels or 2 < len(names) < MOST_ROWS_SUMMED):
        return
    test = _SummaryTest(table, amounts, np.array(list(labels) or ends))
    if not labels:
        for row in ends:
            _ask_if_total(table, row, field, test)
        return
    dropped: dict[int, bool] = {}  # by row, whether its numbers agree
    left_out = list(labels)
    # A real name among the labels spoils the sums, until it is counted as data.
    for _ in range(2):
        test.leave_out(left_out)
        classes = {row: _classify(test, row, names[row], labels, dropped) for row in labels}
        dropped = {row: adds_up for row, adds_up in classes.items() if adds_up is not None}
        left_out = [row for row in labels if row in dropped or is_bare_summary(labels[row])]
    if len(dropped) == len(names):
        return
    last_of_data = next((row for row in reversed(range(len(names))) if row not in labels), 0)
    suspects = []
    for row, label in labels.items():
        if names[row] and row not in dropped:
            likely = _reads_as_summary(label) and (row > last_of_data or "sub" in label.casefold())
            if likely or (_kind(label) == "sum" and test.agrees(row, "sum", 2, exactly=True)):
                suspects.append(row)
    for row in [
        row for row in dropped if priced and is_bare_summary(names[row]) and priced(names[row])
    ]:
        del dropped[row]
        _ask_if_data(table, row, field, "sums up the rows around it, but has costs of its own")
    for row in suspects[:_MOST_TOLD]:
        kind = field if names[row] == labels[row] else "service"
        _ask_if_data(table, row, kind, "is named like a summary, but does not add up")
    for row in [row for row, adds_up in dropped.items() if not adds_up][:_MOST_TOLD]:
        table.doubt(
            "totals",
            row,
            f"{labels[row]!r} seems to be a summary, but does not agree with the other rows.",
            "To leave it out all the same",
            answer("Otherwise, check that no row is missing or sums up others"),
        )
    drop_rows(table, list(dropped))


def drop_rows(table: InputTable, rows: Sequence[int]) -> None:
    if len(rows):
        where = ", ".join(map(table.row_name, rows[:_MOST_TOLD]))
        where += f" and {len(rows) - _MOST_TOLD:,} more" * (len(rows) > _MOST_TOLD)
        table.note(f"not used, as a total or another summary: {where}.")
        table.rows = np.delete(table.rows, rows)


def _labels(table: InputTable, names: list[str]) -> Iterator[tuple[int, str]]:
    """The rows that have no name or a suspect one, each with the text that may say what it is."""
    services = table.optional_names("service")
    totals = set(filter(is_bare_summary, set(services)))
    if not totals and "" not in names and not is_summary("\n".join(names)):
        return
    for row, name in enumerate(names):
        if services[row] in totals:
            yield row, services[row]
        elif not name:
            yield row, next(filter(is_summary, table.grid.texts(table.rows[row])), "")
        elif is_summary(name):
            yield row, name


def _kind(label: str) -> str:
    found = _WORD.search(label.casefold())
    return "sum" if not found or found.lastgroup == "all" else str(found.lastgroup)


def is_bare_summary(label: str) -> bool:
    """Whether it says "total" or "average" and nothing else."""
    found = _WORD.fullmatch(label.casefold().rstrip(": "))
    return bool(found and found.lastgroup in ("sum", "mean"))


def _reads_as_summary(label: str) -> bool:
    """True of "North Total", "Subtotal North" and the "All" of pandas, but not of "Total Leeds"."""
    found = _WORD.search(text := label.casefold().rstrip(":) "))
    if not found or found.lastgroup not in ("sum", "mean"):
        return label == "All"
    return found.end() == len(text) or found[0].startswith("sub")


def _classify(
    test: "_SummaryTest", row: int, name: str, labels: dict[int, str], others: dict[int, bool]
) -> bool | None:
    """None for a row of data. For a summary, whether its numbers agree with the rest."""
    label = labels[row]
    if not label:  # with a service, it rather continues the row above
        return (not test.has_service(row) and test.agrees(row, "sum", 1)) or None
    labelled = _reads_as_summary(label)
    # Neighbours often have equal numbers, so the sum of one row needs another sign.
    is_subtotal = len(labels) > 1 and (not is_bare_summary(label) or "sub" in label.casefold())
    sure = test.has_gaps(row) or name != label or (labelled and (is_subtotal or test.has_places))
    likely = labelled or test.has_places or others.get(row - 1) or others.get(row + 1)
    if (sure or likely) and test.agrees(row, _kind(label), 1 if sure else 2):
        return True
    return False if not name or (labelled and test.lacks_place(row)) else None


def _ask_if_data(table: InputTable, row: int, field: str, finding: str) -> None:
    name = table.names_in(table.columns[field])[row]
    delete = answer("If it is a total or the like, delete the row")
    table.doubt("totals", row, f"{name!r} {finding}.", f"If it is a {field}", delete)


def _ask_if_total(table: InputTable, row: int, field: str, test: "_SummaryTest") -> None:
    """A total may go by a country's name."""
    test.leave_out([row])
    others = len(table.rows) - 1
    may_be = (test.has_places or others > 3) and test.size(row) > _SMALL_SUM
    if may_be and test.agrees(row, "sum", others, exactly=True):
        _ask_if_data(table, row, field, "equals the sum of the other rows")


def sums_up(name: str, own: np.ndarray, other: np.ndarray, values: Floats) -> bool:
    """Whether the values of pairs with this `name` are the sums or the means of the other pairs."""
    names, at = np.unique(own, return_inverse=True)
    group, given = np.unique(other, return_inverse=True)[1], np.isfinite(values)
    mine = given & np.array([caseless(each) == caseless(name) for each in names])[at]
    rest = given & ~np.array([*map(is_bare_summary, names)])[at]
    sums, counts = (
        np.bincount(group[rest], w, len(group))[group[mine]] for w in (values[rest], None)
    )
    return any(np.allclose(values[mine], to, 0.01) for to in (sums, sums / np.maximum(counts, 1)))


class _SummaryTest:
    """The table's numbers, and whether those of a row follow from the others."""

    def __init__(self, table: InputTable, amounts: Sequence[int], suspects: Indices) -> None:
        places = table.chosen("lat", "lon", "x", "y")
        self._table, self.has_places = table, bool(places)
        self._is_place = np.array([False] * len(amounts) + [True] * len(places), bool)
        self._columns = [*amounts, *places]
        columns = [_numbers(table.cells(at), suspects) for at in self._columns]
        by_mark = np.array(columns).reshape(-1, 2, len(table.rows))
        self._readings = list(by_mark.transpose(1, 2, 0))  # each by row and column
        if np.array_equal(self._readings[0], self._readings[1], equal_nan=True):
            self._readings.pop()
        self._running = [np.nancumsum(each, axis=0) for each in self._readings]

    def leave_out(self, rows: Sequence[int]) -> None:
        """Takes the other rows as data, in groups that these set apart. Call before `agrees`."""
        self._is_data = np.ones(len(self._table.rows), bool)
        self._is_data[list(rows)] = False
        self._ends = np.array([0, *rows, len(self._is_data)])
        self._statistics: dict[str, list[Floats]] = {}
        self._counts = np.append(0, self._is_data.cumsum())
        data = (np.nan_to_num(each * self._is_data[:, None]) for each in self._readings)
        self._sums = [np.pad(each, ((1, 0), (0, 0))).cumsum(axis=0) for each in data]

    def size(self, row: int) -> float:
        return float(np.nansum(self._readings[0][row]))

    def lacks_place(self, row: int) -> bool:
        return bool(np.isnan(self._readings[0][row, self._is_place]).any())

    def has_service(self, row: int) -> bool:
        texts = self._table.grid.texts(self._table.rows[row])
        return any(texts[at] for at in self._table.chosen("service"))

    def has_gaps(self, row: int) -> bool:
        """Whether it leaves a cell empty that the rows of data around it fill."""
        grid, rows = self._table.grid, self._table.rows
        near = [at for at in range(max(row - 9, 0), min(row + 10, len(rows))) if self._is_data[at]]
        filled = np.all([list(map(bool, grid.texts(rows[at]))) for at in near], axis=0)
        return bool(near) and bool((filled & (np.array(grid.texts(rows[row])) == "")).any())

    def agrees(self, row: int, kind: str, fewest: int, exactly: bool = False) -> bool:
        """Whether the row sums up all the data, or `fewest` or more rows just above or below it."""
        starts, ends = np.minimum(self._ends, row), np.maximum(self._ends, row + 1)
        starts, ends = np.append(starts, (0, 0)), np.append(ends, (row + 1, len(self._is_data)))
        counts = (self._counts[ends] - self._counts[starts] - self._is_data[row])[:, None]
        for reading, (values, sums) in enumerate(zip(self._readings, self._sums, strict=True)):
            own = values[row]
            total = sums[ends] - sums[starts] - np.nan_to_num(own) * self._is_data[row]
            # A formula may run over all that is above it, other summaries too.
            total[-2] = self._running[reading][row - 1] if row else np.nan
            mean = total / np.maximum(counts, 1)
            stated = mean if kind == "mean" else total
            if kind in _STATISTICS and self._is_data.any():
                stated = np.broadcast_to(self._statistic(kind)[reading], total.shape)
            fits = self._close(row, own, stated, not exactly) | np.isnan(own)
            if not exactly:  # a row of totals may show the mean place, and the other way round
                either = self._close(row, own, mean) | self._close(row, own, total)
                fits |= self._is_place & either
            shows = np.nan_to_num(own).any() or (np.isnan(own).all() and len(own) and not exactly)
            if shows and (fits.all(axis=1) & (counts[:, 0] >= fewest)).any():
                return True
        return False

    def _statistic(self, kind: str) -> list[Floats]:
        """Of all rows of data, by reading and column. Many clients may be called Max."""
        if kind not in self._statistics:
            data = (np.nan_to_num(values[self._is_data]).T for values in self._readings)
            self._statistics[kind] = [np.array([*map(_STATISTICS[kind], each)]) for each in data]
        return self._statistics[kind]

    def _close(self, row: int, own: Floats, true: Floats, rounded: bool = True) -> Mask:
        """A number may be rounded to the digits that it shows."""
        texts = [text_of(self._table.grid.cells[self._table.rows[row], at]) for at in self._columns]
        digits = [len(found[1]) if (found := re.search(r"[.,](\d+)\D*$", t)) else 0 for t in texts]
        slack = np.maximum(_CLOSE * np.abs(own), 0.5 * 0.1 ** np.array(digits))
        return np.abs(true - own) <= (slack if rounded else 1e-12 * np.abs(own))


def _numbers(cells: list[Any], suspects: Indices) -> list[Floats]:
    """With a decimal point and with a comma, as the mark may be unknown. NaN is no number."""
    for row in suspects.tolist():
        try:
            parse_cells(cells[row : row + 1])
        except NumeralError:
            cells[row] = ""
    with suppress(NumeralError):
        column = parse_cells(cells, degrees=True)
        return [np.minimum(column.values(mark), 1e150) for mark in ".,"]
    return [np.full(len(cells), np.nan)] * 2
