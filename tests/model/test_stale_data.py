"""Data that changes after the model is built: mutable parameters, and what is refused."""

import math
import pickle
import re

import numpy as np
import pyomo.environ as pyo
import pytest

import uflsc_pyomo as uflsc
from tests.instances import ROOT
from tests.solvers.own_model.brute_force import FEES, OPENING, WANTS, optimum, solve, tiny_model
from tests.truth import brute_force, cost_of_result, whole_model
from uflsc_pyomo import InputError, Instance

pytestmark = pytest.mark.usefixtures("worker")


def builtin(model):
    return pyo.SolverFactory("uflsc").solve(model)


def rounded(model):
    pyo.TransformationFactory("uflsc.round").apply_to(model)


def assert_refused_by_all(model, message):
    for way in (solve, builtin, rounded):
        with pytest.raises(InputError, match=message):
            way(model)


def model_with(tmp_path, statements, **keywords):
    text = (ROOT / "data" / "tiny.dat").read_text().replace("10   30   10   24", "10 30 10 .")
    (tmp_path / "more.dat").write_text(text + statements)
    return uflsc.abstract_model(**keywords).create_instance(str(tmp_path / "more.dat"))


@pytest.mark.parametrize("mutable", [False, True])
def test_the_components_are_the_same_either_way(mutable):
    names = "F D S REQUIRED CLOSED f s s_at g c d PAIRS SITES_OF x y z"
    names += " cost serve needs_service needs_site"
    model = tiny_model(mutable=mutable)
    assert list(model.component_map()) == names.split()
    assert model.f.mutable == mutable


def test_changed_costs_and_demands_reach_every_solver():
    exact, relaxed = tiny_model(mutable=True), tiny_model(mutable=True, relaxed=True)
    persistent, random = pyo.SolverFactory("highs"), np.random.default_rng(0)
    for _ in range(5):
        f, s, d = (random.integers(0, 30, count) for count in (3, 2, 4))
        c = random.integers(0, 30, (3, 4))
        instance = Instance.from_arrays(
            f, c, s, WANTS.values(), d, sites=OPENING, clients=WANTS, services=FEES
        )
        for m in (exact, relaxed):
            for param, values in ((m.f, f), (m.s, s), (m.d, d), (m.c, c.ravel())):
                param.store_values(dict(zip(param.index_set(), values, strict=True)))
        truth, result = brute_force(instance), solve(exact)
        assert result.cost.total == cost_of_result(instance, result.to_dict()) == truth
        assert result.cost.opening + result.cost.installation + result.cost.assignment == truth
        for way in (builtin, persistent.solve):
            exact.y.set_values(dict.fromkeys(exact.F))
            way(exact)
            assert exact.cost() == pytest.approx(truth)
            way(relaxed)
            assert relaxed.cost() == pytest.approx(whole_model(instance, integer=False))
        rounded(relaxed)
        assert truth <= relaxed.cost() <= 1.5 * truth


@pytest.mark.parametrize(
    "copied", [lambda m: m, lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))]
)
def test_the_usual_fee_applies_where_a_site_has_none_of_its_own(tmp_path, copied):
    model = copied(model_with(tmp_path, "param s_at := quay repair 4;", mutable=True))
    model.s_at["ridge", "repair"] = 4
    model.s["repair"] = 50
    result = solve(model)
    assert result.instance.installation.tolist() == [[50, 6], [4, 6], [4, 6]]
    assert result.cost.total == brute_force(result.instance) == 96


@pytest.mark.parametrize(
    ("param", "index", "value", "named"),
    [
        ("f", "mill", -1, r"f\[mill\]"),
        ("d", "ann", "many", r"d\[ann\]"),
        ("s", "repair", math.nan, "repair"),
        ("f", "mill", math.inf, "site 'mill'"),
        ("d", "ann", math.inf, "client 'ann'"),
        ("c", ("mill", "ann"), math.inf, r"x\['mill', 'ann'\].fix\(0\)"),
        ("c", ("ridge", "dee"), 1, "site 'ridge' and client 'dee' was forbidden"),
    ],
)
def test_a_bad_value_is_refused_by_name(tmp_path, param, index, value, named):
    model = model_with(tmp_path, "", mutable=True)
    with pytest.raises(ValueError, match=named):
        model.component(param)[index] = value
        solve(model)
    model.component(param).store_values({index: value}, check=False)
    assert_refused_by_all(model, repr(index[0] if param == "c" else index))


def test_a_fee_that_has_not_reached_the_objective_is_refused():
    model = tiny_model(mutable=True)
    model.s.store_values({"repair": 9}, check=False)
    assert_refused_by_all(model, r"s\['repair'\] = 9")


@pytest.mark.parametrize(
    ("data", "change", "allowed"),
    [
        ("", lambda m: m.REQUIRED.add("ridge"), lambda p: "ridge" in p.open),
        ("", lambda m: m.CLOSED.add("mill"), lambda p: "mill" not in p.open),
        ("set REQUIRED := ridge;", lambda m: m.REQUIRED.remove("ridge"), lambda p: True),
        ("set CLOSED := mill;", lambda m: m.CLOSED.clear(), lambda p: True),
        ("set REQUIRED := ridge;", lambda m: m.y["ridge"].fix(0), lambda p: "ridge" in p.open),
        ("set CLOSED := mill;", lambda m: m.y["mill"].setub(1), lambda p: "mill" not in p.open),
    ],
)
def test_a_set_that_disagrees_with_y_is_refused_with_a_remedy_that_works(
    tmp_path, data, change, allowed
):
    model = model_with(tmp_path, data).clone()
    change(model)
    assert_refused_by_all(model, "The site '(ridge|mill)' .* (REQUIRED|CLOSED)")
    with pytest.raises(InputError) as refusal:
        solve(model)
    for remedy in re.findall(r"model\.y\S+(?:unfix\(\)| = \(.*?\))", str(refusal.value)):
        exec(remedy, {"model": model})
    truth = optimum(lambda p: allowed(p) and p.site["dee"] != "ridge")
    assert solve(model).cost.total == builtin(model).problem.upper_bound == truth


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.F.add("moor"), "'moor' was added to the set F"),
        (lambda m: m.F.remove("mill"), "'mill' was removed from the set F"),
        (lambda m: m.D.discard("dee"), "'dee' was removed from the set D"),
        (lambda m: m.S.clear(), "removed from the set S"),
        (lambda m: m.PAIRS.remove(("mill", "dee")), "removed from the set PAIRS"),
        (lambda m: m.SITES_OF["dee"].remove("mill"), r"removed from the set SITES_OF\[dee\]"),
    ],
)
def test_a_changed_index_set_is_refused(change, message):
    model = tiny_model()
    change(model)
    assert_refused_by_all(model, f"{message}.*create_instance")


def test_a_replaced_param_needs_what_was_built_from_it_replaced():
    model = tiny_model()
    model.del_component("f")
    model.f = pyo.Param(model.F, initialize=OPENING | {"mill": 112})
    assert_refused_by_all(model, r"param f was replaced.*y\[mill\].*mutable=True")
    model.cost.expr += 100 * model.y["mill"] + 1
    assert solve(model).cost.total == 1 + optimum(lambda p: "mill" not in p.open)
    model.del_component("g")
    model.g = pyo.Param(model.D, initialize="repair", within=model.S)
    assert_refused_by_all(model, "param g was replaced")
