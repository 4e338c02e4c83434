"""Capacities and minimum throughputs of the input. No solver keeps to them; plans are checked."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask
from uflsc_pyomo.core.names import Names
from uflsc_pyomo.core.notes import WarningNote

_NOISE = 1e-12  # relative: a sum of demands may be off by this much
_REMEDY = (
    "To have such a limit kept, add it to the Pyomo model and call uflsc.solve_model, as "
    "models/capacities.py does."
)


class LoadWarning(WarningNote):
    """Holds for one plan, or for an instance that has none yet."""


@dataclass(frozen=True, eq=False)
class LoadLimit:
    """The most, or the least, demand that each open site should serve."""

    source: str  # where the input has it, as in "the column 'capacity' of sites.csv"
    by_site: Floats  # NaN where there is none
    demand: Floats  # by client; in some layouts it differs from the instance's
    is_minimum: bool = False

    @property
    def noun(self) -> str:
        return "minimum throughput" if self.is_minimum else "capacity"

    def notes(self) -> list[str]:
        """For the instance: a warning, unless no plan could break the limit."""
        binds = self.by_site > 0 if self.is_minimum else self.by_site < self.demand.sum()
        if not binds.any():
            return []
        left_out = f"The {self.noun} in {self.source} is not kept to in solving"
        return [
            LoadWarning(f"{left_out}, so a plan may break it. {_REMEDY}"),
            f"{left_out}, but each plan is checked against it.",
        ]

    def breaches(self, sites: Names, opened: Mask, assignment: Indices) -> str:
        """Every site whose load breaks the limit, with the figures; empty if there is none."""
        served = assignment >= 0
        load = np.bincount(assignment[served], self.demand[served], len(sites))
        excess = (load - self.by_site) * (-1 if self.is_minimum else 1)
        broken = np.flatnonzero(opened & (excess > _NOISE * load))
        side = "under" if self.is_minimum else "over"
        return "; ".join(
            f"{sites[site]!r} has a load of {load[site]:,.12g}, which is {excess[site]:,.10g} "
            f"{side} its {self.noun} of {self.by_site[site]:,.12g}"
            for site in broken[np.argsort(-excess[broken], kind="stable")]
        )


def load_warnings(
    limits: Iterable[LoadLimit], sites: Names, opened: Mask, assignment: Indices
) -> list[str]:
    """A plan that keeps to the limits unasked is no wrong answer, and gets no warning."""
    return [
        LoadWarning(
            f"The plan {'underuses' if limit.is_minimum else 'overloads'} sites, since the "
            f"{limit.noun} in {limit.source} is not kept to in solving: {breaches}. {_REMEDY}"
        )
        for limit in limits
        if (breaches := limit.breaches(sites, opened, assignment))
    ]
