"""The driver's answers, on every solver, against independent truth."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tests.instances import by_name, known_values, mixed_rules, tiny
from tests.solvers.interfaces import LICENSED, UNLICENSED, require
from tests.solvers.problems import poor_start, true_value, weak_lp
from tests.truth import bound_of_prices, brute_force, whole_model
from uflsc_pyomo import Instance
from uflsc_pyomo.core.incumbent import Incumbent
from uflsc_pyomo.model import to_model
from uflsc_pyomo.runtime.clock import Clock
from uflsc_pyomo.runtime.errors import SolverError
from uflsc_pyomo.settings.config import Config
from uflsc_pyomo.solvers import choose_solver, solve_exact, solve_relaxation
from uflsc_pyomo.solvers.catalog import SOLVERS
from uflsc_pyomo.solvers.own_model.solve import solve_own_model
from uflsc_pyomo.solvers.worker.process import LOG


@pytest.mark.parametrize(
    ("name", "seed"), [*product(UNLICENSED, range(6)), *product(LICENSED, range(3))]
)
def test_odd_instances(worker, name, seed):
    solver = require(name)
    instance = mixed_rules(seed + 100 * list(SOLVERS).index(solver))
    if instance.why_infeasible:
        assert solve_own_model(to_model(instance), solver, Config(), Clock()).status == "infeasible"
        return
    optimum, config = brute_force(instance), Config(formulation="auto" if seed % 3 else "full")
    best = poor_start(instance)
    assert solve_exact(best, solver, config, Clock()) == "done"
    assert (best.total, best.bound) == pytest.approx((optimum, optimum), rel=1e-6, abs=0)
    assert not best.notes

    relaxation = solve_relaxation(poor_start(instance), solver, config, Clock())
    assert relaxation.status == "optimal"
    assert relaxation.value <= optimum * (1 + 1e-6)
    if SOLVERS[solver].gives_duals:
        proved = bound_of_prices(instance, relaxation.prices)
        assert proved == pytest.approx(relaxation.value, rel=1e-6, abs=1e-12)

    own = solve_own_model(to_model(instance), solver, Config(), Clock())
    assert own.status == "optimal"
    assert own.cost.total == pytest.approx(optimum, rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(6))
def test_fewer_pairs_give_the_values_of_all(worker, seed):
    random = np.random.default_rng(seed)
    instance = Instance.from_arrays(
        random.uniform(50, 150, 16), random.uniform(0, 100, (16, 25)), [9, 30], np.arange(25) % 2
    )
    optimum, value = brute_force(instance), whole_model(instance, False)
    for start in (poor_start, lambda given: Incumbent(given.problem)):
        best = start(instance)
        assert solve_relaxation(best, "highs", Config(), Clock()).value == pytest.approx(value)
        best = start(instance)
        solve_exact(best, "highs", Config(), Clock())
        assert (best.total, best.bound) == pytest.approx((optimum, optimum))


def test_fractional_lp_and_its_optimum(solver):
    instance = weak_lp(20)
    best = Incumbent(instance.problem)
    assert solve_exact(best, solver, Config(), Clock()) == "done"
    assert best.bound == pytest.approx(true_value(instance, True))
    # The bound from branching is in `best` by now, and must not pass for the LP's.
    relaxation = solve_relaxation(best, solver, Config(), Clock())
    assert relaxation.lower_bound == pytest.approx(true_value(instance, False))
    assert relaxation.value == pytest.approx(relaxation.lower_bound)
    assert relaxation.value < 0.99 * best.total


@pytest.mark.parametrize("name", ["cap71", "cap131+4", "plane-20x60x3"])
def test_published_values(solver, name):
    known, best = known_values(name), Incumbent(by_name(name).problem)
    assert solve_relaxation(best, solver, Config(), Clock()).value == pytest.approx(known["lp"])
    assert solve_exact(best, solver, Config(), Clock()) == "done"
    assert (best.total, best.bound) == pytest.approx((known["optimum"],) * 2)


def test_gap_arrives_and_the_bound_is_the_solvers(solver):
    instance = weak_lp(60)
    best = poor_start(instance)
    assert solve_exact(best, solver, Config(gap=0.5, formulation="full"), Clock()) == "gap"
    assert true_value(instance, False) * (1 - 1e-6) <= best.bound < 0.99 * best.total
    assert best.gap <= 0.5


def test_time_limit_arrives(solver, worker):
    best = Incumbent(weak_lp(200).problem)
    assert solve_exact(best, solver, Config(), Clock(1.5)) == "time_limit"
    assert 0 < best.price_bound <= best.bound < best.total
    said = {
        "highs": "Time limit reached",
        "glpk": "--tmlim 1 ",
        "cbc": "Stopped on time",
        "scip": "time limit reached",
    }
    assert said[solver] in (worker.folder / LOG).read_text()


def test_users_options_arrive_and_a_wrong_one_is_refused(interface):
    config = Config(solver_options={interface: {"no_such_option": 1}})
    with pytest.raises(SolverError, match="no_such_option"):
        solve_exact(poor_start(tiny()), interface, config, Clock())


def test_no_time_leaves_a_plan_a_bound_and_a_note(worker):
    best = Incumbent(weak_lp(20).problem)
    relaxation = solve_relaxation(best, "highs", Config(), Clock(0))
    assert (relaxation.status, relaxation.stopped_by) == ("feasible", "time_limit")
    assert relaxation.lower_bound <= whole_model(best.problem, False) <= relaxation.value
    assert "stopped before" in relaxation.notes[0]
    assert solve_exact(best, "highs", Config(), Clock(0)) == "time_limit"
    assert "heuristic" in best.notes[0]


def tamper(monkeypatch, worker, change):
    honest = worker.run
    monkeypatch.setattr(worker, "run", lambda *job, **how: change(honest(*job, **how)))


def test_bound_above_a_plan_proves_nothing(worker, monkeypatch):
    tamper(monkeypatch, worker, lambda a: replace(a, bound=1e9))
    best = poor_start(tiny())
    solve_exact(best, "highs", Config(), Clock())
    assert (best.total, best.bound) == (192, 0)
    assert "bound is ignored" in best.notes[0]


def test_fractional_point_is_no_plan(worker):
    options = {"highs": {"solve_relaxation": True}}
    best = poor_start(weak_lp(20))
    start = best.total
    solve_exact(best, "highs", Config(solver_options=options), Clock())
    assert best.total == start
    assert "heuristic" in best.notes[0]
    config = Config(solver_options=options, formulation="full")
    own = solve_own_model(to_model(weak_lp(20)), "highs", config, Clock())
    assert "the plan that the built-in solver found" in own.notes[-1]


def test_another_pyomo_name(worker):
    best = poor_start(tiny())
    assert solve_exact(best, choose_solver("appsi_highs", Config()), Config(), Clock()) == "done"
    assert (best.total, best.bound) == pytest.approx((192, 192))
