"""Simple reasons why capacities leave no plan: a client is too large, or a region too full.

The capacities are those of the sites, of one `service`, or of the suppliers.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Names, Problem, chunks
from uflsc_pyomo.core.capacity import exceeds
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.infeasibility import (
    Cause,
    figure,
    named,
    raise_distance,
    remedies,
    why_too_small,
)
from uflsc_pyomo.core.load_bounds import LoadBounds, has_sizes, one_size_each
from uflsc_pyomo.core.supply import Supply
from uflsc_pyomo.runtime import Clock, OutOfTimeError, listing
from uflsc_pyomo.search.capacitated.max_flow import MaxFlow


def why_short(problem: Problem, clock: Clock) -> Cause | None:
    """For a problem with side rows, whose search would be slow to prove a small shortfall."""
    views = list(_capacity_views(problem))
    for view, service in views:
        if cause := why_too_small(view, service):
            return cause
    if problem.supply and (cause := _why_undersupplied(problem, problem.supply, clock)):
        return cause
    for view, service in views:
        if not clock.expired and (cause := _why_jammed(view, service, clock)):
            return cause
    return None


def _capacity_views(problem: Problem) -> Iterator[tuple[Problem, str | None]]:
    """Relaxations that have just a capacity by site, each with the service that it is for."""
    own = np.full(len(problem.sites), np.inf) if problem.capacity is None else problem.capacity
    by_service = np.where(problem.unavailable, 0.0, LoadBounds.of(problem).service_most)
    is_bounded = ((by_service < own[:, None]) & ~problem.unavailable).any(axis=0)
    for service in np.flatnonzero(is_bounded).tolist():
        yield service_view(problem, service, by_service[:, service]), problem.services[service]
    together = by_service[:, problem.wanted_services].sum(axis=1) if is_bounded.any() else np.inf
    if has_sizes(problem) or (problem.capacity is not None and is_bounded.any()):
        yield replace(problem, capacity=np.minimum(own, together)), None


def service_view(problem: Problem, service: int, most: Floats) -> Problem:
    """Only this service has demand, and no site serves more than the `most` of it."""
    capacity = most if problem.capacity is None else np.minimum(most, problem.capacity)
    return replace(problem, demand=problem.demand * (problem.wanted == service), capacity=capacity)


def _why_jammed(problem: Problem, service: str | None, clock: Clock) -> Cause | None:
    if not problem.is_capacitated:
        return None
    if problem.unit_costs.forbidden_count:
        largest = one_size_each(problem, ~problem.closed, problem.finite_capacity)
        flow = None if _nearest_fit(problem, largest) else max_flow(problem, largest, clock)
        if flow and (crowded := why_crowded(problem, flow.crowded, service)):
            return crowded
    if oversized := why_oversized(problem, service):
        return Cause(oversized, remedies("Add capacity", "let sites share a client with --split"))
    return None


def _nearest_fit(problem: Problem, sites: Mask) -> bool:
    """Whether each client has room at its nearest of these sites, which is quick to tell."""
    clients = np.flatnonzero(problem.must_serve & (problem.demand > 0))
    nearest, _ = problem.unit_costs.nearest(np.flatnonzero(sites), clients)
    loads = np.bincount(nearest + 1, problem.demand[clients], len(sites) + 1)
    return not loads[0] and bool((loads[1:] <= problem.finite_capacity).all())


def max_flow(problem: Problem, sites: Mask, clock: Clock) -> MaxFlow | None:
    with suppress(OutOfTimeError):
        return MaxFlow(problem, sites, clock)
    return None


def why_oversized(problem: Problem, service: str | None = None) -> str | None:
    """A client that must be served whole is larger than every site that it may use."""
    sites, capacity, demand = problem.usable_sites, problem.finite_capacity, problem.demand
    clients = np.flatnonzero(problem.must_serve & exceeds(demand, capacity[sites].min()))
    if problem.split or not len(clients):
        return None
    roomy = sites[capacity[sites] >= demand[clients].max()]
    clients = clients[problem.unit_costs.nearest(roomy, clients)[0] < 0]
    largest = np.zeros(len(demand))
    for part in chunks(len(clients), len(sites)):
        allowed = problem.unit_costs.block(sites, clients[part]) < np.inf
        largest[clients[part]] = (capacity[sites, None] * allowed).max(axis=0)
    if not len(clients := clients[exceeds(demand[clients], largest[clients])]):
        return None
    worst, *others = clients[np.argsort(-demand[clients], kind="stable")]
    also = f" The same goes for {named(problem.clients, np.array(others))}." * bool(others)
    return (
        f"The client {problem.clients[worst]!r} has a demand of {figure(demand[worst])}"
        f"{_for(service)}, but the largest site that it may use holds {figure(largest[worst])}"
        f"{' of that' * bool(service)}.{also}"
    )


def why_crowded(problem: Problem, inside: Mask, service: str | None = None) -> Cause | None:
    """These clients need more than all their sites hold, if they do."""
    clients, capacity = np.flatnonzero(inside), problem.finite_capacity
    full = one_size_each(problem, _reached(problem, problem.usable_sites, clients), capacity)
    needed, held = math.fsum(problem.demand[inside]), math.fsum(capacity[full])
    if not exceeds(needed, held):
        return None
    shut = np.flatnonzero(_reached(problem, np.flatnonzero(problem.closed), clients))
    reopen = [f"let {named(problem.sites, shut)} open"] * bool(len(shut))
    further = raise_distance(problem, clients) or ["give costs from other sites"]
    more = f"Add at least {figure(needed - held, needed)} of capacity there"
    return Cause(
        f"{_with_demand(problem, clients)}{_for(service)}, can reach only "
        f"{named(problem.sites, np.flatnonzero(full))}, with a capacity of {figure(held)}"
        f"{' for it' * bool(service)}.",
        remedies(more, *reopen, *further),
    )


def _why_undersupplied(problem: Problem, supply: Supply, clock: Clock) -> Cause | None:
    """Some clients need more than all the suppliers hold that have a lane to one of their sites."""
    clients = np.flatnonzero(problem.must_serve & (problem.demand > 0))
    if not len(clients) or not (found := _sources_in_reach(problem, supply, clients, clock)):
        return None
    group, reach = found
    crowded = np.ones(reach.shape[1], bool)
    if not reach.all():
        demand = np.bincount(group, problem.demand[clients]).astype(float)
        transport = _transport(supply.capacity, demand, reach)
        if not (flow := max_flow(transport, ~transport.closed, clock)):
            return None
        crowded = flow.crowded
    inside, sources = clients[crowded[group]], reach[:, crowded].any(axis=1)
    needed, held = math.fsum(problem.demand[inside]), math.fsum(supply.capacity[sources])
    if not exceeds(needed, held):
        return None
    who = named(Names(supply.names, "supplier"), np.unique(supply.supplier[sources]))
    steps = [f"Add at least {figure(needed - held, needed)} to that capacity"]
    services = np.unique(problem.wanted[inside])
    is_regional = np.isin(problem.wanted[clients], services).sum() > len(inside)
    if is_regional:
        whose = f"{_with_demand(problem, inside)}, can reach only sites that are supplied by"
        steps += ["give another supplier a lane there", *raise_distance(problem, inside)]
    else:
        which = listing([problem.services[service] for service in services])
        whose = "The demand" + f" for {which}" * (len(inside) < len(clients))
        whose += " that must be served" * (not problem.must_serve.all())
        whose += f" is {figure(needed)}, but it can come only from"
    return Cause(f"{whose} {who}, with a capacity of {figure(held)}.", remedies(*steps))


def _sources_in_reach(
    problem: Problem, supply: Supply, clients: Indices, clock: Clock
) -> tuple[Indices, Mask] | None:
    """Each client's group; and by source and group, whether it supplies a site that they reach."""
    lanes = (supply.costs < np.inf).reshape(-1, *problem.installation.shape)
    lanes = lanes & ~problem.closed[:, None] & ~problem.unavailable
    group, columns = np.empty(len(clients), np.intp), list[Mask]()
    for service in np.unique(problem.wanted[clients]):
        own = np.flatnonzero(problem.wanted[clients] == service)
        patterns, pattern = np.unique(lanes[:, :, service], axis=0, return_inverse=True)
        reached = np.repeat(patterns.any(axis=1, keepdims=True), len(own), axis=1)
        if problem.travel_costs.forbidden_count:
            # Every client reaches some site with a lane, so only fewer lanes need a look.
            for at in np.flatnonzero((patterns != patterns.any(axis=0)).any(axis=1)):
                if clock.expired and at:
                    return None
                sites = np.flatnonzero(patterns[at])
                reached[at] = problem.unit_costs.nearest(sites, clients[own])[0] >= 0
        _, first, kind = np.unique(np.packbits(reached, axis=0), True, True, axis=1)
        group[own] = len(columns) + kind.ravel()
        columns += list(reached[:, first][pattern.ravel()].T)
    return group, np.column_stack(columns)


def _transport(capacity: Floats, demand: Floats, allowed: Mask) -> Problem:
    """Nothing costs anything."""
    plain = Problem.plain(MatrixCosts(np.where(allowed, 0.0, np.inf)))
    return replace(plain, opening=np.zeros(len(allowed)), demand=demand, capacity=capacity)


def _reached(problem: Problem, sites: Indices, clients: Indices) -> Mask:
    """By site: it is one of these, and may serve one of these clients."""
    reached = np.zeros(len(problem.sites), bool)
    for part in chunks(len(clients), len(sites)):
        sites = sites[~reached[sites]]
        reached[sites] = (problem.unit_costs.block(sites, clients[part]) < np.inf).any(axis=1)
    return reached


def _with_demand(problem: Problem, clients: Indices) -> str:
    """The start of a sentence, which names the largest first."""
    who = named(problem.clients, clients[np.argsort(-problem.demand[clients], kind="stable")])
    return f"T{who[1:]}, with a demand of {figure(math.fsum(problem.demand[clients]))}"


def _for(service: str | None) -> str:
    return f" for {service!r}" * bool(service)
