"""two-scale against a plain version, and each part of the proof in docs/mathematics/two-scale.md.

The proof holds for any point of the LP, so most points here are more fractional than optima.
"""

import itertools
import math
from collections import Counter
from functools import cache
from statistics import fmean

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.instances import by_name
from tests.rounding.lp_points import plans_of, point, rounded, stretches
from tests.rounding.plain_two_scale import clustering, every_outcome, paid, random_metric_point
from uflsc_pyomo.rounding import two_scale as steps
from uflsc_pyomo.rounding.two_scale import BETA, GAMMA, SETTINGS

ROUNDOFF = 1 + 1e-9
in_each_setting = pytest.mark.parametrize("setting", SETTINGS, ids=str)


@cache
def small_points():
    """So small that every outcome of a trial can be listed."""
    return [random_metric_point(seed, 5, 4, used=2 + seed % 2) for seed in range(40)]


@cache
def large_points():
    return [random_metric_point(seed, 30, 25, used=3 + seed) for seed in range(6)]


@pytest.fixture
def draws(monkeypatch):
    """For each trial, its clusters and the copies that their leaders open."""
    draw, seen = steps.open_one_copy_per_leader, []

    def recorded(clusters, random):
        seen.append((clusters, draw(clusters, random)))
        return seen[-1][1]

    monkeypatch.setattr(steps, "open_one_copy_per_leader", recorded)
    return seen


def prepared(relaxation, setting):
    links = steps.scale_and_reassign(relaxation, BETA)
    return links, *steps.prepare(relaxation, links, setting)


def charge(share, setting):
    """g(X) in one setting."""
    close = (share < 1 / BETA) * (1 + np.minimum(1, math.e * (1 - BETA * share)))
    fallback = 2 * (share < setting.s) + (share < setting.r) + close
    return np.exp(-GAMMA * share) + math.exp(-GAMMA) * (fallback - 1)


def h(share, settings=SETTINGS):
    return BETA * share + sum(charge(share, each) for each in settings) / len(settings)


def sure_distance(clients, j, k, p, setting):
    """T, for the client j with the centre k and the leader p."""
    to_centre = clients[j].radius(setting.s) + clients[k].radius(setting.s)
    return to_centre + clients[k].radius(setting.r) + clients[p].radius(1 / BETA)


@pytest.mark.parametrize(
    ("name", "ratio"),
    [("uniform-30x80x3", 1.109), ("B1.1+4", 1.267), ("D5.1+4", 1.281), ("MO1+4", 1.252)],
)
def test_mean_cost_is_that_of_another_implementation(name, ratio):
    result = uflsc.solve(by_name(name), method="round", rounding="two-scale", trials=2000)
    assert result.trials.mean / result.relaxation.value == pytest.approx(ratio, abs=0.01)


def test_the_hard_family_stays_below_the_factor():
    instance = uflsc.generate("hard", sites=166)
    result = uflsc.solve(instance, method="round", rounding="two-scale", trials=1000)
    assert (result.guarantee.factor, result.guarantee.proved) == (1.99, True)
    assert result.trials.mean / result.relaxation.value == pytest.approx(1.84, abs=0.02)


@in_each_setting
def test_centres_and_leaders_are_those_of_the_plain_version(setting):
    for relaxation in (*small_points(), *large_points()):
        links, _, clusters = prepared(relaxation, setting)
        clients, _, leader = clustering(relaxation, setting)
        assert steps.distance_to_open_copy(links) == pytest.approx([each.W for each in clients])
        ours = zip(clusters.centres, clusters.leaders[clusters.neighbour], strict=True)
        assert dict(ours) == leader


def test_trials_have_the_chances_of_the_plain_version():
    count = 3000
    for relaxation in small_points()[:4]:
        expected = Counter()
        for setting in SETTINGS:
            chances, installed, *_ = every_outcome(relaxation, setting)
            for chance, each in zip(chances, installed, strict=True):
                expected[each.tobytes()] += chance / len(SETTINGS)
        plans = plans_of(relaxation, rounding="two-scale", trials=count)
        drawn = Counter(plan.installed.tobytes() for plan in plans)
        assert drawn.keys() <= expected.keys()
        for outcome, chance in expected.items():
            assert abs(drawn[outcome] - count * chance) <= 4 * math.sqrt(count * chance) + 2


