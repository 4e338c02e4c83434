"""The shortest or quickest trips between snapped points, by SciPy's Dijkstra."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.core.arrays import joined
from uflsc_pyomo.formats.roads.network import Network
from uflsc_pyomo.formats.roads.snapping import Snapped

# What it costs to pass through local roads or to take a forbidden turn: more than any trip, so that
# it can be taken off again.
_LAST_RESORT = 2.0**20
_CELLS_AT_ONCE = 4_000_000  # sources times nodes: 32 MB, and about a second

Links = tuple[Indices, Indices, Floats]  # tails, heads and weights


class _Roads(NamedTuple):
    """A row drives an arc, as `turns` calls an edge in one direction, from a node to a node."""

    junction: Indices  # by node
    tail: Indices  # by row
    head: Indices
    arc: Indices
    entry: Floats  # by row, what a last resort costs at its start and at its end
    exit: Floats
    onward: Indices  # by arc, the node that it leads to from a site


def trips(
    network: Network, snapped: Snapped, sites: Indices, clients: Indices, unit: str, tell: Callable
) -> Floats:
    """From each of the snapped points `sites` to each of `clients`, along the roads.

    Each has a node of its own, which no route passes. So no trip turns round at another's point.
    """
    roads, lengths, speeds = _roads(network), network.lengths, network.speeds.ravel()
    pace = 60 / np.where(speeds > 0, speeds, 1) if unit == "minutes" else np.ones(len(speeds))
    sources = len(roads.junction) + np.arange(len(sites))
    targets = len(roads.junction) + len(sites) + np.arange(len(clients))
    whole = lengths[roads.arc // 2] * pace[roads.arc] + roads.entry + roads.exit
    links: list[Links] = [(roads.tail, roads.head, whole)]

    is_within = (snapped.along > 0) & (snapped.along < lengths[snapped.edge])
    junction = np.where(
        is_within, -1, network.ends[snapped.edge, (snapped.along > 0).astype(np.intp)]
    )
    site = np.flatnonzero(~is_within[sites])
    links.append((sources[site], junction[sites[site]], np.zeros(len(site))))
    client, node = _matches(junction[clients], roads.junction)
    links.append((node, targets[client], np.zeros(len(node))))

    for backward, done in enumerate((snapped.along, lengths[snapped.edge] - snapped.along)):
        arc = 2 * snapped.edge + backward
        arc = np.where(is_within & (speeds[arc] > 0), arc, -1)
        before, after = done * pace[arc], (lengths[snapped.edge] - done) * pace[arc]
        site = np.flatnonzero(arc[sites] >= 0)
        links.append((sources[site], roads.onward[arc[sites[site]]], after[sites[site]]))
        client, row = _matches(arc[clients], roads.arc)
        links.append((roads.tail[row], targets[client], before[clients[client]] + roads.entry[row]))
        site, client = _matches(arc[sites], arc[clients])
        ahead = before[clients[client]] - before[sites[site]]
        links.append((sources[site[ahead >= 0]], targets[client[ahead >= 0]], ahead[ahead >= 0]))

    graph = _graph(len(roads.junction) + len(sites) + len(clients), *links)
    kept = _worth_searching(graph, sources, targets, _central(network, snapped))
    graph = graph[kept][:, kept]
    sources, targets = kept.searchsorted(sources), kept.searchsorted(targets)
    if len(targets) < len(sources):
        return _table(graph.T.tocsr(), targets, sources, tell).T
    return _table(graph, sources, targets, tell)


def _roads(network: Network) -> _Roads:
    """The nodes are the junctions, their copies for turns, and copies of both within local roads.

    A trip may take local roads, then open ones, then local ones. So a node that has only local
    roads serves to leave a site, and its copy to arrive at a client.
    """
    allowed, count = network.speeds.ravel() > 0, network.ends.max() + 1
    junction = np.append(np.arange(count), network.copies)
    tails, onward = network.ends.ravel(), network.ends[:, ::-1].flatten()
    replacing, added = (network.turns[(network.turns[:, 0] < count) == each] for each in (1, 0))
    onward[replacing[:, 2]] = replacing[:, 1]
    arc = np.flatnonzero(allowed)
    tail, head = np.append(tails[arc], added[:, 0]), np.append(onward[arc], added[:, 1])
    entry, arc = np.append(np.zeros(len(arc)), added[:, 3]), np.append(arc, added[:, 2])

    is_inner = np.ones(count, bool)
    is_inner[network.ends[~network.is_local.all(axis=1)]] = False
    is_inner = is_inner[junction]
    arriving = np.where(is_inner, len(junction) + is_inner.cumsum() - 1, np.arange(len(junction)))
    passes, leaves = network.is_local.ravel()[arc] & ~is_inner[head], is_inner[tail]
    return _Roads(
        np.append(junction, junction[is_inner]),
        np.append(arriving[tail], tail[leaves]),
        np.append(arriving[head], head[leaves]),
        np.append(arc, arc[leaves]),
        _LAST_RESORT * np.append(entry, entry[leaves]),
        np.append(np.where(passes, _LAST_RESORT, 0.0), np.zeros(np.count_nonzero(leaves))),
        onward,
    )


def _matches(wanted: Indices, keys: Indices) -> tuple[Indices, Indices]:
    """Each pair of positions where the two are equal, and not negative."""
    order = np.flatnonzero(np.isin(keys, wanted[wanted >= 0]))
    order = order[keys[order].argsort()]
    at, found = joined(keys[order], wanted)
    return at, order[found]


def _graph(count: int, *links: Links) -> csr_array:
    """Of parallel links the least is kept, since SciPy would add them up."""
    tail, head, weights = map(np.concatenate, zip(*links, strict=True))
    keys = tail * count + head
    order = keys.argsort()
    first = np.flatnonzero(np.diff(keys[order], prepend=-1))
    tail, head = tail[order[first]].astype(np.int32), head[order[first]].astype(np.int32)
    least = np.minimum.reduceat(weights[order], first)
    return csr_array((least, (tail, head)), shape=(count, count))


def _central(network: Network, snapped: Snapped) -> int:
    """A junction near the middle of the points, and with no rule of its own if there is one."""
    points, junction = network.points[network.spans[snapped.edge, 0]], network.ends[snapped.edge, 0]
    offsets = points - (points.min(axis=0) + points.max(axis=0)) / 2
    has_rule = network.is_local[snapped.edge].all(axis=1) | np.isin(junction, network.copies)
    return int(junction[np.lexsort((np.abs(offsets).sum(axis=1), has_rule))[0]])


def _worth_searching(graph: csr_array, sources: Indices, targets: Indices, hub: int) -> Indices:
    """The nodes that a best trip may pass, so that a town's job does not search its country.

    No trip is longer than the longest way to the hub and the longest way on from it.
    """
    back = graph.T.tocsr()
    through = dijkstra(graph, indices=sources, min_only=True)
    through += dijkstra(back, indices=targets, min_only=True)
    longest = dijkstra(back, indices=hub)[sources].max()
    longest += dijkstra(graph, indices=hub)[targets].max()
    kept = (through < np.inf) & (through <= longest * (1 + 1e-9))
    kept[sources] = kept[targets] = True
    return np.flatnonzero(kept)


def _table(graph: csr_array, sources: Indices, targets: Indices, tell: Callable) -> Floats:
    table = np.empty((len(sources), len(targets)))
    step = max(1, _CELLS_AT_ONCE // graph.shape[0])
    for start in range(0, len(sources), step):
        tell(f"finding routes: {start / len(sources):.0%}")
        part = slice(start, start + step)
        table[part] = found = dijkstra(graph, indices=sources[part])[:, targets]
        np.fmod(found, _LAST_RESORT, out=table[part], where=found < np.inf)
    return table
