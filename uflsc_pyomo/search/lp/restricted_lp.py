"""The LP on some of the sites and pairs, in HiGHS. More can join it.

Some of its columns let each client be served too little and too much, at a ceiling and a floor for
its price, and give each side row the same *play*. A client's play has the terms of its *marginal*
pair in the side rows. So the limits are on the price less that pair's charge, and a multiplier can
move without all prices running into them.

Most pairs that are used at all have x = z. A pair that is *tied* in this way is only a term in the
column of z, and needs no row x ≤ z. If it is released, it gets a column for z − x.
"""

from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Problem, Shares
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.highs_model import ABSENT, AssignmentModel, Terms, cost_scale


class Solution(NamedTuple):
    shares: Shares
    y: Floats
    z: Floats
    prices: Floats
    multipliers: Floats  # by side row
    on_loads: Floats  # by site: the multiplier for a unit of its capacity
    on_count: float  # that of the number of sites
    boxed: Floats  # what has the limits: by client its net price, and by side row its dual
    at_floor: Mask
    at_ceiling: Mask
    is_capped: bool  # it uses something that costs more than it was charged


class RestrictedLp:
    def __init__(self, problem: Problem, clock: Clock, marginal: tuple[Indices, Indices]) -> None:
        """`marginal` has the sites and the clients of those pairs. A client need not have one."""
        self.problem, self._clock = problem, clock
        clients, sites = np.arange(len(problem.clients)), np.arange(len(problem.sites))
        self.site, self.client, self._x = np.empty((3, 0), np.intp)  # by pair; x may be ABSENT
        self._tied = np.empty(0, bool)  # by pair
        self._duals = np.empty(0)  # of the last solution
        limited = sites if problem.is_capacitated else sites[:0]
        model = AssignmentModel(problem, False, clients, problem.finite_capacity, limited)
        side_rows, scales = model.side_rows()
        self._rows = rows = np.append(model.client_row, side_rows)
        self._scales = np.append(np.ones(len(clients)), scales)
        self._play = [Terms(rows, np.arange(len(rows)), 1.0)]
        self._play += model.in_rows(*marginal, column=marginal[1])
        self._too_little, self._too_much = (self._add_play(model, sign) for sign in (1.0, -1.0))
        self._optional = optional = np.flatnonzero(~problem.must_serve)
        leaving_out = Terms(model.client_row[optional], np.arange(len(optional)))
        self._left_out = model.add_columns(problem.penalties[optional], leaving_out, upper=np.inf)
        model.add_sites(sites)
        self._model = model

    def _add_play(self, model: AssignmentModel, sign: float) -> Indices:
        play = (Terms(row, column, sign * value) for row, column, value in self._play)
        return model.add_columns(np.zeros(len(self._rows)), *play, upper=np.inf)

    def may_tie(self, site: Indices, client: Indices) -> Mask:
        """Only as their facility joins, and if the client fits. The two arrays broadcast."""
        fits = self.problem.demand[client] <= self.problem.finite_capacity[site]
        return fits & (self._model.z[self._model.facility(site, client)] == ABSENT)

    def add(self, site: Indices, client: Indices, tied: Mask) -> None:
        """These pairs must be new, and give no demand to a capacity of 0."""
        model = self._model
        facility = model.facility(site, client)
        new = np.unique(facility[model.z[facility] == ABSENT])
        column = new.searchsorted(facility[tied])
        costs, terms = model.pair_terms(site[tied], client[tied], column)
        costs = np.bincount(column, costs, len(new)).astype(float)
        model.add_facilities(new, *terms, costs=costs, upper=np.inf)
        # These join only now, since no pair can be tied to a facility that is there.
        idle = np.flatnonzero(model.facilities_in_rows() & (model.z == ABSENT))
        model.add_facilities(idle, upper=np.inf)
        x = np.full(len(site), ABSENT)
        x[~tied] = model.add_pairs(site[~tied], client[~tied])
        self.site, self.client = np.append(self.site, site), np.append(self.client, client)
        self._tied, self._x = np.append(self._tied, tied), np.append(self._x, x)

    def release(self, prices: Floats) -> bool:
        """The tied pairs whose reduced costs are above 0 at these prices. False if none is."""
        model, pairs = self._model, np.flatnonzero(self._x == ABSENT)
        duals = self._duals.copy()
        duals[model.client_row] = prices
        reduced, terms = model.pair_terms(self.site[pairs], self.client[pairs], pairs)
        for row, pair, value in terms:
            paid = np.where(row == ABSENT, 0.0, duals[row]) * value
            reduced -= np.bincount(pair, paid, len(self._x))[pairs]
        pairs = pairs[reduced > 0]
        self._x[pairs] = model.add_pairs(self.site[pairs], self.client[pairs], sign=-1.0)
        return len(pairs) > 0

    def solve(self, floors: Floats, ceilings: Floats, total: float, cap: float) -> Solution | None:
        """At the scale of a point that costs `total`, with no cost above `cap`. None if stopped."""
        model, n, count = self._model, len(self.problem.clients), len(floors)
        model.costs[self._too_little] = ceilings / self._scales
        model.costs[self._too_much] = -floors / self._scales
        model.scale_costs(cost_scale(total), cap)
        if not len(self._duals) and not self.problem.is_capacitated:
            # Each dual starts at its floor, which saves half the pivots where no load has a dual.
            model.start_with_basic(self._too_much, self._rows)
        if not (solution := model.solve_lp(self._clock)):
            return None
        values, duals = np.maximum(solution[0], 0), solution[1] / model.scale
        self._duals, boxed = duals, np.zeros(count)
        for row, column, value in self._play:
            boxed += np.bincount(column, duals[row] * value, count) * self._scales
        on_loads = np.where(model.load_row == ABSENT, 0.0, -duals[model.load_row])
        return Solution(
            shares=self._shares(values),
            y=values[model.y],
            z=model.z_values(values),
            prices=duals[model.client_row],
            multipliers=-boxed[n:],
            on_loads=np.maximum(on_loads, 0) / model.load_unit,
            on_count=model.count_multiplier(duals),
            boxed=boxed,
            at_floor=values[self._too_much] > 0,
            at_ceiling=values[self._too_little] > 0,
            is_capped=bool(values[np.abs(model.costs) > cap].any()),
        )

    def _shares(self, values: Floats) -> Shares:
        model, n = self._model, len(self.problem.clients)
        z = values[model.z[model.facility(self.site, self.client)]]
        own = values[self._x] * (self._x != ABSENT) * model.reach(self.site, self.client)
        share = np.where(self._tied, z - own, own)
        shares = Shares(self.site, self.client, share).where(share > 0)
        # What the shares lack of 1 by rounding error would pay a penalty, which may be huge.
        sums = np.bincount(shares.client, shares.share, n) + values[self._too_little[:n]]
        sums[self._optional] += values[self._left_out]
        return shares._replace(share=shares.share / sums[shares.client])
