"""`TransformationFactory("uflsc.round")`: round the LP solution that a model holds."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr import identify_variables

from uflsc_pyomo.core import Incumbent, Instance, Plan, Relaxation
from uflsc_pyomo.model import from_model, load_plan, shares_of
from uflsc_pyomo.model.components import (
    ALGEBRAIC,
    bound_violation,
    check_variables,
    described,
    fixed_booleans,
    other_components,
    variables_of,
)
from uflsc_pyomo.model.linear import objective_difference
from uflsc_pyomo.model.rules import has_rules, unserved_variables
from uflsc_pyomo.model.supply import before_supply, supply_variables
from uflsc_pyomo.rounding import find_rounding, run_trials
from uflsc_pyomo.runtime import Clock, InputError, PlanError, SolverError, listing, suggestion
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import stages
from uflsc_pyomo.solvers.feasibility import find_plan
from uflsc_pyomo.solvers.worker.warm_start import Values

_KEYWORDS = ("rounding", "gamma", "trials", "seed")
_TOLERANCE = 1e-6  # by which a bound or constraint may be broken, as in a solver
_REMEDY = "The model is as it was. Use uflsc.solve_model(model), which honours all of it."


@pyo.TransformationFactory.register("uflsc.round", doc="Round a solved facility location LP.")
class Round(pyo.Transformation):
    """Replaces the values of `x`, `y` and `z` in a solved LP by the best of a rounding's trials.

    Call `TransformationFactory("uflsc.round").apply_to(model, ...)`, which changes the model and
    returns nothing. The best trial is the best by the model's own objective.

    Keyword Args:
        rounding (str | Callable): A rounding's name or function; `"xu-zhang"` by default.
        gamma (float): The paper's parameter γ.
        trials (int): How many plans to draw.
        seed (int): The seed of those draws.

    Raises:
        InputError: If a keyword is wrong, the model holds no LP solution or has no plan, or it has
            a component that a plan cannot be checked against, such as a `Disjunction`, or an
            objective that plans cannot be ranked by.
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

        point, known = _point_of(model, instance), Incumbent(instance.problem)
        if verdict := find_plan(known, clock):
            raise InputError(verdict.note)
        objective = _own_objective(model, instance)
        plans: dict[bytes, Plan] = {}

        def keep(plan: Plan, _: float) -> None:
            parts = plan.opened, plan.installed, *plan.shares
            plans.setdefault(b"".join(part.tobytes() for part in parts), plan)

        point, each = replace(point, fallback=known.plan), None if objective is None else keep
        best = run_trials(rounding, point, config, clock, solve_lp, each).plan
        if best is None or clock.interrupt.pressed:
            raise KeyboardInterrupt
        with _restored_on_error(model) as before:
            if plans:
                best = _best_by(objective, model, instance, plans.values())
            load_plan(model, instance, best)
            _check_values(model, before)


def _own_objective(model: Any, instance: Instance) -> Any:
    """None if the model has no objective but the cost that the data implies."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        raise InputError(
            f"The model has {len(objectives)} active objectives. Keep one, and deactivate() any "
            "other."
        )
    if not (objectives and objective_difference(model, before_supply(instance))):
        return None
    in_a_plan = set(map(id, _plan_variables(model)))
    for variable in identify_variables(objectives[0].expr, include_fixed=False):
        if id(variable) not in in_a_plan:
            raise InputError(
                f"The objective {objectives[0].name!r} depends on {variable.name!r}, to which a "
                f"rounding gives no value. {_REMEDY}"
            )
    return objectives[0]


def _best_by(objective: Any, model: Any, instance: Instance, plans: Iterable[Plan]) -> Plan:
    def rank(plan: Plan) -> float:
        load_plan(model, instance, plan)
        value = pyo.value(objective, exception=False)
        return math.inf if value is None else value * int(objective.sense)

    return min(plans, key=rank)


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
    own = set(map(id, (*model.x.values(), *variables_of(model))))
    for row in model.component_data_objects(pyo.Constraint, active=True):
        check_variables(row, identify_variables(row.expr), own)


def _plan_variables(model: Any) -> list[Any]:
    parts = model.x, model.y, model.z, unserved_variables(model)
    return [var for part in parts for var in part.values()] + supply_variables(model)


@contextmanager
def _restored_on_error(model: Any) -> Iterator[Values]:
    before = [(var, var.value) for var in _plan_variables(model)]
    try:
        with LoggingIntercept(module="pyomo.core"):  # a broken bound is reported later, once
            yield before
    except BaseException:
        for var, value in before:
            var.set_value(value, skip_validation=True)
        raise


def _check_values(model: Any, before: Values) -> None:
    broken = [var.name for var, value in before if not _is_allowed(var, value)]
    rows = model.component_data_objects(pyo.Constraint, active=True)
    if has_rules(model):  # the plan keeps to them, but Pyomo sums a large load too roughly
        rows = (row for row in rows if row.parent_component() is not model.within_capacity)
    broken += [row.name for row in rows if not _within(row, row.body)]
    if broken:
        raise PlanError(
            f"The rounded plan breaks what the model asks of {listing(broken)}. {_REMEDY}"
        )


def _is_allowed(var: Any, before: float | None) -> bool:
    if var.fixed:
        return before is not None and abs(var.value - before) <= _TOLERANCE
    return _within(var, var)


def _within(bounded: Any, expression: Any) -> bool:
    value = pyo.value(expression, exception=False)
    # A modeller's own variable may have no value.
    return value is not None and bound_violation(value, bounded) <= _TOLERANCE
