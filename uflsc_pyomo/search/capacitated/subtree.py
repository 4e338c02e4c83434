"""A short search on a part of the problem, on one thread."""

import math

from uflsc_pyomo.core import Floats, Incumbent
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.root_node import CapacitatedRoot
from uflsc_pyomo.search.capacitated.worker import CapacitatedWorker

_SET_UP_WORK = 1_500_000  # roughly, what Python spends around the kernels
_MEMORY = 0.2  # of what a whole tree may take for its nodes


class Subtree:
    """Improves `best` to this gap, with at most so many times the work that its root takes."""

    def __init__(
        self, best: Incumbent, prices: Floats, gap: float, roots: float, seed: int, clock: Clock
    ) -> None:
        root = CapacitatedRoot(best, True, seed, 1, prices)
        root.solve(clock, gap)
        self.best, self.finished = best, best.gap <= gap
        self.work = int(root.dual.work[0]) + _SET_UP_WORK
        self._allowed, self._worker = roots * self.work, None
        self.work += root.planner.work
        if not self.finished:
            self._worker = CapacitatedWorker(root, seed, gap * best.total, _MEMORY, proving=False)
            self._worker.push_root()

    @property
    def has_ended(self) -> bool:
        """It is `finished`, or has had all its work."""
        return self._worker is None

    def run(self, work: float = math.inf) -> None:
        if worker := self._worker:
            before = worker.work
            worker.run(0.0, min(work, self._allowed - before))
            self.best.offer_plan(worker.planner.plan)
            self.best.offer_bound(min(worker.bound, self.best.total))
            self.work, self.finished = self.work + worker.work - before, not worker.queue.size[0]
            if self.finished or worker.work >= self._allowed:
                self._worker = None
