"""A plan's cost by kind and by service."""

from collections.abc import Iterable

import numpy as np

from uflsc_pyomo.analysis.metrics import PlanMetrics
from uflsc_pyomo.core import Changes, Cost, Instance
from uflsc_pyomo.report.html.tables import Cell, HtmlTable, Row
from uflsc_pyomo.report.wording import amount

KIND_LABELS = {
    "opening": "Opening sites",
    "installation": "Installing services",
    "assignment": "Serving clients",
    "handling": "Handling",
    "supply": "Supplying sites",
    "closing": "Closing sites",
    "unserved": "Leaving clients out",
    "other": "The rest of the objective",
    "total": "Total",
}


def cost_by_kind(cost: Cost, changes: Changes | None, before: str = "Today") -> HtmlTable:
    def row(label: str, kind: str) -> Row:
        part = getattr(cost, kind)
        cells: list[Cell | str] = [Cell.amount(part, cost.total), Cell.share(part, cost.total)]
        if changes:
            today = getattr(changes.cost, kind)
            sign = "+" if part > today else ""
            cells += [Cell.amount(today, cost.total), sign + amount(part - today, cost.total)]
        return [label, *cells]

    headers = ("Kind", ">Cost", ">Share", *((f">{before}", ">Change") if changes else ()))
    return HtmlTable.of(headers, (row(KIND_LABELS[kind], kind) for kind in (*cost.kinds, "total")))


def cost_by_service(instance: Instance, metrics: PlanMetrics, cost: Cost) -> HtmlTable:
    parts = {">Installing": metrics.service_installation, ">Serving": metrics.service_assignment}
    parts |= {f">{kind.capitalize()}": costs for kind, costs in metrics.service_costs.items()}
    if instance.problem.unserved_cost is not None:
        parts[">Leaving out"] = metrics.service_unserved
    totals = np.sum(list(parts.values()), axis=0)
    rows: Iterable[Row] = (
        (
            name,
            Cell.whole(metrics.service_sites[at]),
            Cell.whole(metrics.service_clients[at]),
            *(Cell.amount(part[at], cost.total) for part in parts.values()),
            Cell.amount(totals[at], cost.total),
            Cell.share(totals[at], cost.total),
        )
        for at, name in enumerate(instance.services)
    )
    headers = ("Service", ">Sites", ">Clients", *parts, ">Together", ">Of total")
    return HtmlTable.of(headers, rows)
