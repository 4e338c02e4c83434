"""Each lemma of docs/mathematics/iterative.md, with the constants of the source.

Every outcome is listed, so nothing is sampled but the instances. Each check is also run with a
constant that is too good, and must then fail.
"""

import bisect
import itertools
import math
import re
from fractions import Fraction
from functools import cache
from random import Random

import pytest

from tests.instances import ROOT
from tests.rounding.plain_iterative import (
    Plain,
    complete_outcomes,
    distance_to,
    fill,
    firing_outcomes,
    mean,
    plan_outcomes,
    then,
)
from uflsc_pyomo.rounding.iterative import FACTOR, KAPPA, TAU, R

C = Fraction(1, 4)
THETA = {"I": 1, "II": Fraction(5, 4)}
NEARLY = Fraction(99, 100)
ROUNDOFF = 1e-9
in_each_case = pytest.mark.parametrize("case", THETA)


def exact(*numbers):
    return [Fraction(str(number)) for number in numbers]


def table(first_header):
    """The rows of the page's table that begins so, with its header."""
    page = (ROOT / "docs/mathematics/iterative.md").read_text("utf-8")
    header, _, *rows = re.search(rf"^\| {first_header} \|.*\n(\|.*\n)+", page, re.M)[0].splitlines()
    return [[cell.strip(" `") for cell in row.split("|")[1:-1]] for row in (header, *rows)]


# COMPLETE, in exact arithmetic. A start is (d, D, P, tokens), where d has the client's distances.


def random_start(seed, case):
    """D obeys the distance condition and no more. Ties, zeros and masses above 1 are common."""
    random, sites = Random(seed), range(6)
    d = [random.randint(0, 4) for _ in sites]
    D = [
        [random.randint(max(0, d[k] - d[i]), d[i] + d[k]) * (i != k) for k in sites] for i in sites
    ]
    opened = sorted(random.sample(sites, 3))
    tokens = [
        (i, i if case == "I" else min(opened, key=D[i].__getitem__), Fraction(mass, 8))
        for i, mass in enumerate(random.choices([1, 2, 3, 4, 6, 8, 9], k=4))
    ]
    return d, D, set(opened[random.randint(1, 3) :]), tokens


def star(case, n=5):
    """The client has n tokens, and all of their fillings go to one token further out."""
    reach = 1 if case == "I" else 2
    d = [reach + 2] + [1] * n + [reach] * n
    D = [[a + b for b in d] for a in d]
    tokens = [(0, 0, 1 - Fraction(1, n))]
    for i in range(1, n + 1):
        place = i if case == "I" else n + i
        D[i][0], D[i][i], D[i][place], D[0][0] = reach + 1, 0, reach - 1, 0
        tokens.append((i, place, Fraction(1, n)))
    return d, D, set(), tokens


LONE_TOKEN = ([0, 1], [[0, 1], [1, 0]], {1}, [(0, 0, Fraction(1, 3))])


def lemma_1(start, scale=1):
    _, D, P, tokens = start
    fired = firing_outcomes(D, P, tokens)
    assert sum(fired.values()) == 1
    return all(
        sum(chance for which, chance in fired.items() if a in which) <= scale * mass
        for a, (*_, mass) in enumerate(tokens)
    )


def lemma_2(case, theta):
    def h(a, v):
        (d_a, e_a), (_, e_v) = a, v
        gap = e_v - (e_a + theta * d_a)
        return gap + max(0, 2 * d_a + min(0, gap))

    def allowed(a, v):
        return a[0] == a[1] if case == "I" else v[1] <= a[1] + 2 * v[0]

    pairs = itertools.combinations_with_replacement(itertools.product(range(11), repeat=2), 2)
    return all(h(a, v) + h(v, a) <= 0 for a, v in pairs if allowed(a, v) and allowed(v, a))


