"""What each limit costs: a short search without it, which starts from the optimal plan."""

from contextlib import suppress
from dataclasses import replace

from uflsc_pyomo.core import OPTIMAL_GAP, Incumbent, Plan, Problem, Result, relative_gap
from uflsc_pyomo.core.findings import Without, measured
from uflsc_pyomo.runtime import Clock, InputError
from uflsc_pyomo.runtime.clock import counted_seconds
from uflsc_pyomo.runtime.errors import TooLargeError
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import BUILTIN, stages
from uflsc_pyomo.solvers.objectives.choosing import searched

_SHARE = 0.15  # of the time that the solve took
_UNNOTICED = 0.05  # seconds, which there always are
_FEW_PAIRS, _SECONDS_IF_FEW = 20_000, 0.5  # so that a small answer does not depend on the machine
_NOISE = 1e-9  # of an amount of split demand
_MANY_PAIRS = 1_000_000  # with more, it takes too long even to start a search under limits


def with_savings(result: Result, clock: Clock) -> Result:
    """The result must be optimal, or a cheaper plan would not show that a limit binds.

    A limit about which the time allows no verdict keeps its estimate.
    """
    pairs = len(result.instance.sites) * len(result.instance.clients)
    least = _SECONDS_IF_FEW if pairs <= _FEW_PAIRS else _UNNOTICED
    seconds = max(_SHARE * counted_seconds(result.seconds), least)
    if clock.remaining < 2 * seconds:  # a search may run over a little
        return result
    search = _by_objective if result.objective else _by_cost
    with clock.stage("savings"):
        found = search(result, pairs <= _MANY_PAIRS, clock.aside(seconds))
    return replace(result, without_limit=found, seconds=clock.seconds)


def _by_objective(result: Result, is_small: bool, brief: Clock) -> dict[str, Without]:
    """Costs are compared only where it is proved that the objective stays as it is."""
    instance, found = result.instance, {}
    for done, totals in enumerate(instance.totals if is_small else ()):
        if brief.expired:
            break
        others = tuple(each.limit for each in instance.totals if each is not totals)
        clock = brief.aside(max(brief.remaining / (len(instance.totals) - done), _UNNOTICED))
        with suppress(InputError):  # without the limit, the question may be too large
            own = searched(instance.changed(limits=others), Config(), clock, result)
            assert own.plan and own.objective and own.lower_bound is not None
            is_better = relative_gap(result.rank[0], own.rank[0]) > _NOISE
            if is_better or own.objective.is_proved:
                value = measured(totals, own.plan.variables).value
                found[str(totals.limit)] = Without(own.rank[1], own.lower_bound, value, is_better)
    return found


def _by_cost(result: Result, is_small: bool, brief: Clock) -> dict[str, Without]:
    """The first search is without any limit. It is the quickest, and often settles them all."""
    instance, plan, cost = result.instance, result.plan, result.cost
    assert plan is not None and cost is not None
    free = _searched(instance.changed(limits=()).problem, plan, brief)
    assert free.plan is not None
    broken = [each for each in instance.totals if len(each.rows.broken(*free.plan.variables))]
    found = {}
    for done, totals in enumerate(instance.totals):
        best, total, bound = plan, cost.total, free.bound
        if broken in ([], [totals]):
            best, total = free.plan, free.total
        is_open = relative_gap(total, bound) > OPTIMAL_GAP
        if is_open and is_small and not brief.expired:
            problem = replace(free.problem)
            for other in instance.totals:
                if other is not totals:
                    other.apply(problem)
            seconds = max(brief.remaining / (len(instance.totals) - done), _UNNOTICED)
            own = _searched(problem, best, brief.aside(seconds))
            best, total, bound = own.plan or best, own.total, max(own.bound, bound)
        found[str(totals.limit)] = Without(total, bound, measured(totals, best.variables).value)
    return found


def _searched(problem: Problem, start: Plan, clock: Clock) -> Incumbent:
    best = Incumbent(problem)
    best.offer_plan(start)
    with suppress(TooLargeError):
        stages.search_exactly(best, BUILTIN, Config(), clock)
    return best
