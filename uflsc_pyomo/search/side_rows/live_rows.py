"""The rows on an active set. Only the *live* ones count: those with a multiplier, or nearly tight.

When a multiplier moves, the prices of the clients that it charges must follow, and steps would take
long to find that. So each client's *centre*, which is its mean coefficient where it is now served,
is taken out of its terms. It is added to its price at the end of the round.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.search.data.tiles import CLOSED, OPEN, Tiles, aligned_zeros
from uflsc_pyomo.search.jit.kernel import inlined_kernel, inner_kernel
from uflsc_pyomo.search.jit.simd import (
    WIDTH,
    broadcast,
    double,
    if_less,
    load,
    maximum,
    single,
    store,
    total,
)
from uflsc_pyomo.search.lagrangian.active_set import INACTIVE, ActiveSet, Singles
from uflsc_pyomo.search.lagrangian.primal_dual_steps import BARELY_OPEN
from uflsc_pyomo.search.lagrangian.subproblem import Dual
from uflsc_pyomo.search.side_rows.tiling import RowTiles

_SLACK_WEIGHT = 0.1  # a row that is not tight counts so much, since it may come to be
LEAST_SERVED = 0.5  # a client with less is mostly left out, where its coefficients are 0
_FASTER, _SLOWER, _LEAST_GAIN, _MOST_GAIN = 1.1, 0.6, 0.3, 30
_WANTED = -1.0  # in place of a switch's value: a live row's multiplier could pay for it

_ROW = np.dtype(
    [
        ("most", "f8"),  # less the centres
        ("weight", "f8"),  # how much it counts among the rows that share an entry
        ("change", "f8"),  # of its multiplier so far in this round, at the scale of the active set
        ("mean_change", "f8"),
        ("lowest", "f8"),  # the least change
        ("highest", "f8"),
        ("move", "f8"),  # in the last step
        ("excess", "f8"),  # of its left side over its bound
        ("rate", "f8"),  # the change in a step for a unit of that
        ("gain", "f8"),  # multiplies the rate; it is kept from round to round
        ("curvature", "f8"),  # the rest is scratch for the rate
        ("steepness", "f8"),
        ("price_rates", "f8"),
        ("served", "f8"),
    ]
)


class LiveRows(NamedTuple):
    """Only the first part of most arrays is in use."""

    row: Any  # by row, of the type _ROW
    live: Indices  # those rows
    first_switch: Indices  # by live row; one more ends the last
    switch_entry: NDArray[np.int32]
    switch_factor: Floats
    first_term: Indices  # by entry; one more ends the last
    term_tile: NDArray[np.int32]  # in the active set
    term_row: NDArray[np.int32]
    term_factor: Singles  # eight a term
    centre: Singles  # eight for each of `RowTiles.centre_row`
    entry: Indices  # by switch: the entry that stands for it, or INACTIVE
    value: Floats  # by switch: scratch
    old_z: Floats  # by entry: before the step
    ahead: Floats  # by entry: the z that the prices answer to
    if_open: Floats  # by entry: its z, given that its site opens
    rivals: Floats  # by entry: the weight of its rows
    mobility: Floats  # by entry: how far a unit of profit is likely to move its z


def new_live_rows(tiles: Tiles, rows: RowTiles, active: ActiveSet) -> LiveRows:
    """With room for all the terms. Pages that stay unused take no memory."""
    count, entries = len(rows.most), len(active.z)
    terms = len(rows.term_row) + int(np.diff(rows.first_centre)[tiles.slot // WIDTH].sum()) + 1
    row = np.zeros(count, _ROW)
    row["gain"] = 1.0
    return LiveRows._make(
        [
            row,
            *np.zeros((2, count + 1), np.intp),
            np.zeros(len(rows.switch), np.int32),
            np.zeros(len(rows.switch)),
            np.zeros(entries + 1, np.intp),
            *np.zeros((2, terms), np.int32),
            aligned_zeros(terms * WIDTH // 2).view(np.float32),
            aligned_zeros(len(rows.centre_row) * WIDTH // 2).view(np.float32),
            np.zeros(entries, np.intp),
            *np.zeros((6, entries)),
        ]
    )


@inlined_kernel
def new_gain(gain: float, turn: float) -> float:
    """`turn` is the product of a multiplier's last two moves."""
    if not turn:
        return gain
    return min(max(gain * (_FASTER if turn > 0 else _SLOWER), _LEAST_GAIN), _MOST_GAIN)


