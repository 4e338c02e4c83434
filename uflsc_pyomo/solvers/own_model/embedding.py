"""States a modeller's own variables as further sites, so that the built-in solver can take them.

Each variable is a sum of bits, and each bit is a site that serves no one. A continuous variable
moves in very small steps, and its rows are eased by one step. That makes it a relaxation.
"""

import math
from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import Floats, Mask, Names, Plan, Problem
from uflsc_pyomo.core.costs.base import MatrixCosts, UnitCosts
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.core.load_rows import Loads
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.terms import NO_ROW, NO_TERMS, Formula, Listed, PairTerms, Terms
from uflsc_pyomo.model.components import whole_bounds
from uflsc_pyomo.runtime import require_memory
from uflsc_pyomo.solvers.own_model.program import Coupled, Point

_PASSES = 3  # over the rows, in each of which a bound may give another
_STEPS = 2**22 - 1  # of a continuous variable: one of them costs less than a proof's tolerance
_MOST_BITS = 500  # with more, the model is the modeller's rather than ours
_ROUNDING = 1e-13  # of a row's terms, as they are moved into its bounds
_BYTES_A_PAIR = 24


def implied_bounds(coupled: Coupled, most_cost: float) -> tuple[Floats, Floats]:
    """Those of the own variables in any solution in which they cost at most so much."""
    own = coupled.own
    lower, upper = own.lower, own.upper
    # Each is terms <= bounds.
    sides = [(Terms.of(own.cost), np.array([most_cost]))]
    for rows, terms in own.rows:
        least, most = _activity(rows)
        sides.append((terms, rows.high - least))
        sides.append((terms._replace(factor=-terms.factor), most - rows.low))
    for (row, at, factor), bounds in sides * _PASSES:
        least = factor * np.where(factor > 0, lower[at], upper[at])
        is_open, least = np.isinf(least), np.nan_to_num(least, neginf=0.0)
        others = np.bincount(row, least, len(bounds))[row] - least
        others[np.bincount(row, is_open, len(bounds))[row] > is_open] = -np.inf
        ends, lower, upper = (bounds[row] - others) / factor, lower.copy(), upper.copy()
        np.minimum.at(upper, at[factor > 0], ends[factor > 0])
        np.maximum.at(lower, at[factor < 0], ends[factor < 0])
    return lower, upper


def _plan_terms(rows: Rows) -> list[Terms]:
    """Those of a modeller's rows, whose terms on x are listed. Only rows and factors are set."""
    on_x = [Terms(rows.x.row, rows.x.site, rows.x.factor)] if isinstance(rows.x, Listed) else []
    return [rows.y, rows.z, *on_x]


def _activity(rows: Rows) -> tuple[Floats, Floats]:
    """By row, bounds on its terms in x, y and z."""
    row, _, factor = Terms.joined(*_plan_terms(rows))
    least = np.bincount(row, factor.clip(max=0), len(rows)).astype(float)
    return least, np.bincount(row, factor.clip(min=0), len(rows)).astype(float)


def _implied_whole(coupled: Coupled) -> Mask:
    """By own variable: some optimum has it whole, since all that can stop it is whole."""
    own = coupled.own
    whole = _is_whole(own.lower) & _is_whole(own.upper)
    for rows, (row, at, factor) in own.rows:
        is_plain = _is_whole(rows.low) & _is_whole(rows.high)
        is_plain &= np.bincount(row, ~own.whole[at], len(rows)) <= 1
        is_plain &= not (rows.x and coupled.problem.split)
        for terms in (*_plan_terms(rows), Terms(row, at, factor)):
            is_plain[terms.row[~_is_whole(terms.factor)]] = False
        whole[at[~is_plain[row] | (np.abs(factor) != 1)]] = False
    return whole | own.whole


def _is_whole(figures: Floats) -> Mask:
    return figures == figures.round()


