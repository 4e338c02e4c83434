"""The work around the solver: formulations, reading files, and batches."""

import json
import math
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import uflsc_pyomo as uflsc
from benchmarks.batch import run_batch, write_batch
from benchmarks.bench import Bench
from benchmarks.families import load
from benchmarks.measuring import Run, agree, repeated
from benchmarks.reading import LAYOUTS, run_pyomo, run_read, write_costs
from benchmarks.rows import Rows, faster


def formulation(bench: Bench) -> Rows:
    """The whole command: --formulation full against auto"""
    for name in bench.cases("plane-100x1000x5"):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "case.dat")
            uflsc.write(load(name), path)
            instance = uflsc.read(path)
            for solver in ("highs", "glpk"):
                command = partial(_command, instance, path, solver)
                full = repeated(partial(command, "full", bench.limit))
                auto = repeated(partial(command, "auto", min(60, bench.cap)))
                agree(name, full, auto)
                yield f"{name}, {solver}", "5 times", *faster(full, auto, 5)


def reading(bench: Bench) -> Rows:
    """A million costs in a .dat file: Pyomo's DataPortal against read, in processor time"""
    for layout in [each for each in LAYOUTS if not bench.only or each in bench.only]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "costs.dat")
            write_costs(path, layout)
            base, ours = run_pyomo(path), repeated(partial(run_read, path))
        agree(layout, base, ours)
        yield layout, "20 times", *faster(base, ours, 20)


def jobs(bench: Bench) -> Rows:
    """A batch, as a whole command: --jobs 1 against --jobs 2"""
    if bench.only and "batch" not in bench.only:
        return
    with tempfile.TemporaryDirectory() as folder:
        paths = write_batch(Path(folder), seconds=min(60, bench.cap))
        one, two = run_batch(paths, 1), run_batch(paths, 2)
    agree("batch", one, two)
    yield f"{len(paths)} instances, 4 roundings", "1.6 times", *faster(one, two, 1.6)


def _command(instance: uflsc.Instance, path: Path, solver: str, form: str, limit: float) -> Run:
    flags = [f"--solver={solver}", f"--formulation={form}", f"--time-limit={limit}", "--json"]
    command = [sys.executable, "-m", "uflsc_pyomo", "solve", str(path), *flags]
    started = time.perf_counter()
    ended = subprocess.run(command, capture_output=True, cwd=path.parent)
    seconds = time.perf_counter() - started
    if ended.returncode not in (0, 1):
        raise SystemExit(ended.stderr.decode(errors="replace"))
    result = json.loads(ended.stdout)
    if result["status"] == "unknown":
        return Run(seconds, False, math.inf, 0)
    if not (check := uflsc.check(instance, result)).valid:
        raise SystemExit(f"{solver}, {form}: the check failed: {check.faults}")
    return Run(seconds, result["status"] == "optimal", check.cost.total, result["lower_bound"])
