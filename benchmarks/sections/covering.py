"""Free travel, which makes the problem one of covering."""

from functools import partial

from benchmarks.baseline import run_covering, run_highs
from benchmarks.bench import Bench
from benchmarks.families import load
from benchmarks.measuring import TOLERANCE, Run, agree, repeated
from benchmarks.rows import NO_RELEASE, Rows, is_ahead, of_release, outcome, verdict

_PROVED = "cities-1000x1000x1,reach=500,rate=0 cities-3000x3000x1,reach=300,rate=0"
_OPEN = "cities-2000x2000x3,reach=400,rate=0 plane-300x1000x1,reach=130,rate=0"
_DEGENERATE = "cover-200x2000x60 cover-400x2000x60"
_SMALL, _SEEDS, _AT_ONCE = "free-45x13x3", 20, 0.5


def covering(bench: Bench) -> Rows:
    """Covering: the built-in solver and HiGHS, with equal time limits"""
    limit = min(bench.limit, bench.cap)
    for name in bench.cases(f"{_PROVED} {_OPEN}"):
        base = repeated(partial(run_covering, load(name), limit))
        ours, release = bench.with_release(name, limit)
        agree(name, base, ours, release)
        if name in _PROVED.split():
            target, met = "proved, no slower", ours.proved and not is_ahead(base, ours)
        else:
            target = "plan and gap no worse"
            met = ours.value <= base.value * (1 + TOLERANCE) and ours.gap <= base.gap + TOLERANCE
        figure = f"{_plan(ours)}; HiGHS on the covering model: {_plan(base)}"
        yield name, target, figure, of_release(release, _plan), verdict(met)
    yield from _degenerate(bench, limit)
    yield from _small(bench)


def _degenerate(bench: Bench, limit: float) -> Rows:
    for name in bench.cases(_DEGENERATE):
        base = repeated(partial(run_highs, load(name), False, limit))
        ours, release = bench.with_release(name, limit, lp=True)
        agree(name, base, ours, release)
        figure, met = f"{outcome(ours)}; HiGHS: {base}", ours.proved and not is_ahead(base, ours)
        yield f"the LP of {name}", "solved, no slower", figure, of_release(release), verdict(met)


def _small(bench: Bench) -> Rows:
    for name in bench.cases(_SMALL):
        pairs = [bench.with_release(f"{name}-s{seed}", _AT_ONCE) for seed in range(_SEEDS)]
        ours, release = ([run for run in side if run] for side in zip(*pairs, strict=True))
        figures = _proved(ours), _proved(release) if release else NO_RELEASE
        met = all(run.proved for run in ours)
        yield f"{name}, {_SEEDS} seeds", f"each proved in {_AT_ONCE} s", *figures, verdict(met)


def _plan(run: Run) -> str:
    return f"cost {run.value:,.0f}, {outcome(run)}"


def _proved(runs: list[Run]) -> str:
    slowest = max(run.seconds for run in runs)
    return f"{sum(run.proved for run in runs)} proved, the slowest took {slowest:.3g} s"
