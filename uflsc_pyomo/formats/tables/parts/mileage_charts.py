"""Completes mileage charts: distances among places, given one way only or with no diagonal."""

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Names
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.name_matching import same_places
from uflsc_pyomo.runtime import answer

CostPairs = tuple[Indices, Indices, Floats]  # sites, clients and costs

_BOTH_WAYS, _AT_ZERO = "a figure holds both ways", "a place is at 0 from itself"


def completed_chart(square: Floats, numbered: bool) -> tuple[Floats, str]:
    """Fills what a mileage chart leaves out, and says what that was. NaN is an empty cell.

    Places that are only `numbered` need not be the same ones along both edges, so there the
    numbers must show it.
    """
    count, diagonal = len(square), square.diagonal()
    given = ~np.isnan(square)
    if count < 2 or given.all():
        return square, ""
    is_chart = not np.nan_to_num(diagonal).any()
    np.fill_diagonal(given, False)
    one_way = not (given & given.T).any() and 4 * given.sum() >= count * (count - 1)
    done = []
    if one_way and (is_chart or (count > 2 and not numbered)):
        square = np.fmin(square, square.T)
        done.append(_BOTH_WAYS)
    both_ways = np.array_equal(square, square.T, equal_nan=True) and given.any()
    if is_chart and np.isnan(diagonal).any() and (both_ways or not numbered):
        square = square.copy()
        np.fill_diagonal(square, 0)
        done.append(_AT_ZERO)
    return square, ", and ".join(done)


def completed_list(
    table: InputTable, pairs: CostPairs, names: tuple[Names, Names], same: bool, may_fill: bool
) -> tuple[CostPairs, Indices]:
    """With the pairs that a chart implies, and the row of each; -1 for a place and itself.

    NaN is an empty cost. `same` says that a site and a client of one name are surely one place.
    """
    (site, client, costs), (sites, clients) = pairs, names
    rows, empty = np.arange(len(site)), np.isnan(costs)
    plain = (site, client, np.where(empty, np.inf, costs)), rows
    if len(site) >= len(sites) * len(clients) and not empty.any():
        return plain
    as_site, as_client = same_places(list(sites), list(clients))
    count = len(as_site)
    row, column = np.full(len(sites), -1), np.full(len(clients), -1)
    row[as_site] = column[as_client] = np.arange(count)
    row, column = row[site], column[client]
    own = (row == column) & (row >= 0)
    numbered = all(sites[at].isdecimal() for at in as_site)
    if count < 2 or not (same or (own & empty).any() or (count > 2 and not numbered)):
        return plain
    may_fill &= not numbered or bool((own & empty).any())  # site 1 need not be at client 1
    done, inner = [], np.flatnonzero((row >= 0) & (column >= 0) & ~own)
    keys = row[inner] * count + column[inner]
    is_one_way = 4 * len(inner) >= count * (count - 1) and 2 * len(np.unique(row[inner])) > count
    if is_one_way and not np.isin(column[inner] * count + row[inner], keys).any():
        done.append(_BOTH_WAYS)
        site, client = (
            np.append(site, as_site[column[inner]]),
            np.append(client, as_client[row[inner]]),
        )
        rows = np.append(rows, inner)
    # A place that the list never has as a site is not made one.
    lacking = np.setdiff1d(np.arange(count) if done else row[row >= 0], row[own & ~empty])
    if len(lacking) and not (costs[own] > 0).any():
        done.append(_AT_ZERO)
        kept = ~(own & empty)[rows]
        site, client = (
            np.append(site[kept], as_site[lacking]),
            np.append(client[kept], as_client[lacking]),
        )
        rows = np.append(rows[kept], np.full(len(lacking), -1))
    if not done or not _is_chart(table, ", and ".join(done), may_fill):
        return plain
    return (site, client, np.append(plain[0][2], 0)[rows]), rows


def completed_matrix(
    table: InputTable, down: list[str], across: list[str], cells: Floats, are_distances: bool
) -> tuple[list[str], list[str], Floats] | None:
    """The names and filled cells, or None if it is no chart. One may lack a row and a column."""
    rows, columns = same_places(down, across)
    if not len(rows):
        return None
    numbered, shapes = all(down[at].isdecimal() for at in rows), [(down, across, cells)]
    if len(rows) + 1 == len(down) == len(across):
        more_down = [across[at] for at in np.setdiff1d(range(len(across)), columns)]
        more_across = [down[at] for at in np.setdiff1d(range(len(down)), rows)]
        padded = np.pad(cells, (0, 1), constant_values=np.nan)
        shapes.insert(0, (down + more_down, across + more_across, padded))
    for names, heads, given in shapes:
        shared = np.ix_(*same_places(names, heads))
        square = given[shared] if numbered else _unpadded(given[shared])
        chart, done = completed_chart(square, numbered)
        if done and (given is cells or not np.isnan(chart).any()):
            may_fill = are_distances or not np.nan_to_num(chart.diagonal()).any()
            if not _is_chart(table, done, may_fill):
                return None
            filled = given.copy()
            filled[shared] = chart
            return names, heads, filled
    is_blank = len(rows) > 1 and np.isnan(cells[rows, columns]).all()
    if is_blank and _is_chart(table, _AT_ZERO, may_fill=False):
        filled = cells.copy()
        filled[rows, columns] = 0
        return down, across, filled
    return None


def _unpadded(square: Floats) -> Floats:
    """Empties the zeros, if they only pad one triangle."""
    zero = square == 0
    if len(square) > 2 and (np.eye(len(square), dtype=bool) | (zero != zero.T)).all():
        return np.where(zero & (square.T > 0) & (np.inf > square.T), np.nan, square)
    return square


def _is_chart(table: InputTable, done: str, may_fill: bool) -> bool:
    """Unless it `may_fill` the gaps, as it may among distances, it asks."""
    if may_fill or "chart" in table.options.accept:
        table.note(f"read as a mileage chart: {done}. To forbid a pair, write inf.")
        return True
    chart = answer(f"If {done}, as in a mileage chart", "--accept", "chart")
    finding = "the same places are sites and clients, and some of their pairs have no cost."
    table.doubt("no-route", None, finding, "If those pairs are forbidden", chart)
    return False
