"""What was fast in the release must stay fast."""

from benchmarks.bench import Bench
from benchmarks.measuring import THOROUGH
from benchmarks.rows import Rows, against_release
from benchmarks.sections.solving import LPS, PROOFS, SCALE

_OTHERS = (
    "cap71 332GapAS 334ChessS 10FPP_11S pmed6 pmed26 rl1304,p=10 rl1304,p=300 pcb3038,p=100 "
    "cap64,capacity cap124,capacity,split holmberg13 holmberg31 holmberg58 capa,capacity=8000 "
    "capa,capacity=8000,split capc,capacity=5750 depots-100x2000x4,split i300_12"
)
_MOST = 1.15  # times as long as the release


def kept(bench: Bench) -> Rows:
    """Not more than 15% slower than the release: medians of runs that take turns"""
    exact = bench.cases(" ".join([bench.headline, PROOFS, _OTHERS, *SCALE]))
    for lp, names in ((False, exact), (True, bench.cases(LPS))):
        for name in names:
            limit = SCALE[name][0] if name in SCALE else 60
            runs = bench.with_release(name, limit, THOROUGH, lp=lp)
            yield "the LP of " * lp + name, f"{_MOST} times as long", *against_release(*runs, _MOST)
