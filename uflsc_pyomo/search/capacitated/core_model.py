"""The integer program on a *core*: some of the pairs, with some sites and facilities fixed.

HiGHS works to a tolerance. So wherever a number is too large or too small for it, the model errs
towards allowing more and charging less, and `core_program` verifies what comes back.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import LEFT_OUT, Floats, Indices, Plan, Problem
from uflsc_pyomo.core.capacity import ROUNDING, exceeds, loads
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.shares import Shares
from uflsc_pyomo.search.data.tiles import CLOSED, FREE, OPEN
from uflsc_pyomo.search.highs_model import (
    ABSENT,
    MOST_COST,
    ROW_BITS,
    AssignmentModel,
    Terms,
    cost_scale,
)

_MOST_SPLIT_COST = 1024  # times the plan's cost, for a pair of which a small share may be used
_GRID = 2.0**-10  # in the row of all sites; rounding to it leaves no term tiny, and no near miss


class Core(NamedTuple):
    """The pairs that may be used, each once. A client may also be left out, if the rules allow."""

    site: Indices
    client: Indices
    site_state: NDArray[np.int8]
    facility_state: NDArray[np.int8]  # one that is OPEN is installed if its site opens
    supplier_state: NDArray[np.int8] | None = None  # None if all are free

    @classmethod
    def whole(cls, problem: Problem) -> "Core":
        pieces = zip(*problem.unit_costs.allowed_pairs(), strict=True)
        site, client, _ = map(np.concatenate, pieces)
        m, k = problem.installation.shape
        return cls(site, client, np.full(m, FREE, np.int8), np.full(m * k, FREE, np.int8))


class CoreModel(AssignmentModel):
    """Its columns are the *switches*, which are y and some z; then x, and the shares left out.

    Without side rows, a client that must be served and has one pair is *settled*, and only takes
    up room.
    """

    def __init__(self, problem: Problem, core: Core, total: float) -> None:
        """Plans that cost more than `total` may be left out."""
        (m, k), n = problem.installation.shape, len(problem.clients)
        site, client, cost = _usable_pairs(problem, core, total)
        facility, choices = site * k + problem.wanted[client], np.bincount(client, minlength=n)
        settled = ((choices == 1) & problem.must_serve & (not problem.side_rows))[client]
        self._settled = Shares(site[settled], client[settled], np.ones(settled.sum()))
        self.site, self.client = site[~settled], client[~settled]
        taken = loads(self._settled, problem.demand, problem.finite_capacity)
        room = problem.finite_capacity * (1 + 4 * ROUNDING) - taken
        opened = problem.required | (core.site_state == OPEN)
        opened[self._settled.site] = True
        closed = problem.closed | (core.site_state == CLOSED)
        stranded = ((choices == 0) & problem.must_serve).any()
        self.has_no_plan = bool(stranded or (opened & closed).any() or (room < 0).any())

        room, demand = np.maximum(room, 0), problem.demand[self.client]
        asked = np.bincount(
            self.site, np.minimum(demand, room[self.site]) if problem.split else demand, m
        )
        super().__init__(problem, True, np.unique(self.client), room, np.flatnonzero(asked > room))
        # There is a plan already, and this only takes time.
        self.highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
        self._add_switches(core, facility, facility[settled])
        self.highs.changeColsBounds(m, self.y.astype(np.int32), 1.0 * opened, 1.0 * ~closed)
        if problem.supply and (state := core.supplier_state) is not None:
            fixed = 1.0 * (state == OPEN), 1.0 * (state != CLOSED)
            self.highs.changeColsBounds(len(state), self.u.astype(np.int32), *fixed)
        self.switches = len(self.costs)
        self.x = self.add_pairs(self.site, self.client)
        self._optional = optional = np.flatnonzero((choices > 0) & ~problem.must_serve)
        leaving_out = Terms(self.client_row[optional], np.arange(len(optional)))
        self.add_columns(problem.penalties[optional], leaving_out)
        self._hold_all(np.minimum(room, asked))
        left_out = (choices == 0) & ~problem.must_serve
        self.offset += float(cost[settled].sum() + problem.penalties[left_out].sum())
        self.scale_for(total)

    def _add_switches(self, core: Core, used: Indices, certain: Indices) -> None:
        """A facility needs no z of its own if it is `certain` to come with its site, or is free."""
        problem, count = self.problem, self.problem.installation.size
        in_rows = self.facilities_in_rows() & (core.facility_state != CLOSED)
        usable = in_rows | (np.bincount(used, minlength=count) > 0)
        given = (core.facility_state == OPEN) | (np.bincount(certain, minlength=count) > 0)
        bundled = given | (usable & ~in_rows & (problem.installation.ravel() == 0))
        self.add_sites(np.arange(len(problem.sites)), bundled=bundled)
        self.add_facilities(np.flatnonzero(usable & ~bundled))

    def _hold_all(self, held: Floats) -> None:
        """The row that has the open sites hold all the demand, which gives good cuts."""
        problem, clients = self.problem, np.unique(self.client)
        if needed := math.fsum(problem.demand[clients[problem.must_serve[clients]]]):
            unit = 2.0 ** (math.frexp(needed)[1] - ROW_BITS) * _GRID
            held = np.ceil(np.minimum(held, needed) / unit * (1 - 1e-12))
            self.add_row(self.y, held * _GRID, needed // unit * _GRID, np.inf)

    def add_row(self, columns: Indices, values: Floats | float, lower: float, upper: float) -> None:
        self.add_rows(1, lower, upper, Terms(0, columns, values))

    def scale_for(self, total: float) -> None:
        """Set the costs at a scale that suits plans of about this cost."""
        self.scaled_for, most = total, np.full(len(self.costs), MOST_COST * total)
        if self.problem.split:
            most[self.switches :] = _MOST_SPLIT_COST * total
        if self.problem.supply:
            most[self.flow[self.flow != ABSENT]] = _MOST_SPLIT_COST * total
        self.scale_costs(cost_scale(total), most)

    def start_from(self, plan: Plan) -> None:
        """Unless it uses a pair that the core lacks."""
        n, (site, client, share) = len(self.problem.clients), plan.shares
        keys, used = self.site * n + self.client, site * n + client
        order, within = used.argsort(), np.isin(keys, used)
        settled = np.isin(self._settled.site * n + self._settled.client, used)
        if within.sum() + settled.sum() < len(used):
            return
        values = np.zeros(len(self.costs))
        values[self.y[plan.opened]] = values[
            self.z[plan.installed.ravel() & (self.z != ABSENT)]
        ] = 1
        shares = share[order[used.searchsorted(keys[within], sorter=order)]]
        reach = self.reach(self.site[within], self.client[within])
        values[self.x[within]] = shares / np.maximum(reach, shares)
        values[self.switches + len(self.x) :] = plan.left_out[self._optional]
        if (supply := self.problem.supply) and (sent := plan.supplied(self.problem).supplies):
            values[self.u] = supply.used(sent) | (supply.opening == 0)
            values[self.flow[sent.source, sent.outlet]] = sent.amount / self.flow_unit
        self.start_at(values)

    def shares(self, values: Floats) -> Shares:
        """They keep to the rows only within the tolerances of HiGHS."""
        x = values[self.x] * self.reach(self.site, self.client)
        return Shares(self.site, self.client, x).joined(self._settled)

    def assignment(self, values: Floats) -> Indices:
        assignment, shares = np.full(len(self.problem.clients), LEFT_OUT), self.shares(values)
        site, client, _ = shares.where(shares.share > 0.5)
        assignment[client] = site
        return assignment


def _usable_pairs(problem: Problem, core: Core, total: float) -> tuple[Indices, Indices, Floats]:
    site, client = np.asarray(core.site, np.intp), np.asarray(core.client, np.intp)
    demand, capacity = problem.demand[client], problem.finite_capacity[site]
    cost = weighted(problem.unit_costs.pairs(site, client), demand)
    facility = site * len(problem.services) + problem.wanted[client]
    kept = (core.site_state[site] != CLOSED) & (core.facility_state[facility] != CLOSED)
    kept &= ~problem.closed[site] & (cost < np.inf)
    if not problem.rows_on_x:  # which may need a client that is cheaper to leave out
        kept &= cost <= problem.penalties[client]
    if problem.split:
        kept &= (capacity > 0) | (demand == 0)
    else:
        kept &= ~exceeds(demand, capacity) & (cost <= MOST_COST * total)
    return site[kept], client[kept], cost[kept]
