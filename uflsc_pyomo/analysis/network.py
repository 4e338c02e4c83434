"""Tables of a plan's loads by service, its existing sites, and its suppliers.

Each goes by header. A header is that of the workbook, and a figure that does not apply is NaN.
"""

from typing import Any

import numpy as np

from uflsc_pyomo.analysis.loads import filled
from uflsc_pyomo.core import Floats, Instance, Plan
from uflsc_pyomo.core.cost_parts import service_loads
from uflsc_pyomo.core.places import by_place, closing_costs, one_entry_each
from uflsc_pyomo.core.plan import supplies_of
from uflsc_pyomo.core.plan_names import size_of

Table = dict[str, list[Any]]

STAYS, RESIZED, CLOSES, NEW = "stays", "resized", "closes", "new"


def network_tables(instance: Instance, plan: Plan) -> dict[str, Table]:
    """Those that apply, by the name of their sheet. None is the name of a table of the input."""
    tables = {}
    if instance.existing is not None or instance.closing_cost is not None:
        tables["site changes"] = _site_changes(instance, plan)
    if instance.service_capacity is not None or instance.service_min_throughput is not None:
        tables["service loads"] = _service_loads(instance, plan)
    if instance.suppliers:
        tables["supplier loads"] = _supplier_loads(instance, plan)
        tables["supplies"] = _supplies(instance, plan)
    return tables


def opening_costs(instance: Instance) -> Floats:
    """Those of the problem, but without the closing costs that it takes off."""
    problem = instance.problem
    return problem.closing.opening if problem.closing else problem.opening


def site_changes(instance: Instance, plan: Plan) -> list[str]:
    """By place, what becomes of the site. Empty where there is nothing to say."""
    opens = by_place(instance, plan.opened)
    if instance.existing is None:
        return np.where(~opens & (closing_costs(instance) > 0), CLOSES, "").tolist()
    exists, same = (by_place(instance, instance.existing & each) for each in (True, plan.opened))
    cases = same, exists & opens, exists, opens
    return np.select(cases, (STAYS, RESIZED, CLOSES, NEW), "").tolist()


def todays_sizes(instance: Instance) -> dict[str, str]:
    """By name, for each existing site of which just one size exists."""
    if instance.existing is None or not instance.sizes:
        return {}
    counts = np.bincount(instance.site_numbers, instance.existing)[instance.site_numbers]
    entries = np.flatnonzero(instance.existing & (counts == 1)).tolist()
    return {instance.site_names[at]: instance.sizes[at] for at in entries}


def _site_changes(instance: Instance, plan: Plan) -> Table:
    changes, entries = site_changes(instance, plan), one_entry_each(instance, plan.opened).tolist()
    order = [CLOSES, RESIZED, STAYS, NEW]
    places = sorted(np.flatnonzero(changes).tolist(), key=lambda at: order.index(changes[at]))
    sites = [entries[place] for place in places]
    table: Table = {"site": [instance.site_names[site] for site in sites]}
    table["change"] = [changes[place] for place in places]
    if today := todays_sizes(instance):
        table["size today"] = [today.get(name, "") for name in table["site"]]
    if instance.sizes:
        table["size"] = [size_of(instance, site) if plan.opened[site] else "" for site in sites]
    if instance.closing_cost is not None:
        costs = closing_costs(instance)[places]
        table["closing cost"] = np.where(plan.opened[sites], np.nan, costs).tolist()
    return table


def _service_loads(instance: Instance, plan: Plan) -> Table:
    sites, services = installed = np.nonzero(plan.installed)
    load = service_loads(instance, plan.shares)[installed]
    table: Table = {
        "site": [instance.site_names[site] for site in sites],
        "service": [instance.services[service] for service in services],
        "load": load.tolist(),
    }
    if instance.service_min_throughput is not None:
        table["minimum"] = instance.service_min_throughput[installed].tolist()
    if instance.service_capacity is not None:
        table |= _against(load, instance.service_capacity[installed])
    return table


def _supplier_loads(instance: Instance, plan: Plan) -> Table:
    """A row for each source. A supplier's opening cost is in its first row."""
    suppliers, flows = instance.suppliers, supplies_of(instance, plan)
    assert flows is not None
    supply, count = suppliers.supply, len(suppliers.supplier)
    load, paid = supply.sent(flows), supply.costs[flows.source, flows.outlet] * flows.amount
    lanes = np.unique([flows.source, flows.outlet // len(instance.services)], axis=1)
    table: Table = {"supplier": [suppliers.names[each] for each in suppliers.supplier]}
    if not suppliers.offers.all():
        names = np.array(instance.services, object)
        table["services"] = [", ".join(names[own]) for own in suppliers.offers]
    table["sites"] = np.bincount(lanes[0], minlength=count).tolist()
    table["load"] = load.tolist()
    if (suppliers.capacity < np.inf).any():
        table |= _against(load, suppliers.capacity)
    table["cost"] = np.bincount(flows.source, paid, count).astype(float).tolist()
    if suppliers.opening.any():
        opening = np.full(count, np.nan)
        supplier, first = np.unique(suppliers.supplier, return_index=True)
        opening[first] = (suppliers.opening * supply.used(flows))[supplier]
        table["opening cost"] = opening.tolist()
    return table


def _supplies(instance: Instance, plan: Plan) -> Table:
    """The largest is first."""
    suppliers, flows = instance.suppliers, supplies_of(instance, plan)
    assert flows is not None
    source, outlet, amount = (each[np.argsort(-flows.amount, kind="stable")] for each in flows)
    sites, services = divmod(outlet, len(instance.services))
    unit = suppliers.supply.costs[source, outlet]
    return {
        "supplier": [suppliers.names[each] for each in suppliers.supplier[source]],
        "site": [instance.site_names[site] for site in sites],
        "service": [instance.services[service] for service in services],
        "amount": amount.tolist(),
        "unit cost": unit.tolist(),
        "cost": (unit * amount).tolist(),
    }


def _against(load: Floats, capacity: Floats) -> Table:
    load, used = filled(load, capacity)
    return {"load": load.tolist(), "capacity": capacity.tolist(), "share used": used.tolist()}
