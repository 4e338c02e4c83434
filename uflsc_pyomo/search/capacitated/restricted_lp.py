"""The LP under capacities on some of the sites and pairs, in HiGHS. More can join it.

Its first rows serve the clients; then come each site's capacity, and the number of sites. Its
first columns are the shares that are left out, and y.
"""

from typing import Any, NamedTuple

import highspy
import numpy as np

from uflsc_pyomo.core import Floats, Indices, Instance, Mask, Shares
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
    escaped: Mask  # by client
    is_capped: bool  # it uses something that costs more than it was charged


class RestrictedLp:
    def __init__(self, instance: Instance, clock: Clock) -> None:
        self.instance, self._clock = instance, clock
        (m, k), n = instance.installation.shape, len(instance.clients)
        self.site, self.client, self._x = np.empty((3, 0), np.intp)  # these and the next: by pair
        self._reach, self._costs = np.empty((2, 0))  # the costs go by column
        self._switch = n + np.arange(m).repeat(k)  # by facility: its z, or else its site's y
        self._unit = np.where(instance.finite_capacity > 0, instance.finite_capacity, 1.0)
        self._highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("presolve", "off")
        highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(clock.expired))
        fewest, most = instance.site_count.limits(m + 1)
        lower = np.concatenate([np.ones(n), np.full(m, -_INFINITY), [fewest or -_INFINITY]])
        upper = np.concatenate([np.ones(n), np.zeros(m), [most]])
        highs.addRows(len(lower), lower, upper, *compressed(len(lower)))
        clients, sites = np.arange(n), np.arange(m)
        self._add_columns(np.zeros(n), 0.0, _INFINITY, compressed(n, clients, clients, np.ones(n)))
        rows, signs = np.append(n + sites, np.full(m, n + m)), np.repeat([-1.0, 1.0], m)
        y = compressed(m, np.tile(sites, 2), rows, signs)
        self._add_columns(instance.opening, instance.required, ~instance.closed, y)

    def add(self, site: Indices, client: Indices) -> int:
        """These pairs, which must be new, and not give demand to a capacity of 0. How many."""
        instance, n, k = self.instance, len(self.instance.clients), len(self.instance.services)
        facility, fees = site * k + instance.wanted[client], instance.installation.ravel()
        new = np.setdiff1d(
            facility[fees[facility] > 0], self.site * k + instance.wanted[self.client]
        )
        self._switch[new] = self._add_columns(fees[new], 0.0, _INFINITY, compressed(len(new)))
        self._link(self._switch[new], np.ones(len(new)), n + new // k)
        # Where a client exceeds a site, its column is the share of what the site can take of it.
        load = instance.demand[client] / self._unit[site]
        reach, pairs = 1 / np.maximum(load, 1), np.tile(np.arange(len(site)), 2)
        terms = compressed(
            len(site), pairs, np.append(client, n + site), np.append(reach, load * reach)
        )
        cost = weighted(instance.unit_costs.pairs(site, client), instance.demand[client])
        x = self._add_columns(cost * reach, 0.0, _INFINITY, terms)
        self._link(x, reach, self._switch[facility])
        self.site, self.client = np.append(self.site, site), np.append(self.client, client)
        self._x, self._reach = np.append(self._x, x), np.append(self._reach, reach)
        return len(site)

    def solve(self, ceilings: Floats, total: float, cap: float) -> Solution | None:
        """At the scale of a point that costs `total`, with no cost above `cap`. None if stopped.

        A client may escape at the cost of its ceiling, so that its price is no higher.
        """
        highs, scale, n = self._highs, cost_scale(total), len(self.instance.clients)
        self._costs[:n] = np.minimum(ceilings, self.instance.penalties)
        costs = np.minimum(self._costs, cap) * scale
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        highs.run()
        if highs.getModelStatus() not in (Status.kOptimal, *STOPPED):  # a new start may cure it
            highs.clearSolver()
            highs.run()
        if highs.getModelStatus() != Status.kOptimal:
            return None
        solution = highs.getSolution()
        values, duals = np.array(solution.col_value), np.array(solution.row_dual) / scale
        prices, rents, others = np.split(duals, [n, n + len(self._unit)])
        share = np.maximum(values[self._x], 0) * self._reach
        # What the shares lack of 1 by rounding error would pay a penalty, which may be huge.
        sums = np.bincount(self.client, share, n) + np.maximum(values[:n], 0)
        escaped = (values[:n] > 0) & (ceilings < self.instance.penalties)
        shares = Shares(self.site, self.client, share / sums[self.client])
        tolls, is_capped = np.maximum(-rents, 0) / self._unit, values[self._costs > cap].any()
        site_prices = np.where(
            values[n : n + len(tolls)] > 0, 0.0, self.instance.opening - others[0]
        )
        shares = shares.where(shares.share > 0)
        return Solution(shares, prices, tolls, np.maximum(site_prices, 0), escaped, bool(is_capped))

    def _add_columns(
        self,
        costs: Floats,
        lower: np.ndarray | float,
        upper: np.ndarray | float,
        terms: tuple[Any, ...],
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
