"""Features of a map as a grid, with their points as two more columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uflsc_pyomo.core import Floats
from uflsc_pyomo.formats.headers import key_of
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.formats.tables.schema import has_axes
from uflsc_pyomo.runtime import InputError

DEGREES = "EPSG:4326"
_NAMES_DEGREES = re.compile(r"(CRS:?84|EPSG\W[\W\d]*\b4326)$", re.IGNORECASE)
# What a GeoPackage has in place of no reference system.
_UNDEFINED = re.compile(r'\w+\["Undefined ', re.IGNORECASE)


def feature_grid(
    location: str, label: str, columns: Mapping[str, Sequence[Any]], count: int
) -> Grid:
    cells = np.empty((count + 1, len(columns)), object)
    for at, (header, values) in enumerate(columns.items()):
        cells[:, at] = [header, *map(_cell, values)]
    return Grid(location, label, cells, np.arange(count + 1), is_frame=True, of_features=True)


def with_points(grid: Grid, points: Floats, crs: Any) -> Grid:
    """`points` has x and y for each row of data. They take the place of columns of the same name.

    With no reference system they become x and y, of which it is asked whether they are degrees.
    """
    notes, axes = list(grid.notes), ("lon", "lat")
    if crs is not None and not (isinstance(crs, str) and _UNDEFINED.match(crs)):
        points = _in_degrees(grid, points, crs, notes)
    elif has_axes(grid.texts(0)):
        unused = f"{grid.label}: its geometry has no reference system, so its columns were used."
        return replace(grid, notes=(*notes, unused))
    else:
        axes = ("x", "y")
        notes.append(f"{grid.label}: its points, with no reference system, are its x and y.")
    kept = [key_of(header) not in axes for header in grid.texts(0)]
    if not all(kept):
        notes.append(f"{grid.label}: its geometry gives {axes[0]} and {axes[1]}, not its columns.")
    cells = np.hstack([grid.cells[:, kept], np.array([axes, *points.tolist()], object)])
    return replace(grid, cells=cells, notes=tuple(notes))


def without_points(grid: Grid, row: int, shape: str | None) -> Grid:
    """For a `row` of data whose geometry is no point. Its columns, or costs, may be enough."""
    fault = (
        f"the geometry is a {shape}, and only points are read. Give a point, such as its centroid."
    )
    if not shape:
        fault = "there is no geometry. Give it a point, or delete it."
    if not grid.cells.shape[1]:
        raise grid.error(row + 1, fault)
    return replace(grid, no_points=(row + 1, fault))


def _cell(value: Any) -> Any:
    """A list may be the services that a client wants. Some programs write NaN for null."""
    if isinstance(value, list | np.ndarray):
        return ", ".join(map(str, value))
    if value is None or value != value:
        return ""
    return str(value) if isinstance(value, dict | bytes) else value


def _in_degrees(grid: Grid, points: Floats, crs: Any, notes: list[str]) -> Floats:
    """Longitudes and latitudes from x and y in any reference system."""
    if not (isinstance(crs, str) and _NAMES_DEGREES.search(crs)):
        points = _transformed(grid, points, crs, notes)
    if not (sound := (np.abs(points) <= (360, 90)).all(axis=1)).all():
        row = int(sound.argmin())
        raise grid.error(
            row + 1,
            f"{points[row].tolist()} is not [longitude, latitude]. Put the longitude first; if "
            f"the points are projected, save them in {DEGREES}.",
        )
    return points


def _transformed(grid: Grid, points: Floats, crs: Any, notes: list[str]) -> Floats:
    remedy = "Save the points in longitude and latitude (EPSG:4326)"
    try:
        from pyproj import CRS, Transformer
        from pyproj.exceptions import ProjError
    except ImportError:
        raise InputError(
            f"{grid.location}: its coordinates are in {crs[:60]!r}, which takes the package pyproj "
            f"to read. {remedy}, or install that with: pip install pyproj"
        ) from None
    try:
        system = CRS.from_user_input(crs)
        if system.equals(DEGREES, ignore_axis_order=True):
            return points
        degrees = np.transpose(
            Transformer.from_crs(system, 4326, always_xy=True).transform(*points.T)
        )
    except ProjError:
        fault = f"its reference system, {str(crs)[:60]!r}, cannot be put on the globe"
        raise InputError(f"{grid.location}: {fault}. {remedy}, or give columns x and y.") from None
    if not (sound := np.isfinite(degrees).all(axis=1)).all():
        fault = f"the point is outside {system.name}. Check that this is its reference system."
        raise grid.error(int(sound.argmin()) + 1, fault)
    said = "were turned into latitude and longitude, so distances between them are in km"
    notes.append(f"{grid.label}: its points in {system.name} {said}.")
    return degrees
