"""Algorithm 2.2 against the paper's claims, and against a plain version written with sets."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from tests.instances import by_name, known_values, mixed_rules
from tests.rounding.lp_points import named_lp, plans_of, point, random_point, rounded, scipy_lp
from tests.truth import brute_force, full_costs
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.plan import Plan
from uflsc_pyomo.model import load_plan, to_model
from uflsc_pyomo.rounding import xu_zhang as steps
from uflsc_pyomo.rounding.factor import h_bar, published_factor
from uflsc_pyomo.runtime.config import PAPER_GAMMA

FRACTIONAL = "uniform-30x80x3"


def keeping(plans):
    return lambda plan, cost: plans.append(plan)


def prepared(relaxation, gamma=PAPER_GAMMA):
    links = steps.scale_and_reassign(relaxation, gamma)
    copies = steps.split_into_copies(relaxation, links, gamma * links.share, gamma, gamma)
    distances = steps.measure_distances(links, gamma)
    key = steps.centre_key(distances, gamma)
    centres = steps.choose_centres(relaxation.instance, links, key, links.close)
    clusters = steps.choose_leaders(centres, links, steps.leader_key(distances), copies)
    return links, copies, distances, clusters


def stretches(links, copies, ends):
    """Each client's copies, as a set."""
    sets = [set() for _ in links.first]
    for site, client, end in zip(links.site, links.client, ends, strict=True):
        sets[client] |= set(range(copies.first[site], end))
    return sets


def feasible_odd(count, **sizes):
    instances = (mixed_rules(seed, **sizes) for seed in range(count))
    return [instance for instance in instances if not instance.why_infeasible]


def ring():
    """Three sites, each half open. The repair clients lie between them."""
    costs = np.array([[1, 1, 3], [3, 1, 1], [1, 3, 1]])
    instance = Instance.from_arrays([2, 2, 2], costs, 0.5)
    return point(instance, (costs == 1) / 2, 6.75)


@pytest.mark.parametrize(
    ("name", "ratio"),
    [("B1.1", 1.087), ("B1.1+4", 1.211), ("D5.1+4", 1.208), ("MO1+4", 1.209), (FRACTIONAL, 1.084)],
)
def test_mean_cost_is_that_of_other_implementations(name, ratio):
    relaxation = named_lp(name)
    if name != FRACTIONAL:
        assert relaxation.value == pytest.approx(known_values(name)["lp"])
    trials = rounded(relaxation, trials=2000).trials
    assert trials.mean / relaxation.value == pytest.approx(ratio, abs=0.01)


def test_far_from_metric_the_mean_is_many_times_the_lp_value():
    relaxation = named_lp("332GapAS")
    outcome = rounded(relaxation)
    assert outcome.trials.mean > 2 * relaxation.value
    assert outcome.guarantee.factor is None


def test_each_copy_opens_with_its_length_as_the_chance():
    relaxation, count = named_lp(FRACTIONAL), 5000
    _, copies, _, clusters = prepared(relaxation)
    random, times = np.random.default_rng(0), np.zeros(len(copies.site))
    for _ in range(count):
        chosen = steps.open_one_copy_per_leader(clusters, random)
        opened = steps.open_free_copies(copies, clusters, chosen, random)
        assert opened[clusters.members].sum() == len(clusters.leaders)
        times += opened
    spread = np.sqrt(copies.length * (1 - copies.length) / count)
    assert (np.abs(times / count - copies.length) <= 4 * spread + 1 / count).all()
    opening, expected = relaxation.instance.opening[copies.site], relaxation.cost.opening
    assert opening @ copies.length == pytest.approx(PAPER_GAMMA * expected)
    assert opening @ times / count == pytest.approx(PAPER_GAMMA * expected, rel=0.02)


