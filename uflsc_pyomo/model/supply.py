"""The suppliers in a model: the flow `supply` on each lane, and `supplier_open`."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from uflsc_pyomo.core import Floats, Indices, Instance, Mask, Problem, Shares
from uflsc_pyomo.core.cost_parts import service_loads
from uflsc_pyomo.core.listed_tables import Sources
from uflsc_pyomo.core.supply import Suppliers, Supplies
from uflsc_pyomo.model.components import meant_value
from uflsc_pyomo.model.network import load_of
from uflsc_pyomo.model.on_demand import OnDemandConstraint, is_as_stated
from uflsc_pyomo.model.rules import add_once, added, keep_clients_whole
from uflsc_pyomo.runtime import PlanError

_ROWS = ("supplied", "within_supply", "needs_supplier")
_NOISE = 1e-6  # of an outlet's need, by which a solver's flows may miss it
_DUST = 1e-9  # likewise: a smaller flow is none
_Sources = dict[Any, tuple[Any, list[Any]]]  # by source: its supplier and its services


def add_supply(m: Any, instance: Instance) -> None:
    """To a model whose `cost` is built. It also gets the sets and params that it lacks."""
    suppliers: Suppliers = instance.suppliers
    _add_data(m, instance)
    names, sites, services = list(m.SUPPLIERS), list(m.F), list(m.S)
    source, outlet = _lanes(suppliers)
    places = suppliers.supplier[source], *np.divmod(outlet, len(services))
    lanes = [(names[k], sites[i], services[at]) for k, i, at in zip(*places, strict=True)]
    add_once(m, "LANES", pyo.Set(dimen=3, initialize=lanes, doc="(supplier, site, service)"))
    add_once(m, "supply", pyo.Var(m.LANES, within=pyo.NonNegativeReals, doc="the amount sent"))
    domain = pyo.Binary if any(y.is_integer() for y in m.y.values()) else pyo.UnitInterval
    add_once(m, "supplier_open", pyo.Var(m.SUPPLIERS, within=domain, doc="k may send"))

    costs = zip(stated_costs(suppliers).tolist(), supply_variables(m), strict=True)
    spent = pyo.quicksum(cost * variable for cost, variable in costs)
    add_once(m, "supply_cost", pyo.Expression(expr=spent, doc="all that the suppliers cost"))
    m.cost.expr += m.supply_cost

    sources: _Sources = {
        member: (names[k], [services[at] for at in np.flatnonzero(offers)])
        for member, k, offers in zip(m.SOURCES, suppliers.supplier, suppliers.offers, strict=True)
    }
    add_once(m, "supplied", OnDemandConstraint(m.F, m.S, rule=_supplied))
    for name, rule in (("within_supply", _within_supply), ("needs_supplier", _needs_supplier)):
        add_once(m, name, OnDemandConstraint(m.SOURCES, rule=partial(rule, sources)))
    least = suppliers.supply.least_costs.reshape(len(sites), len(services))
    m.x.assignment_cost.barred = {
        (sites[i], services[at]) for i, at in np.argwhere(least == np.inf)
    }
    keep_clients_whole(m, compete=True)


def has_supply(m: Any) -> bool:
    """A modeller's own component of that name does not count."""
    return "supply" in added(m)


def supplier_switches(m: Any) -> list[Any]:
    return list(m.supplier_open.values()) if has_supply(m) else []


def supply_variables(m: Any) -> list[Any]:
    """The flows, and then the suppliers' own."""
    return [*m.supply.values(), *m.supplier_open.values()] if has_supply(m) else []


def stated_costs(suppliers: Suppliers) -> Floats:
    """Those of the `supply_variables`."""
    return np.append(suppliers.supply.costs[_lanes(suppliers)], suppliers.opening)


def before_supply(instance: Instance) -> Problem:
    """Its problem, with no cost or row for the suppliers. A site with no lane serves no one."""
    if not instance.suppliers:
        return instance.problem
    problem = instance.changed(suppliers=None).problem
    least = instance.suppliers.supply.least_costs.reshape(problem.installation.shape)
    problem.add_unit_costs(np.where(least < np.inf, 0.0, np.inf))
    return problem


def stated_supply_rows(m: Any) -> list[Any]:
    """Those of its constraints that are still there, active and unchanged."""
    ours = [rows for name in _ROWS if (rows := m.component(name)) is added(m)[name]]
    return [rows for rows in ours if rows.active and is_as_stated(rows)]


def suppliers_as_posed(
    m: Any, suppliers: Suppliers, costs: Floats, whole: bool | None
) -> Suppliers | None:
    """Less those that are fixed at 0. None if a constraint, bound, domain or cost was changed.

    `costs` are the objective's for the free variables: that of a supplier fixed at 1 is a constant.
    `whole` says which domain `supplier_open` must have, if that counts.
    """
    if len(stated_supply_rows(m)) < len(_ROWS):
        return None
    if any(v.fixed or v.bounds != (0, None) or not v.is_continuous() for v in m.supply.values()):
        return None
    opened = list(m.supplier_open.values())
    for each in opened:
        is_free = each.bounds == (0, 1) and whole in (None, each.is_integer())
        if not (meant_value(each) in (0, 1) if each.fixed else is_free):
            return None
    is_fixed = np.array([each.fixed for each in opened])
    stated = stated_costs(suppliers)[np.append(np.ones(len(m.supply), bool), ~is_fixed)]
    if not np.allclose(costs, stated, rtol=1e-12, atol=0):
        return None
    is_shut = is_fixed & [meant_value(each) == 0 for each in opened]
    posed = replace(
        suppliers,
        opening=np.where(is_fixed, 0.0, suppliers.opening),
        capacity=np.where(is_shut[suppliers.supplier], 0.0, suppliers.capacity),
    )
    # A problem bars a site that has no lane left. In the model, a client with no demand may use it.
    is_barred = (posed.supply.least_costs == np.inf) & (suppliers.supply.least_costs < np.inf)
    return None if is_barred.any() and not all(pyo.value(m.d[j]) for j in m.D) else posed


