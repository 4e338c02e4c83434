"""Today's network, and what a new plan changes in it."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np

from uflsc_pyomo.core.arrays import Indices
from uflsc_pyomo.core.cost_parts import Cost
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.plan import Plan
from uflsc_pyomo.core.shares import LEFT_OUT

_SAME_SHARE = 1e-6  # a difference below this comes from saving a file, and is no move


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
        moves: For each client that changes its site or its shares, the old site and the new.
            Either is None where the client is left out, and that of the largest share where it
            is split.
        shares: For each of those clients that is split in either plan, its old shares and its
            new ones, as `{site: share}`.
    """

    cost: Cost
    saving: float
    opens: list[str]
    closes: list[str]
    installs: dict[str, list[str]]
    removes: dict[str, list[str]]
    moves: dict[str, tuple[str | None, str | None]]
    shares: dict[str, tuple[dict[str, float], dict[str, float]]] = field(default_factory=dict)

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

        is_moved, shares = before.assignment != plan.assignment, {}
        split = np.unique([j for each in (before, plan) if each.split for j in each.split.client])
        old_and_new = (shares_by_name(instance, each, split) for each in (before, plan))
        for client, old, new in zip(split, *old_and_new, strict=True):
            change = max(abs(old.get(site, 0) - new.get(site, 0)) for site in old | new)
            is_moved[client] = change > _SAME_SHARE
            if is_moved[client]:
                shares[instance.clients[client]] = old, new
        moved = np.flatnonzero(is_moved)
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
            shares=shares,
        )

    def to_dict(self) -> dict[str, Any]:
        """As plain data that goes by name: what the JSON file holds."""
        moves: dict[str, dict[str, Any]] = {
            client: {"from": old, "to": new} for client, (old, new) in self.moves.items()
        }
        for client, (old, new) in self.shares.items():
            moves[client]["shares"] = {"from": dict(old), "to": dict(new)}
        fields = asdict(replace(self, moves={}, shares={}))
        del fields["shares"]
        return fields | {"cost": self.cost.to_dict(), "moves": moves}


def site_names(instance: Instance, assignment: Indices) -> list[str | None]:
    """With None for a client that is left out."""
    names = instance.site_names
    return [None if site == LEFT_OUT else names[site] for site in assignment.tolist()]


def shares_by_name(instance: Instance, plan: Plan, clients: Indices) -> list[dict[str, float]]:
    """`{site: share}` for each of these clients. It is empty for one that is left out."""
    site, client, share = plan.shares
    rows = map(range, client.searchsorted(clients), client.searchsorted(clients, "right"))
    return [{instance.site_names[site[row]]: float(share[row]) for row in own} for own in rows]
