"""A batch that takes a given time on this machine, and the command that runs it."""

import csv
import subprocess
import sys
import time
from pathlib import Path

import uflsc_pyomo as uflsc
from benchmarks.measuring import Run

_ROUNDINGS = ("xu-zhang", "threshold", "independent", "dive")
_SAMPLES = 4


def write_batch(folder: Path, seconds: float) -> list[Path]:
    """As many instances as one job needs about so many seconds for, judged by the first few."""

    def instance(seed: int) -> uflsc.Instance:
        return uflsc.generate("uniform", sites=30, clients=90, services=3, seed=seed)

    started = time.perf_counter()
    uflsc.compare(map(instance, range(_SAMPLES)), rounding=_ROUNDINGS, polish=True)
    count = max(2, round(seconds * _SAMPLES / (time.perf_counter() - started)))
    paths = [folder / f"{seed}.dat" for seed in range(count)]
    for seed, path in enumerate(paths):
        uflsc.write(instance(seed), path)
    return paths


def run_batch(paths: list[Path], jobs: int) -> Run:
    """Its value is the sum of all costs, which must not depend on the jobs."""
    table = paths[0].with_name(f"runs-{jobs}.csv")
    flags = [f"--jobs={jobs}", f"--out={table}", "--polish"]
    flags += [f"--rounding={name}" for name in _ROUNDINGS]
    command = [sys.executable, "-m", "uflsc_pyomo", "compare", *(p.name for p in paths), *flags]
    started = time.perf_counter()
    ended = subprocess.run(command, capture_output=True, cwd=table.parent)
    seconds = time.perf_counter() - started
    if ended.returncode:
        raise SystemExit(ended.stderr.decode(errors="replace"))
    with table.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    total = sum(float(row["cost"]) for row in rows)
    finished = all(row["optimum"] and row["stopped_by"] == "done" for row in rows)
    return Run(seconds, finished, total, total)
