"""What a site's clients would cost if that site alone closed, and no other client moved."""

import math

import numpy as np

from uflsc_pyomo.analysis.parts import Parts
from uflsc_pyomo.core import LEFT_OUT, Floats, Indices, Instance, Mask, Plan, Problem, chunks
from uflsc_pyomo.core.capacity import exceeds
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.rules.sizes import ONE_SIZE
from uflsc_pyomo.rules.throughput import MinimumThroughput, ServiceMinimum

# To close a site and send its clients to other open ones breaks none of these rows.
_NEED_NO_SITE = (ONE_SIZE, MinimumThroughput.name(), ServiceMinimum.name())


def closing_adds(instance: Instance, plan: Plan, served: Parts) -> Floats | None:
    """By open site. None under rows that may forbid that, or the cheapest site that is left."""
    problem, (site, client, share, *_) = instance.problem, served
    if any(rows.name not in _NEED_NO_SITE for rows in problem.side_rows):
        return None
    now = problem.unit_costs.pairs(site, client) * instance.demand[client] * share
    added = np.bincount(site, _cost_elsewhere(instance, plan, served) - now, len(plan.opened))
    saved = problem.opening + (problem.installation * plan.installed).sum(axis=1)
    return (added - saved)[plan.opened]


def may_keep_idle(instance: Instance) -> bool:
    """Whether a row may call for a site that serves nobody."""
    rows = instance.problem.side_rows
    return any(len(each.y.at) and each.name not in _NEED_NO_SITE for each in rows)


def _cost_elsewhere(instance: Instance, plan: Plan, served: Parts) -> Floats:
    """By part; inf if it must be served, and would find no other site, or none with room."""
    if not instance.is_capacitated:
        return _next_best(instance, plan, served) * served.share
    cost, load = np.empty(len(served.site)), plan.loads(instance)
    largest_first = np.argsort(-served.demand, kind="stable")
    for site in np.unique(served.site).tolist():
        rows = largest_first[served.site[largest_first] == site]
        cost[rows] = _where_there_is_room(instance, plan, site, served.where(rows), load)
    return cost


def _next_best(instance: Instance, plan: Plan, served: Parts) -> Floats:
    """What the whole client would cost at the cheapest other site with its service, or left out."""
    _, unit = next_cheapest(instance.problem, plan.installed, served.site, served.client)
    cost = weighted(unit, instance.demand[served.client])
    return np.minimum(cost, instance.penalties[served.client])


def next_cheapest(
    problem: Problem, installed: Mask, site: Indices, client: Indices
) -> tuple[Indices, Floats]:
    """For each pair the cheapest other site with the service, or LEFT_OUT; and its unit cost.

    The sites go in groups. One search does for all outside a group, and a small block for the rest.
    """
    costs = FacilityCosts(problem.unit_costs, problem.wanted, unavailable=~installed)
    sites = np.flatnonzero(installed.any(axis=1))
    other, unit = np.full(len(site), LEFT_OUT), np.full(len(site), np.inf)
    for group in np.array_split(sites, math.isqrt(len(sites)) or 1):
        own = np.flatnonzero(np.isin(site, group))
        other[own], unit[own] = costs.nearest(np.setdiff1d(sites, group), client[own])
        for part in chunks(len(own), len(group)):
            at = own[part]
            block = np.where(group[:, None] == site[at], np.inf, costs.block(group, client[at]))
            least = block.min(axis=0)
            other[at] = np.where(least < unit[at], group[block.argmin(axis=0)], other[at])
            unit[at] = np.minimum(least, unit[at])
    return other, unit


def _where_there_is_room(
    instance: Instance, plan: Plan, site: int, own: Parts, loads: Floats
) -> Floats:
    """Each part in turn takes the cheapest room that is left. Under `split` it may take several."""
    others = np.setdiff1d(np.flatnonzero(plan.opened), site)
    load, capacity, paid = loads[others], instance.finite_capacity[others], np.zeros(len(own.site))
    block = instance.problem.cost_block(others, own.client)
    block[~plan.installed[others][:, instance.wanted[own.client]]] = np.inf
    for row, (client, left) in enumerate(zip(own.client, own.share, strict=True)):
        costs, demand, penalty = block[:, row], instance.demand[client], instance.penalties[client]
        while left > 0:
            fits = ~exceeds(load + left * demand, capacity)
            offers = np.where(fits | (instance.problem.split & (load < capacity)), costs, np.inf)
            if offers.min(initial=np.inf) >= penalty:
                paid[row] += left * penalty
                break
            to = offers.argmin()
            share = left if fits[to] else (capacity[to] - load[to]) / demand
            load[to] = load[to] + share * demand if fits[to] else capacity[to]
            paid[row] += share * costs[to]
            left -= share
        if paid[row] == np.inf:
            break
    return paid
