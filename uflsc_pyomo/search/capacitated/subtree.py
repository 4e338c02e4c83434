"""A short search on a part of the instance, on one thread."""

from typing import NamedTuple

from uflsc_pyomo.core import Floats, Incumbent
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.root_node import CapacitatedRoot
from uflsc_pyomo.search.capacitated.worker import CapacitatedWorker

_SET_UP_WORK = 1_500_000  # roughly, what Python spends around the kernels
_MEMORY = 0.2  # of what a whole tree may take for its nodes


class Effort(NamedTuple):
    work: int
    finished: bool


def search_part(
    best: Incumbent, prices: Floats, gap: float, roots: float, seed: int, clock: Clock
) -> Effort:
    """Improve `best` to this gap, with at most so many times the work that its root takes."""
    root = CapacitatedRoot(best, True, seed, 1, prices)
    root.solve(clock, gap)
    work = int(root.dual.work[0]) + _SET_UP_WORK
    if best.gap <= gap:
        return Effort(work + root.planner.work, True)
    worker = CapacitatedWorker(root, seed, gap * best.total, _MEMORY, proving=False)
    worker.push_root()
    worker.run(0.0, roots * work)
    best.offer_plan(worker.planner.plan)
    best.offer_bound(min(worker.bound, best.total))
    return Effort(work + root.planner.work + worker.work, not worker.queue.size[0])
