"""Reads the algebra of a modeller's model as linear rows over numbered variables."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from uflsc_pyomo.core import Floats, Indices, Mask, Problem
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.terms import Terms
from uflsc_pyomo.model.components import described, source_of, variables_of
from uflsc_pyomo.model.on_demand import OnDemandVar, as_made, build
from uflsc_pyomo.model.rules import unserved_variables
from uflsc_pyomo.model.supply import supply_variables

_PROGRAM_ROWS = ("serve", "needs_service", "needs_site")  # `restated` reads those
_ROUNDING = 2.0**-41  # of a bound: what a long sum in Python may be off by
_EXACT = 2.0**-10  # a multiple of this, such as 3 or 0.5, is taken to have no such error


class NotLinearError(Exception):
    """A clause that says what cannot be read, and where."""


@dataclass(frozen=True, eq=False)
class Family:
    """The rows of one constraint. Its terms are at the numbers that `Reader` gives."""

    name: str
    labels: np.ndarray | None  # by row: its index
    low: Floats
    high: Floats
    terms: Terms

    def __len__(self) -> int:
        return len(self.low)

    def where(self, kept: Mask) -> Self:
        terms = self.terms.where(kept[self.terms.row])
        return replace(
            self,
            labels=None if self.labels is None else self.labels[kept],
            low=self.low[kept],
            high=self.high[kept],
            terms=terms._replace(row=(kept.cumsum() - 1)[terms.row]),
        )

    def sums(self, by_term: np.ndarray) -> Floats:
        return np.bincount(self.terms.row, by_term, len(self)).astype(float)

    def name_of(self, row: int) -> str:
        return self.name if self.labels is None else f"{self.name}[{self.labels[row]}]"


class Reader:
    """Numbers the variables: x by pair, y, z, unserved, the assignment cost, the modeller's own.

    The attributes `y`, `z`, `unserved`, `assignment` and `own` are the first number of each kind.
    The suppliers' free variables count as the modeller's, and are the first `supplying` of those.
    """

    def __init__(self, model: Any, problem: Problem) -> None:
        self.model, self.problem = model, problem
        self.y = len(problem.sites) * len(problem.clients)
        self.z = self.y + len(problem.sites)
        self.unserved = self.z + problem.installation.size
        self.assignment = self.unserved + len(problem.clients)
        self.own = self.assignment + 1
        self.own_variables: list[Any] = []

        self._sites = {i: at for at, i in enumerate(model.F)}
        self._clients = {j: at for at, j in enumerate(model.D)}
        self._stand_in = pyo.Var()
        self._stand_in.construct()
        facilities = (model.z[i, service] for i in model.F for service in model.S)
        self.numbered = {  # all but x and the modeller's own, by their numbers
            **dict(enumerate((model.y[i] for i in model.F), self.y)),
            **dict(enumerate(facilities, self.z)),
            **{self.unserved + at: each for at, each in unserved_variables(model).items()},
        }
        self._numbers = {id(variable): number for number, variable in self.numbered.items()}
        self._numbers[id(self._stand_in)] = self.assignment
        self._on_model = set(map(id, variables_of(model, but=model.x)))
        for variable in supply_variables(model):
            if not variable.fixed:
                self.number(variable)
        self.supplying = len(self.own_variables)

    def number(self, variable: Any) -> int:
        if (number := self._numbers.get(id(variable))) is not None:
            return number
        if variable.parent_component() is self.model.x:
            i, j = variable.index()
            return self._sites[i] * len(self._clients) + self._clients[j]
        if id(variable) not in self._on_model:
            raise ValueError(f"the variable {variable.name!r} is not of this model")
        self._numbers[id(variable)] = number = self.own + len(self.own_variables)
        self.own_variables.append(variable)
        return number

    def variable(self, number: int) -> Any:
        """One of the plan's."""
        site, client = divmod(number, len(self._clients))
        if number < self.y:
            return self.model.x[self.model.F.at(site + 1), self.model.D.at(client + 1)]
        return self.numbered[number]

    def objective(self, objective: Any) -> tuple[Terms, float]:
        """Its terms, all in row 0, and its constant. Raises NotLinearError."""
        with self._reading():
            numbers, factors, constant = self._form(objective, objective.expr)
        return _terms([0] * len(numbers), numbers, factors), constant

    def families(self, skipped: list[Any], unread: list[str]) -> Iterator[Family]:
        """One for each constraint, less what is `skipped`. `unread` gets why a row was left out."""
        by_component, left = defaultdict(list), set(map(id, skipped))
        for rows in self.model.component_objects(pyo.Constraint, active=True):
            if id(rows) not in left and rows.local_name not in _PROGRAM_ROWS:
                build(rows)
        with as_made(self.model):
            for row in self.model.component_data_objects(pyo.Constraint, active=True):
                if id(row) not in left and id(row.parent_component()) not in left:
                    by_component[id(row.parent_component())].append(row)
        for rows in by_component.values():
            with self._reading():
                family = self._family(rows, unread)
            yield family

    def _family(self, rows: list[Any], unread: list[str]) -> Family:
        labels: list[str] = []
        bounds, counts, numbers, factors = [], [], [], []
        for row in rows:
            try:
                with _readable(row):
                    low, body, high = row.to_bounded_expression(evaluate_bounds=True)
                own_numbers, own_factors, constant = self._form(row, body)
            except NotLinearError as error:
                unread.append(str(error))
                continue
            labels.append(",".join(map(str, np.atleast_1d(np.array(row.index(), object)))))
            bounds.append((_eased(low, constant, -1), _eased(high, constant, 1)))
            counts.append(len(own_numbers))
            numbers += own_numbers
            factors += own_factors
        low, high = np.array(bounds, float).reshape(-1, 2).T
        terms = _terms(np.repeat(np.arange(len(counts)), counts), numbers, factors)
        component = source_of(rows[0].parent_component())
        indices = np.array(labels, object) if component.is_indexed() else None
        return Family(component.name, indices, low, high, terms)

    def _form(self, owner: Any, expression: Any) -> tuple[list[int], list[float], float]:
        with _readable(owner):
            form = generate_standard_repn(expression, quadratic=False)
            if not form.is_linear():
                raise ValueError("it is not linear")
            if not all(map(math.isfinite, (form.constant, *form.linear_coefs))):
                raise ValueError("it holds a number that is not finite")
            return list(map(self.number, form.linear_vars)), form.linear_coefs, form.constant

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """The assignment cost counts as one variable, as long as it is that of the data."""
        m = self.model
        cost = m.x.assignment_cost if isinstance(m.x, OnDemandVar) else None
        if cost is not None and cost.parts.c is m.c and cost.parts.d is m.d:
            with cost.standing_for(self._stand_in):
                yield
        else:
            yield

    def with_pairs(self, terms: Terms) -> Terms:
        """The same, with the assignment cost written out."""
        is_sum = terms.at == self.assignment
        parts = [terms.where(~is_sum)]
        if is_sum.any():
            costs = weighted(self.problem.unit_costs.block(), self.problem.demand).ravel()
            pairs = np.flatnonzero(costs < np.inf)
            for row, _, factor in zip(*terms.where(is_sum), strict=True):
                parts.append(Terms(np.full(len(pairs), row), pairs, factor * costs[pairs]))
        return summed(*parts)

    def pairs_of(self, clients: Indices) -> tuple[Indices, Indices]:
        """The x of these clients: for each, the position in `clients`, and the number."""
        site, at = np.nonzero(self.problem.unit_costs.block(None, clients) < np.inf)
        return at, site * len(self._clients) + clients[at]


