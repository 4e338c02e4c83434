"""`--roads` with the other settings, the other commands and the outputs."""

import shutil

import numpy as np
import openpyxl
import pytest
from pytest import approx

import uflsc_pyomo as uflsc
from tests.causes import mentions, refused
from tests.command import TINY, refusal
from tests.command import uflsc as command
from tests.formats.roads.maps import LAKESIDE, VILLAGES, degrees, instance_on, way
from uflsc_pyomo.analysis.baseline import without_max_distance
from uflsc_pyomo.analysis.metrics import PlanMetrics
from uflsc_pyomo.core.fields import differences
from uflsc_pyomo.formats import sheets
from uflsc_pyomo.formats.roads import routing
from uflsc_pyomo.runtime import Clock

BY_ROAD = (VILLAGES, "--opening-cost=400", "--roads", LAKESIDE)
PRICED = {"travel": "minutes", "cost_per_distance": 2.5, "max_distance": 9}


def villages(**settings):
    return uflsc.read(VILLAGES, **{"opening_cost": 400, "roads": LAKESIDE} | settings)


@pytest.fixture
def bend(draw, tmp_path):
    """Tables for a site and a client that are 1 km apart, and 5 km or 10 minutes by road."""
    roads = draw(way((0, 0), (0, 2), (1, 2), (1, 0)))
    (folder := tmp_path / "tables").mkdir()
    (folder / "sites.csv").write_text(
        "site,opening_cost,lat,lon\na,100,{},{}\n".format(*degrees((0, 0)))
    )
    (folder / "clients.csv").write_text(
        "client,demand,lat,lon\nb,3,{},{}\n".format(*degrees((1, 0)))
    )
    return folder, "--roads", roads


@pytest.mark.parametrize(("unit", "trip", "one"), [("km", 5, "km"), ("minutes", 10, "minute")])
def test_the_rate_and_the_limit_apply_to_the_trip(bend, unit, trip, one):
    flags = (*bend, "--travel", unit, "--cost-per-distance=2", "--json")
    result = command("solve", *flags, "--max-distance", trip + 1).json
    assert result["cost"]["total"] == approx(100 + 3 * 2 * trip, abs=1e-2)
    said = f"Each {one} costs 2, and pairs further apart than {trip + 1} {unit} by road are"
    assert f"{said} forbidden." in result["notes"] and result["warnings"] == []
    result = command("solve", *flags, "--max-distance", trip - 1).json
    assert result["status"] == "infeasible"
    assert f"Raise --max-distance to {trip}" in result["notes"][-1]


def test_beside_a_table_of_costs_roads_can_only_limit_the_trips(bend):
    (bend[0] / "costs.csv").write_text("site,client,cost\na,b,7\n")
    assert "add --distance-from coordinates" in refusal("solve", *bend)
    flags = ("solve", *bend, "--distance-from=coordinates", "--json")
    assert command(*flags, "--max-distance=6").json["cost"]["total"] == 121
    assert command(*flags, "--max-distance=4").json["status"] == "infeasible"
    swept = uflsc.read(bend[0], roads=bend[2], distance_from="coordinates")
    runs = uflsc.sweep(swept, "max-distance=4,6").runs
    assert [run.result.status for run in runs] == ["infeasible", "optimal"]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ((TINY, "--roads", LAKESIDE), "needs the latitude and longitude"),
        ((*BY_ROAD[:2], "--travel=minutes"), "--travel minutes needs a map"),
        ((*BY_ROAD, "--travel=minute"), "Did you mean 'minutes'?"),
        ((*BY_ROAD[:3], ""), "Give a map such as"),
        ((*BY_ROAD[:3], "localhost:5000"), "write http:// before it"),
        ((*BY_ROAD[:3], "ftp://127.0.0.1"), "Give a map such as"),
        ((*BY_ROAD[:3], "http://127.0.0.1:port"), "Give a map such as"),
        ((*BY_ROAD[:3], "http://127.0.0.1/?key=secret"), "Give a map such as"),
        ((*BY_ROAD[:3], "http://me:secret@127.0.0.1"), "has a login"),
        ((*BY_ROAD[:3], "http://127.0.0.1/region.osm.pbf"), "a map is not downloaded"),
    ],
)
def test_a_setting_that_cannot_be_honoured_is_refused(flags, said):
    assert said in (message := refusal("solve", *flags)) and "secret" not in message


