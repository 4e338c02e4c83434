"""The nearest level at which a bound leaves a plan, and the solves that it takes to find it.

A level *works* only if a verified plan keeps to it, and *fails* only with a proof.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, Floats, Incumbent, Indices, Plan, Problem, UnitCosts
from uflsc_pyomo.core.terms import PairTerms
from uflsc_pyomo.runtime import Clock, PlanError
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import choose_solver, stages
from uflsc_pyomo.solvers.conditions import Bound, Condition, OtherRule
from uflsc_pyomo.solvers.feasibility import Verdict

_DIGITS = 4  # of a number that is proposed, unless it has more before the point
_SHARE = 0.5  # of the time that is left, for one question
_ANY_GAP = 0.99
_NOISE = 1e-12  # relative, in a sum


class Probes:
    """Asks whether there is a plan under some conditions. No question is solved twice."""

    def __init__(self, bare: Problem) -> None:
        self.bare = bare
        self._plans: list[Plan] = []
        self._verdicts: dict[frozenset[Condition], Verdict] = {}

    def problem(self, conditions: Sequence[Condition]) -> Problem:
        problem = self.bare
        for rule in conditions:
            if isinstance(rule, OtherRule):
                problem = replace(problem, **rule.fields)
        for bound in conditions:
            if isinstance(bound, Bound):
                problem = bound.added_to(problem)
        return problem

    def find(self, conditions: Sequence[Condition], clock: Clock) -> Plan | Verdict:
        if frozenset(conditions) in self._verdicts or clock.expired:
            return self._verdicts.get(frozenset(conditions), Verdict("unknown", ""))
        best = Incumbent(self.problem(conditions))
        for plan in reversed(self._plans):
            if keeps_to(plan, best.problem):
                return plan
        if verdict := _search(best, _ANY_GAP, clock.part(_SHARE)):
            return self._verdicts.setdefault(frozenset(conditions), verdict)
        assert best.plan is not None
        self._plans.append(best.plan)
        return best.plan


def _search(best: Incumbent, gap: float, clock: Clock) -> Verdict | None:
    config = Config(gap=gap)
    ended = stages.search_exactly(best, choose_solver("auto", config, best.problem), config, clock)
    return ended if isinstance(ended, Verdict) else None


def is_impossible(answer: Plan | Verdict) -> bool:
    return isinstance(answer, Verdict) and answer.status == "infeasible"


def keeps_to(plan: Plan, problem: Problem) -> bool:
    try:
        plan.cost(problem)
    except PlanError:
        return False
    return True


class Eased(NamedTuple):
    bound: Bound  # at a level that works
    plan: Plan
    fails: float | None  # a lower level; None if every lower one fails, to the digits given


def eased(
    probes: Probes, others: Sequence[Condition], bound: Bound, plan: Plan, clock: Clock
) -> Eased:
    """The bound's own level must fail with the `others`, and `plan` must keep to those."""

    def grid(works: float) -> _Grid:
        return _Grid.of(max(abs(bound.level), abs(works)), bound.is_whole)

    def level_for(plan: Plan) -> float:
        needed = bound.needed_by(plan)
        level = grid(needed).up(needed - _NOISE * abs(needed))
        while not keeps_to(plan, probes.problem([bound.at(level)])):
            level = grid(needed).after(level)
        return level

    works, fails = level_for(plan), bound.level
    if grid(works).after(fails) < works and (best := _minimising(probes.problem(others), bound)):
        excess = best.offer_plan(plan).total - best.allowed
        rate = (bound.needed_by(plan) - bound.level) / excess
        _search(best, 0.0, clock)
        assert best.plan is not None
        plan, works = best.plan, level_for(best.plan)
        if best.gap <= OPTIMAL_GAP:
            return Eased(bound.at(works), plan, None)
        proved = bound.level + rate * (best.bound * (1 - OPTIMAL_GAP) - best.allowed)
        fails = max(fails, grid(works).down(proved))
    tried = fails  # the highest level that gave no plan
    while grid(works).after(tried) < works and not clock.expired:
        middle = max(grid(works).down((tried + works) / 2), grid(works).after(tried))
        answer = probes.find([*others, bound.at(middle)], clock)
        if isinstance(answer, Plan):
            plan, works = answer, min(level_for(answer), middle)
        else:
            tried, fails = middle, middle if is_impossible(answer) else fails
    return Eased(bound.at(works), plan, fails if grid(works).after(fails) < works else None)


