"""Lemmas 5 and 6 of docs/mathematics/iterative.md and its theorem, on every outcome of a trial.

Nothing is sampled but the instances. Each check is also run with a bound that is too good, and must
then fail.
"""

import itertools
import math
from functools import cache
from random import Random

import pytest

from tests.rounding.plain_iterative import (
    Plain,
    distance_to,
    fill,
    mean,
    plan_outcomes,
    then,
)
from tests.rounding.test_iterative_constants import C, H_star_above, exact, lambda_above
from uflsc_pyomo.rounding.iterative import FACTOR, TAU, R

NEARLY, ROUNDOFF = 0.99, 1e-9


class Client:
    """The page's quantities for a client with the distances `d` and the shares `x`."""

    def __init__(self, plain, d, x, service=0):
        self.plain, self.d, self.x, self.service = plain, d, x, service
        self.w = {i: part / R for i, part in enumerate(fill(R, d, x)[0]) if part}
        self.times = plain.times(x)
        self.silent = {
            t: chance / math.exp(-TAU)
            for t, chance in self.times.items()
            if all(t[k] >= share for k, share in enumerate(x))
        }
        assert sum(self.silent.values()) == pytest.approx(1)

    def travels(self, plans):
        return mean(plans, lambda p: distance_to(self.d, [i for i, s in p[1] if s == self.service]))

    def omega(self, i, t):
        balls = self.plain.site_balls[i], self.plain.pair_balls[i, self.service]
        hitting = [k for ball in balls for k, part in enumerate(ball) if t[k] < part]
        return max([0, *(self.plain.D[i][k] - self.d[i] for k in hitting)])

    def G(self, t):
        draw, w, d, c = self.plain.first_draw(t), self.w, self.d, float(C)
        A = [i for i in w if i in draw.missed_sites and (i, self.service) in draw.missed_pairs]
        alpha, V = sum(w[i] for i in A), sum(w[i] * d[i] for i in A)
        near, Omega = sum(w[i] * d[i] for i in w), sum(w[i] * self.omega(i, t) for i in w)
        return c * V + (1 - c * alpha) * ((13 / 4 + 2 * alpha) * near + (1 + alpha) * Omega)

    def within(self, t):
        return sum(share for share, d in zip(self.x, self.d, strict=True) if d <= t)

    def eps(self, t):
        return max(0, 1 - self.within(t) / R)

    def integral(self, function):
        """All distances are whole numbers, and each integrand ends at the furthest site."""
        return sum(float(function(t)) for t in range(max(self.d)))


class Point:
    """Each client is (distances, shares, service). Both y and z are reset, unless given."""

    def __init__(self, clients, D=None, y=None, z=None):
        sites, services = range(len(clients[0][0])), range(1 + max(s for *_, s in clients))
        z = z or [
            [max([0, *(x[i] for _, x, wanted in clients if wanted == s)]) for s in services]
            for i in sites
        ]
        D = D or site_distances(clients)
        self.plain = Plain(D, y or [*map(max, z)], z)
        self.clients = [Client(self.plain, *client) for client in clients]
        self.plans_after = cache(self.plain.plans_after)
        draws = then(self.plain.times(), lambda t: {self.plain.first_draw(t): 1})
        self.plans = then(draws, self.plans_after)


def site_distances(clients):
    """The shortest way from i to k through a client of i."""
    sites = range(len(clients[0][0]))
    return [
        [0 if i == k else min([99, *(d[i] + d[k] for d, x, _ in clients if x[i])]) for k in sites]
        for i in sites
    ]


def random_clients(seed, m, n=3):
    """Costs are shortest paths in a bipartite graph, which is all that metric means."""
    random = Random(seed)
    costs = [random.choices([0, 1, 1, 1, 2, 2, 9, 9], k=m) for _ in range(n)]
    for _, j, other, i, k in itertools.product(range(n), range(n), range(n), range(m), range(m)):
        costs[j][i] = min(costs[j][i], costs[j][k] + costs[other][k] + costs[other][i])
    # Shares lean to the near sites, since a client that the LP sends far cannot do much worse.
    weights = [
        [random.choice([0, 0, 1] if d > min(row) + 1 else [1, 10, 20, 40]) for d in row]
        for row in costs
    ]
    return [(costs[j], [w / sum(weights[j]) for w in weights[j]], j % 2) for j in range(n)]


@cache
def random_points():
    sizes = [3] * 20 + [4] * 6
    return [Point(random_clients(seed, m)) for seed, m in enumerate(sizes)]


