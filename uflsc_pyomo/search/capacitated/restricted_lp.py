"""The LP under capacities on some of the sites and pairs, in HiGHS. More can join it.

Its first columns let each client be served too little and too much, at a ceiling and a floor for
its price.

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
    prices: Floats
    multipliers: Floats  # by site, for a unit of its capacity
    site_prices: Floats  # by site: what it must earn for more of it to be used
    at_floor: Mask  # by client: that limit on its price binds
    at_ceiling: Mask
    is_capped: bool  # it uses something that costs more than it was charged


class RestrictedLp:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self._clock = problem, clock
        clients, sites = np.arange(len(problem.clients)), np.arange(len(problem.sites))
        self.site, self.client, self._x = np.empty((3, 0), np.intp)  # by pair; x may be ABSENT
        self._tied = np.empty(0, bool)  # by pair
        self._duals = np.empty(0)  # of the last solution
        model = AssignmentModel(problem, False, clients, problem.finite_capacity, sites)
        for sign in (1.0, -1.0):
            serving = Terms(model.client_row, clients, sign)
            model.add_columns(np.zeros(len(clients)), serving, upper=np.inf)
        model.add_sites(sites)
        model.add_facilities(np.flatnonzero(model.facilities_in_rows()), upper=np.inf)
        self._model = model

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
            reduced -= np.bincount(pair, duals[row] * value, len(self._x))[pairs]
        pairs = pairs[reduced > 0]
        self._x[pairs] = model.add_pairs(self.site[pairs], self.client[pairs], sign=-1.0)
        return len(pairs) > 0

    def solve(self, floors: Floats, ceilings: Floats, total: float, cap: float) -> Solution | None:
        """At the scale of a point that costs `total`, with no cost above `cap`. None if stopped."""
        problem, model, n = self.problem, self._model, len(floors)
        model.costs[: 2 * n] = np.append(np.minimum(ceilings, problem.penalties), -floors)
        model.scale_costs(cost_scale(total), cap)
        if not (solution := model.solve_lp(self._clock)):
            return None
        values, duals = np.maximum(solution[0], 0), solution[1] / model.scale
        self._duals = duals
        return Solution(
            shares=self._shares(values),
            prices=duals[model.client_row],
            multipliers=np.maximum(-duals[model.load_row], 0) / model.load_unit,
            site_prices=np.maximum(model.opening_costs(duals), 0) * (values[model.y] == 0),
            at_floor=values[n : 2 * n] > 0,
            at_ceiling=(values[:n] > 0) & (ceilings < problem.penalties),
            is_capped=bool(values[np.abs(model.costs) > cap].any()),
        )

    def _shares(self, values: Floats) -> Shares:
        model, n = self._model, len(self.problem.clients)
        z = values[model.z[model.facility(self.site, self.client)]]
        own = values[self._x] * (self._x != ABSENT) * model.reach(self.site, self.client)
        share = np.where(self._tied, z - own, own)
        shares = Shares(self.site, self.client, share).where(share > 0)
        # What the shares lack of 1 by rounding error would pay a penalty, which may be huge.
        sums = np.bincount(shares.client, shares.share, n) + values[:n]
        return shares._replace(share=shares.share / sums[shares.client])
