"""SolverFactory("uflsc") against brute force, and what it refuses."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import uflsc_pyomo.pyomo_plugins  # noqa: F401
from tests import instances, truth
from uflsc_pyomo import InputError
from uflsc_pyomo.model import plan_of, to_model


def solve(model, **keywords):
    return pyo.SolverFactory("uflsc").solve(model, **keywords)


@pytest.mark.parametrize("seed", range(25))
def test_loads_the_optimum(seed):
    instance = instances.mixed_rules(seed)
    model, optimum = to_model(instance), truth.brute_force(instance)
    results = solve(model)
    if optimum == np.inf:
        assert results.solver.termination_condition == "infeasible"
        return
    assert pyo.check_optimal_termination(results)
    assert pyo.value(model.cost) == pytest.approx(optimum)
    assert plan_of(model, instance).cost(instance).total == pytest.approx(optimum)
    assert results.problem.lower_bound == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(15))
def test_loads_the_lp_and_its_duals(seed):
    instance = instances.mixed_rules(seed, wide=False)
    model, value = to_model(instance, relaxed=True), truth.whole_model(instance, integer=False)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert pyo.check_optimal_termination(solve(model)) == (value < np.inf)
    if value < np.inf:
        assert pyo.value(model.cost) == pytest.approx(value)
        duals = np.array([model.dual[row] for row in model.serve.values()])
        assert truth.bound_of_prices(instance, duals) == pytest.approx(value)
        assert instance.required.any() or duals.sum() == pytest.approx(value)


def test_loading_later_and_harmless_additions(capsys):
    model = to_model(instances.tiny())
    model.unused, model.count = pyo.Param(initialize=1), pyo.Expression(expr=sum(model.y.values()))
    model.extra = pyo.Constraint(expr=model.count >= 2)
    model.extra.deactivate()
    results = solve(model, load_solutions=False, tee=True, options={"seed": 3})
    assert model.y["south"].value is None and "192" in capsys.readouterr().out
    model.solutions.load_from(results)
    assert pyo.value(model.cost) == 192


def test_a_stopped_search_is_not_optimal():
    model = to_model(instances.by_name("uniform-30x80x3"))
    results = solve(model, timelimit=1e-9)
    assert results.solver.termination_condition == "maxTimeLimit"
    assert results.problem.upper_bound == pytest.approx(pyo.value(model.cost))


def test_a_warm_start_is_the_plan_to_beat():
    model = to_model(instances.by_name("uniform-30x80x3"))
    hurried = solve(model, timelimit=1e-9, warmstart=True).problem.upper_bound  # no values yet
    optimum = solve(model).problem.upper_bound
    assert solve(model, timelimit=1e-9, warmstart=True).problem.upper_bound == optimum < hurried


def test_an_unknown_option_is_refused():
    with pytest.raises(InputError, match="timelimit"):
        solve(to_model(instances.tiny()), options={"timelimt": 1})


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("serve[ann]", lambda m: m.serve["ann"].deactivate()),
        ("serve[bob]", lambda m: m.serve["bob"].set_value(m.serve["bob"].body == 2)),
        ("needs_site", lambda m: m.del_component("needs_site")),
        ("one", lambda m: m.add_component("one", pyo.SOSConstraint(var=m.y, sos=1))),
        ("or_", lambda m: m.add_component("or_", Disjunction(expr=[[y >= 1] for y in m.y[:]]))),
        ("needs_service", lambda m: m.needs_service.clear()),
        ("cost", lambda m: m.cost.set_value(m.cost.expr + m.y["north"] ** 2)),
        ("z", lambda m: setattr(m.z, "domain", pyo.UnitInterval)),
    ],
)
def test_what_is_no_linear_addition_is_refused_by_name(name, change):
    model = to_model(instances.tiny())
    change(model)
    with pytest.raises(InputError, match="solve_model") as refusal:
        solve(model)
    assert f"'{name}'" in str(refusal.value)


def test_rows_that_are_only_written_anew_are_taken_and_get_their_duals():
    model = to_model(instances.tiny(), relaxed=True)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.del_component("serve")
    model.once = pyo.Constraint(model.D, rule=lambda m, j: 2 - 2 * sum(m.x[:, j]) == 0)
    i, j = model.PAIRS.first()
    model.needs_site[i, j].set_value(model.y[i] - model.x[i, j] >= 0)
    assert pyo.check_optimal_termination(solve(model))
    assert -2 * sum(model.dual[row] for row in model.once.values()) == pytest.approx(model.cost())
    model.needs_site[i, j].set_value(model.y[i] - model.x[i, j] <= 0)
    with pytest.raises(InputError, match="needs_site"):
        solve(model)


def test_a_changed_domain_is_refused():
    model = to_model(instances.tiny(), relaxed=True)
    model.x.domain = pyo.Binary
    with pytest.raises(InputError, match="'x' is whole"):
        solve(model)
