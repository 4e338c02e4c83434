"""Builds every model that the search gives to HiGHS, with all the rows of the `Problem`.

A model may hold only some of the sites, facilities and pairs, and more may join it later. Those
that it lacks are 0. What is particular to one model goes in by `add_columns` and `add_rows`.
"""

import math
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import highspy
import numpy as np
from numpy.typing import ArrayLike

from uflsc_pyomo.core import Floats, Indices, Mask, Plan, Problem
from uflsc_pyomo.core.closing import with_one_gain_each
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.rows import ROW_BITS, Rows
from uflsc_pyomo.core.supply import Supply
from uflsc_pyomo.core.terms import Listed
from uflsc_pyomo.runtime import Clock, SolverError

Status = highspy.HighsModelStatus
STOPPED = (Status.kInterrupt, Status.kTimeLimit, Status.kSolutionLimit)
ABSENT = -1  # in place of a column or a row
MOST_COST = 2  # times a plan's cost: no optimum pays it, and more would harm the numerics
_TOTAL_BITS = 20  # a plan's cost is scaled to about 2**20, since HiGHS's tolerances are absolute
_SMALL = 2.0**-16  # of a row's right side; a smaller term is too near the tolerance of a MIP
_SAMPLED_PAIRS = 1 << 18
_largest = WeakKeyDictionary[Rows, Floats]()  # a search builds many models with the same rows


class Terms(NamedTuple):
    """Entries of the matrix, which broadcast. Rows or columns that are being added count from 0."""

    row: Indices | int
    column: Indices | int
    value: Floats | float = 1.0


def cost_scale(total: float) -> float:
    return 2.0 ** (_TOTAL_BITS - math.frexp(total)[1])


