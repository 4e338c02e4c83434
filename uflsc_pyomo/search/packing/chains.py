"""Makes room at a full site by passing demand on from site to site: augmenting paths."""

from collections import deque

import numpy as np

from uflsc_pyomo.core.arrays import Indices, Mask
from uflsc_pyomo.core.shares import LEFT_OUT
from uflsc_pyomo.search.packing.loading import Loading


def pass_on(loading: Loading, whom: Mask, opening: bool) -> None:
    """Under `split` this places all that the open sites can hold, or with `opening` all sites."""
    while len(waiting := loading.waiting(whom)):
        before = loading.amount[waiting]
        further = ~loading.problem.closed & (opening and loading.may_open())
        steps = _path(loading, waiting, np.flatnonzero(loading.opened | further))
        most = min((loading.amount[parts].sum() for _, parts in steps), default=0.0)
        for site, parts in steps:
            loading.fill(site, parts, most if loading.problem.split else max(most, before.max()))
        if np.array_equal(loading.amount[loading.waiting(whom)], before):
            return


def _path(loading: Loading, waiting: Indices, sites: Indices) -> list[tuple[int, Indices]]:
    """From a site with room back to those who wait: each site, and who may move to it."""
    problem, queue = loading.problem, deque([LEFT_OUT])
    reached: dict[int, tuple[int, Indices]] = {}  # by site: from where, and by whom
    while queue and len(sites):
        source = queue.popleft()
        parts = waiting if source == LEFT_OUT else np.flatnonzero(loading.site == source)
        if not len(parts):
            continue
        added = loading.unit_costs(sites, parts)
        if source != LEFT_OUT:
            added = added - loading.unit_costs(np.array([source]), parts)
        allowed = added < np.inf
        ends, met = np.array([allowed & loading.fits(sites, parts), allowed]).max(axis=2)
        rows = np.lexsort((added.min(axis=1), ~loading.opened[sites], ~ends))
        lacks = ~loading.installed[sites][:, problem.wanted[loading.client[parts]]]
        for row in rows[met[rows]].tolist():
            site, order = int(sites[row]), np.lexsort((added[row], lacks[row]))
            reached[site] = source, parts[order[allowed[row, order]]]
            if ends[row]:
                steps = []
                while site != LEFT_OUT:
                    steps.append((site, reached[site][1]))
                    site = reached[site][0]
                return steps
            queue.append(site)
        sites = sites[~met]
    return []
