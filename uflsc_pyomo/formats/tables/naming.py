"""Which column holds the names, and finding the names of one table in another."""

import heapq
import math
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import product, repeat

import numpy as np

from uflsc_pyomo.core.arrays import Indices
from uflsc_pyomo.core.errors import InputError, suggestion
from uflsc_pyomo.core.names import Names
from uflsc_pyomo.formats.tables.numerals import NumeralError, scan
from uflsc_pyomo.formats.tables.table import Table
from uflsc_pyomo.formats.tables.vocabulary import STANDARD, TOTAL, UNKNOWN, VAGUE, words_of

_MOST_TO_COMPARE = 5_000  # names, in the search for the nearest


def composed(name: str) -> str:
    """One form for names that look the same, however their accents and spaces are stored."""
    return unicodedata.normalize("NFC", name).replace("\xa0", " ")


def distinct(table: Table, cells: Iterable[object]) -> set[str]:
    cells = list(cells)
    with suppress(TypeError):  # a frame may hold lists
        cells = list(set(cells))
    return set(map(composed, table.as_names(cells))) - {""}


class NameColumn:
    """The columns that could hold a table's own names, until one is settled on."""

    def __init__(self, table: Table, field: str) -> None:
        self.table, self.field, self.ranks = table, field, table.ranks(field)
        self._values: dict[int, set[str]] = {}
        if not self.ranks:
            raise table.missing(field)

    def values(self, column: int) -> set[str]:
        if column not in self._values:
            self._values[column] = distinct(self.table, self.table.cells(column))
        return self._values[column]

    def overlap(self, mentioned: set[str]) -> int:
        return max(len(mentioned & self.values(column)) for column in self.ranks)

    def narrow(self, mentioned: set[str]) -> None:
        """Keeps the columns that have most of the names that another table mentions."""
        if len(self.ranks) > 1 and (most := self.overlap(mentioned)):
            self.table.had_choice |= sum(rank < UNKNOWN for rank in self.ranks.values()) > 1
            kept = [at for at in self.ranks if len(mentioned & self.values(at)) == most]
            if min(self.ranks.values()) < UNKNOWN == min(self.ranks[at] for at in kept):
                named = (at for at, rank in self.ranks.items() if rank < UNKNOWN)
                if any(mentioned & self.values(at) for at in named):
                    return  # a misspelt name is likelier than an unheaded column of names
            self.ranks = {at: min(self.ranks[at], VAGUE) for at in kept}

    def settle(self) -> None:
        table, best = self.table, min(self.ranks.values())
        columns = [at for at, rank in self.ranks.items() if rank == best]
        if best == UNKNOWN:  # as pandas and R write their row names
            columns = [at for at in columns[:1] if not table.headers[at] and self.values(at)]
            if not columns or self._only_counts_rows(columns[0]):
                raise table.missing(self.field)
        if len(columns) > 1:
            table.had_choice = True
            whole = [at for at in columns if len(self.values(at)) == len(table.rows)]
            # Of an id and a name that both tell the rows apart, people would rather read the name.
            whole = [at for at in whole if "name" in words_of(table.headers[at])] or whole
            if len(whole) != 1:
                raise table.undecided(self.field, whole or columns)
            columns = whole
        table.columns[self.field] = columns[0]

    def _only_counts_rows(self, column: int) -> bool:
        """Whether it holds numbers, while a column under an unknown header could be the names."""
        return all(map(str.isdecimal, self.values(column))) and any(
            len(names := self.values(at)) == len(self.table.rows)
            and all(any(map(str.isalpha, name)) for name in names)
            for at in self.ranks
        )


