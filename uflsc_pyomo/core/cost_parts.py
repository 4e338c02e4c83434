"""What a plan or an LP point costs, by kind."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Mask
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.network import Network
from uflsc_pyomo.core.shares import Shares
from uflsc_pyomo.core.supply import Supplies

_USUAL = ("opening", "installation", "assignment")
FOLDED = ("handling", "supply", "closing")  # a `Problem` has these within the usual ones
KINDS = (*_USUAL, *FOLDED, "unserved", "other")
_ROUNDING = 1e-11  # of a total, between two ways to add it up


@dataclass(frozen=True, repr=False)
class Cost:
    """What a plan or an LP point costs. A part that does not apply is 0.

    Attributes:
        total: The sum of the parts.
        opening: For the open sites.
        installation: For the services at them.
        assignment: For the trips between the sites and their clients.
        handling: For each unit that a site serves.
        supply: For what the suppliers send, with their opening costs.
        closing: For the sites that do not open.
        unserved: For the clients that are left out.
        other: What a modeller's own objective adds to these, or takes off.
        kinds: The names of the parts that apply. Only those are in JSON and in tables.
    """

    total: float
    opening: float
    installation: float
    assignment: float
    unserved: float = 0.0
    other: float = 0.0
    handling: float = 0.0
    supply: float = 0.0
    closing: float = 0.0
    kinds: tuple[str, ...] = _USUAL

    @classmethod
    def of_parts(
        cls, opening: float, installation: float, assignment: float, unserved: float | None = None
    ) -> Self:
        """The cost that has these parts, with their sum as its total."""
        parts = float(opening), float(installation), float(assignment)
        cost = cls(sum(parts) + float(unserved or 0), *parts)
        return cost if unserved is None else cost.with_parts(unserved=unserved)

    def with_parts(self, **parts: float) -> Self:
        """With these parts too, or in place of its own. The total stays."""
        kinds = tuple(kind for kind in KINDS if kind in self.kinds or kind in parts)
        return replace(self, kinds=kinds, **{kind: float(part) for kind, part in parts.items()})

    def with_total(self, total: float) -> Self:
        """The same parts, and `other` for what they lack of this total."""
        kinds = tuple(kind for kind in self.kinds if kind != "other")
        cost = replace(self, total=total, other=0.0, kinds=kinds)
        other = total - (known := sum(cost.parts.values()))
        return cost if abs(other) <= _ROUNDING * known else cost.with_parts(other=other)

    @property
    def parts(self) -> dict[str, float]:
        """Those that apply, by name."""
        return {kind: getattr(self, kind) for kind in self.kinds}

    def to_dict(self) -> dict[str, float]:
        """The total and the parts: what the JSON file holds."""
        return {"total": self.total, **self.parts}

    def __repr__(self) -> str:
        return f"Cost({', '.join(f'{name}={part!r}' for name, part in self.to_dict().items())})"


def folded_kinds(instance: Instance) -> list[str]:
    """Those of `FOLDED` that apply."""
    if not instance.rules:
        return []
    given = handling_rates(instance), instance.suppliers, instance.closing_cost
    return [kind for kind, figures in zip(FOLDED, given, strict=True) if figures is not None]


def is_folded(instance: Instance, cost: Cost) -> bool:
    """Whether it was priced by the `Problem` alone, and lacks parts that the instance has."""
    return any(kind not in cost.kinds for kind in folded_kinds(instance))


def itemised(
    instance: Instance,
    cost: Cost,
    y: Floats | Mask,
    shares: Shares,
    supplies: Supplies | None = None,
) -> Cost:
    """With the parts apart that were folded in. An LP point has no `supplies`, only their cost."""
    if not is_folded(instance, cost):
        return cost
    site, client, share = shares
    trips = instance.problem.travel_costs.pairs(site, client) * instance.demand[client] * share
    parts = {"assignment": trips.sum()}
    if (rates := handling_rates(instance)) is not None:
        parts["handling"] = (rates * service_loads(instance, shares)).sum()
    if supplies is not None:
        parts["supply"] = instance.suppliers.supply.cost(supplies)
    elif instance.suppliers:
        parts["supply"] = max(cost.assignment - sum(parts.values()), 0.0)
    if instance.closing_cost is not None:
        parts["opening"], parts["closing"] = instance.problem.site_costs(y)
    return cost.with_parts(**parts).with_total(cost.total)


def handling_rates(instance: Instance) -> Floats | None:
    """By site and service, for a unit. None if there are no handling costs."""
    by_site, by_service = instance.handling_cost, instance.service_handling_cost
    if by_site is None:
        return by_service
    rates = by_site[:, None] + (0.0 if by_service is None else by_service)
    return np.broadcast_to(rates, instance.installation.shape)


def service_loads(network: Network, shares: Shares) -> Floats:
    """By site and service, the demand that is served."""
    (site, client, share), shape = shares, network.installation.shape
    outlet = site * shape[1] + network.wanted[client]
    loads = np.bincount(outlet, network.demand[client] * share, network.installation.size)
    return loads.astype(float).reshape(shape)
