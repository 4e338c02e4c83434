"""What a map leaves open about the places is asked. What the user accepts becomes a note."""

from collections.abc import Collection

import numpy as np

from uflsc_pyomo.core import Floats, Mask
from uflsc_pyomo.formats.roads.places import Places
from uflsc_pyomo.runtime import InputError, answer, ask, counted

ON_ROAD_KM = 0.1  # a place this near to its road is never doubted: an address is no more exact
FAR_KM = 1.0  # one that is further is asked about,
FAR_FROM_SERVER_KM = 0.5  # and sooner with a server, which does not show where there is water
TOO_FAR_KM = 20.0  # one that is further than this is refused
_OTHERWISE = answer("Otherwise, use a map that has the missing roads, or correct the coordinates")


def has_nearer_road(linked: Floats, other: Floats) -> Mask:
    """By the km from places to the linked roads and to others, whether those are their own."""
    return (linked > ON_ROAD_KM) & (other < linked / 2) & (other <= TOO_FAR_KM)


class Doubts:
    """`away` is always the km from each of the places' `points` to its road."""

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
