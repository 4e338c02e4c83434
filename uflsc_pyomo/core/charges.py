"""Moves the side rows into the costs, each at the rate of its multiplier."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices
from uflsc_pyomo.core.terms import PairTerms

if TYPE_CHECKING:
    from uflsc_pyomo.core.problem import Problem


@dataclass(frozen=True)
class Charged:
    """A problem with no side rows, in which no plan of the original costs more than it did.

    A service whose charged cost is below 0 is worth installing wherever its site opens. So that
    gain counts in the opening cost, and no installation cost is negative.
    """

    problem: "Problem"  # with the charged fixed costs and constant, but the pairs' own costs
    on_pairs: list[tuple[PairTerms, Floats]]  # the rows on x, with their multipliers
    least: Floats  # by client: no charge on one of its pairs is lower
    size: float  # of all charges together, which their rounding error goes by

    @classmethod
    def of(cls, problem: "Problem", multipliers: Floats | None = None) -> Self:
        """`multipliers` has one for each side row. None is 0 for all."""
        least, size = np.zeros(len(problem.clients)), 0.0
        if not problem.side_rows:
            return cls(problem, [], least, size)
        opening, fees, constant = problem.opening, problem.installation.ravel(), problem.constant
        on_pairs = []
        for rows, own in problem.by_side_rows(sound_multipliers(problem, multipliers)):
            opening = opening + rows.y.by_position(own, len(opening))
            fees = fees + rows.z.by_position(own, len(fees))
            credit = rows.credit(own)
            constant -= credit.sum()
            size += np.abs(credit).sum()
            size += sum(np.abs(terms.factor * own[terms.row]).sum() for terms in (rows.y, rows.z))
            if rows.x is not None and own.any():
                on_pairs.append((rows.x, own))
                negative, positive = problem.extents[rows]
                least += negative * own.max(initial=0) + positive * own.min(initial=0)
                size += np.abs(own).max() * (positive - negative).sum()
        fees = np.where(problem.unavailable, 0.0, fees.reshape(problem.installation.shape))
        gains = np.minimum(fees, 0).sum(axis=1)
        charged = replace(
            problem.without_side_rows(),
            opening=opening + gains,
            installation=np.maximum(fees, 0),
            constant=float(constant),
        )
        return cls(charged, on_pairs, least, float(size))

    def charges(self, sites: Indices, clients: Indices) -> Floats:
        """What is added to the costs of these pairs, which broadcast."""
        none = np.zeros(np.broadcast_shapes(sites.shape, clients.shape))
        return sum((terms.charges(own, sites, clients) for terms, own in self.on_pairs), none)

    def surplus(self, prices: Floats, sites: Indices, clients: Indices) -> Floats:
        """By site and client: by how much the price is above the charged cost, or else 0.

        Few pairs come near the price, and only those have their charges worked out.
        """
        surplus = prices[clients] - self.problem.cost_block(sites, clients)
        if not self.on_pairs:
            return np.maximum(surplus, 0, out=surplus)
        site, client = np.nonzero(surplus > self.least[clients])
        near = surplus[site, client] - self.charges(sites[site], clients[client])
        surplus.fill(0)
        surplus[site, client] = np.maximum(near, 0)
        return surplus


def sound_multipliers(problem: "Problem", multipliers: Floats | None) -> Floats:
    """With 0 for one whose sign stands for an infinite bound, since that proves nothing."""
    low = np.concatenate([[], *(rows.low for rows in problem.side_rows)])
    high = np.concatenate([[], *(rows.high for rows in problem.side_rows)])
    if multipliers is None:
        return np.zeros(len(low))
    return np.where(np.isfinite(np.where(multipliers > 0, high, low)), multipliers, 0.0)


def row_keys(problem: "Problem") -> list[str]:
    """By side row, what a file calls it: such as "budget", or "sites per region <= 2 [North]"."""
    keys, seen = [], Counter[str]()
    for rows in problem.side_rows:
        for row in range(len(rows)):
            key = f"{rows.name} [{rows.labels[row]}]" if rows.labels else rows.name
            seen[key] += 1
            keys.append(key if seen[key] == 1 else f"{key} #{seen[key]}")
    return keys
