"""Run a rounding for its trials, trusting nothing that it gives back."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, cast

import numpy as np

from uflsc_pyomo.core import Guarantee, Plan, Relaxation, Trials
from uflsc_pyomo.rounding.fixing import SolveLp, relax_fixed
from uflsc_pyomo.rounding.folding import folded
from uflsc_pyomo.rounding.guarantee import guarantee_of
from uflsc_pyomo.rounding.known_rules import require_known_rules
from uflsc_pyomo.rounding.protocol import Rounding, RoundingContext
from uflsc_pyomo.rounding.repairing import TrialRepair
from uflsc_pyomo.rounding.tracebacks import at, place_of, sentence_of, source_of
from uflsc_pyomo.runtime import Clock, InputError, PlanError, SolverError, StoppedBy, counted
from uflsc_pyomo.settings import Config


@dataclass(frozen=True, kw_only=True)
class TrialsOutcome:
    """The best plan of a rounding, and what there is to say of all its trials."""

    plan: Plan | None  # the best trial; None if the first was broken off, or none is a plan
    trials: Trials | None
    guarantee: Guarantee
    gamma: float | None  # None if the rounding never read it
    stopped_by: StoppedBy
    notes: tuple[str, ...]


def run_trials(
    rounding: Rounding,
    relaxation: Relaxation,
    config: Config,
    clock: Clock,
    solve_lp: SolveLp,
    each: Callable[[Plan, float], None] | None = None,
) -> TrialsOutcome:
    """Draw up to `config.trials` plans, and one however late it is. `each` sees them all."""
    instance = relaxation.instance
    require_known_rules(instance, "uflsc.solve_model(model)")  # a command has asked already
    if relaxation.cost is None:
        raise InputError(instance.why_infeasible or "The LP has no point to round.")
    options = _Options({**config.rounding_options, "gamma": config.gamma, "trials": config.trials})
    plain = replace(relaxation, instance=folded(instance))

    def relax(fixed: Mapping[Any, float]) -> Relaxation:
        solved = relax_fixed(instance, solve_lp, fixed)
        object.__setattr__(context, "deadline", clock.deadline)  # compiling may have put it off
        return replace(solved, instance=plain.instance)

    random = np.random.default_rng(config.seed)
    context = RoundingContext(random=random, options=options, deadline=clock.deadline, relax=relax)
    best, least, repairs, drawn = None, math.inf, 0, 0
    costs: list[float] = []
    repair = TrialRepair(relaxation, clock)
    verified = _verified_plans(rounding, plain, context, clock, repair)
    with clock.interrupt.alarm(clock.remaining), closing(verified) as plans:
        for drawn, trial in enumerate(plans, 1):
            if trial:
                plan, cost = trial
                costs.append(cost)
                repairs += int(plan.repairs)
                if best is None or cost < least:
                    best, least = plan, cost
                if each:
                    each(plan, cost)
            if drawn == config.trials or clock.expired:
                break
    cut_short = drawn < config.trials and clock.expired
    if not (drawn or clock.interrupt.pressed or clock.interrupt.overdue):
        raise SolverError(
            f"The rounding {rounding.name!r} gave no plan{at(source_of(rounding.function))}. "
            "It must yield at least one, even after the deadline."
        )
    stopped_by = clock.reason if cut_short else "done"
    guarantee = guarantee_of(rounding, plain, options, clock)
    gamma = config.gamma if "gamma" in options.read else None
    notes = []
    if costs and gamma is None and config.gamma != Config.gamma:
        notes.append(f"The rounding {rounding.name!r} does not use the setting gamma.")
    if cut_short:
        notes.append(f"The rounding was stopped after {counted(drawn, 'trial')}.")
    notes += repair.notes(drawn, best)
    return TrialsOutcome(
        plan=best,
        trials=Trials(tuple(costs), repairs) if costs else None,
        guarantee=guarantee,
        gamma=gamma,
        stopped_by=stopped_by,
        notes=tuple(notes),
    )


class _Options(Mapping[str, Any]):
    """Remembers what was read, so that a result names γ only if the rounding used it."""

    def __init__(self, table: dict[str, Any]) -> None:
        self._table = table
        self.read: set[str] = set()

    def __getitem__(self, key: str) -> Any:
        self.read.add(key)
        return self._table[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._table)

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        return repr(self._table)


def _verified_plans(
    rounding: Rounding,
    relaxation: Relaxation,
    context: RoundingContext,
    clock: Clock,
    repair: TrialRepair,
) -> Generator[tuple[Plan, float] | None, None, None]:
    """Each plan with its cost, or None if it is beyond repair, until the rounding ends."""
    source = source_of(rounding.function)
    given: Any = None

    def offers() -> Iterator[object]:
        nonlocal given
        given = rounding.function(relaxation.instance, relaxation, context)
        if isinstance(given, Iterable) and not isinstance(given, str | Mapping | np.ndarray):
            returned = yield from cast(Any, given)
            if isinstance(returned, Plan):  # `return plan` in a function that also yields
                yield returned
        elif given is not None:
            yield given

    def refusal(fault: str) -> SolverError:
        frame = getattr(given, "gi_frame", None)
        place = (frame.f_code.co_filename, frame.f_lineno) if frame else source
        return SolverError(f"The rounding {rounding.name!r}{at(place)} {fault}")

    offered, ended = offers(), object()
    while not clock.interrupt.pressed:
        plan = ended
        try:
            with clock.interrupt.breaking():
                plan = next(offered, ended)
        except (Exception, SystemExit) as error:
            place = (source and place_of(error, source[0])) or source
            fault = f"The rounding {rounding.name!r}{at(place)} failed: {sentence_of(error)}"
            raise SolverError(fault) from error
        if plan is ended:
            return
        if not isinstance(plan, Plan):
            raise refusal(
                f"gave a value of type {type(plan).__name__}, not a Plan. "
                "Make one with Plan.from_installed or Plan.from_assignment."
            )
        if not isinstance(plan.repairs, Integral) or plan.repairs < 0:
            raise refusal(f"gave a plan with {plan.repairs!r} repairs. Give a count.")
        try:
            mended = repair(plan)
            trial = mended and (mended, Plan.cost(mended, repair.problem).total)
        except PlanError as error:
            raise refusal(f"gave a plan that is not valid: {error}") from None
        yield trial
