"""Reads the roads, the turn restrictions and the water from a map file, with pyosmium."""

import logging
import zlib
from array import array
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError

import numpy as np

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.formats.roads import car
from uflsc_pyomo.formats.roads.dialects import HISTORY, plain
from uflsc_pyomo.formats.text import PBF
from uflsc_pyomo.runtime import InputError, require_memory

_log = logging.getLogger(__name__)

SMALLER_MAP = "Cut it down to your region with `osmium extract`, or use an OSRM server."
_STEPS_PER_DEGREE = 1e7
_WKB_HEADER = 9  # bytes before the longitudes and latitudes of a line in well-known binary
_BYTES_PER_VERTEX = 300  # at the peak of preparing and routing
_WAYS_AT_ONCE = 2_000  # between two looks at the progress and the memory
_LAYOUTS = {b"<": "osm", b"\xef\xbb\xbf<": "osm", b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2"}
_DAMAGED = (RuntimeError, ValueError, IndexError, EOFError, OSError, ParseError, zlib.error)
_AREAS = (("natural", "water"), ("waterway", "riverbank"))
_RIVERS = (("waterway", "river"), ("waterway", "canal"))
_WATER = (*_AREAS, *_RIVERS, ("natural", "coastline"))
_DRY = ("tunnel", "covered", "intermittent")
_POND_DEGREES = 0.002  # a closed line of water that spans less, about 200 m, is walked round


class Lines(NamedTuple):
    """A vertex is a node as a part of one way. The vertices of a way follow each other."""

    nodes: Indices  # by vertex, its node's number in the file; for water it may be 0
    points: Floats  # by vertex, latitude and longitude; NaN if the file lacks the node
    sizes: Indices  # by way, how many vertices it has
    numbers: Indices  # by way, its number in the file


class Restriction(NamedTuple):
    """By their numbers in the file. It has either a node or ways between its two ways."""

    is_only: bool  # the turn is the only one allowed, and not the one forbidden
    start: int
    node: int | None
    via: list[int]
    end: int


class Extract(NamedTuple):
    ways: Lines  # that a car may use
    roads: Floats  # by such way, the fields of its `car.Road`
    closed: Lines  # the roads that it may not use
    shores: Lines  # of the sea, of lakes and of wide rivers
    rivers: Lines  # and canals, along their middle
    barriers: Indices  # the nodes that a car cannot pass
    gates: Indices  # those that it passes only to start or end a trip
    restrictions: list[Restriction]
    box: Floats  # the south-west and north-east corners of the extract; NaN if it does not say


def require_room(path: Path, vertices: int) -> None:
    require_memory(_BYTES_PER_VERTEX * vertices, f"{path}: its roads", SMALLER_MAP)


def layout_of(start: bytes) -> str:
    """What osmium calls the format of a file that starts so; "" leaves it to the file's name."""
    known = (layout for sign, layout in _LAYOUTS.items() if start.lstrip().startswith(sign))
    return "pbf" if PBF in start else next(known, "")


def read_extract(path: Path, layout: str, tell: Callable[[str], None]) -> Extract:
    try:
        import osmium
    except ImportError:
        raise InputError(
            f"{path}: reading a map needs pyosmium, which is the extra 'roads'. Install it with: "
            "pip install osmium"
        ) from None
    _log.info("Preparing the roads of %s. They are kept for later runs.", path.name)
    try:
        with plain(path, layout) as (source, layout):
            # An absolute path, since osmium would download one that begins like an address.
            return _Reader(osmium, osmium.io.File(source.absolute(), layout), path).read(tell)
    except InputError:
        raise
    except (*_DAMAGED, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path}: this is not a file of OpenStreetMap, or it is damaged ({str(error)[:200]}). "
            "Give a whole .osm.pbf or .osm file.",
            code="damaged",
        ) from None


class _Collected:
    """Ways, on their way to becoming `Lines`."""

    def __init__(self, osmium: Any, numbered: bool) -> None:
        self.nodes, self.degrees, self.ways = array("q"), array("d"), array("q")
        self._numbered = numbered  # whether the numbers of its nodes are needed
        self._packed = partial(
            osmium.geom.WKBFactory().create_linestring, use_nodes=osmium.geom.use_nodes.ALL
        )
        self._incomplete = (osmium.InvalidLocationError, RuntimeError)

    def add(self, way: Any) -> None:
        nodes, numbered = way.nodes, self._numbered
        listed = map(nodes.__getitem__, range(size := len(nodes)))
        try:  # all points in one call, which is quicker
            self.degrees.frombytes(bytes.fromhex(self._packed(nodes))[_WKB_HEADER:])
        except self._incomplete:
            numbered = True
            for node in nodes:
                place = node.location
                self.degrees.extend((place.x / _STEPS_PER_DEGREE, place.y / _STEPS_PER_DEGREE))
        self.nodes.extend([node.ref for node in listed] if numbered else [0] * size)
        self.ways.extend((size, way.id, way.version))


