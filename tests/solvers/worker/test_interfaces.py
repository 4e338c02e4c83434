"""Each of Pyomo's interfaces to each solver, for real, to the end and to a limit."""

import itertools
import math
import re

import numpy as np
import pyomo.environ as pyo
import pytest

from tests.instances import tiny
from tests.solvers.interfaces import INTERFACES, LICENSED, require
from tests.solvers.problems import (
    poor_start,
    small_weak_lp,
    true_value,
    weak_lp,
    with_endless_search,
)
from tests.truth import bound_of_prices, brute_force
from uflsc_pyomo.model import to_model
from uflsc_pyomo.runtime.clock import Clock
from uflsc_pyomo.settings.config import Config
from uflsc_pyomo.solvers import solve_exact, solve_relaxation
from uflsc_pyomo.solvers.catalog import SOLVERS, family_of, known_solver, takes
from uflsc_pyomo.solvers.own_model.program import Program
from uflsc_pyomo.solvers.own_model.solve import solve_own_model

pytestmark = pytest.mark.usefixtures("worker")

# The tests of the driver have these.
FURTHER = [name for name in INTERFACES if name in LICENSED or name not in SOLVERS]
SEARCH_LIMITS = {
    "highs": [{"mip_max_nodes": 1}, {"mip_max_improving_sols": 1}],
    "cbc": [{"maxNodes": 1}, {"maxSolutions": 1}],
    "scip": [{"limits/nodes": 1}, {"limits/solutions": 1}],
    "gurobi": [{"WorkLimit": 0.01}, {"NodeLimit": 1}, {"SolutionLimit": 2}],
    "cplex": [{"dettimelimit": 10}, {"mip_limits_nodes": 1}, {"mip_limits_solutions": 2}],
    "xpress": [{"worklimit": 0.01}, {"maxnode": 1}, {"maxmipsol": 2}],
}
EARLY_LIMITS = {
    "highs": [{"simplex_iteration_limit": 5, "mip_max_nodes": 0}],
    "glpk": [{"memlim": 1}],
    "cbc": [{"maxIterations": 5}],
    "scip": [{"limits/memory": 1}],
    "gurobi": [{"IterationLimit": 5, "Method": 0}, {"SoftMemLimit": 1e-6}, {"MemLimit": 1e-6}],
    "cplex": [{"dettimelimit": 0.01}, {"simplex_limits_iterations": 5}],
    "xpress": [{"lpiterlimit": 5}, {"worklimit": 1e-6}],
}


def each(limits):
    pairs = [(name, one) for name in INTERFACES for one in limits.get(family_of(name), [])]
    return pytest.mark.parametrize(("name", "limit"), pairs, ids=str)


def test_the_table_has_every_interface_that_pyomo_has():
    named = [name for name in pyo.SolverFactory if not name.startswith("_")]
    assert {name for name in named if SOLVERS.keys() & name.split("_")} <= set(INTERFACES)


@pytest.mark.parametrize("name", FURTHER)
def test_optimum_lp_and_duals(name):
    instance, best = weak_lp(20), poor_start(weak_lp(20))
    assert solve_exact(best, require(name), Config(), Clock()) == "done"
    assert (best.total, best.bound) == pytest.approx((true_value(instance, True),) * 2)
    relaxation = solve_relaxation(poor_start(instance), name, Config(), Clock())
    assert relaxation.status == "optimal"
    assert relaxation.value == pytest.approx(true_value(instance, False))
    if known_solver(name).gives_duals:
        assert bound_of_prices(instance, relaxation.prices) == pytest.approx(relaxation.value)


@pytest.mark.parametrize("name", FURTHER)
def test_no_default_gap_passes_for_a_proof(name):
    """Many subsets are within 0.01% of the best."""
    weights = np.random.default_rng(1).integers(10**4, 2 * 10**4, 12).tolist()
    need, model = sum(weights) // 2, to_model(tiny())
    model.pick = pyo.Var(range(12), within=pyo.Binary)
    picked = sum(weight * model.pick[k] for k, weight in enumerate(weights))
    model.enough = pyo.Constraint(expr=picked >= need)
    model.cost.expr += picked + 400_000
    sums = np.array([*itertools.product((0, 1), repeat=12)]) @ weights
    result = solve_own_model(model, require(name), Config(), Clock())
    assert result.status == "optimal"
    assert result.cost.total == pytest.approx(192 + 400_000 + sums[sums >= need].min(), abs=0.01)


@pytest.mark.parametrize("name", FURTHER)
def test_the_gap_arrives_and_the_bound_is_the_solvers(name):
    best = poor_start(small_weak_lp())
    assert solve_exact(best, require(name), Config(gap=0.6, formulation="full"), Clock()) == "gap"
    assert 0.4 * best.total <= best.bound < 0.99 * best.total