@inner_kernel
def choose_live_rows(tiles: Tiles, rows: RowTiles, dual: Dual, live: LiveRows) -> int:
    """Returns their number. A facility that one of them wants is made active, if its site is."""
    sites, count, value = len(dual.y), 0, live.value
    for site in range(sites):
        value[site] = 0.0 if dual.site_state[site] == CLOSED else dual.y[site]
        for facility in range(site * tiles.services, (site + 1) * tiles.services):
            is_closed = dual.facility_state[facility] == CLOSED
            value[sites + facility] = 0.0 if is_closed else min(dual.z[facility], value[site])
    for row in range(len(rows.most)):
        excess, largest = -rows.most[row], 0.0
        for at in range(rows.first_switch[row], rows.first_switch[row + 1]):
            excess += rows.switch_factor[at] * value[rows.switch[at]]
            largest = max(largest, abs(rows.switch_factor[at]))
        live.row[row].most = rows.most[row]
        live.row[row].weight = 1.0 if dual.multipliers[row] or excess > 0 else _SLACK_WEIGHT
        if rows.x_size[row] or dual.multipliers[row] or excess > -largest:
            live.live[count], count = row, count + 1
    for row in live.live[:count]:
        for at in range(rows.first_switch[row], rows.first_switch[row + 1]):
            if rows.switch_factor[at] < 0 and not rows.is_local[row]:
                value[rows.switch[at]] = _WANTED
    for facility in range(len(dual.z)):
        if value[sites + facility] == _WANTED and not dual.z[facility]:
            dual.z[facility] = BARELY_OPEN * dual.y[facility // tiles.services]
    dual.work[0] += len(rows.switch) // 2 + len(dual.z)
    return count


@inner_kernel
def add_wanted_sites(
    charged: Tiles, dual: Dual, active: ActiveSet, live: LiveRows, sites: int, scale: float
) -> int:
    """Make those active that a live row wants, with no tiles but the incomes that they have.

    Without them, its multiplier would rise far beyond what opens one. Returns the number of sites.
    """
    count, services = len(dual.y), charged.services
    for switch in range(count + len(dual.z)):
        live.entry[switch] = INACTIVE
    for index in range(sites):
        live.entry[active.site[index]] = active.first_entry[index]
    for site in range(count):
        facilities = range(site * services, (site + 1) * services)
        is_wanted = live.value[site] == _WANTED
        for facility in facilities:
            is_wanted = is_wanted or live.value[count + facility] == _WANTED
        if is_wanted and live.entry[site] == INACTIVE and dual.site_state[site] != CLOSED:
            entry, cost = active.first_entry[sites], charged.opening[site]
            for facility in facilities:
                state, profit = dual.facility_state[facility], dual.profit[facility]
                comes = state == OPEN or profit > 0 or live.value[count + facility] == _WANTED
                active.entry[facility] = entry if comes and state != CLOSED else INACTIVE
                cost -= profit if comes and state != CLOSED else 0.0
            active.first_tile[entry + 1], active.z[entry] = active.first_tile[entry], 0.0
            active.fixed_cost[entry], active.inertia[entry] = scale * cost, 0.0
            active.site[sites], active.idle[sites] = site, 0
            live.entry[site], active.first_entry[sites + 1], sites = entry, entry + 1, sites + 1
        for facility in facilities:
            if live.entry[site] != INACTIVE:
                live.entry[count + facility] = active.entry[facility]
    for entry in range(active.first_entry[sites]):
        live.old_z[entry] = active.z[entry]
    return sites


@inner_kernel
def copy_switches(rows: RowTiles, live: LiveRows, count: int) -> None:
    """The terms on y and z of so many live rows, as far as those are active."""
    kept = 0
    for index in range(count):
        row = live.live[index]
        for at in range(rows.first_switch[row], rows.first_switch[row + 1]):
            entry = live.entry[rows.switch[at]]
            if entry != INACTIVE:
                live.switch_entry[kept], live.switch_factor[kept] = entry, rows.switch_factor[at]
                kept += 1
        live.first_switch[index + 1] = kept


@inner_kernel
def find_centres(rows: RowTiles, active: ActiveSet, live: LiveRows, entries: int) -> None:
    zero, served = single(broadcast(0.0)), active.unserved  # which the first step sets anew
    for at in range(0, len(live.centre), WIDTH):
        store(live.centre, at, zero)
    for slot in range(0, len(served), WIDTH):
        store(served, slot, zero)
    for entry in range(entries):
        begin, end = active.first_tile[entry], active.first_tile[entry + 1]
        z = single(broadcast(active.z[entry]))
        for tile in range(begin, end if active.z[entry] else begin):
            slot, source = active.slot[tile], active.source[tile]
            share = if_less(load(active.cost, tile * WIDTH), load(active.rate, slot), z, zero)
            store(served, slot, load(served, slot) + share)
            at = rows.first_centre[slot // WIDTH]
            for term in range(rows.first_term[source], rows.first_term[source + 1]):
                if not rows.is_local[rows.term_row[term]]:
                    while rows.centre_row[at] != rows.term_row[term]:
                        at += 1
                    factor = share * single(load(rows.term_factor, term * WIDTH))
                    store(live.centre, at * WIDTH, load(live.centre, at * WIDTH) + factor)
    for group in range(len(rows.first_centre) - 1):
        shares = maximum(load(served, group * WIDTH), single(broadcast(LEAST_SERVED)))
        for at in range(rows.first_centre[group], rows.first_centre[group + 1]):
            store(live.centre, at * WIDTH, load(live.centre, at * WIDTH) / shares)
            live.row[rows.centre_row[at]].most -= total(load(live.centre, at * WIDTH))


@inner_kernel
def copy_terms(rows: RowTiles, active: ActiveSet, live: LiveRows, entries: int) -> None:
    """Those on the active tiles, less the centres."""
    kept = 0
    for entry in range(entries):
        for tile in range(active.first_tile[entry], active.first_tile[entry + 1]):
            source, group = active.source[tile], active.slot[tile] // WIDTH
            term, last_term = rows.first_term[source], rows.first_term[source + 1]
            at, last_centre = rows.first_centre[group], rows.first_centre[group + 1]
            while term < last_term or at < last_centre:  # both are in the order of their rows
                own = rows.term_row[term] if term < last_term else len(rows.most)
                centred = rows.centre_row[at] if at < last_centre else len(rows.most)
                factor = single(broadcast(0.0))
                if own <= centred:
                    factor, term = single(load(rows.term_factor, term * WIDTH)), term + 1
                if centred <= own:
                    factor, at = factor - load(live.centre, at * WIDTH), at + 1
                live.term_tile[kept], live.term_row[kept] = tile, min(own, centred)
                store(live.term_factor, kept * WIDTH, factor)
                kept += 1 if total(factor * factor) else 0
        live.first_term[entry + 1] = kept


@inner_kernel
def add_centres(rows: RowTiles, dual: Dual, live: LiveRows, scale: float) -> None:
    """Move the prices as far as the multipliers have moved their clients' costs."""
    for group in range(len(rows.first_centre) - 1):
        for at in range(rows.first_centre[group], rows.first_centre[group + 1]):
            change = broadcast(live.row[rows.centre_row[at]].mean_change / scale)
            rise = change * double(load(live.centre, at * WIDTH))
            store(dual.price, group * WIDTH, load(dual.price, group * WIDTH) + rise)
