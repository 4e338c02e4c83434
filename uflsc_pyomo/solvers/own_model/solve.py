"""Solves a modeller's model in the quickest way that it allows, and makes a Result of that."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from uflsc_pyomo.core import OPTIMAL_GAP, Cost, Instance, Plan, Result, relative_gap, status_of
from uflsc_pyomo.model import from_model, plan_of
from uflsc_pyomo.model.components import variables_of
from uflsc_pyomo.model.linear import active_objectives
from uflsc_pyomo.model.on_demand import as_made
from uflsc_pyomo.model.posed import LinearModel
from uflsc_pyomo.model.rules import has_continuous_x, may_split
from uflsc_pyomo.model.values import Values
from uflsc_pyomo.runtime import Clock, InputError, PlanError, StoppedBy, counted
from uflsc_pyomo.runtime.errors import TooLargeError
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers.builtin import BUILTIN
from uflsc_pyomo.solvers.clash import why_no_plan
from uflsc_pyomo.solvers.own_model.feasibility import load_and_check, solution_of
from uflsc_pyomo.solvers.own_model.linear_search import (
    AUTO,
    NO_SOLUTION,
    general_solver,
    read_linear,
    search_linear,
)
from uflsc_pyomo.solvers.own_model.transformations import (
    check_components,
    make_algebraic,
    needs_transforming,
)
from uflsc_pyomo.solvers.own_model.whole import OwnModelOutcome, copied, solve_whole
from uflsc_pyomo.solvers.reduced_model.pairs import require_model_memory
from uflsc_pyomo.solvers.selection import choose_solver
from uflsc_pyomo.solvers.worker.protocol import why_stopped

_START_SHARE, _START_GAP = 0.25, 1e-4  # for the linear part of a model that goes whole to a solver


def solve_own_model(model: Any, solver: str, config: Config, clock: Clock) -> Result:
    """Loads the solution into the model, and changes nothing else there."""
    chosen = choose_solver(solver, config)
    solver = solver if solver == AUTO else chosen
    instance = from_model(model)
    if may_split(model) != instance.problem.split:
        instance = instance.changed(split=may_split(model))
    check_components(model)
    check_objective(model)
    variables = variables_of(model, but=model.x)
    with clock.stage("exact"):
        work, copies = model, variables
        if needs_transforming(model):
            work, copies = copied(model)
            with as_made(work):
                make_algebraic(work)
        linear = read_linear(work, instance, clock)
        _check_solver(solver, linear)
        solve_linear = partial(_solve_linear, work, copies, instance, linear)
        solve_all = partial(solve_whole, model, instance, general_solver(solver), config, clock)
        if linear.unread or config.formulation == "full":
            require_model_memory(len(model.x))
            brief = replace(config, gap=max(config.gap, _START_GAP), formulation=Config.formulation)
            outcome = solve_linear(AUTO, brief, clock.part(_START_SHARE))
            if not (outcome.termination == "infeasible" and linear.is_relaxation):
                outcome = solve_all(outcome)
        elif _may_gain(outcome := solve_linear(solver, config, clock), config):
            with suppress(TooLargeError):
                require_model_memory(len(model.x))
                outcome = solve_all(outcome)
    result = Result(
        instance=instance,
        method="exact",
        solver=outcome.solver,
        status="unknown",
        stopped_by="done",
        has_own_constraints=bool(linear.families or linear.unread),
        notes=(*_remarks(model, instance, linear), *outcome.notes),
        seconds=clock.seconds,
    )
    if outcome.values is None or outcome.objective == math.inf:
        return _without_plan(result, outcome, clock)
    outcome.values.load(model, variables)
    return _with_plan(result, plan_of(model, instance), outcome, config, clock)


def check_objective(model: Any) -> None:
    if len(objectives := active_objectives(model)) != 1:
        found = counted(len(objectives), "active objective")
        raise InputError(f"The model has {found}. Keep one, and deactivate() any other.")


def held_plan(model: Any, instance: Instance) -> Plan | None:
    """What the model's values describe, if it has any. That may be no valid plan."""
    with suppress(InputError):
        return plan_of(model, instance)
    return None


def _check_solver(solver: str, linear: LinearModel) -> None:
    reasons = linear.unread or [f"it has the variable {v.name!r}" for v in linear.own.variables[:1]]
    if solver == BUILTIN and reasons:
        raise InputError(
            f"The built-in solver cannot solve this model alone: {reasons[0]}. "
            "Choose the solver 'auto', 'highs' or another."
        )


