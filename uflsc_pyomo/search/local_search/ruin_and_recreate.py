"""Ruin and recreate, a large neighbourhood search, to get out of a local optimum.

It closes a *region* of neighbouring sites, opens sites there at random with the probabilities
`dual.y` and `dual.z`, searches locally, and keeps the outcome if it is no worse.
"""

from uflsc_pyomo.core import Mask
from uflsc_pyomo.search.data.tiles import Tiles
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.jit.simd import WIDTH
from uflsc_pyomo.search.lagrangian.subproblem import Dual
from uflsc_pyomo.search.local_search.add_drop_swap import descend
from uflsc_pyomo.search.local_search.reassignment import CHANGED, EVERYONE, reassign
from uflsc_pyomo.search.local_search.working_plan import (
    NEVER,
    NO_SITE,
    WorkingPlan,
    copy_mask,
    keep_if_best,
    random_fraction,
)

_SMALLEST_REGION, _LARGEST_REGION = 2, 10  # open sites; more can change more, but cost more to mend
_CENTRE_OFFSET = 1.02  # just above 1, so that a site which always opens can be a centre too
_CENTRE_SCALE = 2  # of the chance that a centre is accepted; more means fewer tries
_EXTRA_CHANCE = 0.003  # of opening, so that a site which the prices never open is tried too
# Limits on rejection sampling, which might never succeed: for each site of the problem, for each
# site of the region, and in all.
_CENTRE_TRIES, _GROWTH_TRIES, _NEIGHBOUR_TRIES = 20, 3, 40
_SITE_WORK = 10  # roughly, for the draws at one site


@kernel
def ruin_and_recreate(
    tiles: Tiles, dual: Dual, plan: WorkingPlan, allowed: Mask, work: float
) -> None:
    """Rebuild region after region of the best plan, until `work` is spent."""
    stats = plan.stats[0]
    stop = stats.work + work
    copy_mask(plan.best_installed, plan.accepted)
    whom = EVERYONE
    while stats.work < stop:
        copy_mask(plan.accepted, plan.installed)
        reassign(tiles, plan, whom)
        whom = CHANGED
        accepted_cost = stats.cost
        for site in range(len(tiles.opening)):
            plan.examined_at[site] = stats.moves
        _recreate(tiles, dual, plan, allowed, _choose_region(tiles, dual, plan))
        descend(tiles, plan, allowed)
        keep_if_best(plan)
        if stats.cost <= accepted_cost:
            copy_mask(plan.installed, plan.accepted)


@inner_kernel
def _choose_region(tiles: Tiles, dual: Dual, plan: WorkingPlan) -> int:
    """Put a centre and open sites around it in `plan.site_list`. Returns how many they are."""
    sites = len(tiles.opening)
    centre = int(random_fraction(plan) * sites)
    for _ in range(_CENTRE_TRIES * sites):  # prefer a site about which the prices are undecided
        y = dual.y[centre]
        if random_fraction(plan) < y * (_CENTRE_OFFSET - y) * _CENTRE_SCALE:
            break
        centre = int(random_fraction(plan) * sites)
    plan.listed[centre], plan.site_list[0], size = True, centre, 1
    sizes = _LARGEST_REGION - _SMALLEST_REGION + 1
    draw = random_fraction(plan)  # squared, so that most regions are small and cheap to try
    target = _SMALLEST_REGION + int(draw * draw * sizes)
    target += not plan.service_count[centre]
    for _ in range(_GROWTH_TRIES * target):
        site = _random_neighbour(tiles, plan, plan.site_list[int(random_fraction(plan) * size)])
        if size < target and not plan.listed[site]:
            plan.listed[site], plan.site_list[size] = True, site
            size += 1
    return size


@inner_kernel
def _recreate(tiles: Tiles, dual: Dual, plan: WorkingPlan, allowed: Mask, size: int) -> None:
    """Draw afresh what is installed in the region of this size, and at closed sites beside it."""
    for site in range(len(tiles.opening)):
        opens = allowed[site] and random_fraction(plan) < dual.y[site] + _EXTRA_CHANCE
        is_new = opens and not plan.service_count[site]
        if plan.listed[site] or (is_new and plan.listed[_random_neighbour(tiles, plan, site)]):
            plan.examined_at[site] = NEVER
            for facility in range(site * tiles.services, (site + 1) * tiles.services):
                threshold = random_fraction(plan) * dual.y[site]
                plan.installed[facility] = opens and dual.z[facility] >= threshold
    for index in range(size):
        plan.listed[plan.site_list[index]] = False
    plan.stats[0].work += _SITE_WORK * len(tiles.opening)
    reassign(tiles, plan, CHANGED)


@inner_kernel
def _random_neighbour(tiles: Tiles, plan: WorkingPlan, site: int) -> int:
    """Another site, that serves a client to which this one is first or second; else this one."""
    first = site * tiles.services
    begin, end = tiles.first_tile[first], tiles.first_tile[first + tiles.services]
    for _ in range(_NEIGHBOUR_TRIES if end > begin else 0):
        pair = begin * WIDTH + int(random_fraction(plan) * (end - begin) * WIDTH)
        slot = tiles.slot[pair // WIDTH] + pair % WIDTH
        other = plan.nearest_site[slot]
        if tiles.cost[pair] <= plan.second_cost[slot] and other not in (float(site), NO_SITE):
            return int(other)
    return site
