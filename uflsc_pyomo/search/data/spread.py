"""A first choice of a given number of sites: near clients that are drawn by what they pay so far.

This is the seeding of k-means++, in batches.
"""

from collections.abc import Iterator

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Indices, Mask, Plan, Problem, chunks
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.nearby import has_many_sites
from uflsc_pyomo.search.repair import nearest_assignment

_BATCH = 0.3  # of the sites so far; larger batches are quicker, but crowd each other
_NEAR = 16  # of very many sites, for each client of a larger batch


def spread_plan(problem: Problem, count: int, start: Mask | None = None) -> Plan | None:
    """With up to `count` sites, among them those of `start`. None if it strands a client."""
    opened = problem.required | (False if start is None else start)
    everyone = np.arange(len(problem.clients))
    fixed = (problem.opening[:, None] + problem.installation) * count / len(everyone)
    random, paid = np.random.RandomState(0), problem.penalties.copy()
    new = np.flatnonzero(opened)
    while (room := count - int(opened.sum())) > 0:
        unit = problem.unit_costs.nearest(new, everyone)[1]
        np.minimum(paid, weighted(unit, problem.demand), out=paid)
        weights = paid == np.inf if paid.max() == np.inf else paid
        if not weights.any():
            break
        ends, before = weights.cumsum(), opened.copy()
        draws = random.uniform(0, ends[-1], min(room, 1 + int(_BATCH * opened.sum())))
        clients = ends.searchsorted(draws).clip(max=len(ends) - 1)
        for own, near in _choices(problem, clients):
            costs = weighted(problem.unit_costs.pairs(near, own), problem.demand[own])
            costs = np.where(opened[near], np.inf, costs + fixed[near, problem.wanted[own]])
            chosen = np.take_along_axis(near, costs.argmin(axis=0)[None], 0)[0]
            opened[chosen[costs.min(axis=0) < np.inf]] = True
        if not len(new := np.flatnonzero(opened & ~before)):
            break
    assignment = nearest_assignment(problem, opened[:, None] & ~problem.unavailable)
    if problem.must_serve[assignment == LEFT_OUT].any():
        return None
    return Plan.from_assignment(problem, assignment)


def _choices(problem: Problem, clients: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Some of the clients, and a column of sites for each to choose from, or one for all."""
    sites, points = problem.usable_sites, problem.unit_costs.points
    if points and has_many_sites(problem) and len(clients) > _NEAR:
        places, ranks = points.client_axes.T[clients], range(1, min(_NEAR, len(sites)) + 1)
        yield clients, sites[points.tree(sites).query(places, k=ranks)[1].T]
    else:
        for part in chunks(len(clients), len(sites)):
            yield clients[part], sites[:, None]
