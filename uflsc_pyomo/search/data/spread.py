"""A first choice of a given number of sites: near clients that are drawn by what they pay so far.

This is the seeding of k-means++, in batches.
"""

from collections.abc import Iterator

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Indices, Instance, Mask, Plan, chunks
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.nearby import has_many_sites
from uflsc_pyomo.core.repair import nearest_assignment

_BATCH = 0.3  # of the sites so far; larger batches are quicker, but crowd each other
_NEAR = 16  # of very many sites, for each client of a larger batch


def spread_plan(instance: Instance, count: int, start: Mask | None = None) -> Plan | None:
    """With up to `count` sites, among them those of `start`. None if it strands a client."""
    opened = instance.required | (False if start is None else start)
    everyone = np.arange(len(instance.clients))
    fixed = (instance.opening[:, None] + instance.installation) * count / len(everyone)
    random, paid = np.random.RandomState(0), instance.penalties.copy()
    new = np.flatnonzero(opened)
    while (room := count - int(opened.sum())) > 0:
        unit = instance.unit_costs.nearest(new, everyone)[1]
        np.minimum(paid, weighted(unit, instance.demand), out=paid)
        weights = paid == np.inf if paid.max() == np.inf else paid
        if not weights.any():
            break
        ends, before = weights.cumsum(), opened.copy()
        draws = random.uniform(0, ends[-1], min(room, 1 + int(_BATCH * opened.sum())))
        clients = ends.searchsorted(draws).clip(max=len(ends) - 1)
        for own, near in _choices(instance, clients):
            costs = weighted(instance.unit_costs.pairs(near, own), instance.demand[own])
            costs = np.where(opened[near], np.inf, costs + fixed[near, instance.wanted[own]])
            chosen = np.take_along_axis(near, costs.argmin(axis=0)[None], 0)[0]
            opened[chosen[costs.min(axis=0) < np.inf]] = True
        if not len(new := np.flatnonzero(opened & ~before)):
            break
    assignment = nearest_assignment(instance, opened[:, None] & ~instance.unavailable)
    if instance.must_serve[assignment == LEFT_OUT].any():
        return None
    return Plan.from_assignment(instance, assignment)


def _choices(instance: Instance, clients: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Some of the clients, and a column of sites for each to choose from, or one for all."""
    sites, points = instance.usable_sites, instance.unit_costs.points
    if points and has_many_sites(instance) and len(clients) > _NEAR:
        places, ranks = points.client_axes.T[clients], range(1, min(_NEAR, len(sites)) + 1)
        yield clients, sites[points.tree(sites).query(places, k=ranks)[1].T]
    else:
        for part in chunks(len(clients), len(sites)):
            yield clients[part], sites[:, None]
