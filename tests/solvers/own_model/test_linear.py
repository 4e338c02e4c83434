"""Random linear models, against HiGHS on the whole model."""

import math
from unittest.mock import Mock

import pyomo.environ as pyo
import pytest

import uflsc_pyomo as uflsc
from tests.instances import ROOT, by_name
from tests.solvers.interfaces import require
from tests.solvers.own_model.brute_force import tiny_model
from tests.solvers.own_model.random_models import (
    assert_is_solution,
    by_highs,
    objective_of,
    random_model,
)
from uflsc_pyomo import InputError
from uflsc_pyomo.model import from_model
from uflsc_pyomo.model.on_demand import made
from uflsc_pyomo.model.posing import linear_model
from uflsc_pyomo.runtime import Clock, limits
from uflsc_pyomo.solvers import stages
from uflsc_pyomo.solvers.feasibility import Verdict
from uflsc_pyomo.solvers.own_model import linear_search, rounds
from uflsc_pyomo.solvers.reduced_model import job, pairs
from uflsc_pyomo.solvers.worker.protocol import SolveOutcome

pytestmark = pytest.mark.usefixtures("worker")


def check_solve_model(model, **keywords):
    truth, result = by_highs(model), uflsc.solve_model(model, **keywords)
    if truth == math.inf:
        assert result.status == "infeasible"
        return result
    assert (result.status, result.cost.total) == ("optimal", pytest.approx(truth, abs=1e-4))
    assert objective_of(model).sense * objective_of(model)() == pytest.approx(result.cost.total)
    assert sum(result.cost.parts.values()) == pytest.approx(result.cost.total, abs=1e-9)
    assert_is_solution(model)
    return result


def check_plug_in(model):
    truth, results = by_highs(model), pyo.SolverFactory("uflsc").solve(model)
    if truth == math.inf:
        assert results.solver.termination_condition == "infeasible"
        return
    assert pyo.check_optimal_termination(results)
    value = objective_of(model)()
    assert objective_of(model).sense * value == pytest.approx(truth, abs=1e-4)
    assert results.problem.lower_bound - 1e-9 <= value <= results.problem.upper_bound + 1e-9
    assert_is_solution(model)


@pytest.mark.parametrize("seed", range(16))
def test_the_built_in_solver_takes_linear_additions(seed):
    assert check_solve_model(random_model(seed)).solver == "builtin"


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("seed", range(50, 56))
def test_the_plug_in_solves_the_model_as_it_is_stated(seed, relaxed):
    check_plug_in(random_model(seed, own=seed % 2, relaxed=relaxed))


@pytest.mark.parametrize("few_pairs", [0, math.inf])
@pytest.mark.parametrize("seed", range(8))
def test_own_variables_as_sites_or_in_the_reduced_model(seed, few_pairs, monkeypatch):
    monkeypatch.setattr(rounds, "_FEW_PAIRS", few_pairs)
    monkeypatch.setattr(rounds, "_SECONDS_A_PAIR", math.inf)
    check_solve_model(random_model(seed, own=True))


def soft_budget(m):
    m.over = pyo.Var(within=pyo.NonNegativeReals)
    spent = sum(m.f[i] * m.y[i] for i in m.F)
    m.budget = pyo.Constraint(expr=spent <= 0.5 * min(m.f.values()) + m.over)
    m.cost.expr += 2 * m.over


def regions(m):
    m.present = pyo.Var(range(3), within=pyo.Binary)
    m.within = pyo.Constraint(m.F, rule=lambda m, i: m.y[i] <= m.present[m.F.ord(i) % 3])
    m.cost.expr += max(m.f.values()) * sum(m.present.values())


def largest_load(m):
    m.largest = pyo.Var()
    m.loads = pyo.Constraint(m.F, rule=lambda m, i: sum(m.x[i, :]) <= m.largest)
    m.cost.expr += max(m.f.values()) / 100 * m.largest


@pytest.mark.parametrize("few_pairs", [0, math.inf])
@pytest.mark.parametrize("add", [soft_budget, regions, largest_load])
def test_typical_own_variables_where_most_pairs_are_left_out(add, few_pairs, monkeypatch):
    monkeypatch.setattr(rounds, "_FEW_PAIRS", few_pairs)
    monkeypatch.setattr(rounds, "_SECONDS_A_PAIR", math.inf)
    add(model := uflsc.to_model(by_name("plane-16x24x1")))
    assert check_solve_model(model).solver == ("highs" if few_pairs else "builtin")


def test_rows_that_the_search_knows_become_no_side_rows():
    instance = by_name("plane-6x9x2")
    m = uflsc.to_model(instance)
    m.y[m.F.first()].fix(1)
    m.count = pyo.Constraint(expr=-sum(m.y.values()) >= -4)
    m.loads = pyo.Constraint(m.F, rule=lambda m, i: sum(m.d[j] * m.x[i, j] for j in m.D) <= 900)
    m.open_first = pyo.Constraint(m.F, m.S, rule=lambda m, i, k: m.z[i, k] <= m.y[i])
    m.never = pyo.Constraint(expr=m.x[m.F.last(), m.D.first()] == 0)
    problem = linear_model(m, instance).problem
    assert (problem.side_rows, problem.max_sites, problem.unit_costs.forbidden_count) == ((), 4, 1)


