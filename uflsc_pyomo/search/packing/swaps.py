"""Packs whole clients into the room that is left, by shifts and swaps.

Those who wait are put in regardless. Each move then lessens the overloads, which count by weights
that grow where no move helps.
"""

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask
from uflsc_pyomo.core.shares import LEFT_OUT
from uflsc_pyomo.search.packing.loading import Loading

_OWN, _OTHERS = 48, 256  # so many clients of the site, and of the other sites, are tried a move


def squeeze_in(loading: Loading, whom: Mask, opening: bool, moves: int) -> None:
    """Place all who wait, or change nothing. With `opening`, a further site may be used."""
    waiting = loading.waiting(whom)
    if not 0 < len(waiting) <= moves:
        return
    site, room = loading.site.copy(), loading.room.copy()
    opened, installed = loading.opened.copy(), loading.installed.copy()
    if not _search(loading, waiting, opening, moves):
        loading.site, loading.room = site, room
    placed = loading.site != LEFT_OUT  # what was used only on the way is not kept
    installed[loading.site[placed], loading.problem.wanted[loading.client[placed]]] = True
    loading.opened, loading.installed = opened | installed.any(axis=1), installed


def _search(loading: Loading, waiting: Indices, opening: bool, moves: int) -> bool:
    problem, random = loading.problem, np.random.default_rng(0)

    def usable() -> Indices:
        return np.flatnonzero(loading.opened | (~problem.closed & (opening and loading.may_open())))

    for part in waiting[:, None]:
        sites = usable()
        costs = _costs(loading, sites[:, None], part)[:, 0]
        if not (costs < np.inf).any():
            return False
        loading.move(part, sites[costs.argmin()])
    weights = np.ones(len(loading.room))
    for _ in range(moves):
        if not len(over := np.flatnonzero(loading.room < -loading.slack)):
            return True
        site = random.choice(over)
        if not _move_off(loading, site, usable(), weights, random):
            weights[site] *= random.uniform(1.1, 2.0)
            weights /= weights.max()
    return bool((loading.room >= -loading.slack).all())


def _costs(loading: Loading, sites: Indices, parts: Indices) -> Floats:
    """With the fees that are not paid yet. Infinite where the site could never hold the part."""
    problem, clients, amounts = loading.problem, loading.client[parts], loading.amount[parts]
    facilities = sites, problem.wanted[clients]
    costs = problem.unit_costs.pairs(sites, clients) * amounts
    costs += problem.installation[facilities] * ~loading.installed[facilities]
    costs += problem.opening[sites] * ~loading.opened[sites]
    return np.where(amounts > (problem.finite_capacity + loading.slack)[sites], np.inf, costs)


def _move_off(
    loading: Loading, site: int, sites: Indices, weights: Floats, random: np.random.Generator
) -> bool:
    """Make the move that costs least for the overload that it takes away, if there is one."""
    own = np.flatnonzero(loading.site == site)
    others = np.flatnonzero((loading.site != site) & (loading.site != LEFT_OUT))
    own = random.choice(own, min(len(own), _OWN), replace=False)
    others = random.choice(others, min(len(others), _OTHERS), replace=False)
    # A row for each swap with another client, and then for each shift to another site.
    sites, here = sites[sites != site], np.array(site)
    theirs, nothing = loading.site[others], np.zeros(len(sites))
    targets = np.append(theirs, sites)[:, None]
    back = np.append(_costs(loading, here, others) - _costs(loading, theirs, others), nothing)
    added = _costs(loading, targets, own) - _costs(loading, here, own) + back[:, None]
    passed = loading.amount[own] - np.append(loading.amount[others], nothing)[:, None]
    excess, room = -loading.room[site], loading.room[targets] + loading.slack[targets]
    gain = weights[site] * np.minimum(passed, excess)
    gain -= weights[targets] * (np.maximum(passed - room, 0) - np.maximum(-room, 0))
    rows, columns = np.nonzero((gain > 1e-9 * weights[site] * excess) & (added < np.inf))
    if not len(rows):
        return False
    gain, added = gain[rows, columns], np.maximum(added[rows, columns], 0)
    best = np.lexsort((-gain, added * (gain.max() / gain)))[0]
    loading.move(own[columns[best], None], targets[rows[best], 0])
    if rows[best] < len(others):
        loading.move(others[rows[best], None], site)
    return True