@pytest.mark.parametrize("gamma", [1.001, 1.5, PAPER_GAMMA, 1.999])
def test_the_copies_are_a_complete_solution(gamma):
    points = [random_point(each, 0) for each in feasible_odd(25, wide=False)]
    for relaxation in (named_lp(FRACTIONAL), *points):
        links, copies, distances, _ = prepared(relaxation, gamma)
        instance, length = relaxation.instance, copies.length
        assert ((length > 0) & (length <= 1)).all()
        by_site = np.bincount(copies.site, length, len(instance.sites))
        assert by_site == pytest.approx(gamma * relaxation.y)
        for (site, service), end in np.ndenumerate(copies.service_end):
            lying = length[copies.first[site] : end].sum()
            assert lying == pytest.approx(gamma * relaxation.z[site, service])
        used, close = (stretches(links, copies, e) for e in (copies.watched_end, copies.close_end))
        unit = instance.unit_costs.block()[copies.site]
        for client, service in enumerate(instance.wanted):
            near, far = list(close[client]), list(used[client] - close[client])
            assert length[near].sum() == pytest.approx(1)
            assert length[far].sum() == pytest.approx(gamma - 1)
            assert (near + far < copies.service_end[copies.site[near + far], service]).all()
            assert distances.close_max[client] == unit[near, client].max()
            assert distances.close_max[client] <= unit[far, client].min()
            assert distances.close_mean[client] == pytest.approx(unit[near, client] @ length[near])
            distant = unit[far, client] @ length[far] / (gamma - 1)
            assert distances.distant_mean[client] == pytest.approx(distant)
        assert distances.fractional - distances.close_mean == pytest.approx(  # equation (2.1)
            (gamma - 1) * (distances.distant_mean - distances.fractional), abs=1e-9
        )


def plain_centres(instance, close, distances):
    h, centres, leaders = h_bar(PAPER_GAMMA), [], []
    weight = 1 + 2 * math.exp(-PAPER_GAMMA) - h
    key = h * distances.distant_mean + distances.close_max + weight * distances.fractional
    for service in range(len(instance.services)):
        left = np.flatnonzero(instance.wanted == service).tolist()
        while left:
            centres.append(min(left, key=lambda j: (key[j], j)))
            left = [k for k in left if not close[k] & close[centres[-1]]]
    for j in sorted(centres, key=lambda j: (distances.close_max[j] + distances.close_mean[j], j)):
        if not any(close[j] & close[k] for k in leaders):
            leaders.append(j)
    followers = sorted(set(centres) - set(leaders))
    return leaders, {j: next(k for k in leaders if close[j] & close[k]) for j in followers}


def test_every_trial_is_that_of_a_plain_version_with_the_same_open_copies():
    points = [random_point(each, 1) for each in feasible_odd(60, most_sites=12, most_clients=20)]
    added_by_step_9 = 0
    for relaxation in (named_lp(FRACTIONAL), *points):
        instance = relaxation.instance
        links, copies, distances, clusters = prepared(relaxation)
        used, close = (stretches(links, copies, e) for e in (copies.watched_end, copies.close_end))
        leaders, neighbour = plain_centres(instance, close, distances)
        assert clusters.leaders.tolist() == leaders
        assert set(np.flatnonzero(~clusters.free)) == set().union(*(close[j] for j in leaders))
        random = np.random.default_rng(0)
        for plan in plans_of(relaxation, trials=15):
            chosen = steps.open_one_copy_per_leader(clusters, random)
            opened = set(np.flatnonzero(steps.open_free_copies(copies, clusters, chosen, random)))
            installed = np.zeros(instance.installation.shape, bool)
            for copy in opened:
                site = copies.site[copy]
                middle = copies.length[copies.first[site] : copy].sum() + copies.length[copy] / 2
                installed[site] |= middle < PAPER_GAMMA * relaxation.z[site]
            for client, leader in neighbour.items():
                (copy,) = close[leader] & opened
                if not used[client] & opened:
                    added_by_step_9 += not installed[copies.site[copy], instance.wanted[client]]
                    installed[copies.site[copy], instance.wanted[client]] = True
            sites_open = np.isin(np.arange(len(instance.sites)), copies.site[list(opened)])
            assert same(plan, Plan.from_installed(instance, installed, sites_open))
    assert added_by_step_9 > 10


def same(one, other):
    return all(np.array_equal(value, vars(other)[name]) for name, value in vars(one).items())


def test_clients_find_an_open_site_beyond_those_kept_for_them():
    instance = by_name("uniform-60x40x2")
    random, possible = np.random.default_rng(0), np.ones((60, 2), bool)
    near = steps.NearSites.among(instance, possible)
    for chance in (0.0, 0.03, 0.1, 0.5):
        installed = random.random(possible.shape) < chance
        plan = near.connect(installed.any(axis=1), installed)
        assert same(plan, Plan.from_installed(instance, installed))


def test_the_ring_has_the_chances_worked_out_by_hand():
    """The first client leads, and opens site 0 with chance 0.8 or else site 2."""
    opened = np.mean([plan.opened for plan in plans_of(ring(), gamma=1.6, trials=4000)], axis=0)
    # Site 1 has free copies of 0.2 and 0.6; site 2 has the leader's 0.2 and a free 0.6.
    assert opened == pytest.approx([0.8, 1 - 0.8 * 0.4, 1 - 0.8 * 0.4], abs=0.025)