def test_places_on_a_plane_are_refused(tmp_path):
    (path := tmp_path / "clients.csv").write_text("client,x,y\na,1,2\n")
    assert mentions(refusal("solve", path, *BY_ROAD[1:]), "--roads", "lat", "lon")


def test_a_config_names_the_map_from_its_own_folder(tmp_path):
    shutil.copy(LAKESIDE, tmp_path / "near.osm")
    (config := tmp_path / "settings.toml").write_text('roads = "near.osm"\ntravel = "minutes"')
    assert differences(villages(roads=None, config=config), villages(travel="minutes")) == []


def test_the_map_is_never_overwritten(tmp_path):
    roads = shutil.copy(LAKESIDE, tmp_path / "map.json")
    assert refusal("solve", *BY_ROAD[:3], roads, "--out", roads, code="is-input")
    places = villages().coordinates.sites
    with refused("is-input"):
        uflsc.write(uflsc.solve(uflsc.Instance.from_points(1, places, places, roads=roads)), roads)


@pytest.mark.parametrize("settings", [{}, PRICED])
@pytest.mark.parametrize("target", ["out", "out.xlsx", "matrix", "out.dat"])
def test_convert_stores_the_trips_so_that_no_map_is_needed(tmp_path, monkeypatch, target, settings):
    if target == "matrix":
        monkeypatch.setattr(sheets, "MOST_ROWS", 100)
    instance = villages(**settings)
    said = uflsc.write(instance, tmp_path / target)
    back = uflsc.read(tmp_path / target)
    assert back.warnings == ()
    if target == "out.dat":
        assert differences(instance, back) == ["coordinates"]
        assert f"{settings.get('travel', 'km')} by road" in (tmp_path / target).read_text()
        return
    assert np.allclose(back.unit_costs.block(), instance.unit_costs.block(), rtol=1e-14)
    assert said == () and set(differences(instance, back)) <= {"unit_costs"}
    assert uflsc.check(back, uflsc.solve(instance)).warnings == ()
    assert back.pricing.distances.distance_unit == settings.get("travel", "km")


def test_stored_trips_take_other_settings_and_never_change_their_unit(tmp_path):
    uflsc.write(villages(**PRICED), folder := tmp_path / "stored")
    for change in ({"max_distance": 20}, {"max_distance": np.inf}, {"cost_per_distance": 1}):
        back = uflsc.read(folder, travel="minutes", **change)
        assert differences(back, villages(**PRICED | change)) == [] and back.warnings == ()
        assert any(note.startswith("The settings overrule the input") for note in back.notes)
    assert "cost_per_distance is for trips in minutes" in refusal("solve", folder, "--travel=km")
    assert "holds trips by road" in refusal("solve", folder, "--distance-from=coordinates")
    assert differences(uflsc.read(folder, roads=LAKESIDE), villages(**PRICED)) == []
    in_km = PRICED | {"travel": "km"}
    assert differences(uflsc.read(folder, roads=LAKESIDE, **in_km), villages(**in_km)) == []
    with pytest.raises(uflsc.InputError, match="The input holds minutes by road"):
        uflsc.read(folder, **in_km)
    (folder / "settings.csv").write_text("setting,value\ntravel,km\n")
    assert "km by road, but they are headed 'minutes'" in refusal("solve", folder)
    (folder / "settings.csv").write_text("setting,value\ntravel,minutes\nmax_distance,far\n")
    assert "line 3: max_distance is 'far'" in refusal("solve", folder)


def test_a_client_that_was_added_to_stored_trips_is_not_told_to_raise_the_limit(tmp_path):
    uflsc.write(villages(**PRICED), tmp_path / "stored")
    with (tmp_path / "stored" / "clients.csv").open("a") as file:
        file.write("Newtown,5,53.71,21.9\n")
    why = uflsc.solve(uflsc.read(tmp_path / "stored")).notes[-1]
    assert "'Newtown'" in why and "--max-distance" not in why


