"""What a number of sites means for a working plan.

With too few sites in use, the cheapest others stand open *unused*. With no room for another
site, one can still take the place of the *weakest*: the site that is cheapest to close.
"""

import numpy as np

from uflsc_pyomo.search.data.tiles import OPEN, Tiles
from uflsc_pyomo.search.jit.kernel import inner_kernel
from uflsc_pyomo.search.local_search.working_plan import NO_SITE, WorkingPlan


@inner_kernel
def count_sites(tiles: Tiles, plan: WorkingPlan) -> None:
    """Pay for the unused sites and find the weakest, once the clients are assigned."""
    stats = plan.stats[0]
    lacking = tiles.rows.fewest_sites - stats.sites
    stats.last_unused, stats.next_unused = 0.0, np.inf if lacking >= 0 else 0.0
    for site in tiles.rows.by_opening:
        if lacking < 0:
            break
        if not plan.service_count[site]:
            if lacking:
                stats.last_unused = tiles.opening[site]
                stats.cost += tiles.opening[site]
            else:
                stats.next_unused = tiles.opening[site]
            lacking -= 1
    stats.weakest, most = int(NO_SITE), -np.inf
    for index in range(stats.sites):
        site = plan.used_sites[index]
        saving = tiles.opening[site]
        for facility in range(site * tiles.services, (site + 1) * tiles.services):
            if plan.installed[facility]:
                saving += tiles.installation[facility] - plan.loss[facility]
        if saving > most and tiles.site_state[site] != OPEN:
            stats.weakest, most = site, saving
    stats.room_saving = (
        max(most, stats.last_unused) if stats.sites < tiles.rows.most_sites else most
    )
    stats.work += stats.sites


@inner_kernel
def opening_saving(tiles: Tiles, plan: WorkingPlan, opens: int, closes: int) -> float:
    """In opening costs, unused sites included, if one site is taken into use and another out of it.

    Either may be NO_SITE. It is minus infinity if there is no room.
    """
    stats = plan.stats[0]
    saved = 0.0 if closes < 0 else max(tiles.opening[closes] - stats.next_unused, 0.0)
    if opens < 0:
        return saved
    if stats.sites < tiles.rows.fewest_sites and tiles.opening[opens] <= stats.last_unused:
        return saved
    if closes >= 0:
        return max(tiles.opening[closes], stats.last_unused) - tiles.opening[opens]
    return (
        stats.last_unused - tiles.opening[opens] if stats.sites < tiles.rows.most_sites else -np.inf
    )
