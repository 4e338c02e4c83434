"""Lemmas 4 and 7 of docs/mathematics/iterative.md: the source's constants, in exact arithmetic.

Each check is also run with a constant that is too good, and must then fail.
"""

import bisect
import itertools
import math
import re
from fractions import Fraction
from functools import cache

import pytest

from tests.instances import ROOT
from uflsc_pyomo.rounding.iterative import FACTOR, KAPPA, TAU, R

C = Fraction(1, 4)


def exact(*numbers):
    return [Fraction(str(number)) for number in numbers]


def table(first_header):
    """The rows of the page's table that begins so, with its header."""
    page = (ROOT / "docs/mathematics/iterative.md").read_text("utf-8")
    header, _, *rows = re.search(rf"^\| {first_header} \|.*\n(\|.*\n)+", page, re.M)[0].splitlines()
    return [[cell.strip(" `") for cell in row.split("|")[1:-1]] for row in (header, *rows)]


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
