"""The distance D between the sites that an LP point uses, and searches by it from many at once.

Only the order of the sites from one *home* ever matters. So a *key* stands for a distance: an
integer with the distance's leading bits, and below them the site's position, which breaks ties.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Indices, Mask, Relaxation, chunks

Keys = NDArray[np.int64]
SITE = (1 << 24) - 1  # the bits of a key that hold the site; the rest resolve 1 part in 2^28
NOWHERE = np.iinfo(np.int64).max & ~SITE  # beyond every site, even an infinitely far one
_KEPT = 32  # nearest sites a home; a search nearly always ends there, and else all are tried

# From the positions of some searches, and a column of keys for each: how far each must look.
_Radius = Callable[[Indices, Keys], Keys]


class Neighbours:
    """Sites are numbered by their position in `sites`, which are those with y* > 0.

    A search starts at a home, which must have a fraction in y* or z*. It looks among the sites that
    are marked in one row of a table. A home is nearer to itself than any other site is.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self.sites = np.flatnonzero(relaxation.y)
        masses = np.column_stack([relaxation.y[self.sites], relaxation.z[self.sites]])
        self._homes = np.flatnonzero((masses % 1).any(axis=1))
        self._row = np.zeros(len(self.sites), np.intp)  # by home, in the tables that are kept
        self._row[self._homes] = np.arange(len(self._homes))
        points = relaxation.instance.unit_costs.points
        self._axes = points.site_axes[:, self.sites] if points and points.known_metric else None
        if self._axes is None:
            through = _through_clients(relaxation, self.sites[self._homes], self.sites)
            keys = _keys(through, self._homes[:, None], np.arange(len(self.sites)))
            self._table = np.column_stack([keys, np.full(len(keys), NOWHERE)])

    def nearest(self, marked: Mask, rows: Indices, homes: Indices) -> Keys:
        """For each search the key of its nearest marked site, or NOWHERE."""
        found = np.empty(len(homes), np.int64)
        for who, _, radius in self._search(marked, rows, homes, lambda _, keys: keys.min(axis=0)):
            found[who] = radius
        return found

    def within(
        self, marked: Mask, rows: Indices, homes: Indices, limit: Keys
    ) -> tuple[Indices, Keys]:
        """Each search with the key of each marked site that is below its `limit`."""
        return _listed(self._search(marked, rows, homes, lambda who, _: limit[who]))

    def fill(
        self, amount: float, masses: Floats, rows: Indices, homes: Indices
    ) -> tuple[Indices, Indices]:
        """Each search with each site that it takes from, nearest first, until it has `amount`."""

        def radius(who: Indices, keys: Keys) -> Keys:
            keys.sort(axis=0)
            offered = masses.take((keys & SITE) + rows[who] * masses.shape[1])
            is_enough = offered.cumsum(axis=0) >= amount
            return np.where(is_enough, keys + 1, NOWHERE).min(axis=0, initial=NOWHERE)

        who, keys = _listed(self._search(masses > 0, rows, homes, radius))
        order = np.argsort(who, kind="stable")
        return who[order], keys[order] & SITE

    def _search(
        self, marked: Mask, rows: Indices, homes: Indices, radius_of: _Radius
    ) -> Iterator[tuple[Indices, Keys, Keys]]:
        """In pieces: searches, for each a column with all its keys up to its radius, and that."""
        waiting = np.arange(len(homes))
        if len(homes) and np.count_nonzero(marked) > _KEPT * len(marked):
            near = self._near.take(self._row[homes], axis=1)
            keys = np.where(marked.take((near & SITE) + rows * marked.shape[1]), near, NOWHERE)
            radius = radius_of(waiting, keys)
            ended = radius <= near[-1]
            yield waiting, keys, radius * ended
            waiting = waiting[~ended]
        if len(waiting):
            sites = _padded(marked)
            for part in chunks(len(waiting), 8 * len(sites)):  # small enough for the cache
                who = waiting[part]
                keys = self._keys(homes[who], sites.take(rows[who], axis=1))
                yield who, keys, radius_of(who, keys)

    @cached_property
    def _near(self) -> Keys:
        """A column for each home, with the keys of its nearest sites, the furthest of them last."""
        near, every = np.empty((_KEPT, len(self._homes)), np.int64), np.arange(len(self.sites))
        for part in chunks(len(self._homes), len(every)):
            keys = self._keys(self._homes[part], every[:, None])
            near[:, part] = np.partition(keys.T, _KEPT - 1)[:, :_KEPT].T
        return near

    def _keys(self, homes: Indices, sites: Indices) -> Keys:
        """`sites` has a column for each home, or one for all. The site -1 gives NOWHERE."""
        if self._axes is None:
            return self._table.take(sites + self._row[homes] * self._table.shape[1])
        squares = reduce(np.add, (np.square(axis[sites] - axis[homes]) for axis in self._axes))
        return np.where(sites < 0, NOWHERE, _keys(squares, homes, sites))


def _keys(distances: Floats, homes: Indices, sites: Indices) -> Keys:
    bits = np.abs(distances, out=distances).view(np.int64)  # which rise with a float that is >= +0
    bits |= SITE
    bits += 1
    bits *= sites != homes
    bits |= sites
    return bits


def _through_clients(relaxation: Relaxation, homes: Indices, sites: Indices) -> Floats:
    """By home i and site k: the least c_ij + c_kj over the clients j with x*_ij > 0."""
    costs, shortest = relaxation.instance.unit_costs, np.full((len(homes), len(sites)), np.inf)
    site, client, _ = relaxation.shares.where(np.isin(relaxation.shares.site, homes))
    clients, column = np.unique(client, return_inverse=True)
    row, first_leg = homes.searchsorted(site), costs.pairs(site, client)
    for part in chunks(len(clients), len(sites)):
        second_leg = costs.block(sites, clients[part]).T.copy()
        links = np.arange(*column.searchsorted([part.start, part.stop]))
        links = links[np.argsort(row[links], kind="stable")]
        for some in (links[piece] for piece in chunks(len(links), len(sites))):
            ways = second_leg[column[some] - part.start]
            ways += first_leg[some, None]
            own, first = np.unique(row[some], return_index=True)
            shortest[own] = np.minimum(shortest[own], np.minimum.reduceat(ways, first))
    return shortest


def _padded(marked: Mask) -> Indices:
    """For each row a column with its marked sites, filled up with -1."""
    row, site = np.divmod(np.flatnonzero(marked), marked.shape[1])
    counts = np.bincount(row, minlength=len(marked))
    sites = np.full((max(counts.max(), 1), len(marked)), -1)
    sites[np.arange(len(row)) - (counts.cumsum() - counts)[row], row] = site
    return sites


def _listed(found: Iterator[tuple[Indices, Keys, Keys]]) -> tuple[Indices, Keys]:
    """Each search with each of its keys that is below its radius."""
    searches, listed = [np.empty(0, np.intp)], [np.empty(0, np.int64)]
    for who, keys, radius in found:
        below = np.flatnonzero(keys < radius)
        searches.append(who[below - below // len(who) * len(who)])  # % takes far longer
        listed.append(keys.take(below))
    return np.concatenate(searches), np.concatenate(listed)
