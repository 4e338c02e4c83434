"""Straight parts of roads or of shores, and which of them are near a place or in its way.

Points are rows on the unit sphere.
"""

from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.core.costs.points import EARTH_RADIUS_KM, km_apart
from uflsc_pyomo.formats.roads.network import steps

_SHORTEST_PIECE_KM = 0.0005


class Segments:
    """Each runs from a `vertex` of `space` to the next. A k-d tree has the middles of pieces."""

    def __init__(self, space: Floats, vertex: Indices, lengths: Floats) -> None:
        self._space, self._vertex = space, vertex
        # So long that there are hardly more pieces than segments.
        longest = 2 * lengths.sum() / max(len(lengths), 1) + _SHORTEST_PIECE_KM
        counts = (lengths // longest).astype(np.intp) + 1
        self._segment = np.arange(len(counts)).repeat(counts)
        middles = self._at(self._segment, (steps(counts) + 0.5) / counts[self._segment])
        self._tree = KDTree(middles, balanced_tree=False, compact_nodes=False)
        self._half_piece = 0.51 * longest

    def reach(self, points: Floats, most: float) -> Floats:
        """Km within which each has a segment; 0 if it has none within `most`."""
        bound = (most + self._half_piece) / EARTH_RADIUS_KM
        km = self._tree.query(points, distance_upper_bound=bound)[0] * EARTH_RADIUS_KM
        return np.where(km < np.inf, km, 0)

    def near(self, points: Floats, km: Floats | float) -> tuple[Indices, Indices]:
        """Pairs of a point and a segment: all that are within so many km, and a few more."""
        found = self._tree.query_ball_point(points, (km + self._half_piece) / EARTH_RADIUS_KM)
        point = np.arange(len(points)).repeat([len(each) for each in found])
        return point, self._segment[np.fromiter(chain.from_iterable(found), np.intp)]

    def feet(self, points: Floats, segment: Indices) -> tuple[Floats, Floats]:
        """By pair, the nearest point of the segment: its share of the way, and the point."""
        start, end = self._ends(segment)
        share = ((points - start) * (end - start)).sum(axis=1)
        share = np.clip(share / np.maximum(np.square(end - start).sum(axis=1), 1e-30), 0, 1)
        return share, self._at(segment, share)

    def crossings(self, starts: Floats, ends: Floats) -> tuple[Indices, Floats]:
        """For each time that a straight line crosses any: the line, and its share up to there."""
        line, segment = self.near((starts + ends) / 2, km_apart(starts, ends) / 2)
        count = max(len(self._vertex), 1)
        line, segment = np.divmod(np.unique(line * count + segment), count)  # not once a piece
        lines, segments = (starts[line], ends[line]), self._ends(segment)
        (one, other), (start, end) = _sides(*lines, *segments), _sides(*segments, *lines)
        meet = ((one > 0) != (other > 0)) & ((start > 0) != (end > 0))
        return line[meet], start[meet] / (start - end)[meet]

    def _ends(self, segment: Indices) -> tuple[Floats, Floats]:
        return self._space[self._vertex[segment]], self._space[self._vertex[segment] + 1]

    def _at(self, segment: Indices, share: Floats) -> Floats:
        start, end = self._ends(segment)
        points = start * (1 - share[:, None]) + end * share[:, None]
        return points / np.linalg.norm(points, axis=1, keepdims=True)


def _sides(start: Floats, end: Floats, *points: Floats) -> list[Floats]:
    """By row, how far each lies to the left of the line from start to end, in a unit of its own."""
    normal = np.cross(start, end - start)
    return [(normal * (each - start)).sum(axis=1) for each in points]
