"""The 0-1 covering knapsack by dynamic programming: the cheapest items whose sizes meet a need.

Where the need has more units than the table has cells, all sizes are rounded up. That can only
lower the cost, and so keeps a bound valid.
"""

from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.search.capacitated.amounts import Whole
from uflsc_pyomo.search.data.tiles import aligned_zeros
from uflsc_pyomo.search.jit.kernel import inner_kernel
from uflsc_pyomo.search.jit.simd import WIDTH, broadcast, load, minimum, store

_MOST_CELLS, _FEWEST_CELLS = 1024, 64  # in a row; with very many items, the rows get shorter
_TABLE = 1 << 18  # cells in all, which fit in a processor's cache


class Knapsack(NamedTuple):
    cost: Floats  # by item
    size: Whole
    label: Indices  # what the caller knows it by
    taken: Mask
    table: Floats  # a row for each item that can help: the least cost to meet each need
    row_item: Indices
    work: Indices  # one entry


def new_knapsack(items: int, work: Indices) -> Knapsack:
    size, label, row_item = np.zeros((3, items + 1), np.int64)
    table = aligned_zeros(max(_TABLE, (items + 1) * (_FEWEST_CELLS + 2 * WIDTH)))
    taken = np.zeros(items, bool)
    return Knapsack(np.zeros(items), size, label, taken, table, row_item, work)


@inner_kernel
def cheapest_cover(sack: Knapsack, count: int, need: int) -> float:
    """Of the first `count` items, for a `need` above 0. Sets `taken`. It may be infinite."""
    table, rows = sack.table, 0
    cell = -(-need // min(_MOST_CELLS, len(table) // (count + 1) - 2 * WIDTH))
    cells = -(-need // cell)
    # A row begins with zeros, for the needs that an item more than meets.
    stride = WIDTH * (cells // WIDTH + 2)
    for at in range(0, stride, WIDTH):
        store(table, at, broadcast(np.inf if at else 0.0))
    table[WIDTH] = 0.0
    for item in range(count):
        sack.taken[item], old = False, rows * stride + WIDTH
        size, cost = min(-(-sack.size[item] // cell), cells), broadcast(sack.cost[item])
        if size == 0 or sack.cost[item] >= table[old + cells]:
            continue
        store(table, old + stride - WIDTH, broadcast(0.0))
        for at in range(0, stride - WIDTH, WIDTH):
            with_it = cost + load(table, old + max(at - size, -WIDTH))
            store(table, old + stride + at, minimum(load(table, old + at), with_it))
        sack.row_item[rows], rows = item, rows + 1
    sack.work[0] += count + (rows + 1) * stride // (2 * WIDTH)
    left = cells
    for row in range(rows, 0, -1):
        at = row * stride + WIDTH + left
        if left > 0 and table[at] < table[at - stride]:
            sack.taken[sack.row_item[row - 1]] = True
            left -= -(-sack.size[sack.row_item[row - 1]] // cell)
    return table[rows * stride + WIDTH + cells]
