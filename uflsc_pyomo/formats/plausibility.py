"""Whether coordinates are plausible, judged by a coarse grid of sea, land and large cities.

A wrong sign or a swap throws a place far from the rest, into the sea or empty country, and undoing
it brings the place home. A real overseas client is on land, and mostly in a city.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.arrays import Floats, Indices, Mask, chunks
from uflsc_pyomo.core.costs.points import EARTH_RADIUS_KM, in_space
from uflsc_pyomo.runtime import answer, ask, listing

SEA, LAND, CITY = range(3)

_GROUP_DEGREES = 2  # places are grouped by cells of this size, so that millions take no time
_NEAR_KM = 1000  # cells this close are in one group
_REMOTE_KM = 3000  # a place on land is doubted only this far from all others,
_REGION_KM = 5000  # and only if the others are this close to it once it is corrected
_MOST = 0.8  # of a group's places must agree
_SAMPLE = 200  # places of a group that are looked at

Correction = Callable[[Floats], Floats]
_CORRECTIONS: dict[str, Correction] = {
    "Longitude may have the wrong sign: give west of Greenwich as negative, and east as positive": (
        lambda points: points * (1, -1)
    ),
    "Latitude and longitude may be swapped: exchange them": lambda points: points[:, ::-1],
    "Latitude may have the wrong sign: give south of the equator as negative": (
        lambda points: points * (-1, 1)
    ),
}


def ground(points: Floats) -> Indices:
    """SEA, LAND or CITY for each (latitude, longitude). What is off the globe counts as sea."""
    kinds = _kinds()
    lat, lon = points.T
    row = np.clip((lat + 90) * len(kinds) / 180, 0, len(kinds) - 1).astype(np.intp)
    column = ((lon + 180) % 360 * len(kinds) / 180).astype(np.intp) % kinds.shape[1]
    return np.where((np.abs(lat) <= 90) & (np.abs(lon) <= 360), kinds[row, column], SEA).astype(int)


@cache
def _kinds() -> np.ndarray:
    """data/make_land.py makes the grid, from Natural Earth and GeoNames (CC BY 4.0)."""
    with (files("uflsc_pyomo.formats") / "land.npz").open("rb") as file, np.load(file) as arrays:
        return arrays["kinds"]


class Located(NamedTuple):
    """The places of one table. A name may come several times."""

    kind: str  # such as "site"
    names: Sequence[str]
    points: Floats


def places_of(instance: Instance) -> list[Located]:
    """The sites and the clients; and the suppliers, if their places are known."""
    given = instance.coordinates
    assert given
    found = [
        Located("site", instance.site_names, given.sites),
        Located("client", instance.client_names, given.clients),
    ]
    if (suppliers := instance.suppliers) and suppliers.points is not None:
        found.append(Located("supplier", suppliers.names, suppliers.points))
    return found


def ask_of_places(tables: Sequence[Located], geographic: bool) -> None:
    for finding, cause in doubtful_places(tables, geographic):
        ask(finding, answer(cause), answer("If they are right", "--accept", "coordinates"))


def doubtful_places(tables: Sequence[Located], geographic: bool) -> Iterator[tuple[str, str]]:
    """Each kind of likely error, with the places that have it; and its cause."""
    points = np.vstack([each.points for each in tables])
    table = np.arange(len(tables)).repeat([len(each.points) for each in tables])

    def doubt(places: Indices, finding: str, cause: str) -> tuple[str, str]:
        return f"The coordinates put {named_places(places, tables)} {finding}.", cause

    zero = ~points.any(axis=1)
    known = np.flatnonzero(~zero)
    if zero.any() and (geographic or _far_from_origin(points[known], 10)):
        where = "in the Atlantic" if geographic else "far from all other places"
        cause = "That usually stands for an address that was not found: give the real place"
        yield doubt(np.flatnonzero(zero), f"at 0, 0, {where}", cause)
    if geographic and len(known):
        for places, finding, cause in _misplaced(points[known], table[known]):
            yield doubt(known[places], finding, cause)


def named_places(places: Indices, tables: Sequence[Located]) -> str:
    """Such as "the site 'a' and the clients 'b', 'c'". `places` count through all the tables."""
    parts, start = [], 0
    for kind, names, _ in tables:
        own = places[(places >= start) & (places < start + len(names))] - start
        if named := [*dict.fromkeys(names[at] for at in own)]:
            parts.append(f"the {kind}{'s' * (len(named) > 1)} {listing(named)}")
        start += len(names)
    return " and ".join(parts)


def axes_if_degrees(points: Floats) -> tuple[str, str] | None:
    """What x and y stand for, if they look more like places on the globe than on a plane."""
    points = points[points.any(axis=1)]
    if not len(points) or np.mean(points % 1 != 0) < 0.5:
        return None
    precise = np.mean(np.abs(points * 10 - np.round(points * 10)) > 1e-6) >= 0.5
    readings = {("lon", "lat"): ground(points[:, ::-1]), ("lat", "lon"): ground(points)}
    axes, kinds = max(readings.items(), key=lambda reading: reading[1].mean())
    in_cities = np.mean(kinds == CITY) >= 0.4 or np.count_nonzero(kinds == CITY) > max(
        10, len(kinds) / 5
    )
    # Made-up planes start at the origin, or surround it.
    likely = in_cities or (precise and _far_from_origin(points, 0.25 + 3 / len(points)))
    return axes if likely and np.mean(kinds > SEA) >= 0.9 else None


def _far_from_origin(points: Floats, widths: float) -> bool:
    """Whether the box around several places is so many times its own width from 0, 0."""
    if len(points) < 2:
        return False
    low, high = points.min(axis=0), points.max(axis=0)
    return bool(0 < widths * (high - low).max() < np.abs(np.clip(0, low, high)).max())


def _misplaced(points: Floats, table: Indices) -> Iterator[tuple[Indices, str, str]]:
    """The places, where they are, and the likely cause."""
    kinds, (cells, cell) = ground(points), _cells(points)
    group = _groups(cells)[cell]

    def suspicion(places: Mask) -> tuple[float, bool, int]:
        """Of two mirror images the one on worse ground is wrong, or the one with no minus sign."""
        return kinds[places].mean(), points[places.argmax(), 1] < 0, int(places.sum())

    tables = sorted((table == number for number in np.unique(table)), key=suspicion)
    groups = sorted((group == number for number in range(group.max() + 1)), key=suspicion)
    found: dict[tuple[str, str], Mask] = {}
    wrong = np.zeros(len(points), bool)
    for places in (*tables, ~wrong, *groups):
        if (places & wrong).any() or np.isin(group[~places], group[places]).any():
            continue
        others = cells[np.unique(cell[~places & ~wrong])]
        if cause := _cause(_sample(points[places]), others):
            finding = "far from all other places" if len(others) else "far from any city"
            key = "out at sea" if np.mean(kinds[places] == SEA) > 0.5 else finding, cause
            found[key] = found.get(key, False) | places
            wrong |= places
    for places in () if wrong.any() else tables:  # near Greenwich, a wrong sign moves them little
        if cause := _cause_by_cities(_sample(points[places])):
            key = "far from any city", cause
            found[key] = found.get(key, False) | places
    for (finding, cause), places in found.items():
        yield np.flatnonzero(places), finding, cause


def _sample(points: Floats) -> Floats:
    return points[:: len(points) // _SAMPLE + 1]


def _cause_by_cities(points: Floats) -> str | None:
    """A correction that moves several places, from a step worse ground, mostly into cities."""
    least = max(1.7, ground(points).mean() + 0.9)
    causes = (cause for cause, fix in _CORRECTIONS.items() if ground(fix(points)).mean() > least)
    return next(causes, None) if len(_cells(points, 0.5)[0]) > 2 else None


def _cause(points: Floats, others: Floats) -> str | None:
    """For some places that lie apart, given the cells of all others."""
    kinds = ground(points)
    at_sea = np.mean(kinds == SEA) > 0.5
    apart = _nearest_km(points, others).min()
    fitting = {}
    for cause, correction in _CORRECTIONS.items():
        moved = correction(points)
        gain = ground(moved).mean() - kinds.mean()
        # A gain of 1 is a step up for every place: from sea to land, or from land to a city.
        if np.mean(ground(moved) > SEA) < _MOST or gain < 0:
            continue
        there, back = _nearest_km(moved, others), _nearest_km(others, moved)
        if not len(others):  # all are wrong alike, and only the ground can tell
            likely = at_sea or (gain >= 0.5 and len(_cells(points, 0.5)[0]) >= 6)
        elif at_sea:
            likely = np.median(there) < 2 * _NEAR_KM or gain > 1.5
        else:
            near = min(np.median(there), np.median(back)) < _NEAR_KM * (2 if gain > 0 else 1)
            likely = (
                near and apart > _REMOTE_KM and back.max() < _REGION_KM and kinds.mean() < 1 + _MOST
            )
        if likely:
            fitting[cause] = (np.median(there) < _NEAR_KM, gain)
    if fitting:
        return max(fitting, key=fitting.__getitem__)
    lost = (kinds == SEA).all() and apart > _NEAR_KM and len(others) > 0 and ground(others).all()
    return "Look for a typing error" if lost else None


def _cells(points: Floats, degrees: float = _GROUP_DEGREES) -> tuple[Floats, Indices]:
    """One place from each cell that has any, and each place's cell."""
    keys = np.floor(points / degrees) @ (10_000, 1)
    _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
    return points[first], cell


def _groups(cells: Floats) -> Indices:
    """Single-linkage clusters, numbered from 0."""
    group = np.full(len(cells), -1)
    while len(frontier := np.flatnonzero(group < 0)[:1]):
        number = group.max() + 1
        while len(frontier):
            group[frontier] = number
            rest = np.flatnonzero(group < 0)
            frontier = rest[_nearest_km(cells[rest], cells[frontier]) < _NEAR_KM]
    return group


def _nearest_km(points: Floats, others: Floats) -> Floats:
    """Half round the globe, if there are no others."""
    here, there = in_space(points, True).T, in_space(others, True)
    cosines = np.empty(len(points))
    for part in chunks(len(points), len(others)):
        cosines[part] = (here[part] @ there).max(axis=1, initial=-1)
    return EARTH_RADIUS_KM * np.arccos(np.clip(cosines, -1, 1))
