"""Reads the ways that a car may use from a file of OpenStreetMap, with pyosmium."""

import logging
from array import array
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.formats.roads import car
from uflsc_pyomo.formats.unsupported import PBF
from uflsc_pyomo.runtime import InputError, require_memory

_log = logging.getLogger(__name__)

SMALLER_MAP = "Cut it down to your region with `osmium extract`, or use an OSRM server."
_STEPS_PER_DEGREE = 1e7
_BYTES_PER_VERTEX = 300  # at the peak of preparing and routing
_WAYS_AT_ONCE = 2_000  # between two looks at the progress and the memory


class Ways(NamedTuple):
    """A vertex is a node as a part of one way. The vertices of a way follow each other."""

    nodes: Indices  # by vertex, its node's number in the file
    points: Floats  # by vertex, latitude and longitude; NaN if the file lacks the node
    sizes: Indices  # by way, how many vertices it has
    roads: Floats  # by way, the fields of its `car.Road`
    barriers: Indices  # the nodes that a car cannot pass
    box: Floats  # the south-west and north-east corners of the extract; NaN if it does not say


def require_room(path: Path, vertices: int) -> None:
    require_memory(_BYTES_PER_VERTEX * vertices, f"{path}: its roads", SMALLER_MAP)


def layout_of(start: bytes) -> str:
    """What osmium calls the format of a file that starts so; "" leaves it to the file's name."""
    return "pbf" if PBF in start else "osm" if start.lstrip()[:1] == b"<" else ""


def read_ways(path: Path, layout: str, tell: Callable[[str], None]) -> Ways:
    try:
        import osmium
    except ImportError:
        raise InputError(
            f"{path}: reading a map needs pyosmium, which is the extra 'roads'. Install it with: "
            "pip install osmium"
        ) from None
    _log.info("Preparing the roads of %s. They are kept for later runs.", path.name)
    try:
        # An absolute path, since osmium would download one that begins like an address.
        return _read(osmium, osmium.io.File(path.absolute(), layout), path, tell)
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path}: this is not a file of OpenStreetMap, or it is damaged ({str(error)[:200]}). "
            "Give a whole .osm.pbf or .osm file."
        ) from None


def _read(osmium: Any, file: Any, path: Path, tell: Callable[[str], None]) -> Ways:
    """In two passes, since a file may have its ways before its nodes."""
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()  # an extract cuts the ways that leave it
    tell(f"reading the nodes of {path.name}")
    nodes = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(locations)
    barriers = [
        node.id
        for node in nodes.with_filter(osmium.filter.KeyFilter("barrier"))
        if car.blocks(_tags(node))
    ]
    vertices, sizes, roads = array("q"), array("q"), array("d")
    ways = osmium.FileProcessor(file, osmium.osm.WAY)
    for way in ways.with_filter(osmium.filter.KeyFilter("highway", "route")).with_filter(locations):
        if way.deleted or not (road := car.road_of(_tags(way))):
            continue
        for node in way.nodes:
            place = node.location
            vertices.extend((node.ref, place.y, place.x))
        sizes.append(len(way.nodes))
        roads.extend(road)
        if not len(sizes) % _WAYS_AT_ONCE:
            tell(f"reading {path.name}: {len(sizes):,} roads")
            require_room(path, len(vertices) // 3)
    table = np.array(vertices).reshape(-1, 3)
    numbers, points = table[:, 0].copy(), table[:, 1:] / _STEPS_PER_DEGREE
    if len(drawn := np.flatnonzero(numbers < 0)):  # in an editor; osmium keeps no place for these
        everything = osmium.FileProcessor(file, osmium.osm.NODE)
        found = {node.id: (node.lat, node.lon) for node in everything if node.id < 0}
        points[drawn] = [found.get(number, (np.nan, np.nan)) for number in numbers[drawn].tolist()]
    points[~(np.abs(points) <= (90, 180)).all(axis=1)] = np.nan
    box = ways.header.box()
    corners = [(at.lat, at.lon) for at in (box.bottom_left, box.top_right) if box.valid()]
    return Ways(
        numbers,
        points,
        np.array(sizes, np.intp),
        np.array(roads).reshape(-1, len(car.Road._fields)),
        np.array(barriers, np.intp),
        np.array(corners) if corners else np.full((2, 2), np.nan),
    )


def _tags(item: Any) -> dict[str, str]:
    """Counted off, since the exception that ends osmium's iterator takes longer than all else."""
    return dict(islice(item.tags, len(item.tags)))
