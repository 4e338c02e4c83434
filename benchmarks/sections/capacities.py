"""Sites with capacities: the public benchmarks, and networks of depots."""

import math

from benchmarks.baseline import run_highs
from benchmarks.bench import Bench
from benchmarks.families import load
from benchmarks.measuring import TOLERANCE, Run, agree
from benchmarks.rows import (
    Rows,
    Target,
    faster,
    mean_of,
    of_highs,
    outcome,
    verdict,
    with_memory,
)
from benchmarks.versions import OURS
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.jit.compiling import load_kernels

_SMALL = [
    *(f"cap{number},capacity,split" for number in (41, 64, 92, 124)),
    *(f"cap{number},capacity" for number in (64, 92, 124)),  # cap41 has no such plan
    *(f"holmberg{number}" for number in (1, 13, 25, 31, 41, 47, 56, 58, 67, 71)),
]
_BEASLEY = [
    *(f"capa,capacity={each}" for each in (8000, 10000, 12000, 14000)),
    *(f"capc,capacity={each}" for each in (5000, 5750, 6500, 7250)),
]
_LARGER = {
    **{f"{name},split": Target(10, gap=0) for name in _BEASLEY},
    **dict.fromkeys(_BEASLEY, Target(30, gap=5e-4, above=1e-4)),
    "depots-100x2000x4,split": Target(15, gap=0),
    "depots-100x2000x4": Target(30, gap=5e-4),
    "depots-500x20000x5": Target(60, gap=3e-3, gigabytes=1.5),
    "i300_1": Target(60, above=5e-3),
    "i300_12": Target(60, above=5e-3),
}
# These have no target. They show how far the figures above carry over to other data.
_OTHERS = [
    "depots-500x20000x5-s1",
    "depots-500x20000x5-s2",
    "cities-5000x100000x3,capacity=400",
    "plane-1000x10000x10,capacity=100",
]
# One of each kind, since HiGHS would use up its limit on most. depots-500x20000x5 is too large.
_FOR_HIGHS = (
    "capa,capacity=8000,split",
    "capa,capacity=8000",
    "depots-100x2000x4,split",
    "i300_12",
)


def capacities(bench: Bench) -> Rows:
    """Capacities: HiGHS runs on all small cases, but only on four larger ones, at half its limit"""
    small, larger = bench.cases(" ".join(_SMALL)), bench.cases(" ".join(_LARGER))
    if small or larger or any(map(bench.wants, _OTHERS)):
        load_kernels(Clock(), all_parts=True)
    pairs = []
    for name in small:
        base, run = bench.both(name)
        pairs.append((base, run))
        above, distance = _distance(bench, name, run)
        figure = f"{outcome(run)}{distance}; HiGHS {faster(base, run, None)[0]}"
        yield name, "the known value, proved", figure, verdict(run.proved and above <= TOLERANCE)
    if pairs:
        yield f"geometric mean of {len(pairs)}", "no slower than HiGHS", *faster(*mean_of(pairs), 1)
    for name in larger:
        target = _LARGER[name]
        alone = target.gigabytes < math.inf
        run = bench.alone(OURS, name, target.seconds) if alone else bench.ours(name, target.seconds)
        above, distance = _distance(bench, name, run)
        figure = (with_memory(run) if alone else outcome(run)) + distance
        if name in _FOR_HIGHS:
            base = run_highs(load(name, bench.public), True, bench.limit / 2)
            agree(name, run, base)
            figure += f"; HiGHS {of_highs(base)}"
        yield name, str(target), figure, verdict(target.is_met(run, above))
    for name in bench.cases(" ".join(_OTHERS)):
        yield name, "", with_memory(bench.alone(OURS, name, 60, prices=False)), ""


def _distance(bench: Bench, name: str, run: Run) -> tuple[float, str]:
    """From the known value, as a share and in words."""
    if not (known := bench.recorded(name)):
        return 0, ""
    share, what = run.value / known.value - 1, "optimum" if known.bound else "best known"
    if abs(share) < 5e-7:
        return share, f", at the {what}"
    return share, f", {abs(share):.4%} {'above' if share > 0 else 'below'} the {what}"
