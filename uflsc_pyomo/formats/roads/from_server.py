"""The trips between the places, from an OSRM server.

OSRM moves a place from a small component to the nearest linked road without a word, unless all
places of the request are in that component. So a place that was moved far is asked about alone too.
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.formats.roads.places import (
    FAR_FROM_SERVER_KM,
    ON_ROAD_KM,
    PACE,
    TOO_FAR_KM,
    Doubts,
    Places,
    has_nearer_road,
)
from uflsc_pyomo.formats.roads.server import Block, Server
from uflsc_pyomo.runtime.questions import stop_if_asked

_BLOCK = 100  # sites, and as many clients: the default of osrm-routed's --max-table-size


class Survey:
    def __init__(
        self, url: str, places: Places, doubts: Doubts, unit: str, tell: Callable[[str], None]
    ) -> None:
        self._server, self._places, self._doubts = Server(url, places, unit), places, doubts
        self._pace, self._tell = PACE[unit], lambda what: tell(f"asking {url}: {what}")
        self._table = np.zeros((len(places.sites), len(places.clients)))
        # By place, the km to the linked roads and to any road, and where it joins them.
        self._linked, self._own = np.zeros(len(places.points)), np.full(len(places.points), np.inf)
        self._foot, self._own_foot = places.space.copy(), places.space.copy()

    def trips(self) -> Floats:
        """From each of the places' `sites` to each of their `clients`."""
        places, table = self._places, self._table
        rows, columns = _parts(places.sites), _parts(places.clients)
        # These few blocks have every place, so that a question comes before the long wait.
        first = [(at % len(rows), at % len(columns)) for at in range(max(len(rows), len(columns)))]
        rest = sorted(set(product(range(len(rows)), range(len(columns)))).difference(first))
        for done, (top, side) in enumerate(first + rest, 1):
            self._tell(f"block {done:,} of {len(first) + len(rest):,}")
            self._enter(rows[top], columns[side])
            if done in (len(first), len(first) + len(rest)):
                is_cut_off, apart = self._settled()
        table[apart[places.sites]] = table[:, apart[places.clients]] = np.inf
        for component in self._components(is_cut_off):
            sites, clients = (
                np.intersect1d(component, of) for of in (places.sites, places.clients)
            )
            for part in product(_parts(sites), _parts(clients)):
                self._enter(*part)
        away = np.where(is_cut_off, self._own, self._linked)
        foot = np.where(is_cut_off[:, None], self._own_foot, self._foot)
        row, column, km = places.neighbours(away, foot)
        table[row, column] = self._pace * km
        return table

    def _enter(self, sites: Indices, clients: Indices) -> None:
        for block in self._server.blocks(sites, clients):
            rows = self._places.sites.searchsorted(block.sites)
            columns = self._places.clients.searchsorted(block.clients)
            ways = np.add.outer(*np.split(block.away, [len(rows)]))
            self._table[np.ix_(rows, columns)] = block.table + self._pace * ways
            place = np.append(block.sites, block.clients)
            further = block.away >= self._linked[place]
            self._linked[place[further]] = block.away[further]
            self._foot[place[further]] = block.foot[further]

    def _settled(self) -> tuple[Mask, Mask]:
        """By place, whether it is cut off, and whether it stays so. Stops at what is in doubt."""
        places, doubts, linked, own = self._places, self._doubts, self._linked, self._own
        unseen = np.flatnonzero((linked > ON_ROAD_KM) & (own == np.inf))
        for done, place in enumerate(unseen[np.argsort(-linked[unseen])], 1):
            self._tell(f"the way to the road, for place {done:,} of {len(unseen):,}")
            alone = self._pair(place, place)
            own[place], self._own_foot[place] = alone.away[0], alone.foot[0]
            if own[place] > TOO_FAR_KM:  # the wrong map: name them all, and ask no further
                doubts.refuse_remote(np.where(own < np.inf, own, linked))
        is_cut_off = has_nearer_road(linked, own)
        apart = doubts.staying_apart(is_cut_off, linked)
        doubts.off_road(np.where(is_cut_off, np.where(apart, own, 0), linked), FAR_FROM_SERVER_KM)
        doubts.no_route((self._table == np.inf) | apart[places.sites, None] | apart[places.clients])
        stop_if_asked()
        return is_cut_off, apart

    def _components(self, is_cut_off: Mask) -> Iterator[Indices]:
        """For each small component that has a site, the places that are cut off in it."""
        left = np.flatnonzero(is_cut_off)
        while len(sites := np.intersect1d(left, self._places.sites)):
            moved = np.array([self._pair(sites[0], place).away[1] for place in left.tolist()])
            shares = has_nearer_road(self._linked[left], moved) | (left == sites[0])
            yield left[shares]
            left = left[~shares]

    def _pair(self, site: int, client: int) -> Block:
        return next(self._server.blocks(np.array([site]), np.array([client])))


def _parts(places: Indices) -> list[Indices]:
    return [places[start : start + _BLOCK] for start in range(0, len(places), _BLOCK)]
