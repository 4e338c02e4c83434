"""The nearest level at which a bound leaves a plan, and the solves that it takes to find it.

A level *works* only if a verified plan keeps to it, and *fails* only with a proof.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, Floats, Incumbent, Indices, Mask, Plan, Problem, UnitCosts
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.terms import PairTerms
from uflsc_pyomo.runtime import Clock, PlanError
from uflsc_pyomo.runtime.errors import TooLargeError
from uflsc_pyomo.search.repair import nearest_assignment
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import BUILTIN, stages
from uflsc_pyomo.solvers.conditions import Bound, BoundOnRows, Condition
from uflsc_pyomo.solvers.feasibility import Verdict, beyond_reach, why_ruled_out
from uflsc_pyomo.solvers.objectives.goals import is_valid

_DIGITS = 4  # of a number that is proposed, unless it has more before the point
_SHARE, _ROW_SHARE = 0.5, 0.7  # of the time that is left, for one question and for minimising a row
_ANY_GAP, _FAIR_GAP = 0.99, 0.02
_WEIGHT = 5.0  # of a row that is to be minimised, against the real costs that break its ties
_PAIRS_A_SECOND = 5e5  # a search on a row's costs begins with passes that no clock can end
_MISSES = 3  # halvings without a plan, after which the level next to the known one is tried
_UNKNOWN = Verdict("unknown", "")
_NOISE = 1e-12  # relative, in a sum


class Probes:
    """Asks whether there is a plan under some conditions. No question is solved twice."""

    def __init__(self, bare: Problem) -> None:
        self.bare = bare
        self._plans: list[Plan] = []
        self._verdicts: dict[frozenset[Condition], Verdict] = {}

    def problem(self, conditions: Sequence[Condition]) -> Problem:
        problem = self.bare
        # The rules come first, since they replace what a bound adds to.
        for each in sorted(conditions, key=lambda each: isinstance(each, Bound)):
            problem = each.added_to(problem)
        return problem

    def find(self, conditions: Sequence[Condition], clock: Clock) -> Plan | Verdict:
        if frozenset(conditions) in self._verdicts or clock.expired:
            return self._verdicts.get(frozenset(conditions), _UNKNOWN)
        best = Incumbent(self.problem(conditions))
        for plan in reversed(self._plans):
            if fitting := _supplied(plan, best.problem):
                return fitting
        if verdict := _search(best, _ANY_GAP, clock.part(_SHARE)):
            return self._verdicts.setdefault(frozenset(conditions), verdict)
        assert best.plan is not None
        self._plans.append(best.plan.supplied(best.problem))
        return self._plans[-1]


def _supplied(plan: Plan, problem: Problem) -> Plan | None:
    """With supplies for this problem in place of its own, if it then keeps to it."""
    with suppress(PlanError):
        (plan := replace(plan, supplies=None)).cost(problem)
        return plan.supplied(problem)
    return None


def _search(best: Incumbent, gap: float, clock: Clock) -> Verdict | None:
    try:
        ended = stages.search_exactly(best, BUILTIN, Config(gap=gap), clock)
    except TooLargeError:
        return _UNKNOWN
    return ended if isinstance(ended, Verdict) else None


def is_impossible(answer: Plan | Verdict) -> bool:
    return isinstance(answer, Verdict) and answer.status == "infeasible"


class Eased(NamedTuple):
    bound: Bound  # at a level that works
    plan: Plan
    fails: float | None  # the highest level known to fail; None if that is the one just below


def eased(
    probes: Probes, others: Sequence[Condition], bound: Bound, plan: Plan, clock: Clock
) -> Eased:
    """The bound's own level must fail with the `others`, and `plan` must keep to those."""

    def grid(works: float) -> Grid:
        """Its digits are those of the answer, unless that is next to 0."""
        return Grid.of(max(abs(works), abs(bound.level) / 100), bound.is_whole)

    def level_for(plan: Plan) -> float:
        needed = bound.needed_by(plan)
        level = grid(needed).up(needed - _NOISE * abs(needed))
        while not is_valid(plan, probes.problem([bound.at(level)])):
            level = grid(needed).after(level)
        return level

    fails, problem = bound.level, probes.problem(others)
    if widest := _supplied(_all_open(problem), problem):
        plan = min(plan, widest, key=bound.needed_by)
    works = level_for(plan)
    nearer = bound.at(max(grid(works).before(works), fails))
    if isinstance(nearer, BoundOnRows) and len(beyond_reach(problem, nearer.rows)):
        return Eased(bound.at(works), plan, None)
    has_time = math.prod(problem.unit_costs.shape) < _PAIRS_A_SECOND * clock.remaining
    if has_time and grid(works).after(fails) < works and (row := _RowAsCost.of(problem, bound)):
        rate = (bound.needed_by(plan) - bound.level) / (row.value(plan) - row.allowed)
        best = row.minimised(plan, clock.part(_ROW_SHARE))
        assert best.plan is not None
        plan, works = best.plan, level_for(best.plan)
        if best.gap <= OPTIMAL_GAP:
            return Eased(bound.at(works), plan, None)
        proved = bound.level + rate * (best.bound * (1 - OPTIMAL_GAP) - row.allowed)
        fails = max(fails, grid(works).before(proved))
    plainly = _highest_ruled_out(probes, others, bound, works, grid(works), clock.part(_SHARE))
    fails = max(fails, plainly)
    tried, misses = fails, 0  # the highest level that gave no plan, and how many in a row did so
    while grid(works).after(tried) < works and not clock.expired:
        middle = grid(works).between(tried, works)
        if tried == plainly > bound.level:  # a sum or a flow is often all that stands in the way
            middle = grid(works).after(tried)
        if misses == _MISSES:  # the plan at hand is likely to be the best, as one proof would show
            middle = grid(works).before(works)
        answer = probes.find([*others, bound.at(middle)], clock)
        if isinstance(answer, Plan):
            plan, works, misses = answer, min(level_for(answer), middle), 0
        else:
            tried, misses = middle, misses + 1
            fails = middle if is_impossible(answer) else fails
    return Eased(bound.at(works), plan, fails if grid(works).after(fails) < works else None)


