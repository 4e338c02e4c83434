"""Local search for a cover by a given number of sites, with one service and equal costs.

It is the `weighting_search`, but that a step chooses the site that opens and the one that closes
together. That finds a tight cover far sooner.
"""

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.covering.weighting_search import Cover, flip, weigh_uncovered
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.local_search.working_plan import random_fraction

_WORK_AT_ONCE = 3e6  # between two looks at the clock
_TABU_STEPS = 2  # a site that opens or closes stays so for up to so many steps


def finds_cover(cover: Cover, start: Mask, most: int, work: float, clock: Clock) -> bool:
    """If so, it is `installed`. The first steps open the sites of `start`, which must fit."""
    stats, spared, rivals = cover.stats[0], np.zeros(len(start)), np.zeros(most + 1, np.intp)
    stop = stats["work"] + work
    while stats["uncovered"] and most and stats["work"] < stop and not clock.expired:
        first = np.flatnonzero(start & (stats["steps"] == 0))
        swap_sites(cover, first, most, spared, rivals, min(work, _WORK_AT_ONCE))
    return not stats["uncovered"]


@kernel
def swap_sites(
    cover: Cover, first: Indices, most: int, spared: Floats, rivals: Indices, work: float
) -> None:
    """Until nobody is uncovered, or for so much work."""
    stats = cover.stats[0]
    stop = stats.work + work
    for site in first:
        flip(cover, site)
    while stats.uncovered and (stats.work < stop or not stats.steps):
        stats.steps += 1
        client = cover.uncovered[int(random_fraction(cover) * stats.uncovered)]
        opening, closing = _best_swap(cover, client, stats.open < most, spared, rivals)
        flip(cover, opening)
        if stats.open > most:
            flip(cover, closing)
            weigh_uncovered(cover)


@inner_kernel
def _best_swap(
    cover: Cover, client: int, has_room: bool, spared: Floats, rivals: Indices
) -> tuple[int, int]:
    """A site that reaches the client, and an open one to make way for it.

    A site's *rivals* are open and alone reach some of its clients, whose weight they are `spared`.
    """
    stats, score, changed_at = cover.stats[0], cover.score, cover.changed_at
    tabu_from = stats.steps - 1 - int(random_fraction(cover) * _TABU_STEPS)
    idlest, least = cover.open_sites[0], 0.0 if has_room else np.inf
    for index in range(stats.open):
        site = cover.open_sites[index]
        if changed_at[site] < tabu_from and score[site] < least:
            idlest, least = site, score[site]
    opening, closing, best = cover.facilities[cover.first_facility[client]], idlest, -np.inf
    for at in range(cover.first_facility[client], cover.first_facility[client + 1]):
        site, count = cover.facilities[at], 0
        if changed_at[site] >= tabu_from or score[site] < best:
            continue
        for own in range(cover.first_client[site], cover.first_client[site + 1]):
            if cover.cover_count[cover.clients[own]] == 1:
                rivals[count] = rival = cover.cover_sum[cover.clients[own]]
                count += spared[rival] == 0
                spared[rival] += cover.weight[cover.clients[own]]
        leaving, loss = idlest, least
        for index in range(count):
            rival = rivals[index]
            if changed_at[rival] < tabu_from and score[rival] - spared[rival] < loss:
                leaving, loss = rival, score[rival] - spared[rival]
            spared[rival] = 0
        gain = score[site] - loss
        if gain > best or (gain == best and changed_at[site] < changed_at[opening]):
            opening, closing, best = site, leaving, gain
        stats.work += cover.first_client[site + 1] - cover.first_client[site]
    stats.work += stats.open + 1
    return opening, closing
