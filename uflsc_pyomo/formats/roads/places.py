"""The distinct places of the sites and clients, and what must be said of their way to a road."""

from collections.abc import Iterator, Sequence

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, WarningNote
from uflsc_pyomo.core.costs.points import Coordinates
from uflsc_pyomo.core.plausibility import named_places
from uflsc_pyomo.runtime import InputError, counted

FAR_KM = 1.0  # from a road: a place that is further gets a warning,
TOO_FAR_KM = 20.0  # and one that is further than this is refused
_ON_ROAD_KM = 0.1  # a road may lead out of an extract, and a place beside it is then covered


class Places:
    """Sites and clients that share a place are routed once."""

    def __init__(self, given: Coordinates, sites: Sequence[str], clients: Sequence[str]) -> None:
        points = np.vstack([given.sites, given.clients])
        points[:, 1] -= 360 * np.round(points[:, 1] / 360)
        self.points, place = np.unique(points, axis=0, return_inverse=True)
        self._place, self._names = place.ravel(), (sites, clients)
        # The positions in `points` that have a site, and each site's among those; so for clients.
        self.sites, self.row = np.unique(self._place[: len(sites)], return_inverse=True)
        self.clients, self.column = np.unique(self._place[len(sites) :], return_inverse=True)

    def named(self, marked: Mask | Indices) -> str:
        """Such as "the site 'a' and the clients 'b', 'c'", for some of the `points`."""
        chosen = np.isin(self._place, np.arange(len(self.points))[marked])
        return named_places(np.flatnonzero(chosen), *self._names)

    def refuse_remote(self, away: Floats, source: str) -> None:
        """`away` is the km from each of the `points` to its road."""
        if (remote := away > TOO_FAR_KM).any():
            raise InputError(
                f"{source}: there is no road within {TOO_FAR_KM:g} km of {self.named(remote)}. "
                "Use a map that covers every place, or correct the coordinates; latitude and "
                "longitude may be swapped."
            )

    def doubts(self, away: Floats, box: Floats | None = None) -> Iterator[str]:
        """Warnings of the places that are far from a road, or outside the `box` of an extract."""
        outside = np.zeros(len(away), bool)
        if box is not None:
            beyond = (self.points < box[0]) | (self.points > box[1])
            outside = beyond.any(axis=1) & (away > _ON_ROAD_KM)
        for marked, finding, remedy in (
            (outside, "The map does not cover", "Use a larger map"),
            (
                (away > FAR_KM) & ~outside,
                f"No road that is linked to the others comes within {FAR_KM:g} km of",
                "Check that the map covers the place",
            ),
        ):
            if marked.any():
                yield WarningNote(
                    f"{finding} {self.named(marked)}. The way to the road, of "
                    f"{'up to ' * int(marked.sum() > 1)}{away[marked].max():.1f} km, was taken as "
                    f"a straight line. {remedy}, or correct the coordinates."
                )

    def without_route(self, matrix: Floats) -> Iterator[str]:
        """A warning of the pairs that no road links. `matrix` goes by site and client."""
        if count := np.count_nonzero(lacking := matrix == np.inf):
            site, client = np.unravel_index(lacking.argmax(), matrix.shape)
            others = f", nor for {counted(int(count) - 1, 'other pair')}" if count > 1 else ""
            yield WarningNote(
                f"There is no route from the site {self._names[0][site]!r} to the client "
                f"{self._names[1][client]!r}{others}. Such a pair is forbidden. If there should "
                "be a route, use a map that has it."
            )
