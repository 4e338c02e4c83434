"""Takes a problem apart into its conditions, so that any of them can be left out or eased."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from uflsc_pyomo.core import Instance, Mask, Plan, Problem
from uflsc_pyomo.core.arrays import all_whole
from uflsc_pyomo.core.findings import measured
from uflsc_pyomo.core.limit import Limit, numeral
from uflsc_pyomo.core.load_bounds import ONE_SIZE
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.site_count import in_words
from uflsc_pyomo.core.terms import Listed
from uflsc_pyomo.core.totals import Totals
from uflsc_pyomo.rules.site_count import NumberOfSites
from uflsc_pyomo.rules.site_status import SiteStatus


@dataclass(frozen=True, eq=False)
class OtherRule:
    """A rule that is named where it takes part in a clash, but is not eased."""

    name: str
    fields: dict[str, Any]  # of the problem
    rows: tuple[Rows, ...] = ()

    def added_to(self, problem: Problem) -> Problem:
        return replace(problem, rows=(*problem.rows, *self.rows), **self.fields)


class Bound(ABC):
    """One side of a limit, of some rows, or of a column. Its `level` rises as it is eased."""

    name: str
    sign: int  # 1 for an upper bound, and -1 for a lower one
    level: float
    is_whole: bool  # whether every plan needs a whole level

    @property
    @abstractmethod
    def labels(self) -> Sequence[str]:
        """Those of its members, such as the regions, if they have names."""

    @abstractmethod
    def added_to(self, problem: Problem) -> Problem: ...

    @abstractmethod
    def for_members(self, chosen: Mask) -> "Bound":
        """With the others free."""

    @abstractmethod
    def at(self, level: float) -> "Bound": ...

    @abstractmethod
    def needed_by(self, plan: Plan) -> float:
        """The least level that the plan keeps to."""

    @abstractmethod
    def __str__(self) -> str: ...

    @abstractmethod
    def in_words(self, level: float) -> str:
        """As the user would give it. It is empty for the level that the user did give."""

    def written(self, plan: Plan) -> list[str]:
        """What the user is to put in place of the original. The plan keeps to it."""
        return [str(self)]


Condition = OtherRule | Bound


class BoundOnRows(Bound):
    rows: Rows
    is_linear: bool  # whether the level that a plan needs is a linear function of one row

    @property
    def labels(self) -> Sequence[str]:
        return self.rows.labels or ()

    def added_to(self, problem: Problem) -> Problem:
        return replace(problem, rows=(*problem.rows, self.rows))

    def for_members(self, chosen: Mask) -> "RowsBound":
        low, high = (np.where(chosen, *ends) for ends in _ends(self.rows))
        return RowsBound(replace(self.rows, low=low, high=high), self.sign, False)


class RowsBound(BoundOnRows):
    """Its level is how far the bounds were moved, since a model's constants may be in them."""

    def __init__(self, rows: Rows, sign: int, is_whole: bool, level: float = 0.0) -> None:
        self.name, self.sign, self.level, self._given = rows.name, sign, level, rows
        self.is_whole, self.is_linear = is_whole, len(rows) == 1
        if sign > 0:
            self.rows = replace(rows, low=np.full(len(rows), -np.inf), high=rows.high + level)
        else:
            self.rows = replace(rows, low=rows.low - level, high=np.full(len(rows), np.inf))

    def at(self, level: float) -> "RowsBound":
        return RowsBound(self._given, self.sign, self.is_whole, level)

    def needed_by(self, plan: Plan) -> float:
        rows = self._given
        values = rows.values(*plan.variables)[0]
        return float((values - rows.high if self.sign > 0 else rows.low - values).max())

    def __str__(self) -> str:
        moved = "upper bound raised" if self.sign > 0 else "lower bound lowered"
        return f"{self.name!r} with its {moved} by {self.level:.15g}"

    def in_words(self, level: float) -> str:
        return numeral(level) if level else ""


