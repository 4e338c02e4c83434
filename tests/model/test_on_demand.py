"""A model's parts are built when they are looked at, and no one sees a model that lacks any."""

import io
import pickle

import pyomo.environ as pyo
import pytest
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

import uflsc_pyomo as uflsc
from tests.instances import ROOT, by_name
from tests.solvers.interfaces import INTERFACES, require
from uflsc_pyomo.model.on_demand import made
from uflsc_pyomo.solvers.worker.solve import _interface

LIMITS = ["clients per site <= 2", "sites where region is east >= 1"]


def limited():
    return uflsc.Instance.from_arrays(
        [4, 5, 30],
        [[1, 1, 1, 9], [9, 5, float("inf"), 1], [2, 2, 2, 2]],
        sites=["a", "b", "c"],
        site_columns={"region": ["west", "west", "east"]},
        limits=LIMITS,
    )


OPTIMUM = 4 + 30 + 1 + 1 + 2 + 2


def built_entries(model):
    parts = model.x, model.serve, model.needs_site, model.needs_service, model.SITES_OF
    return sum(len(made(part)) for part in parts)


@pytest.mark.parametrize(
    "solve", [uflsc.solve_model, lambda m: pyo.SolverFactory("uflsc").solve(m)]
)
def test_the_built_in_solver_builds_just_the_x_that_it_uses(solve):
    instance = by_name("plane-20x60x2").changed(limits=["clients within 900 >= 50%"])
    model = pickle.loads(pickle.dumps(uflsc.to_model(instance).clone()))
    first, last = model.F.first(), model.F.last()
    model.apart = pyo.Constraint(expr=model.y[first] + model.y[last] <= 1)
    model.cost.deactivate()
    model.twice = pyo.Objective(expr=2 * model.cost + 5)
    assert pyo.value(model.twice, exception=False) is None
    solve(model)
    value = pyo.value(model.twice)
    assert 60 <= built_entries(model) <= 61
    assert sum(model.x[i, model.D.last()].value for i in model.F) == 1
    assert model.twice.polynomial_degree() == 1 and built_entries(model) == 1200
    assert pyo.value(model.twice) == pytest.approx(value)


@pytest.mark.parametrize("name", INTERFACES)
def test_any_solver_gets_the_whole_model(name):
    require(name)
    model = uflsc.to_model(limited())
    model.serve["1"].pprint(ostream=io.StringIO())  # so that some entries are there before
    solver = _interface(name)
    if isinstance(solver, PersistentSolver):
        solver.set_instance(model)
    solver.solve(model)
    assert pyo.value(model.cost) == pytest.approx(OPTIMUM)


@pytest.mark.parametrize("ending", ["lp", "mps", "nl", "gms", "bar"])
def test_a_file_is_the_same_as_that_of_a_model_that_was_built_before(ending, tmp_path):
    fresh, built = uflsc.to_model(limited()), uflsc.to_model(limited())
    built.pprint(ostream=(printed := io.StringIO()))
    assert "x[c,'4'] - y[c]" in printed.getvalue()
    texts = []
    for model in (fresh, built):
        model.write(
            str(path := tmp_path / f"m.{ending}"), io_options={"symbolic_solver_labels": True}
        )
        texts.append(path.read_text())
    assert texts[0] == texts[1]


@pytest.mark.parametrize(
    "transformed",
    [
        lambda m: pyo.TransformationFactory("core.scale_model").create_using(m),
        lambda m: pyo.TransformationFactory("contrib.constraints_to_var_bounds").create_using(m),
        lambda m: pickle.loads(pickle.dumps(m)),
    ],
)
def test_a_transformation_gets_the_whole_model(transformed):
    model = uflsc.to_model(limited())
    model.scaling_factor = pyo.Suffix()
    assert compute_bounds_on_expr(model.clone().cost.expr)[0] == 0
    results = pyo.SolverFactory("highs").solve(transformed(model))
    assert results.problem.upper_bound == pytest.approx(OPTIMUM)


def test_a_build_that_is_interrupted_leaves_nothing_out(monkeypatch):
    model = uflsc.to_model(limited())
    rule = model.needs_site._statement

    def interrupted(m, i, j):
        if i == "b":
            raise KeyboardInterrupt
        return rule(m, i, j)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(model.needs_site, "_statement", interrupted)
        model.nconstraints()
    assert len(model.needs_site) == 11


def test_entries_are_in_the_order_of_their_set_whichever_were_made_first():
    uflsc.solve_model(model := uflsc.to_model(limited()))
    assert list(model.x.extract_values()) == list(model.PAIRS)


def test_the_costs_of_pairs_are_printed():
    uflsc.to_model(limited()).c.pprint(ostream=(printed := io.StringIO()))
    assert "('b', '2') :   5.0" in printed.getvalue()


def test_reading_the_param_split_leaves_the_domain_of_x():
    model = uflsc.abstract_model(rules=True, mutable=True).create_instance(
        str(ROOT / "data" / "tiny.dat")
    )
    model.x.domain = pyo.Binary
    assert pyo.value(model.split) == 0 and model.x["mill", "ann"].is_binary()


def test_a_limit_that_is_deactivated_binds_no_longer():
    model = uflsc.to_model(limited())
    assert model.site_column["c", "region"] == "east"
    assert uflsc.solve_model(model).cost.total == OPTIMUM
    model.limit_1.deactivate()
    result = uflsc.solve_model(model)
    assert result.cost.total == 4 + 5 + 1 + 5 + 1 + 1
    assert LIMITS[1] in result.notes[-1]


def test_the_result_has_the_instance_with_its_coordinates():
    instance = uflsc.read(ROOT / "data" / "demo.xlsx")
    assert uflsc.solve_model(uflsc.to_model(instance)).instance.coordinates is instance.coordinates


def test_clients_are_split_only_if_x_is_made_continuous():
    model = uflsc.to_model(limited().changed(limits=()))
    model.half = pyo.Constraint(expr=model.x["a", "1"] <= 0.5)
    assert uflsc.solve_model(model).shares == {}
    model.x.domain = pyo.NonNegativeReals
    assert uflsc.solve_model(model).shares == {"1": {"a": 0.5, "b": 0.5}}
