"""The objective travels with an instance, and every function honours it or refuses it."""

import json
from dataclasses import replace

import pytest

import uflsc_pyomo as uflsc
from tests.solvers.objectives.test_sites_and_uncovered import covering, enumerated
from uflsc_pyomo.analysis.sweep_plans import with_shared_plans
from uflsc_pyomo.core.fields import differences, problem_content
from uflsc_pyomo.core.objective import Objective
from uflsc_pyomo.core.sweep import SweepRun
from uflsc_pyomo.experiments import records


@pytest.fixture(scope="module")
def solved():
    return uflsc.solve(covering(0, objective="uncovered", max_sites=2))


@pytest.mark.parametrize("name", ["a.dat", "a.xlsx", "tables"])
def test_files_keep_it_and_a_setting_overrules_it(name, tmp_path):
    uflsc.write(covering(0, objective="uncovered"), tmp_path / name)
    assert not differences(uflsc.read(tmp_path / name), covering(0, objective="uncovered"))
    overruled = uflsc.read(tmp_path / name, objective="cost")
    assert overruled.objective is None and any("--objective" in note for note in overruled.notes)


def with_distances(folder, far):
    folder.mkdir()
    (folder / "sites.csv").write_text("site,opening_cost\na,1\nb,1")
    (folder / "clients.csv").write_text("client\nc")
    (folder / "costs.csv").write_text(f"site,client,cost,distance\na,c,1,{far}\nb,c,2,7")
    return uflsc.read(folder, objective="longest-trip")


def test_the_distances_of_a_longest_trip_are_written_and_fingerprinted(tmp_path):
    instance = with_distances(tmp_path / "far", 9)
    assert problem_content(instance) != problem_content(with_distances(tmp_path / "near", 3))
    uflsc.write(instance, tmp_path / "a.xlsx")
    assert uflsc.solve(uflsc.read(tmp_path / "a.xlsx")).rank == (7, 3)
    with pytest.raises(uflsc.InputError, match="longest-trip"):
        uflsc.write(instance, tmp_path / "a.dat")


def test_only_an_objective_other_than_the_cost_changes_a_fingerprint():
    plain, cost, sites = (covering(0, objective=name) for name in (None, "cost", "sites"))
    assert problem_content(plain) == problem_content(cost) != problem_content(sites)


@pytest.mark.parametrize(
    "table", ["setting,value\nObjective,Longest trip", "objective\nlongest_trip"]
)
def test_the_table_of_settings_may_spell_it_freely(table, tmp_path):
    (tmp_path / "sites.csv").write_text("site,x,y,opening_cost\na,0,0,1\nb,500,0,1")
    (tmp_path / "clients.csv").write_text("client,x,y\nc,0,700\nd,600,0")
    (tmp_path / "settings.csv").write_text(table)
    assert uflsc.read(tmp_path).objective == "longest-trip"
    (tmp_path / "settings.csv").write_text("setting,value\nobjective,profit")
    with pytest.raises(uflsc.InputError, match=r"(?s)profit.*uncovered"):
        uflsc.read(tmp_path)


def test_the_fewest_sites_need_no_opening_costs(tmp_path):
    (path := tmp_path / "clients.csv").write_text("client,x,y\na,0,500\nb,0,600\nc,0,700")
    assert list(uflsc.solve(uflsc.read(path, objective="sites", max_distance=100)).open) == ["b"]


def test_the_config_of_a_solve_counts_unless_the_keyword_overrules_it():
    config = {"objective": "sites"}
    assert uflsc.solve(covering(0), config=config).objective.name == "sites"
    assert uflsc.solve(covering(0), config=config, objective="cost").objective is None
    instance, config = covering(0, max_sites=1), {"objective": "uncovered"}
    assert uflsc.check(instance, uflsc.solve(instance, config=config), config=config).valid


@pytest.mark.parametrize(
    "call", [uflsc.relax, uflsc.compare, uflsc.to_model, lambda it: uflsc.solve(it, method="round")]
)
def test_what_knows_only_the_cost_refuses(call):
    with pytest.raises(uflsc.InputError, match="objective is 'sites'"):
        call(covering(0, objective="sites"))