class _Grid(NamedTuple):
    """The levels that may be proposed."""

    decimals: int

    @classmethod
    def of(cls, size: float, is_whole: bool) -> "_Grid":
        return cls(
            0 if is_whole or not size else max(_DIGITS - 1 - math.floor(math.log10(size)), 0)
        )

    def up(self, level: float) -> float:
        near = round(level, self.decimals)
        return near if near >= level else round(near + 10.0**-self.decimals, self.decimals)

    def down(self, level: float) -> float:
        return -self.up(-level)

    def after(self, level: float) -> float:
        return self.up(math.nextafter(level, math.inf))


class _Minimising(Incumbent):
    """For a problem whose cost is a row's left side. The row holds up to a cost of `allowed`."""

    def __init__(self, problem: Problem, allowed: float) -> None:
        super().__init__(problem)
        self.allowed = allowed


def _minimising(problem: Problem, bound: Bound) -> _Minimising | None:
    """One solve for the best level, which is far quicker than halving. None if it cannot be posed.

    Factors on y and z must not be negative. Those on x are raised by as much for each site of a
    client, and for leaving it out, which changes every plan's cost alike.
    """
    rows, sign = bound.rows, np.array([float(bound.sign)])
    if not bound.is_linear or (problem.is_capacitated and not problem.demand.all()):
        return None
    opening = rows.y.by_position(sign, len(problem.sites))
    installation = rows.z.by_position(sign, problem.installation.size)
    if min(opening.min(), installation.min()) < 0:
        return None
    if not problem.is_capacitated:  # nothing else reads the demand
        problem = replace(problem, demand=np.ones(len(problem.clients)), capacity=None)
    raised = np.zeros(len(problem.clients))
    if rows.x is None:
        costs = problem.unit_costs.free()
    else:
        least, most = rows.x.extent(problem.unit_costs.shape)
        raised = -least if bound.sign > 0 else most
        costs = _RowCosts(problem, rows.x, sign, raised)
    left_out = np.where(problem.must_serve, np.inf, raised / problem.demand)
    problem = replace(
        problem,
        opening=opening,
        installation=installation.reshape(problem.installation.shape),
        unit_costs=costs,
        unlimited_costs=None,
        pricing=None,
        unserved_cost=None if problem.unserved_cost is None else left_out,
    )
    allowed = rows.high.item() if bound.sign > 0 else -rows.low.item()
    return _Minimising(problem, allowed + raised.sum() + problem.constant)


class _RowCosts(UnitCosts):
    """A row's factors of x as costs. A forbidden pair stays so."""

    def __init__(self, problem: Problem, terms: PairTerms, sign: Floats, raised: Floats) -> None:
        self._given, self._demand = problem.unit_costs, problem.demand
        self.shape = self._given.shape
        self._terms, self._sign, self._raised = terms, sign, raised

    def pairs(self, sites: Indices, clients: Indices) -> Floats:
        factors = self._terms.charges(self._sign, sites, clients) + self._raised[clients]
        costs = np.maximum(factors, 0) / self._demand[clients]
        if not self._given.forbidden_count:
            return np.broadcast_to(costs, np.broadcast(sites, clients).shape).copy()
        return np.where(self._given.pairs(sites, clients) < np.inf, costs, np.inf)

    @property
    def unavailable(self) -> np.ndarray:
        return self._given.unavailable
