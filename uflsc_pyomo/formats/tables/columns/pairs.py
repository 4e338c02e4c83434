"""Lists of pairs: a row for each site and client, or site and service."""

from collections.abc import Callable, Mapping
from itertools import product

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Names
from uflsc_pyomo.formats.headers import STANDARD, UNKNOWN, VAGUE, words_of
from uflsc_pyomo.formats.tables.columns.names import NameColumn
from uflsc_pyomo.formats.tables.columns.table import InputTable, in_words
from uflsc_pyomo.formats.tables.columns.totals import drop_rows, is_bare_summary, is_summary
from uflsc_pyomo.formats.tables.name_matching import normalised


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
