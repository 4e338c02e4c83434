"""Generated maps, and places on any map."""

from pathlib import Path

import numpy as np

_DEGREES = 0.002  # between two junctions: about 200 m
_SOUTH_WEST = (50.0, 19.0)
_MAIN_EVERY, _ONE_WAY_EVERY, _BLOCKS_PER_WAY = 10, 7, 5


def write_grid(path: Path, nodes: int, bends: int) -> None:
    """A grid of about so many nodes, with `bends` of them between each two junctions."""
    import osmium

    side, step = round((nodes / (1 + 2 * bends)) ** 0.5), bends + 1
    width, random = (side - 1) * step + 1, np.random.default_rng(0)
    with osmium.SimpleWriter(path) as writer:
        for row in range(width):
            columns = np.arange(0, width, step if row % step else 1)
            places = np.column_stack([np.full(len(columns), row), columns])
            places = (
                _SOUTH_WEST + (places + random.uniform(-0.2, 0.2, places.shape)) * _DEGREES / step
            )
            for column, (lat, lon) in zip(columns.tolist(), places.tolist(), strict=True):
                node = osmium.osm.mutable.Node(id=1 + row * width + column, location=(lon, lat))
                writer.add_node(node)
        number = 0
        for line in range(side):
            tags = {"highway": "residential" if line % _MAIN_EVERY else "secondary"}
            tags |= {"oneway": "yes"} if line % _ONE_WAY_EVERY == 3 else {}
            for start in range(0, width - 1, _BLOCKS_PER_WAY * step):
                along = np.arange(start, min(start + _BLOCKS_PER_WAY * step + 1, width))
                for cells in (line * step * width + along, along * width + line * step):
                    number, own = number + 1, (cells + 1).tolist()
                    writer.add_way(osmium.osm.mutable.Way(id=number, nodes=own, tags=tags))


def write_places(roads: Path, folder: Path, sizes: tuple[int, int], share: float) -> None:
    """Tables of sites and clients beside roads, within this share of the map's width and height."""
    import osmium

    ways = osmium.FileProcessor(roads).with_locations()
    ways = ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
    streets = ways.with_filter(osmium.filter.TagFilter(("highway", "residential")))
    starts = (way.nodes[len(way.nodes) // 2].location for way in streets)
    points = np.array([(at.lat, at.lon) for at in starts if at.valid()])
    middle, extent = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0)
    points = points[(np.abs(points - middle) <= 0.5001 * share * extent).all(axis=1)]
    random = np.random.default_rng(0)
    folder.mkdir()
    for (name, column, value), size in zip(
        (("site", "opening_cost", 300), ("client", "demand", 1)), sizes, strict=True
    ):
        places = random.choice(points, size) + random.uniform(-0.001, 0.001, (size, 2))
        rows = (f"{name}{at},{value},{lat:.6f},{lon:.6f}" for at, (lat, lon) in enumerate(places))
        (folder / f"{name}s.csv").write_text("\n".join([f"{name},{column},lat,lon", *rows]))
