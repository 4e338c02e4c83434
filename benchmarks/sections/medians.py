"""A given number of sites: the p-median benchmarks, a large network, and a sweep."""

import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean

import uflsc_pyomo as uflsc
from benchmarks.bench import Bench
from benchmarks.families import load
from benchmarks.measuring import TOLERANCE, Run
from benchmarks.rows import Rows, faster, in_time, mean_of, outcome, verdict, with_memory
from benchmarks.versions import OURS

_SMALL = "pmed1 pmed6 pmed16 pmed22 pmed26"
# The seconds of Duran-Mateluna, Ales and Elloumi (2023), on their machine.
_TO_PROVE = {
    "rl1304": {5: 2.8, 10: 15.4, 50: 1.5, 100: 2.4, 300: 0.5},
    "fl1400": {10: 0.4, 100: 2.1},
    "pcb3038": {5: 55, 20: 146, 100: 96, 300: 17},
}
_TO_APPROACH = {"rl5934": {10: 1864, 500: 44}, "usa13509": {10: 755, 100: 4043, 1000: 1382}}
_FOR_HIGHS = ("rl1304,p=5", "rl1304,p=300", "fl1400,p=100")  # pcb3038 has 9 million pairs
_LARGE, _SWEPT, _MOST_SITES = "cities-5000x100000x3,p=10", "cities-1000x10000x3", 20


def medians(bench: Bench) -> Rows:
    """A given number of sites"""
    pairs = []
    for name in bench.cases(_SMALL):
        pairs.append(bench.both(name))
        yield name, "proved", faster(*pairs[-1], None)[0], verdict(pairs[-1][1].proved)
    if pairs:
        yield f"geometric mean of {len(pairs)}", "100 times HiGHS", *faster(*mean_of(pairs), 100)
    yield from _to_prove(bench)
    for name, published in _published(bench, _TO_APPROACH).items():
        run = bench.alone(OURS, name, 60)
        over = run.value / float(bench.known[name]["optimum"]) - 1
        met = over <= 5e-4 and run.gap <= 1e-3 and run.peak < 2e9 and in_time(run, 60)
        figure = f"{over:.4%} above, {with_memory(run)}; published {published:,} s"
        yield name, "0.05% above, gap 0.1%, 2 GB, 60 s", figure, verdict(met)
    for name in bench.cases(_LARGE):
        run = bench.alone(OURS, name, 60)
        met = run.gap <= 1e-4 and run.peak < 1e9 and in_time(run, 60)
        yield name, "gap 0.01%, 1 GB, 60 s", with_memory(run), verdict(met)
    for name in bench.cases(_SWEPT):
        yield f"{name}, 1 to {_MOST_SITES} sites", "2 times", *faster(*_commands(name), 2)


def _published(bench: Bench, table: dict[str, dict[int, float]]) -> dict[str, float]:
    named = {f"{stem},p={p}": each for stem, by_p in table.items() for p, each in by_p.items()}
    return {name: named[name] for name in bench.cases(" ".join(named))}


def _to_prove(bench: Bench) -> Rows:
    ratios, proved = [], True
    for name, published in _published(bench, _TO_PROVE).items():
        run = bench.ours(name)
        ratios.append(published / run.seconds)
        proved &= run.proved
        figure = f"{outcome(run)}; published {published} s"
        if name in _FOR_HIGHS:
            figure += f"; HiGHS {bench.baseline(name)}"
        yield name, "proved in 60 s", figure, verdict(run.proved)
    if ratios:
        mean = geometric_mean(ratios)
        met = verdict(proved and mean >= 2)
        yield f"geometric mean of {len(ratios)}", "2 times published", f"{mean:.1f} times", met


def _commands(name: str) -> tuple[Run, Run]:
    """One command for each number of sites, and one sweep. Their value is the sum of all costs."""

    def timed(*commands: tuple[str, str]) -> Run:
        started, results = time.perf_counter(), []
        for verb, flag in commands:
            line = [sys.executable, "-m", "uflsc_pyomo", verb, str(path), flag, "--json"]
            answer = json.loads(subprocess.run(line, capture_output=True, check=True).stdout)
            results += [run["result"] for run in answer.get("runs", [{"result": answer}])]
        total = sum(result["cost"]["total"] for result in results)
        proved = all(result["status"] == "optimal" for result in results)
        return Run(time.perf_counter() - started, proved, total, total)

    with tempfile.TemporaryDirectory() as folder:
        uflsc.write(load(name), path := Path(folder, "tables"))
        apart = timed(*(("solve", f"--open-sites={p + 1}") for p in range(_MOST_SITES)))
        swept = timed(("sweep", f"--vary=open-sites=1..{_MOST_SITES}"))
    if (
        apart.proved
        and swept.proved
        and not math.isclose(apart.value, swept.value, rel_tol=TOLERANCE)
    ):
        raise SystemExit(f"{name}: the sweep and the commands differ: {swept!r}, {apart!r}")
    return apart, swept
