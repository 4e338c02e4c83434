"""In the worker: solves a copy of a modeller's model, and checks the point against it."""

import math
import pickle
import statistics
import time
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from uflsc_pyomo.solvers.own_model import ModelAnswer
from uflsc_pyomo.solvers.program import NEGLIGIBLE, scale_for
from uflsc_pyomo.solvers.request import Request
from uflsc_pyomo.solvers.running import is_whole, run_solver

_SLACK = 1e-6  # by which a row may be broken, relative to its continuous terms
_ROUNDING = 1e-12  # the same for its whole-number terms, which are exact
_TYPICAL_TERMS = 100  # an optimum is guessed to be the sum of this many median costs
_DWARFED = 1e3  # a solver's proof is not trusted for an optimum this far below a cost


def solve_packed(packed: bytes, request: Request) -> ModelAnswer:
    started = time.monotonic()
    model, variables = pickle.loads(packed)
    _ask_for_a_plan(model)
    objective = _Objective(model)
    building = time.monotonic() - started

    def solved(size: float, ceiling: float) -> ModelAnswer:
        scale = objective.restate(size, ceiling)
        outcome = run_solver(model, request, building)
        ending, bound = outcome.ending, max(outcome.bound / scale, objective.floor)
        if ending == "infeasible or unbounded" and objective.floor > -math.inf:
            ending = "infeasible"
        if not outcome.has_point or ending not in ("finished", "time_limit", "stopped"):
            return ModelAnswer(ending, bound)
        if flaw := _flaw(model, variables):
            return ModelAnswer(ending, bound, flaw=flaw if ending == "finished" else None)
        values = [variable.value for variable in variables]
        return ModelAnswer(ending, bound, values, pyo.value(objective.original))

    size = objective.guessed_size
    answer, ceiling = solved(size, math.inf), math.inf
    # Costs far above the optimum, or a poor guess at its size, blunt the solver's tolerances.
    # Now that a plan is known, both can be mended.
    while answer.values is not None and 0 < answer.objective - objective.floor < math.inf:
        above = answer.objective - objective.floor
        if max(size, objective.dearest_binary(ceiling)) <= _DWARFED * above:
            break
        size, ceiling = above, 2 * above
        again = solved(size, ceiling)
        better = again if again.objective <= answer.objective else answer
        answer = replace(better, ending=again.ending, bound=again.bound)
    return answer


def _ask_for_a_plan(model: Any) -> None:
    for variable in (*model.x.values(), *model.y.values(), *model.z.values()):
        if not variable.is_integer():
            variable.domain = pyo.Binary
        if not variable.fixed:
            variable.set_value(None)
    for suffix in model.component_objects(pyo.Suffix):
        if suffix.import_enabled():  # an integer program has no duals, and some solvers insist
            suffix.direction = pyo.Suffix.LOCAL


class _Objective:
    """The model's own objective, which the solver sees scaled, and with hopeless costs capped."""

    def __init__(self, model: Any) -> None:
        self._component = next(model.component_data_objects(pyo.Objective, active=True))
        self.original = self._component.expr
        form = generate_standard_repn(self.original, quadratic=False)
        self._linear, self._constant = form.is_linear(), form.constant
        self._terms = list(zip(form.linear_coefs, form.linear_vars, strict=True))
        never_negative = all(c >= 0 and v.has_lb() and v.lb >= 0 for c, v in self._terms)
        self.floor = float(form.constant) if self._linear and never_negative else -math.inf

    @property
    def guessed_size(self) -> float:
        costs = [abs(cost) for cost, _ in self._terms if cost] or [1.0]
        return max(_TYPICAL_TERMS * statistics.median(costs), max(costs) / _DWARFED)

    def dearest_binary(self, ceiling: float) -> float:
        return min(max((c for c, v in self._terms if v.is_binary()), default=0.0), ceiling)

    def restate(self, size: float, ceiling: float) -> float:
        """Returns the scale. No cost is raised, so a bound on this holds for the original."""
        if not self._linear:
            return 1.0
        scale = scale_for(size)
        terms = [(scale * (min(c, ceiling) if v.is_binary() else c), v) for c, v in self._terms]
        self._component.expr = scale * self._constant + sum(
            c * v for c, v in terms if not (0 <= c < NEGLIGIBLE and v.is_binary())
        )
        return scale


def _flaw(model: Any, variables: list[Any]) -> str | None:
    """Rounds the integer variables, and says what keeps the point from being a solution."""
    for variable in variables:
        if variable.is_integer() and not variable.fixed:
            if not is_whole(variable):
                return f"{variable.name} is {variable.value:g}"
            variable.set_value(round(variable.value), skip_validation=True)
        if not variable.fixed and _excess(variable.value, variable) > _SLACK * (
            1 + abs(variable.value)
        ):
            return f"{variable.name} is out of its bounds"
    for row in model.component_data_objects(pyo.Constraint, active=True):
        excess = _excess(pyo.value(row.body), row)
        if excess > _SLACK and excess > _allowance(row):
            return f"it breaks the constraint {row.name}"
    return None


def _excess(value: float, limited: Any) -> float:
    lower, upper = limited.lb, limited.ub
    return max(0 if lower is None else lower - value, 0 if upper is None else value - upper)


def _allowance(row: Any) -> float:
    form = generate_standard_repn(row.body, quadratic=False)
    terms = zip(form.linear_coefs, form.linear_vars, strict=True)
    return _ROUNDING * abs(form.constant) + sum(
        (_ROUNDING if variable.is_integer() else _SLACK) * abs(cost * variable.value)
        for cost, variable in terms
    )
