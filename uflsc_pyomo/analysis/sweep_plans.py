"""Lets a run that was stopped take over a better plan, as from a neighbouring run of a sweep."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from uflsc_pyomo.analysis.cause import cause
from uflsc_pyomo.core import Cost, Plan, Result
from uflsc_pyomo.core.objective import Objective, status_under, value_of
from uflsc_pyomo.core.sweep import SweepRun, spelt
from uflsc_pyomo.runtime import PlanError
from uflsc_pyomo.search.repaired import to_plan

_TAKEN = "The best plan found comes from that for"


def with_shared_plans(setting: str, runs: Sequence[SweepRun]) -> list[SweepRun]:
    """Plans are handed on until none improves, so that a looser rule is never worse."""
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
    if not (_may_improve(result) and other.plan):
        return result
    instance = result.instance
    try:
        if instance.problem.side_rows:  # they may need a longer trip, or an idle service
            plan = other.plan
        elif instance.is_capacitated or instance.objective:  # the cheapest sites may not do
            plan = Plan.from_shares(instance, other.plan.shares)
        else:
            plan = to_plan(instance.problem, other.plan.installed)
    except PlanError:
        return result
    return with_plan(result, plan, f"{_TAKEN} {name}.")


def _may_improve(result: Result) -> bool:
    """The result of a rounding stays its own, as does one that is proved."""
    return result.method == "exact" and result.status in ("feasible", "unknown")


def with_plan(result: Result, plan: Plan, note: str) -> Result:
    """The result itself, unless it may improve, and this plan is valid and better."""
    if not _may_improve(result):
        return result
    try:
        cost = plan.cost(result.instance)
    except PlanError:
        return result
    return with_better_plan(result, plan, cost, note)


def with_better_plan(result: Result, plan: Plan, cost: Cost, note: str) -> Result:
    """The result itself, unless this valid plan is better."""
    instance, least = result.instance, result.objective.lower_bound if result.objective else 0.0
    value = max(value_of(instance, plan), least)  # any less is rounding error
    if (value, cost.total) >= result.rank:
        return result
    objective = instance.objective and Objective(instance.objective, value, least)
    bound, settled = min(result.lower_bound or 0.0, cost.total), cause(result)
    kept = (each for each in result.notes if each != settled and not each.startswith(_TAKEN))
    return replace(
        result,
        plan=plan,
        cost=cost,
        lower_bound=bound,
        objective=objective,
        status=status_under(objective, cost.total, bound),
        notes=(*kept, note),
    )
