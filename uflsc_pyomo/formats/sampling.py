"""Chooses some of many places as candidate sites. Nothing is random, so every run has the same.

Points are rows in space, as `in_space` gives them, and what is chosen are their positions.
"""

import heapq

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask

_OUTLYING_SHARE = 0.1  # of a sample goes to remote places, whatever their demand
_MOST_REMOTE = 50_000  # places among which those are sought, which bounds the time


def representatives(points: Floats, demand: Floats, count: int) -> Indices:
    """At most `count` of the distinct points: most follow the demand, and the rest are remote."""
    remote = int(_OUTLYING_SHARE * count)
    weights = demand / (demand.max() or 1) + 1e-12  # a cell with no demand has a centre too
    chosen = np.array(
        [_centre(points, weights, cell) for cell in _cells(points, weights, count - remote)]
    )
    return np.append(chosen, _farthest_first(points, chosen, remote))


def covering(
    points: Floats, chosen: Indices, order: Indices, radius: Floats, most: int
) -> tuple[Indices, Mask]:
    """Up to `most` more points from `order`, to bring each within its `radius`; and who is not."""
    from scipy.spatial import KDTree

    stranded, added = _distances(points, chosen) > radius, list[int]()
    tree, widest = KDTree(points), radius.max(initial=0, where=radius < np.inf)
    for at in order[stranded[order]].tolist():
        if stranded[at] and len(added) < most:
            added.append(at)
            near = np.array(tree.query_ball_point(points[at], widest))
            stranded[near] &= np.linalg.norm(points[near] - points[at], axis=1) > radius[near]
    return np.array(added, np.intp), stranded


def _cells(points: Floats, weights: Floats, count: int) -> list[Indices]:
    """Divisive clustering: the cell that is dearest to serve from its middle is cut in two."""

    def entry(cell: Indices) -> tuple[float, int, Indices, Mask]:
        own = weights[cell]
        offsets = points[cell] - own @ points[cell] / own.sum()
        squares = np.square(offsets)
        side = offsets[:, (own @ squares).argmax()] > 0
        cost = own @ np.sqrt(squares.sum(axis=1)) if 0 < side.sum() < len(cell) else 0.0
        return -cost, int(cell[0]), cell, side

    heap = [entry(np.arange(len(points)))]
    while len(heap) < count and heap[0][0] < 0:
        *_, cell, side = heapq.heappop(heap)
        heapq.heappush(heap, entry(cell[side]))
        heapq.heappush(heap, entry(cell[~side]))
    return [cell for *_, cell, _ in heap]


def _centre(points: Floats, weights: Floats, cell: Indices) -> int:
    """The place nearest to the cell's middle, or its largest if that serves it for less."""
    own, places = weights[cell], points[cell]
    nearest = np.square(places - own @ places / own.sum()).sum(axis=1).argmin()
    best = min(
        nearest, own.argmax(), key=lambda at: own @ np.linalg.norm(places - places[at], axis=1)
    )
    return int(cell[best])


def _farthest_first(points: Floats, chosen: Indices, count: int) -> Indices:
    apart = _distances(points, chosen)
    remote = np.argsort(-apart, kind="stable")[:_MOST_REMOTE]
    squares, axes, added = np.square(apart[remote]), points[remote].T.copy(), list[int]()
    while len(added) < count and squares[at := squares.argmax()] > 0:
        added.append(remote[at])
        np.minimum(squares, np.square(axes - axes[:, [at]]).sum(axis=0), out=squares)
    return np.array(added, np.intp)


def _distances(points: Floats, chosen: Indices) -> Floats:
    """From each point to the nearest of the `chosen`."""
    from scipy.spatial import KDTree

    return KDTree(points[chosen]).query(points)[0]
