"""The reduced model under side rows, against the whole model in SciPy."""

import numpy as np
import pytest

from tests.row_cases import row_case
from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.core.prices import price_bound
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import driver
from uflsc_pyomo.solvers.catalog import known_solver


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


def test_the_optimum_is_that_of_the_whole_model(solver, monkeypatch, seeds=range(6)):
    for seed, case, best in cases(seeds, monkeypatch):
        driver.solve_exact(best, solver, Config(), Clock())
        optimum = pytest.approx(case.optimum(True), rel=2e-6, abs=1e-6)
        assert best.total == optimum and best.bound == optimum, seed


def test_the_duals_prove_the_lp_of_the_whole_model(solver, monkeypatch, seeds=range(6)):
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
