"""The rules of a real network in the Pyomo model, against an integer program of the tables."""

import logging

import pyomo.environ as pyo
import pytest

import uflsc_pyomo as uflsc
from tests.model import network_checks
from tests.model.network_checks import assert_is_solution, assert_solves, value
from tests.network_cases import NEW_RULES, NetworkCase
from uflsc_pyomo import InputError
from uflsc_pyomo.model.on_demand import made
from uflsc_pyomo.model.supply import settle_flows

DAT = """
set F := "Leeds [small]" "Leeds [large]" York ; set D := ann bob ; set S := dry cold ;
set SIZES := Leeds small  Leeds large ;
param : f capacity min_throughput := "Leeds [small]" 10 5 .  "Leeds [large]" 16 20 6  York 9 . 1 ;
param s default 1 := dry 1 ; param g := ann dry  bob cold ; param d := ann 4  bob 5 ;
param c : ann bob := "Leeds [small]" 1 2  "Leeds [large]" 1 2  York 3 6 ;
param handling_cost default 1 := York 0 ; param closing_cost := York 7 ;
param service_capacity := York dry 4 ; param client_max_distance := ann inf  bob 5 ;
set SUPPLIERS := mill port ; set SUPPLIER_SERVICES := port port cold ;
param supplier_capacity := mill 6 ; param supplier_opening_cost := port 2 ;
param inbound_cost default 1 := port "Leeds [large]" 3 ;
"""


def loaded(tmp_path, abstract=None, text=DAT, **keywords):
    (path := tmp_path / "network.dat").write_text(text)
    return (abstract or uflsc.abstract_model(rules=True, **keywords)).create_instance(str(path))


@pytest.mark.parametrize(
    ("check", "seed"),
    [("model_of_instance", 1), ("relaxed_model", 2), ("dat_file", 3)]
    + [("own_additions", seed) for seed in (6, 7)],
)
def test_each_way_into_pyomo_gives_the_true_optimum(check, seed, worker):
    case = NetworkCase(seed, always=NEW_RULES, maybe=["split", "unserved"])
    assert case.optimum() < float("inf")
    getattr(network_checks, check)(case)


def test_the_components_have_the_solution(tmp_path):
    """Leeds small has bob, as York is too far; and York has ann, which saves closing it."""
    result = assert_solves(model := loaded(tmp_path), 10 + 9 + 2 + 15 + 12 + 9 + 2)
    assert result.sizes == {"Leeds": "small"} and result.cost.supply == pyo.value(model.supply_cost)
    assert model.supply["mill", "York", "dry"].value == 4
    assert model.supplier_open.extract_values() == {"mill": 1, "port": 1}
    assert list(model.SIZES_OF["Leeds"]) == ["Leeds [small]", "Leeds [large]"]
    assert ("York", "bob") not in model.PAIRS


def test_an_unchanged_model_is_not_built_for_the_built_in_solver(tmp_path):
    loaded(tmp_path)
    model = uflsc.to_model(uflsc.read(tmp_path / "network.dat"))
    model.supplier_open["port"].fix(1)
    assert uflsc.solve_model(model, solver="builtin").cost.total == 59
    assert len(made(model.x)) == 2 and not made(model.supplied) and not made(model.min_load)


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.within_supply.deactivate(),
        lambda m: m.supplied["York", "dry"].deactivate(),
        lambda m: m.one_size.deactivate() or m.y["York"].fix(0),
        lambda m: m.min_load["York"].deactivate() or m.y["Leeds [large]"].fix(1),
        lambda m: m.supply["port", "Leeds [small]", "cold"].setub(1),
        lambda m: m.d.store_values({"ann": 5, "bob": 4}),
    ],
)
def test_a_change_holds_for_every_solver(tmp_path, change, worker):
    change(model := loaded(tmp_path, mutable=True))
    optimum = value(model.clone(), "highs")
    assert optimum != 59
    assert_solves(model, optimum)