def supplies_of_model(m: Any, instance: Instance, shares: Shares) -> Supplies | None:
    """The values of `supply`, free of a solver's noise. None if it has none."""
    if not has_supply(m) or all(flow.value is None for flow in m.supply.values()):
        return None
    source, outlet = _lanes(instance.suppliers)
    needs = service_loads(instance, shares).ravel()
    amount = np.array([flow.value or 0.0 for flow in m.supply.values()], float)
    noise = _NOISE * instance.demand.max()
    amount[(-noise <= amount) & (amount <= np.where(needs > 0, _DUST * needs, noise)[outlet])] = 0
    received = np.bincount(outlet, amount, len(needs))
    is_near = (received > 0) & (np.abs(received - needs) <= _NOISE * needs)
    amount *= np.divide(needs, received, out=np.ones(len(needs)), where=is_near)[outlet]
    return Supplies(source[amount != 0], outlet[amount != 0], amount[amount != 0])


def settle_flows(m: Any, instance: Instance, shares: Shares) -> None:
    """A solver's flows meet the loads only within its tolerance. Sets exact ones nearby."""
    if (supplies := supplies_of_model(m, instance, shares)) is None:
        return
    suppliers, supply = instance.suppliers, instance.suppliers.supply
    amounts = _by_lane(suppliers, supplies)
    with suppress(PlanError):  # the modeller may have taken a constraint away
        needs = service_loads(instance, shares).ravel()
        cheapest = _by_lane(suppliers, supply.cheapest(needs, supply.used(supplies)))
        if np.allclose(cheapest, amounts, rtol=0, atol=_NOISE * instance.demand.max()):
            amounts = cheapest
    for flow, amount in zip(m.supply.values(), amounts.tolist(), strict=True):
        if not flow.fixed:
            flow.set_value(amount, skip_validation=True)


def load_supply(m: Any, suppliers: Suppliers, supplies: Supplies, opened: Floats | Mask) -> None:
    values = np.append(_by_lane(suppliers, supplies), opened).tolist()
    for variable, value in zip(supply_variables(m), values, strict=True):
        variable.set_value(value, skip_validation=True)


def _by_lane(suppliers: Suppliers, supplies: Supplies) -> Floats:
    amounts = np.zeros(suppliers.supply.costs.shape)
    amounts[supplies.source, supplies.outlet] = supplies.amount
    return amounts[_lanes(suppliers)]


def _lanes(suppliers: Suppliers) -> tuple[Indices, Indices]:
    """Their sources and outlets, in the order of LANES."""
    source, outlet = np.nonzero(suppliers.supply.costs < np.inf)
    return source, outlet


def _add_data(m: Any, instance: Instance) -> None:
    suppliers = instance.suppliers
    sources = Sources.of(suppliers, instance.services)
    add_once(m, "SUPPLIERS", pyo.Set(initialize=list(suppliers.names), doc="suppliers"))
    add_once(m, "SOURCES", pyo.Set(initialize=list(sources.names), doc="each has one capacity"))
    for name, index, figures in (
        ("supplier_opening_cost", m.SUPPLIERS, suppliers.opening),
        ("supplier_capacity", m.SOURCES, suppliers.capacity),
        ("inbound_cost", m.SOURCES * m.F, suppliers.costs),
    ):
        values = dict(zip(index, figures.ravel().tolist(), strict=True))
        add_once(m, name, pyo.Param(index, initialize=values, within=pyo.Reals))


def _supplied(m: Any, i: Any, service: Any) -> Any:
    flows = [m.supply[k, i, service] for k in m.SUPPLIERS if (k, i, service) in m.LANES]
    return sum(flows) == load_of(m, i, service) if flows else pyo.Constraint.Skip


def _sent(m: Any, k: Any, services: list[Any]) -> list[Any]:
    return [m.supply[k, i, each] for i in m.F for each in services if (k, i, each) in m.LANES]


def _within_supply(sources: _Sources, m: Any, source: Any) -> Any:
    (k, services), capacity = sources[source], m.supplier_capacity[source]
    if capacity == math.inf or not (flows := _sent(m, k, services)):
        return pyo.Constraint.Skip
    return sum(flows) <= capacity * m.supplier_open[k]


def _needs_supplier(sources: _Sources, m: Any, source: Any) -> Any:
    k, services = sources[source]
    if not (flows := _sent(m, k, services)):
        return pyo.Constraint.Skip
    return sum(flows) <= sum(m.d[j] for j in m.D if m.g[j] in services) * m.supplier_open[k]