def distance_condition(clients):
    D = site_distances(clients)
    return all(
        d[k] - d[i] <= D[i][k] <= d[i] + d[k]
        for d, x, _ in clients
        for i, k in itertools.product(range(len(D)), repeat=2)
        if x[i]
    )


def lemma_5(point, scale=1):
    def holds(client):
        travels = cache(lambda draw: client.travels(point.plans_after(draw)))
        return all(
            travels(point.plain.first_draw(t)) <= scale * client.G(t) + ROUNDOFF
            for t in client.times
        )

    return all(map(holds, point.clients))


def lemma_6(point, scale=1):
    return all(
        mean(j.silent, j.G)
        <= scale * j.integral(lambda t, j=j: H_star_above(*exact(round(j.eps(t), 9), TAU, R)))
        + ROUNDOFF
        for j in point.clients
    )


def far_hits_are_rare(point, scale=1):
    """The bound on P(ω_i > t | S) within Lemma 6."""
    return all(
        sum(chance for times, chance in j.silent.items() if j.omega(i, times) > t)
        <= scale * (1 - math.exp(-2 * TAU * R * j.eps(t))) + ROUNDOFF
        for j in point.clients
        for i, t in itertools.product(j.w, range(max(j.d) + 1))
    )


def ratios(point):
    """The least factors for the theorem's three claims."""
    y, z, plans = point.plain.y, point.plain.z, point.plans
    opening = [mean(plans, lambda plan, i=i: i in plan[0]) / y[i] for i in point.plain.sites]
    installation = [
        mean(plans, lambda plan, s=s: sum(pair[1] == s for pair in plan[1])) / sum(column)
        for s, column in enumerate(zip(*z, strict=True))
    ]
    distance = [
        j.travels(plans) / max(ROUNDOFF, j.integral(lambda t, j=j: 1 - j.within(t)))
        for j in point.clients
    ]
    return max(opening), max(installation), max(distance)


def test_the_distance_condition_follows_from_metric_costs():
    assert all(distance_condition(random_clients(seed, 4, 4)) for seed in range(50))
    assert not distance_condition([([1, 1], [1, 0], 0), ([1, 4], [1, 0], 0)])


def test_every_plan_is_valid():
    for point in random_points():
        assert sum(point.plans.values()) == pytest.approx(1)
        for opened, installed in point.plans:
            assert {i for i, _ in installed} <= opened and {s for _, s in installed} == {0, 1}


def test_lemma_5():
    assert all(map(lemma_5, random_points()))


def test_lemma_5_is_tight_when_a_sliver_of_a_ball_is_far_away():
    point = Point([([0, 1], [R - 0.001, 1.001 - R], 0)])
    assert lemma_5(point) and not lemma_5(point, NEARLY)


def test_lemma_6():
    assert all(lemma_6(point) and far_hits_are_rare(point) for point in random_points())


def test_lemma_6_is_nearly_tight_when_the_two_balls_part():
    """Site 1 has no service, so it is in the balls of sites, and site 2 in those of pairs."""
    D, y, z = [[2 * (i != k) for k in range(4)] for i in range(4)], [0.5] * 4, [[0.5]] * 4
    z[1] = [0]
    point = Point([([1, 3, 3, 1], [0.5, 0, 0, 0.5], 0)], D, y, z)
    assert lemma_6(point) and not lemma_6(point, 0.98)
    point = Point([([0, 2, 2, 2], [0.5, 0, 0, 0.5], 0)], D, y, z)
    assert far_hits_are_rare(point) and not far_hits_are_rare(point, NEARLY)


def test_the_theorem():
    triangle = [
        ([3 if i == j else 1 for i in range(3)], [0.5 * (i != j) for i in range(3)], 0)
        for j in range(3)
    ]
    points = [*random_points(), Point(triangle)]
    opening, installation, distance = map(max, zip(*map(ratios, points), strict=True))
    assert max(opening, installation) <= lambda_above() and distance <= FACTOR
    # So few sites cannot come near the factor in the last two, but they do exceed the LP.
    assert min(installation, distance) > 1.05


def test_the_theorem_fails_with_the_factor_1_79():
    opening, _, _ = ratios(Point([([1, 1], [0.001, 0.999], 0)]))
    assert 1.79 < opening <= lambda_above()


def test_twin_sites_keep_an_integral_point_only_if_each_is_nearest_to_itself():
    def plans(apart):
        return list(plan_outcomes([[0, apart], [apart, 0]], [1, 1], [[1, 0], [0, 1]]))

    assert plans(1e-9) == [({0, 1}, {(0, 0), (1, 1)})]
    assert len(plans(0)) > 1
