"""Made-up maps. Places are km east and north of a point on the equator, where the two are alike."""

from math import pi
from xml.sax.saxutils import quoteattr

import uflsc_pyomo as uflsc
from tests.instances import ROOT

LAKESIDE, VILLAGES = ROOT / "data" / "lakeside.osm", ROOT / "data" / "lakeside.csv"
KM_PER_DEGREE = 6371.0088 * pi / 180
STREET = {"highway": "residential"}


def degrees(place):
    """A third entry tells apart two nodes on the same spot."""
    return place[1] / KM_PER_DEGREE, 37 + place[0] / KM_PER_DEGREE


def way(*places, **tags):
    """Ways that share a place meet there. In a key, `__` stands for a colon."""
    return places, {
        key.replace("__", ":"): value for key, value in (STREET | tags).items() if value
    }


def ferry(*places, **tags):
    return way(*places, highway="", route="ferry", **tags)


def write_map(path, *ways, nodes=None, missing=(), head="", first_number=1):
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
    path.write_text("\n".join([f'<osm version="0.6">{head}', *lines, "</osm>"]))
    return path


def instance_on(roads, sites, clients, /, **settings):
    points = ([degrees(place) for place in places] for places in (sites, clients))
    return uflsc.Instance.from_points(1, *points, roads=roads, **settings)


def trips(roads, sites, clients, **settings):
    return instance_on(roads, sites, clients, **settings).unit_costs.block()