def test_a_limit_with_one_row_deactivated_keeps_the_others():
    costs = [[0, 0, 0, 9], [9, 9, 9, 0]]
    model = uflsc.to_model(
        uflsc.Instance.from_arrays([1, 1], costs, limits="clients per site >= 2")
    )
    model.limit_1["1"].deactivate()
    assert uflsc.solve_model(model).cost.total == 1 + 9


def test_the_whole_model_goes_to_a_solver_with_its_suppliers_open_or_shut(tmp_path, worker):
    result = uflsc.solve_model(model := loaded(tmp_path, relaxed=True), formulation="full")
    assert result.cost.total == pytest.approx(59)
    assert_is_solution(model)


def test_a_solvers_flows_are_freed_of_its_tolerance(tmp_path):
    result = uflsc.solve_model(model := loaded(tmp_path))
    exact = model.supply.extract_values()
    model.supply.set_values(
        {lane: sent + 1e-7 * (lane[0] == "mill") for lane, sent in exact.items()}
    )
    settle_flows(model, result.instance, result.plan.shares)
    assert model.supply.extract_values() == pytest.approx(exact, rel=0, abs=1e-12)


def test_a_client_with_no_demand_needs_no_supplier_that_is_open(worker):
    lanes = [[1, float("inf")], [1, 1]]
    instance = uflsc.Instance.from_arrays(1, [[0, 0], [0, 0]], demand=[1, 0], inbound=lanes)
    (model := uflsc.to_model(instance)).supplier_open["2"].fix(0)
    model.x["1", "2"].fix(0)
    assert_solves(model, 1 + 1 + 1)


def test_a_rounding_loads_the_supplies_too():
    instance = uflsc.Instance.from_arrays([1, 1], [[0, 9], [9, 0]], inbound=[[1, 5], [5, 2]])
    value(model := uflsc.to_model(instance, relaxed=True), "uflsc")
    model.supply.set_values(dict.fromkeys(model.LANES, 7))
    pyo.TransformationFactory("uflsc.round").apply_to(model, trials=1)
    assert pyo.value(model.cost) == 2 + 1 + 2
    assert_is_solution(model)


def test_a_modellers_own_components_keep_those_names(tmp_path, caplog):
    abstract = uflsc.abstract_model(rules=True)
    with caplog.at_level(logging.WARNING):
        abstract.handling_cost = pyo.Param(abstract.S)
        abstract.add_component("SUPPLIERS", pyo.Set())
        abstract.supply = pyo.Param(abstract.SUPPLIERS)
    text = "set F := a; set D := j; set S := r; param f := a 1; param s := r 2; param g := j r;"
    text += "param c := a j 4; param handling_cost := r 9; set SUPPLIERS := k; param supply := k 5;"
    model = loaded(tmp_path, abstract, text)
    assert uflsc.solve_model(model).cost.total == 7 and not caplog.records
    assert model.component("closing_cost") is None


def test_what_would_not_reach_the_algebra_is_refused(tmp_path):
    with pytest.raises(InputError, match="maximum distance"):
        loaded(tmp_path, mutable=True).c["Leeds [small]", "bob"] = 6
    (model := loaded(tmp_path)).del_component("handling_cost")
    with pytest.raises(InputError, match="handling_cost was replaced"):
        uflsc.solve_model(model)
    (abstract := uflsc.abstract_model(rules=True)).supply = pyo.Var()
    with pytest.raises(InputError, match="needs the name supply"):
        loaded(tmp_path, abstract)


def test_a_limit_on_changes_ends_with_its_constraint():
    places, rules = [(0, 0), (50, 0)], {"existing": [True, False], "limits": ["changes <= 0"]}
    model = uflsc.to_model(uflsc.Instance.from_points([1, 1], places, places, **rules))
    assert uflsc.solve_model(model).cost.total == pytest.approx(51)
    model.limit_1.deactivate()
    assert uflsc.solve_model(model).cost.total == pytest.approx(2)
