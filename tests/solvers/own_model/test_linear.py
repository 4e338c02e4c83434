"""Random linear models, against HiGHS on the whole model."""

import math
from dataclasses import asdict

import pyomo.environ as pyo
import pytest

import uflsc_pyomo as uflsc
from tests.solvers.own_model.random_models import (
    assert_is_solution,
    by_highs,
    objective_of,
)


def check_solve_model(model, **keywords):
    truth, result = by_highs(model), uflsc.solve_model(model, **keywords)
    if truth == math.inf:
        assert result.status == "infeasible"
        return result
    assert (result.status, result.cost.total) == ("optimal", pytest.approx(truth, abs=1e-4))
    assert objective_of(model).sense * objective_of(model)() == pytest.approx(result.cost.total)
    assert sum(asdict(result.cost).values()) == pytest.approx(2 * result.cost.total, abs=1e-9)
    assert_is_solution(model)
    return result


def check_plug_in(model):
    truth, results = by_highs(model), pyo.SolverFactory("uflsc").solve(model)
    if truth == math.inf:
        assert results.solver.termination_condition == "infeasible"
        return
    assert pyo.check_optimal_termination(results)
    value = objective_of(model)()
    assert objective_of(model).sense * value == pytest.approx(truth, abs=1e-4)
    assert results.problem.lower_bound - 1e-9 <= value <= results.problem.upper_bound + 1e-9
    assert_is_solution(model)