def test_the_abstract_model_refuses_a_file_with_it(tmp_path):
    uflsc.write(covering(0, objective="sites"), tmp_path / "a.dat")
    with pytest.raises(uflsc.InputError, match="param objective"):
        uflsc.abstract_model(rules=True).create_instance(str(tmp_path / "a.dat"))


def test_a_sweep_has_the_best_plan_for_each_value():
    for run in uflsc.sweep(covering(2), "max-sites=3,1,2", objective="uncovered").runs:
        assert run.result.status == "optimal"
        assert run.result.rank == pytest.approx(enumerated(run.result.instance), rel=1e-6)


def test_a_stopped_run_takes_a_better_plan_and_never_just_a_cheaper_one(solved):
    fewer = uflsc.solve(solved.instance.changed(max_sites=1))
    assert fewer.cost.total < solved.cost.total

    def stopped(result, most):
        objective = Objective("uncovered", result.objective.value, 0.0)
        instance = result.instance.changed(max_sites=most)
        return SweepRun(
            most, replace(result, instance=instance, status="feasible", objective=objective)
        )

    for run in with_shared_plans("max-sites", [stopped(solved, 2), stopped(fewer, 3)]):
        assert (run.result.rank, run.result.status) == (solved.rank, "feasible")


def test_a_record_keeps_it(solved):
    record = json.loads(json.dumps(records.of_result(solved)))
    assert records.as_result(record, solved.instance).objective == solved.objective


def test_check_proves_the_value_and_leaves_the_bounds_open(solved):
    found = uflsc.check(solved.instance, solved)
    assert found.valid and found.proved == ("plan", "cost", "objective")
    assert set(found.unproved) == {"lower_bound", "optimal", "objective_bound"}


@pytest.mark.parametrize(
    ("key", "change"), [("value", -1), ("value", 1), ("lower_bound", 1), ("lower_bound", -1)]
)
def test_check_refutes_a_false_figure(solved, key, change):
    claims = solved.to_dict()
    claims["objective"][key] += change
    assert len(uflsc.check(solved.instance, claims).faults) == 1


def test_check_does_not_call_a_plan_optimal_for_another_objective():
    instance = uflsc.Instance.from_arrays([1, 1], [[0, 9], [9, 0]])
    cheapest, fewest = uflsc.solve(instance), uflsc.solve(instance, objective="sites")
    assert uflsc.check(instance, cheapest).passed
    for found in (uflsc.check(fewest.instance, cheapest), uflsc.check(instance, fewest)):
        assert found.valid and {"optimal", "rules"} <= set(found.unproved)


def test_check_gives_the_objective_of_a_plan_that_claims_nothing(solved, tmp_path):
    uflsc.write(solved, tmp_path / "plan.csv")
    notes = uflsc.check(solved.instance, tmp_path / "plan.csv").notes
    assert f"Demand left out: {solved.objective.value:g}." in notes


def test_a_trip_is_measured_by_its_cost_only_if_there_is_nothing_else(tmp_path):
    (tmp_path / "sites.csv").write_text("site,opening_cost\na,1\nb,9")
    (tmp_path / "clients.csv").write_text("client\nc")
    (tmp_path / "costs.csv").write_text("site,client,cost\na,c,4\nb,c,3")
    result = uflsc.solve(uflsc.read(tmp_path), objective="longest-trip")
    assert result.rank == (3, 12) and "measured by its cost" in " ".join(result.notes)
    (tmp_path / "sites.csv").write_text("site,opening_cost,x,y\na,1,0,500\nb,9,0,900")
    (tmp_path / "clients.csv").write_text("client,x,y\nc,0,600")
    with pytest.raises(uflsc.InputError, match="--distance-from coordinates"):
        uflsc.read(tmp_path, objective="longest-trip")


def test_a_dat_file_may_spell_it_freely(tmp_path):
    uflsc.write(covering(0), path := tmp_path / "a.dat")
    path.write_text(path.read_text() + "param objective := Longest_Trip ;")
    assert uflsc.read(path).objective == "longest-trip"
