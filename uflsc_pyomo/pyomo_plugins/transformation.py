"""`TransformationFactory("uflsc.round")`: round the LP solution that a model holds."""

import warnings
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr import identify_variables

from uflsc_pyomo.core import Incumbent, Instance, Plan, Relaxation
from uflsc_pyomo.model import from_model, load_plan, shares_of
from uflsc_pyomo.model.components import (
    ALGEBRAIC,
    check_variables,
    described,
    fixed_booleans,
    other_components,
    variables_of,
)
from uflsc_pyomo.model.recognition import objective_difference
from uflsc_pyomo.model.rules import has_rules, unserved_variables
from uflsc_pyomo.model.values import bound_violation
from uflsc_pyomo.rounding import find_rounding, run_trials
from uflsc_pyomo.runtime import (
    Clock,
    Config,
    InputError,
    PlanError,
    SolverError,
    listing,
    suggestion,
)
from uflsc_pyomo.solvers import stages
from uflsc_pyomo.solvers.feasibility import find_plan

_KEYWORDS = ("rounding", "gamma", "trials", "seed")
_TOLERANCE = 1e-6  # by which a bound or constraint may be broken, as in a solver
_REMEDY = "The model is as it was. Use uflsc.solve_model(model), which honours all of it."


@pyo.TransformationFactory.register("uflsc.round", doc="Round a solved facility location LP.")
class Round(pyo.Transformation):
    """Replaces the values of `x`, `y` and `z` in a solved LP by the best of a rounding's trials.

    Call `TransformationFactory("uflsc.round").apply_to(model, ...)`, which changes the model and
    returns nothing. The best trial is the best by the cost that the data implies, and a model with
    another objective gets a warning.

    Keyword Args:
        rounding (str | Callable): A rounding's name or function; `"xu-zhang"` by default.
        gamma (float): The paper's parameter γ.
        trials (int): How many plans to draw.
        seed (int): The seed of those draws.

    Raises:
        InputError: If a keyword is wrong, the model holds no LP solution or has no plan, or it has
            a component that a plan cannot be checked against, such as a `Disjunction`.
        PlanError: If the plan breaks a constraint, bound or fixing that was added to the model.
            The values then stay as they were.
        SolverError: If the rounding fails.
    """

    def _apply_to(self, model: Any, **keywords: Any) -> None:
        for name in keywords:
            if name not in _KEYWORDS:
                raise InputError(f"Unknown keyword {name!r}. {suggestion(name, _KEYWORDS)}")
        config, clock = Config().with_flags(**keywords), Clock()
        rounding, instance = find_rounding(config), from_model(model)
        _refuse_uncheckable(model)

        def solve_lp(fixed: Instance) -> Relaxation:
            return stages.relax(fixed, config, clock)

        point, known = _point_of(model, instance), Incumbent(instance)
        if verdict := find_plan(known, clock):
            raise InputError(verdict.note)
        rounded = run_trials(rounding, replace(point, fallback=known.plan), config, clock, solve_lp)
        if rounded.plan is None or clock.interrupt.pressed:
            raise KeyboardInterrupt
        _load_if_feasible(model, instance, rounded.plan)
        if difference := objective_difference(model, instance):
            warnings.warn(
                f"The rounding chose its plan by the cost that the data implies, but {difference}. "
                "Use uflsc.solve_model(model) to minimise your own objective.",
                stacklevel=3,
            )


def _point_of(model: Any, instance: Instance) -> Relaxation:
    if instance.why_infeasible:
        raise InputError(instance.why_infeasible)
    shares = shares_of(model, instance)
    try:  # values alone prove no bound
        return Relaxation.from_shares(instance, shares, solver=None, lower_bound=0, prices=None)
    except SolverError as error:
        raise InputError(f"{error} Solve the model first.") from None


def _refuse_uncheckable(model: Any) -> None:
    for component in (*other_components(model, ALGEBRAIC), *fixed_booleans(model)):
        raise InputError(
            f"A rounded plan cannot be checked against {described(component)}. {_REMEDY}"
        )
    own = set(map(id, variables_of(model)))
    for row in model.component_data_objects(pyo.Constraint, active=True):
        check_variables(row, identify_variables(row.expr), own)


def _load_if_feasible(model: Any, instance: Instance, plan: Plan) -> None:
    parts = model.x, model.y, model.z, unserved_variables(model)
    before = [(var, var.value) for part in parts for var in part.values()]
    try:
        with LoggingIntercept(module="pyomo.core"):  # a broken bound is reported below, once
            load_plan(model, instance, plan)
        broken = [var.name for var, value in before if not _is_allowed(var, value)]
        rows = model.component_data_objects(pyo.Constraint, active=True)
        if has_rules(model):  # the plan keeps to them, but Pyomo sums a large load too roughly
            rows = (row for row in rows if row.parent_component() is not model.within_capacity)
        broken += [row.name for row in rows if not _within(row, row.body)]
        if broken:
            raise PlanError(
                f"The rounded plan breaks what the model asks of {listing(broken)}. {_REMEDY}"
            )
    except BaseException:
        for var, value in before:
            var.set_value(value, skip_validation=True)
        raise


def _is_allowed(var: Any, before: float | None) -> bool:
    if var.fixed:
        return before is not None and abs(var.value - before) <= _TOLERANCE
    return _within(var, var)


def _within(bounded: Any, expression: Any) -> bool:
    value = pyo.value(expression, exception=False)
    # A modeller's own variable may have no value.
    return value is not None and bound_violation(value, bounded) <= _TOLERANCE
