"""Trips from a real OSRM server."""

import json
import re
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from tests.command import refusal
from tests.command import uflsc as command
from tests.formats.roads.maps import (
    LAKESIDE,
    VILLAGES,
    instance_at,
    instance_on,
    ring,
    trips,
    turn,
    way,
    write_study,
)
from tests.formats.roads.real_server import Osrm, prepared
from tests.instances import public_folder
from uflsc_pyomo import InputError
from uflsc_pyomo.formats.roads.server import Server

# OSRM measures on the ellipsoid, where a degree north at the equator is 0.6% shorter.
CLOSE = {"rtol": 0.01, "atol": 0.002}
ROUNDABOUT = way(*ring(0, 0, 2, 2), oneway="yes", maxspeed="60")
# A road with side streets, so that it is no small component; and two islands that are.
MAINLAND = [way(*((x, 0) for x in range(11))), *(way((x, 0), (x, -0.2)) for x in range(11))]
ISLANDS = way((4, 0.8), (4.5, 0.8), (4.5, 1.2)), way((8, 0.3), (8.5, 0.3))
SMALL = "--small-component-size=10"
PORT = (1, 0)


@pytest.fixture
def osrm():
    yield (running := Osrm())
    running.stop()


@pytest.fixture
def serve(osrm, draw, tmp_path):
    def served(*ways, extract=(), routed=(), **more):
        osrm.stop()
        return osrm.serve(prepared(draw(*ways, **more), tmp_path / "osrm", *extract), *routed)

    return served


@pytest.fixture
def asked(monkeypatch):
    paths, get = [], Server._get
    monkeypatch.setattr(Server, "_get", lambda self, path: paths.append(path) or get(self, path))
    return paths


def along(count, start):
    """Places on the first side of the roundabout."""
    return [(x, 0) for x in np.linspace(start, 1.9, count)]


def round_trips(sites, clients):
    return [[(client[0] - site[0]) % 8 for client in clients] for site in sites]


def test_trips_go_from_the_site_to_the_client_and_the_way_to_the_road_counts(serve):
    url, sites, clients = serve(ROUNDABOUT), [(1, -0.2)], [(1.5, 0), (0.5, 0), (2.3, 1)]
    instance = instance_on(url, sites, clients)
    assert_allclose(instance.unit_costs.block(), [[0.7, 7.7, 2.5]], **CLOSE)
    assert instance.warnings == ()
    # Its profile drives at four fifths of the limit.
    assert_allclose(trips(url, sites, clients[:1], travel="minutes"), 0.8 + 0.5 * 1.25, **CLOSE)


def test_a_large_table_is_asked_for_in_blocks_of_the_default_size(serve, asked):
    sites, clients = along(101, 0.1), along(150, 0.105)[:-1]
    found, expected = (
        trips(serve(ROUNDABOUT), sites, clients),
        np.array(round_trips(sites, clients)),
    )
    apart = expected < 7.99  # or OSRM takes the few metres backward
    assert_allclose(found[apart], expected[apart], **CLOSE)
    assert len(asked) == 4


@pytest.mark.parametrize("size", [3, 9])
def test_a_smaller_limit_is_found(serve, asked, size):
    url, sites, clients = (
        serve(ROUNDABOUT, routed=[f"--max-table-size={size}"]),
        along(7, 0.1),
        along(12, 0.14),
    )
    assert_allclose(trips(url, sites, clients), round_trips(sites, clients), **CLOSE)
    assert 1 < len(asked) < 84 / size**2 * 2 + 6


def test_on_a_real_map_it_agrees_with_the_file_and_neighbours_are_metres_apart(osrm, tmp_path):
    roads = public_folder() / "roads" / "andorra.osm.pbf"
    url = osrm.serve(prepared(roads, tmp_path / "osrm"))
    towns = [(42.4637, 1.4913), (42.5078, 1.5211), (42.5561, 1.5330)]
    by_server, by_file = (instance_at(at, towns, towns).unit_costs.block() for at in (url, roads))
    assert (by_file * 0.99 <= by_server).all() and (by_server <= by_file * 1.03).all()
    houses = (towns[2] + np.random.default_rng(0).uniform(-3e-4, 3e-4, (100, 2))).round(6)
    path = ";".join(f"{lon},{lat}" for lat, lon in houses)
    with build_opener(ProxyHandler({})).open(
        f"{url}/table/v1/car/{path}?annotations=distance"
    ) as reply:
        own = np.array(json.load(reply)["distances"])
    found = instance_at(url, houses, houses).unit_costs.block()
    assert own.min() < -1 and found[own < 0].min() > 0 and found[own < 0].max() < 0.1


def test_it_keeps_turn_restrictions_as_the_file_does(serve, tmp_path):
    ways = way((0, -1), (0, 0)), way((0, 0), (-1, 0)), way((0, 0), (0, 2))
    url = serve(*ways, relations=[turn("no_left_turn", 1, (0, 0), 2)])
    for roads in (url, tmp_path / "map.osm"):
        assert_allclose(trips(roads, [(0, -0.5)], [(-0.5, 0)]), 5, **CLOSE)


