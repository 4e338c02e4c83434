"""The points of a GeoJSON file or a GeoDataFrame, as two more columns of its grid."""

from dataclasses import replace
from typing import Any

import numpy as np

from uflsc_pyomo.core import Floats
from uflsc_pyomo.formats.headers import key_of
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.runtime import InputError


def with_points(grid: Grid, points: Floats, axes: tuple[str, str], notes: list[str]) -> Grid:
    """`points` has a row for each row of data. They take the place of columns of the same name."""
    kept = [key_of(header) not in axes for header in grid.texts(0)]
    if not all(kept):
        notes = [
            *notes,
            f"{grid.label}: its geometry gives {axes[0]} and {axes[1]}, not its columns.",
        ]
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


def in_degrees(grid: Grid, points: Floats, crs: Any) -> tuple[Floats, list[str]]:
    """Longitudes and latitudes from x and y in any reference system, and a note on that."""
    remedy = "Save the points in longitude and latitude (EPSG:4326)"
    try:
        from pyproj import CRS, Transformer
        from pyproj.exceptions import ProjError
    except ImportError:
        fault = f"its coordinates are in {crs!r}, which takes the package pyproj to read"
        raise InputError(f"{grid.location}: {fault}. {remedy}, or install that.") from None
    try:
        system = CRS.from_user_input(crs)
        if system.equals("EPSG:4326", ignore_axis_order=True):
            return points, []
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
    return degrees, [f"{grid.label}: its points in {system.name} {said}."]
