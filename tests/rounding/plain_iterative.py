"""The algorithm of docs/mathematics/iterative.md, written plainly, with every outcome listed.

It shares only the constants with the package, and is meant for three or four sites. Sites and
services are positions, `D[home][place]` is a distance, and a distribution is a dict from outcome
to probability.
"""

import itertools
import math
from collections import defaultdict
from functools import cache
from typing import NamedTuple

from uflsc_pyomo.rounding.iterative import KAPPA, TAU, R


def then(distribution, step):
    """The distribution after a random `step`, which gives a distribution for each outcome."""
    result = defaultdict(int)
    for outcome, probability in distribution.items():
        for following, chance in step(outcome).items():
            result[following] += probability * chance
    return dict(result)


def mean(distribution, value):
    return sum(probability * value(outcome) for outcome, probability in distribution.items())


def distance_to(distances, sites):
    return min((distances[site] for site in sites), default=math.inf)


def fill(amount, distances, masses):
    """The parts that are taken of `masses`, and the shortfall. Ties go by position."""
    parts = [0] * len(masses)
    for k in sorted(range(len(masses)), key=lambda k: (distances[k], k)):
        parts[k] = min(masses[k], amount)
        amount -= parts[k]
    return parts, amount


def events(D, P, tokens, left):
    """One round of COMPLETE on the tokens at the positions `left`: (rate, fired, removed)."""
    beta = {}
    for a in left:
        away = [D[tokens[a][0]][place] for _, place, _ in tokens]
        reach = distance_to(D[tokens[a][0]], P)
        masses = [mass * (v in left and away[v] < reach) for v, (*_, mass) in enumerate(tokens)]
        beta[a], shortfall = fill(1, away, masses)
        if shortfall:
            yield shortfall, frozenset(), {a}
    for v in left:
        cuts = sorted({0, tokens[v][2], *(beta[a][v] for a in left)})
        for u, end in itertools.pairwise(cuts):
            yield end - u, frozenset({v}), {v} | {a for a in left if u < beta[a][v]}


def firing_outcomes(D, P, tokens):
    """The distribution of the set of tokens that fire, by position. Exact if the masses are.

    A token is (home, place, mass). None is dropped early, even if its place is in `P`.
    """

    @cache
    def onward(fired, left):
        if not left:
            return {fired: 1}
        rates = defaultdict(int)
        for rate, new, removed in events(D, {*P, *(tokens[v][1] for v in fired)}, tokens, left):
            rates[fired | new, left - removed] += rate
        total = sum(rates.values())
        return then({state: rate / total for state, rate in rates.items()}, lambda s: onward(*s))

    return onward(frozenset(), frozenset(range(len(tokens))))


def complete_outcomes(D, P, tokens):
    """The distribution of `P` at the end of COMPLETE."""
    return then(
        firing_outcomes(D, P, tokens),
        lambda fired: {frozenset(P) | {tokens[v][1] for v in fired}: 1},
    )


def exponential(rate, cuts):
    """An exponential that is only ever tested by `t < cut`, rounded down to a cut or to 0."""
    ends = itertools.pairwise([*sorted({0, *cuts}), math.inf])
    return {t: math.exp(-rate * t) - math.exp(-rate * end) for t, end in ends}


class FirstDraw(NamedTuple):
    opened: frozenset
    installed: frozenset
    missed_sites: frozenset
    missed_pairs: frozenset


class Plain:
    """The steps for `y[site]` and `z[site][service]`, which are taken as they are."""

    def __init__(self, D, y, z):
        self.D, self.y, self.z = D, y, z
        self.sites = [i for i in range(len(y)) if y[i] > 0]
        self.pairs = [(i, s) for i in self.sites for s in range(len(z[i])) if z[i][s] > 0]
        # Step 1.
        self.site_balls = {i: fill(R, D[i], y)[0] for i in self.sites}
        self.pair_balls = {(i, s): fill(R, D[i], [row[s] for row in z])[0] for i, s in self.pairs}
        self.complete = cache(lambda P, tokens: complete_outcomes(D, P, tokens))

    def times(self, x=None):
        """The distribution of all the t_k, fine enough to compare them with `x[k]` too."""
        balls = [*self.site_balls.values(), *self.pair_balls.values(), *([x] if x else [])]
        each = [
            exponential(TAU, [self.y[k], *self.z[k], *(ball[k] for ball in balls)])
            for k in range(len(self.y))
        ]
        return {t: math.prod(map(dict.get, each, t)) for t in itertools.product(*each)}

    def first_draw(self, t):
        """Step 2."""

        def missed(balls):
            return frozenset(
                key for key, ball in balls.items() if all(t[k] >= ball[k] for k in self.sites)
            )

        return FirstDraw(
            frozenset(k for k in self.sites if t[k] < self.y[k]),
            frozenset((k, s) for k, s in self.pairs if t[k] < self.z[k][s]),
            missed(self.site_balls),
            missed(self.pair_balls),
        )

    def complete_sites(self, draw):
        """Step 3: the distribution of O."""
        tokens = tuple((i, i, self.y[i] / R) for i in sorted(draw.missed_sites))
        return self.complete(draw.opened, tokens)

    def complete_service(self, draw, opened, service):
        """Step 4: the distribution of the sites that have the service."""

        def place(i):
            return i if i in opened else min(opened, key=lambda k: (self.D[i][k], k))

        homes = sorted((i for i, s in draw.missed_pairs if s == service), key=place)  # for ties
        tokens = tuple((i, place(i), self.z[i][service] / R) for i in homes)
        return self.complete(frozenset(i for i, s in draw.installed if s == service), tokens)

    def second_draw(self, draw, i, plan):
        """Step 5 at the missed site `i`."""

        def after(t):
            pairs = {(k, s) for k, s in draw.missed_pairs if k == i and t < self.z[i][s]}
            return {(plan[0] | {i}, plan[1] | pairs) if t < self.y[i] else plan: 1}

        return then(exponential(KAPPA / R, [self.y[i], *self.z[i]]), after)

    def plans_after(self, draw):
        """Steps 3 to 5."""

        def install(plan, service):
            opened, installed = plan
            return {
                (opened, installed | {(i, service) for i in sites}): chance
                for sites, chance in self.complete_service(draw, opened, service).items()
            }

        plans = then(self.complete_sites(draw), lambda opened: {(opened, frozenset()): 1})
        for service in sorted({s for _, s in self.pairs}):
            plans = then(plans, lambda plan, service=service: install(plan, service))
        for i in draw.missed_sites:
            plans = then(plans, lambda plan, i=i: self.second_draw(draw, i, plan))
        return plans

    def plans(self):
        return then(then(self.times(), lambda t: {self.first_draw(t): 1}), self.plans_after)


def plan_outcomes(D, y, z):
    """The distribution of (open sites, installed pairs of site and service)."""
    return Plain(D, y, z).plans()
