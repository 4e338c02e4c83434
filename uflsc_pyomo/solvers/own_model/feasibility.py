"""Checks that a solver's point is feasible in the modeller's model, and reads its values."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from uflsc_pyomo.core import Instance
from uflsc_pyomo.model.components import (
    TOLERANCE,
    bound_violation,
    described,
    source_of,
    variables_of,
)
from uflsc_pyomo.model.linear import active_objectives
from uflsc_pyomo.model.on_demand import as_made, is_as_stated, made
from uflsc_pyomo.model.posed import LinearModel
from uflsc_pyomo.model.supply import load_supply
from uflsc_pyomo.model.values import Values, load_point
from uflsc_pyomo.solvers.own_model.program import Point
from uflsc_pyomo.solvers.worker.warm_start import idle_value, is_whole

_ROUNDING = 1e-12  # as TOLERANCE, for a row's whole-number terms, which are exact


def load_and_check(
    model: Any, instance: Instance, linear: LinearModel, point: Point
) -> tuple[float, str | None]:
    """For a point of the `linear` part: its objective, or infinity and why it is no solution."""
    fixed = [(each, each.value) for each in variables_of(model) if each.fixed]
    load_point(model, instance, point.shares, point.y, point.z)
    if suppliers := linear.suppliers:
        supplied = point.supplied(linear.problem, linear.problem.supply or suppliers.supply)
        load_supply(model, instance.suppliers, *supplied)
    for variable, value in (*fixed, *zip(linear.own.variables, point.own.tolist(), strict=True)):
        variable.set_value(value, skip_validation=True)
    if linear.unread:
        return math.inf, None
    solved = {id(each) for each in (*linear.own.variables, *linear.plan_variables)}
    for variable in variables_of(model, but=model.x):
        if variable.ctype is pyo.Var and not (variable.fixed or id(variable) in solved):
            variable.set_value(idle_value(variable), skip_validation=True)
    # The rows that are as we stated them are the problem's own, and so were verified with it.
    stated = {id(rows) for rows in model.component_objects(pyo.Constraint) if is_as_stated(rows)}
    variables = [*made(model.x).values(), *linear.plan_variables, *linear.own.variables]
    with as_made(model):
        violation = find_violation(model, variables, stated)
    objective = active_objectives(model)[0]
    return math.inf if violation else objective.sense * pyo.value(objective), violation


def find_violation(model: Any, variables: list[Any], known: Collection[int] = ()) -> str | None:
    """Rounds the integer `variables`, and says what keeps the point from being a solution.

    It is `known` to meet the constraints with these ids.
    """
    for variable in variables:
        if variable.is_integer():
            if not is_whole(variable):
                return f"{variable.name} is {variable.value:g}"
            variable.set_value(round(variable.value), skip_validation=True)
        if bound_violation(variable.value, variable) > TOLERANCE * (1 + abs(variable.value)):
            return f"{variable.name} is out of its bounds"
    for row in model.component_data_objects(pyo.Constraint, active=True):
        if id(row.parent_component()) in known:
            continue
        if violates(row, pyo.value(row.body, exception=False)):
            return f"it breaks the constraint {source_of(row).name}"
    for sos in model.component_data_objects(pyo.SOSConstraint, active=True):
        members = sorted(sos.get_items(), key=lambda item: item[1])
        nonzero = [
            at for at, (variable, _) in enumerate(members) if abs(variable.value) > TOLERANCE
        ]
        if nonzero and nonzero[-1] - nonzero[0] >= sos.level:
            return f"it breaks {described(sos)}"
    return None


def solution_of(model: Any, variables: list[Any]) -> Values:
    """`variables` are all but x."""
    shares = {pair: x.value for pair, x in made(model.x).items() if x.value}
    return Values(values_of(variables), shares, 0)


def values_of(variables: list[Any]) -> list[Any]:
    """A Boolean variable has the value of its binary one."""
    values = []
    for variable in variables:
        binary: Any = variable.get_associated_binary() if variable.ctype is pyo.BooleanVar else None
        unknown = binary is None or binary.value is None
        values.append(variable.value if unknown else binary.value > 0.5)
    return values


def violates(row: Any, value: Any) -> bool:
    if not isinstance(value, Real) or math.isnan(value):  # such as the root of -1e-9
        return True
    above = bound_violation(float(value), row)
    return above > TOLERANCE and above > _allowance(row)


def _allowance(row: Any) -> float:
    """The violation that the size of the row's terms excuses."""
    form = generate_standard_repn(row.body, quadratic=False)
    terms = zip(form.linear_coefs, form.linear_vars, strict=True)
    return _ROUNDING * abs(form.constant) + sum(
        (_ROUNDING if variable.is_integer() else TOLERANCE) * abs(cost * variable.value)
        for cost, variable in terms
    )
