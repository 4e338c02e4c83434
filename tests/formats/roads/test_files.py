"""Map files: their formats, their faults, and the cache of what was prepared from them."""

import os
import sys

import numpy as np
import osmium
import pytest
from pytest import approx

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.command import refusal
from tests.formats.roads.maps import KM_PER_DEGREE, LAKESIDE, VILLAGES, instance_on, trips, way
from uflsc_pyomo.formats.roads import drawing, extract, network

SOLVE = ("solve", VILLAGES, "--open-sites=2", "--roads")


def repacked(target):
    with osmium.SimpleWriter(target) as writer:
        osmium.apply(LAKESIDE, writer)
    return target


def village_trips(roads):
    return uflsc.read(VILLAGES, open_sites=2, roads=roads).unit_costs.block().tolist()


@pytest.mark.parametrize("name", ["map.osm.pbf", "map.osm.bz2"])
def test_a_packed_map_gives_the_same_trips(tmp_path, name):
    assert village_trips(repacked(tmp_path / name)) == village_trips(LAKESIDE)


def test_a_map_is_known_by_its_content(tmp_path):
    renamed = repacked(tmp_path / "map.pbf").rename(tmp_path / "Straßen (1)")
    assert village_trips(renamed) == village_trips(LAKESIDE)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda data: data[:-40], "it is damaged"),
        (lambda data: b"", "not a file of OpenStreetMap"),
        (lambda data: b"site,lat,lon\n", "not a file of OpenStreetMap"),
        (lambda data: b"<html>Not found</html>", "not a file of OpenStreetMap"),
        (lambda data: b'<osm version="0.6"></osm>', "no road here that a car may use"),
    ],
)
def test_a_bad_map_gets_one_message(tmp_path, change, said):
    path = repacked(tmp_path / "map.osm.pbf")
    path.write_bytes(change(path.read_bytes()))
    assert f"{path}: " in (message := refusal(*SOLVE, path)) and said in message


def test_a_map_in_place_of_the_input_is_sent_to_the_flag(tmp_path):
    assert "--roads" in refusal("solve", repacked(tmp_path / "map.osm.pbf"))


def test_a_missing_map_gets_the_nearest_name():
    assert str(LAKESIDE) in refusal(*SOLVE, LAKESIDE.with_name("lakside.osm"))


def test_without_the_extra_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    assert mentions(refusal(*SOLVE, LAKESIDE), "'roads'", "pip install osmium")


def test_what_would_not_fit_is_refused_before_the_map_is_read(tmp_path, monkeypatch):
    path = repacked(tmp_path / "country.osm.pbf")
    monkeypatch.setattr("uflsc_pyomo.runtime.limits.free_memory", lambda: 1e8)
    monkeypatch.setattr(network, "read_extract", None)
    with pytest.raises(uflsc.InputError, match=r"3,000 sites.*3,000 clients.* GB"):
        instance_on(path, [(0, 0)] * 3000, [(0, 0)] * 3000)
    os.truncate(path, 30_000_000)
    assert mentions(refusal(*SOLVE, path), path.name, "0.1 GB")


def test_roads_that_would_not_fit_are_refused_while_read_or_when_cached(monkeypatch):
    monkeypatch.setattr(extract, "_WAYS_AT_ONCE", 2)
    for _ in ("read", "cached"):
        with monkeypatch.context() as patch:
            patch.setattr(extract, "_BYTES_PER_VERTEX", 1e15)
            assert mentions(refusal(*SOLVE, LAKESIDE), LAKESIDE.name, " GB")
        village_trips(LAKESIDE)


def test_a_map_is_prepared_once_and_a_change_is_noticed(draw, cache, monkeypatch):
    ends = [(0, 0)], [(2, 0)]
    roads = draw(way((0, 0), (2, 0), maxspeed="60"))
    assert trips(roads, *ends) == approx(2, abs=1e-3)
    with monkeypatch.context() as patch:
        patch.setattr(network, "read_extract", None)
        assert trips(roads, *ends, travel="minutes") == approx(2, abs=1e-3)
    before = roads.stat()
    draw(way((0, 0), (2, 0), maxspeed="20"))
    os.utime(roads, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert roads.stat().st_size == before.st_size
    assert trips(roads, *ends, travel="minutes") == approx(6, abs=1e-3)
    assert len(list(cache.rglob("*.npz"))) == 1


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[: len(data) // 2]])
def test_a_damaged_cache_is_made_again(cache, damage):
    expected, (file,) = village_trips(LAKESIDE), cache.rglob("*.npz")
    file.write_bytes(damage(file.read_bytes()))
    assert village_trips(LAKESIDE) == expected


def test_a_cache_that_cannot_be_written_stops_nothing(cache):
    cache.write_text("a file in the way")
    assert len(village_trips(LAKESIDE)) == 12


def test_a_drawing_leaves_out_far_roads_and_then_the_least_important(draw, monkeypatch):
    main = way((0, 0), (1, 0), (2, 1), (3, 0), highway="primary")
    roads = draw(main, way((1, 0), (1, 1), (2, 1)), way((3, 0), (30, 0)), way((30, 0), (30, 9)))

    def sizes():
        lines = instance_on(roads, [(0, 0)], [(3, 0)]).unit_costs.road_map
        return [len(line) for line in lines.major], sorted(len(line) for line in lines.minor)

    assert sizes() == ([4], [2, 3])
    monkeypatch.setattr(drawing, "MOST_LINKS", 5)
    assert sizes() == ([4], [])


def test_a_drawing_of_too_many_main_roads_is_coarser_but_has_them_all(draw, monkeypatch):
    lines = [[(step / 50, north) for step in range(501)] for north in range(5)]
    roads = draw(way(*(line[0] for line in lines)), *(way(*line) for line in lines))
    monkeypatch.setattr(drawing, "MOST_LINKS", 400)
    drawn = instance_on(roads, [(0, 0)], [(10, 4)]).unit_costs.road_map.minor
    km = sum(np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in drawn) * KM_PER_DEGREE
    assert sum(len(line) - 1 for line in drawn) <= 400 and km == approx(54, abs=1)
