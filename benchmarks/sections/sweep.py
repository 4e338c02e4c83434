"""Fixed costs against the maximum distance, to find where the solver is weak."""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.baseline import run_covering, run_highs
from benchmarks.bench import Bench
from benchmarks.families import load
from benchmarks.measuring import Run, agree
from benchmarks.rows import Rows, is_ahead, of_release, outcome, verdict

# If every client were a site, as in cities-1000x1000x1, any distance would allow a plan.
_BASES = (
    "plane-1000x1000x1",
    "plane-500x5000x3",
    "clustered-500x5000x3",
    "cities-500x1000x1",
    "cities-500x5000x3",
)
_FIXED = (1, 10, 100, 1000)
_REACHES = {"tight": 1.05, "loose": 2.5}  # times the least distance at which there is a plan
_MOST_GAP, _MOST_PAIRS = 1e-3, 320_000
_LEAST_SECONDS = 1.0  # for HiGHS


def sweep(bench: Bench) -> Rows:
    """Fixed costs from 1 to 1,000 times, by maximum distance, at the default limit"""
    for base in _BASES:
        if bench.only and not any(name.partition(",")[0] == base for name in bench.only):
            continue
        for name, label, pairs in _variants(base):
            if bench.wants(name) or bench.wants(base):
                yield f"{name} ({label})", *_measured(bench, name, pairs)


def _variants(base: str) -> Iterator[tuple[str, str, int]]:
    """Each case, with a word for its maximum distance and the number of pairs that it allows."""
    distances = load(base).unit_costs.block()
    for label, times in _REACHES.items():
        reach = math.ceil(times * distances.min(axis=0).max())
        pairs = np.count_nonzero(distances <= reach)
        for fixed in _FIXED:
            yield f"{base},fixed={fixed},reach={reach}", label, pairs
        # With free travel, a factor on the fixed costs would change nothing.
        yield f"{base},reach={reach},rate=0", label, pairs
    for fixed in _FIXED:
        yield f"{base},fixed={fixed}", "no limit", distances.size


def _measured(bench: Bench, name: str, pairs: int) -> tuple[str, ...]:
    ours, release = bench.with_release(name)
    base = _highs(name, pairs, min(max(ours.seconds, _LEAST_SECONDS), bench.limit))
    agree(name, ours, release, base)
    met = ours.gap <= _MOST_GAP and not (base and is_ahead(base, ours))
    figure = f"{outcome(ours)}, by prices {ours.price_gap:.2%}; HiGHS: "
    if base:
        figure += f"{outcome(base)}, its plan {base.value / ours.value - 1:+.2%}"
    else:
        figure += f"not run, {pairs:,} pairs"
    return f"gap {_MOST_GAP:.1%}, HiGHS not ahead", figure, of_release(release), verdict(met)


def _highs(name: str, pairs: int, limit: float) -> Run | None:
    """On the model that suits it. To be ahead it needs no more time than we took."""
    if name.endswith("rate=0"):
        return run_covering(load(name), limit)
    return run_highs(load(name), True, limit) if pairs <= _MOST_PAIRS else None