def summed(*parts: Terms) -> Terms:
    """With each variable once in a row, and no factor of 0."""
    row, at, factor = Terms.joined(*parts)
    width = int(at.max(initial=0)) + 1
    places, place = np.unique(row * width + at, return_inverse=True)
    terms = Terms(places // width, places % width, np.bincount(place, factor).astype(float))
    return terms.where(terms.factor != 0)


def active_objectives(model: Any) -> list[Any]:
    return list(model.component_data_objects(pyo.Objective, active=True))


def objective_difference(model: Any, problem: Problem, may_add: bool = False) -> str | None:
    """How the objective differs from the cost of (1.1), to which it `may_add` further terms."""
    if len(objectives := active_objectives(model)) != 1:
        return f"the model has {len(objectives)} active objectives"
    reader, name = Reader(model, problem), f"the objective {objectives[0].name!r}"
    if not objectives[0].is_minimizing():
        return f"{name} is maximised"
    try:
        terms, constant = reader.objective(objectives[0])
    except NotLinearError as error:
        return str(error)
    penalties = np.where(problem.must_serve, 0.0, problem.penalties)
    costs = np.concatenate([problem.opening, problem.installation.ravel(), penalties, [1.0]])
    usual = Terms(np.zeros(len(costs), np.intp), reader.y + np.arange(len(costs)), costs)
    _, at, excess = reader.with_pairs(summed(terms, usual._replace(factor=-costs)))
    size = np.abs(terms.factor).max(initial=0.0)
    for number in at[(np.abs(excess) > 1e-12 * size) & (at < reader.own)].tolist():
        return f"{name} has another cost for {reader.variable(number).name!r}"
    is_more = not math.isclose(constant, problem.constant) or reader.own_variables
    if is_more and not may_add:
        return f"{name} has a further term"
    return None


def _terms(rows: Any, numbers: list[int], factors: list[float]) -> Terms:
    terms = Terms(np.array(rows, np.intp), np.array(numbers, np.intp), np.array(factors, float))
    return terms.where(terms.factor != 0)


def _eased(bound: float | None, constant: float, direction: int) -> float:
    """A row's bound less its constant, so that rounding alone rules out no plan."""
    if bound is None:
        return direction * math.inf
    if bound % _EXACT == constant % _EXACT == 0:
        return bound - constant
    return bound - constant + direction * _ROUNDING * (abs(bound) + abs(constant))


@contextmanager
def _readable(owner: Any) -> Iterator[None]:
    try:
        yield
    except (ArithmeticError, TypeError, ValueError) as error:
        reason = " ".join(str(error).split()).rstrip(".")
        raise NotLinearError(f"it cannot take {described(source_of(owner))}: {reason}") from None
