"""Puts the clients in groups of eight with much the same near sites, so that few tiles are needed.

The groups are the leaves of a k-d tree over the clients of each service.
"""

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Problem
from uflsc_pyomo.search.jit.simd import WIDTH

Groups = tuple[Indices, Mask, Indices]


def group_clients(problem: Problem, by_place: bool) -> Groups:
    """The client in each slot, whether the slot is really filled, and each group's service.

    An empty slot repeats the service's last client. Without `by_place` clients keep their order.
    """
    counts = np.bincount(problem.wanted, minlength=len(problem.services))
    order = np.argsort(problem.wanted, kind="stable")
    firsts = counts.cumsum() - counts
    if by_place:
        positions = problem.unit_costs.client_positions(problem.usable_sites)
        order = _kd_tree_order(positions, order, firsts[counts > 0])
    groups = -(-counts // WIDTH)
    group_service = np.arange(len(counts)).repeat(groups)
    service = group_service.repeat(WIDTH)
    rank = np.arange(len(service)) - WIDTH * (groups.cumsum() - groups)[service]
    client = order[firsts[service] + np.minimum(rank, counts[service] - 1)]
    return client, rank < counts[service], group_service


def _kd_tree_order(positions: Floats, order: Indices, firsts: Indices) -> Indices:
    """Halve the runs of `order` that begin at `firsts` along their widest axes, down to groups."""
    count, axes = len(order), np.ascontiguousarray(positions.T)
    # Ranks along each axis make keys that are whole and distinct, which sort far faster.
    at_rank = np.argsort(axes, axis=1, kind="stable")
    ranks = np.empty_like(at_rank)
    np.put_along_axis(ranks, at_rank, np.arange(count), axis=1)
    while (sizes := np.diff(firsts, append=count)).max() > WIDTH:
        rows = axes.take(order, axis=1)
        spread = np.maximum.reduceat(rows, firsts, 1) - np.minimum.reduceat(rows, firsts, 1)
        along = (spread.argmax(axis=0) * count).repeat(sizes)
        run = firsts.repeat(sizes) * count
        order = at_rank.take(along + np.sort(run + ranks.take(along + order)) - run)
        halves = -(-sizes // (2 * WIDTH)) * WIDTH
        firsts = np.sort(np.concatenate([firsts, (firsts + halves)[sizes > WIDTH]]))
    return order


def representatives(problem: Problem) -> Indices:
    """For each client: itself or, if it has no demand, a client of its service with much of it.

    A client with no demand is served free at that one's site, and so needs no price. With a price
    it would reach every site, since all are equally near.
    """
    representative = np.arange(len(problem.clients))
    if not (problem.demand.all() or problem.unit_costs.forbidden_count or problem.rows_on_x):
        for clients in filter(len, problem.clients_by_service):
            demand, penalties = problem.demand[clients], problem.penalties[clients]
            surest = np.where(penalties == penalties.max(), demand, -1).argmax()  # to be served
            representative[clients[demand == 0]] = clients[surest]
    return representative
