"""What a real OSRM does not do on demand, and a stand-in does: failures, proxies, old versions."""

import os
import time
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import uflsc_pyomo as uflsc
from tests.causes import refused
from tests.command import uflsc as command
from tests.formats.roads.maps import VILLAGES
from tests.formats.roads.stand_in import StandIn, km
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
    monkeypatch.setattr(
        "uflsc_pyomo.formats.roads.server.time", SimpleNamespace(sleep=taken.append)
    )
    return taken


def instance(server, sites=SITES, clients=CLIENTS, **settings):
    return uflsc.Instance.from_points(1, sites, clients, **{"roads": server.url} | settings)


def assert_right(found, trip=km, sites=SITES, clients=CLIENTS):
    assert_allclose(found.unit_costs.block(), [[trip(a, b) for b in clients] for a in sites])


def test_an_address_that_is_too_long_for_a_proxy_is_halved_too(server):
    server.instead = lambda: len(server.asked[-1]) > 300 and (414, "<html>")
    assert_right(instance(server))


def test_a_waypoint_with_no_distance_is_measured_by_its_location(server):
    def moved(answer):
        for key in ("sources", "destinations"):
            answer[key] = [
                {"location": np.add(at["location"], (0, 0.0005)).tolist()} for at in answer[key]
            ]
        return answer

    server.changed = moved
    assert_right(instance(server), lambda a, b: km(a, b) + 0.111195)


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
    with refused("no-table"):
        instance(server)


def test_a_failure_that_may_pass_is_tried_again_after_a_pause(server, pauses):
    failures = iter([(503, ""), (None, ""), (429, "", ("Retry-After", "9"))])
    server.instead = lambda: next(failures, None)
    assert_right(instance(server))
    assert pauses == [0.5, 1, 9]


@pytest.mark.parametrize("version", [None, "may"])
def test_an_interrupted_run_goes_on_if_the_server_names_its_map(server, cache, version):
    server.max_table_size, server.version = 3, version
    server.instead = lambda: server.answered == 5 and (500, "")
    with pytest.raises(InputError, match=r"no answer after 5 tries \(HTTP 500\)") as failure:
        instance(server)
    assert ("are kept" in str(failure.value)) == any(cache.rglob("*.npz")) == bool(version)
    server.instead, server.answered = lambda: None, 0
    assert_right(instance(server))
    resumed, server.answered, server.version = server.answered, 0, None
    instance(server)
    assert server.answered - resumed == (4 if version else 0)


def test_a_server_that_is_down_is_not_replaced_by_its_stored_answers(server):
    server.version = "may"
    instance(server)
    server.stop()
    with refused("no-answer"):
        instance(server)


@pytest.mark.parametrize("names_it", [False, True])
def test_a_map_that_changes_during_the_run_ends_it(server, names_it):
    def change():
        if server.answered == 2 and server.asked[-1] != server.asked[-2]:
            server.version = "june" if names_it else None
            server.changed = lambda said: (
                said | {"distances": np.add(said["distances"], 9).tolist()}
            )
            return not names_it and (None, "")
        return None

    server.max_table_size, server.instead = 3, change
    with refused("map-changed"):
        instance(server)


def test_old_answers_are_deleted(server, cache):
    server.version = "may"
    instance(server)
    (file,) = cache.rglob("*.npz")
    os.utime(file, (time.time() - 8 * 86_400,) * 2)
    instance(server, travel="minutes")
    assert not file.exists()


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
