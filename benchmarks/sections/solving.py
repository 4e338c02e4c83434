"""The built-in solver on the usual instances, mostly against HiGHS on the whole model."""

from benchmarks.bench import LARGE_LP, Bench
from benchmarks.families import can_load, generated_pairs, has_capacities, load
from benchmarks.measuring import agree, repeated, run_relax
from benchmarks.rows import Rows, faster, mean_of, verdict
from benchmarks.versions import OURS

PROOFS = f"MO1+4 MP1 MQ1 500-10 {LARGE_LP}"
LPS = f"capc+4 {LARGE_LP}"
SCALE = {  # seconds, gap, gigabytes, and whether prices alone must prove the gap
    "plane-1000x10000x10": (60, 5e-4, 1, False),
    "cities-2000x30000x8": (60, 1e-4, 1, True),
    "cities-5000x100000x8": (300, 1e-4, 2, True),
}
_MOST_PAIRS = 10_000_000  # HiGHS's model is made from the matrix of all costs
_MOST_ALLOWED = 1_000_000  # pairs; with more, it proves nothing within a minute


def exact(bench: Bench) -> Rows:
    """Proved optimum: HiGHS against the built-in solver"""
    pairs = []
    for name in bench.cases(bench.headline):
        pairs.append(bench.both(name))
        yield name, "", *faster(*pairs[-1], None)
    if pairs:
        yield f"geometric mean of {len(pairs)}", "200 times", *faster(*mean_of(pairs), 200)


def slower(bench: Bench) -> Rows:
    """Never slower where HiGHS proves the optimum within a minute"""
    uncapacitated = (name for name in bench.known if not has_capacities(name))
    for name in bench.cases(" ".join(uncapacitated) or bench.headline):
        if not can_load(name, bench.public):
            yield name, "none", "not run: its file or one of its options is not supported", ""
        elif _pairs(bench, name) > (_MOST_PAIRS if "reach=" in name else _MOST_ALLOWED):
            yield name, "none", "not run: the whole model is too large", ""
        elif (base := bench.baseline(name)).proved and base.seconds <= 60:
            yield name, "never slower", *faster(*bench.both(name), 1)
        else:
            yield name, "none", f"HiGHS needs {base}", ""


def _pairs(bench: Bench, name: str) -> int:
    known = bench.known.get(name, {})
    return int(known.get("sites") or 0) * int(known.get("clients") or 0) or generated_pairs(name)


def proofs(bench: Bench) -> Rows:
    """Proved within the default limit"""
    for name in bench.cases(PROOFS):
        run = bench.ours(name)
        yield name, "60 s", str(run), verdict(run.proved)


def hard(bench: Bench) -> Rows:
    """Hard cases in ten seconds"""
    for name in bench.cases("332GapAS 334ChessS 10FPP_11S gs250a-1"):
        run, known = bench.ours(name, 10), bench.known[name]
        over = run.value / float(known["optimum"] or known["best_known"]) - 1
        figure = f"{over:.3%} above, gap {1 - run.bound / run.value:.2%}"
        yield name, "0.1% above the known value", figure, verdict(over <= 1e-3)


def lp(bench: Bench) -> Rows:
    """LP optimum: HiGHS against the built-in solver"""
    for name in bench.cases(LPS):
        base, limit = bench.baseline(name, integer=False), min(60, bench.cap)
        ours = repeated(lambda n=name, t=limit: run_relax(load(n, bench.public), t))
        agree(name, base, ours)
        yield name, "30 times", *faster(base, ours, 30)


def scale(bench: Bench) -> Rows:
    """Large instances, each in a process of its own"""
    for name in bench.cases(" ".join(SCALE)):
        limit, most, gigabytes, by_prices = SCALE[name]
        run = bench.alone(OURS, name, limit)
        gap = run.price_gap if by_prices else run.gap
        target = f"gap {most:.2%}{' by prices' * by_prices}, {gigabytes} GB, {limit} s"
        figure = f"gap {gap:.4%}, {run.peak / 1e9:.2f} GB, {run.seconds:.1f} s"
        yield name, target, figure, verdict(gap <= most and run.peak < gigabytes * 1e9)
