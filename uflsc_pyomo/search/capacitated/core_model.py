"""The integer program on a *core*: some of the pairs, with some sites and facilities fixed.

HiGHS works to a tolerance. So wherever a number is too large or too small for it, the model errs
towards allowing more and charging less, and `core_program` verifies what comes back.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import LEFT_OUT, Floats, Indices, Mask, Plan, Problem
from uflsc_pyomo.core.capacity import ROUNDING, exceeds, loads
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.shares import Shares
from uflsc_pyomo.search.data.tiles import CLOSED, FREE, OPEN
from uflsc_pyomo.search.highs_program import MOST_COST, cost_scale
from uflsc_pyomo.search.lp.master_problem import compressed

_INFINITY = highspy.kHighsInf
_SMALL = 2.0**-16  # of a row's right side; a smaller term is too near HiGHS's tolerance
_MOST_SPLIT_COST = 1024  # times the plan's cost, for a pair of which a small share may be used
_ROW_BITS = 10  # a row of loads is scaled to about 2**10, so that the tolerance is a billionth
_GRID = 2.0**-10  # in the row of all sites; rounding to it leaves no term tiny, and no near miss


class Core(NamedTuple):
    """The pairs that may be used, each once. A client may also be left out, if the rules allow."""

    site: Indices
    client: Indices
    site_state: NDArray[np.int8]
    facility_state: NDArray[np.int8]  # one that is OPEN is installed if its site opens

    @classmethod
    def whole(cls, problem: Problem) -> "Core":
        pieces = zip(*problem.unit_costs.allowed_pairs(), strict=True)
        site, client, _ = map(np.concatenate, pieces)
        m, k = problem.installation.shape
        return cls(site, client, np.full(m, FREE, np.int8), np.full(m * k, FREE, np.int8))


class CoreModel:
    """Its columns are y, then the z that cost something, x, and the shares that are left out.

    A client that must be served and has one pair is *settled*, and only takes up room.
    """

    def __init__(self, problem: Problem, core: Core, total: float) -> None:
        """Plans that cost more than `total` may be left out."""
        self.problem, self.highs = problem, highspy.Highs()
        self.highs.silent()
        # There is a plan already, and this only takes time.
        self.highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
        (m, k), n = problem.installation.shape, len(problem.clients)
        site, client, cost = _usable_pairs(problem, core, total)
        facility, choices = site * k + problem.wanted[client], np.bincount(client, minlength=n)
        settled = ((choices == 1) & problem.must_serve)[client]
        self._settled = Shares(site[settled], client[settled], np.ones(settled.sum()))
        left_out = (choices == 0) & ~problem.must_serve
        self._offset = float(cost[settled].sum() + problem.penalties[left_out].sum())

        # By facility, the column that installs it: its site's y, if it needs none of its own.
        fees, self.switch = problem.installation.ravel(), np.arange(m).repeat(k)
        self.usable = np.bincount(facility, minlength=m * k) > 0
        given = (core.facility_state == OPEN) | (np.bincount(facility[settled], None, m * k) > 0)
        own = np.flatnonzero(self.usable & ~given & (fees > 0))
        self.switch[own] = m + np.arange(len(own))
        self.switches = m + len(own)
        opening = problem.opening + (fees * given).reshape(m, k).sum(axis=1)

        self.site, self.client, cost = site[~settled], client[~settled], cost[~settled]
        self.x = self.switches + np.arange(len(cost))
        self._optional = np.flatnonzero((choices > 0) & ~problem.must_serve)
        taken = loads(self._settled, problem.demand, problem.finite_capacity)
        room = problem.finite_capacity * (1 + 4 * ROUNDING) - taken
        # Where a split client exceeds a site, x is the share of what the site can take of it.
        demand = problem.demand[self.client]
        load = np.minimum(demand, np.maximum(room, 0)[self.site]) if problem.split else demand
        self._reach = np.divide(load, demand, out=np.ones(len(load)), where=demand > 0)
        penalties = problem.penalties[self._optional]
        self._costs = np.concatenate([opening, fees[own], cost * self._reach, penalties])

        lower, upper = np.zeros(len(self._costs)), np.ones(len(self._costs))
        lower[:m] = problem.required | (core.site_state == OPEN)
        lower[self._settled.site] = 1
        upper[:m] = ~problem.closed & (core.site_state != CLOSED)
        stranded = ((choices == 0) & problem.must_serve).any()
        self.has_no_plan = bool(stranded or (lower > upper).any() or (room < 0).any())
        if self.has_no_plan:
            return
        self.highs.addCols(len(lower), 0 * lower, lower, upper, *compressed(len(lower)))
        whole = np.arange(self.switches + len(self.x) * (not problem.split), dtype=np.int32)
        self.highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
        self._serve_each_client()
        self._link(self.switch[own], own // k)
        self._link(self.x, self.switch[facility[~settled]])
        self._limit_loads(load, room)
        if problem.site_count:
            self.add_row(np.arange(m), np.ones(m), *problem.site_count.limits(m))
        self.scale_for(total)

    def scale_for(self, total: float) -> None:
        """Set the costs at a scale that suits plans of about this cost."""
        self.scaled_for, self.scale = total, cost_scale(total)
        most = np.full(len(self._costs), MOST_COST * total)
        if self.problem.split:
            most[self.switches :] = _MOST_SPLIT_COST * total
        costs = np.minimum(self._costs, most) * self.scale
        self.highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        self.highs.changeObjectiveOffset(min(self._offset, MOST_COST * total) * self.scale)

    def start_from(self, plan: Plan) -> None:
        """Unless it uses a pair that the core lacks. HiGHS checks the rest."""
        n, (site, client, share) = len(self.problem.clients), plan.shares
        keys, used = self.site * n + self.client, site * n + client
        order, within = used.argsort(), np.isin(keys, used)
        settled = np.isin(self._settled.site * n + self._settled.client, used)
        if within.sum() + settled.sum() < len(used):
            return
        values = np.zeros(len(self._costs))
        values[self.switch[plan.installed.ravel()]] = values[np.flatnonzero(plan.opened)] = 1
        shares = share[order[used.searchsorted(keys[within], sorter=order)]]
        values[self.x[within]] = shares / np.maximum(self._reach[within], shares)
        values[self.switches + len(self.x) :] = plan.left_out[self._optional]
        self.highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)

    def installed(self, values: Floats) -> Mask:
        return (self.usable & (values[self.switch] > 0.5)).reshape(self.problem.installation.shape)

    def assignment(self, values: Floats) -> Indices:
        assignment, used = np.full(len(self.problem.clients), LEFT_OUT), values[self.x] > 0.5
        assignment[self._settled.client] = self._settled.site
        assignment[self.client[used]] = self.site[used]
        return assignment

    def add_row(self, columns: Indices, values: Floats, lower: float, upper: float) -> None:
        self.highs.addRow(lower, upper, len(columns), columns.astype(np.int32), values)

    def _add_rows(self, count: int, lower: float, upper: float, *terms: np.ndarray) -> None:
        limits = np.full(count, lower, float), np.full(count, upper, float)
        self.highs.addRows(count, *limits, *compressed(count, *terms))

    def _serve_each_client(self) -> None:
        clients, rows = np.unique(np.append(self.client, self._optional), return_inverse=True)
        values = np.append(np.maximum(self._reach, _SMALL), np.ones(len(self._optional)))
        self._add_rows(len(clients), 1, 1, rows, self.switches + np.arange(len(rows)), values)

    def _link(self, smaller: Indices, larger: Indices) -> None:
        count = len(smaller)
        rows, signs = np.tile(np.arange(count), 2), np.repeat([1.0, -1.0], count)
        self._add_rows(count, -_INFINITY, 0, rows, np.append(smaller, larger), signs)

    def _limit_loads(self, load: Floats, room: Floats) -> None:
        """Each site's row; and the row that has the open sites hold all, which gives good cuts."""
        problem, asked = self.problem, np.bincount(self.site, load, len(room))
        binds = asked > room
        sites, kept = np.flatnonzero(binds), binds[self.site]
        unit = 2.0 ** (np.frexp(room)[1] - _ROW_BITS)
        terms = np.minimum(load, 2 * room[self.site]) / unit[self.site]
        rows = (binds.cumsum() - 1)[np.append(self.site[kept], sites)]
        values = np.append(terms[kept], -(room / unit)[sites])
        self._add_rows(len(sites), -_INFINITY, 0, rows, np.append(self.x[kept], sites), values)
        clients = np.unique(self.client)
        if needed := math.fsum(problem.demand[clients[problem.must_serve[clients]]]):
            unit = 2.0 ** (math.frexp(needed)[1] - _ROW_BITS) * _GRID
            held = np.ceil(np.minimum(np.minimum(room, asked), needed) / unit * (1 - 1e-12))
            self.add_row(np.arange(len(room)), held * _GRID, needed // unit * _GRID, _INFINITY)


def _usable_pairs(problem: Problem, core: Core, total: float) -> tuple[Indices, Indices, Floats]:
    site, client = np.asarray(core.site, np.intp), np.asarray(core.client, np.intp)
    demand, capacity = problem.demand[client], problem.finite_capacity[site]
    cost = weighted(problem.unit_costs.pairs(site, client), demand)
    facility = site * len(problem.services) + problem.wanted[client]
    kept = (core.site_state[site] != CLOSED) & (core.facility_state[facility] != CLOSED)
    kept &= ~problem.closed[site] & (cost < np.inf) & (cost <= problem.penalties[client])
    if problem.split:
        kept &= (capacity > 0) | (demand == 0)
    else:
        kept &= ~exceeds(demand, capacity) & (cost <= MOST_COST * total)
    return site[kept], client[kept], cost[kept]