@pytest.mark.parametrize(
    ("place", "said", "costs"),
    [
        ((4, 0.8), "cuts off the client 'it' from", {"no-route": 100, "crossing": 3.8}),
        ((8, 0.3), "cuts off the client 'it' from", {"no-route": 100, "crossing": 7.3}),
        ((1, 0.8), "no linked road comes within 0.5 km of the client 'it'", {"off-road": 0.8}),
        ((1, 15), "no route from the site 'port' to the client 'it'", {"no-route": 100}),
    ],
)
def test_an_island_is_asked_about_and_each_answer_works(serve, tmp_path, place, said, costs):
    abroad = [way(*((x, y + 15) for x, y in line)) for line, _ in MAINLAND]
    url = serve(*MAINLAND, *ISLANDS, *abroad, extract=[SMALL])
    study = write_study(tmp_path / "study", {"port": PORT}, {"town": (2, 0), "it": place})
    question = refusal(*(line := ("solve", study, "--roads", url, "--json")))
    assert said in question
    offered = re.findall(r": --accept (.*)", question)
    found = {each: command(*line, "--accept", each).json["cost"]["total"] - 2 for each in offered}
    assert found == approx(costs, rel=0.01)


@pytest.mark.parametrize(("accept", "over"), [("no-route", np.inf), ("crossing", 1)])
def test_trips_on_an_island_take_its_own_roads(serve, accept, over):
    url = serve(*MAINLAND, *ISLANDS, extract=[SMALL])
    found = trips(url, [PORT, (4, 0.8), (8, 0.3)], [(2, 0), (4.5, 1.2), (8.4, 0.3)], accept=accept)
    expected = [
        [1, 4.7 * over, 7.7 * over],
        [2.8 * over, 0.9, 5.5 * over],
        [6.3 * over, 5 * over, 0.4],
    ]
    assert_allclose(found, expected, **CLOSE)


def test_neighbours_go_straight_to_each_other(serve):
    assert_allclose(
        trips(serve(*MAINLAND), [(1.5, 0.4)], [(1.53, 0.44), (1.5, 0.4)]), [[0.05, 0]], **CLOSE
    )


def test_a_question_comes_before_most_blocks_are_asked_for(serve, asked):
    with pytest.raises(InputError, match="--accept off-road"):
        trips(serve(ROUNDABOUT), along(300, 0.1), [*along(299, 0.1), (1, -0.9)])
    assert len(asked) == 3 + 1


def test_a_server_with_another_region_is_refused_at_once(serve, asked):
    with pytest.raises(InputError, match=r"no road within 20 km of the sites .* and 7 more"):
        instance_at(serve(ROUNDABOUT), *[[(53, 21 + at / 100) for at in range(12)]] * 2)
    assert len(asked) == 2


def test_a_place_beyond_the_servers_radius_is_named(serve):
    url = serve(ROUNDABOUT, routed=["--default-radius=300"])
    with pytest.raises(InputError, match=r"'3'.*NoSegment"):
        trips(url, [PORT], [(1.5, 0), (2, 1), (1, 1), (0, 1)])


@pytest.mark.parametrize(
    ("before", "after"),
    [([], []), (["--data_version=may"], ["--data_version=june"]), (["--data_version=may"], [])],
)
def test_no_answer_outlives_the_map(serve, before, after):
    """Only the last client's road changes, and the first block shows nothing of it."""
    clients = [*along(100, 0.1), (3, 3)]
    old, new = way((2, 2), (2, 3), (3, 3)), way((2, 0), (4, 0), (4, 3), (3, 3))
    for flags, road, km in ((before, old, 5), (after, new, 7)):
        url = serve(ROUNDABOUT, road, extract=flags)
        assert_allclose(trips(url, [PORT], clients)[0, -1], km, **CLOSE)


def test_answers_are_used_again_while_the_server_names_the_same_map(serve, asked):
    sites, clients, named = [(0.05, 0)], along(250, 0.1), ["--data_version=may"]
    url = serve(ROUNDABOUT, extract=named)
    first = trips(url, sites, clients, travel="minutes")
    assert trips(url, sites, clients, travel="minutes").tolist() == first.tolist()
    assert len(asked) == 3 + 1
    serve((ROUNDABOUT[0], ROUNDABOUT[1] | {"maxspeed": "30"}), extract=named)
    assert_allclose(trips(url, sites, clients, travel="minutes"), 2 * first, rtol=0.01, atol=0.01)


def test_by_the_server_too_each_shore_of_the_lake_gets_a_site(osrm, tmp_path):
    url = osrm.serve(prepared(LAKESIDE, tmp_path / "osrm"))
    ran = command("solve", VILLAGES, "--open-sites=2", "--roads", f"{url}/")
    assert ran.code == 0 and "Trips are in km by road" in ran.out
    assert re.findall(r"(\w+) +service +\d", ran.out) == ["Market", "Southwick"]
