"""Both coordinates in one cell, as in "POINT (10.1 50)", "c(10.1, 50)" or "50, 10.1"."""

import re
from typing import Any

import numpy as np

from uflsc_pyomo.core import Floats
from uflsc_pyomo.formats.headers import ColumnSpec, key_of
from uflsc_pyomo.formats.plausibility import SEA, ground
from uflsc_pyomo.formats.tables.cells.grid import text_of

_NUMBER = r"([-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?)"
_POINT = re.compile(
    rf"(?:srid=4326;)?(?P<east_first>(?:multi)?point ?z?|c)? ?(?P<bracket>[(\[]*) ?"
    rf"{_NUMBER}°?(?: ?[,;] ?| ){_NUMBER}°?(?:,? {_NUMBER})? ?[)\]]*",
    re.IGNORECASE,
)
POINT_COLUMN = ColumnSpec(
    "geometry",
    "wkt latlon latlong latlng lonlat longlat lnglat",
    parts="coordinates coords location position geometry geom gps geolocation",
)
_ORDERS = {"lat.*l(on|ng)": ("lat", "lon"), "l(on|ng).*lat": ("lon", "lat"), "^xy$": ("x", "y")}


def split_points(header: str, cells: list[Any]) -> tuple[tuple[str, ...], list[list[Any]]] | None:
    """The two axes in their order, or none if that is unknown; and a column for each."""
    first = _POINT.fullmatch(next(filter(None, map(text_of, cells)), ""))
    stated = next((to for words, to in _ORDERS.items() if re.search(words, key_of(header))), ())
    # With no such header and no brackets, "50,1" is a number.
    if not first or not (stated or first["bracket"] or POINT_COLUMN.fits(header)):
        return None
    texts = list(map(text_of, cells))
    found = list(map(_POINT.fullmatch, texts))
    pairs = [(float(at[3]), float(at[4])) if at else None for at in found]
    points = np.array([*filter(None, pairs)])
    # A cell that is no point stays as it is, for the message that it is no number.
    columns = [[p[n] if p else t for p, t in zip(pairs, texts, strict=True)] for n in (0, 1)]
    if first["east_first"]:
        in_degrees = (np.abs(points) <= (180, 90)).all() and (points % 1).any()
        return ("lon", "lat") if in_degrees else ("x", "y"), columns
    return stated or _by_ground(points), columns


def _by_ground(points: Floats) -> tuple[str, ...]:
    """The one order that puts them on land, if they may be degrees."""
    orders = {("lat", "lon"): points, ("lon", "lat"): points[:, ::-1]}
    fitting = [axes for axes, places in orders.items() if np.mean(ground(places) > SEA) > 0.5]
    return fitting[0] if len(fitting) == 1 and (points % 1).any() else ()
