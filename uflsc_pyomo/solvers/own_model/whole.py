"""Has the worker solve all of a modeller's model, from the best start that there is."""

import io
import math
import pickle
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle
from pyomo.core.base import initializer

from uflsc_pyomo.core import Instance
from uflsc_pyomo.model.components import variables_of
from uflsc_pyomo.model.values import Values
from uflsc_pyomo.runtime import Clock, InputError
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers.own_model.start import checked_start
from uflsc_pyomo.solvers.worker.process import Worker
from uflsc_pyomo.solvers.worker.protocol import SolveRequest, Termination

_ROUNDING = 1e-9  # of the objective; a start that saves no more is no better
_RULES = (
    initializer.CountedCallInitializer,
    initializer.IndexedCallInitializer,
    initializer.PartialInitializer,
    initializer.ScalarCallInitializer,
)


@dataclass(frozen=True)
class OwnModelOutcome:
    """The bound and the objective are those of its negative, if the model maximises."""

    termination: Termination
    bound: float = -math.inf
    values: Values | None = None
    objective: float = math.inf  # finite only if the values were checked, and are a solution
    violation: str | None = None  # why the solver's point was refused
    refusal: str | None = None  # why the model was given to no solver
    solver: str | None = None
    notes: tuple[str, ...] = ()


def solve_whole(
    model: Any, instance: Instance, solver: str, config: Config, clock: Clock, ours: OwnModelOutcome
) -> OwnModelOutcome:
    """`ours` is what is known from the model's linear part."""
    variables = variables_of(model, but=model.x)
    with Worker(solver) as worker:
        pickled = _pickled(model, variables)
        starts = {"the plan that the built-in solver found": ours.values}
        if any(y.value is not None for y in model.y.values()):
            starts = {"the plan that the model held": Values.of(model, variables), **starts}
        checked = {
            name: solution
            for name, values in starts.items()
            if values and (solution := checked_start(pickled, values, instance))
        }
        name = min(checked, key=lambda name: checked[name][1], default=None)
        start = checked[name][0] if name else next(filter(None, starts.values()), None)
        request = SolveRequest.of(worker, config.gap, config, clock)
        job = (
            pickled,
            start,
            instance if has_loads(instance) or instance.suppliers else None,
            request,
        )
        outcome = worker.run(clock, "own_model.job:solve_pickled", *job)
    outcome = replace(outcome or OwnModelOutcome("time_limit"), solver=solver)
    if outcome.refusal:
        raise InputError(outcome.refusal)
    # A solver may take no start, lose it, or be stopped before it has read it.
    to_beat = outcome.objective
    if outcome.values:
        to_beat -= _ROUNDING * abs(to_beat)
    if name and checked[name][1] < to_beat and outcome.termination != "unbounded":
        note = f"This is {name}. The solver {solver} found no better."
        outcome = replace(outcome, values=start, objective=checked[name][1], notes=(note,))
    return replace(outcome, bound=max(outcome.bound, min(ours.bound, outcome.objective)))


def has_loads(instance: Instance) -> bool:
    return instance.problem.capacity is not None or instance.problem.split


def copied(model: Any) -> tuple[Any, list[Any]]:
    """A copy, with all its variables but x."""
    return pickle.loads(_pickled(model, variables_of(model, but=model.x)))


class _WithoutRules(cloudpickle.Pickler):
    """The modeller's have done their work. Sent along, they would import their modules anew."""

    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, _RULES):
            module = getattr(part._fcn, "__module__", None) or ""
            if not module.startswith("uflsc_pyomo."):
                return type(None), ()
        return super().reducer_override(part)


def _pickled(model: Any, variables: list[Any]) -> bytes:
    pickled = io.BytesIO()
    try:
        _WithoutRules(pickled).dump((model, variables))
    except Exception as error:  # whatever the attached object raises
        raise InputError(
            f"The model cannot be copied to the solver's process: {error}. "
            "Take off it what is not a Pyomo component, such as an open file."
        ) from None
    return pickled.getvalue()
