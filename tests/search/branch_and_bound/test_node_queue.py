"""The node queue against `heapq`."""

import heapq

import numpy as np

from tests.instances import fractional_lp
from uflsc_pyomo.search.branch_and_bound import node_queue
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.lagrangian.subproblem import new_dual


def test_nodes_leave_in_order_and_whole_while_the_queue_grows():
    tiles, random = Tiling(fractional_lp(1).problem).tiles, np.random.default_rng(0)
    dual, expected = new_dual(tiles), []
    queue = node_queue.new_queue(tiles, dual, 4)

    def push(key):
        dual.z[:] = key
        node_queue.push(queue, dual, key, key, 0, 0.0)
        heapq.heappush(expected, key)

    push(0.0)
    for _ in range(300):
        if len(expected) >= len(queue.heap) - 1:
            queue = node_queue.new_queue(tiles, dual, len(expected) + 3, queue)
        record, least = node_queue.pop(queue), heapq.heappop(expected)
        for key in random.integers(0, 50, random.choice([0, 1, 2, 2]) if expected else 2):
            node_queue.restore(tiles, queue, record, dual)
            assert (dual.z == least).all()
            push(float(key))
        assert sorted(node_queue.open_bounds(queue)) == sorted(expected)
    other = node_queue.new_queue(tiles, dual, 7)
    node_queue.transfer(tiles, queue, other, 5, dual)
    assert sorted(node_queue.open_bounds(other)) == sorted(expected)[:5]
    assert sorted(node_queue.open_bounds(queue)) == sorted(expected)[5:]
