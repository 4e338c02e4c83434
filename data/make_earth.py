"""Writes the report's coastlines and borders from the npm package world-atlas.

npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
python data/make_earth.py package
"""

import json
import sys
from collections import Counter
from pathlib import Path

import numpy as np

TARGET = Path(__file__).parents[1] / "uflsc_pyomo" / "report" / "html" / "earth"
STEPS_PER_DEGREE = 250


def rings_of(geometry):
    polygons = geometry["arcs"] if geometry["type"] == "MultiPolygon" else [geometry["arcs"]]
    return [ring for polygon in polygons for ring in polygon]


def unbroken(line, ring):
    """Longitudes run on past the date line, and a ring round the South Pole is closed there."""
    line = np.column_stack([np.unwrap(line[:, 0], period=360), line[:, 1]])
    if ring and abs(line[-1, 0] - line[0, 0]) > 180:
        pole = [(lon, -90) for lon in np.linspace(line[-1, 0], line[0, 0], 90)]
        line = np.vstack([line, pole, line[:1]])
    return line


def packed(name, lines):
    """Steps from point to point, which compress well."""
    steps = np.round(np.vstack(lines) * STEPS_PER_DEGREE).astype(np.int32)
    return {
        name: np.diff(steps, axis=0, prepend=0).T.astype(np.int32, order="C"),
        f"{name}_lengths": np.array([len(line) for line in lines], np.int32),
    }


def convert(source, target):
    topology = json.loads(source.read_text(encoding="utf-8"))
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    land = [
        np.vstack([arcs[arc] if arc >= 0 else arcs[~arc][::-1] for arc in ring])
        for geometry in topology["objects"]["land"]["geometries"]
        for ring in rings_of(geometry)
    ]
    uses = Counter(
        max(arc, ~arc)
        for geometry in topology["objects"]["countries"]["geometries"]
        for ring in rings_of(geometry)
        for arc in ring
    )
    # The source ends Antarctica with a ring of its own, just short of the pole.
    land = [unbroken(ring, True) for ring in land if ring[:, 1].max() > -89]
    borders = [unbroken(arcs[arc], False) for arc, count in uses.items() if count > 1]
    arrays = packed("land", land) | packed("borders", borders)
    np.savez_compressed(target, steps_per_degree=STEPS_PER_DEGREE, **arrays)


if __name__ == "__main__":
    for scale in ("10m", "50m"):
        convert(Path(sys.argv[1]) / f"countries-{scale}.json", TARGET / f"{scale}.npz")
