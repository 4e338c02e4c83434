"""Made-up maps. Places are km east and north of a point on the equator, where the two are alike."""

from math import pi
from xml.sax.saxutils import quoteattr

import uflsc_pyomo as uflsc
from tests.instances import ROOT

LAKESIDE, VILLAGES = ROOT / "data" / "lakeside.osm", ROOT / "data" / "lakeside.csv"
KM_PER_DEGREE = 6371.0088 * pi / 180
STREET = {"highway": "residential"}


def degrees(place):
    """A third entry tells apart two nodes at the same point."""
    return place[1] / KM_PER_DEGREE, 37 + place[0] / KM_PER_DEGREE


def way(*places, **tags):
    """Ways that share a place meet there. In a key, `__` stands for a colon."""
    return places, {
        key.replace("__", ":"): value for key, value in (STREET | tags).items() if value
    }


def ferry(*places, **tags):
    return way(*places, highway="", route="ferry", **tags)


def water(*places, **tags):
    return way(*places, highway="", **(tags or {"natural": "coastline"}))


def ring(west, south, east, north):
    return (west, south), (east, south), (east, north), (west, north), (west, south)


def turn(rule, start, via, end, **tags):
    """Ways go by their position in the map, from 1. `via` is a place, or a list of ways."""
    members = [("via", each) for each in (via if isinstance(via, list) else [via])]
    tags = way(highway="", type="restriction", restriction=rule, **tags)[1]
    return [("from", start), *members, ("to", end)], tags


def write_map(path, *ways, nodes=None, relations=(), missing=(), head="", first_number=1):
    """`nodes` has the tags of some places. The file lacks the nodes that are `missing`."""

    def tagged(tags):
        return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())

    places = dict.fromkeys(place for line, _ in ways for place in line)
    numbers = {place: number for number, place in enumerate(places, first_number)}
    lines = [
        '<node id="{}" lat="{:.7f}" lon="{:.7f}">'.format(numbers[place], *degrees(place))
        + f"{tagged((nodes or {}).get(place, {}))}</node>"
        for place in places
        if place not in missing
    ]
    for number, (line, tags) in enumerate(ways, 1):
        references = "".join(f'<nd ref="{numbers[place]}"/>' for place in line)
        lines.append(f'<way id="{number}">{references}{tagged(tags)}</way>')
    for number, (members, tags) in enumerate(relations, 1):
        listed = "".join(
            f'<member type="node" ref="{numbers[at]}" role="{role}"/>'
            if isinstance(at, tuple)
            else f'<member type="way" ref="{at}" role="{role}"/>'
            for role, at in members
        )
        lines.append(f'<relation id="{number}">{listed}{tagged(tags)}</relation>')
    path.write_text("\n".join([f'<osm version="0.6">{head}', *lines, "</osm>"]))
    return path


def instance_at(roads, sites, clients, /, **settings):
    """For places that are given as latitude and longitude."""
    return uflsc.Instance.from_points(1, sites, clients, roads=roads, **settings)


def instance_on(roads, sites, clients, /, **settings):
    points = ([degrees(place) for place in places] for places in (sites, clients))
    return instance_at(roads, *points, **settings)


def write_study(folder, sites, clients):
    """Tables from two dicts of places. A site costs 1, and a client that is left out 100."""
    folder.mkdir()
    for kind, column, cost, places in (
        ("site", "opening", 1, sites),
        ("client", "unserved", 100, clients),
    ):
        rows = ["{},{},{},{}".format(name, cost, *degrees(at)) for name, at in places.items()]
        (folder / f"{kind}s.csv").write_text("\n".join([f"{kind},{column}_cost,lat,lon", *rows]))
    return folder


def trips(roads, sites, clients, **settings):
    return instance_on(roads, sites, clients, **settings).unit_costs.block()
