"""Picks and thins out the roads around some places, so that a map of them stays small.

The map is laid out in cells, and roads become links from cell to cell. That merges the two sides of
a motorway, and the many short ways that it is made of.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.core.costs.roads import RoadMap
from uflsc_pyomo.formats.roads.car import Kind
from uflsc_pyomo.formats.roads.network import Network

MOST_LINKS = 20_000  # about 300 kB in a report
_LEAST_DEGREES = 0.02  # that a map shows: about 2 km
_SPAN = 1.1  # times the extent of the places is drawn to each side of their middle
_CELLS = (4000, 2000, 1000, 500, 250, 120, 60, 30)  # across that extent, each tried in turn
_PIXELS = 500  # cells as small as a screen shows; classes of road are given up before these are
_MOST_MERGED = 4  # roads that small cells make one link of, on average
_MAJOR_RANK = 2  # up to secondary roads


def road_map(network: Network, places: Floats) -> RoadMap:
    """With less detail if need be, and then without the least important classes of road."""
    edge, vertex = network.segments(np.argsort(network.rank, kind="stable"))
    offsets = np.nan_to_num(_offsets(network.points, places))
    side = np.sign(offsets) * (np.abs(offsets) > _SPAN)
    seen = ((side[vertex] != side[vertex + 1]) | (side[vertex] == 0)).all(axis=1)
    edge, ends = edge[seen], vertex[seen, None] + (0, 1)
    for cells in _CELLS:
        cell = np.floor(offsets * cells) @ (1, 1j)
        moving = np.flatnonzero(cell[ends[:, 0]] != cell[ends[:, 1]])
        if cells > _PIXELS and len(moving) > _MOST_MERGED * MOST_LINKS:
            continue
        # A cell is drawn at a point of its most important road, and a link as that road.
        _, first, links = np.unique(
            cell[ends[moving].ravel()], return_index=True, return_inverse=True
        )
        links = np.sort(links.reshape(-1, 2))
        kept = np.sort(np.unique(links @ (len(first), 1), return_index=True)[1])
        rank = network.rank[edge[moving[kept]]]
        count = rank.searchsorted(rank[MOST_LINKS]) if len(kept) > MOST_LINKS else len(kept)
        if count == len(kept) or (count and cells <= _PIXELS):
            break
        if cells <= _PIXELS:  # not even the first class fits
            edge, ends = (each[network.rank[edge] == rank[0]] for each in (edge, ends))
    points, links = network.points[ends[moving].ravel()[first]], links[kept[:count]]
    is_ferry = network.kind[edge[moving[kept[:count]]]] == Kind.FERRY
    is_major = rank[:count] <= _MAJOR_RANK
    layers = ~is_major & ~is_ferry, is_major & ~is_ferry, is_ferry
    return RoadMap(*([points[line] for line in _chained(links[layer])] for layer in layers))


def _offsets(points: Floats, places: Floats) -> Floats:
    """North and east of the middle of the places, in units of their extent."""

    def flat(rows: Floats) -> Floats:
        east = (rows[:, 1] - places[0, 1] + 180) % 360 - 180
        return np.column_stack([rows[:, 0], east * np.cos(np.radians(places[0, 0]))])

    low, high = flat(places).min(axis=0), flat(places).max(axis=0)
    return (flat(points) - (low + high) / 2) / max((high - low).max(), _LEAST_DEGREES)


def _chained(links: Indices) -> Iterator[list[int]]:
    """Long lines that take each link once. They start at loose ends as far as there are any."""
    onward = defaultdict(list)
    for one, other in links.tolist():
        onward[one].append(other)
        onward[other].append(one)
    for start in sorted(onward, key=lambda cell: len(onward[cell]) % 2 == 0):
        while onward[start]:
            line = [start]
            while onward[line[-1]]:
                line.append(onward[line[-1]].pop())
                onward[line[-1]].remove(line[-2])
            yield line
