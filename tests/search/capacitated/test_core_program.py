"""HiGHS on a core, against brute force on the instance that has only the core's pairs."""

from dataclasses import replace

import numpy as np
import pytest

from tests.instances import capacitated
from tests.search.checks import assert_proved, solved
from tests.truth import brute_force
from uflsc_pyomo import Instance, Plan
from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.core_program import Core, CoreProgram
from uflsc_pyomo.search.data.tiles import CLOSED, FREE, OPEN
from uflsc_pyomo.solvers.feasibility import find_plan


def first_plan(instance):
    find_plan(best := Incumbent(instance.problem), Clock())
    return best.plan


def assert_solved(instance, core, start, optimum):
    """`optimum` is the core's. A plan that is made from a solution may leave the core, and gain."""
    program = CoreProgram(instance.problem, core, start)
    program.solve(Clock())
    assert program.solved and program.total == program.plan.cost(instance).total, instance
    assert program.total <= min(optimum, start.cost(instance).total) * (1 + 1e-6), instance
    assert program.total * (1 - 1e-6) <= max(program.bound, 0) <= program.total, instance
    assert program.bound <= optimum * (1 + 1e-9), instance


def random_core(instance, seed):
    """And the instance whose plans are the core's."""
    random, (m, k) = np.random.default_rng(seed), instance.installation.shape
    kept = random.random(instance.unit_costs.shape) < random.choice([0.6, 1])
    sites = random.choice([CLOSED, FREE, OPEN], m, p=[0.1, 0.8, 0.1]).astype(np.int8)
    facilities = random.choice([CLOSED, FREE, OPEN], (m, k), p=[0.1, 0.7, 0.2]).astype(np.int8)
    sites[instance.required | instance.closed] = FREE
    usable, given = kept & (facilities != CLOSED)[:, instance.wanted], facilities == OPEN
    within = replace(
        instance,
        unit_costs=MatrixCosts(np.where(usable, instance.unit_costs.block(), np.inf)),
        opening=instance.opening + (instance.installation * given).sum(axis=1),
        installation=instance.installation * ~given,
        required=instance.required | (sites == OPEN),
        closed=instance.closed | (sites == CLOSED),
    )
    return Core(*np.nonzero(kept), sites, facilities.ravel()), within


def test_no_plan_of_the_core_is_missed():
    for seed in range(60):
        instance, optimum = solved(capacitated, seed)
        if optimum < np.inf and instance.is_capacitated:
            core, within = random_core(instance, seed)
            assert_solved(instance, core, first_plan(instance), brute_force(within))


def just_too_full(seed, digits, split):
    """Each near site lacks 1 for some set of clients. The last site is dear, and unlimited."""
    random = np.random.default_rng(seed)
    demand = random.integers(1, 4, 6) * 10 ** (digits - 1) + random.integers(0, 3, 6)
    demand[: seed % 3] = 1
    capacity = np.maximum((random.random((4, 6)) < 0.6) @ demand - 1.0, 0)
    capacity[0], capacity[-1] = demand.sum() - 1 if seed % 2 else capacity[0], np.inf
    costs = random.integers(0, 5, (4, 6)) / demand.mean()
    return Instance.from_arrays([3, 4, 5, 90], costs, demand=demand, capacity=capacity, split=split)


@pytest.mark.parametrize("split", [False, True])
def test_an_excess_of_one_is_seen_at_every_scale(split):
    for seed in range(18):
        instance = just_too_full(seed, 4 + seed // 2, split)
        start = Plan.from_assignment(instance, np.full(6, 3))
        assert_solved(instance, Core.whole(instance.problem), start, brute_force(instance))


def test_many_small_clients_beside_a_huge_one():
    demand = np.append(1e12, np.ones(40))
    costs = np.array([np.zeros(41), np.append(1e-9, np.arange(1, 41))])
    instance = Instance.from_arrays(0, costs, demand=demand, capacity=[1e12 + 10, np.inf])
    start = Plan.from_assignment(instance, np.ones(41, int))
    assert_solved(instance, Core.whole(instance.problem), start, sum(range(1, 31)))


def test_a_stopped_program_keeps_its_start_and_claims_nothing():
    instance = just_too_full(0, 2, split=False)
    start = Plan.from_assignment(instance, np.full(6, 3))
    program = CoreProgram(instance.problem, Core.whole(instance.problem), start)
    program.solve(Clock(0))
    program.solve(Clock(), nodes=0)
    assert program.plan is start and not program.solved and program.bound <= 0
    program.solve(Clock(), taking_turns=True)
    assert program.solved and program.total == pytest.approx(brute_force(instance))


def test_a_solution_of_highs_that_holds_no_numbers_is_sought_again():
    costs = [[12, 11, 0, 19], [14, 12, 17, 9], [6, 10, 13, 6], [13, 8, 2, 17]]
    demand, capacity = [1e9 + 0.02, 1e9, 1e9, 1e9 + 0.01], [1e9, 2e9 + 0.02, 1e9, 1e9 + 0.01]
    fees, wanted = [[2, 4], [0, 7], [7, 0], [1, 3]], [0, 0, 1, 1]
    instance = Instance.from_arrays(
        [30, 25, 27, 12], costs, fees, wanted, demand, capacity=capacity
    )
    assert_proved(instance, 41_000_000_108.45)
