"""Finds a client's cheapest sites, where each site adds an amount to the cost of travel.

The nearest site need not be the cheapest then, so a k-d tree of the sites cannot answer. Instead
the clients are cut into ever smaller *cells*, each with a *shortlist* of sites. By the triangle
inequality, a site's distance from any client of a cell differs from that of the cell's centre by
the cell's radius at most. A site that is at best dearer than another is at worst leaves the list.

Cells of one size, with lists of one length, are treated together as the rows of two arrays.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask, chunks
from uflsc_pyomo.core.costs.base import ByClient

if TYPE_CHECKING:
    from uflsc_pyomo.core.costs.points import PointCosts

_FEW_PAIRS = 1 << 15  # in some cells together; to cut them would take longer than to look at all
_FEW_CLIENTS, _FEW_SITES = 16, 12  # in a cell, and on its list beyond those that are sought
_HALVINGS = 2  # of a cell, before its list is shortened again
_SAFETY = 1 + 1e-7  # on a distance, whose rounding error is largest between antipodes


def at_rank(
    points: "PointCosts", sites: Indices, clients: Indices, rank: int, added: Floats
) -> tuple[Indices, Floats]:
    """For each client the site and the cost of that rank by cost, or -1 and infinity."""
    best, cost = np.full(len(clients), -1), np.full(len(clients), np.inf)
    for cells, lists in _shortlists(points, sites, clients, rank + 1, added):
        if rank < lists.shape[1]:
            costs = points.pairs(lists[:, None], clients[cells, None]) + added[lists[:, None]]
            at = costs.argpartition(rank)[:, :, rank] if rank else costs.argmin(axis=2)
            best[cells] = np.take_along_axis(lists, at, axis=1)
            cost[cells] = np.take_along_axis(costs, at[:, :, None], axis=2)[:, :, 0]
    return np.where(cost < np.inf, best, -1), cost


def _shortlists(
    points: "PointCosts", sites: Indices, clients: Indices, count: int, added: Floats
) -> Iterator[tuple[Indices, Indices]]:
    """Rows of positions in `clients`, and for each row some `sites` with their `count` cheapest.

    A forbidden pair need not be among those. A client may come more than once.
    """
    waiting = [(cell[None], sites[None]) for cell in points.by_limit(clients) if len(cell)]
    while waiting:
        cells, lists = waiting.pop()
        size, length = cells.shape[1], lists.shape[1]
        is_short = length <= count + _FEW_SITES
        if is_short or size <= _FEW_CLIENTS or cells.size * length <= _FEW_PAIRS:
            for rows in chunks(len(cells), size * length):
                yield from ((cells[rows, part], lists[rows]) for part in chunks(size, length))
            continue
        for _ in range(_HALVINGS):
            cells = _halved(cells, points.client_axes.take(clients[cells], axis=1))
        lists = lists.repeat(2**_HALVINGS, axis=0)
        for rows in chunks(len(cells), length):
            kept = _undominated(points, lists[rows], clients[cells[rows]], count, added)
            waiting += _shortened(cells[rows], lists[rows], kept)


def _halved(cells: Indices, places: Floats) -> Indices:
    """Each across its widest axis. The halves of an odd cell share the client in the middle."""
    rows, half = np.arange(len(cells)), -(-cells.shape[1] // 2)
    along = places[np.ptp(places, axis=2).argmax(axis=0), rows]
    cells = cells[rows[:, None], along.argpartition(half - 1, axis=1)]
    return np.hstack([cells[:, :half], cells[:, -half:]]).reshape(-1, half)


def _undominated(
    points: "PointCosts", lists: Indices, cells: Indices, count: int, added: Floats
) -> Mask:
    """The sites that some client of their cell may use, and may find among its cheapest."""
    centre, radius = points.circles(cells)
    apart = points.distances(lists, centre)
    at_best, at_worst = apart / _SAFETY - radius * _SAFETY, (apart + radius) * _SAFETY
    rates, extra = _ends(points.rate, cells), added[lists]
    limits = _ends(points.max_distance, cells)
    surely = np.where(at_worst <= limits[0], extra, np.inf)
    rows = np.arange(len(cells))[:, None]
    best = (rates[-1] * at_worst + surely).argpartition(count - 1, axis=1)[:, :count]
    kept = np.zeros(lists.shape, bool)
    for rate in rates:  # costs are linear in the rate, so its ends decide
        worst = rate * at_worst[rows, best] + surely[rows, best]
        kept |= rate * at_best + extra < worst.max(axis=1, keepdims=True)
    kept[rows, best] = True
    return kept & (at_best <= limits[-1])


def _ends(figure: ByClient, cells: Indices) -> list[ByClient]:
    """Its least and its largest value in each cell, as columns; or the one that all have."""
    if not isinstance(figure, np.ndarray):
        return [figure]
    return [end(figure[cells], axis=1, keepdims=True) for end in (np.min, np.max)]


def _shortened(cells: Indices, lists: Indices, kept: Mask) -> Iterator[tuple[Indices, Indices]]:
    """In groups with lists of about one length. Sites that were not kept fill those up."""
    lengths = kept.sum(axis=1)
    powers = np.frexp(lengths)[1]
    for power in np.unique(powers[lengths > 0]):
        rows = np.flatnonzero(powers == power)
        order = (~kept[rows]).argsort(axis=1, kind="stable")[:, : lengths[rows].max()]
        yield cells[rows], lists[rows[:, None], order]
