"""Picks and thins out the roads around some places, so that a map of them stays small."""

import numpy as np

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.core.costs.roads import RoadMap
from uflsc_pyomo.formats.roads.car import Kind
from uflsc_pyomo.formats.roads.network import Network

MOST_POINTS = 25_000  # about 300 kB in a report
_LEAST_DEGREES = 0.02  # that a map shows: about 2 km
_SPAN = 1.1  # times the extent of the places is drawn to each side of their middle
_CELLS = (4000, 2000, 1000)  # across that extent; a line keeps a point for each cell that it meets
_MAJOR_RANK = 2  # up to secondary roads


def road_map(network: Network, places: Floats) -> RoadMap:
    """With less detail if need be, and then without the least important classes of road."""

    def flat(points: Floats) -> Floats:
        east = (points[:, 1] - places[0, 1] + 180) % 360 - 180
        return np.column_stack([points[:, 0], east * np.cos(np.radians(places[0, 0]))])

    low, high = flat(places).min(axis=0), flat(places).max(axis=0)
    extent = max((high - low).max(), _LEAST_DEGREES)
    offsets = (flat(network.points) - (low + high) / 2) / extent
    edge, vertex = network.segments(np.arange(len(network.spans)))
    start, end = offsets[vertex], offsets[vertex + 1]
    seen = ((np.minimum(start, end) <= _SPAN) & (np.maximum(start, end) >= -_SPAN)).all(axis=1)
    edge, vertex = edge[seen], vertex[seen]
    if not len(edge):
        return RoadMap([], [], [])
    # A line is a run of segments, so it is a way or a part of one.
    is_first = np.diff(vertex, prepend=-2) != 1
    line, own = is_first.cumsum() - 1, edge[is_first]
    rank, is_last = network.rank[own], np.roll(is_first, -1)
    for cells in _CELLS:
        moves = (np.floor(offsets[vertex] * cells) != np.floor(offsets[vertex + 1] * cells)).any(1)
        kept = moves | is_last  # each stands for the end of its segment
        sizes = np.bincount(line, kept).astype(np.intp) + 1
        if sizes.sum() <= MOST_POINTS:
            break
    starts, inner = vertex[is_first], vertex[kept] + 1
    first, layers = (sizes - 1).cumsum() - (sizes - 1), RoadMap([], [], [])
    for at in _fitting(rank, sizes).tolist():
        layer = layers.major if rank[at] <= _MAJOR_RANK else layers.minor
        layer = layers.ferries if network.kind[own[at]] == Kind.FERRY else layer
        layer.append(network.points[[starts[at], *inner[first[at] : first[at] + sizes[at] - 1]]])
    return layers


def _fitting(rank: Indices, sizes: Indices) -> Indices:
    """As many whole classes as fit. If not even the first does, the longest lines of that."""
    order = np.lexsort((-sizes, rank))
    count = sizes[order].cumsum().searchsorted(MOST_POINTS, "right")
    if count < len(order):
        count = rank[order].searchsorted(rank[order[count]]) or count
    return order[:count]
