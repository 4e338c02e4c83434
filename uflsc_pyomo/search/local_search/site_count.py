"""What a number of sites means for a working plan.

Some sites stand open *unused*: the cheapest ones, as long as too few are open, or there is room and
they cost less than to close them. With no room for another site, one can still take the place of
the *weakest*: the site that is cheapest to close.
"""

import numpy as np

from uflsc_pyomo.search.data.tiles import OPEN, Tiles
from uflsc_pyomo.search.jit.kernel import inner_kernel
from uflsc_pyomo.search.local_search.working_plan import NO_SITE, WorkingPlan


@inner_kernel
def count_sites(tiles: Tiles, plan: WorkingPlan) -> None:
    """Pay for the unused sites and find the weakest, once the clients are assigned."""
    stats, rows = plan.stats[0], tiles.rows
    opened, last, following = stats.sites, -np.inf, np.inf
    for site in rows.by_opening:
        if plan.service_count[site]:
            continue
        pays = tiles.opening[site] < 0 and opened < rows.most_sites
        if opened >= rows.fewest_sites and not pays:
            following = tiles.opening[site]
            break
        opened, last = opened + 1, tiles.opening[site]
        stats.cost += last
    stats.displaced = max(last, 0.0) if opened < rows.most_sites else last
    stats.successor = min(following, 0.0) if opened > rows.fewest_sites else following
    stats.weakest, most = int(NO_SITE), -np.inf
    for index in range(stats.sites):
        site = plan.used_sites[index]
        saving = tiles.opening[site]
        for facility in range(site * tiles.services, (site + 1) * tiles.services):
            if plan.installed[facility]:
                saving += tiles.installation[facility] - plan.loss[facility]
        if saving > most and tiles.site_state[site] != OPEN:
            stats.weakest, most = site, saving
    stats.room_saving = max(most, stats.displaced)
    stats.work += opened


@inner_kernel
def opening_saving(tiles: Tiles, plan: WorkingPlan, opens: int, closes: int) -> float:
    """In opening costs, unused sites included, if one site is taken into use and another out of it.

    Either may be NO_SITE. It is minus infinity if there is no room.
    """
    stats = plan.stats[0]
    if opens < 0 or tiles.opening[opens] <= stats.displaced:  # then it is open already
        return 0.0 if closes < 0 else max(tiles.opening[closes] - stats.successor, 0.0)
    freed = stats.displaced if closes < 0 else max(tiles.opening[closes], stats.displaced)
    return freed - tiles.opening[opens]
