"""Has the worker solve a modeller's model, and turns its outcome into a Result."""

import io
import math
from dataclasses import dataclass, replace
from typing import Any

from uflsc_pyomo.core import OPTIMAL_GAP, Instance, Result, relative_gap, status_of
from uflsc_pyomo.runtime import Clock, InputError, PlanError, counted
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers.worker.process import Worker
from uflsc_pyomo.solvers.worker.protocol import SolveRequest, Termination, why_stopped

_ROUNDING = 1e-9  # of the objective; a start that saves no more is no better


@dataclass(frozen=True)
class OwnModelOutcome:
    termination: Termination
    bound: float = -math.inf
    values: list[float | None] | None = None  # by variable; only of a point that was checked
    objective: float = math.inf
    violation: str | None = None  # why the solver's point was refused
    refusal: str | None = None  # why the model was given to no solver


def solve_own_model(model: Any, solver: str, config: Config, clock: Clock) -> Result:
    """Loads the solution into the model, and changes nothing else there.

    There is no reduced model and no heuristic: neither would know the added constraints.
    """
    import pyomo.environ as pyo

    from uflsc_pyomo.model import from_model, plan_of
    from uflsc_pyomo.model.components import variables_of
    from uflsc_pyomo.solvers.own_model.transformations import check_components

    instance = from_model(model)
    check_components(model)
    _check_objective(list(model.component_data_objects(pyo.Objective, active=True)))
    variables = variables_of(model)
    has_loads = instance.capacity is not None or instance.split
    with clock.stage("exact"):
        with Worker(solver) as worker:
            pickled = _pickled(model, variables, instance if has_loads else None)
            request = SolveRequest.of(worker, config.gap, config, clock)
            outcome = worker.run(clock, "own_model.job:solve_pickled", pickled, request)
        outcome = outcome or OwnModelOutcome("time_limit")
        if outcome.refusal:
            raise InputError(outcome.refusal)
        start = _better_start(model, pickled, instance, outcome)
    outcome = start or outcome
    # With no capacities, `split` still matters to the modeller's own constraints.
    remarks = (instance.changed(split=False) if instance.capacity is None else instance).remarks
    result = Result(
        instance=instance,
        method="exact",
        solver=solver,
        status="unknown",
        stopped_by="done",
        notes=remarks,
        seconds=clock.seconds,
    )
    if outcome.values is None:
        return _without_plan(result, outcome, clock)

    for variable, value in zip(variables, outcome.values, strict=True):
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
    plan, total, bound = plan_of(model, instance), outcome.objective, outcome.bound
    try:
        cost = replace(plan.cost(instance), total=total)
    except PlanError as error:
        raise PlanError(
            f"The model's solution is loaded, but it is not a plan. {error} Keep the constraints "
            "serve, needs_service and needs_site, or solve the model with Pyomo itself."
        ) from None
    notes = list(result.notes)
    if start:
        notes.append(f"This is the plan that the model held. The solver {solver} found no better.")
    if bound > total + OPTIMAL_GAP * max(abs(total), 1e-6):
        note = f"The solver {solver} claims a bound above its own plan's cost. It is ignored."
        notes, bound = [*notes, note], -math.inf
    if outcome.termination == "stopped":
        notes.append(f"The solver {solver} stopped at a limit of its own.")
    proved = bound > -math.inf
    gap = relative_gap(total, bound) if proved else math.inf
    return replace(
        result,
        status=status_of(total, bound) if proved else "feasible",
        stopped_by=why_stopped(gap, config.gap, outcome.termination, clock),
        plan=plan,
        cost=cost,
        lower_bound=min(bound, total) if proved else None,
        notes=tuple(notes),
    )


def _better_start(
    model: Any, pickled: bytes, instance: Instance, outcome: OwnModelOutcome
) -> OwnModelOutcome | None:
    """The outcome with the model's own values in place of the solver's, if they are better.

    A solver may take no start, lose it, or be stopped before it has read it.
    """
    import pyomo.environ as pyo

    from uflsc_pyomo.solvers.own_model.start import checked_start

    if outcome.termination == "unbounded" or all(y.value is None for y in model.y.values()):
        return None
    to_beat = outcome.objective
    if outcome.values is not None:
        to_beat -= _ROUNDING * abs(to_beat)
        objective = next(model.component_data_objects(pyo.Objective, active=True))
        if (held := pyo.value(objective, exception=False)) is not None and held >= to_beat:
            return None
    if not (start := checked_start(pickled, instance)) or start[1] >= to_beat:
        return None
    return replace(outcome, values=start[0], objective=start[1])


def _check_objective(objectives: list[Any]) -> None:
    if len(objectives) != 1:
        found = counted(len(objectives), "active objective")
        raise InputError(f"The model has {found}. Keep one, and deactivate() any other.")
    if not objectives[0].is_minimizing():
        raise InputError(
            f"The objective {objectives[0].name!r} is maximised, but a result reports a cost. "
            "Minimise its negative."
        )


def _without_plan(result: Result, outcome: OwnModelOutcome, clock: Clock) -> Result:
    solver = result.solver
    if outcome.termination == "infeasible":
        note = "No plan meets all the constraints of the model."
        return replace(result, status="infeasible", notes=(*result.notes, note))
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


def _pickled(model: Any, variables: list[Any], capacitated: Instance | None) -> bytes:
    import cloudpickle
    from pyomo.core.base import initializer

    rules = (
        initializer.CountedCallInitializer,
        initializer.IndexedCallInitializer,
        initializer.PartialInitializer,
        initializer.ScalarCallInitializer,
    )

    class WithoutRules(cloudpickle.Pickler):
        """Rules have done their work. Sent along, they would import the user's modules anew."""

        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, rules):
                return type(None), ()
            return super().reducer_override(part)

    pickled = io.BytesIO()
    try:
        WithoutRules(pickled).dump((model, variables, capacitated))
    except Exception as error:  # whatever the attached object raises
        raise InputError(
            f"The model cannot be copied to the solver's process: {error}. "
            "Take off it what is not a Pyomo component, such as an open file."
        ) from None
    return pickled.getvalue()
