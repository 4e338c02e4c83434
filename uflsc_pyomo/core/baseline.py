"""Today's network, and what a new plan changes in it."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.plan import Cost, Plan, site_names


@dataclass(frozen=True, eq=False)
class Baseline:
    """Today's plan, priced on the instance."""

    plan: Plan
    cost: Cost
    within_rules: bool  # it keeps to the rules that bind a new plan
    notes: tuple[str, ...] = ()  # what was assumed in reading it, and what it breaks


@dataclass(frozen=True, kw_only=True)
class Changes:
    """What a new plan saves and changes against today's.

    Attributes:
        cost: That of today's plan.
        saving: How much less the new plan costs; negative if it is dearer.
        opens: The sites that are newly opened.
        closes: The sites that are closed.
        installs: The services that are added, by site.
        removes: The services that are taken away, by site, for the sites that stay open.
        moves: For each client that changes its site, the old one and the new. Either is None
            where the client is left out.
    """

    cost: Cost
    saving: float
    opens: list[str]
    closes: list[str]
    installs: dict[str, list[str]]
    removes: dict[str, list[str]]
    moves: dict[str, tuple[str | None, str | None]]

    @classmethod
    def between(cls, instance: Instance, baseline: Baseline, plan: Plan, cost: Cost) -> Self:
        """What changes from the baseline to the plan, whose cost is `cost`."""
        before, sites = baseline.plan, instance.sites

        def services(has: Plan, lacks: Plan) -> dict[str, list[str]]:
            only = has.installed & ~lacks.installed & lacks.opened[:, None]
            return {
                sites[site]: [instance.services[each] for each in np.flatnonzero(only[site])]
                for site in np.flatnonzero(only.any(axis=1))
            }

        moved = np.flatnonzero(before.assignment != plan.assignment)
        ends = (site_names(instance, each.assignment[moved]) for each in (before, plan))
        journeys = zip(moved, *ends, strict=True)
        return cls(
            cost=baseline.cost,
            saving=baseline.cost.total - cost.total,
            opens=[sites[site] for site in np.flatnonzero(plan.opened & ~before.opened)],
            closes=[sites[site] for site in np.flatnonzero(before.opened & ~plan.opened)],
            installs=services(plan, before),
            removes=services(before, plan),
            moves={instance.clients[j]: (old, new) for j, old, new in journeys},
        )

    def to_dict(self) -> dict[str, Any]:
        """As plain data that goes by name: what the JSON file holds."""
        moves = {client: {"from": old, "to": new} for client, (old, new) in self.moves.items()}
        return asdict(replace(self, moves={})) | {"moves": moves}