def test_the_coin_is_fair(draws):
    """The clients share a site in their nearest 0.765, but none in their nearest 0.64."""
    instance = uflsc.Instance.from_arrays([1] * 3, [[1, 3], [2, 2], [3, 1]], 1)
    relaxation = point(instance, [[0.7, 0], [0.3, 0.3], [0, 0.7]])
    assert [len(prepared(relaxation, each)[2].centres) for each in SETTINGS] == [1, 2]
    rounded(relaxation, rounding="two-scale", trials=1000)
    assert sum(len(clusters.centres) == 1 for clusters, _ in draws) == pytest.approx(500, abs=50)


@in_each_setting
def test_a_required_site_that_nobody_uses_is_cut_at_one(setting):
    instance = uflsc.Instance.from_arrays([1, 1], [[1], [2]], required=[1])
    _, copies, _ = prepared(point(instance, [[1], [0]]), setting)
    assert copies.length[copies.site == 1] == pytest.approx([1, BETA - 1])


@in_each_setting
def test_the_copies_add_up_to_the_two_scales(setting):
    for relaxation in large_points():
        links, copies, _ = prepared(relaxation, setting)
        assert copies.length.max() <= 1
        assert np.bincount(copies.site, copies.length, 30) == pytest.approx(BETA * relaxation.y)
        for (site, service), end in np.ndenumerate(copies.service_end):
            lying = copies.length[copies.first[site] : end].sum()
            assert lying == pytest.approx(GAMMA * relaxation.z[site, service])
        for ends, length in ((copies.close_end, 1), (copies.watched_end, GAMMA * setting.r)):
            lengths = [copies.length[list(own)].sum() for own in stretches(links, copies, ends)]
            assert lengths == pytest.approx([length] * 25)


@in_each_setting
def test_the_centres_of_a_service_use_disjoint_sites(setting):
    for relaxation in large_points():
        clients, centres = (
            clustering(relaxation, setting)[0],
            prepared(relaxation, setting)[2].centres,
        )
        for service, z in enumerate(relaxation.z.T):
            own = centres[relaxation.instance.wanted[centres] == service]
            sites = [site for k in own for site in clients[k].nearest(setting.s)]
            assert len(sites) == len(set(sites))
            assert 1 <= len(own) <= z.sum() / setting.s


@in_each_setting
def test_the_chance_of_step_5(setting):
    bound, count, chances = math.exp(-GAMMA * setting.r), 400, []
    for relaxation in large_points():
        instance, random = relaxation.instance, np.random.default_rng(0)
        links, copies, clusters = prepared(relaxation, setting)
        groups = np.split(clusters.members, clusters.bounds[1:-1])
        groups += [[copy] for copy in np.flatnonzero(clusters.free)]
        watched = stretches(links, copies, copies.watched_end)
        own = [
            math.prod(1 - copies.length[list(watched[k] & set(each))].sum() for each in groups)
            for k in clusters.centres
        ]
        needed = 0
        for _ in range(count):
            chosen = steps.open_one_copy_per_leader(clusters, random)
            opened = steps.open_free_copies(copies, clusters, chosen, random)
            left_out = sum(not opened[list(watched[k])].any() for k in clusters.centres)
            lowest = copies.lowest(opened)
            added = steps.install_at_neighbours(instance, links, copies, clusters, chosen, lowest)
            assert bool(left_out) <= added.sum() <= left_out
            needed += left_out
        assert needed == pytest.approx(count * sum(own), abs=5 * math.sqrt(count * sum(own)) + 1)
        chances += own
    assert 0.85 * bound < max(chances) <= bound


def test_installation_stays_within_the_factor():
    factor = GAMMA + fmean(math.exp(-GAMMA * r) / s for r, s in SETTINGS)
    assert 1.9888 < factor < 1.9889 < BETA
    assert all(r >= 1 / BETA for r, _ in SETTINGS) and GAMMA <= BETA <= 2


