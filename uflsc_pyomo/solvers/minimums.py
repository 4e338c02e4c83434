"""Simple reasons why minimum throughputs leave no plan.

A site or a service is *ruled out* if it can never have its minimum. That is no fault by itself.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Problem, chunks
from uflsc_pyomo.core.capacity import exceeds
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.core.infeasibility import (
    Cause,
    fewest_to_hold,
    figure,
    named,
    remedies,
    why_infeasible,
)
from uflsc_pyomo.core.load_bounds import LoadBounds, one_size_each
from uflsc_pyomo.runtime import Clock, counted
from uflsc_pyomo.solvers.bottleneck import service_view, why_short

_MOST_NAMED = 2  # of those that are ruled out
_SUM_NOISE = 1e-9  # relative
_LOWER = "Lower the min_throughput"


def why_underused(problem: Problem, clock: Clock) -> Cause | None:
    bounds = LoadBounds.of(problem)
    if not (bounds.least.any() or bounds.service_least.any()):
        return None
    return _RuledOut(problem, bounds, clock).cause(clock) or _why_too_thin(problem, bounds)


def _why_too_thin(problem: Problem, bounds: LoadBounds) -> Cause | None:
    """The minimums of as many sites as it takes add up to more than all the demand."""
    required, count = problem.required, int(problem.required.sum())
    why = f"{counted(count, 'site')} {'is' if count == 1 else 'are'} required"
    if (problem.min_sites or 0) > count:
        count = problem.min_sites or 0
        why = f"At least {counted(count, 'site')} must open"
    if (holding := fewest_to_hold(problem) or 0) > count:
        count, why = holding, f"It takes {counted(holding, 'site')} to hold the demand"
    others = one_size_each(problem, ~problem.closed, -bounds.least) & ~required
    least = math.fsum([*bounds.least[required], *np.sort(bounds.least[others])][:count])
    if count > 1 and exceeds(least, problem.total_demand):
        return _too_thin(why, least, problem.total_demand)
    for service in np.flatnonzero(bounds.service_least.any(axis=0)).tolist():
        view = service_view(problem, service, bounds.service_most[:, service])
        count = fewest_to_hold(replace(view, required=np.zeros_like(required))) or 0
        usable = ~problem.closed & ~problem.unavailable[:, service]
        own = bounds.service_least[:, service]
        least = math.fsum(np.sort(own[one_size_each(problem, usable, -own)])[:count])
        if count > 1 and exceeds(least, view.total_demand):
            why = f"It takes {count:,} sites to hold the demand for {problem.services[service]!r}"
            return _too_thin(why, least, view.total_demand)
    return None


def _too_thin(why: str, least: float, demand: float) -> Cause:
    return Cause(
        f"{why}, and their minimum throughputs add up to at least {figure(least)}, but the demand "
        f"is only {figure(demand)}.",
        f"{_LOWER} by at least {figure(least - demand, least)} in all.",
    )


class _RuledOut:
    """The `sites`, and by site and service the `facilities`, that cannot have their minimum."""

    def __init__(self, problem: Problem, bounds: LoadBounds, clock: Clock) -> None:
        self._problem, self._bounds = problem, bounds
        capacity = np.inf if problem.capacity is None else problem.capacity
        self._capacity = np.broadcast_to(capacity, bounds.least.shape)
        self._room = np.minimum(bounds.service_most, self._capacity[:, None])
        self._near = _demand_in_reach(problem, bounds, clock)
        most = np.minimum(self._room, self._near)
        self.facilities = _is_above(bounds.service_least, most) & ~problem.unavailable
        self._most = np.where(self.facilities, 0.0, most).sum(axis=1)
        self.sites = _is_above(bounds.least, np.minimum(self._most, self._capacity))
        self.sites &= ~problem.closed

    @cached_property
    def rest(self) -> Problem:
        """The problem without them."""
        problem = self._problem
        costs = FacilityCosts(problem.unit_costs, problem.wanted, unavailable=self.facilities)
        return replace(problem, closed=problem.closed | self.sites, unit_costs=costs)

    def cause(self, clock: Clock) -> Cause | None:
        """If there is no plan without them."""
        problem = self._problem
        if not (self.sites.any() or self.facilities.any()):
            return None
        if len(sites := np.flatnonzero(self.sites & problem.required)):
            reason = f"The site {problem.sites[sites[0]]!r} is required, but it"
            also = f" The same goes for {named(problem.sites, sites[1:])}." * (len(sites) > 1)
            return Cause(
                f"{reason} {self._why(sites[0])}.{also}", f"{_LOWER}, or do not require it."
            )
        clients = np.flatnonzero(problem.must_serve)
        stranded = clients[self.rest.unit_costs.nearest(self.rest.usable_sites, clients)[0] < 0]
        if len(stranded):
            return self._why_stranded(stranded)
        if not (cause := why_infeasible(self.rest) or why_short(self.rest, clock)):
            return None
        examples = self._examples(self.sites, self.facilities & ~self.rest.closed[:, None])
        reason = f"{examples} What cannot have its minimum counts as closed. {cause.reason}"
        return Cause(reason, f"{_LOWER}, or add sites or capacity.")

    def _why_stranded(self, clients: Indices) -> Cause:
        problem, first = self._problem, clients[:1]
        costs = problem.unit_costs.block(None, first).ravel()
        in_reach = (costs < np.inf) & ~problem.closed
        facilities = self.facilities & in_reach[:, None]
        facilities &= np.arange(len(problem.services)) == problem.wanted[first]
        examples = self._examples(self.sites & in_reach & ~facilities.any(axis=1), facilities)
        whom = named(problem.clients, clients)
        reason = f"No site that may serve {whom} can have its minimum throughput."
        return Cause(f"{reason} {examples}", remedies(_LOWER))

    def _examples(self, sites: Mask, facilities: Mask) -> str:
        """Sentences on those of them that come nearest to their minimum."""
        problem, bounds = self._problem, self._bounds
        lacks = bounds.least - np.minimum(self._most, self._capacity)
        service_lacks = bounds.service_least - np.minimum(self._room, self._near)
        sites = one_size_each(problem, sites, -lacks)
        shown = one_size_each(problem, facilities.sum(axis=1) > 0, self._capacity)
        facilities = facilities & shown[:, None]
        found = [(lacks[site], site, -1) for site in np.flatnonzero(sites).tolist()]
        found += [(service_lacks[site, at], site, at) for site, at in np.argwhere(facilities)]
        sentences = []
        for _, site, service in sorted(found)[:_MOST_NAMED]:
            if service < 0:
                sentences.append(f"The site {problem.sites[site]!r} {self._why(site)}.")
                continue
            at = site, service
            why = _lacks(bounds.service_least[at], self._room[at], self._near[at])
            sentences.append(
                f"The service {problem.services[service]!r} at {problem.sites[site]!r} {why}."
            )
        more = len(found) - _MOST_NAMED
        return " ".join(sentences + [f"The same goes for {more:,} more."] * (more > 0))

    def _why(self, site: int) -> str:
        least, near = self._bounds.least[site], self._near[site].sum()
        if _is_above(least, min(self._capacity[site], near)):
            return _lacks(least, self._capacity[site], near)
        most = figure(self._most[site], near)
        return f"needs a throughput of {figure(least)}, and its services can have only {most}"


def _lacks(least: float, capacity: float, near: float) -> str:
    needs = f"needs a throughput of {figure(least)}"
    if capacity < near:
        return f"{needs}, and has a capacity of only {figure(capacity)}"
    return f"{needs}, and has a demand of only {figure(near, 1e3 * near)} in reach"


def _is_above(least: Floats, most: Floats) -> Mask:
    return least > most * (1 + _SUM_NOISE)


def _demand_in_reach(problem: Problem, bounds: LoadBounds, clock: Clock) -> Floats:
    """By site and service. It is counted only until it is enough, and is then all the demand."""
    usable = ~problem.unavailable & (problem.added_costs < np.inf)
    whole = usable * problem.demand_by_service
    if not problem.travel_costs.forbidden_count:
        return whole
    near, sites = np.zeros(whole.shape), problem.usable_sites
    clients = np.random.RandomState(0).permutation(len(problem.clients))
    for part in chunks(len(clients), len(sites)):
        if part.start and clock.expired:
            return whole
        sure = np.minimum(near[sites], bounds.service_most[sites])
        sure[sure < bounds.service_least[sites]] = 0
        wants_more = (usable[sites] & (near[sites] < bounds.service_least[sites])).any(axis=1)
        sites = sites[wants_more | (sure.sum(axis=1) < bounds.least[sites])]
        if not len(sites):
            break
        own = clients[part]
        demand = np.zeros((len(own), len(problem.services)))
        demand[np.arange(len(own)), problem.wanted[own]] = problem.demand[own]
        near[sites] += (problem.unit_costs.block(sites, own) < np.inf) @ demand
    whole[sites] = near[sites]
    return whole
