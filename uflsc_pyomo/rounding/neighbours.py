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
_SITE = (1 << 24) - 1  # the bits of a key that hold the site; the rest resolve 1 part in 2^28
NOWHERE = np.iinfo(np.int64).max & ~_SITE  # beyond every site, even an infinitely far one
_MOST_STORED = 1 << 18  # keys; with more, those from coordinates are worked out when asked for
_NEAR = (8, 32)  # a search tries so many nearest sites, where it nearly always ends, and then all

# From the positions of some searches, and a column of keys for each: the key below which
# each must look.
_Radius = Callable[[Indices, Keys], Keys]


def site_of(keys: Keys) -> Indices:
    return keys & _SITE


def distance_of(keys: Keys) -> Keys:
    """Without the tie-break. A key is below this exactly if its site is strictly nearer."""
    return keys & ~_SITE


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
        self._table: Keys | None = None
        # The last column stands for the site -1, with which lists of sites are filled up.
        columns, every = np.append(self.sites, 0), np.append(np.arange(len(self.sites)), -1)
        points, added = relaxation.instance.unit_costs.points, relaxation.instance.added_costs
        if points and not points.rounded_down and (added == added[0]).all():
            self._axes = points.site_axes[:, columns]
            if len(self._homes) * len(columns) <= _MOST_STORED:
                self._table = self._keys(self._homes[:, None], every)
        else:
            through = _through_clients(relaxation, self.sites[self._homes], columns)
            self._table = _as_keys(through, self._homes[:, None], every)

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
            offered = masses.take(site_of(keys) + rows[who] * masses.shape[1])
            is_enough = offered.cumsum(axis=0) >= amount
            return np.where(is_enough, keys + 1, NOWHERE).min(axis=0, initial=NOWHERE)

        who, keys = _listed(self._search(masses > 0, rows, homes, radius))
        order = np.argsort(who, kind="stable")
        return who[order], site_of(keys[order])

    def _search(
        self, marked: Mask, rows: Indices, homes: Indices, radius_of: _Radius
    ) -> Iterator[tuple[Indices, Keys, Keys]]:
        """In pieces: searches, for each a column with all its keys up to its radius, and that."""
        if not len(waiting := np.arange(len(homes))):
            return
        for width in _NEAR if np.count_nonzero(marked) > _NEAR[-1] * len(marked) else ():
            near = self._near[:width].take(self._row[homes[waiting]], axis=1)
            is_marked = marked.take(site_of(near) + rows[waiting] * marked.shape[1])
            keys = np.maximum(near, ~is_marked * NOWHERE)
            radius = radius_of(waiting, keys)
            ended = radius <= near[-1]
            yield waiting, keys, radius * ended
            if not len(waiting := waiting[~ended]):
                return
        sites = _padded(marked)
        for part in chunks(len(waiting), 8 * len(sites)):  # small enough for the processor's cache
            who = waiting[part]
            keys = self._keys(homes[who], sites.take(rows[who], axis=1))
            yield who, keys, radius_of(who, keys)

    @cached_property
    def _near(self) -> Keys:
        """A column for each home, with the keys of its nearest sites in rising order."""
        kept, every = _NEAR[-1], np.arange(len(self.sites))
        near = np.empty((kept, len(self._homes)), np.int64)
        for part in chunks(len(self._homes), len(every)):
            keys = self._keys(self._homes[part, None], every)
            near[:, part] = np.sort(np.partition(keys, kept - 1)[:, :kept]).T
        return near

    def _keys(self, homes: Indices, sites: Indices) -> Keys:
        """The two broadcast as in NumPy. The site -1 gives NOWHERE."""
        if self._table is not None:
            return self._table.take(sites + self._row[homes] * self._table.shape[1])
        squares = reduce(np.add, (np.square(axis[sites] - axis[homes]) for axis in self._axes))
        return _as_keys(squares, homes, sites)


def _as_keys(distances: Floats, homes: Indices, sites: Indices) -> Keys:
    """Works in place, since the table may be large."""
    keys = np.abs(distances, out=distances).view(np.int64)  # which rise with a float from +0 on
    keys |= _SITE
    keys += 1  # rounds up, so that the distance 0 is left to the home itself
    keys *= sites != homes
    keys |= sites
    np.copyto(keys, NOWHERE, where=sites < 0)
    return keys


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
        # Each turn has one link of a home at most. That is far quicker than `minimum.at`.
        turn = np.arange(len(links)) - row[links].searchsorted(row[links])
        for some in np.split(links[turn.argsort()], np.bincount(turn).cumsum()[:-1]):
            ways = second_leg[column[some] - part.start]
            ways += first_leg[some, None]
            shortest[row[some]] = np.minimum(ways, shortest[row[some]], out=ways)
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
