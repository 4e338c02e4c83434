"""The road network of a file: a graph whose edges run from one junction to the next."""

import hashlib
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.core.costs.points import in_space, km_apart
from uflsc_pyomo.formats.roads import car
from uflsc_pyomo.formats.roads.cache import Cache
from uflsc_pyomo.formats.roads.extract import (
    SMALLER_MAP,
    Extract,
    Lines,
    layout_of,
    read_extract,
    require_room,
)
from uflsc_pyomo.formats.roads.turns import Edges, turns
from uflsc_pyomo.formats.text import opening
from uflsc_pyomo.runtime import InputError, require_memory
from uflsc_pyomo.runtime.caching import digest

# A component is small if its roads are shorter than this, and than this share of the largest's.
SMALL_KM, SMALL_SHARE = 20.0, 0.25
_BYTES_PER_BYTE = 5  # memory for a byte of a .pbf file of a country: its nodes, and then its roads
# A change in these outdates the cache.
_PREPARED_BY = ("quantities.py", "car.py", "dialects.py", "extract.py", "turns.py", "network.py")


class Network(NamedTuple):
    """An edge's vertices follow each other, and a segment runs from one vertex to the next."""

    points: Floats  # by vertex, latitude and longitude
    km: Floats  # by vertex, the length of all segments before it
    spans: Indices  # by edge, its first and its last vertex
    ends: Indices  # by edge, the junctions there
    speeds: Floats  # by edge, km/h forward and backward; 0 where that is not allowed
    rank: Indices  # by edge; this and the next are as in `car.Road`
    kind: Indices
    is_local: Mask  # by edge and direction: a trip passes through only if there is no other way
    is_joinable: Mask  # by edge: it is no ferry, and not in a small component
    land: Indices  # by edge, a number that all share which any road links, even a closed one
    copies: Indices  # this and the next are what `turns` gives
    turns: Indices
    shores: Floats  # this and the next are the points of lines, with NaN between two lines
    rivers: Floats
    cuts: Floats  # the points where the file lacks the rest of a road
    box: Floats  # as in `Extract`

    @property
    def lengths(self) -> Floats:
        return self.km[self.spans[:, 1]] - self.km[self.spans[:, 0]]

    def segments(self, edges: Indices) -> tuple[Indices, Indices]:
        """The edge and the first vertex of each segment of these edges."""
        first, last = self.spans[edges].T
        return edges.repeat(last - first), first.repeat(last - first) + steps(last - first)


def steps(counts: Indices) -> Indices:
    """From 0 up to each count in turn."""
    return np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)


def load_network(path: Path, tell: Callable[[str], None]) -> Network:
    """From the cache, if it was prepared from the very same bytes."""
    with opening(path), path.open("rb") as file:
        if (layout := layout_of(file.read(64))) == "pbf":
            require_memory(_BYTES_PER_BYTE * path.stat().st_size, f"{path}: the map", SMALLER_MAP)
        tell(f"reading {path.name}")
        file.seek(0)
        content = hashlib.file_digest(file, "sha256").hexdigest()
    code = [(files(__package__) / name).read_bytes() for name in _PREPARED_BY]
    cache, key = Cache(path.resolve()), digest(content, code)
    if stored := cache.load(key):
        require_room(path, len(stored[0]))
        return Network(*stored)
    extract = read_extract(path, layout, tell)
    tell(f"preparing the roads of {path.name}")
    network = _prepared(extract)
    if not network.is_joinable.any():
        raise InputError(
            f"{path}: there is no road here that a car may use. Give an extract that has the ways "
            "tagged highway, together with their nodes."
        )
    cache.forget(older_than=0)
    cache.save(key, *network)
    return network


