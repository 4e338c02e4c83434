"""The plan that a model holds is returned if the solver has no better, and if it is feasible."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from tests.solvers.own_model import additions
from tests.solvers.own_model.brute_force import WANTS, solve, tiny_model
from uflsc_pyomo.solvers.own_model import solve as own_model
from uflsc_pyomo.solvers.own_model.whole import OwnModelOutcome

CHANGES = [*additions.LINEAR, *(change for change, _, _ in additions.BEYOND_LINEAR)]


def hold(model, **sites):
    """Each client goes to its site, which has just what it needs."""
    for variable in (*model.x.values(), *model.y.values(), *model.z.values()):
        if not variable.fixed:
            variable.set_value(0, skip_validation=True)
    for client, site in sites.items():
        for variable in (model.x[site, client], model.y[site], model.z[site, WANTS[client]]):
            if not variable.fixed:
                variable.set_value(1, skip_validation=True)
    return model


def at_ridge():
    return hold(tiny_model(), **dict.fromkeys(WANTS, "ridge"))


@pytest.fixture
def answer(worker, monkeypatch):
    """Sets what the solver says of the whole model, with no help. None came too late."""

    def answer_with(outcome):
        monkeypatch.setattr(own_model, "_solve_linear", lambda *_: OwnModelOutcome("finished"))
        monkeypatch.setattr(worker, "run", lambda *_: outcome)

    return answer_with


def test_a_solver_that_takes_no_start_and_has_no_time():
    result = solve(at_ridge(), "glpk", time_limit=1e-3)
    assert result.plan and result.cost.total <= 100


@pytest.mark.parametrize(
    ("outcome", "bound", "stopped_by"),
    [
        (None, None, "time_limit"),
        (OwnModelOutcome("time_limit", 84.0), 84, "time_limit"),
        (OwnModelOutcome("time_limit", 84.0, [0] * 21, 130.0), 84, "time_limit"),
        (OwnModelOutcome("finished", 130.0, [0] * 21, 130.0), None, "done"),
        (OwnModelOutcome("infeasible"), None, "done"),
    ],
)
def test_the_start_is_kept_whatever_else_the_solver_says(answer, outcome, bound, stopped_by):
    answer(outcome)
    result = solve(model := at_ridge())
    assert (result.status, result.lower_bound, result.stopped_by) == ("feasible", bound, stopped_by)
    assert result.open == {"ridge": ["repair", "rental"]}
    assert result.cost.total == model.cost() == 100
    assert "the plan that the model held" in result.notes[0]


def no_ridge(m):
    m.shut = pyo.Constraint(expr=m.y["ridge"] == 0)


def neither_way(m):
    m.way = Disjunction(expr=[[m.y["ridge"] == 0], [m.y["mill"] == 1]])


def wrong_way(m):
    m.way = Disjunction(expr=[[m.y["ridge"] == 0], [m.y["mill"] == 0]])
    m.way.disjuncts[0].indicator_var.fix(True)


def false_logic(m):
    is_open = additions.booleans(m)
    m.rule = pyo.LogicalConstraint(expr=is_open["ridge"].implies(is_open["mill"]))


def two_in_a_set(m):
    m.one = pyo.SOSConstraint(var=m.z, sos=1)


@pytest.mark.parametrize(
    "change",
    [
        *(no_ridge, neither_way, wrong_way, false_logic, two_in_a_set),
        lambda m: m.y["ridge"].setub(0),
        lambda m: m.z["mill", "repair"].set_value(1),
        lambda m: m.x["ridge", "dee"].set_value(0.5),
    ],
)
def test_a_start_that_is_no_solution_is_not_returned(answer, change):
    answer(None)
    change(model := at_ridge())
    assert solve(model).status == "unknown"


def test_a_disjunction_that_the_start_meets_needs_no_values(answer):
    answer(None)
    model = at_ridge()
    model.way = Disjunction(expr=[[m == 1] for m in (model.y["mill"], model.y["ridge"])])
    assert solve(model).cost.total == 100
    assert [each.indicator_var.value for each in model.way.disjuncts] == [False, True]


@pytest.mark.parametrize("change", CHANGES)
def test_a_solution_is_a_start_and_nothing_cheaper_is(answer, change):
    solved, unsolved = tiny_model(), tiny_model()
    truth = change(solved)
    change(unsolved)
    solve(solved, "highs" if change in additions.LINEAR else "scip")
    answer(None)
    if truth < math.inf:
        assert solve(solved).cost.total == pytest.approx(truth)
    result = solve(hold(unsolved, ann="mill", bob="mill", cy="quay", dee="mill"))
    assert result.status == "unknown" or result.cost.total >= truth - 1e-6
