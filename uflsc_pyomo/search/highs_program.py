"""What the search's integer programs share: HiGHS solves them on a thread of its own, in turns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, Floats, Plan
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.highs_model import STOPPED, Status

GAP = OPTIMAL_GAP / 4  # so that several pieces together are well within it
_FIRST_TURN, _TURN_GROWTH = 50, 8  # in nodes; each turn starts afresh, so they must grow fast


class HighsProgram(ABC):
    """Other threads may read its attributes, and set `abandoned`."""

    plan: Plan | None  # the best so far

    def __init__(self) -> None:
        self.bound, self.solved, self.abandoned = -math.inf, False, False
        self.turns = 0

    def solve(self, clock: Clock, taking_turns: bool = False, nodes: float = math.inf) -> None:
        """Until it is solved or `abandoned`, the clock expires, or its turn or its nodes end."""
        if taking_turns:
            nodes = min(nodes, _FIRST_TURN * _TURN_GROWTH**self.turns)
        self.turns += 1
        if not (self.solved or self.abandoned or clock.expired):
            self._solve(clock, nodes)

    @abstractmethod
    def _solve(self, clock: Clock, nodes: float) -> None: ...

    @abstractmethod
    def _offer_bound(self, scaled: float) -> None: ...

    def _run(
        self, highs: highspy.Highs, clock: Clock, nodes: float, keep: Callable[[Floats], None]
    ) -> Any:
        """HiGHS's status. `keep` is given each better solution, and the last one again."""
        highs.setOptionValue("mip_rel_gap", GAP)
        highs.setOptionValue("time_limit", clock.remaining)
        highs.setOptionValue("mip_max_nodes", int(min(nodes, highspy.kHighsIInf)))

        def poll(event: Any) -> None:
            self._offer_bound(event.data_out.mip_dual_bound)
            event.interrupt(self.abandoned or clock.expired)

        highs.cbMipInterrupt.subscribe(poll)
        highs.cbMipImprovingSolution.subscribe(lambda it: keep(np.array(it.data_out.mip_solution)))
        highs.run()
        highs.cbMipInterrupt.clear()
        highs.cbMipImprovingSolution.clear()
        if (status := highs.getModelStatus()) in (Status.kOptimal, *STOPPED):
            if (solution := highs.getSolution()).value_valid:
                keep(np.array(solution.col_value))
            self._offer_bound(highs.getInfo().mip_dual_bound)
        return status
