"""Chooses the column of a table's own names, and finds those that other tables mention."""

import heapq
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Indices, Names
from uflsc_pyomo.core.columns import value_key
from uflsc_pyomo.core.names import site_labels
from uflsc_pyomo.formats.headers import UNKNOWN, VAGUE, best_ranked, words_of
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.columns.totals import drop_summaries
from uflsc_pyomo.formats.tables.name_matching import caseless, name_finder, normalised
from uflsc_pyomo.formats.tables.vocabulary import IDS, PERIODS
from uflsc_pyomo.runtime import InputError, suggestion

_MOST_TO_COMPARE = 5_000  # names, in the search for the nearest
_OTHER_CASE = 0.99  # such a name counts a little less, as sites may be a, b and clients A, B


class NameColumn:
    """The columns that could hold a table's own names, which other tables `narrow` down.

    If no other table needs the names, they are `optional`, and rows with none are numbered.
    """

    def __init__(self, table: InputTable, field: str, optional: bool = False) -> None:
        self.table, self.field, self.ranks = table, field, table.ranks(field)
        self.values = values = cache(table.distinct_names)
        self._caseless = cache(lambda column: set(map(str.casefold, values(column))))
        self._optional = optional
        if not self.ranks and not optional:
            raise table.missing(field)

    def overlap(self, mentioned: set[str]) -> float:
        """How many of these names the best of the columns has."""
        return max(self._matches(mentioned, column) for column in self.ranks)

    def _matches(self, mentioned: set[str], column: int) -> float:
        if not (rest := mentioned - self.values(column) - self._with_sizes(column)):
            return len(mentioned)
        others = len(self._caseless(column).intersection(map(caseless, rest)))
        return len(mentioned) - len(rest) + _OTHER_CASE * others

    def _with_sizes(self, column: int) -> set[str]:
        """Another table may name one size of a site."""
        if "size" not in self.table.columns:
            return set()
        labels = site_labels(self.table.names_in(column), self.table.optional_names("size"))
        return set(map(normalised, labels))

    def has(self, name: str) -> bool:
        return self.overlap({normalised(name)}) > 0

    def narrow(self, mentioned: set[str]) -> None:
        """Keeps the columns that have most of the names that another table mentions."""
        if len(self.ranks) > 1 and (most := self.overlap(mentioned)):
            self.table.had_choice |= sum(rank < UNKNOWN for rank in self.ranks.values()) > 1
            kept = [at for at in self.ranks if self._matches(mentioned, at) == most]
            if min(self.ranks.values()) < UNKNOWN == min(self.ranks[at] for at in kept):
                named = (at for at, rank in self.ranks.items() if rank < UNKNOWN)
                if any(self._matches(mentioned, at) for at in named):
                    return  # a misspelt name is likelier than an unheaded column of names
            self.ranks = {at: min(self.ranks[at], VAGUE) for at in kept}

    def _settle(self) -> None:
        table, best = self.table, min(self.ranks.values(), default=UNKNOWN)
        columns = best_ranked(self.ranks)
        if best == UNKNOWN:  # as pandas and R write their row names
            columns = [at for at in columns[:1] if not table.headers[at] and self.values(at)]
            if not columns or self._only_counts_rows(columns[0]):
                if not self._optional:
                    raise table.missing(self.field)
                like_names = self._like_names()
                columns = like_names if len(like_names) == 1 else [table.number_rows(self.field)]
        elif len(columns) > 1 or self._repeats(columns[0]):
            table.had_choice |= len(columns) > 1
            columns = self._telling_apart(columns)[:1] or columns
        table.columns[self.field] = column = table.one_of(self.field, columns)
        self.ranks = {column: best}

    def _repeats(self, column: int, *beside: str) -> bool:
        """Whether a name comes twice, with the same service, size and fields `beside` it."""
        table = self.table
        if len(self.values(column)) == len(table.rows):
            return False
        fields = [field for field in ("service", "size", *beside) if field != self.field]
        rows = zip(table.names_in(column), *map(table.optional_names, fields), strict=True)
        named = [row for row in rows if row[0]]
        return len(set(named)) < len(named)

    def _telling_apart(self, best: list[int]) -> list[int]:
        """The columns that repeat no name. Any will do, but people would rather read words."""
        table = self.table

        def preference(at: int) -> tuple[bool, bool, bool]:
            words = words_of(table.headers[at])
            return at not in best, "name" not in words, bool(IDS.intersection(words))

        # Where there are periods, an id may be that of a row, and the name that of a client.
        by_period = any(PERIODS.intersection(words_of(header)) for header in table.headers)
        if by_period and self._repeats(first := min(best, key=preference), "lat", "lon", "x", "y"):
            return [first]
        others = (at for at, rank in self.ranks.items() if rank < UNKNOWN)
        whole = (at for at in sorted({*best, *others}) if not self._repeats(at) and self.values(at))
        return sorted(whole, key=preference)

    def drop_summaries(
        self, amounts: Sequence[int], priced: Callable[[str], bool] | None = None
    ) -> None:
        """Settles on a column, and leaves out the rows that sum up others."""
        self._settle()
        count = len(self.table.rows)
        drop_summaries(self.table, self.field, amounts, priced)
        if len(self.table.rows) < count:
            self.values.cache_clear()
            self._caseless.cache_clear()

    def _only_counts_rows(self, column: int) -> bool:
        """Whether it holds numbers, while a column under an unknown header could be the names."""
        return all(map(str.isdecimal, self.values(column))) and bool(self._like_names())

    def _like_names(self) -> list[int]:
        """The columns that have another word in each row."""
        return [
            at
            for at in self.ranks
            if len(names := self.values(at)) == len(self.table.rows)
            and all(any(map(str.isalpha, name)) for name in names)
            and at not in self.table.columns.values()
        ]


