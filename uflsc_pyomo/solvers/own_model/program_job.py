"""In the worker: states a program's matrix in Pyomo, and solves it."""

import time
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from uflsc_pyomo.core import Floats
from uflsc_pyomo.solvers.own_model.program import Matrix, ProgramOutcome
from uflsc_pyomo.solvers.worker.protocol import SolveRequest
from uflsc_pyomo.solvers.worker.solve import run_solver


def solve_matrix(matrix: Matrix, start: Floats | None, request: SolveRequest) -> ProgramOutcome:
    started = time.monotonic()
    with PauseGC():
        model = pyo.ConcreteModel()
        model.column = pyo.Var(range(len(matrix.cost)))
        columns = list(model.column.values())
        for at, column in enumerate(columns):
            column.domain = pyo.Integers if matrix.whole[at] else pyo.Reals
            column.bounds = matrix.lower.item(at), matrix.upper.item(at)
            column.set_value(None if start is None else start.item(at), skip_validation=True)
        costs = zip(matrix.cost.tolist(), columns, strict=True)
        model.cost = pyo.Objective(expr=matrix.offset + sum(cost * each for cost, each in costs))
        model.rows = pyo.ConstraintList()
        bounds = zip(matrix.low.tolist(), matrix.high.tolist(), strict=True)
        for (first, end), (low, high) in zip(pairwise(matrix.starts), bounds, strict=True):
            if first == end and not low <= 0 <= high:
                return ProgramOutcome("infeasible")
            if first < end and (low > -np.inf or high < np.inf):
                terms = zip(matrix.factors[first:end], matrix.columns[first:end], strict=True)
                body = sum(factor * columns[at] for factor, at in terms)
                model.rows.add(body == low if low == high else (low, body, high))
        outcome = run_solver(model, request, time.monotonic() - started, warm_start=True)
    values = np.array([column.value for column in columns]) if outcome.has_point else None
    return ProgramOutcome(outcome.termination, outcome.bound, values)
