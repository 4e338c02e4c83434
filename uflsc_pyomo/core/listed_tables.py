"""Sizes and suppliers as Pyomo's data lists them, in a `.dat` file or in a model."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from uflsc_pyomo.core.arrays import Indices, Mask
from uflsc_pyomo.core.names import Names, client_labels, site_labels
from uflsc_pyomo.core.supply import Suppliers
from uflsc_pyomo.runtime import InputError


def listed_sizes(pairs: Iterable[Sequence[Any]], sites: Names) -> tuple[str, ...]:
    """By site, from the pairs of a site and a size in the set SIZES."""
    sizes = [""] * len(sites)
    for site, size in pairs:
        (label,) = site_labels([str(site)], [str(size)])
        if label not in sites.positions or str(site) in sites.positions:
            raise InputError(
                f"set SIZES gives {str(site)!r} the size {str(size)!r}, so set F must list "
                f'"{label}" in place of {str(site)!r}.'
            )
        sizes[sites.positions[label]] = str(size)
    return tuple(sizes)


class Sources(NamedTuple):
    """A supplier is one source with all services, unless the set SUPPLIER_SERVICES names it."""

    names: Names
    supplier: Indices
    offers: Mask

    @classmethod
    def listed(cls, triples: Iterable[Sequence[Any]], suppliers: Names, services: Names) -> Self:
        """From those of that set: a source, its supplier, and one of its services."""
        where = "set SUPPLIER_SERVICES"
        owners: dict[str, int] = {}  # by source
        offered: dict[tuple[int, int], str] = {}  # by supplier and service
        for source, supplier, service in triples:
            key = suppliers.position(supplier, where), services.position(service, where)
            if key in offered or owners.setdefault(str(source), key[0]) != key[0]:
                raise InputError(
                    f"In {where}, {source} {supplier} {service} repeats a supplier's service, or "
                    "gives a source a second supplier. Give each once."
                )
            offered[key] = str(source)
        plain = [at for at in range(len(suppliers)) if at not in owners.values()]
        names = Names([*owners, *(suppliers[at] for at in plain)], "supplier")
        offers = np.zeros((len(names), len(services)), bool)
        offers[len(owners) :] = True
        for (_, service), source in offered.items():
            offers[names.positions[source], service] = True
        return cls(names, np.array([*owners.values(), *plain], np.intp), offers)

    @classmethod
    def of(cls, suppliers: Suppliers, services: Names) -> Self:
        """Where a supplier has several, each is named after its first service."""
        owners = [suppliers.names[at] for at in suppliers.supplier]
        first = [services[at] for at in suppliers.offers.argmax(axis=1)]
        names = Names(client_labels(owners, first), "supplier")
        return cls(names, suppliers.supplier, suppliers.offers)

    def triples(self, suppliers: Names, services: Names) -> list[tuple[str, str, str]]:
        """None are needed if each supplier has all services."""
        if self.offers.all():
            return []
        return [
            (self.names[source], suppliers[self.supplier[source]], services[service])
            for source, service in np.argwhere(self.offers).tolist()
        ]
