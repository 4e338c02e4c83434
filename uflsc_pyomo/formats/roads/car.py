"""What the tags of OpenStreetMap mean for a car. docs/reference/roads.md states these rules."""

import re
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

Tags = Mapping[str, str]

# By class of road: its rank, from 0 for the most important, and km/h where no limit is given.
CLASSES = {
    "motorway": (0, 110),
    "trunk": (0, 90),
    "primary": (1, 70),
    "secondary": (2, 60),
    "tertiary": (3, 50),
    "unclassified": (4, 40),
    "road": (4, 30),
    "residential": (5, 30),
    "living_street": (5, 10),
    "service": (6, 15),
}
LINK_SPEED = 40
CLASSES |= {f"{name}_link": (rank, LINK_SPEED) for name, (rank, _) in CLASSES.items() if rank < 4}
SLOW_SPEED = 15  # on a track or path, on a ferry with no duration, and from a place to its road
_NOT_FOR_CARS = {"track", "pedestrian", "footway", "path", "cycleway", "bridleway", "busway"}
_PATH_RANK, _FERRY_RANK = 6, 2
_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific wins
_ONE_WAY_KEYS = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")
_OPEN = {"yes", "permissive", "designated", "official", "discouraged"}
_LOCAL = {"destination", "delivery", "customers"}
_PASSABLE = {  # barriers; any other stops a car
    *("gate", "bump_gate", "hampshire_gate", "lift_gate", "sliding_gate", "swing_gate"),
    *("arch", "border_control", "cattle_grid", "checkpoint", "coupure", "entrance", "kerb"),
    *("height_restrictor", "no", "sally_port", "sliding_beam", "toll_booth"),
}
_KM_PER = {"mph": 1.609344, "knots": 1.852}
_WALKING_SPEED = 6
_LIMIT = re.compile(r"(?:[A-Z]{2}:zone:?)?(\d{1,3}(?:\.\d+)?) ?(mph|knots|km/h|kmh|kph)?")
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,4})(?::(\d\d)| ?min)?")  # mm, hh:mm or hh:mm:ss
_PERIOD = re.compile(r"P(?:0D)?T(?:(\d{1,3})H)?(?:(\d{1,4})M)?(?:(\d{1,6})S)?")  # ISO 8601


class Access(IntEnum):
    NONE = 0
    LOCAL = 1  # only to start or end a trip
    OPEN = 2


class Kind(IntEnum):
    STREET = 0
    ENCLOSED = 1  # a motorway or a tunnel, which cannot be entered from the side
    FERRY = 2


class Road(NamedTuple):
    forward: float  # km/h in the direction of the way, or 0 if that is not allowed
    backward: float
    rank: int
    kind: Kind
    is_local: bool
    hours: float  # what the whole of a ferry takes, in place of the speeds; 0 if not known


def road_of(tags: Tags) -> Road | None:
    """None if a car may not use this way."""
    highway = tags.get("highway", "")
    if tags.get("area") == "yes" or "impassable" in (tags.get("smoothness"), tags.get("status")):
        return None
    if tags.get("impassable") == "yes" or tags.get("service") == "emergency_access":
        return None
    enclosed = highway.startswith("motorway") or tags.get("tunnel") == "yes"
    kind, hours = Kind.ENCLOSED if enclosed else Kind.STREET, 0.0
    if tags.get("route") in ("ferry", "shuttle_train"):
        rank, speed, kind = _FERRY_RANK, SLOW_SPEED, Kind.FERRY
        hours = _hours(tags.get("duration", ""))
        by_default = not _is_for_passengers(tags)
    elif highway in CLASSES or highway in _NOT_FOR_CARS:
        rank, speed = CLASSES.get(highway, (_PATH_RANK, SLOW_SPEED))
        by_default = highway in CLASSES
    else:
        return None
    # On a path or a ferry for passengers, `access` speaks only of those whom it is for.
    keys: tuple[str, ...] = _ACCESS_KEYS
    if not by_default and highway != "track":
        keys = _ACCESS_KEYS[: 3 if kind == Kind.FERRY else 2]
    speeds, levels = {"forward": 0.0, "backward": 0.0}, []
    for side in _directions(tags):
        if level := _access(tags, keys, by_default, side):
            speeds[side] = _speed(tags.get(f"maxspeed:{side}") or tags.get("maxspeed", "")) or speed
            levels.append(level)
    if not levels:
        return None
    is_local = max(levels) == Access.LOCAL
    return Road(speeds["forward"], speeds["backward"], rank, kind, is_local, hours)


def _is_for_passengers(ferry: Tags) -> bool:
    """The tag `ferry` may give the class of road that it continues."""
    if ferry.get("ferry") in CLASSES or ferry.get("hgv") in _OPEN:
        return False
    return ferry.get("ferry") in _NOT_FOR_CARS or bool(
        {*map(ferry.get, ("foot", "bicycle"))} & _OPEN
    )


def blocks(tags: Tags) -> bool:
    """Whether a node with a `barrier` stops a car. A gate is open unless its tags say otherwise."""
    passable = tags.get("barrier") in _PASSABLE or tags.get("bollard") == "rising"
    return tags.get("locked") == "yes" or not _access(tags, _ACCESS_KEYS, passable)


def _access(tags: Tags, keys: tuple[str, ...], by_default: bool, side: str = "") -> Access:
    for key in keys:
        if (value := tags.get(f"{key}:{side}") or tags.get(key)) and value != "unknown":
            values = {each.strip() for each in value.split(";")}
            return Access.OPEN if values & _OPEN else Access(bool(values & _LOCAL))
    return Access.OPEN if by_default else Access.NONE


def _directions(tags: Tags) -> tuple[str, ...]:
    implied = (
        tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    )
    match next(filter(None, map(tags.get, _ONE_WAY_KEYS)), "yes" if implied else "no"):
        case "yes" | "true" | "1":
            return ("forward",)
        case "-1" | "reverse":
            return ("backward",)
        case "reversible":  # which way it runs depends on the hour
            return ()
    return ("forward", "backward")


def _speed(limit: str) -> float:
    """In km/h, or 0 for a value that is no number, such as "none" or "DE:rural"."""
    if limit == "walk":
        return _WALKING_SPEED
    found = _LIMIT.fullmatch(limit.partition(";")[0].strip())
    return float(found[1]) * _KM_PER.get(found[2], 1) if found else 0.0


def _hours(duration: str) -> float:
    found = _CLOCK.fullmatch(duration.strip()) or _PERIOD.fullmatch(duration.strip())
    parts = found.groups(default="0") if found else ()
    return sum(int(part) / 60**place for place, part in enumerate(parts))
