"""The distinct places of the sites and clients, and their ways to the roads."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.core.costs.points import EARTH_RADIUS_KM, Coordinates, in_space, km_apart
from uflsc_pyomo.formats.plausibility import named_places
from uflsc_pyomo.formats.roads.car import SLOW_SPEED

PACE = {"km": 1.0, "minutes": 60 / SLOW_SPEED}  # what a km off the road takes
_ROUNDING_KM = 0.001  # of the points where a server joins the places


class Places:
    """Sites and clients that share a place are routed once."""

    def __init__(self, given: Coordinates, sites: Sequence[str], clients: Sequence[str]) -> None:
        points = np.vstack([given.sites, given.clients])
        points[:, 1] -= 360 * np.round(points[:, 1] / 360)
        self.points, place = np.unique(points, axis=0, return_inverse=True)
        self.space = in_space(self.points, True).T
        self._place, self._names = place.ravel(), (sites, clients)
        # The positions in `points` that have a site, and each site's among those; so for clients.
        self.sites, self.row = np.unique(self._place[: len(sites)], return_inverse=True)
        self.clients, self.column = np.unique(self._place[len(sites) :], return_inverse=True)

    def named(self, marked: Mask | Indices) -> str:
        """Such as "the site 'a' and the clients 'b', 'c'", for some of the `points`."""
        chosen = np.isin(self._place, np.arange(len(self.points))[marked])
        return named_places(np.flatnonzero(chosen), *self._names)

    def named_pairs(self, marked: Mask) -> tuple[str, int]:
        """The first of some pairs of `sites` and `clients`, and how many the user has of them."""
        marked = marked[np.ix_(self.row, self.column)]
        site, client = divmod(int(marked.argmax()), marked.shape[1])
        first = f"from the site {self._names[0][site]!r} to the client {self._names[1][client]!r}"
        return first, int(np.count_nonzero(marked))

    def neighbours(self, away: Floats, foot: Floats) -> tuple[Indices, Indices, Floats]:
        """The rows, columns and km of the pairs that go straight to each other, not by the road.

        They are nearer to each other than the road is to either, and join it at about the same
        `foot`, which places on two banks of a river do not. A place is its own neighbour.
        """
        reach = away[self.sites] / EARTH_RADIUS_KM
        found = KDTree(self.space[self.clients]).query_ball_point(self.space[self.sites], reach)
        row = np.arange(len(found)).repeat([len(each) for each in found])
        column = np.fromiter(chain.from_iterable(found), np.intp)
        site, client = self.sites[row], self.clients[column]
        km = km_apart(self.space[site], self.space[client])
        near = (km <= away[client]) & (km_apart(foot[site], foot[client]) <= 2 * km + _ROUNDING_KM)
        near |= site == client
        return row[near], column[near], km[near]
