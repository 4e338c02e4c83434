"""How fast each multiplier may move. That decides everything, and no two rows are alike.

A row's *curvature* is how much its left side falls in one step, if its multiplier rises by 1. It
comes from the inertia of its y and z, and from the rates of the prices that are close to a cost.
The rate is as high as is stable with that.
"""

import math

from uflsc_pyomo.search.data.tiles import OPEN
from uflsc_pyomo.search.jit.kernel import inner_kernel
from uflsc_pyomo.search.jit.simd import WIDTH, broadcast, if_less, load, single, total
from uflsc_pyomo.search.lagrangian.active_set import ActiveSet
from uflsc_pyomo.search.lagrangian.subproblem import Dual
from uflsc_pyomo.search.side_rows.live_rows import LiveRows
from uflsc_pyomo.search.side_rows.outlets import Outlets
from uflsc_pyomo.search.side_rows.tiling import RowTiles

_BOLDNESS = 0.5  # the rate, times the curvature
_MORE_INERTIA = 1.3  # for an entry in a row, which the multiplier now pulls at too
_LEAST_INERTIA, _BY_COST = 0.2, 0.5  # of the mean; and in shares of its fixed cost
_AT_REST = 0.1  # a z at 0 or 1 counts so much, since it may come to move
_NEAR_PAIR, _PAID_PAIR = 0.5, 0.05  # count so much: within two rates of its price, and below it
_LEAST_CURVATURE = 1e-4  # beside that of one usual entry
# A multiplier may change its costs by about so many rates in a round, or by so much of the spans.
# In any case, by at most the clients' spans or a usual site's income, and so many times itself.
_TRUSTED_RATES, _TRUSTED_SPANS, _MOST_GROWTH = 10, 0.6, 3


@inner_kernel
def set_row_rates(
    rows: RowTiles,
    dual: Dual,
    active: ActiveSet,
    live: LiveRows,
    outlets: Outlets,
    sites: int,
    count: int,
    loads: int,
    share: float,
    scale: float,
) -> None:
    """And how far each of so many live rows may move. `share` and `scale` are from `set_rates`.

    `loads` is the number of live outlets.
    """
    usual = _set_mobilities(rows, dual, active, live, sites, count, share)
    for index in range(sites):
        first = active.first_entry[index]
        for entry in range(first, active.first_entry[index + 1]):
            _add_curvatures(rows, active, live, entry, active.z[first])
    _add_load_curvatures(rows, active, live, outlets, loads)
    for index in range(count):
        row, begin = live.live[index], live.first_switch[index]
        own = live.row[row]
        for at in range(begin, begin if rows.is_local[row] else live.first_switch[index + 1]):
            entry, factor = live.switch_entry[at], live.switch_factor[at]
            own.curvature += factor * factor * max(live.rivals[entry], 1.0) * live.mobility[entry]
        own.rate = _BOLDNESS / max(own.curvature, _LEAST_CURVATURE / usual)
        own.change = own.mean_change = own.move = 0.0
        own.lowest = -scale * dual.multipliers[row]
        own.highest = scale * rows.cap[row] + own.lowest
        trusted = 1 / rows.x_size[row] if rows.x_size[row] else usual / share
        trusted -= _MOST_GROWTH * own.lowest
        if own.steepness:  # beyond this, the active set would lack what the costs call for
            rates = min(_TRUSTED_RATES, _TRUSTED_SPANS / share)
            trusted = min(trusted, rates * math.sqrt(own.price_rates / own.steepness))
        own.lowest, own.highest = max(own.lowest, -trusted), min(own.highest, trusted)
    dual.work[0] += 12 * live.first_term[active.first_entry[sites]] + 2 * live.first_switch[count]


