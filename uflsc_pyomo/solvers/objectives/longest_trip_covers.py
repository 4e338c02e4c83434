"""The least radius within which the sites that the rules allow reach everyone who must be served.

That is the least longest trip if no rule bears on who goes where, and else a bound on it. A few
far-flung clients usually decide it. So covers are sought for a *sample* of the clients, and those
that a cover misses join the sample, which serves for all radii.
"""

from abc import abstractmethod
from functools import partial
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Plan, Problem, chunks
from uflsc_pyomo.core.costs.sparse import costs_of_pairs
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.covering.dominance import undominated
from uflsc_pyomo.search.covering.swap_search import finds_cover
from uflsc_pyomo.search.covering.useful_pairs import Pairs
from uflsc_pyomo.search.covering.weighting_search import new_cover
from uflsc_pyomo.search.covering.with_rows import CoverWithRows
from uflsc_pyomo.solvers.objectives.longest_trip_bracket import Bracket
from uflsc_pyomo.solvers.smallest_cover import sites_needed, smallest_cover

_FEW_PAIRS = 200_000  # within `upper`; with no more, all clients join the sample at once
_USUAL = 32  # clients, by which that is judged
# The work of local search before a proof is tried: so much and so many passes over the pairs, but
# no more than so much for each pair.
_BRIEF_WORK, _PASSES, _WORK_A_PAIR = 2e7, 50, 1000
_PROVING_SHARE = 0.75  # of the time that is then left for a radius; the rest is for local search


class Sites(NamedTuple):
    opened: Mask
    installed: Mask  # by site and service; or with one column, which stands for all services


class _Trips(NamedTuple):
    site: Indices
    client: Indices  # its position in the sample
    distance: Floats

    def where(self, kept: Mask) -> "_Trips":
        return _Trips(self.site[kept], self.client[kept], self.distance[kept])


