"""The search over the open suppliers and sites, against HiGHS, SciPy and brute force."""

import itertools
import math
import random
from types import SimpleNamespace

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.network_cases import NEW_RULES, OLD_RULES, NetworkCase
from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.jit.compiling import prepare_kernels
from uflsc_pyomo.search.side_rows.ceiling import UnderCeiling
from uflsc_pyomo.search.side_rows.planner import Planner
from uflsc_pyomo.search.supply import plans, transshipment
from uflsc_pyomo.search.supply.annealing import Annealer
from uflsc_pyomo.search.supply.limits import new_limits
from uflsc_pyomo.search.supply.search import SupplySearch, cheapest_set
from uflsc_pyomo.search.supply.transshipment import Transshipment, is_transshipment

RULES = [rule for rule in OLD_RULES + NEW_RULES if rule != "limits"]


@pytest.fixture(autouse=True)
def _kernels():
    prepare_kernels(Clock())


def two_stage(seed, rules):
    """Opening costs outweigh travel, so that the best suppliers and sites are nearly full."""
    case, draw = NetworkCase(seed, rules, (), sites=10, clients=16), random.Random(seed).randint
    demand = sum(client["demand"] for client in case.clients)
    for site in case.sites:
        site |= {"opening_cost": draw(200, 300), "capacity": draw(demand // 4, demand // 2)}
    case.suppliers = [
        {"supplier": f"p{at}", "x": draw(0, 12), "y": draw(0, 12)}
        | {"opening_cost": draw(400, 600), "capacity": draw(demand // 4, demand // 2)}
        for at in range(6)
    ]
    return case


def lone_planner(problem):
    """With no tree and no first plan."""
    return Planner(SimpleNamespace(problem=problem), UnderCeiling(Incumbent(problem)))


def searched(problem, work=3e7, clock=None):
    planner = lone_planner(problem)
    SupplySearch(Transshipment(problem), 0).go_on(planner, work, clock or Clock())
    return planner


def mixed_cases(count):
    cases = (NetworkCase(seed, ["supplier_limits"], RULES, sites=6) for seed in itertools.count())
    problems = ((case, case.instance().problem) for case in cases)
    suited = (each for each in problems if is_transshipment(each[1]))
    return itertools.islice((each for each in suited if not each[1].why_infeasible), count)


@pytest.mark.parametrize(
    ("seed", "rules"),
    [(3, []), (1, ["split"]), (5, ["split", "status", "handling"]), (0, ["split", "existing"])],
)
def test_it_finds_the_optimum_by_itself(seed, rules):
    case = two_stage(seed, rules)
    assert searched(case.instance().problem).total == pytest.approx(case.optimum())


@pytest.mark.parametrize("rules", [[], ["split"]], ids=str)
def test_with_merged_clients_it_still_makes_a_good_plan_for_the_real_ones(monkeypatch, rules):
    monkeypatch.setattr(transshipment, "_MOST_CLIENTS", 8)
    case = two_stage(3, rules)
    problem = case.instance().problem
    assert Transshipment(problem).is_merged
    assert searched(problem).total == pytest.approx(case.optimum(), rel=0.05)


def test_it_loses_its_promise_if_rows_on_clients_refuse_its_plans():
    case = two_stage(1, ["split"])
    case.services[0]["capacity"] = 1
    problem = case.instance().problem
    search, planner = SupplySearch(Transshipment(problem), 0), lone_planner(problem)
    search.go_on(planner, 3e7, Clock())
    assert planner.plan is None
    assert search.promise < 0.1


def test_after_many_moves_the_cost_is_that_of_fresh_flows_and_the_rows_hold():
    improved = 0
    for seed, (_, problem) in enumerate(mixed_cases(40)):
        stages = Transshipment(problem)
        if solved := stages.solve(stages.possible, 0.0, Clock()):
            room = new_limits(stages, stages.possible, 0.0).room
            annealer = Annealer(stages, solved, new_limits(stages, stages.possible, 0.0), seed)
            first = annealer.best_total
            annealer.run(0.1, 3e5)
            flows = stages.solve(annealer.best, 0.0, Clock()).flows.stats["cost"][0]
            fresh = problem.constant + stages.fees[annealer.best].sum() + flows
            assert annealer.best_total == pytest.approx(fresh), seed
            assert (new_limits(stages, annealer.best, 0.0).room >= room.clip(max=0) - 1e-9).all()
            improved += annealer.best_total < first
    assert improved > 20


def test_swaps_of_equal_nodes_do_not_freeze_it():
    case = two_stage(1, ["split"])
    case.suppliers = [case.suppliers[0] | {"supplier": f"p{at}"} for at in range(12)]
    stages = Transshipment(case.instance().problem)
    solved = stages.solve(stages.possible, 0.0, Clock())
    annealer = Annealer(stages, solved, new_limits(stages, stages.possible, 0.0), 0)
    annealer.run(1e-3, 3e7)
    assert annealer.temperature > 0.1


def test_the_tree_still_proves_the_optimum_under_any_rules(monkeypatch):
    turns, go_on = [], SupplySearch.go_on
    monkeypatch.setattr(SupplySearch, "go_on", lambda *given: turns.append(go_on(*given)))
    monkeypatch.setattr(plans, "_FIRST_WORK", 0)
    for case, _ in mixed_cases(8):
        case.check(uflsc.solve(case.instance()))
    assert turns


def test_it_does_nothing_once_the_time_is_up():
    assert searched(two_stage(0, []).instance().problem, math.inf, Clock(0)).plan is None


def test_it_stands_aside_if_a_supplier_lacks_a_service():
    suppliers = {"mill": {"opening_cost": 1, "service": "dry"}, "farm": {"opening_cost": 1}}
    instance = uflsc.Instance.from_arrays(
        [1],
        [[1, 1]],
        [0, 0],
        [0, 1],
        services=["dry", "cold"],
        suppliers=suppliers,
        inbound=[[1], [2]],
    )
    assert instance.problem.supply
    assert not is_transshipment(instance.problem)


@pytest.mark.parametrize("unit", [1, 10**12])
def test_the_knapsack_finds_the_cheapest_set(unit):
    draw, choices = np.random.default_rng(0), np.array([*itertools.product([0, 1], repeat=8)])
    for _ in range(20):
        costs, sizes = draw.uniform(-1, 9, 8), draw.integers(0, 30, 8) * unit
        need = int(draw.integers(sizes.sum() // unit)) * unit + (unit + 1) // 2
        taken = cheapest_set(costs, sizes, need)
        assert sizes @ taken >= need
        assert costs @ taken == pytest.approx((choices @ costs)[choices @ sizes >= need].min())
