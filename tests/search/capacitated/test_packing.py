"""Plans and LP points under capacities."""

import math

import numpy as np
import pytest

from tests.instances import capacitated
from tests.truth import brute_force, full_costs, penalties, transportation, whole_amounts
from uflsc_pyomo import Instance, Plan, PlanError, Relaxation, SolverError
from uflsc_pyomo.core import Shares
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.settling import settled
from uflsc_pyomo.search.data import pair_scan
from uflsc_pyomo.search.repaired import relieved, repaired


def point(instance, x):
    shares = Shares(*np.nonzero(x), np.array(x, float)[np.nonzero(x)])
    return Relaxation.from_shares(instance, shares, solver=None, lower_bound=0, prices=None)


def from_nothing(instance):
    return Plan.from_installed(instance, np.zeros(instance.installation.shape, bool))


def test_a_plan_is_found_for_nearly_every_instance_that_has_one():
    found = []
    for instance in map(capacitated, range(40)):
        if not instance.why_infeasible and (optimum := brute_force(instance)) < np.inf:
            found.append(not (plan := from_nothing(instance)).overloads(instance))
            assert not found[-1] or plan.cost(instance).total >= optimum * (1 - 1e-9)
    assert len(found) > 20 and found.count(False) <= 1


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_capacities_that_just_hold_the_demand_are_filled(seed, split):
    random, spare = np.random.default_rng(seed), 0 if split else 0.1
    demand, home = random.integers(1, 50, 40) / 10, random.integers(0, 6, 40)
    allowed = (random.random((6, 40)) < 0.5) | (home == np.arange(6)[:, None])
    costs = np.where(allowed, random.random((6, 40)), np.inf)
    capacity = [round(math.fsum(demand[home == site]) + spare, 1) for site in range(6)]
    instance = Instance.from_arrays(
        np.ones(6), costs, demand=demand, capacity=capacity, split=split
    )
    from_nothing(instance).cost(instance)


def test_the_client_that_loses_least_moves():
    instance = Instance.from_arrays([0] * 3, [[0, 0, 0], [5, 1, 9], [1, 1, 1]], capacity=2)
    plan = Plan.from_installed(instance, [[True], [True], [False]])
    assert (plan.assignment.tolist(), plan.repairs, plan.relief) == ([0, 1, 0], 1, 1)
    assert plan.opened.tolist() == [True, True, False]


def test_a_small_site_gives_way_where_no_further_one_may_open():
    instance = Instance.from_arrays([1, 9], [[0, 0], [1, 1]], capacity=[1, 2], max_sites=1)
    assert from_nothing(instance).cost(instance).total == 11


def test_a_plan_that_cannot_fit_is_refused():
    instance = Instance.from_arrays([1, 1], np.zeros((2, 3)), demand=[2, 2, 2], capacity=3)
    with pytest.raises(PlanError, match="overloads"):
        from_nothing(instance).cost(instance)


def test_a_site_of_an_lp_point_is_open_as_far_as_it_is_loaded():
    instance = Instance.from_arrays([1, 1], np.zeros((2, 2)), demand=[4, 4], capacity=[5, 100])
    assert point(instance, [[0.5, 0.5], [0.5, 0.5]]).y.tolist() == [0.8, 0.5]
    with pytest.raises(SolverError, match="overloads"):
        point(instance, [[1, 1], [0, 0]])


def test_an_excess_of_one_in_a_trillion_is_no_noise():
    instance = Instance.from_arrays([1, 1], [[0], [1]], demand=1e12 + 1, capacity=1e12, split=True)
    assert not point(instance, [[1], [0]]).is_integral
    assert point(instance, [[1 - 1e-12], [1e-12]]).y[1] > 0
    whole = Shares(np.array([0]), np.array([0]), np.ones(1))
    assert settled(instance.problem, np.array([[True], [False]]), whole) is None
    plan = Plan.from_shares(instance, settled(instance.problem, np.ones((2, 1), bool), whole))
    assert plan.loads(instance) == pytest.approx([1e12, 1], abs=1e-3)


