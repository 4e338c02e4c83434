"""Reduced-cost fixing: fix each y and z whose other value would lift the bound to the cutoff.

Forcing a site against the subproblem's choice raises L(v) by the size of its reduced cost, and
forcing a facility of an open site by the size of its profit. Under a number of sites, the
reduced cost is set against that of the site whose place it takes, or that takes its place.
"""

import numpy as np

from uflsc_pyomo.search.data.tiles import CLOSED, FREE, OPEN, Tiles
from uflsc_pyomo.search.jit.kernel import kernel
from uflsc_pyomo.search.lagrangian.subproblem import Dual


@kernel
def fix_variables(tiles: Tiles, dual: Dual, bound: float, cutoff: float) -> float:
    """`bound` is L(dual.price). Returns the least bound of what was cut off."""
    least, margins = np.inf, dual.margins[0]
    for site in range(len(tiles.opening)):
        if dual.site_state[site] == CLOSED:
            continue
        reduced_cost, if_open = dual.reduced_cost[site], bound
        if dual.site_state[site] == FREE:
            if_open += max(reduced_cost - margins.displaced, 0.0)
            if if_open >= cutoff:
                least, dual.site_state[site] = min(least, if_open), CLOSED
                continue
            if_closed = bound + margins.successor - reduced_cost
            if if_closed >= cutoff:
                least, dual.site_state[site] = min(least, if_closed), OPEN
        for facility in range(site * tiles.services, (site + 1) * tiles.services):
            profit = dual.profit[facility]
            if dual.facility_state[facility] == FREE and if_open + abs(profit) >= cutoff:
                least = min(least, if_open + abs(profit))
                dual.facility_state[facility] = OPEN if profit > 0 else CLOSED
    return least