def _solve_linear(
    model: Any,
    variables: list[Any],
    instance: Instance,
    linear: LinearModel,
    solver: str,
    config: Config,
    clock: Clock,
) -> OwnModelOutcome:
    """Leaves the model's values as they were. A point that is no solution has no objective."""
    found = search_linear(linear, held_plan(model, instance), solver, config, clock)
    has_clash = found.termination == "infeasible" and found.notes and not linear.contradiction
    if has_clash and linear.is_relaxation and linear.problem.side_rows:
        found.notes = [why_no_plan(linear.problem, clock)]
    bound = found.objective_bound if linear.is_relaxation else -math.inf
    outcome = OwnModelOutcome(
        found.termination, bound, solver=found.solver, notes=tuple(found.notes)
    )
    if found.point is None or "unbounded" in found.termination:
        return outcome
    held = Values.of(model, variables)
    try:
        objective, violation = load_and_check(model, instance, linear, found.point)
        values = solution_of(model, variables)
    finally:
        held.load(model, variables)
    return replace(outcome, values=values, objective=objective, violation=violation)


def _may_gain(outcome: OwnModelOutcome, config: Config) -> bool:
    """Whether tolerances kept it from an answer. The whole model is guarded better against them."""
    gap = math.inf
    if outcome.objective < math.inf and outcome.bound > -math.inf:
        gap = relative_gap(outcome.objective, outcome.bound)
    is_open = outcome.termination == "finished" and gap > config.gap + OPTIMAL_GAP
    return is_open and not outcome.notes


def _remarks(model: Any, instance: Instance, linear: LinearModel) -> list[str]:
    # With no capacities, `split` still matters to the modeller's own constraints.
    plain = instance.problem.split and instance.capacity is None and not instance.problem.rows_on_x
    remarks = list((instance.changed(split=False) if plain else instance).remarks)
    objective = active_objectives(model)[0]
    if not objective.is_minimizing():
        remarks.append(
            f"The objective {objective.name!r} is maximised, so the cost and the lower bound are "
            "those of its negative."
        )
    if any(y.is_continuous() for y in model.y.values()):
        remarks.append(
            "The model's y is continuous, but a plan opens each site whole. "
            "SolverFactory('uflsc') solves the LP."
        )
    elif linear.has_rows_on_x and has_continuous_x(model) and not may_split(model):
        remarks.append(
            "The model's x is continuous, but each client is served whole by one site. To let "
            "sites share it, set the param split of abstract_model(rules=True) to 1."
        )
    return remarks


def _with_plan(
    result: Result, plan: Plan, outcome: OwnModelOutcome, config: Config, clock: Clock
) -> Result:
    total, bound, notes = outcome.objective, outcome.bound, list(result.notes)
    cost = _cost(plan, result.instance, notes).with_total(total)
    if bound > total + OPTIMAL_GAP * max(abs(total), 1e-6):
        note = (
            f"The solver {result.solver} claims a bound above its own plan's cost. It is ignored."
        )
        notes, bound = [*notes, note], -math.inf
    stopped_by: StoppedBy | None = None
    if outcome.termination == "stopped" and result.solver == BUILTIN:
        stopped_by = "memory"
    elif outcome.termination == "stopped":
        notes.append(f"The solver {result.solver} stopped at a limit of its own.")
    proved = bound > -math.inf
    gap = relative_gap(total, bound) if proved else math.inf
    return replace(
        result,
        status=status_of(total, bound) if proved else "feasible",
        stopped_by=stopped_by or why_stopped(gap, config.gap, outcome.termination, clock),
        plan=plan,
        cost=cost,
        lower_bound=min(bound, total) if proved else None,
        notes=tuple(notes),
    )


def _cost(plan: Plan, instance: Instance, notes: list[str]) -> Cost:
    """By the data. A rule whose constraint or bounds the modeller took away may be broken."""
    try:
        return plan.cost(instance)
    except PlanError as error:
        notes.append(f"{error} The model allows that.")
    free = instance.problem.required & False
    try:
        return plan.cost(
            replace(instance.problem, rows=(), capacity=None, required=free, closed=free)
        )
    except PlanError as error:
        raise PlanError(
            f"The model's solution is loaded, but it is not a plan. {error} Keep the constraints "
            "serve, needs_service and needs_site, or solve the model with Pyomo itself."
        ) from None


def _without_plan(result: Result, outcome: OwnModelOutcome, clock: Clock) -> Result:
    solver = result.solver
    if outcome.termination == "infeasible":
        notes = result.notes if outcome.notes else (*result.notes, NO_SOLUTION)
        return replace(result, status="infeasible", notes=tuple(dict.fromkeys(notes)))
    if "unbounded" in outcome.termination:
        note = f"The solver {solver} finds the model {outcome.termination}."
    elif outcome.violation:
        note = f"The point that the solver {solver} returned is no plan: {outcome.violation}."
        note += " Try another solver, or smaller numbers in that part of the model."
    else:
        note = f"The solver {solver} had no plan when it stopped."
    return replace(
        result,
        stopped_by=why_stopped(math.inf, 0.0, outcome.termination, clock),
        lower_bound=outcome.bound if outcome.bound > -math.inf else None,
        notes=(*result.notes, note),
    )
