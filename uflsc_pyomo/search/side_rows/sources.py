"""The suppliers' part of the subproblem. `core.supply` has the terms.

Each outlet has a multiplier, its *supply price*, which is charged for each unit that it serves. A
source's *margin* is the most by which one of those exceeds the cost of its lane. It then sends all
that it can, so a supplier's reduced cost is its opening cost less its capacities times the margins.
"""

from typing import NamedTuple, Self

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Names, Problem
from uflsc_pyomo.core.supply import Supply
from uflsc_pyomo.search.data.tiles import CLOSED, OPEN, Tiles
from uflsc_pyomo.search.jit.kernel import inner_kernel
from uflsc_pyomo.search.lagrangian.subproblem import Dual

_LEAST_SHARE = 0.01  # of an outlet's load; less is noise
_NOISE = 1e-12  # of the demand: so much rounding error never rules out a plan


class Sources(NamedTuple):
    """The outlets are the facilities, and then any whose loads are fixed. There may be none."""

    first: int  # of the multipliers, from which on they are the outlets' supply prices
    cost: Floats  # by outlet and source, for a unit
    capacity: Floats  # by source
    supplier: Indices  # by source
    unit_opening: Floats  # by source: its supplier's opening cost, over all that one's capacity
    opening: Floats  # by supplier
    fixed_load: Floats  # by outlet
    demand: float  # in all, with the fixed loads; or 1 if there is none
    least_sent: float  # in all
    most_price: float  # where the needs cannot be met, a price would grow for ever

    @classmethod
    def of(cls, problem: Problem, first: int, most_price: float) -> Self:
        none, rows = np.empty(0), problem.supply_rows
        supply = problem.supply or Supply(
            Names(()), none, np.empty(0, np.intp), none, np.empty((0, 0))
        )
        held = np.bincount(supply.supplier, supply.capacity, len(supply.opening))
        fixed_load, demand = -rows.high if rows else none, problem.demand
        needed = problem.demand[problem.must_serve].sum() + fixed_load.sum() if rows else 0.0
        return cls(
            first,
            supply.costs.T.copy(),
            supply.capacity.copy(),
            supply.supplier.copy(),
            (supply.opening / np.where(held > 0, held, 1.0))[supply.supplier],
            supply.opening.copy(),
            fixed_load,
            float(demand.sum() + fixed_load.sum()) or 1.0,
            float(needed * (1 - _NOISE)),
            float(most_price / (demand[demand > 0].min(initial=np.inf) if demand.any() else 1.0)),
        )


class Pools(NamedTuple):
    """A *pool* is some sources that share outlets, and so can stand in for each other.

    While the loads change only a little, a unit costs its supply price, until a pool runs out.
    """

    pool: Indices  # by outlet
    cost: Floats  # by outlet: its supply price, less its pool's price
    price: Floats  # by pool: the least margin of its sources
    room: Floats  # by pool: its capacity, less the fixed loads

    @classmethod
    def of(cls, sources: Sources, dual: Dual, suppliers: Mask, installed: Mask) -> Self:
        """As the steps have left them, for these suppliers and facilities."""
        is_usable, count = suppliers[sources.supplier], len(sources.capacity)
        prices = np.where(is_usable, sources.cost + dual.margin, np.inf)
        cheapest, price = prices.argmin(axis=1), prices.min(axis=1)
        lanes = (dual.lane_share > _LEAST_SHARE) & (prices < np.inf)
        lanes[np.arange(len(lanes)), cheapest] = True
        has_load = np.append(installed, sources.fixed_load[len(installed) :] > 0)
        lanes, pool = lanes[has_load], np.arange(count)
        for shared in lanes[lanes.sum(axis=1) > 1]:
            pool[np.isin(pool, pool[shared])] = pool[shared].min()
        least = np.array([dual.margin[pool == each].min(initial=np.inf) for each in pool])
        room = np.bincount(pool, sources.capacity * is_usable, count).astype(float)
        room -= np.bincount(pool[cheapest], sources.fixed_load, count)
        price = np.where(price < np.inf, price - least[cheapest], sources.most_price)
        return cls(pool[cheapest], price, least, room)


@inner_kernel
def price_suppliers(tiles: Tiles, sources: Sources, dual: Dual, margin: Floats) -> float:
    """Set each source's `margin` and each supplier's reduced cost. Returns their part of L."""
    prices, bound = dual.multipliers[sources.first :], 0.0
    for source in range(len(margin)):
        margin[source] = 0.0
    for outlet in range(len(prices)):
        if outlet < len(dual.z):
            site_state = dual.site_state[outlet // tiles.services]
            if site_state == CLOSED or dual.facility_state[outlet] == CLOSED:
                continue
        bound += prices[outlet] * sources.fixed_load[outlet]
        for source in range(len(margin)):
            margin[source] = max(margin[source], prices[outlet] - sources.cost[outlet, source])
    for supplier in range(len(dual.u)):
        dual.supplier_cost[supplier] = sources.opening[supplier]
    for source in range(len(margin)):
        dual.supplier_cost[sources.supplier[source]] -= sources.capacity[source] * margin[source]
    for supplier in range(len(dual.u)):
        state, reduced_cost = dual.supplier_state[supplier], dual.supplier_cost[supplier]
        if state == OPEN or (state != CLOSED and reduced_cost < 0):
            bound += reduced_cost
    dual.work[0] += sources.cost.size // 4
    return bound


@inner_kernel
def has_enough_supply(sources: Sources, dual: Dual) -> bool:
    held = 0.0
    for source in range(len(sources.capacity)):
        if dual.supplier_state[sources.supplier[source]] != CLOSED:
            held += sources.capacity[source]
    return held >= sources.least_sent