@pytest.mark.parametrize("noise", [-1e-9, 1e-9])
@pytest.mark.parametrize("check", [check_solve_model, check_plug_in])
def test_values_that_come_from_a_solver_may_be_a_trifle_off(check, noise):
    m = uflsc.to_model(uflsc.read(ROOT / "data" / "tiny.dat", split=True))
    m.y["ridge"].fix(noise)
    m.x["quay", "ann"].fix(1 + noise)
    m.two = pyo.Constraint(expr=sum(m.y.values()) == 2 + 3 * noise)
    m.rental = pyo.Constraint(expr=m.z["ridge", "rental"] >= m.y["ridge"])
    check(m)


def test_the_general_solver_goes_on_where_the_search_gives_up_early(monkeypatch):
    monkeypatch.setattr(stages, "search_exactly", lambda *_: Verdict("unknown", ""))
    result = check_solve_model(tiny_model())
    assert result.solver == "highs"


def test_own_variables_as_sites_get_a_finite_time_even_with_no_limit(monkeypatch):
    given = []
    monkeypatch.setattr(rounds, "_FEW_PAIRS", 0)
    monkeypatch.setattr(rounds, "search_exactly", lambda *job: given.append(job[-1].remaining))
    soft_budget(model := tiny_model())
    check_plug_in(model)
    assert given and max(given) < math.inf


def test_time_is_set_aside_to_load_the_solution(monkeypatch):
    monkeypatch.setattr(linear_search, "time", Mock(monotonic=Mock(side_effect=[0, 10])))
    model, clock = tiny_model(), Clock(100)
    linear_search.read_linear(model, from_model(model), clock)
    assert 50 < clock.remaining <= 80


def test_the_reduced_model_is_built_before_a_solvers_time_is_set(worker, monkeypatch):
    built = []

    def run_solver(model, *_, **__):
        built.append(len(made(model.needs_site)))
        return SolveOutcome("time_limit")

    monkeypatch.setattr(job, "run_solver", run_solver)
    monkeypatch.setattr(worker, "run", lambda _, __, *given, **___: job.solve_reduced(*given))
    uflsc.solve(from_model(tiny_model()), solver="highs", formulation="full")
    assert built == [12]


def test_the_gap_is_that_of_the_modellers_objective():
    instance = by_name("uniform-30x80x3")
    best, model = uflsc.solve(instance).cost.total, uflsc.to_model(instance)
    model.cost.expr -= 0.99 * best
    result = uflsc.solve_model(model, gap=0.05)
    assert result.gap <= 0.05 and result.lower_bound <= 0.01 * best * (1 + 1e-9)
    assert result.cost.other == pytest.approx(-0.99 * best)


def test_a_model_that_goes_whole_has_our_plan_and_bound_in_no_time(worker, monkeypatch):
    monkeypatch.setattr(worker, "run", lambda *_: None)
    model = tiny_model()
    model.apart = pyo.Constraint(expr=model.y["mill"] * model.y["ridge"] <= 0)
    result = uflsc.solve_model(model, solver=require("scip"))
    assert (result.cost.total, result.lower_bound) == (90, pytest.approx(90, rel=1e-4))


def test_a_model_that_goes_whole_must_fit_in_memory(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 4e7)
    model = uflsc.to_model(by_name("plane-40x400x1"))
    model.cost.expr += model.y[model.F.first()] ** 2
    with pytest.raises(InputError, match="16,000 pairs"):
        uflsc.solve_model(model, solver=require("scip"))


def test_a_plan_is_kept_if_the_reduced_model_would_not_fit_in_memory(monkeypatch):
    soft_budget(model := uflsc.to_model(by_name("plane-16x24x1")))
    monkeypatch.setattr(pairs, "_BYTES_A_PAIR", 1e15)
    result = uflsc.solve_model(model)
    assert (result.status, result.stopped_by) == ("feasible", "memory")


def test_constraints_that_clash_are_named():
    model = tiny_model()
    model.both = pyo.Constraint(expr=model.y["mill"] + model.y["quay"] >= 2)
    model.few = pyo.Constraint(expr=sum(model.z[:, "rental"]) <= 1)
    model.cheap = pyo.Constraint(expr=sum(model.f[i] * model.y[i] for i in model.F) <= 20)
    result = uflsc.solve_model(model)
    assert result.status == "infeasible"
    assert [name in result.notes[-1] for name in ("both", "cheap", "few")] == [True, True, False]


def test_the_parts_of_the_cost_add_up_wherever_they_are_shown(tmp_path):
    model = uflsc.to_model(uflsc.read(ROOT / "data" / "tiny.dat", unserved_cost=99))
    model.cost.expr += 1234
    result = uflsc.solve_model(model)
    assert result.to_dict()["cost"]["other"] == result.cost.other == 1234
    for name in ("plan.html", "plan.xlsx", "plan.json"):
        uflsc.write(result, tmp_path / name)
    assert "1,234" in (tmp_path / "plan.html").read_text("utf-8")


def test_check_takes_the_part_of_the_cost_that_an_objective_adds_as_stated():
    model = uflsc.to_model(instance := uflsc.read("data/tiny.dat"))
    model.cost.expr -= 1e6
    result = uflsc.solve_model(model).to_dict()
    found = uflsc.check(instance, result)
    assert (found.faults, found.unproved) == ((), ("cost", "lower_bound", "optimal"))
    result["cost"]["other"] += 5
    assert uflsc.check(instance, result).faults


def test_a_limit_that_only_the_config_has_is_not_lost():
    model = uflsc.to_model(uflsc.read("data/tiny.dat"))
    with pytest.raises(uflsc.InputError, match="sites <= 1"):
        uflsc.solve_model(model, config={"limits": ["sites <= 1"]})