def _prepared(extract: Extract) -> Network:
    ways = extract.ways
    way = np.arange(len(ways.sizes)).repeat(ways.sizes)
    space = in_space(ways.points, True).T
    onward = np.full(len(way), np.nan)  # by vertex, the length of its segment if it has one
    goes_on = np.append(way[:-1] == way[1:], False)[: len(way)]
    onward[:-1] = np.where(goes_on[:-1], km_apart(space[:-1], space[1:]), np.nan)
    begins, onward = ~np.isnan(onward), np.nan_to_num(onward)
    arrives, is_barrier = np.roll(begins, 1), np.isin(ways.nodes, extract.barriers)
    numbers, node, uses = np.unique(ways.nodes, return_inverse=True, return_counts=True)
    is_gate = np.isin(ways.nodes, extract.gates)
    is_junction = (uses[node] > 1) | (begins != arrives) | is_barrier | is_gate
    spans = np.column_stack([np.flatnonzero(is_junction & each) for each in (begins, arrives)])
    # Each edge at a barrier ends in a junction of its own.
    ends = np.where(is_barrier[spans], -1 - np.arange(spans.size).reshape(-1, 2), node[spans])
    ends = np.unique(ends.ravel(), return_inverse=True)[1].reshape(-1, 2)
    is_cut = (goes_on & ~begins & arrives) | (np.roll(goes_on, 1) & ~arrives & begins)

    own = way[spans[:, 0]]
    forward, backward, rank, kind, *local, hours = extract.roads[own].T
    speeds, timed = np.column_stack([forward, backward]), hours > 0
    crossing = np.bincount(way, onward)[own][timed] / hours[timed]
    speeds[timed] = (speeds[timed] > 0) * crossing[:, None]
    km = np.append(0.0, onward.cumsum())[:-1]
    lengths = km[spans[:, 1]] - km[spans[:, 0]]
    lengths[kind == car.Kind.FERRY] = 0  # or two piers would outweigh a town
    allowed = speeds > 0
    is_main = _is_main(ends, allowed, lengths)
    is_local = (np.column_stack(local) > 0) | is_gate[spans].any(axis=1, keepdims=True)
    if (is_local & allowed).any():  # a few open roads that only local ones lead to belong with them
        is_local |= ~_is_main(ends, allowed & ~is_local, lengths)[:, None]
    land = _lands(numbers, node, begins, extract.closed)[node[spans[:, 0]]]
    return Network(
        ways.points,
        km,
        spans,
        ends,
        speeds,
        rank.astype(np.int8),
        kind.astype(np.int8),
        is_local,
        is_main & (kind != car.Kind.FERRY),
        land,
        *turns(extract.restrictions, Edges(ends, ways.nodes[spans], ways.numbers[own], allowed)),
        _strung(extract.shores),
        _strung(extract.rivers),
        ways.points[is_cut & (uses[node] == 1)],
        extract.box,
    )


def _strung(lines: Lines) -> Floats:
    return np.insert(lines.points, lines.sizes.cumsum(), np.nan, axis=0)


def _lands(numbers: Indices, node: Indices, begins: Mask, closed: Lines) -> Indices:
    """By each of the nodes with these `numbers`, its component if every road were open."""
    at = numbers.searchsorted(closed.nodes)
    others = len(numbers) + np.unique(closed.nodes, return_inverse=True)[1]
    own = np.where(np.append(numbers, 0)[at] == closed.nodes, at, others)
    way = np.arange(len(closed.sizes)).repeat(closed.sizes)
    shut, driven = np.flatnonzero(way[:-1] == way[1:]), np.flatnonzero(begins)
    tail, head = (np.append(node[driven + step], own[shut + step]) for step in (0, 1))
    count = len(numbers) + len(own) + 1
    graph = csr_array((np.ones(len(tail), bool), (tail, head)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def _is_main(ends: Indices, allowed: Mask, lengths: Floats) -> Mask:
    """By edge, whether it is in a strongly connected component that is not small."""
    tail, head = np.vstack([ends[allowed[:, 0]], ends[allowed[:, 1], ::-1]]).T
    count = ends.max(initial=0) + 1
    graph = csr_array((np.ones(len(tail), bool), (tail, head)), shape=(count, count))
    first, last = connected_components(graph, connection="strong")[1][ends].T
    within = (first == last) & allowed.any(axis=1)
    size = np.bincount(first, lengths * within)[first] * within
    return size >= min(SMALL_KM, SMALL_SHARE * size.max(initial=0))
