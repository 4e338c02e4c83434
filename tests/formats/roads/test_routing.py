"""Trips on made-up networks, with answers worked out by hand or by brute force."""

import math
import random
from itertools import pairwise, product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.formats.roads.maps import ferry, instance_on, trips, way

SQUARE = (0, 0), (2, 0), (2, 2), (0, 2), (0, 0)


def assert_trips(roads, sites, clients, expected, **settings):
    assert_allclose(trips(roads, sites, clients, **settings), expected, atol=1e-3)


def test_a_place_joins_the_nearest_point_of_a_road_and_the_way_there_counts(draw):
    roads = draw(way((0, 0), (10, 0), maxspeed="60"), way((10, 0), (10, 1), (4, 1)))
    sites, clients = [(1, -0.2)], [(4, 0.3), (-0.5, 0), (4, 0.7)]
    assert_trips(roads, sites, clients, [[0.2 + 3 + 0.3, 0.2 + 1 + 0.5, 0.2 + 16 + 0.3]])
    assert_trips(roads, sites, clients[:1], [[3 + 0.5 * 4]], travel="minutes")
    assert instance_on(roads, sites, clients).warnings == ()


def test_a_client_at_the_site_has_no_trip_however_far_the_road(draw):
    roads = draw(way((0, 0), (10, 0)))
    assert_trips(roads, [(1, 0.5)], [(1, 0.5), (2, 0.5), (1, 0.5)], [[0, 2, 0]])


def test_neighbours_go_straight_to_each_other_and_not_to_the_road_and_back(draw):
    roads = draw(way((0, 0), (10, 0)))
    assert_trips(roads, [(1, 0.8)], [(1.03, 0.84), (1, 0.1)], [[0.05, 0.9]])
    assert_trips(roads, [(1, 0.8)], [(1.03, 0.84)], [[0.2]], travel="minutes")


def test_places_that_join_different_roads_are_no_neighbours(draw):
    roads = draw(way(*SQUARE[:4]))
    assert_trips(roads, [(0.5, 0.9)], [(0.5, 1.1)], [[0.9 + 5 + 0.9]])


def test_the_trip_is_from_the_site_to_the_client_also_within_one_street(draw):
    roads = draw(way(*SQUARE, junction="roundabout"))
    assert_trips(roads, [(1, 0)], [(1.5, 0), (0.5, 0), (2, 1)], [[0.5, 7.5, 2]])
    assert_trips(roads, [(1.5, 0), (0.5, 0), (2, 1)], [(1, 0)], [[7.5], [0.5], [6]])


def test_a_place_at_a_junction_may_leave_by_any_road(draw):
    roads = draw(way(*SQUARE, oneway="yes"), way((0, 0), (-3, 0)))
    for corner in ((0, 0), (0.0001, 0), (0, 0.0001)):
        assert_trips(roads, [corner, (-3, 0)], [(-3, 0), corner], [[3, 0], [0, 3]])


def test_km_go_by_the_shortest_road_and_minutes_by_the_quickest(draw):
    roads = draw(way((0, 0), (2, 0), maxspeed="10"), way(*SQUARE[:0:-1], maxspeed="90"))
    assert_trips(roads, [(0, 0)], [(2, 0)], [[2]])
    assert_trips(roads, [(0, 0)], [(2, 0)], [[4]], travel="minutes")


def test_roads_meet_only_where_they_share_a_node(draw):
    under, over = (
        way((0, 0), (1, 0), (2, 0), (2, 1), (1, 1)),
        way((1, 1), (1, 0, "bridge"), (1, -1)),
    )
    assert_trips(draw(under, over), [(0, 0)], [(1, -1)], [[6]])


def test_a_ferry_and_a_street_with_no_way_back_are_not_joined(draw):
    main, place = way((0, 0), (3, 0), (10, 0)), (4, 0.5)
    for other in (
        way((3, 0), (3, 0.5), (5, 0.5), oneway="yes"),
        ferry((3, 0), (3, 0.5), (5, 0.5)),
    ):
        assert_trips(draw(main, other), [(0, 0)], [place], [[4.5]])


@pytest.mark.parametrize("tags", [{"highway": "motorway", "oneway": "no"}, {"tunnel": "yes"}])
def test_a_motorway_or_tunnel_is_joined_only_from_right_on_it(draw, tags):
    roads = draw(way((0, 0), (5, 0), **tags), way((5, 0), (5, 0.5), (0, 0.5)))
    assert_trips(roads, [(5, 0)], [(1, 0.1), (1, 0)], [[0.5 + 4 + 0.4, 4]])


