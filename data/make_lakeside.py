"""Writes lakeside.osm and lakeside.csv: made-up roads and villages around a long, narrow lake.

It needs the extra `roads`. Run it from anywhere: python data/make_lakeside.py
"""

from math import cos, radians
from pathlib import Path

import osmium

LAT, LON, KM_PER_DEGREE = 53.7, 21.9, 111.195
# Places are km east and north of the lake's middle. Ways that share a place meet there.
NORTH = [(-9, 0), (-8.4, 1.2), (-7, 1.6), (-5, 1.3), (-3, 1.5), (-1, 1.1), (1, 1.2), (3, 1.6)]
NORTH += [(5, 1.3), (6.5, 1.1), (8, 1.4)]
SOUTH = [(-9, 0), (-8.2, -1.1), (-6.5, -1.4), (-4.5, -1.1), (-2.5, -1.4), (-1, -1), (1, -1.2)]
SOUTH += [(3, -1), (4.5, -1.4), (6.5, -1.2), (7.8, -0.9)]
WAYS = [
    (NORTH, {"highway": "primary", "maxspeed": "80"}),
    (SOUTH, {"highway": "secondary"}),
    ([(-9, 0), (-10, 0.3), (-11, 0.1)], {"highway": "primary"}),
    ([(-1, 1.1), (-1, -1)], {"route": "ferry", "motorcar": "yes", "duration": "00:25"}),
    ([(8, 1.4), (8.6, 0.3), (7.8, -0.9)], {"highway": "footway"}),
    ([(-5, 1.3), (-5.3, 2.5), (-4.6, 3.6), (-3.2, 3.1), (-3, 1.5)], {"highway": "tertiary"}),
    ([(3, 1.6), (3.4, 2.8), (4.6, 3.5), (6, 3.2)], {"highway": "unclassified"}),
    ([(5, 1.3), (5.2, 2), (6.2, 2), (6.5, 1.1)], {"highway": "residential", "oneway": "yes"}),
    ([(-4.5, -1.1), (-4.2, -2.4), (-5.2, -3.3)], {"highway": "unclassified"}),
    ([(1, -1.2), (1.5, -2.6), (3, -3.3), (4.2, -2.6), (4.5, -1.4)], {"highway": "tertiary"}),
]
VILLAGES = {  # demand, east and north
    "Bridgend": (30, -9.6, 0.35),
    "Northwick": (25, -6.2, 1.6),
    "Upper Mill": (10, -4.5, 3.7),
    "North Pier": (20, -0.6, 1.3),
    "Highfield": (15, 4.8, 3.6),
    "Market": (60, 5.6, 2.1),
    "Far Point": (15, 7.8, 1.5),
    "Southwick": (25, -5.8, -1.45),
    "Lower Mill": (10, -5.2, -3.4),
    "South Pier": (15, -1.3, -1.2),
    "Moorside": (20, 3, -3.4),
    "Harbour": (45, 6.2, -1.35),
}


def degrees(east, north):
    lon = LON + east / KM_PER_DEGREE / cos(radians(LAT))
    return round(LAT + north / KM_PER_DEGREE, 5), round(lon, 5)


def main():
    folder = Path(__file__).parent
    places = dict.fromkeys(place for line, _ in WAYS for place in line)
    numbers = {place: number for number, place in enumerate(places, 1)}
    with osmium.SimpleWriter(folder / "lakeside.osm", overwrite=True) as writer:
        for place, number in numbers.items():
            writer.add_node(osmium.osm.mutable.Node(id=number, location=degrees(*place)[::-1]))
        for number, (line, tags) in enumerate(WAYS, 1):
            nodes = [numbers[place] for place in line]
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=nodes, tags=tags))
    rows = [(name, demand, *degrees(*place)) for name, (demand, *place) in VILLAGES.items()]
    lines = ["customer,demand,lat,lon", *(",".join(map(str, row)) for row in rows)]
    (folder / "lakeside.csv").write_text("\n".join(lines) + "\n", "utf-8")


if __name__ == "__main__":
    main()
