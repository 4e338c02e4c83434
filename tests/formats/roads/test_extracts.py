"""Real extracts, against a plain Dijkstra over every node that shares no code with the package."""

import heapq
import math
import random
from collections import defaultdict
from itertools import pairwise

import osmium
import pytest
from numpy.testing import assert_allclose

import uflsc_pyomo as uflsc
from tests.instances import public_folder

SPEEDS = {"motorway": 110, "trunk": 90, "primary": 70, "secondary": 60, "tertiary": 50}
SPEEDS |= {f"{name}_link": 40 for name in SPEEDS}
SPEEDS |= {"unclassified": 40, "road": 30, "residential": 30, "living_street": 10, "service": 15}
PATHS = ("track", "pedestrian", "footway", "path", "cycleway")
KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
CAR = {"maxheight": 2, "maxwidth": 1.9, "width": 1.9, "maxweight": 2}
ZONES = {"DE:urban": 50, "DE:rural": 100, "FI:urban": 50}
POSTS = ("bollard", "block", "chain", "cycle_barrier", "fence", "stile", "wall", "jersey_barrier")


def haversine(one, other):
    (lat, lon), (other_lat, other_lon) = (map(math.radians, each) for each in (one, other))
    sines = math.sin((lat - other_lat) / 2) ** 2
    sines += math.cos(lat) * math.cos(other_lat) * math.sin((lon - other_lon) / 2) ** 2
    return 2 * 6371.0088 * math.asin(math.sqrt(sines))


def access(tags, keys, default):
    return next((tags[key] for key in keys if key in tags), default)


def is_too_small(tags):
    figures = {key: tags[key] for key in CAR if tags.get(key, "").replace(".", "").isdigit()}
    return any(0 < float(figure) < CAR[key] for key, figure in figures.items())


def restrictions(path):
    """By the way and the node that a car comes from and to: whether it is `only`, and the way."""
    rules = defaultdict(list)
    for relation in osmium.FileProcessor(path, osmium.osm.RELATION):
        if (rule := relation.tags.get("restriction")) and not {"time", "day_on"} & {
            *dict(relation.tags)
        }:
            of = {(each.role, each.type): each.ref for each in relation.members}
            key = of.get(("from", "w")), of.get(("via", "n"))
            rules[key].append((rule.startswith("only"), of.get(("to", "w"))))
    return rules


def through_roads(path):
    """The arcs that any car may take, with their way, km and minutes; the places of nodes within
    ways; and the nodes where a car may turn round."""
    ends, seen = set(), set()
    arcs, places, uses, blocked = defaultdict(list), {}, defaultdict(int), set()
    wanted = osmium.filter.KeyFilter("highway", "barrier")
    for item in osmium.FileProcessor(path).with_locations().with_filter(wanted):
        tags = dict(item.tags)
        if item.is_node() and "barrier" in tags:
            given = access(tags, KEYS, "no" if tags["barrier"] in POSTS else "yes")
            if given not in ("yes", "permissive", "designated", "destination", "delivery"):
                blocked.add(item.id)
        if not item.is_way():
            continue
        kind = tags.get("highway")
        for node in item.nodes:
            uses[node.ref] += 1
        keys = KEYS if kind in (*SPEEDS, "track") else KEYS[:2] if kind in PATHS else ()
        given = access(tags, keys, "yes" if kind in SPEEDS else "no")
        if given not in ("yes", "permissive", "designated") or tags.get("area") == "yes":
            continue
        if is_too_small(tags):
            continue
        implied = kind == "motorway" or tags.get("junction") == "roundabout"
        oneway = tags.get("oneway", "yes" if implied else "no")
        oneway = "yes" if oneway in ("true", "1") else tags.get("oneway:motor_vehicle", oneway)
        nodes = [(n.ref, (n.lat, n.lon) if n.location.valid() else None) for n in item.nodes]
        for at, (ref, place) in enumerate(nodes):
            beside = [each for _, each in nodes[max(at - 1, 0) : at + 2] if each]
            if place and (ref in seen or len(beside) < 3):
                ends.add(ref)
            seen.add(ref)
        places |= {ref: place for ref, place in nodes[1:-1] if place and "tunnel" not in tags}
        for side, line, barred in (("forward", nodes, "-1"), ("backward", nodes[::-1], "yes")):
            if oneway == barred or tags.get(f"motor_vehicle:{side}") == "no":
                continue
            limit = tags.get(f"maxspeed:{side}", tags.get("maxspeed", "")).split(";")[0]
            zone = ZONES.get(tags.get("source:maxspeed", tags.get("zone:traffic")))
            speed = int(limit) if limit.isdigit() else zone or SPEEDS.get(kind, 15)
            for (tail, here), (head, there) in pairwise(line):
                if here and there and not {tail, head} & blocked:
                    km = haversine(here, there)
                    arcs[tail].append(
                        (head, {"way": item.id, "km": km, "minutes": 60 * km / speed})
                    )
    return arcs, {ref: place for ref, place in places.items() if uses[ref] == 1}, ends