class ListedNames(NamedTuple):
    """The sites, clients or services, with the table that lists them."""

    names: Names
    table: InputTable

    def positions(self, mentioned: list[str], error: Callable[[int, str], InputError]) -> Indices:
        """Of the `mentioned` names. `error` says where in its table an unknown one stands."""
        names, table = self
        known = map(names.positions.get, mentioned, repeat(-1))
        found = np.fromiter(known, np.intp, len(mentioned))
        if (found >= 0).all():
            return found
        find, told = cache(name_finder(names)), False
        for row in np.flatnonzero(found < 0).tolist():
            found[row] = at = find(name := mentioned[row])
            if at < 0:
                said = f"the {names.kind} {name[:80]!r} is not in {in_sentence(table.grid.label)}."
                raise error(row, f"{said} {_hint(name, names)}")
            if not told and (told := normalised(name) != normalised(names[at])):
                table.note(
                    f"{name!r} in another table was taken for the {names.kind} {names[at]!r}."
                )
        return found

    def positions_in(self, other: InputTable) -> Indices:
        """Of the name in each row of another table."""
        return self.positions(other.names(self.names.kind), other.error)


def unify_spellings(table: InputTable, column: int, beside: int) -> None:
    """Rows at one place that differ `beside` a name share it, even as "Leeds" and "leeds"."""
    names, others = table.names_in(column), table.texts(beside)
    axes = [table.texts(at) for at in table.chosen("lat", "lon", "x", "y")]
    first: dict[str, int] = {}
    for row, name in enumerate(names):
        at = first.setdefault(value_key(name), row) if len(name) > 1 else row
        is_elsewhere = any(axis[row] and axis[at] and axis[row] != axis[at] for axis in axes)
        if name != names[at] and others[row] != others[at] and not is_elsewhere:
            table.grid.cells[table.rows[row], column] = table.grid.cells[table.rows[at], column]
            table.note(f"{name!r} in {table.row_name(row)} was taken for {names[at]!r}.")


def own_names(table: InputTable, field: str, names: list[str] | None = None) -> ListedNames:
    """The names of the table's rows, which must differ, unless the distinct `names` are given."""
    names = table.names(field) if names is None else names
    if len(set(names)) < len(names):
        first: dict[str, int] = {}
        row = next(row for row, name in enumerate(names) if first.setdefault(name, row) != row)
        sizes = f", or if they are its sizes, name the column of those with {table.flag('size')}"
        raise table.error(
            row,
            f"the {field} {names[row]!r} is already in {table.row_name(first[names[row]])}. "
            f"Give each its own name{sizes * (field == 'site' and 'size' not in table.columns)}.",
        )
    if not "".join(names).isascii():
        forms = Counter(map(normalised, names))
        if twice := [name for name, count in forms.items() if count > 1]:
            table.note(f"two {field}s look like {twice[0]!r}; only their accents or spaces differ.")
    return ListedNames(Names(names, field), table)


def in_sentence(label: str) -> str:
    """A grid's label as it stands in the middle of a sentence."""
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
