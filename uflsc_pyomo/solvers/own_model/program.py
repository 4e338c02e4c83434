"""The reduced model with the modeller's own variables."""

import math
from dataclasses import replace
from typing import NamedTuple

import highspy
import numpy as np

from uflsc_pyomo.core import Floats, Indices, Plan, Problem, Shares
from uflsc_pyomo.core.cost_parts import service_loads
from uflsc_pyomo.core.fractional_supply import fractional_supply
from uflsc_pyomo.core.relaxation import NOISE, without_noise
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.supply import Supplies, Supply
from uflsc_pyomo.core.terms import NO_TERMS
from uflsc_pyomo.core.terms import Terms as RowTerms
from uflsc_pyomo.model.posed import LinearModel
from uflsc_pyomo.runtime import SolverError
from uflsc_pyomo.search.capacitated.settling import settled
from uflsc_pyomo.search.highs_model import ABSENT, AssignmentModel, Terms, cost_scale
from uflsc_pyomo.solvers.reduced_model.pairs import Pairs
from uflsc_pyomo.solvers.worker.protocol import Termination

COST_RANGE = 1e3  # a solver's proof is not trusted for an optimum this far below a cost
_FEW_NODES = 50  # for the own variables of one plan


class Point(NamedTuple):
    """Values for all variables. In a plan, y and z are masks."""

    shares: Shares
    y: np.ndarray
    z: np.ndarray
    own: Floats = np.empty(0)
    supplies: Supplies | None = None  # None stands for the cheapest

    @classmethod
    def of(cls, plan: Plan) -> "Point":
        return cls(plan.shares, plan.opened, plan.installed, supplies=plan.supplies)

    def plan(self, problem: Problem) -> Plan:
        assignment = self.shares.largest(len(problem.clients))
        split = self.shares.of_split_clients()
        return Plan(self.y, self.z, assignment, split=split, supplies=self.supplies)

    def supplied(self, problem: Problem, supply: Supply) -> tuple[Supplies, Floats]:
        """Its flows, and how far each supplier is open."""
        needs = service_loads(problem, self.shares).ravel()
        if self.y.dtype != bool:
            return fractional_supply(supply, needs)[:2]
        supplies = self.supplies or supply.cheapest(needs)
        return supplies, supply.used(supplies).astype(float)


class ProgramOutcome(NamedTuple):
    termination: Termination
    bound: float = -math.inf  # on the objective that the solver was given
    values: Floats | None = None  # by column


