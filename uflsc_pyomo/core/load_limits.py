"""Capacities that the user left out. No solver keeps to them, but each plan is checked."""

from collections.abc import Iterable
from dataclasses import dataclass

from uflsc_pyomo.core.arrays import Floats, Mask
from uflsc_pyomo.core.capacity import breaches, exceeds, loads
from uflsc_pyomo.core.names import Names
from uflsc_pyomo.core.notes import WarningNote
from uflsc_pyomo.core.shares import Shares

_LEFT_OUT = "capacity of the input is not kept to in solving"
_REMEDY = "To have it kept, leave out --no-capacities."


class LoadWarning(WarningNote):
    """Holds for one plan, or for an instance that has none yet."""


@dataclass(frozen=True, eq=False)
class LoadLimit:
    """The most demand that each site should serve."""

    by_site: Floats
    demand: Floats  # by client; in some layouts it differs from the instance's

    def notes(self) -> list[str]:
        """For the instance: a warning, unless no plan could break the limit."""
        if not (self.by_site < self.demand.sum()).any():
            return []
        return [
            LoadWarning(f"The {_LEFT_OUT}, so a plan may break it. {_REMEDY}"),
            f"The {_LEFT_OUT}, but each plan is checked against it.",
        ]

    def breaches(self, sites: Names, opened: Mask, shares: Shares) -> str:
        """Every site whose load breaks the limit, with the figures; empty if there is none."""
        load = loads(shares, self.demand, self.by_site)
        return breaches(sites, opened & exceeds(load, self.by_site), load, self.by_site)


def load_warnings(
    limits: Iterable[LoadLimit], sites: Names, opened: Mask, shares: Shares
) -> list[str]:
    """A plan that keeps to the limits unasked is no wrong answer, and gets no warning."""
    return [
        LoadWarning(f"The plan overloads sites, since the {_LEFT_OUT}: {broken}. {_REMEDY}")
        for limit in limits
        if (broken := limit.breaches(sites, opened, shares))
    ]
