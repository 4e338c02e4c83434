"""Distances by road, on a real extract and on generated networks."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.bench import Bench
from benchmarks.road_networks import write_grid, write_places
from benchmarks.rows import Rows, verdict

_SIZES = 200, 5000
_ANDORRA_SECONDS = 10
# Nodes, how many lie between two junctions, and the share of the map's width that has places.
_GRIDS = {
    "roads-250000": (250_000, 4, 1.0),
    "roads-1000000": (1_000_000, 4, 1.0),
    "junctions-1000000": (1_000_000, 0, 1.0),
    "junctions-1000000,town": (1_000_000, 0, 0.1),
}
# The command, in a process that then tells its own peak of memory.
_COMMAND = """import sys
from uflsc_pyomo.cli import main
code = main(sys.argv[1:])
from benchmarks.measuring import peak_memory
print(peak_memory(), file=sys.stderr)
sys.exit(code)"""


def roads(bench: Bench) -> Rows:
    """The whole command on 200 sites and 5,000 clients: --roads against straight lines"""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if bench.public and bench.wants("andorra"):
            path = Path(shutil.copy(bench.public / "roads" / "andorra.osm.pbf", folder))  # uncached
            cold, figure = _measured(path, folder / "andorra", 1.0)
            yield "andorra", f"{_ANDORRA_SECONDS} s cold", figure, verdict(cold < _ANDORRA_SECONDS)
        for case in filter(bench.wants, _GRIDS):
            nodes, bends, share = _GRIDS[case]
            if not (path := folder / f"{nodes}-{bends}.osm.pbf").exists():
                write_grid(path, nodes, bends)
            yield case, "", _measured(path, folder / case, share)[1], ""


def _measured(path: Path, tables: Path, share: float) -> tuple[float, str]:
    write_places(path, tables, _SIZES, share)
    flags = ("--roads", str(path))
    _, straight, cold, warm = (_solved(tables, *each) for each in ((), (), flags, flags))
    return cold[0], (
        f"cold {cold[0]:.1f} s ({cold[1]:.1f} s for the roads), {cold[2]:.2f} GB; "
        f"cached {warm[0]:.1f} s ({warm[1]:.1f} s); straight lines {straight[0]:.1f} s: "
        f"{cold[0] / straight[0]:.1f} times as long cold"
    )


def _solved(tables: Path, *flags: str) -> tuple[float, float, float]:
    """Seconds in all, seconds for the roads, and gigabytes. A gap of 1% keeps the search short."""
    line = [sys.executable, "-c", _COMMAND, "solve", str(tables), *flags, "--gap=0.01", "--json"]
    own_cache = os.environ | {"XDG_CACHE_HOME": f"{tables}-cache"}
    started = time.perf_counter()
    ended = subprocess.run(line, capture_output=True, text=True, env=own_cache)
    seconds = time.perf_counter() - started
    if ended.returncode:
        raise SystemExit(ended.stderr)
    on_roads = json.loads(ended.stdout)["seconds"].get("roads", 0.0)
    return seconds, on_roads, int(ended.stderr.split()[-1]) / 1e9
