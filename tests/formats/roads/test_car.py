"""The tags of a way, seen in the trips along it."""

import pytest
from pytest import approx

from tests.formats.roads.maps import ferry, trips, way

# A short cut of 2 km from A to B, and a way round of 8 km. Trips begin and end 1 km outside.
WEST, A, MIDDLE, B, EAST = (-1, 0), (0, 0), (1, 0), (2, 0), (3, 0)
ROUND = way(WEST, A, (0, 3), (2, 3), B, EAST, maxspeed="1")
SHORT, LONG = 4, 10


def there_and_back(roads, **settings):
    table = trips(roads, [WEST, EAST], [WEST, EAST], **settings)
    return table[0, 1], table[1, 0]


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ({}, SHORT, SHORT),
        *(({"oneway": value}, SHORT, LONG) for value in ("yes", "true", "1")),
        *(({"oneway": value}, LONG, SHORT) for value in ("-1", "reverse")),
        ({"oneway": "reversible"}, LONG, LONG),
        ({"oneway": "alternating"}, SHORT, SHORT),
        ({"oneway": "yes", "oneway__bicycle": "no"}, SHORT, LONG),
        ({"oneway": "yes", "oneway__motor_vehicle": "no"}, SHORT, SHORT),
        ({"junction": "roundabout"}, SHORT, LONG),
        ({"junction": "roundabout", "oneway": "no"}, SHORT, SHORT),
        ({"highway": "motorway"}, SHORT, LONG),
        ({"highway": "motorway", "oneway": "no"}, SHORT, SHORT),
        ({"highway": "primary_link"}, SHORT, SHORT),
        *(({"highway": each}, LONG, LONG) for each in ("footway", "steps", "track", "proposed")),
        ({"highway": "construction", "motorcar": "yes"}, LONG, LONG),
        ({"highway": "track", "access": "yes"}, SHORT, SHORT),
        ({"highway": "footway", "access": "yes"}, LONG, LONG),
        ({"highway": "pedestrian", "motor_vehicle": "yes"}, SHORT, SHORT),
        ({"highway": "service", "area": "yes"}, LONG, LONG),
        ({"highway": "", "route": "bus"}, LONG, LONG),
        *(({"access": value}, LONG, LONG) for value in ("no", "private", "agricultural;forestry")),
        *(({key: "no"}, LONG, LONG) for key in ("vehicle", "motor_vehicle", "motorcar")),
        ({"access": "no", "motorcar": "yes"}, SHORT, SHORT),
        ({"access": "yes", "vehicle": "yes", "motor_vehicle": "private"}, LONG, LONG),
        ({"access": "permissive", "hgv": "no", "foot": "no"}, SHORT, SHORT),
        ({"motor_vehicle__backward": "no"}, SHORT, LONG),
        ({"access": "no", "motor_vehicle": "unknown"}, LONG, LONG),
        ({"oneway__vehicle": "yes"}, SHORT, LONG),
        ({"access": "destination"}, LONG, LONG),
        ({"motor_vehicle__forward": "destination"}, LONG, SHORT),
        *(({key: "yes"}, LONG, LONG) for key in ("disused", "abandoned", "construction")),
        ({"construction": "minor"}, SHORT, SHORT),
        ({"maxheight": "1.6"}, LONG, LONG),
        ({"maxheight": "2", "maxwidth": "1.9", "maxweight": "3.5", "width": "0"}, SHORT, SHORT),
        ({"maxheight": "default", "maxweight": "none", "maxweight__hgv": "1"}, SHORT, SHORT),
        ({"maxheight": "4", "maxheight__physical": "5'11\""}, LONG, LONG),
        *(({key: "1.5"}, LONG, LONG) for key in ("maxwidth", "width", "maxlength", "maxweight")),
        *(({key: "900 kg"}, LONG, LONG) for key in ("maxweightrating", "maxaxleload")),
        ({"maxweight__backward": "1.5"}, SHORT, LONG),
    ],
)
def test_who_may_drive_where(draw, tags, there, back):
    assert there_and_back(draw(ROUND, way(A, B, **tags))) == approx((there, back), abs=1e-3)


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ({}, 30, 30),
        ({"highway": "primary"}, 70, 70),
        ({"maxspeed": "100"}, 100, 100),
        ({"maxspeed": "50 mph"}, 80.4672, 80.4672),
        ({"maxspeed": "DE:zone:20"}, 20, 20),
        ({"maxspeed": "walk"}, 6, 6),
        ({"maxspeed": "60;40"}, 60, 60),
        *(({"maxspeed": value}, 30, 30) for value in ("none", "signals", "0", "-5", "DE:motorway")),
        ({"maxspeed": "DE:urban"}, 50, 50),
        *(({key: "AT:rural"}, 100, 100) for key in ("maxspeed__type", "source__maxspeed")),
        ({"zone__maxspeed": "DE:20", "source__maxspeed": "sign"}, 20, 20),
        ({"maxspeed": "70", "zone__traffic": "DE:urban"}, 70, 70),
        ({"maxspeed": "60", "maxspeed__backward": "20"}, 60, 20),
    ],
)
def test_the_speed_is_the_limit_or_that_of_the_class(draw, tags, there, back):
    minutes = there_and_back(draw(way(WEST, EAST, **tags)), travel="minutes")
    assert minutes == approx((240 / there, 240 / back), abs=1e-3)


