"""Sends the waiting demand to sites with room, by regret; and opens a further site for it."""

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask, chunks
from uflsc_pyomo.core.shares import LEFT_OUT
from uflsc_pyomo.search.packing.loading import Loading

# A site to open is chosen among about so many, and judged by a sample of so many parts.
_CANDIDATES, _SAMPLE = 48, 256


def grant_wishes(loading: Loading, whom: Mask) -> None:
    """A site that cannot take all cuts its largest share, or sends off those who lose least."""
    parts = loading.waiting(whom)
    parts = parts[loading.wish[parts] != LEFT_OUT]
    sites, rank = loading.wish[parts], loading.amount[parts]
    if not loading.problem.split:
        best, least, regret = _choices(loading, parts, install=False)
        unit = loading.problem.unit_costs.pairs(sites, loading.client[parts])
        rank = np.where(best == sites, -regret, unit - least)
    _ask(loading, parts, sites, rank)


def _ask(loading: Loading, parts: Indices, sites: Indices, *ranks: Floats) -> None:
    """Each part asks its site, which takes them by rising rank as long as it has room."""
    order = np.lexsort((*ranks[::-1], sites))
    asked, starts = np.unique(sites[order], return_index=True)
    for site, asking in zip(asked.tolist(), np.split(parts[order], starts)[1:], strict=True):
        if site != LEFT_OUT:
            loading.fill(site, asking)


def place(loading: Loading, whom: Mask, install: bool) -> None:
    """Each asks its cheapest open site with room, which first takes those who would lose most."""
    parts = loading.waiting(whom)
    while len(parts):
        sites, unit, regret = _choices(loading, parts, install)
        _ask(loading, parts, sites, -regret, unit)
        parts = parts[(sites != LEFT_OUT) & (loading.site[parts] == LEFT_OUT)]


def _choices(loading: Loading, parts: Indices, install: bool) -> tuple[Indices, Floats, Floats]:
    """By part: the best site, its unit cost, and how much more the second best would cost."""
    problem, wanted = loading.problem, loading.problem.wanted[loading.client[parts]]
    best, first = np.full(len(parts), LEFT_OUT), np.full(len(parts), np.inf)
    second, worth = first.copy(), _worth(loading, parts)
    for service in np.unique(wanted).tolist():
        own, has = np.flatnonzero(wanted == service), loading.installed[:, service]
        amounts = loading.amount[parts[own]]
        sites = np.flatnonzero(loading.opened & (has | install))
        sites = sites[loading.fits(sites, parts[own[[amounts.argmin()]]])[:, 0]]
        # A fee is spread over the demand that might come.
        coming = np.minimum(loading.room[sites] + loading.slack[sites], amounts.sum())
        fees = problem.installation[sites, service] * ~has[sites] / coming
        for chunk in chunks(len(own), len(sites)) if len(sites) else ():
            at = own[chunk]
            unit = loading.unit_costs(sites, parts[at]) + fees[:, None]
            unit[~loading.fits(sites, parts[at])] = np.inf
            cheapest = unit.argmin(axis=0), np.arange(len(at))
            best[at], first[at], unit[cheapest] = sites[cheapest[0]], unit[cheapest], np.inf
            second[at] = unit.min(axis=0)
    best[(first == np.inf) | (first > worth)] = LEFT_OUT
    if (worth < np.inf).any() and loading.amount[parts].sum() > loading.room[loading.opened].sum():
        second = worth  # some must be left out, so that a second site is not to be counted on
    return best, first, np.minimum(second, worth) - np.where(best == LEFT_OUT, 0.0, first)


def _worth(loading: Loading, parts: Indices) -> Floats:
    """What it costs to leave out a unit of each."""
    clients = loading.client[parts]
    return loading.problem.penalties[clients] / loading.problem.demand[clients]


def open_site(loading: Loading, whom: Mask) -> bool:
    """Open the site that takes waiting demand at the least cost a unit, if one helps, and fill it.

    Either all of `whom` must be served, or none.
    """
    problem, parts = loading.problem, loading.waiting(whom)
    sites = np.flatnonzero(~loading.opened & ~problem.closed & (loading.room > 0))
    if not (len(parts) and len(sites) and loading.may_open()):
        return False
    sample = parts[:: -(-len(parts) // _SAMPLE)]
    if len(sites) > _CANDIDATES:
        near = problem.unit_costs.nearest(sites, loading.client[sample])[0]
        near = near[near >= 0][:: -(-len(sample) // _CANDIDATES)]
        roomy = np.argsort(problem.opening[sites] / loading.room[sites], kind="stable")
        sites = np.unique(
            [*near, *sites[roomy[: _CANDIDATES // 4]], sites[loading.room[sites].argmax()]]
        )
    unit = _net_costs(loading, sites, sample)
    order = unit.argsort(axis=1, kind="stable")
    unit = np.take_along_axis(unit, order, axis=1)
    amounts = loading.amount[sample][order] * (unit < np.inf)
    amounts *= loading.amount[parts].sum() / loading.amount[sample].sum()
    taken = np.clip(loading.room[sites, None] - (amounts.cumsum(axis=1) - amounts), 0, amounts)
    rows, columns = np.nonzero(taken)
    needed = np.zeros((len(sites), len(problem.services)), bool)
    needed[rows, problem.wanted[loading.client[sample[order[rows, columns]]]]] = True
    costs = problem.opening[sites] + (problem.installation[sites] * needed).sum(axis=1)
    costs += (np.where(taken > 0, unit, 0.0) * taken).sum(axis=1)
    helps = taken.any(axis=1) & ((costs < 0) | problem.must_serve[whom].all())
    if not helps.any():
        return False
    site = sites[helps][(costs[helps] / taken[helps].sum(axis=1)).argmin()]
    unit = _net_costs(loading, site[None], parts)[0]
    loading.fill(site, parts[unit.argsort()[: np.count_nonzero(unit < np.inf)]])
    return bool(loading.opened[site])


def _net_costs(loading: Loading, sites: Indices, parts: Indices) -> Floats:
    """Unit costs less the unserved cost, if any. Infinite where a part cannot or would not go."""
    unit, worth = loading.unit_costs(sites, parts), _worth(loading, parts)
    goes = loading.fits(sites, parts) & (unit < worth)
    return np.where(goes, unit - np.where(worth < np.inf, worth, 0.0), np.inf)
