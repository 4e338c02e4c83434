"""Writes the suppliers, and their lanes unless the coordinates give those."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from uflsc_pyomo.core import Floats, Instance, Mask, Names
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.supply import Suppliers
from uflsc_pyomo.core.tariff import Tariff
from uflsc_pyomo.formats.sheets import Cell, Sheet
from uflsc_pyomo.formats.tables.parts.suppliers import SEPARATORS
from uflsc_pyomo.formats.writing import named_entries


def written_tariff(suppliers: Suppliers) -> Tariff:
    """One whose lanes are all distances, or all costs."""
    tariff = tariff_of(suppliers)
    is_uniform = tariff.is_distance.all() == tariff.is_distance.any()
    return tariff if is_uniform else tariff_of(replace(suppliers, tariff=None))


def tariff_of(suppliers: Suppliers) -> Tariff:
    """Their own, unless their costs were given in another way."""
    tariff, costs = suppliers.tariff, suppliers.costs
    if tariff and np.array_equal(tariff.costs, costs):
        return tariff
    nowhere = np.zeros(costs.shape, bool)
    return Tariff(np.zeros(len(costs)), np.full(len(costs), np.nan), costs, nowhere, nowhere)


def supplier_columns(instance: Instance, rate: float) -> dict[str, Any]:
    """`rate` is the cost per distance that the tables give a supplier with none of its own."""
    suppliers, tariff = instance.suppliers, written_tariff(instance.suppliers)
    supplier, own = suppliers.supplier, tariff.own_rate
    columns: dict[str, Any] = {"supplier": [suppliers.names[at] for at in supplier]}
    if not suppliers.offers.all():
        columns["service"] = [_listed(each, instance.services) for each in suppliers.offers]
    if tariff.unit_cost.any():
        columns["unit_cost"] = tariff.unit_cost
    rates = np.where(np.isnan(own) & (tariff.rate != rate), tariff.rate, own)
    if tariff.is_distance.any() and not np.isnan(rates).all():
        if rate == 1:  # no setting says so, and an empty cell would be asked about
            rates = np.where(np.isnan(rates), rate, rates)
        columns["cost_per_distance"] = _blank_unless(~np.isnan(rates), rates)
    if (is_limited := suppliers.capacity < np.inf).any():
        columns["capacity"] = _blank_unless(is_limited, suppliers.capacity)
    if suppliers.opening.any():
        columns["opening_cost"] = suppliers.opening[supplier]
    if suppliers.points is not None and instance.coordinates:
        axes = ("lat", "lon") if instance.coordinates.geographic else ("x", "y")
        columns |= dict(zip(axes, suppliers.points[supplier].T, strict=True))
    return columns


def inbound_sheet(instance: Instance) -> Iterator[Sheet]:
    suppliers, tariff = instance.suppliers, written_tariff(instance.suppliers)
    is_on_map = suppliers.points is not None and instance.coordinates
    if is_on_map and tariff.is_measured.all() and not tariff.by_road:
        return
    head = "distance" if tariff.is_distance.any() else "cost"
    if tariff.by_road and (roads := Pricing.roads_of(instance)):
        head = roads.distance_unit
    first = np.unique(suppliers.supplier, return_index=True)[1]
    entries, sites = named_entries(instance, lambda at: tariff.lanes.T[at])
    by_service = not np.array_equal(tariff.lanes, tariff.lanes[first[suppliers.supplier]])

    def rows() -> Iterator[tuple[Cell, ...]]:
        for source in range(len(suppliers.supplier)) if by_service else first:
            name = suppliers.names[suppliers.supplier[source]]
            offered = [[instance.services[at]] for at in np.flatnonzero(suppliers.offers[source])]
            for service in offered if by_service else [[]]:
                for site, lane in zip(sites, tariff.lanes[source, entries].tolist(), strict=True):
                    yield name, site, *service, lane if lane < np.inf else "inf"

    yield Sheet("inbound", ("supplier", "site", *["service"] * by_service, head), rows())


def _listed(offered: Mask, services: Names) -> str | None:
    if offered.all():
        return None
    names = [services[at] for at in np.flatnonzero(offered)]
    mark = next((mark for mark in SEPARATORS if mark not in "".join(services)), ",")
    return f"{mark} ".join(names)


def _blank_unless(kept: Mask, figures: Floats) -> list[Cell]:
    return [figure if is_kept else None for is_kept, figure in zip(kept, figures, strict=True)]
