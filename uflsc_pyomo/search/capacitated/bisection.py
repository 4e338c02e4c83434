"""A first plan under capacities, where the sites are too many to open one by one.

The clients are cut in two again and again, until a site in the middle of a part can serve it all.
"""

import math

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Problem, Shares
from uflsc_pyomo.runtime import Clock

_NEAR = 16  # sites that are tried for a part
_FILL = 0.9  # of a site, as planned; the rest is for cuts that cannot be even


def bisected(problem: Problem, clock: Clock) -> Shares | None:
    """For costs from coordinates. It may take too many sites, or serve a huge client in part."""
    points, capacity, demand = problem.unit_costs.points, problem.finite_capacity, problem.demand
    assert points
    tree, taken = points.tree(np.arange(len(capacity))), problem.closed.copy()
    usual = _FILL * float(np.median(capacity[problem.usable_sites]))
    waiting, served = [np.arange(len(demand))], list[Shares]()
    while waiting and usual and not clock.expired:
        clients = waiting.pop()
        places, total = points.client_axes.T[clients], demand[clients].sum()
        middle = np.square(places - places.mean(axis=0)).sum(axis=1).argmin()
        near = tree.query(places[middle], k=range(1, min(_NEAR, len(capacity)) + 1))[1]
        near = near[~taken[near]]
        sites, shares = near[capacity[near] >= total][:1], np.ones(1)
        if problem.split and len(clients) == 1 and not len(sites):
            shares = np.diff(np.minimum(capacity[near].cumsum() / (total or 1), 1), prepend=0)
            sites, shares = near[shares > 0], shares[shares > 0]
        if len(sites) and (problem.unit_costs.block(sites, clients) < np.inf).all():
            taken[sites] = True
            served.append(Shares(*np.broadcast_arrays(sites, clients, shares)))
        elif len(clients) > 1:
            waiting += _halves(clients, places, demand[clients], math.ceil(total / usual))
        elif problem.must_serve[clients[0]]:
            return None
    if waiting or not served:
        return None
    return Shares(*map(np.concatenate, zip(*served, strict=True)))


def _halves(clients: Indices, places: Floats, demand: Floats, sites: int) -> list[Indices]:
    """Across the longest side, so that each half has the demand for a whole number of the sites."""
    order = places[:, np.ptp(places, axis=0).argmax()].argsort(kind="stable")
    cut = len(order) // 2
    if sites > 1:
        ends = demand[order].cumsum()
        cut = int(ends.searchsorted(ends[-1] * (sites // 2) / sites))
    return np.split(clients[order], [min(max(cut, 1), len(order) - 1)])
