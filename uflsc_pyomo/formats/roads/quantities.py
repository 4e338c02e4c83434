"""The figures in the tags of OpenStreetMap. One that cannot be read is 0."""

import re
from collections.abc import Mapping
from functools import lru_cache

_MILE = 1.609344
_WALKING_SPEED = 6
# The legal limits in km/h that a value such as "RO:urban" stands for. 0 is no limit.
_ZONES: dict[str, float] = {
    **dict.fromkeys(("urban", "urban_trunk"), 50),
    **dict.fromkeys(("bicycle_road", "cyclestreet", "residential", "school"), 30),
    **dict.fromkeys(("living_street", "pedestrian_zone", "shared_zone"), 20),
    **dict.fromkeys(("express", "motorroad", "trunk"), 100),
    **dict.fromkeys(("motorway_urban", "rural"), 90),
    **dict.fromkeys(("national", "nsl", "urban:primary", "urban:secondary"), 60),
    "expressway": 120,
    "motorway": 130,
    "urban_motorway": 80,
    "nsl_restricted": 30 * _MILE,
    "nsl_single": 60 * _MILE,
    "nsl_dual": 70 * _MILE,
    "walk": _WALKING_SPEED,
}
_OTHER_LIMITS: dict[str, dict[float, str]] = {  # by zone and limit, the countries that differ
    "urban": {30: "be-bru", 40: "ar ph", 60: "by ru za", 70: "in uz", 30 * _MILE: "gb uk"},
    "rural": {
        60: "jp kr",
        70: "be be-bru be-vlg in se",
        80: "ca ch dk fi fr id nl no on ph rs",
        90: "be-wal ca-mb",
        100: "at au de uz za",
        110: "ar",
        60 * _MILE: "gb uk",
    },
    "trunk": {0: "de", 80: "kr", 90: "se sk", 110: "cz fr gr hu it lt si tr ua", 120: "be bg"},
    "motorway": {
        0: "de",
        100: "ca id jp kr ph",
        110: "au by il no ru se uz",
        120: "be ch es fi in pt za",
        140: "bg pl",
        70 * _MILE: "gb uk",
    },
    "living_street": {_WALKING_SPEED: "at", 7: "de", 10: "rs", 15: "nl", 30: "il uz"},
    "urban_trunk": {80: "cz"},
    "nsl_restricted": {20 * _MILE: "gb-wls"},
}
_LIMITS = {
    (place, zone): limit
    for zone, limits in _OTHER_LIMITS.items()
    for limit, places in limits.items()
    for place in places.split()
}
_ZONE = re.compile(r"(?:([a-z]{2})(-\w+)?:)?(.*?)(?:\w*zone:?(?=\d)(.*))?")

_KMH = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": _MILE, "knots": 1.852}
_METRES = {"": 1.0, "cm": 0.01, "mm": 0.001}
_METRES |= dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0)
_METRES |= dict.fromkeys(("'", "\u2019", "\u2032", "ft", "feet"), 0.3048)
_METRES |= dict.fromkeys(('"', "''", "\u201d", "\u2033", "in"), 0.0254)
_TONNES = {"": 1.0, "t": 1.0, "kg": 0.001, "st": 0.907185, "lt": 1.016047}
_TONNES |= dict.fromkeys(("ton", "tons", "tonne", "tonnes"), 1.0)
_TONNES |= dict.fromkeys(("lb", "lbs"), 0.000453592)
_HOURS = {"y": 8760.0, "mo": 720.0, "w": 168.0} | dict.fromkeys(("d", "day", "days"), 24.0)
_HOURS |= dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0)
_HOURS |= dict.fromkeys(("", "m", "min", "mins", "minute", "minutes"), 1 / 60)
_HOURS |= dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 3600)
_TERM = re.compile(r"(\d{1,9}(?:\.\d+)?) *([^\d ]*) *")
_CLOCK = re.compile(r"(?:(\d+):(?=\d+:\d+:))?(\d+):(\d+)(?::(\d+))? *[a-z]*")  # [d:]h:mm[:ss]
_PERIOD = re.compile(r"p(?:0000-00-(\d\d)|([^t]*))(?:t(.*))?")  # ISO 8601, in both its forms


@lru_cache(maxsize=4096)
def kmh(limit: str) -> float:
    """A figure, or the name of a zone. "none" and "signals" say nothing."""
    found = _ZONE.fullmatch(_first(limit))
    if found is None:
        return 0.0
    country, region, zone, figure = found.groups(default="")
    if speed := _total(figure := figure or zone, _KMH):
        return speed * (_MILE if country in ("gb", "uk", "us") and figure.isdigit() else 1)
    return _LIMITS.get((country + region, zone), _LIMITS.get((country, zone), _ZONES.get(zone, 0)))


def metres(text: str) -> float:
    return _total(re.sub(r"(?<=')( *\d+)$", r'\1"', _first(text)), _METRES)


def tonnes(text: str) -> float:
    return _total(_first(re.sub(r",(?=\d{3}\b)", "", text)), _TONNES)


def hours(duration: str) -> float:
    """A bare figure is minutes. Of a range, its end counts."""
    text, days = _first(duration), 0.0
    if period := _PERIOD.fullmatch(text):
        days = 24 * int(period[1] or 0) + _total((period[2] or "").replace("m", "mo"), _HOURS)
        text = period[3] or ""
    text = re.sub(r"^(.*[-\u2013]|~|about|approx\.?|ca\.?) *", "", text)
    if clock := _CLOCK.fullmatch(text):
        text = "{}d{}h{}m{}s".format(*clock.groups(default="0"))
    return days + _total(text, _HOURS)


def _first(values: str) -> str:
    return values.partition(";")[0].strip().lower().replace(",", ".")


def _total(text: str, units: Mapping[str, float]) -> float:
    """Of one or more figures, each with its unit, such as "1 h 30 min"."""
    terms = _TERM.findall(text)
    if _TERM.sub("", text) or any(unit not in units for _, unit in terms):
        return 0.0
    return sum(float(figure) * units[unit] for figure, unit in terms)
