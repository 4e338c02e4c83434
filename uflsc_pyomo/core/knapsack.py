"""The 0-1 covering knapsack in plain NumPy: the cheapest items whose sizes meet a need."""

import math

import numpy as np

from uflsc_pyomo.core.arrays import Floats

_MOST_STATES = 8192  # beyond that, neighbours are merged into one that is better than each
# Counted in states. It takes more only where very many items tie, and then the fractional bound is
# close.
_MOST_WORK, _ITEM_WORK = 300_000, 500
_SUMMING = 1e-14  # of all sizes: a choice that lacks so little may only have been rounded


def cheapest_cover(costs: Floats, sizes: Floats, need: float) -> float:
    """The least cost, or on a hard instance a little less. No cost may be negative.

    From the greedy choice, items are taken or dropped in the order of their reduced costs. A state
    is what such a choice costs and has to spare; only those that none dominates are kept.
    """
    need -= _SUMMING * sizes.sum()
    if need <= 0:
        return 0.0
    costs, sizes = costs[sizes > 0], sizes[sizes > 0]
    order = np.argsort(costs / sizes, kind="stable")
    costs, sizes = costs[order], sizes[order]
    if (critical := int(sizes.cumsum().searchsorted(need))) == len(sizes):
        return float(costs.sum())
    rate, signs = (
        costs[critical] / sizes[critical],
        np.where(np.arange(len(sizes)) < critical, -1, 1),
    )
    cost, spare = (
        np.array([costs[:critical].sum()]),
        np.array([math.fsum([-need, *sizes[:critical]])]),
    )
    best, reduced = cost[0] + costs[critical], np.abs(costs - rate * sizes)
    work = 0
    for item in reduced.argsort(kind="stable"):
        work += len(cost) + _ITEM_WORK
        bounds = cost - rate * spare + reduced[item]
        if not (hopeful := bounds < best).any() or work > _MOST_WORK:
            return float(bounds.min(initial=best))
        cost = np.append(cost[hopeful], cost[hopeful] + signs[item] * costs[item])
        spare = np.append(spare[hopeful], spare[hopeful] + signs[item] * sizes[item])
        best = cost.min(initial=best, where=spare >= 0)
        cost, spare = _undominated(cost, spare)
    return float(best)


def _undominated(cost: Floats, spare: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(-spare, kind="stable")
    cost, spare = np.minimum.accumulate(cost[order]), spare[order]
    kept = np.diff(cost, prepend=np.inf) < 0
    cost, spare = cost[kept], spare[kept]
    if len(cost) <= 2 * _MOST_STATES:
        return cost, spare
    cell = np.floor(spare / (spare[0] - spare[-1]) * _MOST_STATES)
    starts = np.flatnonzero(np.diff(cell, prepend=np.inf))
    return np.minimum.reduceat(cost, starts), spare[starts]
