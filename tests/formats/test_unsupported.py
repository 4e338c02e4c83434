"""Files in formats that are not read are told as what they are."""

import gzip

import pytest

from tests.formats.files import COSTS, DEMAND, OPENING, TINY, lines, refusal, written


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ('{"type": "FeatureCollection", "features": []}', "GeoJSON"),
        ("<?xml version='1.0'?><osm/>", "XML"),
        ("// sites\nFixed = 30;\nCapacity = [1, 4];\n", "OPL"),
        ("NAME x\nROWS\n N cost\n", "MPS"),
        ("2\n1 713\n2 1 120\n1 2 62 3\n2 80 25 14\n", "first lines have 1, 2, 3 entries"),
        ("3 4 1\n1 2 30\n2 3 46\n", "first lines have 3, 3, 3 entries"),
        ("3 5\n" + lines(DEMAND, [99] * 3, OPENING, *COSTS), "in blocks"),
        ("1.5 2.5 3\n4 5 6\n", "a table of numbers"),
        (gzip.compress(TINY.encode()), "gzip. Unpack"),
    ],
)
def test_a_layout_that_is_not_read_is_told_so(tmp_path, content, said):
    message = refusal(written(tmp_path, content))
    assert said in message and "entries in the OR-Library" not in message
