"""What solve_own_model makes of a model's objective and of each way that a solve can end."""

import pyomo.environ as pyo
import pytest

from tests.instances import tiny
from tests.truth import cost_of_result
from uflsc_pyomo.model import to_model
from uflsc_pyomo.runtime.clock import Clock
from uflsc_pyomo.runtime.errors import InputError
from uflsc_pyomo.settings.config import Config
from uflsc_pyomo.solvers.own_model.solve import solve_own_model


def test_own_model_keeps_its_constraints_objective_and_assignment(interface):
    model = to_model(tiny())
    model.extra = pyo.Var(bounds=(0, None))
    model.busy = pyo.Constraint(expr=model.x["north", "bob"] >= 0.1)
    model.link = pyo.Constraint(expr=model.extra >= 2 * model.y["north"])
    model.cost.expr += 10 * model.extra + 1000
    objective = str(model.cost.expr)
    result = solve_own_model(model, interface, Config(), Clock())
    assert (result.status, result.stopped_by, result.prices) == ("optimal", "done", None)
    assert result.assignment == {"ann": "south", "bob": "north", "cy": "south"}
    assert cost_of_result(result.instance, result.to_dict()) == 220 + 55 + 23
    assert result.cost.total == pytest.approx(220 + 55 + 23 + 1020) == model.cost()
    assert model.extra.value == pytest.approx(2)
    assert model.x["north", "bob"].is_binary()
    assert str(model.cost.expr) == objective


@pytest.mark.parametrize("sites", [0, 1.5])
def test_infeasible_own_model_is_a_status(interface, sites):
    model = to_model(tiny())
    model.count = pyo.Constraint(expr=sum(model.y.values()) == sites)
    result = solve_own_model(model, interface, Config(), Clock())
    assert (result.status, result.cost, result.lower_bound) == ("infeasible", None, None)


def test_unbounded_own_model_is_unknown(interface):
    model = to_model(tiny())
    model.gain = pyo.Var(bounds=(0, None))
    model.cost.expr -= model.gain
    result = solve_own_model(model, interface, Config(), Clock())
    assert result.status == "unknown"
    assert "unbounded" in result.notes[-1]


def test_own_model_with_a_rule_that_cannot_be_copied(worker, tmp_path):
    model = to_model(tiny())
    with (tmp_path / "log").open("w") as log:
        model.both = pyo.Constraint(model.F, rule=lambda m, i: m.y[i] >= log.write("."))
    assert list(solve_own_model(model, "highs", Config(), Clock()).open) == ["north", "south"]


def test_own_model_needs_one_objective():
    model = to_model(tiny())
    model.other = pyo.Objective(expr=model.y["north"], sense=pyo.maximize)
    with pytest.raises(InputError, match="2 active objectives"):
        solve_own_model(model, "highs", Config(), Clock())
    model.cost.deactivate()
    result = solve_own_model(model, "auto", Config(), Clock())
    assert (result.status, result.cost.total, model.other()) == ("optimal", -1, 1)
    assert "'other' is maximised" in result.notes[-1]


def test_a_budget_that_is_broken_by_one_in_a_million_is_broken(solver):
    model = to_model(
        tiny(opening={"north": 0, "south": 0}, installation={"repair": 0, "rental": 0})
    )
    model.budget = pyo.Constraint(expr=1e6 * model.y["north"] + 1_000_001 * model.y["south"] <= 2e6)
    result = solve_own_model(model, solver, Config(), Clock())
    assert result.status == "unknown" or (result.status, result.cost.total) == ("optimal", 17)
