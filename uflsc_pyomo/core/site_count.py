"""The rule on how many sites open: what it allows, and the cheapest ways to meet it."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Mask
from uflsc_pyomo.runtime import counted

if TYPE_CHECKING:
    from uflsc_pyomo.core.problem import Problem


class SiteCount(NamedTuple):
    """The fewest and the most sites that may open. Each is None where it cannot bind."""

    fewest: int | None
    most: int | None

    @classmethod
    def of(cls, problem: "Problem") -> "SiteCount":
        fewest, most = problem.min_sites, problem.max_sites
        return cls(
            fewest if fewest and fewest > problem.required.sum() else None,
            most if most is not None and most < len(problem.usable_sites) else None,
        )

    def __bool__(self) -> bool:
        return self.fewest is not None or self.most is not None

    def limits(self, sites: int) -> tuple[int, int]:
        """As two numbers, where there are so many sites."""
        return self.fewest or 0, sites if self.most is None else self.most

    def allows(self, count: int) -> bool:
        return (self.fewest or 0) <= count and (self.most is None or count <= self.most)


def in_words(fewest: int | None, most: int | None) -> str:
    """Such as "exactly 5 sites" or "2 to 4 sites"."""
    if most is None:
        return f"at least {counted(fewest or 0, 'site')}"
    if fewest == most or not fewest:
        return f"{'exactly' if fewest == most else 'at most'} {counted(most, 'site')}"
    return f"{fewest:,} to {most:,} sites"


def why_impossible(problem: "Problem") -> str | None:
    """Why no set of sites has the number that is asked for, whatever the clients need."""
    fewest, most = problem.min_sites, problem.max_sites
    usable, required = len(problem.usable_sites), int(problem.required.sum())
    if (both := problem.required & problem.closed).any():
        site = problem.sites[both.argmax()]
        return f"One rule has the site {site!r} open, and another has it closed. Leave out one."
    if fewest and fewest > usable:
        closed = len(problem.sites) - usable
        shut = f", of which {closed:,} must stay closed" * bool(closed)
        return (
            f"{counted(fewest, 'site')} cannot open, since the list has only "
            f"{len(problem.sites):,}{shut}; {usable:,} can. Ask for fewer, or add candidates."
        )
    if fewest and most is not None and fewest > most:
        return f"The rules ask for at least {counted(fewest, 'site')}, and for at most {most:,}."
    if most is not None and most < required:
        return (
            f"At most {counted(most, 'site')} may open, but {required:,} "
            f"{'is' if required == 1 else 'are'} required. Allow {required:,}, or require fewer."
        )
    return None


def filled_up(problem: "Problem", y: Floats) -> Floats:
    """`y`, with the cheapest sites opened further: as many as must open, or are dearer to close."""
    most = len(y) if problem.max_sites is None else problem.max_sites
    if (gains := problem.opening < 0).any():
        for rows in problem.side_rows:  # which might forbid it
            gains[rows.y.at] = False
        y = _raised(problem, y, gains, most)
    return _raised(problem, y, ~problem.closed, problem.min_sites or 0)


def _raised(problem: "Problem", y: Floats, among: Mask, count: int) -> Floats:
    if (lacking := count - y.sum()) <= 0:
        return y
    sites = np.flatnonzero(among & ~problem.closed)
    sites = sites[problem.opening[sites].argsort(kind="stable")]
    room, y = 1 - y[sites], y.copy()
    y[sites] += np.clip(lacking - (room.cumsum() - room), 0, room)
    return y


class Selection(NamedTuple):
    """The sites that a Lagrangian bound opens: those of least reduced cost that the rule allows."""

    opened: Mask
    to_open: Floats  # by site: how much the bound rises if it has to open; infinite if it cannot
    displaced: float  # a site from elsewhere would be opened if its reduced cost were below this

    @classmethod
    def of(cls, problem: "Problem", reduced: Floats) -> "Selection":
        free = np.flatnonzero(~problem.closed & ~problem.required)
        own, required = reduced[free], int(problem.required.sum())
        most = len(reduced) if problem.max_sites is None else problem.max_sites
        count = max(int(np.count_nonzero(own < 0)), (problem.min_sites or 0) - required)
        count = max(min(count, most - required), 0)
        if count < len(free):  # so that few have to be sorted
            free = free[own <= np.partition(own, count)[count]]
        chosen = free[reduced[free].argsort(kind="stable")[:count]]
        opened = problem.required.copy()
        opened[chosen] = True
        # A site that has to open is added if there is room, or else displaces the last one.
        displaced = reduced[chosen].max(initial=0.0 if opened.sum() < most else -np.inf)
        is_dearer = ~opened & (reduced > displaced)  # both may be infinite
        to_open = np.subtract(reduced, displaced, out=np.zeros(len(reduced)), where=is_dearer)
        return cls(opened, np.where(problem.closed, np.inf, to_open), float(displaced))

    def to_close(self, problem: "Problem", reduced: Floats) -> Floats:
        """By site: how much the bound rises if it has to stay shut, and another may open."""
        successor = reduced[~self.opened & ~problem.closed].min(initial=np.inf)
        if self.opened.sum() > (problem.min_sites or 0):
            successor = min(successor, 0.0)
        rise = np.subtract(successor, reduced, out=np.zeros(len(reduced)), where=self.opened)
        return rise.clip(0)
