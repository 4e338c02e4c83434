"""The first prices: each rises until it helps to pay for a site, at any scale of costs."""

import numpy as np

from uflsc_pyomo.search.data.tiles import CLOSED, Tiles
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.jit.kernel import kernel
from uflsc_pyomo.search.jit.simd import WIDTH, broadcast, if_less, load, minimum, store, total
from uflsc_pyomo.search.lagrangian.primal_dual_steps import BARELY_OPEN
from uflsc_pyomo.search.lagrangian.rows import likely_multiplier
from uflsc_pyomo.search.lagrangian.subproblem import Dual, evaluate

_GROWTH = 1.6  # of a price above its floor, in each pass; less is more exact, but takes more passes
_RETREAT = 0.25  # of that at the end, since the last pass has gone too far
_LEAST_SPAN = 1e-12  # of the floor; less would be lost in rounding, and could not grow
_WORTH_WIDENING = 0.05  # of the clients; if fewer are at their caps, later rounds see to them


def find_first_prices(tiling: Tiling, dual: Dual) -> None:
    """Set `dual.price`, and widen the tiles as far as that needs."""
    tiles, problem = tiling.tiles, tiling.problem
    floor, cap, share = tiles.floor, tiles.cap, tiles.demand_share
    rows = tiles.rows._replace(counted=False)  # the multiplier stands in for it
    del tiles  # so that two sets of tiles are never in memory together
    opening = np.maximum(problem.opening + likely_multiplier(problem, floor.sum()), 0)
    fixed = (opening * ~problem.required)[:, None] + problem.installation
    # At the start, all the prices together pay for the cheapest facility.
    least = np.min(fixed, where=fixed > 0, initial=cap.max())
    span = np.maximum(least * WIDTH * share / len(cap), _LEAST_SPAN * floor)
    dual.price[:], dual.unserved[:] = np.minimum(floor + span, cap), share > 0
    while True:
        raise_prices(tiling.tiles._replace(opening=opening, rows=rows), dual)
        if dual.unserved.mean() < _WORTH_WIDENING or not tiling.widen(
            dual.unserved > 0, dual.price
        ):
            break
    dual.price[:] -= _RETREAT * (dual.price - floor)


@kernel
def raise_prices(tiles: Tiles, dual: Dual) -> None:
    """Raise each price with `unserved` 1, and set that to 0 where a site is paid for.

    Those that reach their caps keep the 1. The prices must start above their floors.
    """
    zero, one, moving = broadcast(0.0), broadcast(1.0), True
    while moving:
        evaluate(tiles, dual)
        for site in range(len(tiles.opening)):
            if dual.site_state[site] == CLOSED or dual.reduced_cost[site] > 0:
                continue
            for facility in range(site * tiles.services, (site + 1) * tiles.services):
                if dual.profit[facility] >= 0:
                    dual.y[site] = dual.z[facility] = BARELY_OPEN
                    for tile in range(tiles.first_tile[facility], tiles.first_tile[facility + 1]):
                        slot, cost = tiles.slot[tile], load(tiles.cost, tile * WIDTH)
                        unserved = load(dual.unserved, slot)
                        store(
                            dual.unserved,
                            slot,
                            if_less(cost, load(dual.price, slot), zero, unserved),
                        )
        moved = zero
        for slot in range(0, len(dual.price), WIDTH):
            price = load(dual.price, slot)
            rise = (price - load(tiles.floor, slot)) * load(dual.unserved, slot)
            raised = minimum(price + rise * broadcast(_GROWTH - 1), load(tiles.cap, slot))
            moved = moved + if_less(price, raised, one, zero)
            store(dual.price, slot, raised)
        moving = total(moved) > 0
