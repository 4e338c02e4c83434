"""Trips from a routing server, which is a stand-in here."""

import os
import time
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import uflsc_pyomo as uflsc
from tests.command import uflsc as command
from tests.formats.roads.maps import VILLAGES
from tests.formats.roads.stand_in import StandIn, km, minutes
from uflsc_pyomo import InputError


def places(count, seed):
    points = np.random.default_rng(seed).uniform((52, 19), (53, 21), (count, 2)).round(5)
    return [*map(tuple, points.tolist())]


SITES, CLIENTS = places(7, 0), places(12, 1)


@pytest.fixture
def server():
    yield (running := StandIn())
    running.stop()


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr("uflsc_pyomo.formats.roads.osrm.time", SimpleNamespace(sleep=taken.append))
    return taken


def instance(server, sites=SITES, clients=CLIENTS, **settings):
    return uflsc.Instance.from_points(1, sites, clients, **{"roads": server.url} | settings)


def assert_right(found, trip=km, sites=SITES, clients=CLIENTS):
    assert_allclose(found.unit_costs.block(), [[trip(a, b) for b in clients] for a in sites])


@pytest.mark.parametrize(("travel", "trip"), [("km", km), ("minutes", minutes)])
def test_longitude_goes_first_and_the_sites_are_the_sources(server, travel, trip):
    found = instance(server, travel=travel)
    assert_right(found, trip)
    assert len(server.asked) == 1 and found.warnings == ()


def test_a_large_table_is_asked_for_in_blocks_of_the_default_size(server):
    sites, clients = places(101, 2), places(150, 3)
    assert_right(instance(server, sites, clients), km, sites, clients)
    assert len(server.asked) == server.answered == 4


@pytest.mark.parametrize("size", [1, 3, 9])
def test_a_smaller_limit_is_found_with_few_refusals(server, size):
    server.max_table_size = size
    assert_right(instance(server))
    assert 0 < len(server.asked) - server.answered < 12


def test_an_address_that_is_too_long_for_a_proxy_is_halved_too(server):
    server.instead = lambda: len(server.asked[-1]) > 300 and (414, "<html>")
    assert_right(instance(server))


def test_null_forbids_the_pair_and_is_told(server):
    server.no_route = {(SITES[2], CLIENTS[4])}
    found = instance(server)
    assert np.argwhere(found.unit_costs.block() == np.inf).tolist() == [[2, 4]]
    assert "no route from the site '3' to the client '5'. Such a pair is" in found.warnings[0]


def test_how_far_a_place_was_moved_counts_and_is_told(server):
    server.moved = {SITES[0]: 200, CLIENTS[0]: 2500}
    found = instance(server)
    assert found.unit_costs.pairs(0, 0) == pytest.approx(km(SITES[0], CLIENTS[0]) + 2.7)
    (warning,) = found.warnings
    assert "1 km of the client '1'. The way to the road, of 2.5 km" in warning


def test_a_waypoint_with_no_distance_is_measured_by_its_location(server):
    def moved(answer):
        for key in ("sources", "destinations"):
            answer[key] = [
                {"location": np.add(at["location"], (0, 0.001)).tolist()} for at in answer[key]
            ]
        return answer

    server.changed = moved
    assert_right(instance(server), lambda a, b: km(a, b) + 2 * 0.111195)


def test_a_server_with_another_region_is_refused_and_its_answer_is_not_kept(server):
    server.moved = {CLIENTS[3]: 800_000}
    with pytest.raises(InputError, match="no road within 20 km of the client '4'"):
        instance(server)
    server.moved = {}
    assert_right(instance(server))


def test_a_place_with_no_segment_is_named(server):
    server.no_segment = {CLIENTS[8]}
    with pytest.raises(InputError, match=r"no road near the client '9' \(NoSegment\)"):
        instance(server)


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        ((400, {"code": "InvalidQuery", "message": "Bad near 3"}), "InvalidQuery: Bad near 3"),
        ((400, {"code": "NoTable"}), r"\(NoTable\). Check that its map"),
        ((400, {"code": "NotImplemented"}), "Upgrade the server"),
        ((400, {"code": "TooBig"}), r"refused \(TooBig\)"),
        ((200, "<html>Welcome</html>"), r"\(HTTP 200\) is not one of OSRM's"),
        ((404, {"error": "no"}), r"\(HTTP 404\) is not one of OSRM's"),
        ((200, {"code": "Ok"}), "lacks a whole table of distances"),
    ],
)
def test_a_refusal_is_one_message_and_is_not_tried_again(server, pauses, answer, said):
    server.instead = lambda: answer
    with pytest.raises(InputError, match=said):
        instance(server)
    assert pauses == []


@pytest.mark.parametrize("table", [[[1.0]], [[-50.0] * 12] * 7, [["x"] * 12] * 7, None])
def test_an_unsound_table_is_refused(server, table):
    server.changed = lambda answer: answer | {"distances": table}
    with pytest.raises(InputError, match="lacks a whole table"):
        instance(server)


def test_a_failure_that_may_pass_is_tried_again_after_a_pause(server, pauses):
    failures = iter([(503, ""), (None, ""), (429, "", ("Retry-After", "9"))])
    server.instead = lambda: next(failures, None)
    assert_right(instance(server))
    assert pauses == [0.5, 1, 9]


def test_an_interrupted_run_goes_on_and_a_finished_one_needs_no_server(server):
    server.max_table_size = 3
    server.instead = lambda: server.answered == 5 and (500, "")
    with pytest.raises(InputError, match=r"no answer after 5 tries \(HTTP 500\)"):
        instance(server)
    first, server.instead, server.asked = server.asked[:-5], lambda: None, []
    assert_right(instance(server))
    assert server.asked and not set(first) & set(server.asked)
    server.stop()
    assert_right(instance(server))
    with pytest.raises(InputError, match=r"no answer after 5 tries .* Check that the server runs"):
        instance(server, travel="minutes")


def test_old_answers_are_asked_for_anew(server, cache):
    instance(server)
    for file in cache.rglob("*.npz"):
        os.utime(file, (time.time() - 8 * 86_400,) * 2)
    instance(server)
    assert server.answered == 2


def test_no_other_server_is_contacted_by_a_redirect_or_a_proxy(server, monkeypatch):
    other = StandIn()
    try:
        monkeypatch.setenv("http_proxy", other.url)
        monkeypatch.setenv("no_proxy", "")
        assert_right(instance(server))
        server.instead = lambda: (302, "", ("Location", other.url + server.asked[-1]))
        with pytest.raises(InputError, match=f"redirects to {other.url}, which was not contacted"):
            instance(server, travel="minutes")
    finally:
        other.stop()
    assert other.asked == []


@pytest.mark.parametrize(
    ("given", "asked"),
    [
        ("/", "/table/v1/driving/"),
        ("/osrm", "/osrm/table/v1/driving/"),
        ("/table/v1/car/", "/table/v1/car/"),
    ],
)
def test_the_address_may_have_a_path(server, given, asked):
    ran = command("solve", VILLAGES, "--open-sites=2", "--roads", server.url + given)
    assert ran.code == 0 and "Trips are in km by road" in ran.out
    assert server.asked[0].startswith(f"{asked}21.")
