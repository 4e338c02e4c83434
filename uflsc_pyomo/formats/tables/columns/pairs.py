"""Values for pairs of names, such as a site and a client: as a list, or as a matrix."""

import re
from collections.abc import Callable, Mapping
from itertools import product
from typing import TypeVar

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Names
from uflsc_pyomo.formats.headers import STANDARD, UNKNOWN, VAGUE, words_of
from uflsc_pyomo.formats.tables.columns.names import ListedNames, NameColumn
from uflsc_pyomo.formats.tables.columns.table import InputTable, in_words
from uflsc_pyomo.formats.tables.columns.totals import drop_rows, is_bare_summary, is_summary
from uflsc_pyomo.formats.tables.name_matching import normalised, same_places
from uflsc_pyomo.runtime import InputError

_T = TypeVar("_T")
_DASHES = ("-", "–", "—", "x", "X")
_MOST_UNKNOWN = 20  # columns of unknown head that are read in full; a wrong matrix has thousands
_MOST_LEADING = 3  # columns at the left that may hold the names: two of row numbers may come first
# Four letters make a word; fewer may be a currency, or a mark such as n/a.
_REMARK = re.compile(r"(?!inf|not avail)[^\W\d]{4}", re.IGNORECASE)


def link_names(table: InputTable, *targets: NameColumn) -> None:
    """Chooses the columns of a list that hold the names of other tables (its foreign keys)."""
    options = []
    for target in targets:
        ranks = table.ranks(target.field)
        ranks = {at: to for at, to in ranks.items() if "rank" not in words_of(table.headers[at])}
        if len(targets) > 1 and ranks.get(0) == UNKNOWN and table.counts_rows():
            del ranks[0]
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
    values = {at: table.distinct_names(at) for at in set().union(*options)}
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
        table.columns[target.field] = table.one_of(target.field, columns)
        target.narrow(values[table.columns[target.field]])


def drop_subtotals(table: InputTable, is_real: Mapping[str, Callable[[str], bool]]) -> None:
    """Leaves out rows of totals. `is_real` says, by field, whether a name is a listed one."""
    rows: set[int] = set()
    columns = table.chosen(*is_real)
    for field, column in zip(is_real, columns, strict=True):
        texts = table.distinct_names(column)
        if not is_summary("\n".join(texts)):
            continue
        labels = {text for text in texts if is_summary(text) and not is_real[field](text)}
        # "Total Paris" beside a real name is more likely misspelt than a subtotal.
        for row, cell in enumerate(table.cells(column) if labels else ()):
            if isinstance(cell, str) and normalised(text := cell.strip()) in labels:
                names = table.grid.cells[table.rows[row], columns].tolist()
                if is_bare_summary(text) or "" in names:
                    rows.add(row)
    drop_rows(table, sorted(rows))


def first_mentions(
    table: InputTable, field: str, rows: Indices, values: Floats, *ends: tuple[Indices, Names]
) -> Indices:
    """Where each pair first stands. `ends` has its positions among names. A repeat must agree."""
    (site, sites), (other, others) = ends
    _, first, group = np.unique(site * len(others) + other, return_index=True, return_inverse=True)
    if (differs := values != values[first][group]).any():
        at = int(differs.argmax())
        earlier = first[group[at]]
        raise table.error(
            rows[at],
            f"the {sites.kind} {sites[site[at]]!r} and the {others.kind} {others[other[at]]!r} "
            f"have the {in_words(field)} {values[at]:.15g} here, and {values[earlier]:.15g} in "
            f"{table.row_name(rows[earlier])}. Keep one.",
        )
    return first


