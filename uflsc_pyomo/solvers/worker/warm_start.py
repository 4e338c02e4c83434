"""Passes the variables' values to a solver as a warm start, and loads those that it returns."""

import math
from typing import Any

import pyomo.environ as pyo

from uflsc_pyomo.model.components import bound_violation
from uflsc_pyomo.solvers.catalog import family_of

_INTEGRALITY_TOLERANCE = 1e-4  # well above solvers' own, so that only a fractional value fails
_SCIP_UNKNOWN = 1e98  # marks a gap in a partial start; Pyomo would pass None, and fail

Values = list[tuple[Any, float | None]]


def is_whole(variable: Any) -> bool:
    return abs(variable.value - round(variable.value)) <= _INTEGRALITY_TOLERANCE


def start_values(model: Any) -> Values:
    """The free variables, each with its value if its bounds and its domain allow that."""
    return [(v, _allowed(v)) for v in model.component_data_objects(pyo.Var) if not v.fixed]


def _allowed(variable: Any) -> float | None:
    value = variable.value
    if value is None or not math.isfinite(value):
        return None
    if variable.is_integer():
        if not is_whole(variable):
            return None
        value = round(value)
    return value if bound_violation(value, variable) <= 0 else None


def set_start(solver: Any, values: Values, name: str, start: bool) -> dict[str, Any]:
    """Sets the start, or clears it if there is to be none. Returns the keywords for `solve`."""
    whole = [value for variable, value in values if variable.is_integer()]
    # Completing a partial start may take HiGHS past its limit. Stopped, appsi_highs loses the plan.
    start = start and any(whole) and not (name == "appsi_highs" and None in whole)
    blank = _SCIP_UNKNOWN if start and family_of(name) == "scip" else None
    for variable, value in values:
        if variable.is_integer():
            value = value if start and value is not None else blank
        variable.set_value(value, skip_validation=True)
    for setting in ("warmstart_discrete_vars", "warmstart"):  # of Pyomo's newer interfaces
        if hasattr(getattr(solver, "config", None), setting):
            setattr(solver.config, setting, start)
    capable = start and getattr(solver, "warm_start_capable", lambda: False)()
    return {"warmstart": True} if capable else {}


def load_point(model: Any, results: Any, values: Values) -> bool:
    """Whether the solver has a point. If not, the variables get their `values` back."""
    has_point = bool(len(results.solution) and len(results.solution(0).variable))
    for variable, value in values:
        variable.set_value(None if has_point else value, skip_validation=True)
    if has_point:
        results.solver.status = pyo.SolverStatus.ok  # or Pyomo refuses that of a run cut short
        model.solutions.load_from(results)
        for variable, value in values:
            if variable.value is None:  # it costs nothing and is in no row, so no solver saw it
                idle = _nearest_zero(variable) if value is None else value
                variable.set_value(idle, skip_validation=True)
    return has_point


def idle_value(variable: Any) -> float:
    """For one that costs nothing and is in no row."""
    value = _allowed(variable)
    return _nearest_zero(variable) if value is None else value


def _nearest_zero(variable: Any) -> float:
    lower, upper = max(variable.lb or 0, 0), min(variable.ub or 0, 0)
    return math.ceil(lower) + math.floor(upper) if variable.is_integer() else lower + upper
