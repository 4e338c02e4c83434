"""Finds the sites that may be a client's cheapest, where each adds an amount to its travel.

The nearest site need not be the cheapest then, so a k-d tree of the sites cannot answer. Instead
the clients are halved again and again. By the triangle inequality, a site's distance from any
client of a *cell* differs from that of the cell's centre by the cell's radius at most. A site
whose cost is at best above another's at worst is dropped, for the cell and for all its parts.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, chunks

if TYPE_CHECKING:
    from uflsc_pyomo.core.costs.points import PointCosts

_FEW_PAIRS = 1 << 15  # to look at so many takes no longer than to halve their cell
_SAFETY = 1 + 1e-7  # on a distance, whose rounding error is largest between antipodes


def shortlists(
    points: "PointCosts", sites: Indices, clients: Indices, count: int, added: Floats
) -> Iterator[tuple[Indices, Indices]]:
    """Positions in `clients`, with some of `sites` among which each has its `count` cheapest.

    A forbidden pair need not be among them.
    """
    places = points.client_axes.take(clients, axis=1)
    waiting = [(cell, sites) for cell in points.by_limit(clients)]
    while waiting:
        cell, near = waiting.pop()
        if len(cell) * len(near) > _FEW_PAIRS:
            axes = places.take(cell, axis=1)
            low, high = axes.min(axis=1), axes.max(axis=1)
            centre = np.square(axes - (low + high)[:, None] / 2).sum(axis=0).argmin()
            near = _undominated(points, near, clients[cell], centre, count, added)
            if len(cell) * len(near) > _FEW_PAIRS and len(near) > count and (low < high).any():
                order = axes[(high - low).argmax()].argpartition(len(cell) // 2)
                waiting += [(half, near) for half in np.split(cell[order], [len(cell) // 2])]
                continue
        for part in chunks(len(cell), len(near)):
            yield cell[part], near


def _undominated(
    points: "PointCosts", sites: Indices, clients: Indices, centre: int, count: int, added: Floats
) -> Indices:
    """Less those that no client may use, or that all find dearer than `count` others."""
    radius = points.client_distances(clients[centre], clients).max()
    apart = points.distances(sites, clients[centre])
    at_best, at_worst = apart / _SAFETY - radius * _SAFETY, (apart + radius) * _SAFETY
    rates, limits, extra = points.rates[clients], points.limits[clients], added[sites]
    kept, sure = at_best <= limits.max(), np.flatnonzero(at_worst <= limits.min())
    if len(sure) >= count:
        ends = {rates.min(), rates.max()}  # costs are linear in the rate, so these two decide
        costs = max(ends) * at_worst[sure] + extra[sure]
        best = np.flatnonzero(costs <= np.partition(costs, count - 1)[count - 1])
        best = sure[best[costs[best].argsort(kind="stable")[:count]]]
        may_beat = [
            rate * at_best + extra < (rate * at_worst[best] + extra[best]).max() for rate in ends
        ]
        kept &= np.any(may_beat, axis=0)
        kept[best] = True
    return sites[kept]
