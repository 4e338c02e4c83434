"""A GeoJSON file as a grid: a row for each feature, and a column for each property."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from uflsc_pyomo.formats.headers import key_of
from uflsc_pyomo.formats.tables.cells.geometry import (
    DEGREES,
    feature_grid,
    with_points,
    without_points,
)
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.runtime import InputError, require_memory

_BYTES_A_CHARACTER, _BYTES_A_CELL = 12, 10
_RESULT = "this is a result that uflsc wrote. Give the input that it was made from."


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*\{\s*["}]', text))


def geojson_grid(path: Path, text: str) -> Grid:
    document = _document(path, text)
    features = _features(path, document)
    rows = [_properties(feature) for feature in features]
    if rows[0].get("kind") == "site" and {"open", "services", "clients"} <= rows[0].keys():
        raise InputError(f"{path}: {_RESULT}")
    grid = _grid(path, rows)
    points = np.empty((len(features), 2))
    for row, feature in enumerate(features):
        shape, position = _shape(feature.get("geometry"))
        if shape != "Point":
            return without_points(grid, row, shape)
        if not _is_position(position):
            fault = f"the coordinates are {json.dumps(position)[:40]}"
            raise grid.error(row + 1, f"{fault}. Give [longitude, latitude], as plain numbers.")
        points[row] = position[:2]
    return with_points(grid, points, _crs(path, document))


def _document(path: Path, text: str) -> Any:
    require_memory(_BYTES_A_CHARACTER * len(text), f"{path}: the file", "Give the points as CSV.")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        fault = f"this is not valid JSON ({error.msg.lower()}, at column {error.colno})"
        remedy = "Check that the file is whole, and holds one FeatureCollection"
        raise InputError(f"{path}, line {error.lineno}: {fault}. {remedy}.") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: this JSON cannot be read. Save it again as GeoJSON.") from None


def _features(path: Path, document: Any) -> list[dict[str, Any]]:
    members = document if isinstance(document, dict) else {}
    if str(members.get("format")).startswith("uflsc-"):
        raise InputError(f"{path}: {_RESULT}")
    features = [members] if members.get("type") == "Feature" else members.get("features")
    if members.get("type") not in ("Feature", "FeatureCollection") or not isinstance(
        features, list
    ):
        remedy = "Give a FeatureCollection of points, or a CSV file"
        raise InputError(f"{path}: this JSON is not read, since it is not GeoJSON. {remedy}.")
    if not features:
        raise InputError(f"{path}: there are no features. Give a point for each place.")
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            remedy = "Give an object with a geometry and properties"
            raise InputError(f"{path}, feature {number}: this is not a feature. {remedy}.")
    return features


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    given = feature.get("properties") or {}
    if feature.get("id") is None or "id" in map(key_of, given):
        return given
    return {"id": feature["id"], **given}


def _grid(path: Path, rows: list[dict[str, Any]]) -> Grid:
    headers = list(dict.fromkeys(key for row in rows for key in row))
    needed = _BYTES_A_CELL * len(rows) * len(headers)
    require_memory(needed, f"{path}: the table of properties", "Keep only those that are needed.")
    columns = {header: [row.get(header) for row in rows] for header in headers}
    return feature_grid(str(path), path.name, columns, len(rows))


def _shape(geometry: Any) -> tuple[str | None, Any]:
    """The type and the coordinates. GIS programs often save a point as a MultiPoint of one."""
    if not isinstance(geometry, dict) or geometry.get("coordinates") == []:
        return None, None
    shape, position = geometry.get("type"), geometry.get("coordinates")
    if shape == "MultiPoint" and isinstance(position, list) and len(position) == 1:
        return "Point", position[0]
    return shape and str(shape)[:40], position


def _is_position(position: Any) -> bool:
    is_list = isinstance(position, list) and len(position) >= 2
    return is_list and all(type(x) in (int, float) and abs(x) < 1e300 for x in position[:2])


def _crs(path: Path, document: dict[str, Any]) -> str:
    """The reference system, which files may name since before the standard of 2016."""
    match document.get("crs"):
        case None:
            return DEGREES
        case {"properties": {"name": str(name)}} | str(name):
            return name
        case {"type": "EPSG", "properties": {"code": code}}:
            return f"EPSG:{code}"
    remedy = "Save the points in longitude and latitude (EPSG:4326)"
    raise InputError(f"{path}: its member 'crs' does not name a reference system. {remedy}.")