class Matrix(NamedTuple):
    """A program as plain arrays, which any process can take."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    whole: list[bool]
    low: Floats
    high: Floats
    starts: list[int]  # by row, into `columns` and `factors`
    columns: list[int]
    factors: list[float]


class Coupled:
    """A linear model as one Problem. Its side rows lack only their terms on the own variables."""

    def __init__(self, linear: LinearModel) -> None:
        self.linear, self.own = linear, linear.own
        families = [(rows, NO_TERMS) for rows in linear.problem.side_rows] + self.own.rows
        families = [(side, terms) for rows, terms in families for side in _sides(rows)]
        counts = tuple(rows for rows in linear.problem.rows if rows.counts_sites)
        self.problem = replace(linear.problem, rows=(*counts, *(rows for rows, _ in families)))
        self._own_terms = dict(families)
        ends = np.cumsum([len(rows) for rows, _ in families]).tolist()
        self.first_row = dict(zip(self._own_terms, [0, *ends], strict=False))  # among side rows
        parts = [terms._replace(row=terms.row + self.first_row[rows]) for rows, terms in families]
        self.own_terms = NO_TERMS.joined(*parts)

    def own_terms_of(self, rows: Rows) -> RowTerms:
        return self._own_terms[rows]

    def least_own_cost(self, lower: Floats, upper: Floats, multipliers: Floats | None) -> float:
        """Each own variable takes the bound that its cost favours, with what these charge it."""
        cost = self.own.cost
        if multipliers is not None:
            cost = cost + self.own_terms.by_position(multipliers, len(cost))
        return float(cost[cost != 0] @ np.where(cost > 0, lower, upper)[cost != 0])


def _sides(rows: Rows) -> list[Rows]:
    """An escape counts differently against the two bounds of a row, so each gets its own."""
    if rows.x is None or np.isinf(rows.high - rows.low).all():
        return [rows]
    none = np.full(len(rows), np.inf)
    return [replace(rows, low=-none), replace(rows, high=none)]


class Program(AssignmentModel):
    """For these sites and pairs. Its objective is a positive multiple of the modeller's own."""

    def __init__(self, coupled: Coupled, sites: Indices, site: Indices, client: Indices) -> None:
        problem, own = coupled.problem, coupled.own
        room, services = problem.finite_capacity, len(problem.services)
        limited = np.flatnonzero(room < problem.total_demand)
        clients = np.arange(len(problem.clients))
        super().__init__(problem, coupled.linear.integer, clients, room, limited)
        self.coupled, self._site, self._client = coupled, site, client
        self.add_sites(sites)
        self.add_facilities((sites[:, None] * services + np.arange(services)).ravel())
        self._x = self.add_pairs(site, client)
        self._optional = np.flatnonzero(~problem.must_serve)
        serving = Terms(self.client_row[self._optional], np.arange(len(self._optional)))
        self._unserved = self.add_columns(problem.penalties[self._optional], serving, upper=np.inf)
        self._escapers = self._escapes = np.empty(0, np.intp)

        numbers, scales = self.side_rows()
        row, at, factor = coupled.own_terms
        in_rows = Terms(numbers[row], at, factor * scales[row])
        self._own_columns = self.add_columns(own.cost, in_rows, lower=own.lower, upper=own.upper)
        whole = self._own_columns[own.whole].astype(np.int32)
        self.highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))

    def add_escapes(self, pairs: Pairs) -> None:
        self._escapers = np.flatnonzero(pairs.escape_cost < np.inf)
        terms = [Terms(self.client_row[self._escapers], np.arange(len(self._escapers)))]
        numbers, scales = self.side_rows()
        for rows, extremes in pairs.escape_terms.items():
            for own in extremes:
                row, client, factor = own.where(pairs.escape_cost[own.at] < np.inf)
                row = row + self.coupled.first_row[rows]
                column = self._escapers.searchsorted(client)
                terms.append(Terms(numbers[row], column, factor * scales[row]))
        self._escapes = self.add_columns(pairs.escape_cost[self._escapers], *terms, upper=np.inf)

    def scale_for(self, size: float) -> None:
        """For an optimum of about this size. No cost is raised, so its bounds hold."""
        most = np.full(len(self.costs), COST_RANGE * size + self.problem.constant)
        most[self._own_columns] = np.inf
        self.scale_costs(cost_scale(size), most)
        linear = self.coupled.linear
        self._shift = linear.offset / linear.scale
        offset = self.highs.getObjectiveOffset()[1] + self._shift * self.scale
        self.highs.changeObjectiveOffset(offset)

    def true_cost(self, objective: float) -> float:
        return objective / self.scale - self._shift

    def values_of(self, point: Point) -> Floats:
        """By column. Its pairs must be among those here."""
        values, clients = np.zeros(len(self.costs)), len(self.problem.clients)
        for columns, own in ((self.y, point.y), (self.z, point.z.ravel())):
            values[columns[columns != ABSENT]] = own[columns != ABSENT]
        keys, (site, client, share) = self._site * clients + self._client, point.shares
        _, here, there = np.intersect1d(keys, site * clients + client, return_indices=True)
        values[self._x[here]] = share[there] / self.reach(site[there], client[there])
        values[self._unserved] = point.shares.left_out(clients)[self._optional]
        values[self._own_columns[: len(point.own)]] = point.own
        if supply := self.problem.supply:
            (source, outlet, amount), opened = point.supplied(self.problem, supply)
            values[self.flow[source, outlet]] = amount / self.flow_unit
            values[self.u] = np.where(supply.opening > 0, opened, 1)
        return values

    def escaped(self, values: Floats) -> np.ndarray:
        return np.isin(
            np.arange(len(self.problem.clients)), self._escapers[values[self._escapes] > NOISE]
        )

    def own_values(self, values: Floats) -> Floats:
        own, found = self.coupled.own, values[self._own_columns]
        return np.where(own.whole, found.round(), found).clip(own.lower, own.upper) + 0.0

    def point_of(self, values: Floats) -> Point | None:
        """Free of the solver's noise. In a plan, those who escaped go to their nearest service.

        None if that leaves a client with no site.
        """
        problem = self.problem
        y: np.ndarray = np.where(self.y == ABSENT, 0.0, values[self.y])
        z: np.ndarray = self.z_values(values)
        x = values[self._x] * self.reach(self._site, self._client)
        shares = Shares(self._site, self._client, x.round() if self._is_whole else x)
        if self.integer:
            y, z = y > 0.5, z > 0.5
            shares = shares.where(z[shares.site, problem.wanted[shares.client]])
            escaped = self.escaped(values)
            shares = shares.where(~escaped[shares.client]).joined(_nearest(problem, z, escaped))
        try:
            shares = without_noise(problem, shares.where(shares.share > 0))
        except SolverError:
            return None
        if self.integer and problem.split and problem.is_capacitated:
            shares = settled(problem, z, shares) or shares
        return Point(shares, y, z, self.own_values(values))

    @property
    def _is_whole(self) -> bool:
        return self.integer and not self.problem.split

    def completed_point(self, point: Point, seconds: float) -> Point | None:
        """With the best values of the own variables that a short search finds, if it finds any."""
        highs, values = self.highs, self.values_of(point)
        fixed = np.setdiff1d(np.arange(len(values), dtype=np.int32), self._own_columns)
        highs.changeColsBounds(len(fixed), fixed, values[fixed], values[fixed])
        if len(point.own):
            self.start_at(values)
        for option, value in {
            "mip_rel_gap": 0.0,
            "mip_max_nodes": _FEW_NODES,
            "time_limit": seconds,
        }.items():
            highs.setOptionValue(option, value)
        highs.run()
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        return point._replace(own=self.own_values(np.array(highs.getSolution().col_value)))

    def matrix(self) -> Matrix:
        self.highs.ensureRowwise()  # type: ignore[attr-defined]
        lp = self.highs.getLp()
        whole = [kind == highspy.HighsVarType.kInteger for kind in lp.integrality_]
        return Matrix(
            np.array(lp.col_cost_),
            lp.offset_,
            np.array(lp.col_lower_),
            np.array(lp.col_upper_),
            whole or [False] * lp.num_col_,
            np.array(lp.row_lower_),
            np.array(lp.row_upper_),
            lp.a_matrix_.start_,
            lp.a_matrix_.index_,
            lp.a_matrix_.value_,
        )


def _nearest(problem: Problem, installed: np.ndarray, among: np.ndarray) -> Shares:
    """Each of these clients at its cheapest site with its service, if there is one."""
    found = Shares(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))
    for service, clients in enumerate(problem.clients_by_service):
        clients = clients[among[clients]]
        sites, _ = problem.unit_costs.nearest(np.flatnonzero(installed[:, service]), clients)
        found = found.joined(Shares(sites, clients, np.ones(len(clients))).where(sites >= 0))
    return found
