"""Maps as editors and Overpass save them, and maps that once went wrong."""

import bz2
import gzip
import re
from pathlib import Path

import numpy as np
import osmium
import pytest
from pytest import approx

from tests.causes import refused
from tests.formats.roads.maps import LAKESIDE, instance_at, trips, turn, way

FAULTS = Path(__file__).parent / "faults"
PIERS, ENDS = ((53.70989, 21.88481), (53.69101, 21.88481)), ((0, 10.01), (0, 10.1))
FERRY, ROUND = approx(2.1, abs=0.01), approx(17.55, abs=0.01)


def trip(roads, ends=PIERS, **settings):
    return instance_at(roads, ends[:1], ends[1:], **settings).unit_costs.block().item()


def saved(tmp_path, text):
    (path := tmp_path / "saved.osm").write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


@pytest.mark.parametrize(
    ("name", "ends", "travel", "expected"),
    [
        ("urban", ENDS, "minutes", 12.01),
        ("maxheight", ENDS, "minutes", np.inf),
        ("ferry-days", ENDS, "minutes", 1560),
        ("del", PIERS, "km", 17.55),
        ("geom", PIERS, "km", 2.1),
        ("destination", ((52, 20.01), (52, 20.04)), "km", 22.97),
    ],
)
def test_the_trip_is_the_one_that_the_map_means(name, ends, travel, expected):
    assert trip(FAULTS / f"{name}.osm", ends, travel=travel) == approx(expected, abs=0.01)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lambda data: b"\xef\xbb\xbf" + data])
def test_a_dialect_is_known_however_it_is_packed(tmp_path, pack):
    assert trip(saved(tmp_path, pack((FAULTS / "del.osm").read_bytes()))) == ROUND


@pytest.mark.parametrize("mark", ["action='delete'", 'action="delete"', 'visible="false"'])
@pytest.mark.parametrize(("item", "km"), [('way id="2"', 10), ('node id="6"', 10), ("relation", 4)])
def test_what_is_deleted_is_not_there(draw, mark, item, km):
    """The short cut is the way 2, with the node 6 in it. The relation bars it from both sides."""
    start, a, b, end = (-1, 0), (0, 0), (2, 0), (3, 0)
    members, tags = turn("no_entry", 1, a, 2)
    barred = [([*members, ("from", 3)], tags)] * (item == "relation")
    ways = way(a, (0, 3), (2, 3), b, end), way(a, (1, 0), b), way(start, a)
    roads = draw(*ways, relations=barred)
    assert trips(roads, [start], [end]) == approx(14 - km, abs=0.01)
    roads.write_text(roads.read_text().replace(f"<{item}", f"<{item} {mark}"))
    assert trips(roads, [start], [end]) == approx(km, abs=0.01)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: re.sub(r' ref="\d+"', "", text),
        lambda text: text.replace("</way>", '<center lat="53.7" lon="21.8"/></way>'),
        lambda text: text.replace(
            "</way>", '<bounds minlat="1" minlon="1" maxlat="2" maxlon="2"/></way>'
        ),
        lambda text: text.replace(
            "</osm>",
            '<relation id="1"><member type="way" ref="9" role=""><nd lat="1" lon="1"/></member>'
            "</relation><remark>runtime remark: Timeout is 25</remark></osm>",
        ),
    ],
)
def test_ways_may_have_their_points_within_them(tmp_path, change):
    assert trip(saved(tmp_path, change((FAULTS / "geom.osm").read_text()))) == FERRY


def test_so_may_those_of_a_packed_map(tmp_path):
    path = tmp_path / "placed.osm.pbf"
    with osmium.SimpleWriter(osmium.io.File(path, "pbf,locations_on_ways=true")) as writer:
        osmium.apply(osmium.io.Reader(FAULTS / "geom.osm"), writer)
    assert trip(path) == FERRY


@pytest.mark.parametrize(
    "end",
    [
        "<remark> runtime error: Query run out of memory using about 2048 MB of RAM. </remark>",
        "<error>Mismatch in tags key and value size</error>",
    ],
)
def test_a_download_that_the_server_cut_short_is_refused(tmp_path, end):
    whole = LAKESIDE.read_text().replace("</osm>", f"{end}</osm>")
    for path in (FAULTS / "remark.osm", saved(tmp_path, whole)):
        with refused("cut-short"):
            trip(path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
@pytest.mark.parametrize("source", [LAKESIDE, FAULTS / "geom.osm"])
def test_a_download_that_broke_off_is_refused(tmp_path, source, pack):
    with refused("damaged"):
        trip(saved(tmp_path, pack(source.read_bytes())[:-7]))


@pytest.mark.parametrize("later", ['version="2"', 'version="2" visible="false"', None])
def test_a_history_or_a_file_of_changes_is_refused(tmp_path, later):
    text = LAKESIDE.read_text()
    if later:
        ferry = re.search(r'<way id="4".*?</way>', text, re.DOTALL)[0]
        versions = (ferry.replace("<way", f"<way {each}") for each in ('version="1"', later))
        text = text.replace(ferry, "".join(versions))
    else:
        text = re.sub(r"<osm (.*?)>", r"<osmChange \1><create>", text)
        text = text.replace("</osm>", "</create></osmChange>")
    with refused("history"):
        trip(saved(tmp_path, text))
