"""Normalises the algebra of a modeller's model, and refuses what the solver cannot take."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core import expr
from pyomo.repn import generate_standard_repn

from uflsc_pyomo.model.abstract import PROGRAM_ROWS
from uflsc_pyomo.model.components import (
    TOLERANCE,
    check_variables,
    described,
    fault_of,
    source_of,
    variables_of,
)
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.solvers.catalog import Feature, solvers_taking, takes
from uflsc_pyomo.solvers.own_model.feasibility import violates

_OPERATORS = (
    *(expr.SumExpression, expr.ProductExpression, expr.DivisionExpression),
    *(expr.NegationExpression, expr.PowExpression),
)
# What Pyomo can pass to SCIP, which has the widest choice.
_FUNCTIONS = ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "tanh")
_PHRASES: dict[Feature, str] = {
    "quadratic": "the quadratic term in {}",
    "nonlinear": "the nonlinear term in {}",
    "sos": "{}",
}


class NormalisedModel:
    """Restates the model in place, in the plainest form, which every interface reads alike.

    Pyomo's interfaces differ on rows with no free variable, on a constant in a range, on an
    Objective inside an expression, and on an integer variable's fractional bounds.
    """

    def __init__(self, model: Any, solver: str) -> None:
        variables = variables_of(model)
        self._solver, self._own = solver, set(map(id, variables))
        self._badly_fixed = any(v.fixed and v.ctype is pyo.Var and fault_of(v) for v in variables)
        self._used: dict[int, Any] = {}
        self.infeasible = False  # plainly so, without a solver
        self.has_sos = False
        standard = {id(model.component(name)) for name in PROGRAM_ROWS}
        for row in model.component_data_objects(pyo.Constraint, active=True):
            self._read_row(row, restate=id(row.parent_component()) not in standard)
        for sos in model.component_data_objects(pyo.SOSConstraint, active=True):
            self._read_sos(sos)
        objective = next(model.component_data_objects(pyo.Objective, active=True))
        self.objective = self._standard_form(objective, int(objective.sense) * objective.expr)
        self.variables = [variable for variable in self._used.values() if not variable.fixed]
        for variable in self.variables:
            self._read_bounds(variable)
        for variable in variables:
            if variable.fixed and variable.value is None:  # unused, yet some interfaces read it
                variable.unfix()

    def _read_row(self, row: Any, restate: bool) -> None:
        try:
            lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
        except ValueError as error:
            raise _unreadable(row, error) from None
        form = self._standard_form(row, body)
        if form.is_constant() or (lower is None and upper is None):
            self.infeasible |= form.is_constant() and violates(row, form.constant)
            row.deactivate()
        elif restate:
            lower, upper = (None if b is None else b - form.constant for b in (lower, upper))
            body = expression_of(form)
            row.set_value(body == lower if lower == upper else (lower, body, upper))

    def _read_sos(self, sos: Any) -> None:
        if sos.level > 2:
            raise InputError(f"No solver takes {described(sos)}, of level {sos.level}. Use 1 or 2.")
        self._use(sos, sos.get_variables())
        if sos.num_variables() <= sos.level:  # it forbids nothing
            sos.deactivate()
        else:
            self._require("sos", sos)
            self.has_sos = True

    def _standard_form(self, owner: Any, expression: Any) -> Any:
        if self._badly_fixed:  # which matters only if it is used; the form shows just its value
            self._use(owner, (v for v in expr.identify_variables(expression) if v.fixed))
        try:
            form = generate_standard_repn(expression, quadratic=False)
            if not all(map(math.isfinite, (form.constant, *form.linear_coefs))):
                raise ValueError("it holds a number that is not finite")
        except (ArithmeticError, TypeError, ValueError) as error:
            raise _unreadable(owner, error) from None
        self._use(owner, [*form.linear_vars, *form.nonlinear_vars])
        if form.nonlinear_expr is not None:
            form.nonlinear_expr = expr.replace_expressions(form.nonlinear_expr, {})  # unnamed
            self._check_nonlinear(owner, form.nonlinear_expr)
        return form

    def _use(self, owner: Any, variables: Iterable[Any]) -> None:
        for variable in variables:
            if id(variable) not in self._used:
                if id(variable) not in self._own:
                    check_variables(source_of(owner), [variable], self._own)
                if fault := fault_of(variable):
                    raise InputError(f"The variable {variable.name!r} {fault}.")
                self._used[id(variable)] = variable

    def _check_nonlinear(self, owner: Any, term: Any) -> None:
        if takes(self._solver, "nonlinear") is None:
            return
        for name in _unsupported_functions(term):
            raise InputError(
                f"The solver {self._solver!r} cannot take the function {name} in "
                f"{described(source_of(owner))}. Write it with linear constraints or a Disjunction."
            )
        self._require("quadratic" if term.polynomial_degree() == 2 else "nonlinear", owner)

    def _require(self, feature: Feature, owner: Any) -> None:
        if takes(self._solver, feature) is False:
            choices = " or ".join(f"solver={name!r}" for name in solvers_taking(feature))
            linear = "write it with linear constraints"
            if isinstance(owner.parent_block().parent_component(), pyo.Piecewise):
                linear = "give the Piecewise pw_repn='INC'"
            raise InputError(
                f"The solver {self._solver!r} cannot take "
                f"{_PHRASES[feature].format(described(source_of(owner)))}. "
                f"Choose {choices}, or {linear}."
            )

    def _read_bounds(self, variable: Any) -> None:
        try:
            lower, upper = variable.bounds
        except ValueError as error:
            raise _unreadable(variable, error) from None
        if variable.is_integer() and any(bound and bound % 1 for bound in (lower, upper)):
            lower = None if lower is None else math.ceil(lower - TOLERANCE)
            upper = None if upper is None else math.floor(upper + TOLERANCE)
            variable.bounds = lower, upper
        self.infeasible |= lower is not None and upper is not None and lower > upper


def expression_of(form: Any) -> Any:
    """Without its constant. Pyomo's `to_expression` rounds a coefficient that is nearly 1."""
    linear = sum(c * v for c, v in zip(form.linear_coefs, form.linear_vars, strict=True))
    return linear if form.nonlinear_expr is None else linear + form.nonlinear_expr


def _unsupported_functions(term: Any) -> Iterator[str]:
    stack = [term]
    while stack:
        node = stack.pop()
        if getattr(node, "is_expression_type", bool)():
            unary = isinstance(node, expr.UnaryFunctionExpression)
            if not (node.getname() in _FUNCTIONS if unary else isinstance(node, _OPERATORS)):
                yield repr(node.getname())
            stack.extend(node.args)


def _unreadable(owner: Any, error: Exception) -> InputError:
    reason = " ".join(str(error).split()).rstrip(".")
    return InputError(f"Pyomo cannot evaluate {described(source_of(owner))}: {reason}. Correct it.")
