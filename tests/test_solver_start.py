"""A model's values as a start for the solver."""

import math
import re

import pyomo.environ as pyo
import pytest

from tests.test_driver import hard
from tests.truth import whole_model
from uflsc_pyomo.core.config import Config
from uflsc_pyomo.core.errors import SolverError
from uflsc_pyomo.model import to_model
from uflsc_pyomo.solvers import choose_solver
from uflsc_pyomo.solvers.request import Request
from uflsc_pyomo.solvers.running import run_solver

TOOK_IT = {
    "highs": "for user-supplied values",
    "appsi_highs": "for user-supplied values",
    "cbc": "MIPStart provided solution",
    "scip": "found by completesol",
}


@pytest.fixture
def solve(tmp_path, monkeypatch, capfd):
    """Runs a solver in this process. Returns the outcome and the log."""

    def run(model, name, start):
        try:
            choose_solver(name, Config())
        except SolverError as missing:
            pytest.skip(str(missing))
        log = tmp_path / "log"
        with log.open("w", buffering=1) as output, monkeypatch.context() as patch:
            patch.setattr("sys.stdout", output)
            outcome = run_solver(model, Request(name, 0.0, math.inf, {}, log), 0, start)
        return outcome, log.read_text() + capfd.readouterr().out

    return run


@pytest.mark.parametrize("name", TOOK_IT)
@pytest.mark.parametrize("start", [True, False])
def test_a_start_arrives_if_it_is_asked_for(solve, name, start):
    model = to_model(hard(12))
    for variable in (*model.y.values(), *model.z.values()):
        variable.set_value(1)
    outcome, log = solve(model, name, start)
    assert bool(re.search(TOOK_IT[name], log)) == start
    assert (model.cost(), outcome.bound) == pytest.approx((whole_model(hard(12), True),) * 2)


@pytest.mark.parametrize("name", [*TOOK_IT, "glpk"])
def test_a_partial_fractional_and_infeasible_start_does_no_harm(solve, name):
    model = to_model(hard(12))
    for k, variable in enumerate(model.component_data_objects(pyo.Var)):
        variable.set_value([1, None, 0.5, 7, 0, math.nan][k % 6], skip_validation=True)
    model.kept, model.outside = pyo.Var(initialize=5), pyo.Var(bounds=(2, 3))
    model.outside.set_value(9, skip_validation=True)
    outcome, _ = solve(model, name, True)
    assert (model.cost(), outcome.bound) == pytest.approx((whole_model(hard(12), True),) * 2)
    assert (model.kept.value, model.outside.value) == (5, 2)
