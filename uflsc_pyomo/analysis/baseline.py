"""Prices today's plan, and sets it beside a result."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uflsc_pyomo.analysis.cause import cause
from uflsc_pyomo.analysis.loads import overloads
from uflsc_pyomo.analysis.parts import split_clients
from uflsc_pyomo.analysis.sweep_plans import with_better_plan
from uflsc_pyomo.core import Baseline, Cost, Instance, Plan, Problem, Result
from uflsc_pyomo.core.findings import breaches
from uflsc_pyomo.core.places import in_any_size, names_of
from uflsc_pyomo.core.plan import itemised_cost, supplies_of
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.site_count import in_words
from uflsc_pyomo.rules.site_status import SiteStatus
from uflsc_pyomo.runtime import PlanError, counted, listing

_MOST_TRIPS = 5  # that a note names


def without_max_distance(instance: Instance) -> Instance:
    """Through its pricing, or its trips would be given as costs."""
    if not instance.problem.unlimited_costs:
        return instance
    instance = instance.changed(service_max_distance=None, client_max_distance=None)
    return replace(Pricing.of(instance), limit=np.inf, stored=False).applied_to(instance)


def unrestricted(instance: Instance) -> Problem:
    """Only its costs. Rules bind the new plan alone, so that one may ask what a rule would cost."""
    problem, nowhere = without_max_distance(instance).problem, np.zeros(len(instance.sites), bool)
    rows = tuple(rows for rows in problem.rows if rows.supply)  # which have costs too
    return replace(problem, required=nowhere, closed=nowhere, rows=rows, capacity=None, split=True)


def price_baseline(instance: Instance, plan: Plan, notes: tuple[str, ...] = ()) -> Baseline:
    """Raises PlanError only if the plan is invalid even without the instance's rules."""
    plan, cost, unsupplied = _priced(without_max_distance(instance), plan)
    assumed = notes
    for limit in instance.load_limits:
        if overloaded := limit.breaches(instance.sites, plan.opened, plan.shares):
            notes += (f"In the baseline, {overloaded}.",)
    if broken := "; ".join([*broken_rules(instance, plan), *unsupplied]):
        notes += (f"The baseline breaks the rules, and was priced as it stands: {broken}.",)
    return Baseline(plan, cost, not broken, notes, assumed)


def _priced(instance: Instance, plan: Plan) -> tuple[Plan, Cost, list[str]]:
    """With its supplies. If the suppliers lack the capacity for those, also with that fault."""

    def price(instance: Instance, plan: Plan) -> tuple[Plan, Cost]:
        plan = replace(plan, supplies=supplies_of(instance, plan))
        return plan, itemised_cost(instance, plan, plan.cost(unrestricted(instance)))

    if not (suppliers := instance.suppliers):
        return *price(instance, plan), []
    bare = replace(plan, supplies=None)
    bare.cost(replace(unrestricted(instance), rows=()))  # which tells any other fault first
    ample = replace(suppliers, capacity=np.full(len(suppliers.capacity), np.inf))
    unlimited = instance.changed(suppliers=ample)
    if plan.supplies is not None:
        try:
            price(unlimited, plan)
        except PlanError:  # they were for other loads or lanes
            plan = bare
    try:
        return *price(instance, plan), []
    except PlanError as error:
        fault = str(error).removesuffix(".")
        return *price(unlimited, plan), [fault[0].lower() + fault[1:]]


def broken_rules(instance: Instance, plan: Plan, bound: str = "the new plan") -> Iterator[str]:
    """A clause for each. `bound` is what to call a plan that the rules do bind."""
    problem = instance.problem
    required = instance.required | problem.required
    lacking = required & ~in_any_size(instance, required & plan.opened)
    for marked, fault in (
        (plan.opened & problem.closed, "it opens {}, which must stay closed"),
        (lacking, "it does not open {}, which is required"),
    ):
        if marked.any():
            yield fault.format(listing(names_of(instance, marked)))
    told_apart = (*instance.limits, SiteStatus.name())
    own = replace(problem, rows=tuple(rows for rows in problem.rows if rows.name not in told_apart))
    if not own.site_count.allows(count := int(plan.opened.sum())):
        allowed = in_words(own.min_sites, own.max_sites)
        yield f"it has {counted(count, 'site')}, and {bound} must have {allowed}"
    sites, clients, _ = plan.shares
    if len(far := np.flatnonzero(problem.unit_costs.pairs(sites, clients) == np.inf)):
        trips = ", ".join(
            f"{instance.clients[clients[at]]!r} from {instance.sites[sites[at]]!r}"
            for at in far[:_MOST_TRIPS]
        )
        whom = counted(instance.count_clients(np.unique(clients[far])), "client")
        yield (
            f"it serves {whom} from beyond the maximum distance "
            f"({trips}{', ...' * (len(far) > _MOST_TRIPS)})"
        )
    if not problem.split and len(split := split_clients(instance, plan)):
        names = [instance.clients[client] for client in split]
        yield f"it splits {listing(names)}, which takes --split"
    if figures := overloads(instance, plan):
        yield figures
    point = plan.variables
    broken = [rows.breach(*point) for rows in own.side_rows]
    yield from (f"it breaks {each}" for each in (*broken, *breaches(instance, point)) if each)


def with_baseline(result: Result, baseline: Baseline | str | None) -> Result:
    """With today's plan beside it, which stands in for a stopped search's worse or missing one.

    A text says why today's network has no plan.
    """
    if baseline is None:
        return result
    why = cause(result)
    notes = [note for note in result.notes if note != why]
    if isinstance(baseline, str):
        return replace(result, notes=(*notes, baseline, *[why] * bool(why)))
    result = replace(result, baseline=baseline, notes=(*notes, *baseline.notes, *[why] * bool(why)))
    if baseline.within_rules and (result.method == "exact" or result.cost is None):
        note = "No plan was found that is better than the baseline."
        return with_better_plan(result, baseline.plan, baseline.cost, note)
    return result
