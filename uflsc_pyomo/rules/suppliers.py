"""Each unit that a site serves comes from a supplier."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from uflsc_pyomo.core import Instance, Problem
from uflsc_pyomo.core.fields import FieldSpec
from uflsc_pyomo.core.rule import Column, Rule
from uflsc_pyomo.core.supply import Suppliers
from uflsc_pyomo.core.tariff import Tariff
from uflsc_pyomo.runtime import listing

SUPPLIER_COLUMNS = {  # those that go by row of their table
    "unit_cost": Column(
        "suppliers",
        means="the supplier's price for a unit",
        unit="money per unit",
        headers="price {unit,purchase,purchasing,production,variable,supply,sourcing,product}"
        "{cost,costs,price} {cost,price}perunit {stuck,stueck}{kosten,preis} einkaufspreis "
        "{cout,prix}unitaire {costo,precio}unitario kosztjednostkowy",
        words="cost costs price",
    ),
    "cost_per_distance": Column(
        "suppliers", blank=math.nan, means="the supplier's cost per distance", unit="rate"
    ),
    "capacity": Column(
        "suppliers",
        blank=math.inf,
        blank_means="the supplier is unlimited",
        means="the most that a supplier sends",
        unit="demand",
        headers="supply {max,maximum}{supply,production}",
    ),
}


@dataclass(frozen=True)
class Sourcing(Rule):
    suppliers: Annotated[Suppliers, FieldSpec("suppliers")]

    def apply(self, problem: Problem) -> None:
        problem.add_suppliers(self.suppliers)

    def remarks(self, instance: Instance) -> Iterator[str]:
        suppliers = self.suppliers
        yield "Each unit that a site serves comes from a supplier, and a site may use several."
        if suppliers.tariff and suppliers.tariff.is_distance.any():
            yield _how_priced(suppliers.tariff)
        if len(lacking := np.flatnonzero(instance.wanted_services & ~suppliers.offers.any(axis=0))):
            names = listing([instance.services[at] for at in lacking])
            yield f"No supplier has {names}, so no site can serve that."
        if len(cut_off := np.flatnonzero((suppliers.costs == np.inf).all(axis=0))):
            names = listing([instance.sites[at] for at in cut_off])
            yield f"No lane leads from a supplier to {names}, which can serve nobody."


def with_tariff(instance: Instance, **changes: Any) -> Instance:
    """With these changes to the suppliers' tariff, if they have one, and the costs that follow."""
    if not (suppliers := instance.suppliers) or not suppliers.tariff:
        return instance
    tariff = replace(suppliers.tariff, **changes)
    return instance.changed(suppliers=replace(suppliers, costs=tariff.costs, tariff=tariff))


def measures_lanes(instance: Instance) -> bool:
    """Whether any inbound cost goes by the places of a supplier and a site."""
    tariff = instance.suppliers and instance.suppliers.tariff
    return bool(tariff and tariff.is_measured.any())


def _how_priced(tariff: Tariff) -> str:
    trip = "An inbound trip"
    if tariff.is_measured.any():
        trip += f" goes {'by road' if tariff.by_road else 'in a straight line'}, and"
    has_own = ~np.isnan(tariff.own_rate[tariff.is_distance.any(axis=1)])
    own = "its supplier's cost_per_distance"
    usual = f"{tariff.rate:,.10g} for a unit and a unit of distance"
    if has_own.all():
        return f"{trip} costs {own}."
    if has_own.any():
        return f"{trip} costs {own}. Where that is empty, --cost-per-distance holds: {usual}."
    return (
        f"{trip} costs {usual}. With no cost_per_distance of a supplier, --cost-per-distance holds."
    )
