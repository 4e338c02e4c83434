"""The reduced model and the LP under the rules of a real network, against an integer program."""

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.network_cases import NEW_RULES, NetworkCase
from uflsc_pyomo.core import Plan
from uflsc_pyomo.core.prices import price_bound
from uflsc_pyomo.solvers.cuts import supply_cut


def case_of(seed):
    return NetworkCase(seed, always=NEW_RULES, maybe=["split", "unserved", "count"], sites=6)


def test_a_solver_finds_the_optimum(solver):
    case, formulation = case_of(1), "full" if solver == "cbc" else "auto"
    case.check(uflsc.solve(case.instance(), solver=solver, formulation=formulation))


@pytest.mark.parametrize(("solver", "seed"), [("builtin", 3), ("highs", 4)])
def test_the_lp_pays_for_its_supply_and_its_prices_prove_that(solver, seed, worker):
    instance = (case := case_of(seed)).instance()
    lp = uflsc.relax(instance, solver=solver)
    proved = price_bound(instance.problem, lp.prices, lp.multiplier_array)
    assert [lp.value, proved] == pytest.approx([case.optimum(integer=False)] * 2, rel=2e-6)
    sent = sum(flow["amount"] for flow in lp.to_dict()["supplies"])
    assert sent == pytest.approx(instance.demand @ (1 - lp.unserved))


def test_a_cut_asks_for_a_client_to_move_or_a_further_supplier():
    problem = uflsc.Instance.from_arrays([1, 1], np.ones((2, 2))).problem
    cut = supply_cut(Plan.from_assignment(problem, [0, 1]), np.array([True, False]))
    assert cut == ([("x", (0, 0), 1), ("x", (1, 1), 1), ("u", (1,), -1)], 1)
