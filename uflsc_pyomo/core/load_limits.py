"""Limits of the input that no solver keeps to: minimum throughputs, and capacities left out."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Mask
from uflsc_pyomo.core.capacity import breaches, exceeds, loads
from uflsc_pyomo.core.names import Names
from uflsc_pyomo.core.notes import WarningNote
from uflsc_pyomo.core.shares import Shares
from uflsc_pyomo.runtime import counted, listing

_IN_OWN_MODEL = "To have such a limit kept, add it to the Pyomo model and call uflsc.solve_model."


class LoadWarning(WarningNote):
    """Holds for one plan, or for an instance that has none yet."""


@dataclass(frozen=True, eq=False)
class LoadLimit:
    """The most, or the least, demand that each open site should serve."""

    source: str  # where the input has it, as in "the column 'capacity' of sites.csv"
    by_site: Floats  # NaN where there is none
    demand: Floats  # by client; in some layouts it differs from the instance's
    is_minimum: bool = False
    # For a capacity that is left out unless it is asked for: why, and how to ask.
    if_wanted: str = ""

    @property
    def noun(self) -> str:
        return "minimum throughput" if self.is_minimum else "capacity"

    @property
    def remedy(self) -> str:
        if self.is_minimum:
            return _IN_OWN_MODEL
        return self.if_wanted or "To have it kept, leave out --no-capacities."

    def notes(self) -> list[str]:
        """For the instance: a warning, unless no plan could break the limit."""
        binds = self.by_site > 0 if self.is_minimum else self.by_site < self.demand.sum()
        if not binds.any():
            return []
        left_out = f"The {self.noun} in {self.source} is not kept to in solving"
        return [
            LoadWarning(f"{left_out}, so a plan may break it. {self.remedy}"),
            f"{left_out}, but each plan is checked against it.",
        ]

    def notes_if_used(self, sites: Names) -> list[str]:
        """For a capacity that becomes the instance's own."""
        limited = int(np.isfinite(self.by_site).sum())
        note = f"The capacity in {self.source} is used, as the most demand that a site serves."
        if limited < len(sites):
            note += f" It sets no limit for {counted(len(sites) - limited, 'site')}."
        if empty := [sites[site] for site in np.flatnonzero(self.by_site == 0)]:
            note += f" It is 0 for {listing(empty)}, which can thus serve no demand."
        note += " To leave it out, add --no-capacities." * (not self.if_wanted)
        return [note] * bool(limited)

    def breaches(self, sites: Names, opened: Mask, shares: Shares) -> str:
        """Every site whose load breaks the limit, with the figures; empty if there is none."""
        load = loads(shares, self.demand, self.by_site)
        broken = exceeds(self.by_site, load) if self.is_minimum else exceeds(load, self.by_site)
        return breaches(sites, opened & broken, load, self.by_site, self.noun)


def load_warnings(
    limits: Iterable[LoadLimit], sites: Names, opened: Mask, shares: Shares
) -> list[str]:
    """A plan that keeps to the limits unasked is no wrong answer, and gets no warning."""
    return [
        LoadWarning(
            f"The plan {'underuses' if limit.is_minimum else 'overloads'} sites, since the "
            f"{limit.noun} in {limit.source} is not kept to in solving: {broken}. {limit.remedy}"
        )
        for limit in limits
        if (broken := limit.breaches(sites, opened, shares))
    ]
