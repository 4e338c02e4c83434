"""The LP under capacities on some of the sites and pairs, in HiGHS. More can join it.

Its first rows serve the clients; then come each site's capacity, and the number of sites. Its first
columns let each client be served too little and too much, at a ceiling and a floor for its price.

Most pairs that are used at all have x = z. A pair that is *tied* in this way is only a term in the
column of z, and needs no row x ≤ z. If it is released, it gets a column for z − x.
"""

from typing import Any, NamedTuple

import highspy
import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Problem, Shares
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.highs_program import STOPPED, Status, cost_scale
from uflsc_pyomo.search.lp.master_problem import compressed

_INFINITY = highspy.kHighsInf


class Solution(NamedTuple):
    shares: Shares
    prices: Floats
    tolls: Floats  # by site
    site_prices: Floats  # by site: what it must earn for more of it to be used
    at_floor: Mask  # by client: that limit on its price binds
    at_ceiling: Mask
    is_capped: bool  # it uses something that costs more than it was charged


class RestrictedLp:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem = problem
        (m, k), n = problem.installation.shape, len(problem.clients)
        self.site, self.client, self._x = np.empty((3, 0), np.intp)  # by pair; -1 for no column
        self._tied, self._costs = np.empty(0, bool), np.empty(0)  # by pair, and by column
        self._z = np.full((m, k), -1)
        self._unit = np.where(problem.finite_capacity > 0, problem.finite_capacity, 1.0)
        self._highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("presolve", "off")
        highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(clock.expired))
        fewest, most = problem.site_count.limits(m + 1)
        lower = np.concatenate([np.ones(n), np.full(m, -_INFINITY), [fewest or -_INFINITY]])
        upper = np.concatenate([np.ones(n), np.zeros(m), [most]])
        highs.addRows(len(lower), lower, upper, *compressed(len(lower)))
        clients, sites = np.arange(n), np.arange(m)
        for sign in (1.0, -1.0):
            self._add_columns(np.zeros(n), compressed(n, clients, clients, np.full(n, sign)))
        rows, signs = np.append(n + sites, np.full(m, n + m)), np.repeat([-1.0, 1.0], m)
        y = compressed(m, np.tile(sites, 2), rows, signs)
        self._y = self._add_columns(problem.opening, y, problem.required, ~problem.closed)

    def may_tie(self, site: Indices, client: Indices) -> Mask:
        """Only as their facility joins, and if the client fits. The two arrays broadcast."""
        fits = self.problem.demand[client] <= self._unit[site]
        return fits & (self._z[site, self.problem.wanted[client]] < 0)

    def add(self, site: Indices, client: Indices, tied: Mask) -> None:
        """These pairs must be new, and give no demand to a capacity of 0."""
        problem, n, k = self.problem, len(self.problem.clients), len(self.problem.services)
        facility, z = site * k + problem.wanted[client], self._z.reshape(-1)
        new = np.unique(facility[z[facility] < 0])
        column, (cost, load) = (
            new.searchsorted(facility[tied]),
            self._terms(site[tied], client[tied]),
        )
        terms = compressed(
            len(new),
            np.append(column, np.arange(len(new))),
            np.append(client[tied], n + new // k),
            np.append(np.ones(len(column)), np.bincount(column, load, len(new))),
        )
        costs = problem.installation.ravel()[new] + np.bincount(column, cost, len(new))
        z[new] = self._add_columns(costs, terms)
        self._link(z[new], np.ones(len(new)), self._y[new // k])
        first = len(self.site)
        self.site, self.client = np.append(self.site, site), np.append(self.client, client)
        self._tied, self._x = (
            np.append(self._tied, tied),
            np.append(self._x, np.full(len(site), -1)),
        )
        self._give_columns(first + np.flatnonzero(~tied), 1.0)

    def release(self, prices: Floats, tolls: Floats) -> bool:
        """The tied pairs that cost more than these prices, with the toll. False if none does."""
        cost, load = self._terms(self.site, self.client)
        dear = cost + (tolls * self._unit)[self.site] * load > prices[self.client]
        self._give_columns(pairs := np.flatnonzero(dear & (self._x < 0)), -1.0)
        return len(pairs) > 0

    def solve(self, floors: Floats, ceilings: Floats, total: float, cap: float) -> Solution | None:
        """At the scale of a point that costs `total`, with no cost above `cap`. None if stopped."""
        problem, highs, scale, n = self.problem, self._highs, cost_scale(total), len(floors)
        self._costs[: 2 * n] = np.append(np.minimum(ceilings, problem.penalties), -floors)
        costs = self._costs.clip(-cap, cap) * scale
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        highs.run()
        if highs.getModelStatus() not in (Status.kOptimal, *STOPPED):  # a new start may cure it
            highs.clearSolver()
            highs.run()
        if highs.getModelStatus() != Status.kOptimal:
            return None
        solution = highs.getSolution()
        values, duals = np.maximum(solution.col_value, 0), np.array(solution.row_dual) / scale
        prices, rents, others = np.split(duals, [n, n + len(self._unit)])
        return Solution(
            shares=self._shares(values),
            prices=prices,
            tolls=np.maximum(-rents, 0) / self._unit,
            site_prices=np.maximum(problem.opening - others[0], 0) * (values[self._y] == 0),
            at_floor=values[n : 2 * n] > 0,
            at_ceiling=(values[:n] > 0) & (ceilings < problem.penalties),
            is_capped=bool(values[np.abs(self._costs) > cap].any()),
        )

    def _shares(self, values: Floats) -> Shares:
        n, z = len(self.problem.clients), self._z[self.site, self.problem.wanted[self.client]]
        own = (
            values[self._x] * (self._x >= 0) / np.maximum(self._terms(self.site, self.client)[1], 1)
        )
        share = np.where(self._tied, values[z] - own, own)
        shares = Shares(self.site, self.client, share).where(share > 0)
        # What the shares lack of 1 by rounding error would pay a penalty, which may be huge.
        sums = np.bincount(shares.client, shares.share, n) + values[:n]
        return shares._replace(share=shares.share / sums[shares.client])

    def _terms(self, site: Indices, client: Indices) -> tuple[Floats, Floats]:
        """By pair: its cost, and its demand as a share of the capacity."""
        demand = self.problem.demand[client]
        return weighted(self.problem.unit_costs.pairs(site, client), demand), demand / self._unit[
            site
        ]

    def _give_columns(self, pairs: Indices, sign: float) -> None:
        """Where a client exceeds a site, its column is the share of what the site can take."""
        site, client, count = self.site[pairs], self.client[pairs], len(pairs)
        cost, load = self._terms(site, client)
        reach, rows = 1 / np.maximum(load, 1), np.append(client, len(self.problem.clients) + site)
        terms = compressed(
            count, np.tile(np.arange(count), 2), rows, sign * np.append(reach, load * reach)
        )
        self._x[pairs] = self._add_columns(sign * cost * reach, terms)
        self._link(self._x[pairs], reach, self._z[site, self.problem.wanted[client]])

    def _add_columns(
        self, costs: Floats, terms: tuple[Any, ...], lower: Any = 0.0, upper: Any = _INFINITY
    ) -> Indices:
        """Their costs reach HiGHS only in `solve`."""
        first, zeros = len(self._costs), np.zeros(len(costs))
        self._highs.addCols(len(costs), zeros, zeros + lower, zeros + upper, *terms)
        self._costs = np.append(self._costs, costs)
        return first + np.arange(len(costs))

    def _link(self, smaller: Indices, factors: Floats, larger: Indices) -> None:
        count = len(smaller)
        rows, values = np.tile(np.arange(count), 2), np.append(factors, -np.ones(count))
        terms = compressed(count, rows, np.append(smaller, larger), values)
        self._highs.addRows(count, np.full(count, -_INFINITY), np.zeros(count), *terms)
