"""The side rows of the reduced model, in which an escape has the most favourable terms.

Such an escape may help many rows at once, as no single pair does. So the escapes also pay a
*premium*, which brings their cost up to what the multipliers prove of the pairs that they stand
for. With that, the reduced model's LP is never weaker than the bound of the prices.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from uflsc_pyomo.core import Floats, Problem
from uflsc_pyomo.core.rows import Inequality, Term, row_scale
from uflsc_pyomo.solvers.cuts import with_margin
from uflsc_pyomo.solvers.reduced_model.lanes import Lanes
from uflsc_pyomo.solvers.reduced_model.pairs import Pairs

_MOST_FACTOR = 1e12  # in the premium's row, which is left out if a solver might refuse it


@dataclass(frozen=True)
class SideRows:
    """An inequality for each bound of each side row, at the scale that suits a solver."""

    inequalities: list[Inequality]
    row: list[int]  # by inequality: the side row that it is a multiple of
    factor: list[float]  # below 0 for a lower bound
    multipliers: Floats  # by side row, at the scale of the objective
    premium: Inequality | None = None

    @classmethod
    def of(cls, problem: Problem, pairs: Pairs, lanes: Lanes | None, scale: float) -> Self:
        """`scale` is that of the objective."""
        own, first = cls([], [], [], pairs.multipliers * scale), 0
        for rows in problem.side_rows:
            terms = rows.terms(pairs.site, pairs.client)
            if lanes and rows.supply:
                lanes.add_to(terms)
            escapes = pairs.escape_terms.get(rows)
            for side, (sign, bounds) in enumerate(((1, rows.high), (-1, rows.low))):
                extra: list[list[Term]] = [[] for _ in terms]
                for row, client, factor in zip(*escapes[side], strict=True) if escapes else ():
                    extra[row].append(("escape", (int(client),), float(factor)))
                for row in np.flatnonzero(np.isfinite(bounds)).tolist():
                    own._add(first + row, terms[row] + extra[row], sign, bounds.item(row))
            first += len(rows)
        return replace(own, premium=own._premium(pairs, scale))

    def _add(self, row: int, terms: list[Term], sign: int, bound: float) -> None:
        factor = sign * row_scale(max((abs(each) for _, _, each in terms), default=1.0))
        self.inequalities.append(Inequality(_times(factor, terms), factor * bound))
        self.row.append(row)
        self.factor.append(factor)

    def _premium(self, pairs: Pairs, scale: float) -> Inequality | None:
        """The rows times their multipliers, where an escape has the charge of its best pair.

        None if the escapes' own terms come to as much.
        """
        charge = pairs.escape_charge * scale
        terms, most, implied = [], 0.0, np.zeros(len(charge))
        for inequality, row, factor in zip(self.inequalities, self.row, self.factor, strict=True):
            if (weight := self.multipliers.item(row) / factor) > 0:
                most += weight * inequality.most
                for name, at, value in _times(weight, inequality.terms):
                    if name == "escape":
                        implied[at] += value
                    else:
                        terms.append((name, at, value))
        if np.allclose(charge, implied):
            return None
        terms += [("escape", (j,), charge.item(j)) for j in np.flatnonzero(charge).tolist()]
        largest = max((abs(value) for _, _, value in terms), default=0.0)
        sound = max(largest, abs(most)) < _MOST_FACTOR
        return Inequality([*terms, ("premium", (0,), -1.0)], most) if sound else None

    def for_whole_plans(self) -> list[Inequality]:
        """Each with a margin, unless a flow would use that to save its cost."""
        return [
            row if any(name == "flow" for name, _, _ in row.terms) else with_margin(row)
            for row in self.inequalities
        ]

    def multipliers_at(self, duals: Floats, premium_dual: float) -> Floats:
        """By side row, given the duals of the inequalities. Both are at the objective's scale."""
        own = np.bincount(self.row, duals * self.factor, len(self.multipliers))
        return -(own + premium_dual * self.multipliers)


def _times(factor: float, terms: list[Term]) -> list[Term]:
    return [(name, at, factor * value) for name, at, value in terms]