def test_a_lone_one_way_street_can_be_driven_one_way(draw):
    ends = [(0, 0), (2, 0)]
    assert_trips(draw(way(*ends, oneway="yes")), ends, ends, [[0, 2], [np.inf, 0]])


def test_a_way_is_cut_where_the_file_lacks_a_node(draw):
    roads = draw(
        way((0, 0), (0.5, 0), (1, 0), (1.5, 0), (2, 0)), way(*SQUARE[1:]), missing=[(1, 0)]
    )
    assert_trips(roads, [(0.5, 0)], [(1.5, 0)], [[7]])


def test_a_road_that_was_drawn_in_an_editor_counts(draw):
    roads = draw(way((0, 0), (1, 0), (2, 0), (2, 1)), first_number=-2)
    assert_trips(roads, [(0, 0)], [(2, 1)], [[3]])


def test_ways_may_come_before_their_nodes(draw):
    roads = draw(way(*SQUARE[:3]))
    head, *lines, foot = roads.read_text().splitlines()
    roads.write_text("\n".join([head, *reversed(lines), foot]))
    assert_trips(roads, [(0, 0)], [(2, 2)], [[4]])


@pytest.mark.parametrize("seed", range(25))
def test_random_networks_agree_with_brute_force(draw, seed):
    """Floyd and Warshall on every segment, and each place tried against every segment."""
    rng = random.Random(seed)
    nodes = [(rng.uniform(0, 6), rng.uniform(0, 6)) for _ in range(14)]
    ways = [way(*nodes, nodes[0], oneway="yes", maxspeed="50")]  # so that all are linked
    for _ in range(rng.randrange(8)):
        tags = {"oneway": rng.choice(["yes", "-1", "no"]), "maxspeed": rng.choice(["20", "90"])}
        ways.append(way(*rng.sample(nodes, rng.randint(2, 4)), **tags))
    # A bend of its own keeps a way from lying on another, where either would be the nearest.
    ways = [(bent(line, rng), tags) for line, tags in ways]
    corner = rng.choice([1.5, 6])  # a small job searches only a part of the network
    places = [(rng.uniform(0, corner), rng.uniform(0, corner)) for _ in range(7)]
    travel, count = rng.choice(["km", "minutes"]), rng.randint(1, 6)
    found = trips(draw(*ways), places[:count], places[count:], travel=travel, accept="off-road")
    assert_allclose(found, brute_force(ways, places, travel)[:count, count:], atol=2e-3)


def bent(line, rng):
    places = [line[0]]
    for start, end in pairwise(line):
        places += [tuple(np.add(start, end) / 2 + rng.uniform(-0.3, 0.3)), end]
    return places


def brute_force(ways, places, travel):
    segments = [(*ends, tags) for line, tags in ways for ends in pairwise(line)]
    stops = [[start, end] for start, end, _ in segments]
    feet, away = [], []
    for place in places:
        options = [foot(place, start, end) for start, end, _ in segments]
        best = min(range(len(options)), key=lambda at: math.dist(place, options[at]))
        stops[best].append(options[best])
        feet.append(options[best])
        away.append(math.dist(place, options[best]) * (4 if travel == "minutes" else 1))
    number = {stop: at for at, stop in enumerate({stop for own in stops for stop in own})}
    table = np.where(np.eye(len(number)), 0, np.inf)
    for (start, _, tags), own in zip(segments, stops, strict=True):
        pace = 60 / float(tags["maxspeed"]) if travel == "minutes" else 1
        for one in own:
            for other in own:
                onward = math.dist(start, one) < math.dist(start, other)
                if tags["oneway"] in ("no", "yes" if onward else "-1"):
                    at = number[one], number[other]
                    table[at] = min(table[at], pace * math.dist(one, other))
    for via in range(len(table)):
        table = np.minimum(table, table[:, [via]] + table[via])
    at = [number[each] for each in feet]
    table = table[np.ix_(at, at)] + np.add.outer(away, away)
    for one, other in product(range(len(places)), repeat=2):
        direct = math.dist(places[one], places[other])
        cost = direct * (4 if travel == "minutes" else 1)
        if cost <= min(away[one], away[other]) and math.dist(feet[one], feet[other]) <= 2 * direct:
            table[one, other] = cost
    return table


def foot(place, start, end):
    along = np.subtract(end, start)
    share = np.subtract(place, start) @ along / (along @ along)
    return start if share <= 0 else end if share >= 1 else tuple(start + share * along)
