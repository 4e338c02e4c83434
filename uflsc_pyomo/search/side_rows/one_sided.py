"""The side rows and the capacities as the kernels want them: numbered, scaled, and all with ≤.

A row with two bounds becomes two rows, so that no multiplier is below 0. A *switch* is a y or a z.

"At least 95% within reach" lowers the cost of nearly every client, so that all prices would have
to follow its multiplier. But a client's shares add up to 1, and so the same *shift* may be added to
all its coefficients. That gives "at most 5% out of reach", which leaves most prices alone.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Problem
from uflsc_pyomo.core.arrays import joined
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.terms import NO_ROW, NO_TERMS, Formula, Terms

_SLACK = 1e-12  # of a row's size: so much rounding error never rules out a plan


class Side(NamedTuple):
    """The upper or the lower bounds of a family of rows."""

    rows: Rows
    first: int  # the number of the family's first row, among the side rows
    weight: float  # multiplies them: a power of 2, which is negative for the lower bounds
    number: Indices  # by row: its own, or NO_ROW if that bound is infinite

    def of(self, terms: Terms, offset: int = 0) -> Terms:
        row, at, factor = terms.where((self.number[terms.row] >= 0) & np.isfinite(terms.factor))
        return Terms(self.number[row], at + offset, self.weight * factor)


class OneSided:
    """Its arrays go by these rows. Only what is said to be shifted includes the `shifts`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, sites, clients = problem, len(problem.sites), len(problem.clients)
        self.sides: list[Side] = []
        # For each side that lowers costs: its rows, and by client the most that a unit of their
        # multipliers can, once they are shifted.
        self.lowering: list[tuple[Indices, Floats]] = []
        most, switches, shifts, local, least_x = [], [NO_TERMS], [NO_TERMS], [], []
        nearest = problem.unit_costs.nearest(problem.usable_sites, np.arange(clients))[0]
        served, first, count = np.flatnonzero(problem.must_serve), 0, 0
        for rows in (*problem.side_rows, *_capacities(problem)):
            extent = rows.x.extent((sites, clients)) if rows.x else np.zeros((2, clients))
            only = rows.x.only_site(len(rows)) if rows.x else np.full(len(rows), NO_ROW)
            largest = max(np.abs(part).max(initial=0) for part in (rows.y[2], rows.z[2], *extent))
            for sign, bound, least in ((1, rows.high, extent[0]), (-1, rows.low, -extent[1])):
                if not len(own := np.flatnonzero(np.isfinite(bound))):
                    continue
                number = np.full(len(rows), NO_ROW)
                number[own] = count + np.arange(len(own))
                side = Side(rows, first, sign * 2.0 ** -np.frexp(largest)[1], number)
                self.sides.append(side)
                most.append(side.weight * bound[own])
                switches += side.of(rows.y), side.of(rows.z, sites)
                local.append(_is_local(rows, only, bound)[own])
                near = rows.on_pairs(nearest[served], served)
                near = side.of(near.where(only[near.row] == NO_ROW))
                row, at, factor = near.where(near.factor < 0)
                shifts.append(Terms(row, served[at], -factor))
                lowering = -abs(side.weight) * least
                least_x.append(np.full(len(own), -lowering.sum()))
                if _has_one_row_a_client(rows):
                    lowering[served[at]] += factor
                if lowering.max() > 0:
                    self.lowering.append((number[own], np.maximum(lowering, 0)))
                count += len(own)
            first += len(rows)
        self.most, self.least_x = np.concatenate([[], *most]), np.concatenate([[], *least_x])
        self.is_local: Mask = np.concatenate([np.zeros(0, bool), *local])
        self.switches, self.shifts = _sorted(switches, by="row"), _sorted(shifts, by="at")
        self.shifted_most = self.most + self.shifts.by_row(np.ones(clients), count)
        self.on_x = [side for side in self.sides if side.rows.x]
        self.has_x = np.zeros(count, bool)
        for side in self.on_x:
            self.has_x[side.number[side.number >= 0]] = True
        size = np.abs(self.most) + np.bincount(self.switches.row, abs(self.switches.factor), count)
        self.slack = _SLACK * (size + np.abs(self.shifted_most) - self.least_x)

    def __len__(self) -> int:
        return len(self.most)

    def on_pairs(self, sites: Indices, clients: Indices) -> Terms:
        """In the order of the pairs."""
        return _sorted([side.of(side.rows.on_pairs(sites, clients)) for side in self.on_x], by="at")

    def shifts_on(self, clients: Indices) -> Terms:
        """What is added to the terms of pairs that have these clients."""
        at, own = joined(self.shifts.at, clients)
        return Terms(self.shifts.row[own], at, self.shifts.factor[own])

    def charges(self, multipliers: Floats, sites: Indices, clients: Indices) -> Floats | float:
        """What these add to the costs of the pairs, which broadcast. They are not shifted."""
        charges: Floats | float = 0.0
        for rows, _, weight, number in self.on_x:
            assert rows.x
            own = np.where(number >= 0, weight * multipliers[np.maximum(number, 0)], 0.0)
            charges = charges + rows.x.charges(own, sites, clients)
        return charges

    def certificate(self, prices: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        """Those for the rows as they were given. Whoever checks them finds the capacities' anew."""
        given = np.zeros(sum(map(len, self.problem.side_rows)))
        for _, first, weight, number in self.sides:
            if first < len(given):
                own = np.flatnonzero(number >= 0)
                given[first + own] += weight * multipliers[number[own]]
        return prices - self.shifts.by_position(multipliers, len(prices)), given


def _capacities(problem: Problem) -> tuple[Rows, ...]:
    if not problem.is_capacitated:
        return ()
    sites, demand = np.arange(len(problem.sites)), problem.demand
    loads = Formula(lambda _, client: demand[client], sites, limits=(0 * demand, demand))
    room, alone = Terms.of(-problem.finite_capacity, sites), replace(problem, rows=())
    alone.add_rows("capacity", len(sites), high=0, y=room, x=loads)
    return alone.rows


def _is_local(rows: Rows, only: Indices, bound: Floats) -> Mask:
    """By row: whether it only says what one site may serve, and holds by itself if that is shut."""
    local = (only != NO_ROW) & (bound == 0)
    for terms, site in ((rows.y, rows.y.at), (rows.z, rows.z.at // rows.shape[1])):
        local[terms.row[only[terms.row] != site]] = False
    return local


def _has_one_row_a_client(rows: Rows) -> bool:
    by_client = isinstance(rows.x, Formula) and (
        rows.x.site_row is None or rows.x.site_row.max() < 1
    )
    return by_client or len(rows) == 1


def _sorted(parts: list[Terms], by: str) -> Terms:
    terms = Terms._make(map(np.concatenate, zip(NO_TERMS, *parts, strict=True)))
    return terms.where(getattr(terms, by).argsort(kind="stable"))