def dijkstra(arcs, start, travel, rules=None, ends=()):
    """A label has the node and the way that the car came from."""
    done, seen, heap = {}, set(), [(0.0, start, 0, 0)]
    while heap:
        length, node, before, way = heapq.heappop(heap)
        if (node, before) in seen:
            continue
        seen.add((node, before))
        done.setdefault(node, length)
        onward = {weights["way"] for _, weights in arcs[node]}
        own = [rule for rule in (rules or {}).get((way, node), ()) if rule[1] in onward]
        for head, weights in arcs[node]:
            allowed = all((weights["way"] == to) == is_only for is_only, to in own)
            if allowed and (head != before or node in ends):
                heapq.heappush(heap, (length + weights[travel], head, node, weights["way"]))
    return done


@pytest.mark.parametrize("name", ["andorra", "Helsinki", "krautsand", "north-bayreuth"])
def test_the_trips_are_those_of_a_plain_dijkstra(name):
    path = public_folder() / "roads" / f"{name}.osm.pbf"
    (arcs, places, ends), rules = through_roads(path), restrictions(path)
    backward = defaultdict(list)
    for tail, own in list(arcs.items()):
        for head, weights in own:
            backward[head].append((tail, weights))
    rng = random.Random(0)
    parts = (
        dijkstra(arcs, start, "km", rules, ends).keys() & dijkstra(backward, start, "km").keys()
        for start in rng.sample(sorted(places), 3)
    )
    nodes = rng.choices(sorted(max(parts, key=len) & places.keys()), k=60)
    points = [places[node] for node in nodes]
    for travel in ("km", "minutes"):
        instance = uflsc.Instance.from_points(1, points[:4], points, roads=path, travel=travel)
        reached = (dijkstra(arcs, site, travel, rules, ends) for site in nodes[:4])
        expected = [[each[client] for client in nodes] for each in reached]
        assert_allclose(instance.unit_costs.block(), expected, atol=2e-3)
        assert instance.warnings == ()


def test_a_report_on_a_whole_country_stays_small(tmp_path):
    towns = [(42.4637, 1.4913), (42.5078, 1.5211), (42.5561, 1.5330), (42.5425, 1.7333)]
    roads = public_folder() / "roads" / "andorra.osm.pbf"
    instance = uflsc.Instance.from_points(10, towns, towns, roads=roads)
    assert instance.unit_costs.pairs(1, 3) > 1.5 * haversine(towns[1], towns[3])
    uflsc.write(uflsc.solve(instance), report := tmp_path / "plan.html")
    assert 100_000 < report.stat().st_size < 500_000


def test_a_place_across_the_elbe_is_asked_about():
    roads, west, east = (
        public_folder() / "roads" / "krautsand.osm.pbf",
        (53.73, 9.39),
        (53.75, 9.436),
    )
    with pytest.raises(uflsc.InputError, match="--accept crossing"):
        uflsc.Instance.from_points(1, [west], [east], roads=roads)
