"""What the worker is asked to do, and what it reports of any solve."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from uflsc_pyomo.core import OPTIMAL_GAP
from uflsc_pyomo.runtime import Clock, StoppedBy
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers.worker.process import LOG, Worker

# Pyomo's termination conditions, as far as we tell them apart.
# "finished" is at the optimum or within the gap; "stopped" is for any reason not named here.
Termination = Literal[
    "finished", "time_limit", "stopped", "infeasible", "unbounded", "infeasible or unbounded"
]
NORMAL_ENDS = ("finished", "time_limit", "stopped")  # those that may leave a solution


@dataclass(frozen=True)
class SolveRequest:
    solver: str
    gap: float | None  # None asks for an LP
    deadline: float  # on the scale of `time.time()`, which processes share
    options: Mapping[str, Any]  # the user's own
    log: Path

    @classmethod
    def of(cls, worker: Worker, gap: float | None, config: Config, clock: Clock) -> Self:
        options = dict(config.solver_options.get(worker.solver, {}))
        return cls(worker.solver, gap, time.time() + clock.remaining, options, worker.folder / LOG)


@dataclass(frozen=True)
class SolveOutcome:
    termination: Termination
    bound: float = -math.inf  # -inf if the solver proved none
    has_point: bool = False  # values are in the model; they may be fractional or infeasible


def why_stopped(gap: float, allowed: float, termination: Termination, clock: Clock) -> StoppedBy:
    """What a result says ended the run, from the gap that is left and the one `allowed`."""
    if gap <= OPTIMAL_GAP:
        return "done"
    if termination == "time_limit" or (clock.expired and gap > allowed + OPTIMAL_GAP):
        return clock.reason
    return "gap" if gap <= allowed + OPTIMAL_GAP else "done"