def lemma_3(start, theta, scale=1):
    """For all weights at once: Φ is least if they fill 1 by rising g, with P as an endless mass."""
    d, D, P, tokens = start
    prices = [d[place] + theta * d[home] for home, place, _ in tokens] + [distance_to(d, P)]
    weights, _ = fill(1, prices, [*(mass for *_, mass in tokens), 1])
    least = sum(weight * price for weight, price in zip(weights, prices, strict=True) if weight)
    return mean(complete_outcomes(D, P, tokens), lambda P: distance_to(d, P)) <= scale * least


@in_each_case
def test_lemma_1(case):
    assert all(lemma_1(random_start(seed, case)) for seed in range(60))


def test_lemma_1_is_tight():
    assert lemma_1(LONE_TOKEN) and not lemma_1(LONE_TOKEN, NEARLY)


@pytest.mark.parametrize(("case", "too_good"), [("I", "0.99"), ("II", "1.23")])
def test_lemma_2_holds_but_not_with_a_smaller_theta(case, too_good):
    assert lemma_2(case, THETA[case]) and not lemma_2(case, Fraction(too_good))


@in_each_case
def test_lemma_3(case):
    assert all(lemma_3(random_start(seed, case), THETA[case]) for seed in range(100))


@in_each_case
def test_lemma_3_fails_with_a_smaller_bound_or_theta(case):
    assert lemma_3(LONE_TOKEN, THETA[case]) and not lemma_3(LONE_TOKEN, THETA[case], NEARLY)
    assert lemma_3(star(case), THETA[case]) and not lemma_3(star(case), Fraction(7, 8))


def test_a_token_may_be_dropped_if_its_place_is_in_p_but_not_for_a_tie():
    def matters(D, P, tokens, dropped):
        kept = [token for token in tokens if not dropped(D[token[0]], token[1], P)]
        return complete_outcomes(D, P, kept) != complete_outcomes(D, P, tokens)

    starts = [start[1:] for seed in range(30) if (start := random_start(seed, "II"))[2]]
    assert not any(matters(*start, lambda _, place, P: place in P) for start in starts)
    assert any(
        matters(*start, lambda away, place, P: away[place] >= distance_to(away, P))
        for start in starts
    )


def test_the_example_of_the_page():
    line = [0, 1, 3]
    D = [[abs(a - b) for b in line] for a in line]
    (_, *sets), (_, *chances) = table("Final `P`")
    assert complete_outcomes(D, set(), [(i, i, Fraction(1, 2)) for i in range(3)]) == {
        frozenset(map("ABC".index, names.split(", "))): Fraction(chance)
        for names, chance in zip(sets, chances, strict=True)
    }


# The constants, in exact arithmetic.


@cache
def exp_minus(x):
    """Fractions below and above e^−x. The series alternates, and its later terms shrink."""
    assert 0 <= x <= 4
    terms = list(itertools.accumulate(range(1, 26), lambda term, n: term * -x / n, initial=1))
    low, unit = sum(terms), 10**9
    return Fraction(math.floor(low * unit), unit), Fraction(
        math.ceil((low - terms[-1]) * unit), unit
    )


def lambda_above(tau=TAU, r=R, kappa=KAPPA):
    tau, r, kappa = exact(tau, r, kappa)
    return tau + exp_minus(tau * r)[1] * (1 + kappa) / r


def H(eps, W, c=C):
    return c * min(eps, 1 - W) + (1 - c + c * W) * (21 * eps / 4 + 2 * (1 - eps) * W - W * W)


def H_star_above(eps, tau, r, steps=2**20):
    """H is concave, so it peaks within a step of a grid's best point, and gains little there."""
    step = (1 - exp_minus(2 * tau * r * eps)[0]) / steps
    e, s, c = float(eps), float(step), float(C)
    best = bisect.bisect(range(steps), 0, key=lambda n: H(e, n * s, c) - H(e, n * s + s, c))
    before, at, after = (H(eps, n * step) for n in (best - 1, best, best + 1))
    assert (best == 0 or before <= at) and (best == steps or after <= at)  # floats only guessed
    return at + max(abs(at - before), abs(at - after))