class Covers(Bracket):
    """The `best` sites reach everyone within `upper`. The `first` ones must reach everyone."""

    def __init__(self, problem: Problem, first: Sites, lower: float) -> None:
        self.problem, self.distances = problem, Pricing.of(problem).distances
        self._clients, self._sample = np.flatnonzero(problem.must_serve), np.empty(0, np.intp)
        self._trips = _Trips(self._sample, self._sample, np.empty(0))  # all those within `upper`
        some = self._clients[:: 1 + len(self._clients) // _USUAL]
        self._usual = self.distances.block(problem.usable_sites, some)
        self.best, self.upper = first, float(self._nearest(first)[1].max(initial=0))
        self.lower = lower

    def decide(self, radius: float, clock: Clock) -> bool:
        if not (sites := self._cover(radius, clock) if len(self._sample) else self.best):
            return False
        facilities, trips = self._nearest(sites)
        if trips.max() < self.upper:
            self.best, self.upper = sites, float(trips.max())
            self._trips = self._trips.where(self._trips.distance <= self.upper)
        if self.upper > radius:
            self._add(self._joining(facilities, trips, radius))
        return self.upper > radius

    @abstractmethod
    def _cover(self, radius: float, clock: Clock) -> Sites | None:
        """Sites that reach the sample. If it proves that there are none, it calls `_refute`."""

    def _refute(self, radius: float) -> None:
        distance = self._trips.distance
        self.lower = float(distance.min(where=distance > radius, initial=self.upper))

    def _nearest(self, sites: Sites) -> tuple[Indices, Floats]:
        """By client, a number for its nearest facility that may serve it, and the distance."""
        problem, k = self.problem, sites.installed.shape[1]
        found, trips = np.empty(len(self._clients), np.intp), np.empty(len(self._clients))
        for service in range(k):
            own = np.flatnonzero(problem.wanted[self._clients] % k == service)
            offering, clients = np.flatnonzero(sites.installed[:, service]), self._clients[own]
            site, trip = self.distances.nearest(offering, clients)
            is_barred = problem.unit_costs.pairs(site.clip(0), clients) == np.inf
            barred = np.flatnonzero(is_barred & (site >= 0))
            for part in map(barred.__getitem__, chunks(len(barred), len(offering))):
                allowed = problem.unit_costs.block(offering, clients[part]) < np.inf
                block = np.where(allowed, self.distances.block(offering, clients[part]), np.inf)
                site[part], trip[part] = offering[block.argmin(axis=0)], block.min(axis=0)
            found[own], trips[own] = site * k + service, trip
        return found, trips

    def _joining(self, facilities: Indices, trips: Floats, radius: float) -> Indices:
        """Of the clients that a cover misses, each facility's farthest. Or all, with few pairs."""
        if (self._usual <= self.upper).sum(axis=0).mean() * len(trips) <= _FEW_PAIRS:
            return np.setdiff1d(self._clients, self._sample)
        missed = np.flatnonzero(trips > radius)
        missed = missed[np.argsort(-trips[missed], kind="stable")]
        return np.sort(self._clients[missed[np.unique(facilities[missed], return_index=True)[1]]])

    def _add(self, clients: Indices) -> None:
        sites = self.problem.usable_sites
        part, pieces = self.distances.part(sites, clients), [self._trips]
        for site, client, distance in part.priced(1.0, self.upper, part).allowed_pairs():
            allowed = self.problem.unit_costs.pairs(sites[site], clients[client]) < np.inf
            pieces.append(_Trips(sites[site], client + len(self._sample), distance).where(allowed))
        self._trips = _Trips(*map(np.concatenate, zip(*pieces, strict=True)))
        self._sample = np.append(self._sample, clients)


class CoversByCount(Covers):
    """Of all rules on sites, it heeds only their number, and which must open or stay closed."""

    def __init__(self, problem: Problem, plan: Plan, seed: int, threads: int) -> None:
        every = _with_all_services(~problem.closed)
        super().__init__(problem, every, 0.0)
        self.lower, self._seed, self._threads = self.upper, seed, threads
        if problem.site_count.most is not None:
            self.best = _with_all_services(plan.opened)
            self.upper = float(self._nearest(self.best)[1].max(initial=0))
        self._last = self.best.opened  # the latest cover of the sample, to start from

    def _cover(self, radius: float, clock: Clock) -> Sites | None:
        problem, trips, required = self.problem, self._trips, self.problem.required
        assert problem.site_count.most is not None
        within, is_reached = trips.distance <= radius, np.zeros(len(self._sample), bool)
        is_reached[trips.client[within & required[trips.site]]] = True
        opened, kept = required.copy(), within & ~is_reached[trips.client]
        if kept.any():
            alike = (
                np.zeros(len(is_reached), np.intp),
                np.zeros((len(opened), 2)),
            )  # services, costs
            pairs = trips.site[kept], trips.client[kept]
            site, client, _ = undominated(*pairs, *alike, self._last, clock)
            most = problem.site_count.most - int(required.sum())
            if (chosen := self._chosen(site, client, most, radius, clock)) is None:
                return None
            opened[chosen] = True
        self._last = opened
        return _with_all_services(opened)

    def _chosen(
        self, site: Indices, client: Indices, most: int, radius: float, clock: Clock
    ) -> Indices | None:
        """At most so many sites that reach these clients, by these pairs."""
        sites, site = np.unique(site, return_inverse=True)
        pairs = Pairs(site, np.unique(client, return_inverse=True)[1], np.zeros(len(site)))
        plain, self._seed = _covering(pairs), self._seed + 1
        cover = new_cover(plain, pairs, self._seed)
        swaps = partial(finds_cover, cover, self._last[sites], most, clock=clock)
        if swaps(min(_WORK_A_PAIR * len(site), _BRIEF_WORK + _PASSES * len(site))):
            return sites[cover.installed]
        if clock.expired:
            return None
        best = smallest_cover(plain, most, clock.part(_PROVING_SHARE), self._threads)
        if best.plan and best.total <= most:
            return sites[best.plan.opened]
        if sites_needed(best) > most:
            self._refute(radius)
            return None
        return sites[cover.installed] if swaps(np.inf) else None


class CoversByRows(Covers):
    """It also heeds the side rows that name only sites and services, such as a budget."""

    def _cover(self, radius: float, clock: Clock) -> Sites | None:
        problem, (site, client, _) = self.problem, self._trips.where(self._trips.distance <= radius)
        wanted, (m, k) = problem.wanted[self._sample], problem.installation.shape
        every = np.ones(m, bool)  # a row may tell any two sites apart
        site, client, _ = undominated(site, client, wanted, np.zeros((m, k + 1)), every, clock)
        facility, row = site * k + wanted[client], np.unique(client, return_inverse=True)[1]
        (program := CoverWithRows(problem, facility, row)).solve(clock)
        if program.is_impossible:
            self._refute(radius)
        return program.found and Sites(*program.found)


def _with_all_services(opened: Mask) -> Sites:
    return Sites(opened, opened[:, None])


def _covering(pairs: Pairs) -> Problem:
    """With just these pairs, in which each site costs 1."""
    shape = int(pairs.site.max()) + 1, int(pairs.client.max()) + 1
    return Problem.plain(costs_of_pairs(shape, *pairs))
