"""The last step for every objective: the cheapest of the plans that are as good in it."""

from collections.abc import Iterable
from dataclasses import replace

from uflsc_pyomo.core import OPTIMAL_GAP, Incumbent, Instance, Plan, Problem, Result, relative_gap
from uflsc_pyomo.core.notes import is_sampled
from uflsc_pyomo.core.objective import SAME_TRIP, Objective, status_under, value_of
from uflsc_pyomo.runtime import Clock, StoppedBy
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import BUILTIN, choose_solver, stages
from uflsc_pyomo.solvers.feasibility import Verdict


def cheapest_among(
    instance: Instance,
    restricted: Instance | Problem,
    objective: Objective,
    start: Plan,
    config: Config,
    clock: Clock,
    notes: Iterable[str] = (),
    bound: float = 0.0,
) -> Result:
    """The result for `instance`. It has a plan, even if no time is left.

    `restricted` has the same costs, and just those plans that reach the objective's value, of
    which `start` is one. Its prices prove nothing of the instance, so they are left out.
    The `notes`, and a `bound` on the cost of those plans, are what earlier steps have found.
    """
    solver, best = choose_solver(config.exact_solver, config), Incumbent(restricted.problem)
    clock.progress.follow(best)
    clock.progress.objective = objective.value, objective.value  # the cost is shown from here on
    best.offer_plan(start)
    best.offer_bound(bound)
    ended: StoppedBy | Verdict = "done"
    if best.gap > OPTIMAL_GAP and clock.expired:  # even to set up a search may take seconds
        ended = clock.reason
    elif best.gap > OPTIMAL_GAP:
        with clock.stage("exact"):
            ended = stages.search_exactly(best, solver, config, clock)
    assert best.plan is not None and not isinstance(ended, Verdict)
    value, is_sample = value_of(instance, best.plan), is_sampled(instance.notes)
    if objective.name == "longest-trip" and relative_gap(objective.value, value) <= SAME_TRIP:
        value = objective.value
    # With split clients, a value may move by a solver's noise.
    least = value if objective.is_proved else float(min(objective.lower_bound, value))
    least, bound = (0.0, 0.0) if is_sample else (least, best.bound)
    objective = replace(objective, value=value, lower_bound=least)
    if not (objective.is_proved or is_sample) and ended in ("done", "gap"):
        ended = "gap" if relative_gap(value, least) <= config.gap else clock.reason
    return Result(
        instance=instance,
        method="exact",
        solver=solver,
        status=status_under(objective, best.total, bound),
        stopped_by="interrupt" if clock.interrupt.pressed else ended,
        plan=best.plan,
        cost=best.plan.cost(instance),
        lower_bound=bound,
        objective=objective,
        seed=config.seed if solver == BUILTIN else None,
        notes=tuple(dict.fromkeys((*instance.remarks, *notes, *best.notes))),
        seconds=clock.seconds,
    )