def ell_above(X, tau=TAU, r=R):
    tau, r = exact(tau, r)
    low, high = exp_minus(tau)
    return exp_minus(tau * X)[1] - low + high * H_star_above(max(Fraction(0), 1 - X / r), tau, r)


def lemma_7(factor=FACTOR, tau=TAU, r=R):
    """The page's walk from 0 to r. Each step is rounded down."""
    X, (factor, end) = Fraction(0), exact(factor, r)
    while end > X:
        reached = Fraction(math.floor((1 - ell_above(X, tau, r) / factor) * 10**5), 10**5)
        if reached <= X:
            return False
        X = reached
    return True


def test_exponentials_are_rounded_outward():
    for x in exact(0.288, 1.48, 4):
        low, high = exp_minus(x)
        assert low < math.exp(-x) < high < low + 1e-8


def test_the_bound_on_h_star_is_above_h_and_close():
    for eps in exact(0.05, 0.2, 0.4, 0.7, 1):
        widest = 1 - math.exp(-2 * TAU * R * eps)
        peak = max(H(float(eps), widest * n / 2000, float(C)) for n in range(2001))
        assert peak <= H_star_above(eps, *exact(TAU, R)) <= peak + 1e-4


def test_lemma_4_in_exact_arithmetic():
    assert lambda_above() < Fraction("1.7985") <= Fraction(str(FACTOR))
    assert lambda_above() > Fraction("1.798")
    for changed in ({"tau": TAU + 0.005}, {"r": R - 0.005}, {"kappa": KAPPA + 0.01}):
        assert lambda_above(**changed) > FACTOR


def test_the_second_draw_succeeds_often_enough():
    def chance_below(kappa):
        return 1 - exp_minus(*exact(kappa))[1]

    assert chance_below(KAPPA) >= C > chance_below(KAPPA - 0.001)


def test_h_has_the_shape_that_lemmas_6_and_7_use():
    def holds(c):
        def integrand(eps, W, a):
            return c * min(eps, a) + (1 - c * a) * ((Fraction(13, 4) + 2 * a) * eps + (1 + a) * W)

        step = Fraction(1, 10)
        return all(
            integrand(eps, W, 1 - W - step) <= integrand(eps, W, 1 - W) == H(eps, W, c)
            and H(eps, W - step, c) + H(eps, W + step, c) <= 2 * H(eps, W, c)
            and H(eps - step, W, c) <= H(eps, W, c)
            for eps, W in itertools.product([n * step for n in range(11)], repeat=2)
        )

    assert holds(C) and not holds(2 * C)


def test_lemma_7():
    assert lemma_7()


@pytest.mark.parametrize("changed", [{"factor": 1.797}, {"tau": 1.475}, {"r": 0.975}], ids=str)
def test_lemma_7_fails_with_other_constants(changed):
    assert not lemma_7(**changed)


def test_the_table_of_lemma_7():
    (_, *shares), (_, *ratios) = table("`X`")
    assert [f"{float(ell_above(X) / (1 - X)):.4f}" for X in exact(*shares)] == ratios


# The whole algorithm.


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

    def __init__(self, clients, D=None, y=None, z=None, keep_whole=False):
        sites, services = range(len(clients[0][0])), range(1 + max(s for *_, s in clients))
        z = z or [
            [max([0, *(x[i] for _, x, wanted in clients if wanted == s)]) for s in services]
            for i in sites
        ]
        D = D or site_distances(clients)
        self.plain = Plain(D, y or [*map(max, z)], z, keep_whole, tau=TAU, r=R, kappa=KAPPA)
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
    return [Point(random_clients(seed, m), keep_whole=seed % 2) for seed, m in enumerate(sizes)]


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


def test_twin_sites_keep_an_integral_point_only_with_one_of_the_two_remarks():
    def plans(apart, keep_whole):
        return list(plan_outcomes([[0, apart], [apart, 0]], [1, 1], [[1, 0], [0, 1]], keep_whole))

    assert plans(1e-9, False) == plans(0, True) == [({0, 1}, {(0, 0), (1, 1)})]
    assert len(plans(0, False)) > 1
