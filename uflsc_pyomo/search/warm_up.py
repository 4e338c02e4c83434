"""Makes Numba compile the kernels, or load them from its cache, by running them on tiny problems.

A kernel needs a line here only if neither the root, the tree nor another kernel calls it.
"""

from typing import cast

import numpy as np

from uflsc_pyomo.core import Incumbent, Names, Plan, Problem
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.costs.points import Coordinates, PointCosts
from uflsc_pyomo.core.supply import Suppliers
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.assembly import parts_for
from uflsc_pyomo.search.branch_and_bound.tree import Tree
from uflsc_pyomo.search.covering.dominance import Undominated
from uflsc_pyomo.search.covering.swap_search import finds_cover
from uflsc_pyomo.search.covering.useful_pairs import useful_pairs
from uflsc_pyomo.search.covering.weighting_search import new_cover, search_covers
from uflsc_pyomo.search.data.cell_scan import CellScan
from uflsc_pyomo.search.data.client_groups import group_clients
from uflsc_pyomo.search.data.point_scan import PointScan
from uflsc_pyomo.search.root import Root


def call_each_kernel() -> None:
    """Call every kernel that Python calls, on a problem of one site and one client."""
    places = Coordinates(np.zeros((1, 2)), np.zeros((1, 2)), False)
    problem = Problem.plain(PointCosts(places, 0.0, np.inf))
    root = Root(Incumbent(problem), parts_for(problem), 0, 1)
    root.solve(Clock())
    tree = Tree(root)
    tree.improve(None)
    tree.advance(None)
    points, pairs = problem.unit_costs.points, useful_pairs(problem)
    assert points and pairs
    client, _, services = group_clients(problem, by_place=False)
    scan = PointScan(problem, client, services, points, 1)
    scan.incomes(np.arange(1), root.dual.price)
    CellScan(scan, root.dual.price).most_incomes(np.arange(1), np.ones(1, np.intp), np.zeros(1))
    Undominated(root.best, pairs, Clock())
    search_covers(new_cover(problem, pairs, 0), 1.0)
    finds_cover(new_cover(problem, pairs, 0), np.zeros(1, bool), 1, 1.0, Clock())


def call_each_capacitated_kernel() -> None:
    """The same for those that only capacities need. A batch without any does not load them."""
    from uflsc_pyomo.search.capacitated.plans import CapacitatedPlans
    from uflsc_pyomo.search.capacitated.volume import Volume

    problem = Problem.plain(MatrixCosts(np.array([[0.0, 0.0], [1, 1], [9, 9]])))
    problem.limit_loads(1.5)
    best = Incumbent(problem)
    best.offer_plan(Plan.from_assignment(best.problem, [0, 2]))
    root = Root(best, parts_for(problem), 0, 1)
    method, plans = cast(Volume, root.method), cast(CapacitatedPlans, root.plans)
    method.subproblem.price_congestion(1.0)
    method.run_round(best)
    plans.planner.try_out(np.ones((3, 1), bool), np.zeros(3), 1)


def call_each_kernel_for_rows() -> None:
    """The same for those that only side rows need."""
    from uflsc_pyomo.search.side_rows.ceiling import UnderCeiling

    problem = Problem.plain(MatrixCosts(np.array([[0.0, 0.0], [1, 1]])))
    problem.add_row("one each", x=[[1], [0]], low=1, high=1)
    root = Root(UnderCeiling(Incumbent(problem)), parts_for(problem), 0, 1)
    root.solve(Clock())
    Tree(root).advance(None)
    _call_each_kernel_for_supply()


def _call_each_kernel_for_supply() -> None:
    from uflsc_pyomo.search.supply.annealing import Annealer
    from uflsc_pyomo.search.supply.limits import new_limits
    from uflsc_pyomo.search.supply.transshipment import Transshipment

    problem, ones = Problem.plain(MatrixCosts(np.zeros((1, 1)))), np.ones((1, 1))
    name, supplier = Names.numbered(1, "supplier"), np.zeros(1, np.intp)
    problem.add_suppliers(Suppliers(name, ones[0], supplier, ones > 0, ones[0], ones))
    stages = Transshipment(problem)
    solved = stages.solve(stages.possible, 0.0, Clock())
    assert solved
    Annealer(stages, solved, new_limits(stages, stages.possible, 0.0), 0).run(0.0, 1.0)
