"""A model's values as a start for the solver."""

import math
import re
import time

import pyomo.environ as pyo
import pytest

from tests.solvers.interfaces import INTERFACES, require
from tests.solvers.problems import true_value, weak_lp, with_endless_search
from uflsc_pyomo.model import to_model
from uflsc_pyomo.solvers.catalog import family_of
from uflsc_pyomo.solvers.worker.protocol import SolveRequest
from uflsc_pyomo.solvers.worker.solve import run_solver

pytestmark = pytest.mark.filterwarnings("ignore:Using the Community license")

TOOK_IT = {
    "highs": "for user-supplied values",
    "cbc": "MIPStart provided solution",
    "scip": "found by completesol",
    "gurobi": "[Uu]ser MIP start",
    "cplex": "MIP starts provided solutions",
    "xpress": r"User solution \(.*\) stored",
}
TAKE_NONE = ("glpk", "appsi_gurobi", "appsi_cplex")


@pytest.fixture
def solve(worker, tmp_path, monkeypatch, capfd):
    """Runs a solver in this process. Returns the outcome and the log."""

    def run(model, name, start, seconds=math.inf, options=()):
        require(name)
        log = tmp_path / "log"
        with log.open("w", buffering=1) as output, monkeypatch.context() as patch:
            patch.setattr("sys.stdout", output)
            request = SolveRequest(name, 0.0, time.time() + seconds, dict(options), log)
            outcome = run_solver(model, request, 0, start)
        return outcome, log.read_text() + capfd.readouterr().out

    return run


@pytest.mark.parametrize(
    ("name", "start"),
    [(name, True) for name in INTERFACES if name not in TAKE_NONE]
    + [("highs", False), ("xpress_direct_v2", False)],  # the last takes one unless told not to
)
def test_a_start_arrives_if_it_is_asked_for(solve, name, start):
    model = to_model(weak_lp(12))
    model.x.domain = pyo.NonNegativeReals
    for variable in (*model.y.values(), *model.z.values()):
        variable.set_value(1)
    outcome, log = solve(model, name, start)
    assert bool(re.search(TOOK_IT[family_of(name)], log)) == start
    assert (model.cost(), outcome.bound) == pytest.approx((true_value(weak_lp(12), True),) * 2)


@pytest.mark.parametrize("name", INTERFACES)
def test_a_partial_fractional_and_infeasible_start_does_no_harm(solve, name):
    model = to_model(weak_lp(12))
    for k, variable in enumerate(model.component_data_objects(pyo.Var)):
        variable.set_value([1, None, 0.5, 7, 0, math.nan][k % 6], skip_validation=True)
    model.kept, model.outside = pyo.Var(initialize=5), pyo.Var(bounds=(2, 3))
    model.outside.set_value(9, skip_validation=True)
    outcome, _ = solve(model, name, True)
    assert (model.cost(), outcome.bound) == pytest.approx((true_value(weak_lp(12), True),) * 2)
    assert (model.kept.value, model.outside.value) == (5, 2)


def test_a_start_is_not_taken_for_the_point_of_a_solver_that_has_none(solve):
    model = to_model(weak_lp(12))
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(1)
    model.none = pyo.Constraint(expr=sum(model.y.values()) == 0)
    outcome, _ = solve(model, "highs", True)
    assert (outcome.termination, outcome.has_point) == ("infeasible", False)


def test_highs_is_stopped_in_time_while_it_completes_a_start(solve):
    model = with_endless_search(to_model(weak_lp(12)))
    next(iter(model.y.values())).set_value(1)
    outcome, log = solve(model, "highs", True, 0.7, {"mip_max_start_nodes": 10**9})
    assert (outcome.termination, outcome.has_point) == ("time_limit", True)
    assert "Interrupted by user" in log
