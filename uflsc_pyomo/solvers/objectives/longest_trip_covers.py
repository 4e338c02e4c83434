"""The least radius within which so many sites reach every client that must be served.

That is the least longest trip if there are no capacities or side rows, and else a bound on it.
A few far-flung clients usually decide it. So covers are sought for a *sample* of the clients, and
those that a cover misses join the sample, which serves for all radii.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Names, Problem, UnitCosts, chunks
from uflsc_pyomo.core.costs.sparse import costs_of_pairs
from uflsc_pyomo.core.network import Network
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.covering.dominance import undominated
from uflsc_pyomo.search.covering.swap_search import finds_cover
from uflsc_pyomo.search.covering.useful_pairs import Pairs
from uflsc_pyomo.search.covering.weighting_search import new_cover
from uflsc_pyomo.solvers.objectives.longest_trip_bracket import Bracket
from uflsc_pyomo.solvers.smallest_cover import sites_needed, smallest_cover

_FEW_PAIRS = 200_000  # within the radius; with no more, all clients join the sample at once
_USUAL = 32  # clients, by which that is judged
# The work of local search before a proof is tried: so much and so many passes over the pairs, but
# no more than so much for each pair.
_BRIEF_WORK, _PASSES, _WORK_A_PAIR = 2e7, 50, 1000
_PROVING_SHARE = 0.75  # of the time that is then left for a radius; the rest is for local search


class Trips(NamedTuple):
    site: Indices
    client: Indices  # its position in the sample
    distance: Floats

    def where(self, kept: np.ndarray) -> "Trips":
        return Trips(*(each[kept] for each in self))


class Covers(Bracket):
    """The sites `opened` reach everyone within `upper`. It starts from some that reach all."""

    def __init__(
        self, problem: Problem, distances: UnitCosts, opened: Indices, seed: int, threads: int
    ) -> None:
        self.problem, self.distances, self._seed, self._threads = problem, distances, seed, threads
        self._clients = np.flatnonzero(problem.must_serve)
        self._sampled = np.zeros(len(self._clients), bool)
        self._trips = Trips(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))
        self._last = opened  # the latest cover of the sample
        self.lower = float(self._nearest(problem.usable_sites)[1].max(initial=0))
        some = self._clients[:: 1 + len(self._clients) // _USUAL]
        self._usual = distances.block(problem.usable_sites, some)
        self.opened, self.upper = problem.usable_sites, self.lower
        if problem.site_count.most is not None:
            self.opened, self.upper = opened, float(self._nearest(opened)[1].max(initial=0))

    def decide(self, radius: float, clock: Clock) -> None:
        while (opened := self._cover(radius, clock)) is not None:
            sites, trips = self._nearest(opened)
            self._last = opened
            if trips.max() < self.upper:
                self.opened, self.upper = opened, float(trips.max())
                self._trips = self._trips.where(self._trips.distance <= self.upper)
            if self.upper <= radius or clock.expired:
                return
            self._sample(self._joining(sites, trips, radius))

    def _nearest(self, opened: Indices) -> tuple[Indices, Floats]:
        """For each client the nearest of these sites that may serve it, and the distance."""
        costs, clients = self.problem.unit_costs, self._clients
        sites, trips = self.distances.nearest(opened, clients)
        barred = np.flatnonzero((sites >= 0) & (costs.pairs(sites.clip(0), clients) == np.inf))
        for part in chunks(len(barred), len(opened)):
            own = barred[part]
            block = self.distances.block(opened, clients[own])
            block = np.where(costs.block(opened, clients[own]) < np.inf, block, np.inf)
            sites[own], trips[own] = opened[block.argmin(axis=0)], block.min(axis=0)
        return sites, trips

    def _joining(self, sites: Indices, trips: Floats, radius: float) -> Indices:
        """Of the clients that a cover misses, each site's farthest. Or all, with few pairs."""
        if (self._usual <= radius).sum(axis=0).mean() * len(trips) <= _FEW_PAIRS:
            return np.flatnonzero(~self._sampled)
        missed = np.flatnonzero(trips > radius)
        missed = missed[np.argsort(-trips[missed], kind="stable")]
        return np.sort(missed[np.unique(sites[missed], return_index=True)[1]])

    def _sample(self, joining: Indices) -> None:
        sites, clients = self.problem.usable_sites, self._clients[joining]
        part, pieces = self.distances.part(sites, clients), [self._trips]
        for site, client, distance in part.priced(1.0, self.upper, part).allowed_pairs():
            allowed = self.problem.unit_costs.pairs(sites[site], clients[client]) < np.inf
            pieces.append(Trips(sites[site], client + self._sampled.sum(), distance).where(allowed))
        self._trips = Trips(*map(np.concatenate, zip(*pieces, strict=True)))
        self._sampled[joining] = True

    def _cover(self, radius: float, clock: Clock) -> Indices | None:
        """Few enough sites that reach the sample. If there are none, it raises `lower`."""
        problem, trips, count = self.problem, self._trips, int(self._sampled.sum())
        assert problem.site_count.most is not None
        required = np.flatnonzero(problem.required)
        most, within = problem.site_count.most - len(required), trips.distance <= radius
        is_reached = np.zeros(count, bool)
        is_reached[trips.client[within & problem.required[trips.site]]] = True
        if is_reached.all():
            return required if len(required) else self.opened
        kept = within & ~is_reached[trips.client]
        last = np.isin(np.arange(len(problem.sites)), self._last)  # the search starts from these
        alike = np.zeros(count, np.intp), np.zeros((len(last), 2))  # in services and in costs
        site, client, _ = undominated(trips.site[kept], trips.client[kept], *alike, last, clock)
        sites, site = np.unique(site, return_inverse=True)
        pairs = Pairs(site, np.unique(client, return_inverse=True)[1], np.zeros(len(site)))
        plain, self._seed = _covering(pairs), self._seed + 1
        cover = new_cover(plain, pairs, self._seed)
        swaps = partial(finds_cover, cover, last[sites], most, clock=clock)
        if not swaps(min(_WORK_A_PAIR * len(site), _BRIEF_WORK + _PASSES * len(site))):
            if clock.expired:
                return None
            best = smallest_cover(plain, most, clock.part(_PROVING_SHARE), self._threads)
            if best.plan and best.total <= most:
                return np.union1d(required, sites[best.plan.opened])
            if sites_needed(best) > most:
                self.lower = float(trips.distance.min(where=~within, initial=self.upper))
                return None
            if not swaps(np.inf):
                return None
        return np.union1d(required, sites[cover.installed])


def _covering(pairs: Pairs) -> Problem:
    """With just these pairs, in which each site costs 1."""
    m, n = int(pairs.site.max()) + 1, int(pairs.client.max()) + 1
    network = Network(
        sites=Names.numbered(m, "site"),
        clients=Names.numbered(n, "client"),
        services=Names.numbered(1, "service"),
        opening=np.ones(m),
        installation=np.zeros((m, 1)),
        wanted=np.zeros(n, np.intp),
        demand=np.ones(n),
        unit_costs=costs_of_pairs((m, n), *pairs),
    )
    return Problem.of(network)
