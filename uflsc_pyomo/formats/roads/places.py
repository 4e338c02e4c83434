"""The distinct places of the sites and clients, and what a map leaves open about them."""

from collections.abc import Collection
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.core.costs.points import EARTH_RADIUS_KM, in_space, km_apart
from uflsc_pyomo.formats.plausibility import Located, named_places
from uflsc_pyomo.formats.roads.car import SLOW_SPEED
from uflsc_pyomo.runtime import InputError, answer, ask, counted

PACE = {"km": 1.0, "minutes": 60 / SLOW_SPEED}  # what a km off the road takes
_ROUNDING_KM = 0.001  # of the points where a server joins the places
ON_ROAD_KM = 0.1  # a place this near to its road is never doubted: an address is no more exact
FAR_KM = 1.0  # one that is further is asked about,
FAR_FROM_SERVER_KM = 0.5  # and sooner with a server, which does not show where there is water
TOO_FAR_KM = 20.0  # one that is further than this is refused
_OTHERWISE = answer("Otherwise, use a map that has the missing roads, or correct the coordinates")


class Places:
    """Those that share a place are routed once.

    Trips go from the `sites` to the `clients`. For inbound trips those are suppliers and sites.
    """

    def __init__(self, origins: Located, destinations: Located) -> None:
        points, count = np.vstack([origins.points, destinations.points]), len(origins.names)
        points[:, 1] -= 360 * np.round(points[:, 1] / 360)
        self.points, place = np.unique(points, axis=0, return_inverse=True)
        self.space = in_space(self.points, True).T
        self._place, self._ends = place.ravel(), (origins, destinations)
        # The positions in `points` that have a site, and each site's among those; so for clients.
        self.sites, self.row = np.unique(self._place[:count], return_inverse=True)
        self.clients, self.column = np.unique(self._place[count:], return_inverse=True)

    def named(self, marked: Mask | Indices) -> str:
        """Such as "the site 'a' and the clients 'b', 'c'", for some of the `points`."""
        chosen = np.isin(self._place, np.arange(len(self.points))[marked])
        return named_places(np.flatnonzero(chosen), self._ends)

    def named_pairs(self, marked: Mask) -> tuple[str, int]:
        """The first of some pairs of `sites` and `clients`, and how many the user has of them."""
        marked = marked[np.ix_(self.row, self.column)]
        pair = zip(self._ends, divmod(int(marked.argmax()), marked.shape[1]), strict=True)
        start, end = (f"the {each.kind} {each.names[at]!r}" for each, at in pair)
        return f"from {start} to {end}", int(np.count_nonzero(marked))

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


def has_nearer_road(linked: Floats, other: Floats) -> Mask:
    """By the km from places to the linked roads and to others, whether those are their own."""
    return (linked > ON_ROAD_KM) & (other < linked / 2) & (other <= TOO_FAR_KM)


class Doubts:
    """Asks each, or makes a note of it if the user accepts it.

    `away` is always the km from each of the places' `points` to its road.
    """

    def __init__(self, source: str, places: Places, accepted: Collection[str]) -> None:
        self._source, self._places, self._accepted = source, places, accepted
        self.notes: dict[str, str] = {}  # by subject, since a later look replaces an earlier one

    def refuse_remote(self, away: Floats) -> None:
        if (remote := away > TOO_FAR_KM).any():
            raise InputError(
                f"{self._source}: there is no road within {TOO_FAR_KM:g} km of "
                f"{self._places.named(remote)}. Use a map that covers every place, or correct the "
                "coordinates; latitude and longitude may be swapped."
            )

    def staying_apart(self, is_cut_off: Mask, away: Floats) -> Mask:
        """Which of the places that are cut off do not join the linked roads."""
        beyond_reach = is_cut_off & (away > TOO_FAR_KM)  # which is then a matter for `no_route`
        if not (marked := is_cut_off & ~beyond_reach).any():
            return beyond_reach
        finding = (
            f"water or a gap in the roads cuts off {self._places.named(marked)} from the linked "
            f"roads, which are {_up_to(away[marked])} away."
        )
        if "crossing" in self._accepted:
            self.notes["cut off"] = f"{_sentence(finding)} That way counts as a straight line."
        elif "no-route" in self._accepted:
            self.notes["cut off"] = f"{_sentence(finding)} No trip crosses there."
            return is_cut_off
        else:
            ask(
                f"{self._source}: {finding}",
                answer("If no car can cross, as to an island", "--accept", "no-route"),
                answer("If a straight line may stand for the crossing", "--accept", "crossing"),
                _OTHERWISE,
            )
        return beyond_reach

    def off_road(self, away: Floats, far_km: float, is_beyond: Mask | bool = False) -> None:
        """`is_beyond` marks the places outside the map, to which a road may still lead."""
        outside = is_beyond & (away > ON_ROAD_KM)
        for marked, finding in (
            (outside, "the map does not cover"),
            ((away > far_km) & ~outside, f"no linked road comes within {far_km:g} km of"),
        ):
            if not marked.any():
                continue
            said = (
                f"{finding} {self._places.named(marked)}. The road is {_up_to(away[marked])} away."
            )
            if "off-road" in self._accepted:
                self.notes[finding] = f"{_sentence(said)} That way counts as a straight line."
            else:
                straight = answer(
                    "If a straight line may stand for that way", "--accept", "off-road"
                )
                ask(f"{self._source}: {said}", straight, _OTHERWISE)

    def no_route(self, lacking: Mask) -> None:
        """Of pairs of the places' `sites` and `clients`, where the map may just lack the road."""
        if "no-route" not in self._accepted and lacking.any():
            ask(
                f"{self._source}: there is no route {self._places.named_pairs(lacking)[0]}.",
                answer("If pairs with no route cannot serve each other", "--accept", "no-route"),
                _OTHERWISE,
            )

    def note_forbidden(self, lacking: Mask) -> None:
        if lacking.any():
            first, count = self._places.named_pairs(lacking)
            others = f", nor for {counted(count - 1, 'other pair')}" * (count > 1)
            said = f"There is no route for a car {first}{others}. Such a pair is forbidden."
            self.notes["no route"] = said


def _up_to(km: Floats) -> str:
    return f"{'up to ' * (len(km) > 1)}{np.max(km):.1f} km"


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]