def test_shares_are_settled_just_if_they_can_be():
    costs, demand = [[0, 0, 0], [np.inf, np.inf, 1]], [0.03, 0.04, 0.03]
    shares = Shares(np.array([0, 0, 0, 1]), np.array([0, 1, 2, 2]), np.ones(4))
    for error in (1e-16, 1e-15, 1e-9):
        shares = shares._replace(share=np.array([1, 1, 1 / 3 + error, 2 / 3 - error]))
        for capacity, fits in ((0.03, True), (0.02, True), (0.02 - 1e-15, False)):
            rules = {"demand": demand, "capacity": [0.08, capacity], "split": True}
            instance = Instance.from_arrays([1, 1], costs, **rules)
            found = settled(instance.problem, np.ones((2, 1), bool), shares)
            assert bool(found) == fits
            if found:
                assert Plan.from_shares(instance, found).cost(instance).total == pytest.approx(2.02)


@pytest.mark.parametrize("split", [False, True])
def test_a_site_is_opened_so_that_others_can_make_way(split):
    """The last client can use only the first site, and each other one also the next."""
    costs = np.where(np.eye(4) + np.eye(4, k=-1), np.eye(4, k=-1), np.inf)
    costs[:, 3] = [1, np.inf, np.inf, np.inf]
    instance = Instance.from_arrays(np.ones(4), costs, capacity=1, split=split)
    plan = Plan.from_installed(instance, [[True], [True], [True], [False]])
    assert (plan.assignment.tolist(), plan.relief) == (
        [1, 2, 3, 0],
        3 + 2,
    )  # the site and its service


def test_clients_that_may_be_left_out_get_a_site_only_if_it_pays():
    for opening, sites in ((5, [0, 1, 1]), (9, [0, -1, -1])):
        rules = {"capacity": [1, 2], "unserved_cost": [None, 5, 5]}
        instance = Instance.from_arrays([0, opening], [[0, 0, 0], [9, 1, 1]], **rules)
        assert Plan.from_installed(instance, [[True], [False]]).assignment.tolist() == sites


def test_split_demand_gets_the_best_shares_for_its_installations():
    checked = 0
    for instance in map(capacitated, range(120)):
        if instance.split and not instance.why_infeasible:
            plan = from_nothing(instance)
            if plan.relief:
                costs = np.where(plan.installed[:, instance.wanted], full_costs(instance), np.inf)
                costs = np.vstack([costs, penalties(instance)])
                cost, checked = plan.cost(instance), checked + 1
                least = transportation(costs, *whole_amounts(instance))
                assert cost.assignment + cost.unserved == pytest.approx(least), instance
    assert checked > 10


@pytest.mark.parametrize("split", [False, True])
def test_clients_that_were_placed_stay_as_far_as_they_fit(split):
    costs = [[5, 5, 5, 0], [1, 3, 2, 9]]
    problem = Instance.from_arrays([0, 0], costs, capacity=[2, 4], split=split).problem
    plan = Plan.from_assignment(problem, [0, 0, 0, 1])
    assert relieved(problem, plan, Clock()).assignment.tolist() == [1, 1, 1, 0]
    gentle = relieved(problem, plan, Clock(), staying=True)
    assert (gentle.assignment.tolist(), gentle.relief) == ([1, 0, 0, 1], 1)


@pytest.mark.parametrize("split", [False, True])
def test_with_no_time_left_the_greedy_heuristic_repairs_alone(split, monkeypatch):
    monkeypatch.setattr(pair_scan, "_UNTIMED_TILES", -1)
    random = np.random.default_rng(0)
    rules = {"demand": random.integers(1, 50, 60) / 10, "capacity": 20.3, "split": split}
    problem = Instance.from_arrays(np.ones(9), random.random((9, 60)), **rules).problem
    hurried, calm = (
        repaired(problem, np.arange(9)[:, None] < 3, clock=Clock(limit)) for limit in (0, 60)
    )
    assert hurried.cost(problem).total > calm.cost(problem).total