class Matrix:
    """Finds the `edge`, the column with the names of the rows, and the `columns` of values.

    `kinds` are the fields of the two edges, and `known` counts how many of some names other tables
    have. The caller sets `transposed` if the first kind runs across.
    """

    def __init__(
        self, table: InputTable, kinds: tuple[str, str], known: Callable[[set[str]], float]
    ) -> None:
        self.table, self.kinds, self.transposed = table, kinds, False
        self._heads = heads = table.as_names(table.grid.cells[table.header].tolist())
        used = [at for at, head in enumerate(heads) if head or table.distinct_names(at)]
        unknown = [at for at in used if not known({normalised(heads[at])})][:_MOST_UNKNOWN]
        used = [at for at in used if at not in table.ignored.intersection(unknown)] or used
        unknown = [at for at in unknown if at in used]
        # Unheaded columns before the names are row numbers, as pandas and R write them.
        left = used[:_MOST_LEADING]
        leading = [at for n, at in enumerate(left) if not any(heads[a] for a in left[:n])]
        fields = [table.fields[kind] for kind in kinds]
        headed = [at for at in unknown if any(each.rank(heads[at]) < VAGUE for each in fields)]
        candidates = [*headed, *(at for at in reversed(leading) if at in unknown), used[0]]
        candidates += unknown
        self.edge = max(candidates, key=lambda at: known(table.distinct_names(at)))
        self.columns = [at for at in used if at > self.edge or (at < self.edge and heads[at])]
        for at in unknown:
            cells = table.distinct_names(at) if at in self.columns else ()
            if cells and all(map(_REMARK.match, cells)) and len(self.columns) > 1:
                table.note(f"the column {heads[at]!r} holds remarks, and was not used.")
                self.columns.remove(at)

    @property
    def corner(self) -> str:
        return self._heads[self.edge]

    @property
    def across(self) -> list[str]:
        return [self._heads[at] for at in self.columns]

    @property
    def down(self) -> list[str]:
        return self.table.names_in(self.edge)

    def name_sets(self) -> tuple[set[str], set[str]]:
        """The distinct names down and across."""
        return {*map(normalised, self.down)} - {""}, {*map(normalised, self.across)} - {""}

    def oriented(self, first: _T, second: _T) -> tuple[_T, _T]:
        """From the order of `kinds` to that of rows and columns, or back."""
        return (second, first) if self.transposed else (first, second)

    def cells(
        self,
        values: Floats,
        first: ListedNames,
        second: ListedNames,
        edges: tuple[list[str], list[str]] | None = None,
    ) -> Floats:
        """The `values` by the names of the two `kinds`, with NaN for those that it lacks."""
        table, (down, across) = self.table, edges or (self.down, self.across)
        in_rows, in_columns = self.oriented(first, second)
        rows = along_edge(down, in_rows, table.error)
        columns = along_edge(across, in_columns, lambda _, said: table.header_error(said))
        cells = np.full((len(in_rows.names), len(in_columns.names)), np.nan)
        cells[rows[:, None], columns] = values.reshape(len(rows), len(columns))
        return cells.T if self.transposed else cells

    def drop_margins(self, is_real: Mapping[str, Callable[[str], bool]]) -> None:
        """Leaves out totals and averages, as `drop_subtotals` does, and checks what remains."""
        table, (in_rows, in_columns) = self.table, self.oriented(*self.kinds)
        for at, head in zip(list(self.columns), self.across, strict=True):
            if is_summary(head) and not is_real[in_columns](head):
                table.note(f"the column {head!r} was not used.")
                self.columns.remove(at)
        down, is_name = enumerate(self.down), is_real[in_rows]
        drop_rows(table, [row for row, name in down if is_summary(name) and not is_name(name)])
        if not self.columns or not len(table.rows):
            raise table.header_error("this matrix has no costs. Fill it in.")
        if "" in self.across:
            blank = self.columns[self.across.index("")] + 1
            message = f"column {blank} has no {in_columns} at its head. Name or delete it."
            raise table.header_error(message)
        table.columns[in_rows] = self.edge
        table.names(in_rows)  # refuses an empty or unreadable one
        table.columns.clear()

    def blank_dashes(self) -> None:
        """Empties the dashes on the diagonal of a mileage chart, or in its other triangle."""
        rows, columns = same_places(self.down, self.across)
        at = np.ix_(self.table.rows[rows], np.array(self.columns)[columns])
        cells = self.table.grid.cells[at]
        dashes = np.zeros(cells.shape, bool)
        for mark in _DASHES:
            dashes |= cells == mark
        diagonal = np.eye(len(rows), dtype=bool)
        cells[dashes if (diagonal | (dashes != dashes.T)).all() else dashes & diagonal] = ""
        self.table.grid.cells[at] = cells


def along_edge(
    names: list[str], listed: ListedNames, error: Callable[[int, str], InputError]
) -> Indices:
    """The positions of the names on one edge, of which none may come twice."""
    found, seen, kind = listed.positions(names, error), set(), listed.names.kind
    for at, position in enumerate(found.tolist()):
        if position in seen:
            raise error(at, f"the {kind} {names[at]!r} is in the matrix twice. Keep one.")
        seen.add(position)
    return found
