"""What the tags of OpenStreetMap mean for a car. docs/how-to/roads.md states these rules."""

import re
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from uflsc_pyomo.formats.roads import quantities
from uflsc_pyomo.formats.roads.quantities import metres, tonnes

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
_TURN_KEYS = (*(f"restriction:{key}" for key in _ACCESS_KEYS[:3]), "restriction")
_PART_TIME = {"day_on", "hour_on", "time"}  # as older restrictions say when they hold
_OPEN = {"yes", "permissive", "designated", "official", "discouraged"}
_LOCAL = {"destination", "delivery", "customers"}
_PASSABLE = {  # barriers; any other stops a car
    *("gate", "bump_gate", "hampshire_gate", "lift_gate", "sliding_gate", "swing_gate"),
    *("arch", "border_control", "cattle_grid", "checkpoint", "coupure", "entrance", "kerb"),
    *("height_restrictor", "no", "sally_port", "sliding_beam", "toll_booth"),
}
_GONE = {"abandoned", "construction", "demolished", "disused", "impassable", "proposed", "razed"}
_SPEED_KEYS = ("maxspeed:motorcar", "maxspeed")
_ZONE_KEYS = ("maxspeed:type", "zone:maxspeed", "source:maxspeed", "zone:traffic")
# By limit: how it is read, and what a large car needs. It is the car of OSRM's own profile.
_SIZES = {
    "maxheight": (metres, 2.0),
    "maxwidth": (metres, 1.9),
    "width": (metres, 1.9),
    "maxlength": (metres, 4.8),
    "maxweight": (tonnes, 2.0),
    "maxweightrating": (tonnes, 2.0),
    "maxaxleload": (tonnes, 1.0),
}
_SIZE_KEYS = {  # with the limit that each gives, and the one direction that it is for, if any
    ":".join(filter(None, (limit, kind, side))): (limit, side)
    for limit in _SIZES
    for kind in ("", "physical", "legal", "motorcar")
    for side in ("", "forward", "backward")
}
NODE_KEYS = ("barrier", *(key for key in _SIZE_KEYS if key.startswith("max")))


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
    forward_local: bool
    backward_local: bool
    hours: float  # what the whole of a ferry takes, in place of the speeds; 0 if not known


def road_of(tags: Tags) -> Road | None:
    """None if this way is not for cars. A road that is closed to them has no speed."""
    highway = tags.get("highway", "")
    if tags.get("area") == "yes" or "impassable" in (tags.get("smoothness"), tags.get("status")):
        return None
    if any(tags[key] == "yes" for key in _GONE.intersection(tags)):
        return None
    enclosed = highway.startswith("motorway") or tags.get("tunnel") == "yes"
    kind, hours = Kind.ENCLOSED if enclosed else Kind.STREET, 0.0
    if tags.get("route") in ("ferry", "shuttle_train"):
        rank, speed, kind = _FERRY_RANK, SLOW_SPEED, Kind.FERRY
        hours = quantities.hours(tags.get("duration", ""))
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
    speeds, levels = {"forward": 0.0, "backward": 0.0}, {}
    for side in _directions(tags):
        if level := _access(tags, keys, by_default, side):
            speeds[side], levels[side] = _speed(tags, side) or speed, level
    if not levels and (kind == Kind.FERRY or not by_default):
        return None
    forward, backward = (levels.get(side) != Access.OPEN for side in speeds)
    return Road(speeds["forward"], speeds["backward"], rank, kind, forward, backward, hours)


def _is_for_passengers(ferry: Tags) -> bool:
    """The tag `ferry` may give the class of road that it continues."""
    if ferry.get("ferry") in CLASSES or ferry.get("hgv") in _OPEN:
        return False
    return ferry.get("ferry") in _NOT_FOR_CARS or bool(
        {*map(ferry.get, ("foot", "bicycle"))} & _OPEN
    )


def passage(tags: Tags) -> Access:
    """Through a node with one of the `NODE_KEYS`. A gate is open unless its tags say otherwise."""
    passable = tags.get("barrier", "no") in _PASSABLE or tags.get("bollard") == "rising"
    return Access.NONE if tags.get("locked") == "yes" else _access(tags, _ACCESS_KEYS, passable)


def turn_rule(tags: Tags) -> str:
    """What a relation demands of a car at all hours: "no", "only" or, for nothing, ""."""
    if _values(tags.get("except", "")) & set(_ACCESS_KEYS) or tags.keys() & _PART_TIME:
        return ""
    rule = next(filter(None, map(tags.get, _TURN_KEYS)), "")
    return rule.partition("_")[0] * (rule.startswith(("no_", "only_")) and "on_red" not in rule)


def _access(tags: Tags, keys: tuple[str, ...], by_default: bool, side: str = "") -> Access:
    if tags.get("service") == "emergency_access":
        return Access.NONE
    level = Access.OPEN if by_default else Access.NONE
    for key in keys:
        if (value := tags.get(f"{key}:{side}") or tags.get(key)) and value != "unknown":
            level = Access.OPEN if _values(value) & _OPEN else Access(bool(_values(value) & _LOCAL))
            break
    for key in filter(_SIZE_KEYS.__contains__, tags):
        limit, only = _SIZE_KEYS[key]
        read, needed = _SIZES[limit]
        if only in ("", side) and 0 < read(tags[key]) < needed:
            lifted = _LOCAL & set(re.findall(r"\w+", tags.get(f"{key}:conditional", "")))
            level = min(level, Access(bool(lifted)))  # as by "none @ destination"
    return level


def _values(text: str) -> set[str]:
    return {each.strip() for each in text.split(";")}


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


def _speed(tags: Tags, side: str) -> float:
    """In km/h, or 0 if the tags give none. Without a limit of its own, a road has its zone's."""
    for key in (f"maxspeed:{side}", *_SPEED_KEYS):
        if key in tags:
            return quantities.kmh(tags[key])
    return next(filter(None, (quantities.kmh(tags[key]) for key in _ZONE_KEYS if key in tags)), 0.0)