class HighsModel:
    """The columns y and z, the rows z ≤ y, and the problem's own rows, which come first."""

    has_x = False
    u: Indices  # by supplier, if the problem has a `supply`: its column
    flow: Indices  # likewise by source and outlet; such a column counts in the `flow_unit`

    def __init__(self, problem: Problem, integer: bool) -> None:
        for row in problem.rows:
            if row.x is not None and not self.has_x:
                raise ValueError(f"The row {row.name!r} has terms in x, which this model lacks.")
        self.problem, self.integer, self.highs = problem, integer, highspy.Highs()
        self.highs.silent()
        if not integer:  # an LP grows, and starts from its last basis
            self.highs.setOptionValue("presolve", "off")
        self.y = np.full(len(problem.sites), ABSENT)  # by site: its column
        self.z = np.full(problem.installation.size, ABSENT)  # by facility
        self.costs, self.offset = np.empty(0), problem.constant  # by column; neither is scaled
        self.scale, self._most_cost = 1.0, 0.0
        self._own: list[tuple[Rows, Indices, Floats]] = []  # with their numbers and their scales
        for rows in problem.rows:
            scales = _row_scales(problem, rows)
            numbers = self.add_rows(len(rows), rows.low * scales, rows.high * scales)
            self._own.append((rows, numbers, scales))
            if rows.supply:
                self._add_supply(rows.supply, numbers, scales)

    def _add_supply(self, supply: Supply, outlets: Indices, scales: Floats) -> None:
        """A column for each supplier and each lane, and a row for each source's capacity."""
        self.flow_unit = unit = 2.0 ** math.frexp(self.problem.demand.max())[1]
        sources = self.add_rows(len(supply.supplier), -np.inf, 0.0)
        room = Terms(sources, supply.supplier, -supply.capacity / unit)
        self.u = self.add_columns(supply.opening, room, lower=supply.opening == 0, whole=True)
        source, outlet = np.nonzero(supply.costs < np.inf)
        lanes = np.arange(len(source))
        terms = Terms(sources[source], lanes), Terms(outlets[outlet], lanes, -unit * scales[outlet])
        self.flow = np.full(supply.costs.shape, ABSENT)
        costs = supply.costs[source, outlet] * unit
        self.flow[source, outlet] = self.add_columns(costs, *terms, upper=np.inf)

    def scale_costs(self, scale: float, most: ArrayLike) -> None:
        """HiGHS gets no cost beyond `most`, which may go by column. Until this call it gets 0."""
        self.scale, self._most_cost = scale, float(np.min(most))
        lowest = np.full(len(self.costs), np.negative(most))
        if self.problem.closing:  # all sizes of a site gain that cost, and only one can take it
            shared = with_one_gain_each(self.problem)[0] - self.problem.opening
            lowest[self.y[self.y != ABSENT]] -= shared[self.y != ABSENT]
        costs = self.costs.clip(lowest, most) * scale
        self.highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        # A fixed cost below 0 is one for doing without, and the offset makes up for it.
        switches = np.setdiff1d(np.append(self.y, self.z), ABSENT)
        gains, scaled_gains = (np.minimum(each[switches], 0).sum() for each in (self.costs, costs))
        least = min(self.offset + gains, self._most_cost)
        self.highs.changeObjectiveOffset(least * scale - scaled_gains)

    def add_sites(self, sites: Indices, *terms: Terms, bundled: Mask | None = None) -> Indices:
        """Their y. It also stands for the z of the facilities that are `bundled` with them."""
        problem, services = self.problem, len(self.problem.services)
        facilities = np.flatnonzero(bundled if bundled is not None else [])
        column = sites.searchsorted(facilities // services)
        fees = np.bincount(column, problem.installation.flat[facilities], len(sites))
        self.y[sites] = self.add_columns(
            problem.opening[sites] + fees,
            *terms,
            *self._in_rows("y", sites, np.arange(len(sites))),
            *self._in_rows("z", facilities, column),
            lower=problem.required[sites],
            upper=~problem.closed[sites],
            whole=True,
        )
        self.z[facilities] = self.y[sites[column]]
        return self.y[sites]

    def add_facilities(
        self, facilities: Indices, *terms: Terms, costs: Floats | float = 0.0, upper: float = 1.0
    ) -> Indices:
        """Their z, with these further costs. Their sites must be there."""
        problem = self.problem
        barred = problem.unavailable.flat[facilities]
        self.z[facilities] = z = self.add_columns(
            problem.installation.flat[facilities] + costs,
            *terms,
            *self._in_rows("z", facilities, np.arange(len(facilities))),
            upper=np.where(barred, 0.0, upper),
            whole=True,
        )
        self._link(z, self.y[facilities // len(problem.services)])
        return z

    def facilities_in_rows(self) -> Mask:
        """By facility: a row has a term for it, so that it may be installed for no client."""
        named = np.zeros(self.problem.installation.size, bool)
        for rows in self.problem.rows:
            named[rows.z.at] = True
        return named

    def add_columns(
        self,
        costs: Floats,
        *terms: Terms,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        whole: bool = False,
    ) -> Indices:
        """`whole` counts only in a model that is `integer`."""
        if not (count := len(costs)):
            return np.empty(0, np.intp)
        row, column, value = _joined(terms)
        columns = len(self.costs) + np.arange(count, dtype=np.int32)
        scaled = costs.clip(-self._most_cost, self._most_cost) * self.scale
        limits = np.full(count, lower, float), np.full(count, upper, float)
        _check(self.highs.addCols(count, scaled, *limits, *_compressed(count, column, row, value)))
        if whole and self.integer:
            self.highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
        self.costs = np.append(self.costs, costs)
        return columns.astype(np.intp)

    def add_rows(self, count: int, lower: ArrayLike, upper: ArrayLike, *terms: Terms) -> Indices:
        if not count:
            return np.empty(0, np.intp)
        first = self.highs.getNumRow()
        limits = np.full(count, lower, float), np.full(count, upper, float)
        _check(self.highs.addRows(count, *limits, *_compressed(count, *_joined(terms))))
        return first + np.arange(count)

    def start_at(self, values: Floats) -> None:
        """HiGHS checks them, and ignores them if they are no solution."""
        self.highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)

    def start_with_basic(self, columns: Indices, rows: Indices) -> None:
        """An LP starts with these columns in its basis, in place of the slacks of these rows."""
        status, basis = highspy.HighsBasisStatus, highspy.HighsBasis()
        by_column = np.full(len(self.costs), status.kLower)
        by_row = np.full(self.highs.getNumRow(), status.kBasic)
        by_column[columns], by_row[rows] = status.kBasic, status.kNonbasic
        basis.col_status, basis.row_status = by_column.tolist(), by_row.tolist()
        self.highs.setBasis(basis)

    def solve_lp(self, clock: Clock) -> tuple[Floats, Floats] | None:
        """The values by column, and the duals by row at the scale of HiGHS. None if it fails."""
        highs = self.highs
        highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(clock.expired))
        highs.run()
        if highs.getModelStatus() not in (Status.kOptimal, *STOPPED):  # a new start may cure it
            highs.clearSolver()
            highs.run()
        highs.cbSimplexInterrupt.clear()
        if highs.getModelStatus() != Status.kOptimal:
            return None
        solution = highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def z_values(self, values: Floats) -> Floats:
        """By site and service."""
        z = np.where(self.z == ABSENT, 0.0, values[self.z])
        return z.reshape(self.problem.installation.shape)

    def completed(self, plan: Plan, values: Floats) -> Plan:
        """A plan with just what its clients use gets all of this solution, if a row may need it."""
        if not self.problem.side_rows:
            return plan
        opened, installed = values[self.y] > 0.5, self.z_values(values) > 0.5
        plan = Plan(opened, installed, plan.assignment, split=plan.split)
        return plan.supplied(self.problem, values[self.u] > 0.5) if self.problem.supply else plan

    def side_rows(self) -> tuple[Indices, Floats]:
        """By side row of the problem: its number here, and what it was multiplied by."""
        own = [(numbers, scales) for rows, numbers, scales in self._own if not rows.counts_sites]
        numbers, scales = zip((np.empty(0, np.intp), np.empty(0)), *own, strict=True)
        return np.concatenate(numbers), np.concatenate(scales)

    def count_multiplier(self, duals: Floats) -> float:
        """What the rows on the number of sites add to each opening cost, at these duals."""
        counts = ((numbers, scales) for rows, numbers, scales in self._own if rows.counts_sites)
        return -float(sum(duals[numbers] @ scales for numbers, scales in counts))

    def _in_rows(self, variable: str, at: Indices, column: Indices) -> list[Terms]:
        """The terms of these sites' y, or these facilities' z, in the problem's rows."""
        place, found = np.full(len(getattr(self, variable)), ABSENT), []
        place[at] = column
        for rows, numbers, scales in self._own:
            row, at, factor = (terms := getattr(rows, variable)).where(place[terms.at] != ABSENT)
            found.append(Terms(numbers[row], place[at], factor * scales[row]))
        return found

    def _link(self, smaller: Indices, larger: Indices, factors: Floats | float = 1.0) -> None:
        rows = np.arange(len(smaller))
        terms = Terms(rows, smaller, factors), Terms(rows, larger, -1.0)
        self.add_rows(len(rows), -np.inf, 0.0, *terms)


class AssignmentModel(HighsModel):
    """Also the columns x, the rows x ≤ z, and a row for each client and for each site's load.

    Where a client that may be split exceeds a site, its column is the share of what the site can
    take of it. That much is the pair's *reach*.
    """

    has_x = True

    def __init__(
        self, problem: Problem, integer: bool, clients: Indices, room: Floats, limited: Indices
    ) -> None:
        """These `clients` are to be served. `room` goes by site, and binds at the `limited`."""
        super().__init__(problem, integer)
        self.room, self._splits = room, problem.split or not integer
        self.load_unit = 2.0 ** (np.frexp(room)[1] - ROW_BITS)
        self.client_row = np.full(len(problem.clients), ABSENT)
        self.client_row[clients] = self.add_rows(len(clients), 1.0, 1.0)
        self.load_row = np.full(len(room), ABSENT)
        self.load_row[limited] = self.add_rows(len(limited), -np.inf, 0.0)

    def add_sites(self, sites: Indices, *terms: Terms, bundled: Mask | None = None) -> Indices:
        held = -(self.room / self.load_unit)[sites]
        in_loads = Terms(self.load_row[sites], np.arange(len(sites)), held)
        return super().add_sites(sites, in_loads, *terms, bundled=bundled)

    def add_pairs(self, site: Indices, client: Indices, sign: float = 1.0) -> Indices:
        """Their x, or with a `sign` of -1 what is taken from it. Their facilities must be there."""
        costs, terms = self.pair_terms(site, client, np.arange(len(site)), sign)
        upper = 1.0 if self.integer else np.inf  # an LP's duals should all lie on its rows
        x = self.add_columns(costs, *terms, upper=upper, whole=not self._splits)
        z = self.z[self.facility(site, client)]
        self._link(x, z, 1.0 if self.integer else self.reach(site, client))
        return x

    def pair_terms(
        self, site: Indices, client: Indices, column: Indices, sign: float = 1.0
    ) -> tuple[Floats, list[Terms]]:
        """The costs of these pairs, and all their terms if these columns are to stand for them."""
        problem, reach = self.problem, self.reach(site, client)
        demand, served = problem.demand[client], reach
        if self.integer and not problem.rows_on_x:
            served = np.maximum(reach, _SMALL)  # which only allows more
        load = np.minimum(demand * reach, 2 * self.room[site]) / self.load_unit[site]
        terms = [
            Terms(self.client_row[client], column, sign * served),
            Terms(self.load_row[site], column, sign * load),
        ]
        terms += self.in_rows(site, client, column, sign * reach)
        return sign * weighted(problem.unit_costs.pairs(site, client), demand) * reach, terms

    def in_rows(
        self, site: Indices, client: Indices, column: Indices, share: Floats | float = 1.0
    ) -> list[Terms]:
        """The terms in the problem's rows of columns that stand for this `share` of these pairs."""
        found, shares = [], np.broadcast_to(share, len(site))
        for rows, numbers, scales in self._own:
            row, at, factor = rows.on_pairs(site, client)
            found.append(Terms(numbers[row], column[at], factor * shares[at] * scales[row]))
        return found

    def facility(self, site: Indices, client: Indices) -> Indices:
        return site * len(self.problem.services) + self.problem.wanted[client]

    def reach(self, site: Indices, client: Indices) -> Floats:
        demand, room = self.problem.demand[client], self.room[site]
        return np.divide(room, demand, out=np.ones(len(site)), where=self._splits & (demand > room))


def _row_scales(problem: Problem, rows: Rows) -> Floats:
    """Powers of 2 that bring each row's largest coefficient between 1 and 2**ROW_BITS."""
    bits = np.frexp(largest_coefficients(problem, rows))[1]
    return 2.0 ** (bits.clip(1, ROW_BITS) - bits)


def largest_coefficients(problem: Problem, rows: Rows) -> Floats:
    """By row. Of a formula on very many pairs, it is the largest in a sample of them."""
    if rows in _largest:
        return _largest[rows]
    largest, parts = np.zeros(len(rows)), [rows.y, rows.z]
    if isinstance(rows.x, Listed):
        np.maximum.at(largest, rows.x.row, np.abs(rows.x.factor))
    elif rows.x is not None:
        parts.append(rows.on_pairs(*_sampled_pairs(problem)))
    for row, _, factor in parts:
        np.maximum.at(largest, row, np.abs(factor))
    if rows.x is not None and not largest.all():  # the sample may have missed them
        largest[largest == 0] = np.abs(problem.extents[rows]).max()
    return _largest.setdefault(rows, largest)


def _sampled_pairs(problem: Problem) -> tuple[Indices, Indices]:
    """All the allowed pairs, or those among a few for each client and each site."""
    m, n = problem.unit_costs.shape
    depth = min(m, max(_SAMPLED_PAIRS, m + n) // n)
    turn = np.arange(depth * n)
    site, client = turn % m, turn // depth
    allowed = problem.unit_costs.pairs(site, client) < np.inf
    return site[allowed], client[allowed]


def _joined(terms: tuple[Terms, ...]) -> tuple[Indices, Indices, Floats]:
    """Without those in a row that is ABSENT."""
    parts = [np.broadcast_arrays(*each) for each in (*terms, Terms(0, 0, np.empty(0)))]
    row, column, value = map(np.concatenate, zip(*parts, strict=True))
    kept = row != ABSENT
    return row[kept], column[kept], value[kept]


def _compressed(count: int, major: Indices, minor: Indices, values: Floats) -> tuple[Any, ...]:
    """In the form that HiGHS takes. Entries in the same place are summed."""
    width = int(minor.max(initial=0)) + 1
    places, place = np.unique(major.astype(np.int64) * width + minor, return_inverse=True)
    starts = places.searchsorted(np.arange(count) * width).astype(np.int32)
    return len(places), starts, (places % width).astype(np.int32), np.bincount(place, values)


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(
            "The built-in solver cannot hold numbers this far apart. Try --solver highs."
        )