@inner_kernel
def _set_mobilities(
    rows: RowTiles,
    dual: Dual,
    active: ActiveSet,
    live: LiveRows,
    sites: int,
    count: int,
    share: float,
) -> float:
    """Also gives the entries in rows more inertia. Returns that of a usual open entry."""
    inertia = opened = 0.0
    for entry in range(active.first_entry[sites]):
        inertia += active.inertia[entry] * active.z[entry]
        live.rivals[entry], opened = 0.0, opened + active.z[entry]
    usual = inertia / opened if inertia else share / len(dual.y)
    for index in range(count):
        own = live.row[live.live[index]]
        own.curvature = own.steepness = own.price_rates = 0.0
        weight = 0.0 if rows.is_local[live.live[index]] else own.weight
        for at in range(live.first_switch[index], live.first_switch[index + 1]):
            live.rivals[live.switch_entry[at]] += weight
    for index in range(sites):
        is_open, first = dual.site_state[active.site[index]] == OPEN, active.first_entry[index]
        for entry in range(first, active.first_entry[index + 1]):
            live.mobility[entry] = 0.0
            has_terms = rows.charges_loads or live.first_term[entry + 1] > live.first_term[entry]
            if live.rivals[entry] or has_terms:
                least = max(
                    _LEAST_INERTIA * usual, _BY_COST * share * abs(active.fixed_cost[entry])
                )
                active.inertia[entry] = max(_MORE_INERTIA * active.inertia[entry], least)
                if not (is_open and entry == first):
                    moves = 1.0 if 0 < active.z[entry] < 1 else _AT_REST
                    live.mobility[entry] = moves / active.inertia[entry]
    return usual


@inner_kernel
def _add_curvatures(
    rows: RowTiles, active: ActiveSet, live: LiveRows, entry: int, y: float
) -> None:
    """What the entry's terms on x add: as its clients come and go, and as its z moves."""
    zero, z, end = single(broadcast(0.0)), active.z[entry], live.first_term[entry + 1]
    for term in range(live.first_term[entry], end):
        tile, row = live.term_tile[term], live.term_row[term]
        rate, cost = load(active.rate, active.slot[tile]), load(active.cost, tile * WIDTH)
        factor, own = load(live.term_factor, term * WIDTH), live.row[row]
        steep = if_less(cost, rate + rate, if_less(zero, rate, factor * factor / rate, zero), zero)
        near, paid = total(if_less(zero - rate - rate, cost, steep, zero)), total(steep)
        weight = (z / y if y else 1.0) if rows.is_local[row] else z
        own.curvature += max(weight, _AT_REST) * (_NEAR_PAIR * near + _PAID_PAIR * paid)
        own.steepness += paid
        own.price_rates += total(if_less(zero, steep, rate, zero))
        own.served += 0.0 if rows.is_local[row] else total(if_less(cost, zero, factor, zero))
    for term in range(live.first_term[entry], end):
        own = live.row[live.term_row[term]]
        own.curvature += own.served * own.served * (1 + live.rivals[entry]) * live.mobility[entry]
        own.served = 0.0


@inner_kernel
def _add_load_curvatures(
    rows: RowTiles, active: ActiveSet, live: LiveRows, outlets: Outlets, count: int
) -> None:
    """The same for the rows on loads. A client whose price follows does not come and go."""
    zero = single(broadcast(0.0))
    for outlet in outlets.live[:count]:
        near = paid = rates = zero
        for tile in range(outlet.begin, outlet.end):
            rate, cost = load(active.rate, active.slot[tile]), load(active.cost, tile * WIDTH)
            demand = load(outlets.demand, active.slot[tile])
            steep = if_less(cost, rate + rate, if_less(zero, rate, demand / rate, zero), zero)
            loose = demand - load(outlets.following, tile * WIDTH)
            near = near + if_less(zero - rate - rate, cost, steep * loose, zero)
            paid, rates = paid + steep * demand, rates + if_less(zero, steep, rate, zero)
        weight = max(active.z[outlet.entry] / outlet.y if outlet.y else 1.0, _AT_REST)
        for row in rows.load_row[outlet.number if outlet.begin < outlet.end else 0]:
            if row >= 0:
                own, square = live.row[row], rows.load_factor[row] ** 2
                own.curvature += (
                    weight * square * (_NEAR_PAIR * total(near) + _PAID_PAIR * total(paid))
                )
                own.steepness += square * total(paid)
                own.price_rates += total(rates)
