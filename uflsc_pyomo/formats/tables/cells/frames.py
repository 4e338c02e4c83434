"""A pandas, GeoPandas or Polars frame as a grid. None of these libraries is imported."""

from typing import Any

import numpy as np

from uflsc_pyomo.formats.table_files import OF_PLACES
from uflsc_pyomo.formats.tables.cells.geometry import with_points, without_points
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.runtime import InputError

_OF_PAIRS = ("costs", "inbound")  # the tables that may be a matrix


def frame_grid(frame: Any, name: str) -> Grid:
    """`name` is that of the table. In messages, rows count from 0, as they do in the frame."""
    # A GeoDataFrame may lack a geometry, and any other frame may have a column of that name.
    has_geometry = hasattr(type(frame), "to_crs") and hasattr(frame, "geometry")
    if has_geometry and name in OF_PLACES:
        return _with_geometry(frame, name)
    return _plain_grid(frame, name)


def _with_geometry(frame: Any, name: str) -> Grid:
    frame = frame.to_frame("geometry") if frame.ndim == 1 else frame
    shapes = frame.geometry
    grid = _plain_grid(frame.drop(columns=shapes.name), name)
    if not (is_point := shapes.count_coordinates().to_numpy() == 1).all():  # or a MultiPoint of one
        shape = shapes.iloc[row := int(is_point.argmin())]
        return without_points(grid, row, shape.geom_type if shape else None)
    return with_points(grid, shapes.get_coordinates().to_numpy(), shapes.crs)


def _plain_grid(frame: Any, name: str) -> Grid:
    if hasattr(frame, "collect_schema") and not hasattr(frame, "get_columns"):
        frame = frame.collect()
    if hasattr(frame, "iloc") and hasattr(frame, "to_frame") and frame.ndim == 1:
        frame = frame.to_frame("cost" if frame.name is None and name in _OF_PAIRS else frame.name)
    if hasattr(frame, "get_columns"):
        series = frame.get_columns()
        columns = [(each.name, each.to_list(), each.is_null().to_numpy()) for each in series]
    elif hasattr(frame, "iloc") and hasattr(frame, "columns"):
        while frame.columns.nlevels > 1 and frame.columns.get_level_values(0).nunique() == 1:
            frame = frame.droplevel(0, axis=1)  # a pivot puts the name of its values on top
        index = frame.index
        plain_index = index.names == [None] and index.tolist() == list(range(len(frame)))
        plain_index &= not (name in _OF_PAIRS and frame.columns.dtype.kind in "iu")  # a bare matrix
        series = [] if plain_index else [index.get_level_values(n) for n in range(index.nlevels)]
        series += [frame.iloc[:, n] for n in range(frame.shape[1])]
        columns = [(each.name, each.tolist(), np.asarray(each.isna())) for each in series]
        one_index = not plain_index and index.nlevels == 1
        if name in _OF_PAIRS and one_index and frame.columns.name is not None:
            columns[0] = (f"{index.name or ''}\\{frame.columns.name}", *columns[0][1:])
    else:
        kind = type(frame).__name__
        raise InputError(f"Give the {name} as a path, or a pandas or Polars frame, not a {kind}.")
    cells = np.full((len(frame) + 1, len(columns)), "", object)
    for at, (header, values, missing) in enumerate(columns):
        column = np.fromiter(values, object, len(values))
        column[missing] = ""
        column[[isinstance(value, float) and value != value for value in values]] = ""
        cells[0, at], cells[1:, at] = "" if header is None else header, column
    location = f"The {name} frame"
    return Grid(location, location, cells, np.arange(-1, len(frame)), is_frame=True)
