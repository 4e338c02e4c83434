"""Closing costs. A problem has them as a constant, and as opening costs that are lower by as much.

Those two cancel, which loses all other costs in rounding error if a closing cost is huge. So the
figures are also kept as they were given. Plans are priced from these, and a search or a proof works
with huge ones lowered. That is a relaxation, and changes no plan's cost that keeps those sites.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask

if TYPE_CHECKING:
    from uflsc_pyomo.core.problem import Problem

# A closing cost of so many times a plan's cost does no harm in double precision. Under side rows
# it must be far less, since their multipliers have to grow as large and still be exact.
_RANGE, _RANGE_WITH_ROWS = 1e4, 16
_NOISE = 1e-10  # in the sum of an LP's y over the sizes of a site
_SITES, _CLIENTS = 4096, 32  # in a sample


@dataclass(frozen=True, eq=False)
class Closing:
    """A *place* is a site with all its sizes, each of which is a site of the problem."""

    opening: Floats  # by site: its own cost
    cost: Floats  # by place: paid if none of its sizes opens
    place: Indices  # by site

    @cached_property
    def net(self) -> Floats:
        """By site: how much more it costs open than closed."""
        return self.opening - self.cost[self.place]

    @property
    def total(self) -> float:
        return math.fsum(self.cost)

    def paid(self, y: Floats | Mask) -> float:
        shut = 1 - np.bincount(self.place, y)
        return float(self.cost @ np.where(shut > _NOISE, shut, 0.0))

    def lowered(self, most: float, closed: Mask) -> "Closing":
        """Itself if none is higher. That of a place which must stay closed is paid anyway."""
        is_high = (self.cost > most) & (np.bincount(self.place, ~closed) > 0)
        return replace(self, cost=np.where(is_high, most, self.cost)) if is_high.any() else self


def lowered_problems(problem: "Problem") -> Iterator[tuple["Problem", float]]:
    """With ever higher closing costs, and the highest of each. There are none if none is huge."""
    factor = _RANGE_WITH_ROWS if problem.side_rows else _RANGE
    most = factor * _rough_cost(problem) if problem.closing else np.inf
    while (lowered := problem.with_closing_costs_up_to(most)) is not problem:
        yield lowered, most
        most *= factor


def _rough_cost(problem: "Problem") -> float:
    """Of a good plan, or rather less: each client at its cheapest site that costs anything."""
    m, n = problem.unit_costs.shape
    costs = problem.cost_block(np.arange(0, m, 1 + m // _SITES), np.arange(0, n, 1 + n // _CLIENTS))
    least = costs.min(axis=0, initial=np.inf, where=costs > 0)
    fixed = np.append(problem.opening, problem.installation)
    one_site = fixed[fixed > 0].min() if (fixed > 0).any() else 0.0
    return float(n * np.nan_to_num(least, posinf=0.0).mean() + one_site) or 1.0


def with_one_gain_each(problem: "Problem") -> tuple[Floats, Floats]:
    """Opening costs for a relaxation without the side rows, and the multipliers that make them.

    Without its row, each size of a site would save the closing cost anew. So a row that lets only
    one site open is priced at the most that any of those gains.
    """
    opening, multipliers = problem.opening, np.zeros(problem.side_row_count)
    for rows, own in problem.by_side_rows(multipliers):
        allows_one = (rows.high == 1).all() and (rows.y.factor == 1).all()
        if allows_one and rows.x is None and not len(rows.z.at):
            np.maximum.at(own, rows.y.row, -opening[rows.y.at])
            opening = opening + rows.y.by_position(own, len(opening))
    return opening, multipliers