@pytest.mark.parametrize("name", ["cplex", "xpress"])
def test_pyomos_name_for_the_gap_wins_over_ours(name):
    best = poor_start(small_weak_lp())
    config = Config(formulation="full", solver_options={require(name): {"mipgap": 0.6}})
    solve_exact(best, name, config, Clock())
    assert 0.4 * best.total <= best.bound < 0.99 * best.total


@pytest.fixture
def endless(monkeypatch):
    """A model that only the solver under test may search for long."""
    complete = Program.completed_point
    monkeypatch.setattr(Program, "completed_point", lambda it, point, _: complete(it, point, 0.02))
    return with_endless_search(to_model(tiny()))


@pytest.mark.parametrize("name", FURTHER)
def test_the_time_limit_arrives_and_leaves_the_plan_and_the_bound(name, endless):
    model = endless
    result = solve_own_model(model, require(name), Config(), Clock(0.5))
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert 191.9 < result.lower_bound < result.cost.total == pytest.approx(model.cost())


@each(SEARCH_LIMITS)
def test_a_limit_of_the_solvers_own_leaves_the_plan_and_the_bound(name, limit, endless):
    model, config = endless, Config(solver_options={name: limit})
    result = solve_own_model(model, require(name), config, Clock(30))
    assert (result.status, result.stopped_by) == ("feasible", "done")
    assert result.cost.total == pytest.approx(model.cost())
    assert "stopped at a limit of its own" in result.notes[-1]
    if not re.search("sol", *limit, re.IGNORECASE):  # a plan may come before any bound
        assert 191.9 < result.lower_bound < result.cost.total


@each(EARLY_LIMITS)
def test_a_limit_before_any_solution_is_no_error(name, limit):
    config = Config(formulation="full", solver_options={require(name): limit})
    value = true_value(small_weak_lp(), False)
    relaxation = solve_relaxation(poor_start(small_weak_lp()), name, config, Clock(30))
    assert (relaxation.status, relaxation.stopped_by) == ("feasible", "done")
    assert relaxation.lower_bound <= value <= relaxation.value
    best = poor_start(small_weak_lp())
    assert solve_exact(best, name, config, Clock(30)) == "done"
    assert best.bound <= value * (1 + 1e-6) < best.total
    assert best.notes


def small_model():
    """The size-limited Xpress takes 200 rows and columns if any term is not linear."""
    model = to_model(tiny())
    model.w = pyo.Var([1, 2, 3], within=pyo.Integers, bounds=(0, 3))
    model.cost.expr -= 2 * model.w[1] + model.w[2] + 3 * model.w[3]
    return model


@pytest.mark.parametrize(
    ("name", "feature"),
    [(n, f) for n in INTERFACES for f in ("quadratic", "nonlinear", "sos") if takes(n, f)],
)
def test_a_solver_takes_what_the_table_says(name, feature):
    model = small_model()
    if feature == "sos":
        model.added, gain = pyo.SOSConstraint(var=model.w, sos=1), 9
    elif feature == "quadratic":
        model.added, gain = pyo.Constraint(expr=model.w[1] ** 2 + model.w[3] ** 2 <= 5), 11
    else:
        model.added, gain = pyo.Constraint(expr=pyo.exp(model.w[3]) <= 3), 12
    result = solve_own_model(model, require(name), Config(), Clock())
    assert result.status == "optimal"
    assert result.cost.total == pytest.approx(brute_force(tiny()) - gain)


@pytest.mark.parametrize("name", ["xpress", "xpress_direct_v2"])
def test_a_local_search_proves_no_bound(name):
    model = small_model()
    model.u = pyo.Var(bounds=(0, 9))
    model.cost.expr -= 700 * (model.u - 1.8) ** 2
    config = Config(solver_options={require(name): {"nlpsolver": 1}})
    result = solve_own_model(model, name, config, Clock())
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert not any("claims a bound" in note for note in result.notes)


@pytest.mark.parametrize("name", ["cbc", "appsi_cbc"])
@pytest.mark.parametrize("whole", [123_456_789, 987_654_321_987])
def test_cbc_returns_every_digit(name, whole):
    model = to_model(tiny())
    model.count, model.third = pyo.Var(within=pyo.Integers), pyo.Var()
    model.counted = pyo.Constraint(expr=model.count == whole - 1 + model.y["south"])
    model.divided = pyo.Constraint(expr=3 * model.third == model.y["south"])
    result = solve_own_model(model, require(name), Config(), Clock())
    assert (result.status, result.cost.total) == ("optimal", 192)
    assert model.count.value == whole
    assert math.isclose(model.third.value, 1 / 3, rel_tol=1e-14)
