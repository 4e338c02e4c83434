"""Lemmas 1 to 3 of docs/mathematics/iterative.md, on every outcome of COMPLETE, in fractions.

Each check is also run with a constant that is too good, and must then fail. A start is
(d, D, P, tokens), where d has the client's distances.
"""

import itertools
from fractions import Fraction
from random import Random

import pytest

from tests.rounding.plain_iterative import (
    complete_outcomes,
    distance_to,
    fill,
    firing_outcomes,
    mean,
)
from tests.rounding.test_iterative_constants import table

THETA = {"I": 1, "II": Fraction(5, 4)}
NEARLY = Fraction(99, 100)
in_each_case = pytest.mark.parametrize("case", THETA)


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
    def loss(a, v):
        (d_a, e_a), (_, e_v) = a, v
        gap = e_v - (e_a + theta * d_a)
        return gap + max(0, 2 * d_a + min(0, gap))

    def allowed(a, v):
        return a[0] == a[1] if case == "I" else v[1] <= a[1] + 2 * v[0]

    pairs = itertools.combinations_with_replacement(itertools.product(range(11), repeat=2), 2)
    return all(loss(a, v) + loss(v, a) <= 0 for a, v in pairs if allowed(a, v) and allowed(v, a))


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
