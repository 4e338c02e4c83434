"""Joins each place to the nearest point of a road that it can reach over land.

Points are rows on the unit sphere.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from uflsc_pyomo.core import Floats, Indices, Mask, chunks
from uflsc_pyomo.core.costs.points import EARTH_RADIUS_KM, in_space, km_apart
from uflsc_pyomo.formats.roads.car import Kind
from uflsc_pyomo.formats.roads.network import Network, steps
from uflsc_pyomo.formats.roads.places import FAR_KM, ON_ROAD_KM, TOO_FAR_KM, has_nearer_road

_SHORTEST_PIECE_KM = 0.0005
# A motorway or tunnel is joined only from this close, and if it is so many times the nearest.
_ENCLOSED_KM, _ENCLOSED_FACTOR = 0.05, 10
_AT_JUNCTION_KM = 0.0005  # a place this close is at it, and so not committed to a one-way street
# A house this near to the road has its own way there, across water that is this narrow.
_FOOTPATH_KM, _FOOTBRIDGE_KM = 0.25, 0.03
_CANDIDATES = 32  # about so many pieces of road are tried for a place,
_DRY_TRIES = 64  # and so many at once for one that has water in its way


class Segments:
    """Straight parts of roads or shores, and which of them are near a place or in its way.

    Each runs from a `vertex` of `space` to the next. A k-d tree has the middles of pieces.
    """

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


class Snapped(NamedTuple):
    """The points at which places join the roads."""

    edge: Indices
    along: Floats  # km from the start of the edge
    away: Floats  # km from the place to there; infinite if it joins none
    foot: Floats  # that point, on the unit sphere

    @classmethod
    def none(cls, points: Floats) -> "Snapped":
        count = len(points)
        return cls(np.zeros(count, np.intp), np.zeros(count), np.full(count, np.inf), points.copy())

    def taken(self, at: Indices | Mask) -> "Snapped":
        return Snapped._make(field[at] for field in self)

    def put(self, at: Indices | Mask, snapped: "Snapped") -> None:
        for field, values in zip(self, snapped, strict=True):
            field[at] = values


class Water:
    """The shores and the rivers near some points."""

    def __init__(self, network: Network, points: Floats) -> None:
        def near(lines: Floats) -> Segments:
            space = in_space(lines if len(points) else lines[:0], True).T
            lengths = km_apart(space[:-1], space[1:])
            vertex = np.flatnonzero(_is_near(space[:-1], lengths, points))
            return Segments(space, vertex, lengths[vertex])

        self._shores, self._rivers = near(network.shores), near(network.rivers)

    def crossed(self, starts: Floats, ends: Floats) -> Mask:
        """By straight line, whether water is in its way."""
        km, (line, share) = km_apart(starts, ends), self._shores.crossings(starts, ends)
        count = np.bincount(line, minlength=len(km))
        # After an odd number of shores, the line began in the water.
        first, last = np.where(count % 2, 0.0, 1.0), np.zeros(len(km))
        np.minimum.at(first, line, share)
        np.maximum.at(last, line, share)
        count[self._rivers.crossings(starts, ends)[0]] += 1
        return (count > 0) & ((km > _FOOTPATH_KM) | (km * (last - first) > _FOOTBRIDGE_KM))


class Joins(NamedTuple):
    linked: Snapped  # on the roads that are in no small component
    is_cut_off: Mask  # water lies on the way there, or its own road is in a small component
    own: Snapped  # what is left to such a place: that road, or none
    water: Water  # near the places that are off the road


def snap(network: Network, points: Floats) -> Joins:
    space = in_space(network.points, True).T
    near = _is_near(space[network.spans[:, 0]], network.lengths, points)
    streets, enclosed, unlinked = (
        _Roads(network, space, near & usable)
        for usable in (
            network.is_joinable & (network.kind == Kind.STREET),
            network.is_joinable & (network.kind == Kind.ENCLOSED),
            ~network.is_joinable & (network.kind == Kind.STREET),
        )
    )
    linked, other = streets.nearest(points), enclosed.nearest(points)
    on_enclosed = other.away < np.minimum(linked.away / _ENCLOSED_FACTOR, _ENCLOSED_KM)
    on_enclosed |= linked.away > TOO_FAR_KM
    linked.put(on_enclosed, other.taken(on_enclosed))

    is_cut_off, own = np.zeros(len(points), bool), Snapped.none(points)
    off = np.flatnonzero(linked.away > ON_ROAD_KM)
    water, within = Water(network, points[off]), off[linked.away[off] <= TOO_FAR_KM]
    for place in within[water.crossed(points[within], linked.foot[within])]:
        if (dry := streets.nearest_dry(points[[place]], water)) is None:
            is_cut_off[place] = True
        else:
            linked.put(np.array([place]), dry)
    found, away = unlinked.nearest(points[off]), linked.away[off]
    is_own = has_nearer_road(away, found.away) | (is_cut_off[off] & (found.away <= FAR_KM))
    is_own[is_own] = ~water.crossed(points[off[is_own]], found.foot[is_own])
    # A yard behind a gate or a private road is reached as any place beside the road is.
    is_yard = (network.land[found.edge] == network.land[linked.edge[off]]) & (away <= FAR_KM)
    is_own &= is_cut_off[off] | ~is_yard
    is_cut_off[off[is_own]] = True
    own.put(off[is_own], found.taken(is_own))
    return Joins(linked, is_cut_off, own, water)


def is_beyond(network: Network, places: Floats, snapped: Snapped) -> Mask:
    """By place: it is outside the map's box, or it joins a road where the file cuts that off."""
    beyond = ((places < network.box[0]) | (places > network.box[1])).any(axis=1)
    ends = network.points[network.spans[snapped.edge, (snapped.along > 0).astype(np.intp)]]
    at_end = (snapped.along == 0) | (snapped.along == network.lengths[snapped.edge])
    return beyond | (at_end & np.isin(ends @ (1, 1j), network.cuts @ (1, 1j)))


