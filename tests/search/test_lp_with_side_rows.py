"""The built-in LP under side rows, against the whole LP in SciPy."""

import numpy as np
import pytest

from tests.row_cases import row_case
from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.core.prices import price_bound
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.lp.column_generation import lp_optimum
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import solve_relaxation


def assert_solves(case, point, seed):
    optimum = case.optimum(False)
    assert point.status == ("optimal" if optimum < np.inf else "infeasible"), seed
    if optimum < np.inf:
        proved = price_bound(case.problem, point.prices, point.multiplier_array)
        assert [point.value, max(proved, 0)] == pytest.approx([optimum] * 2, 1e-6, 1e-6), seed


def test_it_needs_neither_a_plan_nor_good_prices(seeds=range(16)):
    for seed in seeds:
        case = row_case(seed, most_sites=12, most_clients=12)
        if not case.problem.why_infeasible:
            (best := Incumbent(case.problem)).offer_prices(np.zeros(len(case.problem.clients)))
            assert_solves(case, lp_optimum(best, Clock()), seed)


def test_the_built_in_solver_gives_it(seeds=range(16, 28)):
    for seed in seeds:
        case = row_case(seed, most_sites=12, most_clients=12)
        if not case.problem.why_infeasible:
            point = solve_relaxation(Incumbent(case.problem), "builtin", Config(), Clock())
            assert_solves(case, point, seed)


def test_a_stopped_run_claims_nothing():
    case = row_case(0)
    case.problem.add_row("own", z=1, low=1e3)
    (best := Incumbent(case.problem)).offer_prices(np.zeros(len(case.problem.clients)))
    assert lp_optimum(best, Clock(0)).status == "unknown"
    assert lp_optimum(best, Clock()).status == "infeasible"
