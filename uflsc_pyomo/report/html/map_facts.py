"""What the map tells of sizes, existing sites, loads by service and suppliers, as lines of text."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from uflsc_pyomo.analysis.metrics import PlanMetrics
from uflsc_pyomo.analysis.network import Table, network_tables, opening_costs, todays_sizes
from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.places import by_place, closing_costs
from uflsc_pyomo.core.plan_names import size_of
from uflsc_pyomo.report.network_wording import texts
from uflsc_pyomo.report.wording import amount, quantity

_MOST_LINES = 8  # of one kind, so that a tip fits the map


def of_instance(instance: Instance) -> dict[str, Any]:
    """The sites that exist, and the costs of those that have more than one opening cost."""
    closing, opening, facts = closing_costs(instance), opening_costs(instance), defaultdict(list)
    for site, place in enumerate(instance.site_numbers.tolist()):
        if (size := size_of(instance, site)) or closing[place]:
            facts[place].append(f"Opening cost{f', {size}' * bool(size)}: {amount(opening[site])}")
    for place in np.flatnonzero(closing).tolist():
        facts[place].append(f"Closing cost: {amount(closing[place])}")
    data: dict[str, Any] = {"unopenedFacts": facts} if facts else {}
    if instance.existing is not None:
        data["existing"] = np.flatnonzero(by_place(instance, instance.existing)).tolist()
    return data


def of_plan(metrics: PlanMetrics) -> dict[str, Any]:
    """The first fact of an open site is its size, and is empty if it has none."""
    instance = metrics.instance
    tables, today = network_tables(instance, metrics.plan), todays_sizes(instance)
    places = dict(zip(instance.site_names, instance.site_numbers.tolist(), strict=True))
    loads, inbound = defaultdict(list), defaultdict(list)
    for row in _rows(tables.get("service loads", {})):
        loads[row["site"]].append(f"Load of {row['service']}: {_load(row)}")
    for row in _rows(tables.get("supplies", {})):
        inbound[row["site"]].append(f"From {row['supplier']}: {_amount(instance, row)}")
    facts = {}
    for site, load in zip(metrics.sites.tolist(), metrics.site_demand.tolist(), strict=True):
        name, size = instance.site_names[site], size_of(instance, site)
        was = f" (today {today[name]})" if today.get(name, size) != size else ""
        lines = [size and f"Size: {size}{was}"]
        if instance.min_throughput is not None:
            lines += [f"Load: {quantity(load)}"] * (metrics.loads is None)
            lines.append(f"Minimum: {quantity(instance.min_throughput[site])}")
        if any(lines := [*lines, *_first(loads[name]), *_first(inbound[name])]):
            facts[places[name]] = lines
    data: dict[str, Any] = {"siteFacts": facts} if facts else {}
    if instance.suppliers and instance.suppliers.points is not None:
        data |= _of_suppliers(instance, tables, places)
    return data


def _of_suppliers(
    instance: Instance, tables: dict[str, Table], places: dict[str, int]
) -> dict[str, Any]:
    names, flows = instance.suppliers.names, tables["supplies"]
    loads, outbound = defaultdict(list), defaultdict(list)
    for row in _rows(tables["supplier loads"]):
        what = f" of {row['services']}" if "services" in row else ""
        loads[row["supplier"]].append(f"Load{what}: {_load(row)}")
    for row in _rows(flows):
        outbound[row["supplier"]].append(f"To {row['site']}: {_amount(instance, row)}")
    lanes = zip(flows["supplier"], flows["site"], flows["service"], flows["amount"], strict=True)
    return {
        "supplierFacts": [[*_first(loads[name]), *_first(outbound[name])] for name in names],
        "supplies": [
            [names.positions[supplier], places[site], instance.services.positions[service], sent]
            for supplier, site, service, sent in lanes
        ],
    }


def _rows(table: Table) -> Iterator[dict[str, str]]:
    for row in zip(*map(texts, table, table.values()), strict=True):
        yield dict(zip(table, row, strict=True))


def _load(row: dict[str, str]) -> str:
    bounds = ", ".join(f"{name} {row[name]}" for name in ("minimum", "capacity") if name in row)
    return row["load"] + f" ({bounds})" * bool(bounds)


def _amount(instance: Instance, row: dict[str, str]) -> str:
    return row["amount"] + f" of {row['service']}" * (len(instance.services) > 1)


def _first(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_LINES
    return lines[:_MOST_LINES] + [f"and {more:,} more"] * (more > 0)