@pytest.mark.parametrize(
    ("tags", "km"),
    [
        ({}, SHORT),
        ({"motorcar": "yes", "foot": "yes"}, SHORT),
        ({"motor_vehicle": "no"}, LONG),
        ({"foot": "yes"}, LONG),
        ({"foot": "no", "bicycle": "no"}, SHORT),
        ({"foot": "yes", "ferry": "trunk"}, SHORT),
        ({"ferry": "footway"}, LONG),
        ({"bicycle": "yes", "access": "yes"}, LONG),
    ],
)
def test_a_ferry_is_taken_unless_it_is_for_passengers(draw, tags, km):
    assert there_and_back(draw(ROUND, ferry(A, B, **tags))) == approx((km, km), abs=1e-3)


@pytest.mark.parametrize(
    ("duration", "minutes"),
    [
        ("25", 25),
        ("1:05", 65),
        ("00:10:30", 10.5),
        ("PT1H2M", 62),
        ("", 8),
        ("soon", 8),
        ("20 min", 20),
        ("P0DT1H", 60),
    ],
)
def test_a_ferry_takes_its_duration(draw, duration, minutes):
    roads = draw(way(WEST, A), ferry(A, MIDDLE, B, duration=duration), way(B, EAST))
    assert there_and_back(roads, travel="minutes") == approx((4 + minutes,) * 2, abs=1e-3)


@pytest.mark.parametrize(
    ("tags", "km"),
    [
        ({"barrier": "bollard"}, LONG),
        ({"barrier": "bollard", "motorcar": "yes"}, SHORT),
        ({"barrier": "gate"}, SHORT),
        ({"barrier": "gate", "access": "private"}, LONG),
        ({"barrier": "gate", "locked": "yes"}, LONG),
        ({"barrier": "guard_rail"}, LONG),
        ({"barrier": "toll_booth"}, SHORT),
        ({"barrier": "height_restrictor", "maxheight": "1.8"}, LONG),
        ({"barrier": "height_restrictor", "maxheight": "2.2"}, SHORT),
        ({"maxwidth": "1.5"}, LONG),
        ({"barrier": "gate", "access": "destination"}, LONG),
        ({"barrier": "bollard", "motor_vehicle": "delivery"}, LONG),
    ],
)
def test_a_barrier_may_close_a_road(draw, tags, km):
    roads = draw(ROUND, way(A, MIDDLE, B), nodes={MIDDLE: tags})
    assert there_and_back(roads) == approx((km, km), abs=1e-3)


def test_a_road_for_local_traffic_leads_to_its_own_places_and_to_those_behind_it(draw):
    behind = (1, -2)
    roads = draw(
        ROUND,
        way(A, MIDDLE, B, motor_vehicle="destination"),
        way(MIDDLE, (1, -1)),
        way((1, -1), (1, -1.5), access="customers"),
        way((1, -1.5), behind),
    )
    places = [WEST, MIDDLE, behind, EAST]
    expected = [[0, 2, 4, LONG], [2, 0, 2, 2], [4, 2, 0, 4], [LONG, 2, 4, 0]]
    assert trips(roads, places, places).tolist() == [approx(row, abs=1e-3) for row in expected]


def test_a_town_behind_a_local_road_keeps_its_own_rules(draw):
    mainland, link = way((-30, 0), (-2, 0)), way((-2, 0), WEST, access="destination")
    roads = draw(mainland, link, ROUND, way(A, B, access="destination"))
    found = trips(roads, [(-5, 0), (-0.5, 0)], [EAST])
    assert found.ravel().tolist() == approx([4 + LONG, LONG - 0.5], abs=1e-3)


def test_a_local_road_is_passed_if_there_is_no_other_way(draw):
    roads = draw(
        way((-30, 0), A),
        way(A, MIDDLE, access="destination"),
        way(MIDDLE, (5, 0)),
        way((5, 0), (6, 0), oneway="yes"),
        way((6, 0), (40, 0)),
    )
    assert trips(roads, [WEST], [(10, 0)]) == approx(11, abs=1e-3)


def test_a_place_where_a_local_road_leaves_an_open_one_is_not_on_it(draw):
    roads = draw(ROUND, way(A, B, access="destination"))
    assert trips(roads, [A, WEST], [B, EAST]).tolist() == [approx([8, 9]), approx([9, 10])]


def test_local_roads_on_two_sides_of_an_open_one_are_not_one(draw):
    """The site's own road ends at A, and the short cut beyond it is not the client's."""
    roads = draw(ROUND, way((0, -1), A, access="destination"), way(A, B, access="destination"))
    places = [(0, -0.5), EAST]
    assert trips(roads, places, places).ravel() == approx([0, 9.5, 9.5, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("tags", "nodes"),
    [
        ({}, {MIDDLE: {"barrier": "gate", "access": "destination"}}),
        ({"maxweight": "1.5", "maxweight__conditional": "none @ destination"}, {}),
    ],
)
def test_a_gate_or_a_limit_that_exempts_local_traffic_lets_it_through(draw, tags, nodes):
    roads = draw(ROUND, way(A, MIDDLE, B, **tags), nodes=nodes)
    assert trips(roads, [WEST], [(1.5, 0), EAST]).ravel() == approx([2.5, LONG], abs=1e-3)


def test_of_two_chains_of_local_roads_the_one_with_fewer_is_passed(draw):
    towns = way((-30, 0), A), way((0, 1), (0, 30), (1, 30)), way(B, (30, 0))
    chain = way(A, (0, 1), access="destination"), way((0, 1), B, access="destination")
    single = way(A, (0, -3), (2, -3), B, access="destination")
    assert trips(draw(*towns, *chain), [WEST], [EAST]) == approx(3 + 5**0.5, abs=1e-3)
    assert trips(draw(*towns, *chain, single), [WEST], [EAST]) == approx(LONG, abs=1e-3)
