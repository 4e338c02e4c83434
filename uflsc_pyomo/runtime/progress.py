"""How far a run has come. The work writes here; whoever shows it reads, from any thread."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

# What a solver has to say goes here, a line at a time, at the level DEBUG.
solver_log = logging.getLogger("uflsc_pyomo.solver")


class BestSoFar(Protocol):
    """What is shown of an incumbent."""

    prices: Any

    @property
    def total(self) -> float: ...
    @property
    def bound(self) -> float: ...
    @property
    def gap(self) -> float: ...


def log_state(best: BestSoFar, doing: str) -> None:
    total = best.total if best.gap < math.inf else math.inf  # a search may have a stand-in for it
    solver_log.debug("%s: best %.10g, bound %.10g, gap %.3g", doing, total, best.bound, best.gap)


@dataclass
class Progress:
    """The stage, and the best cost and bound: from the incumbent, or better ones as reported."""

    title: str = ""  # which instance of a batch
    stage: str = ""
    deadline: float = math.inf  # on the scale of `time.monotonic()`
    best: BestSoFar | None = None
    # For display only: these come from a solver's log or a stage's own sums, and are unverified.
    told_cost: float = math.inf
    told_bound: float = -math.inf
    # If the cost only breaks ties: the objective's best value and its bound, and their wording.
    objective: tuple[float, float] = (math.inf, -math.inf)
    objective_text: Callable[[float, float], str] | None = None

    def follow(self, best: BestSoFar | None) -> None:
        """Show this incumbent from now on."""
        self.best, self.told_cost, self.told_bound = best, math.inf, -math.inf

    def aim_at(self, text: Callable[[float, float], str] | None) -> None:
        """Show a new objective from now on, or with None only the cost."""
        self.objective, self.objective_text = (math.inf, -math.inf), text

    def tell(self, cost: float = math.inf, bound: float = -math.inf) -> None:
        self.told_cost, self.told_bound = min(self.told_cost, cost), max(self.told_bound, bound)

    @property
    def cost(self) -> float:
        return min(self.told_cost, best.total if (best := self.best) else math.inf)

    @property
    def bound(self) -> float:
        proved = best.bound if (best := self.best) and best.prices is not None else -math.inf
        return min(max(self.told_bound, proved), self.cost)
