"""The parts of a plan as people name them: a site with sizes has one name, and many entries."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Mask
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.names import Names
from uflsc_pyomo.core.problem import Problem
from uflsc_pyomo.core.shares import Shares
from uflsc_pyomo.core.supply import Supplies
from uflsc_pyomo.runtime import InputError, listing


class SiteFinder:
    """Finds the entry of `sites` that a plan means by a name, given its `{site: size}`."""

    def __init__(self, instance: Instance | Problem, sizes: Mapping[Any, Any]) -> None:
        self._labels, self._entries = instance.sites, dict[str, dict[str, int]]()
        names: Sequence[str] = instance.sites
        own_sizes = [""] * len(names)
        if isinstance(instance, Instance) and instance.sizes:
            names, own_sizes = instance.site_names, instance.sizes
        for entry, (name, size) in enumerate(zip(names, own_sizes, strict=True)):
            self._entries.setdefault(name, {})[size] = entry
        self._names = Names(self._entries, "site")
        self._chosen = {str(name): self._entry(name, str(size)) for name, size in sizes.items()}

    def position(self, name: Any, where: str) -> int:
        """A label such as "Leeds [large]" is a name too."""
        if (entry := self._chosen.get(str(name), self._labels.positions.get(str(name)))) is None:
            own = self._entries[self._names[self._names.position(name, where)]]
            if len(own) > 1:
                raise InputError(
                    f"The site {name!r} in {where} has the sizes {listing([*own])}. Name one."
                )
            (entry,) = own.values()
        return entry

    def _entry(self, name: Any, size: str) -> int:
        own = self._entries[self._names[self._names.position(name, "the sizes")]]
        if size not in own:
            known = f"It has {listing([*filter(None, own)])}." if any(own) else "It has no sizes."
            raise InputError(f"The site {name!r} has no size {size!r}. {known}")
        return own[size]


def size_of(instance: Instance, site: int) -> str:
    """Empty if that entry of `sites` has none."""
    return instance.sizes[site] if instance.sizes else ""


def sizes_by_name(instance: Instance, opened: Mask) -> dict[str, str]:
    """Of the open sites that have a size."""
    sizes = ((at, size_of(instance, at)) for at in np.flatnonzero(opened).tolist())
    return {instance.site_names[at]: size for at, size in sizes if size}


def point_by_name(instance: Instance, y: Floats, z: Floats, shares: Shares) -> dict[str, Any]:
    """The nonzeros of an LP point. A site's sizes are added up, and `sizes` has the y of each."""
    names, services, clients = instance.site_names, instance.services, instance.clients
    point: dict[str, Any] = {"y": {}, "z": {}, "x": {}}

    def add(values: dict[str, float], key: str, value: float) -> None:
        values[key] = values.get(key, 0.0) + float(value)

    if instance.sizes:
        point["sizes"] = {}
    for site in np.flatnonzero(y).tolist():
        add(point["y"], names[site], y[site])
        if size := size_of(instance, site):
            add(point["sizes"].setdefault(names[site], {}), size, y[site])
    for site, service in np.argwhere(z).tolist():
        add(point["z"].setdefault(names[site], {}), services[service], z[site, service])
    for site, client, share in zip(*(part.tolist() for part in shares), strict=True):
        add(point["x"].setdefault(clients[client], {}), names[site], share)
    return point


def supplies_by_name(instance: Instance, supplies: Supplies) -> list[dict[str, Any]]:
    """By supplier, site and service."""
    suppliers, (site, service) = instance.suppliers, divmod(supplies.outlet, len(instance.services))
    supplier = suppliers.supplier[supplies.source]
    return [
        {
            "supplier": suppliers.names[supplier[at]],
            "site": instance.site_names[site[at]],
            "service": instance.services[service[at]],
            "amount": float(supplies.amount[at]),
        }
        for at in np.lexsort((supplies.outlet, supplier))
    ]


def supplies_of_names(
    instance: Instance, sites: SiteFinder, flows: Iterable[Mapping[str, Any]]
) -> Supplies:
    """Undoes `supplies_by_name`. An amount of 0 is no flow."""
    suppliers, services = instance.suppliers, instance.services
    sources, outlets, amounts = [], [], []
    for flow in flows:
        supplier = suppliers.names.position(flow["supplier"], "the supplies")
        site = sites.position(flow["site"], "the supplies")
        service = services.position(flow["service"], "the supplies")
        if flow["amount"] == 0:
            continue
        own = np.flatnonzero((suppliers.supplier == supplier) & suppliers.offers[:, service])
        if not len(own):
            raise InputError(
                f"The supplier {flow['supplier']!r} sends {flow['service']!r}, which it lacks."
            )
        sources.append(own[0])
        outlets.append(site * len(services) + service)
        amounts.append(flow["amount"])
    return Supplies(
        np.array(sources, np.intp), np.array(outlets, np.intp), np.array(amounts, float)
    )
