"""What a map file leaves open is asked, and each answer that is offered works."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from tests.causes import mentions
from tests.command import refusal
from tests.command import uflsc as command
from tests.formats.roads.maps import (
    degrees,
    ferry,
    instance_on,
    ring,
    trips,
    water,
    way,
    write_study,
)
from uflsc_pyomo import InputError
from uflsc_pyomo.formats.roads import routing

COAST_ROAD, PORT = way((0, 0), (3, 0), (10, 0)), (1, 0)
ISLAND_ROAD = way((4, 0.8), (4.5, 0.8), (4.5, 1.2))
SHORES = ring(3.5, 0.5, 5, 1.5), ring(-1, 0.2, 11, 3)
LAKE = [("inner", 2), ("outer", 3)], {"type": "multipolygon", "natural": "water"}


@pytest.fixture
def answers(tmp_path):
    """The question, and by each flag that it offers, the cost of the plan."""

    def answered(roads, **clients):
        study = write_study(tmp_path / "study", {"port": PORT}, {"town": (2, 0)} | clients)
        costs, said = {}, refusal(*(line := ("solve", study, "--roads", roads, "--json")))
        for flags in re.findall(r": (--.*)", said):
            result = command(*line, *flags.split()).json
            assert result["status"] == "optimal" and result["warnings"] == []
            assert any(repr(name) in note for name in clients for note in result["notes"])
            costs[flags] = result["cost"]["total"] - 2  # for the site and the town
        return said, approx(costs, abs=1e-3)

    return answered


def test_a_place_far_from_the_road(draw, answers):
    said, costs = answers(draw(COAST_ROAD), near=(1, 0.9), farm=(2, 3))
    assert "no linked road comes within 1 km of the client 'farm'. The road is 3.0 km away" in said
    assert costs == {"--accept off-road": 0.9 + 4}


def test_a_place_on_the_mountain_above_a_tunnel(draw, answers):
    roads = draw(way((-9, 0), (2, 0)), way((2, 0), (12, 0), tunnel="yes"), way((12, 0), (19, 0)))
    assert mentions(answers(roads, hut=(6, 0.2))[0], "'hut'", "4.0 km")


@pytest.mark.parametrize("place", [(2, 21), (500, 900)])
def test_a_remote_place_is_refused_whatever_is_accepted(draw, place):
    with pytest.raises(InputError, match=r"20 km.*'2'"):
        trips(draw(COAST_ROAD), [PORT], [PORT, place], accept=("off-road", "crossing", "no-route"))


def test_a_place_outside_the_box_unless_a_road_leads_there(draw, answers):
    corners = *degrees((-1, -0.2)), *degrees((5, 1))
    head = '<bounds minlat="{}" minlon="{}" maxlat="{}" maxlon="{}"/>'.format(*corners)
    said, costs = answers(draw(COAST_ROAD, head=head), inside=(1, 0.5), out=(1, -0.5), on=(9, 0))
    assert "the map does not cover the client 'out'. " in said
    assert costs == {"--accept off-road": 0.5 + 0.5 + 8}


def test_a_place_beyond_the_cut_end_of_a_road_in_a_map_with_no_box(draw, answers):
    roads = draw(COAST_ROAD, missing=[(10, 0)])
    said = answers(roads, out=(3.5, 0), end=(-0.5, 0))[0]
    assert mentions(said, "'out'", "--accept off-road") and "'end'" not in said


@pytest.mark.parametrize(
    ("ways", "relations"),
    [
        ([ISLAND_ROAD], []),
        ([ISLAND_ROAD, ferry((3, 0), (4, 0.8), motor_vehicle="no")], []),
        ([water(*shore) for shore in SHORES], []),
        ([water(*SHORES[1], natural="water"), ISLAND_ROAD], []),
        ([water(*shore, note="a part of the lake") for shore in SHORES], [LAKE]),
        ([water((-1, 0.4), (11, 0.4), waterway="river")], []),
    ],
)
def test_a_place_on_an_island_is_not_just_moved_to_the_mainland(draw, answers, ways, relations):
    said, costs = answers(draw(COAST_ROAD, *ways, relations=relations), isle=(4, 0.8))
    assert "cuts off the client 'isle' from the linked roads, which are 0.8 km away" in said
    assert costs == {"--accept no-route": 100, "--accept crossing": 3.8}


@pytest.mark.parametrize(
    ("accept", "over"), [("no-route", np.inf), (("no-route", "off-road"), np.inf), ("crossing", 1)]
)
def test_trips_on_an_island_take_its_own_roads(draw, accept, over):
    roads = draw(COAST_ROAD, ISLAND_ROAD, *(water(*shore) for shore in SHORES))
    found = trips(roads, [PORT, (4, 0.8)], [(2, 0), (4.5, 1.2)], accept=accept)
    assert_allclose(found, [[1, 4.7 * over], [2.8 * over, 0.9]], atol=1e-3)


def test_neighbours_on_an_island_with_no_road_reach_each_other_but_not_the_next_island(draw):
    islets = water(*ring(3, 0.7, 4.1, 1)), water(*ring(4.3, 0.7, 5, 1))
    clients = [(4, 0.8), (3.7, 0.8), (4.4, 0.8)]
    found = trips(draw(COAST_ROAD, *islets), clients[:1], clients, accept="no-route")
    assert found.ravel() == approx([0, 0.3, np.inf], abs=1e-3)


@pytest.mark.parametrize("north", [5, 40])
def test_a_large_or_distant_island_keeps_its_roads(draw, answers, north):
    roads = draw(COAST_ROAD, way((0, north), (4 if north == 5 else 1, north)))
    said, costs = answers(roads, isle=(1, north))
    assert "there is no route from the site 'port' to the client 'isle'." in said
    assert costs == {"--accept no-route": 100}


def test_a_place_joins_the_road_on_its_own_bank(draw):
    river = water((-1, 0.2), (11, 0.2), waterway="river")
    roads = draw(COAST_ROAD, way((10, 0), (10, 1), (0, 1)), river)
    assert trips(roads, [PORT], [(4, 0.3)]) == approx(9 + 1 + 6 + 0.7, abs=1e-3)


@pytest.mark.parametrize(
    ("between", "north"),
    [
        (water((-1, 0.1), (11, 0.1), waterway="river"), 0.2),
        (water(*ring(-1, 0.1, 11, 0.12), waterway="riverbank"), 0.2),
        (water((-1, 0.4), (11, 0.4), waterway="stream"), 0.8),
        (water((-1, 0.4), (11, 0.4), waterway="canal", tunnel="culvert"), 0.8),
        (water(*ring(3.95, 0.3, 4.05, 0.4), natural="water"), 0.8),
        (water(*ring(-1, 0.3, 11, 0.4), natural="wood"), 0.8),
    ],
)
def test_a_narrow_river_a_stream_or_a_pond_raises_no_doubt(draw, between, north):
    assert trips(draw(COAST_ROAD, between), [PORT], [(4, north)]) == approx(3 + north, abs=1e-3)


@pytest.mark.parametrize("north", [0.15, 0.2])
def test_wide_water_does_so_even_near_the_road(draw, north):
    roads = draw(COAST_ROAD, water(*ring(-1, 0.05, 11, 0.18), natural="water"))
    with pytest.raises(InputError, match="--accept crossing"):
        trips(roads, [PORT], [(4, north)])


@pytest.mark.parametrize(
    ("tags", "nodes"),
    [({"access": "private"}, {}), ({}, {(3, 0.2): {"barrier": "gate", "locked": "yes"}})],
)
def test_a_yard_behind_a_private_road_or_a_gate_is_reached_from_the_road(draw, tags, nodes):
    roads = draw(COAST_ROAD, way((3, 0), (3, 0.2), (4, 0.8), **tags), ISLAND_ROAD, nodes=nodes)
    assert trips(roads, [PORT], [(4.2, 0.8)]) == approx(3.2 + 0.8, abs=1e-3)


def test_a_closed_road_explains_why_there_is_no_route(draw):
    roads = draw(COAST_ROAD, way((10, 0), (12, 0), access="no"), way((12, 0), (20, 0)))
    instance = instance_on(roads, [PORT], [(2, 0), (15, 0), (16, 0)])
    assert instance.unit_costs.forbidden_count == 2 and instance.warnings == ()
    assert "from the site '1' to the client '2', nor for 1 other pair." in instance.notes[-1]


def test_one_message_asks_everything_before_any_route_is_sought(draw, tmp_path, monkeypatch):
    roads = draw(COAST_ROAD, ISLAND_ROAD, way((0, 15), (9, 15)))
    clients = {"farm": (1, -2), "isle": (4, 0.8), "abroad": (1, 15)}
    line = "solve", write_study(tmp_path / "study", {"port": PORT}, clients), "--roads", roads
    with monkeypatch.context() as patch:
        patch.setattr(routing, "trips", None)
        assert "Settle these 3 things" in refusal(*line)
    flags = [f"--accept={doubt}" for doubt in ("off-road", "crossing", "no-route")]
    assert command(*line, *flags, "--json").json["cost"]["total"] == approx(106.8, abs=1e-3)