class _Reader:
    """In two passes, since a file may have its ways before its nodes; a third finds shores."""

    def __init__(self, osmium: Any, file: Any, path: Path) -> None:
        self._osmium, self._file, self._path = osmium, file, path
        self._locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        self._locations.ignore_errors()  # an extract cuts the ways that leave it
        with osmium.io.Reader(file, osmium.osm.NOTHING) as reader:
            self._header = reader.header()
        if self._header.has_multiple_object_versions:
            raise InputError(f"{path}: {HISTORY}", code="history")
        features = (self._header.get(f"pbf_optional_feature_{at}", "") for at in range(4))
        self._placing = [] if "LocationsOnWays" in features else [self._locations]
        self._nodes: dict[car.Access, list[int]] = {level: [] for level in car.Access}
        self._restrictions: list[Restriction] = []
        self._members: set[int] = set()  # the ways that relations make lakes and islands of

    def read(self, tell: Callable[[str], None]) -> Extract:
        tell(f"reading the nodes of {self._path.name}")
        self._read_nodes_and_relations()
        ways, closed, shores, rivers = every = [
            _Collected(self._osmium, numbered) for numbered in (True, True, False, False)
        ]
        roads = array("d")
        keys = self._osmium.filter.KeyFilter("highway", "route", "natural", "waterway")
        for count, way in enumerate(self._items("WAY", keys, *self._placing), 1):
            if road := car.road_of(tags := _tags(way)):
                if road.forward or road.backward:
                    ways.add(way)
                    roads.extend(road)
                else:
                    closed.add(way)
            elif _is_water(tags) and way.id not in self._members and not _is_pond(way, tags):
                (rivers if tags.items() & _RIVERS else shores).add(way)
            if not count % _WAYS_AT_ONCE:
                tell(f"reading {self._path.name}: {len(ways.ways) // 3:,} roads")
                require_room(self._path, sum(len(each.nodes) for each in every))
        if self._members:
            members = self._osmium.filter.IdFilter(each for each in self._members if each > 0)
            members = [members] if min(self._members) > 0 else []  # it takes no drawn ones
            for way in self._items("WAY", *members, *self._placing):
                if way.id in self._members:
                    shores.add(way)
        box = self._header.box()
        corners = [(at.lat, at.lon) for at in (box.bottom_left, box.top_right) if box.valid()]
        return Extract(
            self._lines(ways),
            np.array(roads).reshape(-1, len(car.Road._fields)),
            self._lines(closed),
            self._lines(shores),
            self._lines(rivers),
            np.array(self._nodes[car.Access.NONE], np.intp),
            np.array(self._nodes[car.Access.LOCAL], np.intp),
            self._restrictions,
            np.array(corners) if corners else np.full((2, 2), np.nan),
        )

    def _items(self, kinds: str, *filters: Any) -> Any:
        bits = sum(int(getattr(self._osmium.osm, kind)) for kind in kinds.split())
        items = self._osmium.FileProcessor(self._file, self._osmium.osm.osm_entity_bits(bits))
        for each in filters:
            items = items.with_filter(each)
        return items

    def _read_nodes_and_relations(self) -> None:
        filters, kinds = self._osmium.filter, self._osmium.osm
        nodes = filters.KeyFilter(*car.NODE_KEYS).enable_for(kinds.NODE)
        turns = (("type", "restriction"), ("type", "restriction:motorcar"))
        relations = filters.TagFilter(*turns, *_AREAS).enable_for(kinds.RELATION)
        for item in self._items("NODE RELATION", *self._placing, nodes, relations):
            tags = _tags(item)
            if item.is_node():
                self._nodes[car.passage(tags)].append(item.id)
            elif rule := car.turn_rule(tags):
                self._restrictions += _restrictions(rule == "only", _listed(item.members))
            elif _is_water(tags):
                self._members |= {each.ref for each in _listed(item.members) if each.type == "w"}

    def _lines(self, collected: _Collected) -> Lines:
        sizes, numbers, versions = np.array(collected.ways).reshape(-1, 3).T
        order = np.argsort(numbers, kind="stable")
        order = order[versions[order] > 0]
        if ((np.diff(numbers[order]) == 0) & (np.diff(versions[order]) != 0)).any():
            raise InputError(f"{self._path}: {HISTORY}", code="history")
        nodes = np.array(collected.nodes)
        points = np.reshape(collected.degrees, (-1, 2))[:, ::-1].copy()
        if len(drawn := np.flatnonzero(nodes < 0)):  # in an editor; osmium keeps no place for these
            found = {node.id: (node.lat, node.lon) for node in self._items("NODE") if node.id < 0}
            points[drawn] = [found.get(node, (np.nan, np.nan)) for node in nodes[drawn].tolist()]
        points[~(np.abs(points) <= (90, 180)).all(axis=1)] = np.nan
        return Lines(nodes, points, sizes, numbers)


def _restrictions(is_only: bool, members: list[Any]) -> list[Restriction]:
    """One relation may bar entry from several ways, or exit to several."""
    starts, via, ends, nodes = (
        [each.ref for each in members if (each.type, each.role) == wanted]
        for wanted in (("w", "from"), ("w", "via"), ("w", "to"), ("n", "via"))
    )
    if len(nodes) + bool(via) != 1 or (is_only and len(ends) > 1):
        return []
    node = nodes[0] if nodes else None
    return [Restriction(is_only, start, node, via, end) for start in starts for end in ends]


def _is_water(tags: car.Tags) -> bool:
    return not tags.items().isdisjoint(_WATER) and all(tags.get(key, "no") == "no" for key in _DRY)


def _is_pond(way: Any, tags: car.Tags) -> bool:
    if not tags.items() & _AREAS:
        return False
    nodes = way.nodes
    places = [nodes[at].location for at in range(0, len(nodes), len(nodes) // 6 + 1)]
    spans = (max(each) - min(each) for each in zip(*((at.x, at.y) for at in places), strict=True))
    known = bool(places) and all(at.valid() for at in places)
    return known and max(spans) < _POND_DEGREES * _STEPS_PER_DEGREE


def _listed(items: Any) -> list[Any]:
    """Counted off, since the exception that ends osmium's iterator takes longer than all else."""
    return list(islice(items, len(items)))


def _tags(item: Any) -> dict[str, str]:
    return dict(_listed(item.tags))
