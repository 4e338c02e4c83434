"""The fewest sites that reach every client, as far as it takes to compare that with a limit.

A few clients usually decide it. So a large problem is solved for a sample of them, which gives a
bound for all, and those that its cover misses join the sample.
"""

import math
from dataclasses import replace

import numpy as np

from uflsc_pyomo import search
from uflsc_pyomo.core import LEFT_OUT, OPTIMAL_GAP, Cost, Incumbent, Indices, Names, Plan, Problem
from uflsc_pyomo.core.nearby import has_many_sites
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.data.subsets import part_of
from uflsc_pyomo.search.repair import nearest_assignment
from uflsc_pyomo.search.repaired import to_plan
from uflsc_pyomo.search.scaling.even_sample import SHARE, EvenSample

EXPLAINING_SECONDS = 10.0  # to look for what would do, once it is proved that there is no plan
_SAMPLE_SECONDS = 2.0  # of those for one sample, whose best cover may be hard and yet miss some
_FEW_PAIRS = 12_000_000  # that are allowed; up to here, all clients are taken at once
_FIRST_SAMPLE, _GROWTH = 300, 0.5  # clients; and the share of the sample that may join in a round


def covering_problem(problem: Problem) -> Problem:
    """Each site costs 1, and nothing else costs anything. Only those who must be served count."""
    part = _with_clients(problem, np.flatnonzero(problem.must_serve))
    free = part.unit_costs.free()
    if free is free.travel:  # then the services make no difference
        part = replace(part, services=Names.numbered(1, "service"), wanted=0 * part.wanted)
    return replace(
        part,
        opening=np.ones(len(part.sites)),
        constant=0.0,
        installation=np.zeros((len(part.sites), len(part.services))),
        demand=np.ones(len(part.clients)),
        unit_costs=free,
        rows=(),
        unserved_cost=None,
        capacity=None,
    )


def sites_needed(cover: Incumbent) -> int:
    """At least, as far as that is proved."""
    return max(math.ceil(cover.bound * (1 - OPTIMAL_GAP)), 1)


def smallest_cover(problem: Problem, most: int, clock: Clock, threads: int) -> Incumbent:
    """For the `covering_problem`. It has a plan, and stops at one with `most` sites or fewer."""
    whole, clock = Incumbent(covering_problem(problem)), clock.part(1.0)
    if has_many_sites(whole.problem):
        sample = EvenSample(whole)
        _cover(sample, most, clock.part(SHARE), threads, few_pairs=0)
        sample.pass_on()
        if whole.total <= most or clock.expired:
            return whole
    return _cover(whole, most, clock, threads, _FEW_PAIRS)


def _cover(whole: Incumbent, most: int, clock: Clock, threads: int, few_pairs: int) -> Incumbent:
    problem, (m, n) = whole.problem, whole.problem.unit_costs.shape
    is_small = m * n - problem.unit_costs.forbidden_count <= few_pairs
    clients = np.arange(n) if is_small else _sample(np.arange(n), _FIRST_SAMPLE)
    while True:
        part = _Part(_with_clients(problem, clients), whole, most, clock)
        search.prove(part, part.clock, 0.0, 0, threads)
        assert part.plan is not None
        whole.offer_plan(to_plan(problem, part.plan.installed))
        if whole.total <= max(most, sites_needed(whole)) or clock.expired or len(clients) == n:
            return whole
        missed = np.flatnonzero(nearest_assignment(problem, part.plan.installed) == LEFT_OUT)
        joining = _sample(missed, math.ceil(_GROWTH * len(clients)))
        clients = np.union1d(clients, joining) if len(missed) else np.arange(n)


def _sample(clients: Indices, count: int) -> Indices:
    return np.sort(np.random.RandomState(0).permutation(clients)[:count])


def _with_clients(problem: Problem, clients: Indices) -> Problem:
    is_all = len(clients) == len(problem.clients)
    return problem if is_all else part_of(problem, np.arange(len(problem.sites)), clients)


class _Part(Incumbent):
    """For some of the clients. It runs its `clock` down once its cover is small enough."""

    def __init__(self, problem: Problem, whole: Incumbent, most: int, outer: Clock) -> None:
        super().__init__(problem)
        self.whole, self.most, self.outer = whole, most, outer
        self.clock = outer.part(1.0)

    def offer_plan(self, plan: Plan) -> Cost:
        cost = super().offer_plan(plan)
        if self.total <= max(self.most, sites_needed(self.whole)):
            self.clock.shorten(0.0)
        return cost

    def offer_bound(self, bound: float) -> None:
        super().offer_bound(bound)
        self.whole.offer_bound(bound)
        if sites_needed(self.whole) > self.most:
            self.outer.shorten(seconds := EXPLAINING_SECONDS * self.outer.explains)
            is_whole = self.problem is self.whole.problem
            self.clock.shorten(seconds if is_whole else min(seconds, _SAMPLE_SECONDS))