class _Roads:
    def __init__(self, network: Network, space: Floats, usable: Mask) -> None:
        self._network, self._edge_lengths = network, network.lengths
        self._edge, self._vertex = network.segments(np.flatnonzero(usable))
        self._lengths = network.km[self._vertex + 1] - network.km[self._vertex]
        self._segments = Segments(space, self._vertex, self._lengths)

    def nearest(self, points: Floats) -> Snapped:
        snapped = Snapped.none(points)
        for part in chunks(len(points), _CANDIDATES):
            own = points[part]
            place, segment = self._segments.near(own, self._segments.reach(own, TOO_FAR_KM))
            share, foot = self._segments.feet(own[place], segment)
            away = km_apart(own[place], foot)
            order = np.lexsort((away, place))
            best = order[np.unique(place[order], return_index=True)[1]]
            found = self._snapped(segment[best], share[best], away[best], foot[best])
            snapped.put(part.start + place[best], found)
        return snapped

    def nearest_dry(self, point: Floats, water: Water) -> Snapped | None:
        """For one point. None if there is water on the way to every road that is not far."""
        segment = self._segments.near(point, FAR_KM)[1]
        share, foot = self._segments.feet(point, segment)
        away = km_apart(point, foot)
        order = away.argsort()[: np.count_nonzero(away <= FAR_KM)]
        for start in range(0, len(order), _DRY_TRIES):
            tried = order[start : start + _DRY_TRIES]
            if len(best := tried[~water.crossed(point.repeat(len(tried), 0), foot[tried])][:1]):
                return self._snapped(segment[best], share[best], away[best], foot[best])
        return None

    def _snapped(self, segment: Indices, share: Floats, away: Floats, foot: Floats) -> Snapped:
        edge, km = self._edge[segment], self._network.km
        along = km[self._vertex[segment]] - km[self._network.spans[edge, 0]]
        along, whole = along + share * self._lengths[segment], self._edge_lengths[edge]
        along = np.where(along > whole - _AT_JUNCTION_KM, whole, along)
        return Snapped(edge, np.where(along < _AT_JUNCTION_KM, 0, along), away, foot)


def _is_near(starts: Floats, lengths: Floats, points: Floats) -> Mask:
    """By line of so many km, whether it may come near enough to any of the points to matter."""
    reach = (TOO_FAR_KM + lengths[:, None]) / EARTH_RADIUS_KM
    low, high = points.min(axis=0, initial=1), points.max(axis=0, initial=-1)
    return ((starts + reach >= low) & (starts - reach <= high)).all(axis=1)