def _highest_ruled_out(
    probes: Probes,
    others: Sequence[Condition],
    bound: Bound,
    works: float,
    grid: "Grid",
    clock: Clock,
) -> float:
    """Of the levels below one that `works`, by the checks that take no search."""
    low, high = bound.level, works
    while grid.after(low) < high and not clock.expired and not isinstance(bound, BoundOnRows):
        problem = probes.problem([*others, bound.at(middle := grid.between(low, high))])
        if problem.why_infeasible or why_ruled_out(problem, clock):
            low = middle
        else:
            high = middle
    return low


def _all_open(problem: Problem) -> Plan:
    """With each client at its nearest site, which is often the best that a service level can be."""
    installed = ~problem.closed[:, None] & ~problem.unavailable
    return Plan(~problem.closed, installed, nearest_assignment(problem, installed))


class Grid(NamedTuple):
    """The levels that may be proposed."""

    decimals: int

    @classmethod
    def of(cls, size: float, is_whole: bool) -> "Grid":
        if is_whole or not size:
            return cls(0)
        return cls(max(_DIGITS - 1 - math.floor(math.log10(size)), 0))

    def up(self, level: float) -> float:
        near = round(level, self.decimals)
        return near if near >= level else round(near + 10.0**-self.decimals, self.decimals)

    def down(self, level: float) -> float:
        return -self.up(-level)

    def between(self, low: float, high: float) -> float:
        """It is above `low`."""
        return max(self.down((low + high) / 2), self.after(low))

    def before(self, level: float) -> float:
        return -self.after(-level)

    def after(self, level: float) -> float:
        return self.up(math.nextafter(level, math.inf))


