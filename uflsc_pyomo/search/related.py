"""What one search leaves for the next, where both have the same clients at the same costs.

Their fixed costs, their number of sites and the sites that must open or stay shut may differ. The
next root then takes over the tiles, the prices and the merged clients.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np

from uflsc_pyomo.core import Problem
from uflsc_pyomo.search import shortcuts

if TYPE_CHECKING:
    from uflsc_pyomo.search.data.tiling import Tiling
    from uflsc_pyomo.search.lagrangian.subproblem import Dual
    from uflsc_pyomo.search.root import Root
    from uflsc_pyomo.search.scaling.merged_clients import MergedClients

_OF_CLIENTS = attrgetter(
    "demand", "wanted", "unserved_cost", "unit_costs.added", "unit_costs.unavailable"
)


@dataclass
class Earlier:
    """It is empty at first. With `anchored`, each search starts from the prices of the first."""

    anchored: bool = False
    tiling: "Tiling | None" = None
    dual: "Dual | None" = None
    merged: "MergedClients | None" = None
    coarser: "Earlier | None" = None  # that of the merged clients

    def keep_if_like(self, problem: Problem) -> None:
        """Forget what does not hold for this problem, before its own tiles take the memory."""
        if not (self.tiling and _is_like(self.tiling.scan.problem, problem)):
            self.tiling = self.dual = self.merged = self.coarser = None

    def remember(self, root: "Root") -> None:
        if shortcuts.NEAREST_SITE.holds(root.best.problem):
            self.tiling = root.tiling
            self.dual = self.dual if self.anchored and self.dual else root.dual


_earlier: ContextVar[Earlier | None] = ContextVar("earlier", default=None)


@contextmanager
def sharing(anchored: bool = False) -> Iterator[None]:
    """The searches of this block share their work. Each may be near the last, or near the first."""
    token = _earlier.set(Earlier(anchored))
    try:
        yield
    finally:
        _earlier.reset(token)


def earlier_search() -> Earlier | None:
    return _earlier.get()


def _is_like(first: Problem, problem: Problem) -> bool:
    """No site may be usable that was not, since the scan of pairs has left those out."""
    pairs = zip(_OF_CLIENTS(first), _OF_CLIENTS(problem), strict=True)
    return (
        shortcuts.NEAREST_SITE.holds(problem)
        and problem.travel_costs is first.travel_costs
        and all(one is other or np.array_equal(one, other) for one, other in pairs)
        and not (first.closed & ~problem.closed).any()
    )
