"""Today's network, and what a new plan changes in it."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from uflsc_pyomo.core.errors import counted, listing
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.plan import Cost, Plan

_MOST_TRIPS = 5  # that a note names


def without_rules(instance: Instance) -> Instance:
    """These bind the new plan only, so that one may ask what a rule would cost."""
    nowhere, costs = np.zeros(len(instance.sites), bool), instance.unlimited_costs
    return replace(
        instance, required=nowhere, closed=nowhere, unit_costs=costs or instance.unit_costs
    )


@dataclass(frozen=True, eq=False)
class Baseline:
    plan: Plan
    cost: Cost
    within_rules: bool  # it keeps to the required and closed sites and the maximum distance
    notes: tuple[str, ...] = ()  # what was assumed in reading it, and what it breaks

    @classmethod
    def priced(cls, instance: Instance, plan: Plan, notes: tuple[str, ...] = ()) -> Self:
        cost = plan.cost(without_rules(instance))
        for limit in instance.load_limits:
            if breaches := limit.breaches(instance.sites, plan.opened, plan.assignment):
                notes += (f"In the baseline, {breaches}.",)
        if broken := "; ".join(_broken_rules(instance, plan)):
            notes += (f"The baseline breaks the rules, and was priced as it stands: {broken}.",)
        return cls(plan, cost, not broken, notes)


def _broken_rules(instance: Instance, plan: Plan) -> Iterator[str]:
    for marked, fault in (
        (plan.opened & instance.closed, "it opens {}, which must stay closed"),
        (instance.required & ~plan.opened, "it does not open {}, which is required"),
    ):
        if names := [instance.sites[site] for site in np.flatnonzero(marked)]:
            yield fault.format(listing(names))
    unit = instance.unit_costs.pairs(plan.assignment, np.arange(len(instance.clients)))
    if len(far := np.flatnonzero(unit == np.inf)):
        trips = ", ".join(
            f"{instance.clients[client]!r} from {instance.sites[plan.assignment[client]]!r}"
            for client in far[:_MOST_TRIPS]
        )
        yield (
            f"it serves {counted(instance.count_clients(far), 'client')} from beyond the maximum "
            f"distance ({trips}{', ...' * (len(far) > _MOST_TRIPS)})"
        )


@dataclass(frozen=True, kw_only=True)
class Changes:
    cost: Cost  # of the baseline
    saving: float  # negative if the new plan is dearer
    opens: list[str]
    closes: list[str]
    installs: dict[str, list[str]]  # by site, for the sites that stay open
    removes: dict[str, list[str]]
    moves: dict[str, tuple[str, str]]  # by client: from, to

    @classmethod
    def between(cls, instance: Instance, baseline: Baseline, plan: Plan, cost: Cost) -> Self:
        before, sites = baseline.plan, instance.sites

        def services(has: Plan, lacks: Plan) -> dict[str, list[str]]:
            only = has.installed & ~lacks.installed & lacks.opened[:, None]
            return {
                sites[site]: [instance.services[each] for each in np.flatnonzero(only[site])]
                for site in np.flatnonzero(only.any(axis=1))
            }

        moved = np.flatnonzero(before.assignment != plan.assignment)
        journeys = zip(moved, before.assignment[moved], plan.assignment[moved], strict=True)
        return cls(
            cost=baseline.cost,
            saving=baseline.cost.total - cost.total,
            opens=[sites[site] for site in np.flatnonzero(plan.opened & ~before.opened)],
            closes=[sites[site] for site in np.flatnonzero(before.opened & ~plan.opened)],
            installs=services(plan, before),
            removes=services(before, plan),
            moves={instance.clients[j]: (sites[old], sites[new]) for j, old, new in journeys},
        )

    def to_dict(self) -> dict[str, Any]:
        moves = {client: {"from": old, "to": new} for client, (old, new) in self.moves.items()}
        return asdict(replace(self, moves={})) | {"moves": moves}
