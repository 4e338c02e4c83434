"""Reduced-cost fixing of pairs, where clients go whole to one site. What is left is a *core*."""

import numpy as np

from uflsc_pyomo.core.prices import cost_blocks
from uflsc_pyomo.search.capacitated.bounding import Bounding
from uflsc_pyomo.search.capacitated.core_model import Core
from uflsc_pyomo.search.data.tiles import CLOSED, FREE

_NOISE = 1e-9  # of the total, so that rounding error rules out no pair


def core_of(bounding: Bounding, total: float) -> Core:
    """The pairs that a plan in the node could use, if it is to cost less than `total`."""
    tiling, dual, tolls = bounding.tiling, bounding.dual, bounding.tolls
    problem, bound = tiling.problem, bounding.evaluate(0.0)
    if problem.split:  # a small enough share of any pair raises the bound by little
        return Core.whole(problem)
    sites, prices = np.flatnonzero(dual.site_state != CLOSED), tiling.by_client(dual.price)
    to_open = np.maximum(dual.reduced_cost - dual.margins["displaced"][0], 0)
    # A knapsack's gain over the toll is given up, since a pair's rise is measured from the toll.
    room = total * (1 + _NOISE) - bound - np.where(dual.site_state == FREE, to_open, 0)
    room += np.maximum(tolls.unpacked, 0)
    found = []
    for part, costs in cost_blocks(problem, sites, np.arange(len(prices))):
        rises = costs + tolls.toll[sites, None] * tiling.amounts.demand[part] - prices[part]
        at, client = np.nonzero(rises <= room[sites, None])
        found.append((sites[at], client + part.start))
    site, client = map(np.concatenate, zip(*found, strict=True))
    return Core(site, client, dual.site_state.copy(), dual.facility_state.copy())
