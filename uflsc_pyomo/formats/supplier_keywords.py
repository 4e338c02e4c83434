"""Makes the suppliers of the constructors' keywords `suppliers` and `inbound`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Instance, Mask, Names
from uflsc_pyomo.core.amounts import FORBID, amounts
from uflsc_pyomo.core.arguments import shape_of
from uflsc_pyomo.core.columns import cell_text
from uflsc_pyomo.core.costs.points import Coordinates, PointCosts, checked_points
from uflsc_pyomo.core.names import numbers_of
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.supply import Suppliers
from uflsc_pyomo.core.tariff import Tariff
from uflsc_pyomo.formats.by_name import SiteEntries, filled_matrix, pairs_in
from uflsc_pyomo.runtime import InputError, suggestion

_KEYS = (
    "supplier",
    "service",
    "capacity",
    "opening_cost",
    "unit_cost",
    "point",
    "cost_per_distance",
)
_Row = dict[str, Any]


def suppliers_of(given: Any, inbound: Any, instance: Instance) -> Suppliers:
    """`instance` has all else. Either of the other two may be None."""
    if isinstance(given, Suppliers) and inbound is None:
        if (given.costs.shape[1], given.offers.shape[1]) != instance.installation.shape:
            raise InputError("These suppliers belong to an instance with other sites or services.")
        return given
    rows = _rows(_names_in(inbound) if given is None else given)
    of_row = [str(row["supplier"]) for row in rows]
    names, supplier = Names(dict.fromkeys(of_row), "supplier"), numbers_of(of_row)
    points = _points(rows, names, instance)
    if inbound is not None and any("cost_per_distance" in row for row in rows):
        raise InputError("Give the suppliers either `inbound` or a cost_per_distance, not both.")
    lanes = _trips(points, instance) if inbound is None else _inbound(inbound, names, instance)
    is_measured = np.full((len(rows), len(instance.sites)), inbound is None)
    tariff = Tariff(
        unit_cost=_figures(rows, "unit_cost", 0.0),
        own_rate=_figures(rows, "cost_per_distance", math.nan),
        lanes=lanes[supplier],
        is_distance=is_measured,
        is_measured=is_measured,
        rate=Pricing.of(instance).rate,
    )
    opening = [cost or 0.0 for cost in _by_supplier(rows, "opening_cost", names)]
    return Suppliers(
        names=names,
        opening=amounts(opening, "opening cost", names),
        supplier=supplier,
        offers=_offers(rows, supplier, instance.services),
        capacity=_figures(rows, "capacity", math.inf),
        costs=tariff.costs,
        points=points,
        tariff=tariff,
    )


def _names_in(inbound: Any) -> list[Any]:
    if isinstance(inbound, Mapping):
        return list(dict.fromkeys(str(name) for name, _, _ in pairs_in(inbound, "inbound")))
    return list(Names.numbered((*shape_of(inbound), 0)[0], "supplier"))


def _rows(given: Any) -> list[_Row]:
    """Without their empty cells."""
    if hasattr(given, "columns"):
        given = [dict(zip(given.columns, row, strict=True)) for row in given.to_numpy()]
    elif isinstance(given, Mapping) and all(isinstance(row, Mapping) for row in given.values()):
        given = [{"supplier": name, **row} for name, row in given.items()]
    if isinstance(given, Mapping | str) or not np.iterable(given):
        raise InputError("Give the suppliers as in {'mill': {'capacity': 500}, 'port': {}}.")
    rows = []
    for each in given:
        row = each if isinstance(each, Mapping) else {"supplier": each}
        for key in row.keys() - _KEYS:
            raise InputError(f"Unknown key {key!r} of a supplier. {suggestion(str(key), _KEYS)}")
        rows.append({key: cell for key, cell in row.items() if cell_text(cell)})
        if "supplier" not in rows[-1]:
            raise InputError(f"Row {len(rows)} of the suppliers has no name. Give it a 'supplier'.")
    if not rows:
        raise InputError("There are no suppliers. Give at least one, or leave the keyword out.")
    return rows


def _figures(rows: list[_Row], key: str, blank: float) -> Floats:
    remedy = "or inf" if blank == math.inf else ""
    figures = np.full(len(rows), blank)
    for at, row in enumerate(rows):
        if key in row:
            noun, name = key.replace("_", " "), Names([row["supplier"]], "supplier")
            figures[at] = amounts([row[key]], noun, name, if_infinite=remedy).item()
    return figures


def _by_supplier(rows: list[_Row], key: str, names: Names) -> list[Any]:
    """What any of its rows says, or None."""
    found: dict[str, Any] = {}
    for row in rows:
        name = str(row["supplier"])
        if key in row and not np.array_equal(found.setdefault(name, row[key]), row[key]):
            raise InputError(f"The rows of the supplier {name!r} differ in {key}. Give it once.")
    return list(map(found.get, names))


def _offers(rows: list[_Row], supplier: Indices, services: Names) -> Mask:
    offers = np.zeros((len(rows), len(services)), bool)
    for at, row in enumerate(rows):
        name, named = str(row["supplier"]), row.get("service", services)
        for service in named if isinstance(named, list | tuple | set) else [named]:
            offers[at, services.position(service, f"the services of the supplier {name!r}")] = True
        if (twice := offers[supplier == supplier[at]].sum(axis=0) > 1).any():
            raise InputError(
                f"The supplier {name!r} has two rows for the service {services[twice.argmax()]!r}. "
                "Keep one, or give each row a 'service' of its own."
            )
    return offers


def _points(rows: list[_Row], names: Names, instance: Instance) -> Floats | None:
    points = _by_supplier(rows, "point", names)
    lacking = [name for name, point in zip(names, points, strict=True) if point is None]
    if len(lacking) == len(names):
        return None
    if instance.coordinates is None:
        raise InputError("A supplier's point needs Instance.from_points. Or give `inbound` alone.")
    if lacking:
        raise InputError(f"The supplier {lacking[0]!r} has no point. Give each one, or none.")
    return checked_points(points, names, instance.coordinates.geographic)


def _trips(points: Floats | None, instance: Instance) -> Floats:
    """By supplier and site."""
    if points is None or (places := instance.coordinates) is None:
        raise InputError(
            "The suppliers have no lanes. Give `inbound`, the cost of a unit by supplier and site; "
            "or in Instance.from_points, give each supplier a 'point'."
        )
    lanes = Coordinates(points, places.sites, places.geographic)
    return PointCosts(lanes, 1.0, np.inf).block()


def _inbound(given: Any, names: Names, instance: Instance) -> Floats:
    """By supplier and site."""
    if isinstance(given, Mapping):
        entries = SiteEntries(instance.site_names, instance.sites)
        lanes = [
            (supplier, label, cost)
            for supplier, site, cost in pairs_in(given, "inbound")
            for label in entries.labels(site)
        ]
        given = filled_matrix(np.inf, lanes, names, instance.sites, "the inbound costs")
    return amounts(given, "inbound cost", names, instance.sites, if_infinite=FORBID)
