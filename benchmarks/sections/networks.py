"""The rules of a real network: handling, closing, minimums, services' own, sizes and suppliers."""

from benchmarks.baseline import run_highs
from benchmarks.bench import Bench
from benchmarks.families import load
from benchmarks.measuring import Run, agree
from benchmarks.rows import Rows, Target, above, of_highs, outcome, verdict, with_memory
from benchmarks.versions import OURS
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.jit.compiling import load_kernels

_SMALL, _LARGE = "depots-100x2000x4{}", "depots-500x20000x5{}"
_SOON, _PROVED = Target(5, gap=1e-3), Target(60, gap=0)
_STUDIES = {
    "throughput": (_SMALL + ",uncapacitated,least=2600", _SOON, _PROVED),
    "sizes": (_SMALL + ",sizes", _SOON, _PROVED),
    "suppliers": (_SMALL + ",suppliers=6,handling=60,closing=0.5", _SOON, _PROVED),
    "clinics": (
        _SMALL + ",uncapacitated,service-capacity=480,service-least=250,service-reach=400",
        Target(30, gap=3e-3),
    ),
}
_LARGE_STUDY = _LARGE + ",uncapacitated,suppliers=8,handling=30,closing=0.5,least=3500"
_LARGE_TARGET = Target(60, gap=5e-3, gigabytes=1.5)
_SEEDS = "", "-s1", "-s2"
# With the best values that Fernandes and others, and those after them, have published.
_TWO_STAGE = {
    "PSC1-C1-50": (722_178, 30),
    "PSC1-C2-50": (492_747, 30),
    "PSC1-C4-50": (541_803, 30),
    "PSC1-C1-100": (1_477_398, 60),
}
_WORLD = "cities-5000x100000x3"
_FOLDED = "handling=100", "closing=0.5", "service-reach=4500", "free-suppliers=6"
_MOST_SLOWER = 1.25  # each rule makes another problem, which may be a little harder or easier


def networks(bench: Bench) -> Rows:
    """Networks: each run ends at its target's gap, and HiGHS gets the whole model"""
    load_kernels(Clock(), all_parts=True)
    for study, (case, *targets) in _STUDIES.items():
        for seed in _SEEDS if bench.wants(study) else ():
            name = case.format(seed)
            for target in targets:
                run = bench.ours(name, target.seconds, gap=target.gap or 1e-6)
                yield study + seed, str(target), outcome(run), verdict(target.is_met(run, 0))
            if not seed:
                agree(name, run, base := bench.baseline(name))
                yield f"{study}, HiGHS", "", _beside(base, run), ""
    for seed in _SEEDS if bench.wants("large-suppliers") else ():
        target = _LARGE_TARGET
        run = bench.alone(OURS, _LARGE_STUDY.format(seed), target.seconds, gap=target.gap)
        yield (
            f"large-suppliers{seed}",
            str(target),
            with_memory(run),
            verdict(target.is_met(run, 0)),
        )


def two_stage(bench: Bench) -> Rows:
    """Two-stage problems: our plan after a sixth of the time, and HiGHS's after all of it"""
    load_kernels(Clock(), all_parts=True)
    for name in bench.cases(" ".join(_TWO_STAGE)):
        best, seconds = _TWO_STAGE[name]
        target, run = Target(seconds, above=1e-3), bench.ours(name, seconds / 6)
        agree(
            name, run, base := run_highs(load(name, bench.public), True, min(seconds, bench.limit))
        )
        figure = f"{above(best, run)}, gap {run.gap:.2%}; HiGHS {above(best, base)}"
        yield name, str(target), figure, verdict(target.is_met(run, run.value / best - 1))


def folded(bench: Bench) -> Rows:
    """Rules that only change the costs, beside the same case without them"""
    plain = bench.alone(OURS, _WORLD, 60)
    yield _WORLD, "", with_memory(plain), ""
    for option in _FOLDED:
        run = bench.alone(OURS, f"{_WORLD},{option}", 60)
        ratio, target = run.seconds / plain.seconds, f"at most {_MOST_SLOWER} times as long"
        figure = f"{with_memory(run)}: {ratio:.2f} times as long"
        yield option, target, figure, verdict(run.proved and ratio <= _MOST_SLOWER)


def _beside(base: Run, ours: Run) -> str:
    return f"{of_highs(base)}; its plan costs {base.value / ours.value:.3g} times ours"
