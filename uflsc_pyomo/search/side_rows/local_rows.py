"""The best multipliers of *local* rows, each of which only says what one site may serve.

Such a multiplier bears on that site's reduced cost alone, which is concave in it. So a search along
it gives the best bound for the prices as they are, where steps would leave an error at every site.
"""

import numpy as np

from uflsc_pyomo.search.data.tiles import CLOSED, OPEN, Tiles
from uflsc_pyomo.search.jit.kernel import inner_kernel
from uflsc_pyomo.search.jit.simd import WIDTH, broadcast, if_less, load, maximum, total
from uflsc_pyomo.search.lagrangian.subproblem import Dual
from uflsc_pyomo.search.side_rows.tiling import RowTiles

_TURNS = 8
_FIRST_STRIDE, _STRIDE_GROWTH = 0.03, 4.0  # in shares of the multiplier's scale
_TOLERANCE = 1e-5  # of the site's income


@inner_kernel
def settle_local_rows(rows: RowTiles, charged: Tiles, dual: Dual) -> bool:
    """For the sites that count in the bound, which must have been evaluated. True if any moved."""
    moved, threshold = False, max(-dual.margins[0].multiplier, dual.margins[0].displaced)
    for row in range(len(rows.most)):
        site = rows.site[row]
        if site < 0 or dual.site_state[site] == CLOSED:
            continue
        if dual.site_state[site] == OPEN or dual.reduced_cost[site] <= threshold:
            enough = np.inf if dual.site_state[site] == OPEN else threshold
            change = _best_change(rows, charged, dual, row, enough)
            dual.multipliers[row] += change
            moved = moved or change != 0
    return moved


@inner_kernel
def _best_change(rows: RowTiles, charged: Tiles, dual: Dual, row: int, enough: float) -> float:
    """Ever longer strides pass the top, and then the tangents at both ends show where to look.

    There may be no top. So they stop at a reduced cost that is `enough` to keep the site shut.
    """
    lowest, highest = -dual.multipliers[row], rows.cap[row] - dual.multipliers[row]
    change = best = stride = low = high = low_slope = high_slope = 0.0
    low_value = high_value = best_value = -np.inf
    for _ in range(_TURNS):
        value, slope, income, weight = _reduced_cost(rows, charged, dual, row, change)
        if value > best_value:
            best, best_value = change, value
        if slope == 0 or change == (highest if slope > 0 else lowest):
            break
        if slope > 0:
            low, low_value, low_slope = change, value, slope
        else:
            high, high_value, high_slope = change, value, slope
        if min(low_value, high_value) > -np.inf:
            rise = high_value - low_value - high_slope * (high - low)
            change = low + rise / (low_slope - high_slope)
            if low_value + low_slope * (change - low) - best_value <= _TOLERANCE * income:
                break
        elif value > enough:
            break
        else:
            scale = dual.multipliers[row] + (income / weight if weight else abs(value / slope))
            stride = _STRIDE_GROWTH * stride or scale * max(
                abs(slope) / (weight + abs(slope)), _FIRST_STRIDE
            )
            change = min(max(change + (stride if slope > 0 else -stride), lowest), highest)
    return best


@inner_kernel
def _reduced_cost(
    rows: RowTiles, charged: Tiles, dual: Dual, row: int, change: float
) -> tuple[float, float, float, float]:
    """That of the row's site if the multiplier changes so, and how fast it rises with that.

    Also the site's income, and the sizes of the row's terms that come with that.
    """
    site, zero, sites = rows.site[row], broadcast(0.0), len(dual.y)
    slope = _factor(rows, row, site)
    value, incomes, weights = charged.opening[site] + change * slope, 0.0, 0.0
    for facility in range(site * charged.services, (site + 1) * charged.services):
        if dual.facility_state[facility] == CLOSED:
            continue
        begin, end = charged.first_tile[facility], charged.first_tile[facility + 1]
        own, unit = _factor(rows, row, sites + facility), 0.0
        for each in rows.load_row[facility]:
            unit = rows.load_factor[row] if each == row else unit
        if rows.load_factor[row] and not unit:  # the row is on another service
            value -= max(
                dual.profit[facility], -np.inf if dual.facility_state[facility] == OPEN else 0.0
            )
            continue
        income = served = zero
        for tile in range(begin, end):
            factor = broadcast(unit) * load(rows.demand, charged.slot[tile])
            for term in range(rows.first_term[tile], rows.first_term[tile + 1]):
                if rows.term_row[term] == row:
                    factor = load(rows.term_factor, term * WIDTH)
            cost = load(charged.cost, tile * WIDTH) + broadcast(change) * factor
            surplus = load(dual.price, charged.slot[tile]) - cost
            income, served = (
                income + maximum(surplus, zero),
                served + if_less(zero, surplus, factor, zero),
            )
        profit = total(income) - charged.installation[facility] - change * own
        if profit > 0 or dual.facility_state[facility] == OPEN:
            value, slope = value - profit, slope + own + total(served)
            incomes, weights = incomes + total(income), weights + abs(total(served))
        dual.work[0] += 2 * (end - begin)
    return value, slope, incomes, weights


@inner_kernel
def _factor(rows: RowTiles, row: int, switch: int) -> float:
    for at in range(rows.first_switch[row], rows.first_switch[row + 1]):
        if rows.switch[at] == switch:
            return rows.switch_factor[at]
    return 0.0
