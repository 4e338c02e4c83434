"""Copies of a problem for a goal that comes before the cost: to seek it, and then to hold it."""

import math
from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import Floats, Mask, Plan, Problem
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.terms import Formula
from uflsc_pyomo.core.totals import Served
from uflsc_pyomo.runtime import PlanError


def is_valid(plan: Plan, problem: Problem) -> bool:
    try:
        plan.cost(problem)
    except PlanError:
        return False
    return True


def without_costs(problem: Problem, unserved: Floats | Mask | float = 0.0) -> Problem:
    """It has the same plans. Only a unit that is left out may cost something: `unserved`."""
    return replace(
        problem,
        opening=np.zeros(len(problem.sites)),
        unserved_cost=np.where(problem.must_serve, np.inf, unserved),
        constant=0.0,
        installation=np.zeros(problem.installation.shape),
        unit_costs=problem.unit_costs.free(),
        rows=tuple(map(_with_free_supply, problem.rows)),
    )


def _with_free_supply(rows: Rows) -> Rows:
    if not (supply := rows.supply):
        return rows
    lanes = np.where(supply.costs < np.inf, 0.0, np.inf)
    return replace(rows, supply=replace(supply, opening=0 * supply.opening, costs=lanes))


def left_out(problem: Problem, whom: Mask, plan: Plan) -> float:
    return math.fsum((problem.demand * plan.left_out)[whom])


def leaving_out(problem: Problem, whom: Mask, most: float, noise: float) -> Problem:
    """With just the plans that leave out at most so much of these clients' demand.

    The `noise` is a share of all demand.
    """
    assert problem.unserved_cost is not None
    demand, noise = problem.demand, noise * problem.total_demand
    needed = whom & (most == 0 or (not problem.split and demand > most + noise))
    own = replace(problem, unserved_cost=np.where(needed, np.inf, problem.unserved_cost))
    if not (weight := demand * (whom & ~own.must_serve)).any():
        return own
    return replace(own, rows=(*own.rows, serving(own, weight, math.fsum(weight) - most - noise)))


def serving(problem: Problem, weight: Floats, least: float) -> Rows:
    """The row that asks for at least so much of this weight by client to be served."""
    x = Formula(Served(weight, problem.unit_costs), limits=(0 * weight, weight))
    shape = len(problem.sites), len(problem.services)
    return Rows("served", shape, np.array([least], float), np.array([np.inf]), x=x)
