"""Makes Numba compile the kernels, or load them from its cache."""

import numpy as np

from uflsc_pyomo.core import Incumbent, Instance
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.branch_and_bound.worker import TreeWorker
from uflsc_pyomo.search.capacitated.assignment import assign
from uflsc_pyomo.search.covering.dominance import Undominated
from uflsc_pyomo.search.covering.useful_pairs import useful_pairs
from uflsc_pyomo.search.covering.weighting_search import new_cover, search_covers
from uflsc_pyomo.search.data.client_groups import group_clients
from uflsc_pyomo.search.data.point_scan import PointScan
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.root_node import RootNode


def call_each_kernel() -> None:
    """Call every kernel that Python calls, on a problem of one site and one client."""
    instance = Instance.from_points([1.0], [[0.0, 0.0]], [[0.0, 0.0]], cost_per_distance=0)
    root = RootNode(Incumbent(instance), Tiling(instance))
    root.solve(Clock())
    worker = TreeWorker(root, seed=0, grain=0.0)
    worker.push_root()
    worker.give_nodes(worker, 0)
    worker.run(1.0, 1.0)
    points, pairs = instance.unit_costs.points, useful_pairs(instance)
    assert points and pairs
    client, _, services = group_clients(instance, by_place=False)
    PointScan(instance, client, services, points, 1).incomes(np.arange(1), root.dual.price)
    Undominated(root.best, pairs, Clock())
    search_covers(new_cover(instance, pairs, 0), 1.0)
    assign(instance, np.ones((1, 1), bool), Clock())