class LimitBound(BoundOnRows):
    """Its level is the limit's number, negated for a minimum."""

    def __init__(self, totals: Totals, given: Totals, instance: Instance) -> None:
        """`totals` is one side of `given`, perhaps with another number."""
        self.totals, self._given, self._instance = totals, given, instance
        limit, scope = totals.limit, totals.scope
        self.name, self.sign = str(given.limit), 1 if limit.sense == "<=" else -1
        self.level = self.sign * limit.number
        # A mean is over the demand that is served there, which may differ from plan to plan.
        counts_all = scope.sites.all() and not scope.per and instance.problem.must_serve.all()
        base_varies = scope.per == "site" or (limit.kind == "mean_distance" and not counts_all)
        self.is_linear = totals.count == 1 and not base_varies

    @cached_property
    def is_whole(self) -> bool:  # type: ignore[override]
        limit, instance = self.totals.limit, self._instance
        if limit.kind not in ("demand", "clients"):
            return limit.kind in ("sites", "changes")
        are_whole = limit.kind == "clients" or all_whole(instance.demand)
        return are_whole and not (limit.is_percent or instance.problem.split)

    @property
    def rows(self) -> Rows:  # type: ignore[override]
        return self.totals.rows

    def added_to(self, problem: Problem) -> Problem:
        self.totals.apply(problem := replace(problem))
        return problem

    def at(self, level: float) -> "LimitBound":
        totals = self.totals.with_number(self.sign * level + 0.0)  # which is never -0
        return LimitBound(totals, self._given, self._instance)

    def needed_by(self, plan: Plan) -> float:
        values = self.totals.values(*plan.variables)
        return float(np.fmax.reduce(self.sign * values, initial=self.level))

    def __str__(self) -> str:
        return str(self.totals.limit)

    def in_words(self, level: float) -> str:
        given, number = self._given.limit, self.sign * level + 0.0
        return "" if number == given.number else numeral(number, given.bound.unit)

    def written(self, plan: Plan) -> list[str]:
        """An equation stays one if the plan allows it, and else becomes a range."""
        given = self._given
        if given.limit.sense != "=":
            return [str(self)]
        for number in (self.totals.limit.number, measured(given, plan.variables).value or 0.0):
            exact = given.with_number(number)
            if not len(exact.rows.broken(*plan.variables)):
                return [str(exact.limit)]
        other_side = _with_sense(given.limit, ">=" if self.sign > 0 else "<=")
        return [str(self), str(other_side)]


def of_problem(problem: Problem) -> tuple[Problem, list[Bound], list[OtherRule]]:
    """The problem without its conditions, and those. No plan has two sizes of a site."""

    def named(name: str) -> tuple[Rows, ...]:
        return tuple(rows for rows in problem.rows if rows.name == name)

    free = tuple(rows for rows in problem.side_rows if np.isinf([rows.low, rows.high]).all())
    nowhere = np.zeros(len(problem.sites), bool)
    bare = replace(
        problem, rows=free + named(ONE_SIZE), closed=nowhere, required=nowhere, capacity=None
    )
    counted, rules = replace(problem, rows=named(NumberOfSites.name())), []
    if counted.site_count:
        allowed = in_words(counted.min_sites, counted.max_sites)
        rules.append(OtherRule(f"the rule of {allowed}", {}, counted.rows))
    if problem.closed.any():
        rules.append(OtherRule("the closed sites", {"closed": problem.closed}))
    if (any_size := named(SiteStatus.name())) or problem.required.any():
        rules.append(OtherRule("the required sites", {"required": problem.required}, any_size))
    if problem.unlimited_costs:
        costs = {"unit_costs": problem.unit_costs, "unlimited_costs": problem.unlimited_costs}
        rules.append(OtherRule("the maximum distance", costs))
        bare = replace(bare, unit_costs=problem.unlimited_costs, unlimited_costs=None)
    if problem.capacity is not None:
        rules.append(OtherRule("the capacities", {"capacity": problem.capacity}))
    if problem.supply_rows:
        rules.append(OtherRule("the suppliers' capacities", {}, (problem.supply_rows,)))
    taken = {*bare.rows, *counted.rows, *(rows for rule in rules for rows in rule.rows)}
    bounds: list[Bound] = [
        RowsBound(rows, sign, _are_whole(rows, problem.split))
        for rows in problem.rows
        for sign, (ends, _) in zip((-1, 1), _ends(rows), strict=True)
        if rows not in taken and np.isfinite(ends).any()
    ]
    return bare, bounds, rules


def of_limits(instance: Instance) -> list[Bound]:
    """A limit stays itself, whatever it compiles to."""
    bounds: list[Bound] = []
    for given in instance.totals:
        sides = [given]
        if given.limit.sense == "=":
            sides = [Totals(_with_sense(given.limit, sense), instance) for sense in (">=", "<=")]
        bounds += [LimitBound(side, given, instance) for side in sides]
    return bounds


def _ends(rows: Rows) -> tuple[tuple[np.ndarray, float], ...]:
    """The lower and the upper bounds, each with the value that frees a row."""
    return (rows.low, -np.inf), (rows.high, np.inf)


def _are_whole(rows: Rows, split: bool) -> bool:
    figures = [rows.low, rows.high, rows.y.factor, rows.z.factor]
    if isinstance(rows.x, Listed) and not split:
        figures.append(rows.x.factor)
    elif rows.x is not None:
        return False
    return all(map(all_whole, figures))


def _with_sense(equation: Limit, sense: str) -> Limit:
    start = equation.bound.start
    return Limit(re.sub(r"=+(?=\s*$)", sense, equation[:start]) + equation[start:])
