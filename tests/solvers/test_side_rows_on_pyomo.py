"""The reduced model under side rows, against the whole model in SciPy."""

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.row_cases import row_case
from uflsc_pyomo import Instance, Plan
from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.core.prices import price_bound
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import driver
from uflsc_pyomo.solvers.catalog import known_solver
from uflsc_pyomo.solvers.cuts import exclusion_cuts
from uflsc_pyomo.solvers.reduced_model.side_rows import SideRows


def cases(seeds, monkeypatch):
    """Odd seeds start from useless prices and multipliers, so that many clients escape."""
    start = driver._start
    monkeypatch.setattr(driver, "_improve_plan", lambda *_: None)
    for seed in seeds:
        case, random = row_case(seed, most_sites=12, most_clients=6), np.random.default_rng(seed)
        if case.problem.why_infeasible:
            continue
        best, sizes = Incumbent(case.problem), np.abs(case.rows).max(axis=1)
        if seed % 2:
            multipliers = random.normal(0, 5, len(sizes)) / np.where(sizes > 0, sizes, 1)
            best.offer_prices(np.zeros(len(case.problem.clients)), None, multipliers)
        monkeypatch.setattr(driver, "_start", (lambda *_: 100.0) if seed % 2 else start)
        yield seed, case, best


def test_the_optimum_is_that_of_the_whole_model(solver, monkeypatch, seeds=range(4)):
    for seed, case, best in cases(seeds, monkeypatch):
        driver.solve_exact(best, solver, Config(), Clock())
        optimum = pytest.approx(case.optimum(True), rel=2e-6, abs=1e-6)
        assert best.total == optimum and best.bound == optimum, seed


def test_the_duals_prove_the_lp_of_the_whole_model(solver, monkeypatch, seeds=range(4)):
    for seed, case, best in cases(seeds, monkeypatch):
        point, optimum = (
            driver.solve_relaxation(best, solver, Config(), Clock()),
            case.optimum(False),
        )
        assert point.status == ("optimal" if optimum < np.inf else "infeasible"), seed
        if optimum < np.inf:
            assert point.value == pytest.approx(optimum, rel=2e-6, abs=1e-6), seed
            if known_solver(solver).gives_duals:
                proved = price_bound(case.problem, point.prices, point.multiplier_array)
                assert proved == pytest.approx(optimum, rel=2e-6, abs=1e-6), seed


def test_escapes_that_help_many_rows_at_once_pay_a_premium(worker, monkeypatch):
    """Each open site needs 12 clients, and an escape counts as one for each of them."""
    random = np.random.default_rng(1)
    places = random.uniform(0, 100, (2, 40, 2))
    instance = Instance.from_points(30, *places, limits=["clients per site >= 12"])
    lp = uflsc.relax(instance)

    def first_bound():
        (best := Incumbent(instance.problem)).offer_prices(lp.prices, None, lp.multiplier_array)
        with driver.Worker("highs") as own:
            data, outcome = next(
                driver._rounds(own, best, Config(), Clock(), lambda: lp.value, None)
            )
        assert len(data.pairs.site) < 40 * 40 / 2
        return data.true_cost(outcome.bound)

    assert first_bound() == pytest.approx(lp.value)
    monkeypatch.setattr(SideRows, "_premium", lambda *_: None)
    assert first_bound() < 0.99 * lp.value


def test_a_cut_that_excludes_a_plan_lets_its_clients_escape():
    problem = Instance.from_arrays([1, 1], np.ones((2, 2))).problem
    problem.add_row("own", x=[[0, 0], [0, 1]], low=1)
    (cut,) = exclusion_cuts(problem, Plan.from_assignment(problem, [0, 0]), problem.rows[0])
    assert cut == ([("x", (1, 1), -1), ("escape", (1,), -1)], -1)
