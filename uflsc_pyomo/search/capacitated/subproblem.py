"""The Lagrangian subproblem under capacities: which of the priced sites open, and the bound.

They are chosen as under a number of sites, since it takes a certain number to hold the demand.
"""

import numpy as np

from uflsc_pyomo.search.capacitated.site_pricing import Limits, Tolls, price_site, serve
from uflsc_pyomo.search.data.tiles import CLOSED, FREE, OPEN, Tiles
from uflsc_pyomo.search.jit.kernel import kernel
from uflsc_pyomo.search.jit.simd import WIDTH, broadcast, load, store, total
from uflsc_pyomo.search.lagrangian.selection import select_sites
from uflsc_pyomo.search.lagrangian.subproblem import PRICE_NOISE, Dual


@kernel
def evaluate(tiles: Tiles, limits: Limits, dual: Dual, tolls: Tolls, tolerance: float) -> float:
    """L(dual.price), too low by at most `tolerance` for each open site.

    Sets `reduced_cost`, `profit` and `margins`, and leaves a subgradient in `tolls`.
    """
    prices, state, reduced_cost = broadcast(0.0), dual.site_state, dual.reduced_cost
    for slot in range(0, len(dual.price), WIDTH):
        prices = prices + load(dual.price, slot)
        store(tolls.unserved, slot, broadcast(1.0))
    for site in range(len(state)):
        if state[site] != CLOSED:
            reduced_cost[site] = price_site(tiles, limits, dual, tolls, site, tolerance)
    bound = select_sites(tiles, state, reduced_cost, dual.ranked, dual.margins)
    if bound == np.inf:
        return bound
    threshold, count = -dual.margins[0].surcharge, 0
    for site in range(len(state)):
        is_paid = state[site] == FREE and reduced_cost[site] < threshold
        tolls.opened[site] = is_paid or state[site] == OPEN
        count += 1 if tolls.opened[site] else 0
    wanted = tiles.most_sites if threshold < 0 else tiles.fewest_sites
    for site in range(len(state)):
        if count < wanted and state[site] == FREE and reduced_cost[site] == threshold:
            tolls.opened[site], count = True, count + 1
        if tolls.opened[site]:
            serve(tiles, limits, dual, tolls, site, tiles.opening[site] - reduced_cost[site])
    dual.work[0] += len(dual.price) // WIDTH + 4 * len(state)
    return bound + (1 - PRICE_NOISE) * total(prices)
