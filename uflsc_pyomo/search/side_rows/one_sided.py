"""The side rows and the capacities as the kernels want them: numbered, scaled, and all with ≤.

A row with two bounds becomes two rows, so that no multiplier is below 0. A *switch* is a y or a z.
"""

import math
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Problem
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.load_rows import Loads
from uflsc_pyomo.core.nearby import SAFETY, TINY
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.terms import NO_ROW, NO_TERMS, Formula, Listed, Terms
from uflsc_pyomo.search.highs_model import largest_coefficients

_SLACK = 1e-12  # of a row's size: so much rounding error never rules out a plan
_MOST_SCANNED = 20_000_000  # pairs, to learn which of them a row makes cheaper


class Side(NamedTuple):
    """The upper or the lower bounds of a family of rows."""

    rows: Rows
    first: int  # the number of the family's first row, among all the side rows
    sign: int  # 1 for the upper bounds, and -1 for the lower
    weight: Floats  # by row of the family: the power of 2 that multiplies it, with that sign
    own: Indices  # those of the family's rows whose bound is finite
    number: Indices  # by row of the family: its number here, or NO_ROW
    lowering: Floats  # by client: the most that multipliers of 1 take off a pair's cost
    least_x: Floats  # by own row: the least that its terms on x can add up to
    x_size: Floats  # by own row: the sizes of those terms, by the largest of each client

    def of(self, terms: Terms, offset: int = 0) -> Terms:
        row, at, factor = terms.where((self.number[terms.row] >= 0) & np.isfinite(terms.factor))
        return Terms(self.number[row], at + offset, self.weight[row] * factor)

    @property
    def most(self) -> Floats:
        return (self.weight * (self.rows.high if self.sign > 0 else self.rows.low))[self.own]

    @property
    def site(self) -> Indices:
        """By row, the one site whose clients it bounds if that is open; else NO_ROW."""
        rows = self.rows
        only = rows.x.only_site(len(rows)) if rows.x else np.full(len(rows), NO_ROW)
        for terms, site in ((rows.y, rows.y.at), (rows.z, rows.z.at // rows.shape[1])):
            only[terms.row[only[terms.row] != site]] = NO_ROW
        return np.where(np.abs(self.most) < _SLACK, only[self.own], NO_ROW)

    @property
    def bounds_loads(self) -> bool:
        return isinstance(self.rows.x, Loads)

    def lowered_below(self, problem: Problem) -> Floats:
        """By client, a cost above that of each pair that these rows make cheaper."""
        x, costs, below = self.rows.x, problem.unit_costs, np.zeros(len(problem.clients))
        reach = x.reach[self.sign < 0] if isinstance(x, Formula) else np.inf
        if costs.points and reach < np.inf:
            below = (costs.points.rate * reach + problem.most_added(reach)) * problem.demand
        elif self.bounds_loads or math.prod(costs.shape) - costs.forbidden_count > _MOST_SCANNED:
            below += np.inf
        else:
            for site, client, unit in costs.allowed_pairs():
                terms = self.of(self.rows.on_pairs(site, client))
                at = terms.at[terms.factor < 0]
                np.maximum.at(below, client[at], weighted(unit[at], problem.demand[client[at]]))
        return np.where(self.lowering > 0, SAFETY * below + TINY, 0.0)


class OneSided:
    """Its arrays go by these rows. `posed` is the problem with its capacities as side rows."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.posed = problem, _with_capacities_as_rows(problem)
        self.sides = sides = _sides(self.posed)
        self.on_x = [side for side in sides if side.rows.x]
        self.charges_pairs = bool(self.on_x or problem.supply)
        numbered = problem.by_side_rows(np.arange(problem.side_row_count))
        # The supply's rows, by their numbers among the side rows. Here their multipliers come last.
        self.outlets = next((own for rows, own in numbered if rows.supply), np.empty(0, np.intp))
        self.most, self.least_x, self.x_size, site = (
            np.concatenate([np.zeros(0), *(getattr(side, name) for side in sides)])
            for name in ("most", "least_x", "x_size", "site")
        )
        self.site, sites = site.astype(np.intp), len(problem.sites)
        parts = [(side.of(side.rows.y), side.of(side.rows.z, sites)) for side in sides]
        self.switches = _sorted([terms for both in parts for terms in both], by="row")
        size = np.bincount(self.switches.row, np.abs(self.switches.factor), len(self))
        self.slack = _SLACK * (size + np.abs(self.most) - self.least_x)
        on_loads = [side for side in self.on_x if side.bounds_loads]
        self.on_tiles = [side for side in self.on_x if not side.bounds_loads]
        self.load_row = np.zeros((problem.installation.size, len(on_loads)), np.intp)
        self.load_factor = np.zeros(len(self))
        for at, side in enumerate(on_loads):
            row = np.maximum(cast(Loads, side.rows.x).row.ravel(), -1)
            self.load_row[:, at] = np.append(side.number, NO_ROW)[row]
            self.load_factor[side.number[side.own]] = side.weight[side.own]

    def __len__(self) -> int:
        return len(self.most)

    def as_posed(self, multipliers: Floats) -> Floats:
        """By side row of `posed`."""
        posed = np.zeros(self.posed.side_row_count)
        for side in self.sides:
            posed[side.first + side.own] += (
                side.weight[side.own] * multipliers[side.number[side.own]]
            )
        posed[self.outlets] = multipliers[len(self) :]
        return posed

    def of_given(self, multipliers: Floats) -> Floats:
        """The inverse, from those of the problem's own side rows. The capacities' are 0."""
        own = np.zeros(len(self))
        for side in self.sides:
            if side.first < len(multipliers):
                own[side.number[side.own]] = (
                    multipliers[side.first + side.own] / side.weight[side.own]
                )
        supply = multipliers[self.outlets] if len(multipliers) else np.zeros(len(self.outlets))
        return np.maximum(np.append(own, supply), 0)


def on_pairs(sides: list[Side], sites: Indices, clients: Indices) -> Terms:
    """The terms of these sides, in the order of the pairs."""
    return _sorted([side.of(side.rows.on_pairs(sites, clients)) for side in sides], by="at")


def _with_capacities_as_rows(problem: Problem) -> Problem:
    if not problem.is_capacitated:
        return problem
    posed = replace(problem, capacity=None)
    posed.bound_loads("capacity", high=problem.finite_capacity)
    return posed


def _sides(problem: Problem) -> list[Side]:
    sides, first, count = [], 0, 0
    for rows in problem.side_rows:
        if rows.supply:
            first += len(rows)
            continue
        least, most = problem.extents.get(rows, np.zeros((2, len(problem.clients))))
        largest = largest_coefficients(problem, rows)
        if rows.x and not isinstance(rows.x, Listed):  # alike, and only a sample has been seen
            largest = np.full(len(rows), max(largest.max(), most.max(), -least.min()))
        scale, size = 2.0 ** -np.frexp(largest)[1], np.maximum(most, -least).sum()
        for sign, bound, lowering in ((1, rows.high, -least), (-1, rows.low, most)):
            if len(own := np.flatnonzero(np.isfinite(bound))):
                number = np.full(len(rows), NO_ROW)
                number[own], count = count + np.arange(len(own)), count + len(own)
                on_x = scale[own].max() * lowering, -scale[own] * lowering.sum(), scale[own] * size
                sides.append(Side(rows, first, sign, sign * scale, own, number, *on_x))
        first += len(rows)
    return sides


def _sorted(parts: list[Terms], by: str) -> Terms:
    parts = [terms for terms in parts if len(terms.row)]
    if len(parts) == 1 and (np.diff(getattr(parts[0], by)) >= 0).all():
        return parts[0]
    terms = NO_TERMS.joined(*parts)
    return terms.where(getattr(terms, by).argsort(kind="stable"))
