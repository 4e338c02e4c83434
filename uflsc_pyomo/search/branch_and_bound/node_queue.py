"""The open nodes: a priority queue, as a binary heap over a fixed pool of records."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.search.data.tiles import Tiles
from uflsc_pyomo.search.jit.kernel import kernel
from uflsc_pyomo.search.lagrangian.subproblem import Dual

_NODE = np.dtype(
    [
        ("key", "f8"),  # the smallest comes first: the bound or, depth first, minus its number
        ("bound", "f8"),
        ("variable", "i8"),  # to branch on; with none, the node is bounded again as it is
        ("value", "f8"),  # of that variable
        ("multiplier", "f8"),  # of the number of sites
    ]
)


class NodeQueue(NamedTuple):
    """A node's prices are only where its children start, so single precision does for them."""

    node: Any  # by record, of the type _NODE
    price: NDArray[np.float32]  # by record and slot
    multipliers: NDArray[np.float32]  # by record and side row
    z: NDArray[np.float32]  # by record and facility
    profit: NDArray[np.float32]
    site_state: NDArray[np.int8]
    facility_state: NDArray[np.int8]
    supplier_state: NDArray[np.int8]
    u: NDArray[np.float32]
    unit: Floats  # one entry: of prices and profits, to bring them into range
    heap: Indices  # the first `size[0]` are a heap of records; the rest are spare records
    size: Indices


def new_queue(tiles: Tiles, dual: Dual, capacity: int, old: NodeQueue | None = None) -> NodeQueue:
    """An empty queue, or a larger copy of `old`."""
    slots, sites, facilities = len(tiles.cap), len(tiles.opening), len(tiles.installation)
    queue = NodeQueue(
        node=np.empty(capacity, _NODE),
        price=np.empty((capacity, slots), np.float32),
        multipliers=np.empty((capacity, len(dual.multipliers)), np.float32),
        z=np.empty((capacity, facilities), np.float32),
        profit=np.empty((capacity, facilities), np.float32),
        site_state=np.empty((capacity, sites), np.int8),
        facility_state=np.empty((capacity, facilities), np.int8),
        supplier_state=np.empty((capacity, len(dual.u)), np.int8),
        u=np.empty((capacity, len(dual.u)), np.float32),
        unit=np.array([tiles.cap.max() or 1.0]),
        heap=np.arange(capacity),
        size=np.zeros(1, np.intp),
    )
    for name in queue._fields if old else ():
        getattr(queue, name)[: len(getattr(old, name))] = getattr(old, name)
    return queue


def bytes_a_node(tiles: Tiles, dual: Dual) -> int:
    """The size of one record, over all the arrays of a queue but `size`."""
    return sum(array.nbytes for array in new_queue(tiles, dual, 1)[:-1])


def open_bounds(queue: NodeQueue) -> Floats:
    return queue.node["bound"][queue.heap[: queue.size[0]]]


@kernel
def push(
    queue: NodeQueue, dual: Dual, key: float, bound: float, variable: int, value: float
) -> None:
    """Queue the node that `dual` holds. There must be a spare record."""
    position, per_unit = queue.size[0], 1 / queue.unit[0]
    record = queue.heap[position]
    node = queue.node[record]
    node.key, node.bound, node.variable, node.value = key, bound, variable, value
    node.multiplier = dual.margins[0].multiplier
    for slot in range(len(dual.price)):
        queue.price[record, slot] = dual.price[slot] * per_unit
    for row in range(len(dual.multipliers)):
        queue.multipliers[record, row] = dual.multipliers[row] * per_unit
    for site in range(len(dual.y)):
        queue.site_state[record, site] = dual.site_state[site]
    for facility in range(len(dual.z)):
        queue.z[record, facility] = dual.z[facility]
        queue.profit[record, facility] = dual.profit[facility] * per_unit
        queue.facility_state[record, facility] = dual.facility_state[facility]
    for supplier in range(len(dual.u)):
        queue.supplier_state[record, supplier] = dual.supplier_state[supplier]
        queue.u[record, supplier] = dual.u[supplier]
    while position and queue.node[queue.heap[(position - 1) // 2]].key > key:
        parent = (position - 1) // 2
        queue.heap[position], position = queue.heap[parent], parent
    queue.heap[position] = record
    queue.size[0] += 1


@kernel
def pop(queue: NodeQueue) -> int:
    """Remove the first node and return its record, which only the second push overwrites.

    So both children can be restored from it, though the first is queued in between.
    """
    queue.size[0] -= 1
    count, first, position = queue.size[0], queue.heap[0], 0
    last = queue.heap[count]
    while 2 * position + 1 < count:
        child = 2 * position + 1
        if child + 1 < count:
            child += queue.node[queue.heap[child + 1]].key < queue.node[queue.heap[child]].key
        if queue.node[queue.heap[child]].key >= queue.node[last].key:
            break
        queue.heap[position], position = queue.heap[child], child
    queue.heap[position] = last
    queue.heap[count], queue.heap[count + 1] = queue.heap[count + 1], first
    return first


@kernel
def restore(tiles: Tiles, queue: NodeQueue, record: int, dual: Dual) -> None:
    """Load a record's prices and fixed variables into `dual`."""
    unit, dual.margins[0].multiplier = queue.unit[0], queue.node[record].multiplier
    for slot in range(len(dual.price)):
        dual.price[slot] = min(queue.price[record, slot] * unit, tiles.cap[slot])
    for row in range(len(dual.multipliers)):
        dual.multipliers[row] = queue.multipliers[record, row] * unit
    for facility in range(len(dual.z)):
        dual.z[facility] = queue.z[record, facility]
        dual.profit[facility] = queue.profit[record, facility] * unit
        dual.facility_state[facility] = queue.facility_state[record, facility]
    for supplier in range(len(dual.u)):
        dual.supplier_state[supplier] = queue.supplier_state[record, supplier]
        dual.u[supplier] = queue.u[record, supplier]
    for site in range(len(dual.y)):
        dual.site_state[site], y = queue.site_state[record, site], 0.0
        for facility in range(site * tiles.services, (site + 1) * tiles.services):
            y = max(y, dual.z[facility])
        dual.y[site] = y


@kernel
def transfer(tiles: Tiles, source: NodeQueue, target: NodeQueue, count: int, scratch: Dual) -> None:
    """Move the first nodes of one queue to another."""
    for _ in range(count):
        record = pop(source)
        node = source.node[record]
        restore(tiles, source, record, scratch)
        push(target, scratch, node.key, node.bound, node.variable, node.value)