class Embedding:
    """A plan of its `problem` costs `offset` less than the solution that it stands for."""

    def __init__(self, coupled: Coupled, lower: Floats, upper: Floats, whole: Mask) -> None:
        self._coupled, self._sites, own = coupled, len(coupled.problem.sites), coupled.own
        # Each starts from its cheaper end, so that no cost is negative.
        self._origin = np.where(own.cost >= 0, lower, upper)
        self.offset = float(own.cost @ self._origin)
        counts = np.where(whole, upper - lower, _STEPS * (upper > lower))
        step = np.where(own.cost >= 0, 1, -1) * np.where(whole, 1, (upper - lower) / _STEPS)
        self._between = np.where(whole, 0.0, step)  # how far it may lie beyond its bits
        bits = [_bits(int(count)) for count in counts]
        self._variable = np.repeat(np.arange(len(bits)), list(map(len, bits)))  # by further site
        self._step = np.concatenate(bits) * step[self._variable]

    @classmethod
    def of(cls, coupled: Coupled, lower: Floats, upper: Floats) -> "Embedding | None":
        """For these bounds of the own variables. None if they would take too many bits."""
        whole = _implied_whole(coupled)
        lower, upper = np.where(whole, whole_bounds(lower, upper), (lower, upper))
        if not ((lower <= upper) & np.isfinite(upper - lower)).all():
            return None
        bits = np.log2(np.where(whole, upper - lower, _STEPS) + 1).sum()
        return cls(coupled, lower, upper, whole) if bits <= _MOST_BITS else None

    def problem(self) -> Problem:
        """Its side rows start with those of the problem that it is made from."""
        coupled, base = self._coupled, self._coupled.problem
        sites, more = self._sites + len(self._step), (0, len(self._step))
        remedy = "Merge clients, or leave out sites."
        require_memory(_BYTES_A_PAIR * sites * len(base.clients), "The cost matrix", remedy)
        matrix = np.pad(base.unit_costs.block(), (more, (0, 0)), constant_values=np.inf)
        costs: UnitCosts = MatrixCosts(matrix)
        if base.unavailable.any():
            barred = np.pad(base.unavailable, (more, (0, 0)))
            costs = FacilityCosts(costs, base.wanted, unavailable=barred)
        rows = [self._widened(rows, coupled.own_terms_of(rows)) for rows in base.side_rows]
        rows += [self._widened(rows, NO_TERMS) for rows in base.rows if rows.counts_sites]
        return replace(
            base,
            sites=Names.numbered(sites, "site"),
            opening=np.append(base.opening, coupled.own.cost[self._variable] * self._step),
            installation=np.pad(base.installation, (more, (0, 0))),
            unit_costs=costs,
            unlimited_costs=None,
            pricing=None,
            required=np.pad(base.required, more),
            closed=np.pad(base.closed, more),
            capacity=None if base.capacity is None else np.pad(base.capacity, more),
            rows=tuple(rows),
        )

    def _widened(self, rows: Rows, own: Terms) -> Rows:
        """With its terms on the own variables as terms on the further sites."""
        term, bit = np.nonzero(own.at[:, None] == self._variable)
        on_bits = Terms(own.row[term], self._sites + bit, own.factor[term] * self._step[bit])
        y = rows.y.joined(on_bits)
        moved, between = own.factor * self._origin[own.at], own.factor * self._between[own.at]
        noise = _ROUNDING * np.abs(moved) * ~_is_whole(moved)
        low = rows.low - np.bincount(own.row, moved + between.clip(min=0) + noise, len(rows))
        high = rows.high - np.bincount(own.row, moved + between.clip(max=0) - noise, len(rows))
        x = self._without_further_sites(rows.x)
        shape = self._sites + len(self._step), rows.shape[1]
        widened = replace(rows, shape=shape, low=low, high=high, y=y, x=x)
        if widened.counts_sites and len(own.row):  # by chance, but it has to stay a side row
            return replace(widened, low=2 * low, high=2 * high, y=y._replace(factor=2 * y.factor))
        return widened

    def _without_further_sites(self, x: PairTerms | None) -> PairTerms | None:
        sites, more = self._sites, (0, len(self._step))
        if isinstance(x, Loads):
            return replace(x, row=np.pad(x.row, (more, (0, 0)), constant_values=NO_ROW))
        if not isinstance(x, Formula):
            return x
        site_row = np.zeros(sites, np.intp) if x.site_row is None else x.site_row
        return replace(
            x,
            factor=lambda site, client: x.factor(site % sites, client),
            site_row=np.pad(site_row, more, constant_values=NO_ROW),
        )

    def point_of(self, plan: Plan) -> Point:
        moved = self._step * plan.opened[self._sites :]
        own = np.bincount(self._variable, moved, len(self._origin)) + self._origin
        y, z = plan.opened[: self._sites], plan.installed[: self._sites]
        return Point(plan.shares, y, z, own.astype(float))


def _bits(count: int) -> list[float]:
    """Some of them add up to any whole number from 0 to `count`, and all to just that."""
    powers = [2.0**bit for bit in range(count.bit_length() - 1)]
    return [*powers, count - math.fsum(powers)] if count else []
