"""The distance D between the sites that an LP point uses, and searches by it from many at once.

Only the order of the sites from one *home* ever matters. So a *key* stands for a distance: an
integer with the distance's leading bits, and below them the site's position, which breaks ties.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Indices, Mask, Relaxation, chunks

Keys = NDArray[np.int64]
SITE = (1 << 24) - 1  # the bits of a key that hold the site; the rest resolve 1 part in 2^28
NOWHERE = np.iinfo(np.int64).max & ~SITE  # beyond every site, even an infinitely far one
_KEPT = 32  # nearest sites a home; a search nearly always ends there, and else all are tried

# Is given the positions of some searches, and a row of keys for each. Says how far each must look.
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
            self._table = _keys(through, self._homes, np.arange(len(self.sites)))

    def nearest(self, marked: Mask, rows: Indices, homes: Indices) -> Keys:
        """For each search the key of its nearest marked site, or NOWHERE."""
        found = np.empty(len(homes), np.int64)
        for who, _, radius in self._search(marked, rows, homes, lambda _, keys: keys.min(axis=1)):
            found[who] = radius
        return found

    def within(
        self, marked: Mask, rows: Indices, homes: Indices, limit: Keys
    ) -> tuple[Indices, Keys]:
        """Each search with the key of each marked site that is below its `limit`."""
        return _listed(self._search(marked, rows, homes, lambda who, _: limit[who]))

    def fill(
        self, amount: float, masses: Floats, rows: Indices, homes: Indices
    ) -> tuple[Indices, Indices, Floats]:
        """Each search with each site that it takes from, nearest first, and the part it takes."""

        def nearer(who: Indices, keys: Keys) -> tuple[Floats, Floats]:
            offered = masses[rows[who, None], keys & SITE] * (keys < NOWHERE)
            return offered, offered.cumsum(axis=1) - offered

        def radius(who: Indices, keys: Keys) -> Keys:
            keys.sort(axis=1)
            offered, before = nearer(who, keys)
            return np.where(before + offered >= amount, keys + 1, NOWHERE).min(axis=1)

        who, keys = _listed(self._search(masses > 0, rows, homes, radius))
        offered = masses[rows[who], keys & SITE]
        before = offered.cumsum() - offered
        first = np.diff(who, prepend=-1) != 0
        before -= before[first][first.cumsum() - 1]
        return who, keys & SITE, np.minimum(offered, amount - before)

    def _search(
        self, marked: Mask, rows: Indices, homes: Indices, radius_of: _Radius
    ) -> Iterator[tuple[Indices, Keys, Keys]]:
        """In pieces: searches, for each a row with all its keys up to its radius, and that."""
        waiting = np.arange(len(homes))
        if len(homes) and np.count_nonzero(marked) > _KEPT * len(marked):
            near = self._near[self._row[homes]]
            is_marked = marked.ravel()[(near & SITE) + (rows * marked.shape[1])[:, None]]
            keys = np.where(is_marked, near, NOWHERE)
            radius = radius_of(waiting, keys)
            ended = radius <= near[:, -1]
            yield waiting[ended], keys[ended], radius[ended]
            waiting = waiting[~ended]
        if len(waiting):
            sites, padding = _padded(marked)
            for part in chunks(len(waiting), sites.shape[1]):
                who = waiting[part]
                keys = np.maximum(self._keys(homes[who], sites[rows[who]]), padding[rows[who]])
                yield who, keys, radius_of(who, keys)

    @cached_property
    def _near(self) -> Keys:
        """By home, the keys of its nearest sites, the furthest of them last."""
        near, every = np.empty((len(self._homes), _KEPT), np.int64), np.arange(len(self.sites))
        for part in chunks(len(near), len(every)):
            near[part] = np.partition(self._keys(self._homes[part], every), _KEPT - 1)[:, :_KEPT]
        return near

    def _keys(self, homes: Indices, sites: Indices) -> Keys:
        """A row for each home. `sites` has a row for each too, or one for all."""
        if self._axes is None:
            return self._table.ravel()[sites + (self._row[homes] * len(self.sites))[:, None]]
        squares = sum(np.square(axis[sites] - axis[homes, None]) for axis in self._axes)
        return _keys(squares, homes, sites)


def _keys(distances: Floats, homes: Indices, sites: Indices) -> Keys:
    bits = np.abs(distances, out=distances).view(np.int64)  # which rise with a float that is >= +0
    bits |= SITE
    bits += 1
    bits *= sites != homes[:, None]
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


def _padded(marked: Mask) -> tuple[Indices, Keys]:
    """By row its marked sites, filled up with 0; and NOWHERE where it is filled up, or else 0."""
    row, site = np.divmod(np.flatnonzero(marked), marked.shape[1])
    counts = np.bincount(row, minlength=len(marked))
    real = np.arange(max(counts.max(), 1)) < counts[:, None]
    sites = np.zeros(real.shape, np.intp)
    sites[real] = site
    return sites, np.where(real, 0, NOWHERE)


def _listed(found: Iterator[tuple[Indices, Keys, Keys]]) -> tuple[Indices, Keys]:
    """Each search with each of its keys that is below its radius."""
    searches, listed = [np.empty(0, np.intp)], [np.empty(0, np.int64)]
    for who, keys, radius in found:
        below = np.flatnonzero(keys < radius[:, None])
        searches.append(who[below // keys.shape[1]])
        listed.append(keys.ravel()[below])
    return np.concatenate(searches), np.concatenate(listed)
