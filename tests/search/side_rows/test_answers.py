"""The search under side rows, against SciPy on the whole model."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.families import load
from tests.network_cases import NEW_RULES, OLD_RULES, NetworkCase
from tests.row_cases import row_case
from tests.rules.limit_cases import Case
from uflsc_pyomo import Instance
from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.core.prices import plan_bound
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.side_rows.aid import HighsAid
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers.stages import search_exactly


def solved(problem):
    best = Incumbent(problem)
    return best, search_exactly(best, "builtin", Config(), Clock(30))


def test_any_mix_of_the_rules_gives_the_optimum_and_a_certificate():
    planless = 0
    for seed in range(36):
        case = NetworkCase(seed, ["supplier_limits"] * (seed % 2), OLD_RULES + NEW_RULES)
        (best, ended), optimum = solved(problem := case.instance().problem), case.optimum()
        if optimum == np.inf:
            assert ended.status == "infeasible", seed
            planless += 1
            continue
        assert (ended, best.total) == ("done", pytest.approx(optimum, rel=2e-6, abs=1e-6)), seed
        assert plan_bound(problem, best.prices, best.multipliers) <= optimum * (1 + 1e-6), seed
    assert 2 < planless < 18


def test_any_rows_with_any_rules_give_the_optimum_and_a_certificate():
    optima = []
    for seed in range(60):
        case = row_case(seed)
        (best, ended), optimum = solved(case.problem), case.optimum(integer=True)
        optima.append(optimum)
        if optimum == np.inf:
            assert ended.status == "infeasible", seed
            continue
        assert (ended, best.total) == ("done", pytest.approx(optimum, rel=2e-6, abs=1e-6)), seed
        checked, noise = (
            plan_bound(case.problem, best.prices, best.multipliers),
            1e-6 * (1 + optimum),
        )
        assert best.price_bound - noise <= checked <= optimum + noise, seed
    assert 10 < np.isinf(optima).sum() < 30


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_row_that_a_site_cannot_keep_does_not_drive_its_multiplier_to_infinity():
    limits = [
        "fixed_cost >= 6.5",
        "demand within 4 per site = 4.8",
        "demand within 2 per site <= 2.4",
    ]
    best, ended = solved(Case(592, clients=3).instance(limits, max_sites=2).problem)
    assert (ended, best.total) == ("done", 42.5)


def test_the_tree_finds_them_without_the_aid_of_highs(monkeypatch):
    monkeypatch.setattr(HighsAid, "advance", lambda *_: None)
    for seed in range(100, 130):
        case = row_case(seed, most_sites=5, most_clients=7)
        best, ended = solved(case.problem)
        assert best.total == pytest.approx(case.optimum(integer=True), rel=2e-6, abs=1e-6), seed
        assert ended == "done" or ended.status == "infeasible", seed


# HiGHS proved these two on the whole model.
@pytest.mark.parametrize(
    ("limits", "optimum"),
    [
        ("opening_cost <= 450000;sites where region is r4 = 0", 3544503.97),
        ("sites within 400 per client >= 2", 3760581.23),
    ],
)
def test_studies_of_real_size_come_to_their_known_optima(limits, optimum):
    best, ended = solved(load(f"depots-100x2000x4,uncapacitated;{limits}").problem)
    assert (ended, best.total) == ("done", pytest.approx(optimum, abs=0.01))


@pytest.mark.parametrize(("most", "optimum"), [(7, 23), (7 - 1e-10, 24), (6 - 1e-10, np.inf)])
def test_a_plan_that_misses_a_row_by_less_than_the_tolerance_of_highs_is_ruled_out(most, optimum):
    problem = replace(Instance.from_arrays([1, 1], [[10, 11], [11, 12]], required=[0, 1]).problem)
    problem.add_row("load", x=[[4, 3], [3, 3]], high=most)
    best, ended = solved(problem)
    assert best.total == optimum
    assert ended == "done" or ended.status == "infeasible"
