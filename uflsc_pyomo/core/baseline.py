"""Today's network, and what a new plan changes in it."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np

from uflsc_pyomo.core.arrays import Indices
from uflsc_pyomo.core.cost_parts import Cost
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.plan import Plan
from uflsc_pyomo.core.plan_names import sizes_by_name
from uflsc_pyomo.core.shares import LEFT_OUT

_SAME_SHARE = 1e-6  # a difference below this comes from saving a file, and is no move


@dataclass(frozen=True, eq=False)
class Baseline:
    """Today's plan, priced on the instance."""

    plan: Plan
    cost: Cost
    within_rules: bool  # it keeps to the rules that bind a new plan
    notes: tuple[str, ...] = ()  # what was assumed in reading it, and what it breaks
    assumed: tuple[str, ...] = ()  # the former alone


@dataclass(frozen=True, kw_only=True)
class Changes:
    """What a new plan saves and changes against today's.

    Attributes:
        cost: That of today's plan.
        saving: How much less the new plan costs; negative if it is dearer.
        opens: The sites that are newly opened.
        closes: The sites that are closed.
        resizes: For each site that stays open in another size, the old size and the new.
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
    resizes: dict[str, tuple[str, str]] = field(default_factory=dict)
    installs: dict[str, list[str]]
    removes: dict[str, list[str]]
    moves: dict[str, tuple[str | None, str | None]]
    shares: dict[str, tuple[dict[str, float], dict[str, float]]] = field(default_factory=dict)

    @classmethod
    def between(cls, instance: Instance, baseline: Baseline, plan: Plan, cost: Cost) -> Self:
        """What changes from the baseline to the plan, whose cost is `cost`."""
        before = baseline.plan
        had, has = (_services_by_site(instance, each) for each in (before, plan))
        old_sizes, sizes = (sizes_by_name(instance, each.opened) for each in (before, plan))
        resized = (site for site in sizes if old_sizes.get(site, sizes[site]) != sizes[site])
        moved, shares = moved_clients(instance, before, plan)
        ends = (site_names(instance, each.assignment[moved]) for each in (before, plan))
        journeys = zip(moved, *ends, strict=True)
        return cls(
            cost=baseline.cost,
            saving=baseline.cost.total - cost.total,
            opens=[site for site in has if site not in had],
            closes=[site for site in had if site not in has],
            resizes={site: (old_sizes[site], sizes[site]) for site in resized},
            installs=_further_services(has, had),
            removes=_further_services(had, has),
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
        del fields["shares"], fields["resizes"]
        resizes = {site: {"from": old, "to": new} for site, (old, new) in self.resizes.items()}
        fields |= {"cost": self.cost.to_dict(), "moves": moves}
        return fields | {"resizes": resizes} if resizes else fields


def moved_clients(instance: Instance, before: Plan, plan: Plan) -> tuple[Indices, dict[str, Any]]:
    """Those that change their site or their shares; and the old and new shares of the split."""
    shares = {}
    place = np.append(instance.site_numbers, LEFT_OUT)
    is_moved = place[before.assignment] != place[plan.assignment]
    split = np.unique([j for each in (before, plan) if each.split for j in each.split.client])
    old_and_new = (shares_by_name(instance, each, split) for each in (before, plan))
    for client, old, new in zip(split, *old_and_new, strict=True):
        change = max(abs(old.get(site, 0) - new.get(site, 0)) for site in old | new)
        is_moved[client] = change > _SAME_SHARE
        if is_moved[client]:
            shares[instance.clients[client]] = old, new
    return np.flatnonzero(is_moved), shares


def _services_by_site(instance: Instance, plan: Plan) -> dict[str, list[str]]:
    return {
        instance.site_names[site]: [instance.services[at] for at in np.flatnonzero(installed)]
        for site, installed in zip(
            np.flatnonzero(plan.opened), plan.installed[plan.opened], strict=True
        )
    }


def _further_services(
    one: dict[str, list[str]], other: dict[str, list[str]]
) -> dict[str, list[str]]:
    """Those that only the one has, at the sites that are open in both."""
    both = (site for site in one if site in other)
    further = {site: [each for each in one[site] if each not in other[site]] for site in both}
    return {site: services for site, services in further.items() if services}


def site_names(instance: Instance, assignment: Indices) -> list[str | None]:
    """With None for a client that is left out."""
    names = instance.site_names
    return [None if site == LEFT_OUT else names[site] for site in assignment.tolist()]


def shares_by_name(instance: Instance, plan: Plan, clients: Indices) -> list[dict[str, float]]:
    """`{site: share}` for each of these clients. It is empty for one that is left out."""
    site, client, share = plan.shares
    rows = map(range, client.searchsorted(clients), client.searchsorted(clients, "right"))
    return [{instance.site_names[site[row]]: float(share[row]) for row in own} for own in rows]
