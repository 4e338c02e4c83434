"""Sends a working plan's clients to their cheapest installed facilities, after a change."""

from typing import cast

import numpy as np

from uflsc_pyomo.search.data.tiles import OPEN, Tiles
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.jit.simd import (
    WIDTH,
    broadcast,
    if_less,
    load,
    maximum,
    minimum,
    store,
    total,
)
from uflsc_pyomo.search.local_search.site_count import count_sites
from uflsc_pyomo.search.local_search.working_plan import NO_SITE, WorkingPlan

# Not plain truth values, for each of which Numba would compile `reassign` anew.
EVERYONE, CHANGED = cast(bool, np.True_), cast(bool, np.False_)
_CHECKSUM_WEIGHT = 0.7  # arbitrary, but not 1: opposite changes of two costs must not cancel
_GROUP_WORK = 12  # roughly, for assigning one anew


@kernel
def reassign(tiles: Tiles, plan: WorkingPlan, everyone: bool) -> None:
    """Bring the clients' costs, the losses and the totals up to date with `installed`.

    Only those in reach of a change are looked at, unless it is `everyone`, as new tiles need.
    """
    stats, groups, installed, cost = plan.stats[0], 0, 0, tiles.constant
    stats.moves += 1
    sites = 0
    for group in range(len(plan.stale) if everyone else 0):
        plan.stale[group], plan.group_list[group], groups = True, group, group + 1
    for site in range(len(tiles.opening)):
        before = installed
        for facility in range(site * tiles.services, (site + 1) * tiles.services):
            if plan.installed[facility]:
                plan.facility_list[installed], installed = facility, installed + 1
                cost += tiles.installation[facility]
            if plan.installed[facility] != plan.assigned[facility]:
                plan.assigned[facility], plan.loss[facility] = plan.installed[facility], 0.0
                for tile in range(tiles.first_tile[facility], tiles.first_tile[facility + 1]):
                    group = tiles.slot[tile] // WIDTH
                    if not plan.stale[group]:
                        plan.stale[group], plan.group_list[groups], groups = True, group, groups + 1
        plan.service_count[site] = installed - before
        if installed > before or tiles.site_state[site] == OPEN:
            cost += tiles.opening[site]
            plan.used_sites[sites], sites = site, sites + 1
    _assign_groups(tiles, plan, groups, installed, everyone)
    escapes = max(sites - tiles.rows.most_sites, 0)
    for group in range(len(plan.stale)):  # afresh: a running sum would keep a huge cost's error
        cost += plan.group_cost[group]
        escapes += plan.group_escapes[group]
    stats.cost, stats.escapes, stats.sites = cost, escapes, sites
    if tiles.rows.counted:
        count_sites(tiles, plan)
    stats.work += _GROUP_WORK * groups + (len(plan.installed) + len(plan.stale)) // 2


@inner_kernel
def _assign_groups(
    tiles: Tiles, plan: WorkingPlan, groups: int, installed: int, everyone: bool
) -> None:
    """So many of `group_list`, to so many of `facility_list`."""
    zero, stats = broadcast(0.0), plan.stats[0]
    for index in range(groups):
        slot = plan.group_list[index] * WIDTH
        store(plan.nearest_cost, slot, load(tiles.escape, slot))
        store(plan.second_cost, slot, load(tiles.escape, slot))
        store(plan.nearest_site, slot, broadcast(NO_SITE))
    touched = 0
    for index in range(installed):
        facility, is_touched = plan.facility_list[index], everyone
        site = broadcast(float(facility // tiles.services))
        for tile in range(tiles.first_tile[facility], tiles.first_tile[facility + 1]):
            slot = tiles.slot[tile]
            if plan.stale[slot // WIDTH]:
                new, old = load(tiles.cost, tile * WIDTH), load(plan.nearest_cost, slot)
                store(
                    plan.nearest_site, slot, if_less(new, old, site, load(plan.nearest_site, slot))
                )
                store(plan.nearest_cost, slot, minimum(new, old))
                store(
                    plan.second_cost, slot, minimum(maximum(new, old), load(plan.second_cost, slot))
                )
                is_touched = True
        plan.facility_list[touched] = facility
        touched += 1 if is_touched else 0
        stats.work += (tiles.first_tile[facility + 1] - tiles.first_tile[facility]) // 2
    for index in range(touched):
        facility, loss = plan.facility_list[index], zero
        for tile in range(tiles.first_tile[facility], tiles.first_tile[facility + 1]):
            slot = tiles.slot[tile]
            nearest = load(plan.nearest_cost, slot)
            # If another facility is as near, the second cost is the same and nothing is lost.
            extra = load(plan.second_cost, slot) - nearest
            loss = loss + if_less(nearest, load(tiles.cost, tile * WIDTH), zero, extra)
        plan.loss[facility] = total(loss)
    for index in range(groups):
        group = plan.group_list[index]
        nearest = load(plan.nearest_cost, group * WIDTH)
        second = load(plan.second_cost, group * WIDTH)
        estimated = load(tiles.estimated, group * WIDTH)
        escapes = if_less(load(plan.nearest_site, group * WIDTH), zero, estimated, zero)
        plan.group_cost[group], plan.group_escapes[group] = total(nearest), int(total(escapes))
        checksum, plan.stale[group] = total(nearest + second * broadcast(_CHECKSUM_WEIGHT)), False
        if checksum != plan.checksum[group]:
            plan.checksum[group], plan.changed_at[group] = checksum, stats.moves
