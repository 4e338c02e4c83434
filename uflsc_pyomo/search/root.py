"""Prices and plans for the whole problem, before any branching."""

import numpy as np

from uflsc_pyomo.core.clock import Clock
from uflsc_pyomo.core.incumbent import Incumbent
from uflsc_pyomo.core.plan import Plan
from uflsc_pyomo.search import volume
from uflsc_pyomo.search.tiles import Tiling

_STEPS_A_ROUND = 50
_MOST_ROUNDS = 40


class Root:
    def __init__(self, best: Incumbent) -> None:
        self.best, instance = best, best.instance
        self.tiling = Tiling(instance)
        state = instance.required.astype(np.int8) - instance.closed.astype(np.int8)
        self.dual = volume.new_dual(self.tiling.tiles, state)

    def improve(self, clock: Clock) -> None:
        best, dual, tiling = self.best, self.dual, self.tiling
        self._offer_plan()
        history: list[float] = []
        for _ in range(_MOST_ROUNDS):
            bound = volume.ascend(tiling.tiles, dual, _STEPS_A_ROUND, best.total)
            best.offer_prices(tiling.by_client(dual.price), bound)
            self._offer_plan()
            history.append(bound)
            if best.gap < 1e-7 or clock.expired:
                return
            if tiling.widen((dual.price >= tiling.tiles.cap) & (dual.direction > 0.05)):
                continue
            if len(history) > 6 and bound - history[-5] < 1e-5 * bound:
                return
            dual.pace["memory"] = max(0.01, 0.85 * dual.pace["memory"][0])

    def _offer_plan(self) -> None:
        """Install what the prices mostly open, and keep what some client then uses."""
        instance = self.best.instance
        mean_z = self.dual.mean_z.reshape(instance.installation.shape)
        level = np.minimum(mean_z.max(axis=0), 0.5)
        plan = Plan.from_installed(instance, (mean_z >= level) & (mean_z > 0))
        self.best.offer_plan(Plan.from_assignment(instance, plan.assignment))
