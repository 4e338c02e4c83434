"""Local search with add, drop and swap moves, each of which chooses a site's services afresh.

It goes round the sites, makes a saving move at each that has one, and skips a site until one of its
clients changes ("don't-look bits"). A site's *rivals* are the open sites that would lose less by
closing if this one opened: the only ones worth swapping it for, but for the weakest site
under a number of sites.
"""

from typing import cast

import numpy as np

from uflsc_pyomo.core import Mask
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.data.tiles import OPEN, Tiles
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.jit.simd import WIDTH, broadcast, if_less, load, maximum, total
from uflsc_pyomo.search.local_search.reassignment import CHANGED, EVERYONE, reassign
from uflsc_pyomo.search.local_search.site_count import opening_saving
from uflsc_pyomo.search.local_search.working_plan import (
    NEVER,
    NO_SITE,
    WorkingPlan,
    random_fraction,
)

MOST_WORK_AT_ONCE = 3e7  # between two looks at the clock: about a tenth of a second
_NOWHERE = cast(int, np.intp(NO_SITE))  # no literal, for which Numba would compile anew
_LEAST_SAVING = 1e-11  # of the plan's cost; anything smaller may be rounding error
_WATCHED_TILES = 64  # of a site; a change that misses so many of them is too small to matter
# Rough work for a site, a tile, a tile that matters to some client, and a rival's service.
_SITE_WORK, _TILE_WORK, _NEAR_TILE_WORK, _RIVAL_WORK = 20, 3, 12, 4


def search_locally(
    tiles: Tiles, plan: WorkingPlan, allowed: Mask, clock: Clock, calls: int
) -> None:
    """Make moves from `plan.installed` until none saves, in at most so many calls of `descend`."""
    plan.examined_at[:] = NEVER
    reassign(tiles, plan, EVERYONE)
    for _ in range(calls):
        if descend(tiles, plan, allowed) or clock.expired:
            return


@kernel
def descend(tiles: Tiles, plan: WorkingPlan, allowed: Mask) -> bool:
    """Make moves that save, opening only `allowed` sites. False if it has to be called again."""
    sites, stats = len(tiles.opening), plan.stats[0]
    site, since_move, stop = int(random_fraction(plan) * sites), 0, stats.work + MOST_WORK_AT_ONCE
    while stats.sites > tiles.rows.most_sites:
        for facility in range(stats.weakest * tiles.services, (stats.weakest + 1) * tiles.services):
            plan.installed[facility] = False
        reassign(tiles, plan, CHANGED)
    while since_move < sites:
        site, since_move = site + 1 if site + 1 < sites else 0, since_move + 1
        if not (allowed[site] or plan.service_count[site]) or not _is_stale(tiles, plan, site):
            continue
        if _try_drop(tiles, plan, site) or _try_add_or_swap(tiles, plan, site):
            reassign(tiles, plan, CHANGED)
            plan.examined_at[site], since_move = NEVER, 0
        else:
            plan.examined_at[site] = stats.moves
        if stats.work > stop:
            return False
    return True