@pytest.mark.parametrize("noise", [0, 1e-16, -1e-16, 1e-8, -1e-8])
def test_ends_that_nearly_coincide_leave_no_sliver(noise):
    instance = Instance.from_arrays([1, 1], [[1, 2], [2, 1]])
    x = np.array([[2 / 3 + noise, 1 / 3], [1 / 3 - noise, 2 / 3]])
    _, copies, _, clusters = prepared(point(instance, x), gamma=1.5)
    assert copies.length == pytest.approx([0.5] * 4)
    assert clusters.leaders.size == 2


def test_an_integral_optimum_comes_back_unchanged():
    relaxation = named_lp("plane-20x60x3")
    assert relaxation.is_integral
    for plan in plans_of(relaxation, trials=30):
        assert np.array_equal(plan.opened, relaxation.y)
        assert np.array_equal(plan.installed, relaxation.z)
        assert np.array_equal(plan.assignment, relaxation.shares.site)


def test_plans_are_valid_with_every_extension():
    repairs = 0
    for seed, instance in enumerate(feasible_odd(120)):
        optimum, costs = brute_force(instance), full_costs(instance)
        for relaxation in (scipy_lp(instance), random_point(instance, seed)):
            plans = []
            outcome = rounded(relaxation, each=keeping(plans), trials=8, seed=seed)
            for plan, cost in zip(plans, outcome.trials.costs, strict=True):
                offered = np.where(plan.installed[:, instance.wanted], costs, np.inf)
                fixed = instance.opening @ plan.opened + instance.installation[plan.installed].sum()
                assert cost == pytest.approx(fixed + offered.min(axis=0).sum(), rel=1e-12)
                assert optimum * (1 - 1e-12) <= cost < np.inf
                assert not relaxation.is_integral or cost <= relaxation.value * (1 + 1e-12)
            assert outcome.trials.repairs == sum(plan.repairs for plan in plans)
            assert any("repair" in note for note in outcome.notes) == bool(outcome.trials.repairs)
            assert instance.unit_costs.forbidden_count or not outcome.trials.repairs
            repairs += outcome.trials.repairs
    assert repairs


def test_demand_does_not_change_the_clusters():
    relaxation = named_lp(FRACTIONAL)
    demand = np.random.default_rng(0).choice([0.0, 1, 50], 80)
    heavy = point(replace(relaxation.instance, demand=demand), relaxation.shares)
    assert all(map(same, plans_of(relaxation, trials=10), plans_of(heavy, trials=10)))


def test_a_seed_fixes_the_plans():
    first, again, other = (plans_of(named_lp(FRACTIONAL), trials=20, seed=s) for s in (1, 1, 2))
    assert all(map(same, first, again))
    assert not all(map(same, first, other))
    assert all(map(same, first, plans_of(named_lp(FRACTIONAL), trials=5, seed=1)))


def test_the_whole_cost_matrix_is_never_asked_for():
    class Counted(MatrixCosts):
        known_metric = True
        largest = 0

        def pairs(self, sites, clients):
            self.largest = max(self.largest, np.broadcast(sites, clients).size)
            return super().pairs(sites, clients)

    relaxation = named_lp("plane-20x60x3")
    costs = Counted(relaxation.instance.unit_costs.block())
    outcome = rounded(point(replace(relaxation.instance, unit_costs=costs), relaxation.shares))
    assert outcome.trials.worst == pytest.approx(relaxation.value)
    assert 0 < costs.largest < 20 * 60 / 3


def test_plans_meet_the_integer_pyomo_model_at_the_reported_cost():
    points = [random_point(instance, 2) for instance in feasible_odd(15)]
    for relaxation in (named_lp(FRACTIONAL), *points):
        model, plans = to_model(relaxation.instance), []
        costs = rounded(relaxation, each=keeping(plans), trials=3).trials.costs
        for plan, cost in zip(plans, costs, strict=True):
            load_plan(model, relaxation.instance, plan)
            assert pyo.value(model.cost) == pytest.approx(cost, rel=1e-12)
            assert all(row.slack() >= 0 for row in model.component_data_objects(pyo.Constraint))
            for var in itertools.chain(model.y.values(), model.z.values()):
                assert var.is_binary() and var.value in (0, 1) and var.lb <= var.value <= var.ub


def test_the_published_factor_is_least_at_the_papers_gamma():
    assert published_factor(PAPER_GAMMA) == pytest.approx(1.8072, abs=1e-4)
    assert published_factor(1.9) == pytest.approx(1.9 + math.exp(-1.9))
    gammas = np.linspace(1.01, 1.99, 9801)
    assert min(gammas, key=published_factor) == pytest.approx(PAPER_GAMMA, abs=2e-4)