class _RowAsCost(NamedTuple):
    """Makes a row's left side the cost, so that one search finds the best level, with a bound.

    No cost may be negative. So the factors on x are `raised` by as much for each site of a client,
    and for leaving it out, which changes every plan's cost alike.
    """

    problem: Problem  # without the row
    bound: BoundOnRows
    opening: Floats
    installation: Floats
    raised: Floats  # by client

    @classmethod
    def of(cls, problem: Problem, bound: Bound) -> Self | None:
        """None if the row cannot be a cost."""
        if not (isinstance(bound, BoundOnRows) and bound.is_linear):
            return None
        rows, sign = bound.rows, np.array([float(bound.sign)])
        opening = rows.y.by_position(sign, len(problem.sites))
        fees = rows.z.by_position(sign, problem.installation.size)
        least, most = np.zeros((2, len(problem.clients)))
        if rows.x is not None:
            least, most = rows.x.extent(problem.unit_costs.shape)
        if min(opening.min(), fees.min()) < 0 or (least < most)[problem.demand == 0].any():
            return None
        raised = -least if bound.sign > 0 else most
        return cls(problem, bound, opening, fees.reshape(problem.installation.shape), raised)

    @property
    def allowed(self) -> float:
        """The cost up to which the row holds."""
        rows = self.bound.rows
        return float(self.raised.sum() + (rows.high if self.bound.sign > 0 else -rows.low).item())

    def value(self, plan: Plan) -> float:
        left_side = self.bound.rows.values(*plan.variables)[0].item()
        return float(self.raised.sum() + self.bound.sign * left_side)

    def minimised(self, plan: Plan, clock: Clock) -> Incumbent:
        """Under further rows, the search finds better plans where the real costs break the ties."""
        problem = self.problem
        free = replace(
            problem,
            opening=0 * problem.opening,
            installation=0 * problem.installation,
            constant=0.0,
            unit_costs=problem.unit_costs.free(),
            rows=tuple(map(_with_free_supply, problem.rows)),
        )
        if problem.unserved_cost is not None:
            free = replace(free, unserved_cost=np.where(problem.must_serve, np.inf, 0.0))
        best = Incumbent(self._added_to(free, 1.0))
        best.offer_plan(plan)
        if problem.side_rows and best.total > 0:
            weight = _WEIGHT * plan.cost(problem).total / best.total
            blended = Incumbent(self._added_to(problem, weight or 1.0))
            _search(blended, _FAIR_GAP, clock.part(_SHARE))
            best.offer_plan(blended.plan or plan)
        # Between whole levels, a bound that is less than 1 below is a proof.
        _search(best, _ANY_GAP / max(best.total, 1) * self.bound.is_whole, clock)
        return best

    def _added_to(self, problem: Problem, weight: float) -> Problem:
        costs, unserved = problem.unit_costs, problem.unserved_cost
        if (terms := self.bound.rows.x) is not None:
            by_unit = weight / np.where(problem.demand > 0, problem.demand, np.inf)
            costs = _WithFactors(costs, terms, self.bound.sign, self.raised, by_unit)
            unserved = None if unserved is None else unserved + self.raised * by_unit
        return replace(
            problem,
            opening=problem.opening + weight * self.opening,
            installation=problem.installation + weight * self.installation,
            unit_costs=costs,
            unserved_cost=unserved,
            unlimited_costs=None,
            pricing=None,
        )


def _with_free_supply(rows: Rows) -> Rows:
    if not (supply := rows.supply):
        return rows
    lanes = np.where(supply.costs < np.inf, 0.0, np.inf)
    return replace(rows, supply=replace(supply, opening=0 * supply.opening, costs=lanes))


class _WithFactors(UnitCosts):
    """Some costs, and a row's factors of x on top. They are worked out when asked for."""

    def __init__(
        self, given: UnitCosts, terms: PairTerms, sign: int, raised: Floats, by_unit: Floats
    ) -> None:
        self.shape, self._given, self._terms = given.shape, given, terms
        self._sign, self._raised, self._by_unit = np.array([float(sign)]), raised, by_unit

    def pairs(self, sites: Indices, clients: Indices) -> Floats:
        factors = self._terms.charges(self._sign, sites, clients) + self._raised[clients]
        return self._given.pairs(sites, clients) + np.maximum(factors, 0) * self._by_unit[clients]

    @property
    def unavailable(self) -> Mask:
        return self._given.unavailable

    @cached_property
    def forbidden_count(self) -> int:
        return self._given.forbidden_count
