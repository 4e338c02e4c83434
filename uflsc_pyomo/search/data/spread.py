"""A first choice of a given number of sites: near clients that are drawn by what they pay so far.

This is the seeding of k-means++, in batches.
"""

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Instance, Mask, Plan, chunks
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.repair import nearest_assignment

_BATCH = 0.3  # of the sites so far; larger batches are quicker, but crowd each other


def spread_plan(instance: Instance, count: int, start: Mask | None = None) -> Plan | None:
    """With up to `count` sites, among them those of `start`. None if it strands a client."""
    opened = instance.required | (False if start is None else start)
    everyone, sites = np.arange(len(instance.clients)), instance.usable_sites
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
        for part in chunks(len(clients), len(sites)):
            own = clients[part]
            costs = instance.cost_block(sites, own) + fixed[sites[:, None], instance.wanted[own]]
            costs[opened[sites]] = np.inf
            opened[sites[costs.argmin(axis=0)[costs.min(axis=0) < np.inf]]] = True
        if not len(new := np.flatnonzero(opened & ~before)):
            break
    assignment = nearest_assignment(instance, opened[:, None] & ~instance.unavailable)
    if instance.must_serve[assignment == LEFT_OUT].any():
        return None
    return Plan.from_assignment(instance, assignment)
