"""The shortest or quickest trips between spots on the roads, by SciPy's Dijkstra."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.formats.roads.network import Network
from uflsc_pyomo.formats.roads.snapping import Spots

# What passing through local roads costs: more than any trip, so that it can be taken off again.
_LAST_RESORT = 2.0**20
_CELLS_AT_ONCE = 4_000_000  # sources times nodes: 32 MB, and about a second


def trips(
    network: Network, spots: Spots, sites: Indices, clients: Indices, unit: str, tell: Callable
) -> Floats:
    """From each of the spots `sites` to each of `clients`, along the roads."""
    node, edge, ends, lengths = _with_spots(network, spots)
    piece, backward = np.nonzero(network.speeds[edge])
    tail, head = ends[piece, backward], ends[piece, 1 - backward]
    weights = lengths[piece]
    if unit == "minutes":
        weights = 60 * weights / network.speeds[edge[piece], backward]
    is_local = network.is_local[edge[piece]]

    # A trip may take local roads, then open ones, then local ones. So the nodes of local roads
    # have two copies, for leaving a site and for arriving at a client.
    count, local = ends.max() + 1, np.unique([tail[is_local], head[is_local]])
    leaving, arriving = np.arange(count), np.arange(count)
    leaving[local], arriving[local] = count + np.arange(2 * len(local)).reshape(2, -1)
    graph = _graph(
        count + 2 * len(local),
        (tail[~is_local], head[~is_local], weights[~is_local]),
        *(
            (at[tail[is_local]], at[head[is_local]], weights[is_local])
            for at in (leaving, arriving)
        ),
        (leaving[local], local, np.zeros(len(local))),
        (local, arriving[local], np.zeros(len(local))),
        (arriving[local], local, np.full(len(local), _LAST_RESORT)),
    )
    sources, targets = leaving[node[sites]], arriving[node[clients]]
    kept = _worth_searching(graph, sources, targets, node[_central(network, spots)])
    graph = graph[kept][:, kept]
    sources, targets = kept.searchsorted(sources), kept.searchsorted(targets)
    if len(targets) < len(sources):
        return _table(graph.T.tocsr(), targets, sources, tell).T
    return _table(graph, sources, targets, tell)


def _with_spots(network: Network, spots: Spots) -> tuple[Indices, Indices, Indices, Floats]:
    """The node of each spot; and the edge, ends and length of each edge and of each piece of one.

    An edge that has spots within it is also there in pieces, from each spot to the next.
    """
    lengths, ends = network.lengths, network.ends
    node = ends[spots.edge, (spots.along > 0).astype(np.intp)]
    within = (spots.along > 0) & (spots.along < lengths[spots.edge])
    rows = np.column_stack([spots.edge, spots.along])[within]
    cuts, cut = np.unique(rows, axis=0, return_inverse=True)
    edge, along, new = cuts[:, 0].astype(np.intp), cuts[:, 1], ends.max() + 1 + np.arange(len(cuts))
    node[within] = new[cut.ravel()]
    is_first, is_last = np.diff(edge, prepend=-1) != 0, np.diff(edge, append=-1) != 0
    up_to = np.column_stack([np.where(is_first, ends[edge, 0], new - 1), new])
    on_from = np.column_stack([new, ends[edge, 1]])[is_last]
    before, rest = np.where(is_first, 0, np.roll(along, 1)), (lengths[edge] - along)[is_last]
    return (
        node,
        np.concatenate([np.arange(len(ends)), edge, edge[is_last]]),
        np.vstack([ends, up_to, on_from]),
        np.concatenate([lengths, along - before, rest]),
    )


def _graph(count: int, *arcs: tuple[Indices, Indices, Floats]) -> csr_array:
    """Of parallel arcs the least is kept, since SciPy would add them up."""
    tail, head, weights = map(np.concatenate, zip(*arcs, strict=True))
    keys = tail * count + head
    order = keys.argsort()
    first = np.flatnonzero(np.diff(keys[order], prepend=-1))
    tail, head = tail[order[first]].astype(np.int32), head[order[first]].astype(np.int32)
    least = np.minimum.reduceat(weights[order], first)
    return csr_array((least, (tail, head)), shape=(count, count))


def _central(network: Network, spots: Spots) -> int:
    """The spot nearest to the middle of all, on an open road if any is."""
    points = network.points[network.spans[spots.edge, 0]]
    offsets = points - (points.min(axis=0) + points.max(axis=0)) / 2
    return int(np.lexsort((np.abs(offsets).sum(axis=1), network.is_local[spots.edge]))[0])


def _worth_searching(graph: csr_array, sources: Indices, targets: Indices, hub: int) -> Indices:
    """The nodes that a best trip may pass, so that a town's job does not search its country.

    No trip is longer than the longest way to the hub and the longest way on from it.
    """
    back = graph.T.tocsr()
    through = dijkstra(graph, indices=np.unique(sources), min_only=True)
    through += dijkstra(back, indices=np.unique(targets), min_only=True)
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
