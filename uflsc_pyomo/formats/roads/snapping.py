"""Joins each place to the nearest point of a road."""

from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from uflsc_pyomo.core import Floats, Indices, Mask, chunks
from uflsc_pyomo.core.costs.points import EARTH_RADIUS_KM, in_space, km_apart
from uflsc_pyomo.formats.roads.car import Kind
from uflsc_pyomo.formats.roads.network import Network, steps
from uflsc_pyomo.formats.roads.places import TOO_FAR_KM

# A motorway or tunnel is joined only from this close, and if it is so many times the nearest.
_ENCLOSED_KM, _ENCLOSED_FACTOR = 0.05, 10
_AT_JUNCTION_KM = 0.0005  # a place this close is at it, and so not committed to a one-way street
_CANDIDATES = 32  # about so many pieces of road are tried for a place


class Spots(NamedTuple):
    """Where places join the roads."""

    edge: Indices
    along: Floats  # km from the start of the edge
    away: Floats  # km from the place to there; infinite if that is far more than is accepted


def snapped(network: Network, places: Floats) -> Spots:
    points, space = in_space(places, True).T, in_space(network.points, True).T
    lengths, start = network.lengths, space[network.spans[:, 0]]
    reach = (TOO_FAR_KM + lengths[:, None]) / EARTH_RADIUS_KM
    near = (start + reach >= points.min(axis=0)) & (start - reach <= points.max(axis=0))
    usable = network.is_joinable & near.all(axis=1)
    street, enclosed = (
        _nearest(network, space, usable & (network.kind == kind), points)
        for kind in (Kind.STREET, Kind.ENCLOSED)
    )
    on_enclosed = enclosed.away < np.minimum(street.away / _ENCLOSED_FACTOR, _ENCLOSED_KM)
    on_enclosed |= street.away > TOO_FAR_KM
    edge, along, away = (
        np.where(on_enclosed, *both) for both in zip(enclosed, street, strict=True)
    )
    along = np.where(along > lengths[edge] - _AT_JUNCTION_KM, lengths[edge], along)
    return Spots(edge, np.where(along < _AT_JUNCTION_KM, 0, along), away)


def _nearest(network: Network, space: Floats, usable: Mask, points: Floats) -> Spots:
    """A k-d tree has the middles of short pieces of road, of which the near ones are tried."""
    spots = Spots(
        np.zeros(len(points), np.intp), np.zeros(len(points)), np.full(len(points), np.inf)
    )
    if not usable.any():
        return spots
    edge, vertex = network.segments(np.flatnonzero(usable))
    lengths = network.km[vertex + 1] - network.km[vertex]
    longest = 2 * lengths.mean() + _AT_JUNCTION_KM  # so that there are hardly more pieces
    counts = (lengths // longest).astype(np.intp) + 1
    segment = np.arange(len(counts)).repeat(counts)
    middles = _between(space, vertex[segment], (steps(counts) + 0.5) / counts[segment])
    tree = KDTree(middles, balanced_tree=False, compact_nodes=False)
    half_piece = 0.51 * longest / EARTH_RADIUS_KM
    for part in chunks(len(points), _CANDIDATES):
        own = points[part]
        apart = tree.query(own, distance_upper_bound=TOO_FAR_KM / EARTH_RADIUS_KM + half_piece)[0]
        found = tree.query_ball_point(own, np.where(apart < np.inf, apart + half_piece, 0))
        place = np.arange(len(own)).repeat([len(each) for each in found])
        tried = segment[np.fromiter(chain.from_iterable(found), np.intp)]
        start, chord = space[vertex[tried]], space[vertex[tried] + 1] - space[vertex[tried]]
        share = ((own[place] - start) * chord).sum(axis=1)
        share = np.clip(share / np.maximum(np.square(chord).sum(axis=1), 1e-30), 0, 1)
        away = km_apart(own[place], _between(space, vertex[tried], share))
        order = np.lexsort((away, place))
        best = order[np.unique(place[order], return_index=True)[1]]
        at, chosen = part.start + place[best], tried[best]
        before = network.km[vertex[chosen]] - network.km[network.spans[edge[chosen], 0]]
        spots.edge[at], spots.away[at] = edge[chosen], away[best]
        spots.along[at] = before + share[best] * lengths[chosen]
    return spots


def _between(space: Floats, vertex: Indices, share: Floats) -> Floats:
    """The point on the sphere at this share of the way from each vertex to the next."""
    points = space[vertex] * (1 - share[:, None]) + space[vertex + 1] * share[:, None]
    return points / np.linalg.norm(points, axis=1, keepdims=True)