@pytest.mark.parametrize("most_rows", [sheets.MOST_ROWS, 1])
@pytest.mark.parametrize("seed", range(12))
def test_a_pair_with_no_route_stays_forbidden_when_it_is_stored(
    draw, tmp_path, monkeypatch, seed, most_rows
):
    """Sites and clients share names, so the reader could take the table for a mileage chart."""
    monkeypatch.setattr(sheets, "MOST_ROWS", most_rows)
    rng = np.random.default_rng(seed)
    sites, clients = ([(at, 0) for at in rng.integers(9, size=rng.integers(2, 5))] for _ in "sc")
    names = {"sites": "abcd"[: len(sites)], "clients": "abcd"[: len(clients)]}
    names = {key: list(each) for key, each in names.items() if seed % 2}
    roads = draw(way((0, 0), (9, 0), oneway="yes"))
    instance = instance_on(roads, sites, clients, unserved_cost=9, **names)
    uflsc.write(instance, tmp_path / "stored")
    back = uflsc.read(tmp_path / "stored")
    assert differences(instance, back) == [] and back.warnings == ()
    assert back.unit_costs.forbidden_count == sum(a > b for a in sites for b in clients)


def test_a_sweep_finds_the_routes_once(monkeypatch):
    instance, values = villages(travel="minutes"), [6, 12]
    apart = [uflsc.solve(villages(travel="minutes", max_distance=each)) for each in values]
    monkeypatch.setattr(routing, "trips", None)
    runs = uflsc.sweep(instance, "max-distance=6,12").runs
    assert [run.result.cost for run in runs] == [each.cost for each in apart]


def test_check_says_that_a_result_was_made_by_road():
    check = uflsc.check(villages(roads=None), uflsc.solve(villages()))
    assert not check.valid and "Trips are in km by road" in check.warnings[0]


def test_todays_trips_are_in_the_same_unit_as_the_plans():
    instance = villages(**PRICED)
    plan = uflsc.solve(instance).plan
    today, new = (PlanMetrics.of(each, plan) for each in (without_max_distance(instance), instance))
    assert (today.distance_unit, today.mean_distance) == ("minutes", new.mean_distance)


def test_every_output_gives_the_unit(tmp_path):
    flags, book = (*BY_ROAD, "--travel=minutes"), tmp_path / "plan.xlsx"
    ran = command("solve", *flags, "--out", book, "--report", tmp_path / "plan.html")
    assert "Trips are in minutes by road, from site to client." in ran.out
    assert "minutes" in [cell.value for cell in openpyxl.load_workbook(book)["assignments"][1]]
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert "Longest minutes" in page and "Travel time in minutes" in page
    checked = command("check", *flags, book, "--json")
    assert checked.code == 0 and checked.json["warnings"] == []
    table = tmp_path / "runs.csv"
    ran = command("sweep", *flags, "--vary=max-distance=6,12", "--out", table)
    assert ran.out.count("minutes") >= 3 and ",minutes," in table.read_text()


def test_progress_is_shown_and_no_time_limit_counts_it(monkeypatch):
    clock, seen, find = Clock(100), [], routing.dijkstra

    def watched(*arguments, **keywords):
        seen.append((clock.progress.stage, clock.progress.deadline))
        return find(*arguments, **keywords)

    monkeypatch.setattr(routing, "dijkstra", watched)
    before = clock.deadline
    with clock.stage("reading"):
        villages()
    assert seen[-1] == ("finding routes: 0%", np.inf)
    assert clock.deadline - before == approx(clock.seconds["roads"], abs=1e-6)
    assert clock.seconds["roads"] > 0 and clock.progress.stage == ""


def test_preparing_is_announced_once(tmp_path):
    first, second = (command("convert", *BY_ROAD, tmp_path / "out.dat") for _ in range(2))
    assert first.err.startswith("Preparing the roads of lakeside.osm.") and second.err == ""