def link(table: Table, first: NameColumn, second: NameColumn | None = None) -> None:
    """Chooses the columns of a list of pairs that mention the names of other tables."""
    targets = [target for target in (first, second) if target]
    options = []
    for target in targets:
        ranks = table.ranks(target.field)
        if ranks and (best := min(ranks.values())) < VAGUE:
            ranks = {at: r for at, r in ranks.items() if r == best or STANDARD < best <= r < VAGUE}
        options.append(ranks)
    for target, own in zip(targets, options, strict=True):
        others = [ranks for ranks in options if ranks is not own and len(ranks) == 1]
        if len(own) > 1:
            for at in (at for ranks in others for at in ranks):
                own.pop(at, None)
        if not own:
            raise table.missing(target.field)
    values = {at: distinct(table, table.cells(at)) for at in set().union(*options)}
    scores = [
        {at: (target.overlap(values[at]) if len(own) > 1 else 1, -rank) for at, rank in own.items()}
        for target, own in zip(targets, options, strict=True)
    ]
    totals = {
        columns: tuple(np.sum([s[at] for s, at in zip(scores, columns, strict=True)], axis=0))
        for columns in product(*scores)
        if len(set(columns)) == len(columns)
    }
    if not totals:
        raise table.missing(targets[-1].field)
    most = max(totals.values())
    winners = [columns for columns, total in totals.items() if total == most]
    for side, (target, score) in enumerate(zip(targets, scores, strict=True)):
        columns = sorted({winner[side] for winner in winners})
        if score[columns[0]] == (0, -UNKNOWN):
            raise table.missing(target.field)
        if len(columns) > 1:
            raise table.undecided(target.field, columns)
        table.columns[target.field] = columns[0]
        target.narrow(values[columns[0]])


def own_names(table: Table, field: str) -> Names:
    names = table.names(field)
    if len(set(names)) < len(names):
        first: dict[str, int] = {}
        row = next(row for row, name in enumerate(names) if first.setdefault(name, row) != row)
        raise table.error(
            row,
            f"the {field} {names[row]!r} is already in {table.row_name(first[names[row]])}. "
            "Give each its own name.",
        )
    if not (text := "\n".join(names)).isascii():
        forms = Counter(map(composed, names))
        if twice := [name for name, count in forms.items() if count > 1]:
            table.note(f"two {field}s look like {twice[0]!r}; only their accents or spaces differ.")
    if total := TOTAL.search(text):
        table.note(f"{total[0]!r} was read as a {field}. If that row is a sum, delete it.")
    return Names(names, field)


def drop_total(table: Table, field: str, amount: str) -> None:
    """Leaves out a last row that is called a total, or has no name, and holds the sum."""
    if amount not in table.columns or len(table.rows) < 2:
        return
    texts = table.grid.texts(table.rows[-1])
    name = texts[table.columns[field]]
    called_so = not name or bool(TOTAL.match(name))
    if not called_so and not 4 < len(table.rows) < 10_000:
        return
    try:
        column = scan(table.cells(table.columns[amount]))
    except NumeralError:
        return
    for mark in column.mark or ".,":
        *rest, last = column.values(mark).tolist()
        if last > 0 and math.isclose(sum(rest), last, rel_tol=1e-4 if called_so else 1e-12):
            # An equal figure says little of a row that has a place, or only one row above it.
            doubtful = len(rest) == 1 or bool({"lat", "x"} & table.columns.keys())
            if called_so and not (doubtful and all(texts[at] for at in table.columns.values())):
                table.note(f"{table.row_name(-1)} holds the total, and was not used.")
                table.rows = table.rows[:-1]
            elif len(rest) > 1:
                table.note(f"the {field} {name!r} equals the sum of the rest. Is it a total?")
            return


def positions(
    mentioned: list[str], names: Names, home: Table, error: Callable[[int, str], InputError]
) -> Indices:
    """Where each name is among `names`, which come from the table `home`."""
    found = np.fromiter(map(names.positions.get, mentioned, repeat(-1)), np.intp, len(mentioned))
    if (found < 0).any():
        forms = {composed(name): at for at, name in enumerate(names)}
        for row in np.flatnonzero(found < 0).tolist():
            name = mentioned[row]
            if composed(name) not in forms:
                message = f"the {names.kind} {name[:80]!r} is not in {_inline(home.grid.label)}."
                raise error(row, f"{message} {_hint(name, names)}")
            found[row] = forms[composed(name)]
    return found


def _inline(label: str) -> str:
    return label[0].lower() + label[1:] if label.startswith(("Sheet '", "The ")) else label


def _hint(name: str, names: Names) -> str:
    with suppress(ValueError):
        number = float(name)
        for other in names:
            with suppress(ValueError):
                if float(other) == number:
                    return f"Did you mean {other!r}? Keep names as text, so that no zero is lost."
    if len(names) <= _MOST_TO_COMPARE:
        return suggestion(name[:80], names)
    pieces = {name[at : at + 2] for at in range(min(len(name), 20))}
    alike = heapq.nlargest(200, names, key=lambda other: sum(piece in other for piece in pieces))
    return suggestion(name[:80], alike)