@in_each_setting
def test_every_client_has_its_service_near_in_every_trial(setting, draws, monkeypatch):
    monkeypatch.setattr(steps, "SETTINGS", (setting,))
    tightest = 0
    for relaxation in (*small_points(), *large_points()):
        clients, centre, leader = clustering(relaxation, setting)
        _, copies, clusters = prepared(relaxation, setting)
        draws.clear()
        plans = plans_of(relaxation, rounding="two-scale", trials=60)
        sites = copies.site[np.array([chosen for _, chosen in draws])]
        opened_by = dict(zip(clusters.leaders, sites.T, strict=True))
        for j, k in centre.items():
            p, client = leader[k], clients[j]
            sure = sure_distance(clients, j, k, p, setting)
            assert sure + clients[p].W <= (client.radius(setting.s) + client.K) * ROUNDOFF
            costs = client.costs[[plan.assignment[j] for plan in plans]]
            tightest = max(tightest, (costs / (sure + clients[p].costs[opened_by[p]])).max())
    assert 0.7 < tightest <= ROUNDOFF


@in_each_setting
def test_the_chance_that_a_client_pays_more_than_t(setting):
    for relaxation in small_points():
        clients, centre, leader = clustering(relaxation, setting)
        chance, installed, opened_by, _ = every_outcome(relaxation, setting)
        assert chance.sum() == pytest.approx(1)
        for j, costs in enumerate(paid(relaxation, installed).T):
            p, client = leader[centre[j]], clients[j]
            far = sure_distance(clients, j, centre[j], p, setting) + clients[p].costs[opened_by[p]]
            for t in np.unique([0, *client.costs, *far]) * ROUNDOFF:
                phi = min(1, math.e * chance[far > t].sum())
                assert chance[costs > t].sum() <= math.exp(-GAMMA * client.within(t)) * phi + 1e-9
            assert chance @ costs <= client.integral(lambda x: charge(x, setting)) * ROUNDOFF


def test_the_integrals_are_what_the_proof_says():
    for setting, relaxation in itertools.product(SETTINGS, large_points()):
        for client in clustering(relaxation, setting)[0]:
            assert client.integral(lambda x: 1 - x) == pytest.approx(client.fractional)
            first = client.integral(lambda x: math.exp(-GAMMA * x) - math.exp(-GAMMA))
            bound = first + math.exp(-GAMMA) * (client.radius(setting.s) + client.K)
            assert client.integral(lambda x, at=setting: charge(x, at)) == pytest.approx(bound)


def test_the_largest_value_of_h_is_the_factor():
    breaks = np.sort([(1 - 1 / math.e) / BETA, 1 / BETA, *np.ravel(SETTINGS), 1])
    from_left = h(breaks - 1e-12)
    table = [1.7455, 1.9641, 1.9890, 1.9876, 1.9853, 1.9872, 1.9836, 1.99]
    assert [h(0), *from_left] == pytest.approx(table, abs=5e-5)
    assert (from_left[:-1] < BETA).all() and h(1) == pytest.approx(BETA)
    assert h(np.linspace(0, 1, 100_001)).max() <= BETA + 1e-12
    assert all(h(breaks - 1e-12, [alone]).max() > BETA + 0.01 for alone in SETTINGS)


def test_no_client_and_no_service_of_a_small_instance_exceeds_the_factor():
    worst_client = worst_service = 0
    for relaxation in small_points():
        outcomes = [every_outcome(relaxation, setting)[:2] for setting in SETTINGS]
        chance, installed = (np.concatenate(part) for part in zip(*outcomes, strict=True))
        chance /= len(SETTINGS)
        in_lp = (relaxation.x.toarray() * relaxation.instance.unit_costs.block()).sum(axis=0)
        worst_client = max(worst_client, (chance @ paid(relaxation, installed) / in_lp).max())
        counts = chance @ installed.sum(axis=1) / np.maximum(relaxation.z.sum(axis=0), 1)
        worst_service = max(worst_service, counts.max())
    assert worst_client <= BETA and 1.3 < worst_service <= BETA
