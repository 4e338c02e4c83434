"""`abstract_model(rules=True)`: each way to solve such a model keeps to its rules."""

import pyomo.environ as pyo
import pytest

from tests.instances import ROOT, capacitated, fractional_lp, with_planners_rules
from tests.truth import bound_of_prices, brute_force, whole_model
from uflsc_pyomo import InputError, abstract_model, read
from uflsc_pyomo.core.fields import differences
from uflsc_pyomo.model import from_model, plan_of, to_model

RULES = "param max_sites := 1; param unserved_cost := ann 3 dee 50;"


def built(tmp_path, statements=RULES, abstract=None, **keywords):
    path = tmp_path / "rules.dat"
    path.write_text((ROOT / "data/tiny.dat").read_text() + statements)
    return (abstract or abstract_model(rules=True, **keywords)).create_instance(str(path))


def solved(model, solver="uflsc"):
    assert pyo.check_optimal_termination(pyo.SolverFactory(solver).solve(model))
    return pyo.value(model.cost)


@pytest.mark.parametrize("wrap", [dict, lambda data: pyo.DataPortal(data_dict=data)])
def test_the_plain_model_does_not_skip_a_rule_in_its_data(wrap):
    data = {"F": {None: ["a"]}, "D": {None: ["j"]}, "S": {None: ["r"]}, "f": {"a": 1}}
    data |= {"s": {"r": 1}, "g": {"j": "r"}, "c": {("a", "j"): 1}, "capacity": {"a": 2}}
    with pytest.raises(InputError, match=r"capacity.*rules=True"):
        abstract_model().create_instance(wrap({None: data}))
    own = abstract_model()
    own.capacity = pyo.Param(own.F)
    for abstract in (own, abstract_model(rules=True)):
        assert abstract.create_instance(wrap({None: data})).capacity["a"] == 2


def test_the_model_has_the_rules_of_its_file(tmp_path):
    model = built(tmp_path).clone()
    assert not differences(from_model(model), read(tmp_path / "rules.dat"))
    assert solved(model) == solved(model.clone(), "highs") == 69
    assert model.unserved.extract_values() == {"ann": 1, "dee": 0}


def test_the_plain_model_does_not_drop_them(tmp_path):
    with pytest.raises(AttributeError, match="max_sites"):
        built(tmp_path, abstract=abstract_model())


def test_a_modellers_own_component_is_no_rule(tmp_path):
    abstract = abstract_model()
    abstract.max_sites, abstract.unserved_cost = pyo.Param(), pyo.Param(abstract.D)
    assert solved(built(tmp_path, abstract=abstract)) == 90


@pytest.mark.parametrize("seed", [*range(6), 10, 11, 12, 13])
def test_the_plug_ins_agree_with_the_truth(seed):
    abstract_model()
    instance = with_planners_rules(fractional_lp(seed + 1, 6), seed)
    instance = instance if seed < 10 else capacitated(seed)
    assert solved(to_model(instance)) == pytest.approx(brute_force(instance))
    model = to_model(instance, relaxed=True)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    value = solved(model)
    assert value == pytest.approx(whole_model(instance, False))
    prices = [model.dual[row] for row in model.serve.values()]
    assert bound_of_prices(instance, prices) == pytest.approx(value)
    pyo.TransformationFactory("uflsc.round").apply_to(model, trials=3)
    assert plan_of(model, instance).cost(instance).total == pytest.approx(pyo.value(model.cost))


def test_mutable_rules_reach_every_solver(tmp_path):
    model = built(tmp_path, mutable=True)
    model.max_sites, model.min_sites, model.unserved_cost["ann"] = 3, 3, 4
    assert solved(model) == solved(model, "highs") == brute_force(from_model(model)) == 96
    with pytest.raises(InputError, match="'bob' had to be served"):
        model.unserved_cost["bob"] = 1


def test_too_few_sites_are_infeasible_with_the_cause(tmp_path):
    results = pyo.SolverFactory("uflsc").solve(built(tmp_path, "param max_sites := 0;"))
    assert results.solver.termination_condition == "infeasible"
    assert "0 sites cannot reach every client; 1 can" in results.solver.message


@pytest.mark.parametrize(
    "change", [lambda m: m.at_most.deactivate(), lambda m: m.unserved["ann"].fix(0)]
)
def test_a_rule_that_was_changed_holds_as_it_now_stands(tmp_path, change):
    change(model := built(tmp_path, "param max_sites := 1; param unserved_cost := ann 3;"))
    model.both = pyo.Constraint(expr=model.y["quay"] >= model.y["mill"])
    assert solved(model.clone()) == solved(model, "highs")


def test_a_rule_whose_param_is_gone_is_refused(tmp_path):
    (model := built(tmp_path)).del_component("max_sites")
    with pytest.raises(InputError, match="max_sites"):
        solved(model)


@pytest.mark.parametrize("split", [0, 1])
def test_capacities_come_from_the_file_or_from_assignments(tmp_path, split):
    given = built(tmp_path, f"param capacity := mill 1.5 quay 1.5 ridge .; param split := {split};")
    instance = read(tmp_path / "rules.dat")
    assigned = built(tmp_path, "param capacity := ridge 1;", mutable=True)
    assigned.capacity.store_values({"mill": 1.5, "quay": 1.5, "ridge": float("inf")})
    assigned.split = split
    for model in (given, assigned.clone()):
        assert not differences(from_model(model), instance)
        assert solved(model, "highs") == solved(model) == pytest.approx(brute_force(instance))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.within_capacity["mill"].deactivate(), "does not agree with the param capa"),
        (lambda m: m.within_capacity["mill"].set_value(m.y["mill"] <= 1), "does not agree"),
        (lambda m: m.within_capacity.clear(), "does not agree"),
    ],
)
def test_a_capacity_that_was_changed_is_refused(tmp_path, change, message):
    change(model := built(tmp_path, "param capacity default 2 := mill 3;"))
    with pytest.raises(InputError, match=message):
        solved(model)