@inner_kernel
def _is_stale(tiles: Tiles, plan: WorkingPlan, site: int) -> bool:
    """Whether a client in reach of the site has changed since the site was last examined."""
    examined_at, first = plan.examined_at[site], site * tiles.services
    if examined_at == NEVER:
        return True
    if examined_at == plan.stats[0].moves:
        return False
    if tiles.rows.counted and plan.add_saving[site] > -plan.stats[0].room_saving:
        return True
    begin, end = tiles.first_tile[first], tiles.first_tile[first + tiles.services]
    plan.stats[0].work += min(end - begin, _WATCHED_TILES) // 2
    for tile in range(begin, end, 1 + (end - begin) // _WATCHED_TILES):
        if plan.changed_at[tiles.slot[tile] // WIDTH] > examined_at:
            return True
    return False


@inner_kernel
def _try_drop(tiles: Tiles, plan: WorkingPlan, site: int) -> bool:
    """Close the site, or remove some of its services, if that saves."""
    if not plan.service_count[site]:
        return False
    first, least = site * tiles.services, _LEAST_SAVING * plan.stats[0].cost
    by_closing = by_removing = 0.0
    if tiles.site_state[site] != OPEN:
        by_closing = opening_saving(tiles, plan, _NOWHERE, site)
    for facility in range(first, first + tiles.services):
        if plan.installed[facility]:
            saving = tiles.installation[facility] - plan.loss[facility]
            by_closing += saving
            by_removing += max(saving, 0.0)
    if max(by_closing, by_removing) <= least:
        return False
    for facility in range(first, first + tiles.services):
        if by_closing > by_removing or tiles.installation[facility] > plan.loss[facility]:
            plan.installed[facility] = False
    return True


@inner_kernel
def _try_add_or_swap(tiles: Tiles, plan: WorkingPlan, site: int) -> bool:
    """Make the best move that installs something at the site, if one saves."""
    plan.add_saving[site] = -np.inf
    if plan.service_count[site] == tiles.services:
        return False
    rivals, weakest = _compute_gains(tiles, plan, site), plan.stats[0].weakest
    if tiles.rows.counted and not plan.service_count[site] and tiles.site_state[site] != OPEN:
        plan.add_saving[site] = -tiles.opening[site] - _LEAST_SAVING * plan.stats[0].cost
        for service in range(tiles.services):
            plan.add_saving[site] += max(plan.gain[service], 0.0)
        if weakest != NO_SITE and not plan.listed[weakest]:
            plan.site_list[rivals], rivals = weakest, rivals + 1
    best, best_rival, best_closing = _LEAST_SAVING * plan.stats[0].cost, site, False
    saves, false = False, rivals < 0  # Numba would compile `_swap` anew for a literal False
    for option in range(2 * rivals + 1):  # each rival kept and closed; last, no rival at all
        rival = plan.site_list[option // 2] if option < 2 * rivals else site
        closing = option % 2 > 0
        saving = _swap(tiles, plan, site, rival, closing, false)
        if saving > best:
            best, best_rival, best_closing, saves = saving, rival, closing, True
    if saves:
        _swap(tiles, plan, site, best_rival, best_closing, saves)
    for index in range(rivals):
        rival = plan.site_list[index]
        plan.listed[rival] = False
        for facility in range(rival * tiles.services, (rival + 1) * tiles.services):
            plan.regained[facility] = 0.0
    return saves


@inner_kernel
def _compute_gains(tiles: Tiles, plan: WorkingPlan, site: int) -> int:
    """What each new service at the site saves (`gain`), and of a rival's loss (`regained`).

    Returns the number of rivals, which are in `plan.site_list`.
    """
    zero, one, rivals, work = broadcast(0.0), broadcast(1.0), 0, _SITE_WORK
    for service in range(tiles.services):
        facility, gain = site * tiles.services + service, zero
        if not plan.installed[facility]:
            for tile in range(tiles.first_tile[facility], tiles.first_tile[facility + 1]):
                first, costs = tiles.slot[tile], load(tiles.cost, tile * WIDTH)
                work += _TILE_WORK
                if total(if_less(costs, load(plan.second_cost, first), one, zero)) == 0:
                    continue
                work += _NEAR_TILE_WORK
                gain = gain + maximum(load(plan.nearest_cost, first) - costs, zero)
                nearest, second = load(plan.nearest_cost, first), load(plan.second_cost, first)
                sites = load(plan.nearest_site, first)
                kept = maximum(second - maximum(costs, nearest), zero)
                for slot in range(first, first + WIDTH):  # a turn for each site of the group
                    rival = plan.nearest_site[slot]
                    if slot > first and rival == plan.nearest_site[slot - 1]:
                        continue
                    apart = sites - broadcast(rival)
                    own = if_less(apart * apart, one, kept, zero)
                    regained, kept = total(own), kept - own
                    if regained > 0 and rival != NO_SITE:
                        plan.regained[int(rival) * tiles.services + service] += regained
                        if not plan.listed[int(rival)]:
                            plan.listed[int(rival)], plan.site_list[rivals] = True, int(rival)
                            rivals += 1
        plan.gain[service] = total(gain) - tiles.installation[facility]
    plan.stats[0].work += work + _RIVAL_WORK * rivals * tiles.services
    return rivals


@inner_kernel
def _swap(
    tiles: Tiles, plan: WorkingPlan, site: int, rival: int, closing: bool, apply: bool
) -> float:
    """The saving from installing services at the site and removing some from the rival.

    With `closing` the rival loses them all. A rival that is the site itself makes this an add.
    """
    is_paid = plan.service_count[site] or tiles.site_state[site] == OPEN
    closes = rival if closing and tiles.site_state[rival] != OPEN else _NOWHERE
    saving = opening_saving(tiles, plan, _NOWHERE if is_paid else site, closes)
    for service in range(tiles.services):
        ours, theirs = site * tiles.services + service, rival * tiles.services + service
        install = plan.gain[service] > 0 and not plan.installed[ours]
        best, remove = plan.gain[service] if install else 0.0, False
        if rival != site and plan.installed[theirs]:
            by_replacing = plan.gain[service] + plan.regained[theirs]
            replace = by_replacing > 0 and not plan.installed[ours]
            by_removing = tiles.installation[theirs] - plan.loss[theirs]
            by_removing += by_replacing if replace else 0.0
            if closing or by_removing > best:
                best, install, remove = by_removing, replace, True
        saving += best
        if apply and install:
            plan.installed[ours] = True
        if apply and remove:
            plan.installed[theirs] = False
    return saving
