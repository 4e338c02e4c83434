"""Lets a run of a sweep that was stopped take over a better plan from a neighbouring run."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from uflsc_pyomo.analysis.cause import cause
from uflsc_pyomo.core import Plan, Result, status_of
from uflsc_pyomo.core.sweep import SweepRun, spelt
from uflsc_pyomo.runtime import PlanError
from uflsc_pyomo.search.repaired import to_plan

_TAKEN = "The best plan found comes from that for"


def with_shared_plans(setting: str, runs: Sequence[SweepRun]) -> list[SweepRun]:
    """Plans are handed on until none improves, so that a looser rule never costs more."""
    results = {run.value: run.result for run in runs}
    rising = list(pairwise(sorted(results)))
    neighbours = [*rising, *((high, low) for low, high in reversed(rising))]
    offers = list(neighbours)
    while offers:
        giver, taker = offers.pop(0)
        better = _with_plan_of(results[taker], results[giver], spelt(setting, [giver]))
        if better is not results[taker]:
            results[taker] = better
            offers += [pair for pair in neighbours if pair[0] == taker and pair not in offers]
    return [SweepRun(value, result) for value, result in results.items()]


def _with_plan_of(result: Result, other: Result, name: str) -> Result:
    """The result of a rounding stays its own, as does one that is proved."""
    if result.method != "exact" or result.status not in ("feasible", "unknown") or not other.plan:
        return result
    instance = result.instance
    try:
        if instance.problem.side_rows:  # they may need a longer trip, or an idle service
            plan = other.plan
        elif instance.is_capacitated:  # the nearest sites may have no room
            plan = Plan.from_shares(instance, other.plan.shares)
        else:
            plan = to_plan(instance.problem, other.plan.installed)
        cost = plan.cost(instance)
    except PlanError:
        return result
    if result.cost and cost.total >= result.cost.total:
        return result
    bound = min(result.lower_bound or 0.0, cost.total)
    settled = cause(result)
    kept = (note for note in result.notes if note != settled and not note.startswith(_TAKEN))
    return replace(
        result,
        plan=plan,
        cost=cost,
        lower_bound=bound,
        status=status_of(cost.total, bound),
        notes=(*kept, f"{_TAKEN} {name}."),
    )
