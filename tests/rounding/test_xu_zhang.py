"""Algorithm 2.2 against the paper's claims, and against a plain version written with sets."""

import math

import numpy as np
import pytest

from tests.instances import known_values
from tests.rounding.lp_points import (
    feasible_odd,
    named_lp,
    plans_of,
    point,
    random_point,
    rounded,
    same,
    stretches,
)
from uflsc_pyomo import Instance, Plan
from uflsc_pyomo.rounding import xu_zhang as steps
from uflsc_pyomo.rounding.factor import h_bar, published_factor
from uflsc_pyomo.settings.solving import PAPER_GAMMA

FRACTIONAL = "uniform-30x80x3"


def prepared(relaxation, gamma=PAPER_GAMMA):
    links = steps.scale_and_reassign(relaxation, gamma)
    copies = steps.split_into_copies(relaxation, links, gamma * links.share, gamma, gamma)
    distances = steps.measure_distances(links, gamma)
    key = steps.centre_key(distances, gamma)
    centres = steps.choose_centres(relaxation.instance, links, key, links.close)
    clusters = steps.choose_leaders(centres, links, steps.leader_key(distances), copies)
    return links, copies, distances, clusters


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


@pytest.mark.parametrize("services", [2, 9])
def test_clients_find_an_open_site_beyond_those_kept_for_them(services):
    random, possible = np.random.default_rng(0), np.ones((60, services), bool)
    costs = random.choice([1, 2, 3, np.inf], (60, 200))
    instance = Instance.from_arrays(1, costs, np.ones(services), np.arange(200) % services)
    near = steps.NearSites.among(instance, possible)
    for chance in (0.0, 0.03, 0.1, 0.15, 0.2, 0.5):
        installed = random.random(possible.shape) < chance
        plan = near.connect(installed.any(axis=1), installed)
        assert same(plan, Plan.from_installed(instance, installed))


def test_where_travel_is_free_a_far_client_still_goes_to_the_nearest_site():
    random = np.random.default_rng(0)
    places, wanted = random.random((2, 60, 2)), np.arange(60) % 9
    instance = Instance.from_points(np.ones(60), *places, np.ones(9), wanted, cost_per_distance=0)
    installed = np.arange(60)[:, None] >= np.full(9, 50)  # none of them is among those kept
    near = steps.NearSites.among(instance, np.ones_like(installed))
    nearest = np.linalg.norm(places[0, 50:, None] - places[1], axis=2).argmin(axis=0)
    assert np.array_equal(near.connect(installed.any(axis=1), installed).assignment, 50 + nearest)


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


def test_the_published_factor_is_least_at_the_papers_gamma():
    assert published_factor(PAPER_GAMMA) == pytest.approx(1.8072, abs=1e-4)
    assert published_factor(1.9) == pytest.approx(1.9 + math.exp(-1.9))
    gammas = np.linspace(1.01, 1.99, 9801)
    assert min(gammas, key=published_factor) == pytest.approx(PAPER_GAMMA, abs=2e-4)
