"""What editors and Overpass add to the XML of OpenStreetMap, and osmium would pass over."""

import bz2
import gzip
import re
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree.ElementTree import Element, iterparse, tostring

from uflsc_pyomo.runtime import InputError

HISTORY = (
    "this holds changes to a map, or several versions of it. Give a map of one date, which "
    "`osmium time-filter` makes from a history."
)
# One pattern each, since a search for a fixed beginning is many times as quick.
_SIGNS = [
    re.compile(sign)
    for sign in (rb"action=.delete", rb"visible=.false", rb"<remark", rb"<error", rb"<center ")
] + [re.compile(rb"<nd [^>l]*+l")]  # a way that has the latitudes of its nodes within it
_CHUNK, _LONGEST_SIGN = 1 << 20, 200
_UNNUMBERED = 1 << 40  # above the numbers of real nodes


@contextmanager
def plain(path: Path, layout: str) -> Iterator[tuple[Path, str]]:
    """The file and its layout; or, if it is in a dialect, a plain copy."""
    if not layout.startswith("osm") or not _is_dialect(path, layout):
        yield path, layout
        return
    with TemporaryDirectory() as folder:
        with (copy := Path(folder) / "plain.osm").open("wb") as target:
            target.write(b'<osm version="0.6">')
            target.writelines(tostring(item, "utf-8") for item in _items(path, layout))
            target.write(b"</osm>")
        yield copy, "osm"


def _opened(path: Path, layout: str) -> BufferedIOBase:
    if layout == "osm":
        return path.open("rb")
    return gzip.open(path) if layout == "osm.gz" else bz2.open(path)


def _is_dialect(path: Path, layout: str) -> bool:
    text = b""
    with _opened(path, layout) as file:
        while chunk := file.read(_CHUNK):
            text = text[-_LONGEST_SIGN:] + chunk
            if any(sign.search(text) for sign in _SIGNS):
                return True
    return False


def _items(path: Path, layout: str) -> Iterator[Element]:
    """The bounds, and the nodes, ways and relations that are not deleted."""
    versions: dict[tuple[str, str | None], str] = {}
    places: dict[str, tuple[str, str]] = {}  # of the nodes that ways have within them
    unnumbered: dict[tuple[str, str], int] = {}
    for item in _children(path, layout):
        said = (item.text or "").strip()
        if item.tag == "error" or (item.tag == "remark" and "error" in said):
            raise InputError(
                f"{path}: the download was cut short ({said[:200]!r}), so roads are missing. "
                "Download it again, for a smaller area or with a longer timeout.",
                code="cut-short",
            )
        if item.tag == "bounds":
            yield item
        if item.tag not in ("node", "way", "relation"):
            continue
        key, version = (item.tag, item.get("id")), item.get("version")
        if version and versions.setdefault(key, version) != version:
            raise InputError(f"{path}: {HISTORY}", code="history")
        if item.get("action") == "delete" or item.get("visible") == "false":
            continue
        item[:] = [part for part in item if part.tag in ("tag", "nd", "member")]
        for part in item:
            del part[:]
            if part.tag == "nd" and "lat" in part.attrib:
                place = part.attrib.pop("lat"), part.attrib.pop("lon", "")
                if "ref" not in part.attrib:  # then ways meet where they have the same point
                    number = unnumbered.setdefault(place, _UNNUMBERED + len(unnumbered))
                    part.set("ref", str(number))
                places[part.attrib["ref"]] = place
        yield item
    for node, (lat, lon) in places.items():
        yield Element("node", id=node, lat=lat, lon=lon)


def _children(path: Path, layout: str) -> Iterator[Element]:
    """Those of the root, one at a time."""
    with _opened(path, layout) as file:
        events = iterparse(file, ("start", "end"))
        depth, root = 0, next(events)[1]
        if root.tag == "osmChange":
            raise InputError(f"{path}: {HISTORY}", code="history")
        for event, item in events:
            depth += 1 if event == "start" else -1
            if depth == 0:
                yield item
                root.clear()
