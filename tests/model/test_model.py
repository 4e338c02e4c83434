"""The abstract model, and the way from data to it and back."""

import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest

from tests.instances import ROOT, mixed_rules, tiny
from tests.truth import brute_force, whole_model
from uflsc_pyomo import Plan
from uflsc_pyomo.model import abstract_model, from_data, from_model, load_plan, shares_of, to_model
from uflsc_pyomo.runtime.errors import InputError
from uflsc_pyomo.solvers.selection import find_program

DATA = {
    "F": {None: [1, 2]},
    "D": {None: ["ann", "bob"]},
    "S": {None: ["repair"]},
    "f": {1: 5, 2.0: 6},
    "s": {"repair": 2},
    "g": {"ann": "repair", "bob": "repair"},
    "c": {(1, "ann"): 3, (2, "bob"): 4},
}


@pytest.mark.parametrize("seed", range(20))
def test_model_has_the_true_values(seed):
    instance = mixed_rules(seed, wide=False)
    for relaxed, truth in ((False, brute_force(instance)), (True, whole_model(instance, False))):
        model = to_model(instance, relaxed)
        results = pyo.SolverFactory("highs").solve(model, load_solutions=False)
        found = results.problem.upper_bound if pyo.check_optimal_termination(results) else np.inf
        assert found == pytest.approx(truth)


@pytest.mark.parametrize("seed", range(20))
def test_instance_comes_back_from_its_model(seed):
    instance = mixed_rules(seed)
    back = from_model(to_model(instance))
    for field in ("sites", "clients", "opening", "installation", "wanted", "demand", "required"):
        assert np.array_equal(getattr(back, field), getattr(instance, field))
    assert np.array_equal(back.closed, instance.closed)
    assert np.array_equal(back.unit_costs.block(), instance.unit_costs.block())


def test_default_cost_allows_every_pair(tmp_path):
    text = "set F := 1 2; set D := a b; set S := r; param f := 1 3 2 4; param s := r 2;"
    text += "param g := a r b r;"
    for costs, expected in (
        ("param c default 9 := 1 a 2;", [[2, 9], [9, 9]]),
        ("param c : a b :=\n 1 2 .\n 2 . 5;", [[2, np.inf], [np.inf, 5]]),
    ):
        (tmp_path / "few.dat").write_text(text + costs)
        model = abstract_model().create_instance(str(tmp_path / "few.dat"))
        assert from_model(model).unit_costs.block().tolist() == expected
        assert len(model.x) == np.isfinite(expected).sum()


def test_loaded_plan_meets_every_constraint_at_its_cost():
    instance = tiny()
    model = to_model(instance)
    with pytest.raises(InputError, match="Solve the model first"):
        shares_of(model, instance)
    load_plan(model, instance, Plan.from_assignment(instance, [0, 1, 1]))
    assert model.cost() == 100 + 120 + 20 + 20 + 35 + 4 + 3 + 6
    assert all(row.slack() >= 0 for row in model.component_data_objects(pyo.Constraint))
    assert shares_of(model, instance).site.tolist() == [0, 1, 1]


def test_members_become_text():
    instance = from_data(DATA)
    assert instance.sites == ("1", "2")
    assert instance.opening.tolist() == [5, 6]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"f": {1: 5}}, "opening cost is missing for the site '2'"),
        ({"s": {}}, "installation cost is missing for the service 'repair'"),
        ({"g": {"ann": "repair"}}, "service is missing for the client 'bob'"),
        ({"g": {"ann": "repair", "bob": "repiar"}}, "'repiar'.*'bob'.*mean 'repair'"),
        ({"c": {(1, "anne"): 3}}, "client 'anne' in param c"),
        ({"c": {1: 3}}, "param c goes with a site and a client"),
        ({"c": {(1, "ann"): -3}}, "site '1' and client 'ann' is -3"),
        ({"d": {"bob": "many"}}, "demand of client 'bob' is 'many'"),
        ({"CLOSED": {None: [3]}}, "site '3' in set CLOSED"),
        ({"D": {None: ["ann", "bob", "ann"]}}, "'ann' is listed twice"),
        ({"F": {}}, "no sites"),
        ({"REQUIRE": {None: [1]}}, "mean 'REQUIRED'"),
    ],
)
def test_bad_data_is_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        from_data(DATA | change)


def test_model_without_data_is_refused():
    with pytest.raises(InputError, match="create_instance"):
        from_model(abstract_model())


@pytest.mark.parametrize("file", ["uflsc.py", "uflsc_relaxed.py"])
def test_pyomo_command_solves_the_model_files(file, tmp_path):
    if not (glpsol := find_program("glpsol")):
        pytest.skip("GLPK is not installed")
    files = [ROOT / "models" / file, ROOT / "data" / "tiny.dat"]
    command = [find_program("pyomo"), "solve", *files, "--solver=glpk"]
    command += ["--solver-executable", glpsol]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    value = float(said.partition("Function Value:")[2].split()[0])
    instance = from_model(abstract_model().create_instance(str(files[1])))
    assert value == pytest.approx(whole_model(instance, integer=file == "uflsc.py"))


@pytest.mark.parametrize(("file", "limit"), [("capacities.py", "2"), ("at_most_p_sites.py", "1")])
def test_examples_run(file, limit):
    command = [sys.executable, f"models/{file}", "data/tiny.dat", limit]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert "optimal" in said
