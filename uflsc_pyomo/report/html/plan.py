"""The tables that describe one result."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uflsc_pyomo.analysis.metrics import PlanMetrics
from uflsc_pyomo.core import Changes, Cost, Instance, Plan, Result
from uflsc_pyomo.report.html.map_data import map_data
from uflsc_pyomo.report.html.tables import MOST_ROWS, Cell, HtmlTable, Row
from uflsc_pyomo.report.html.trials import spread_chart
from uflsc_pyomo.report.wording import amount

_GRID_CELLS = 20_000  # at most, to keep the page quick
_GRID_ALL_SITES = 30  # up to this many sites, the unopened ones are listed too
_NAMED_SERVICES = 4  # a site that has all of more than these says "all"
_DISTANCE_HEADERS = {
    "km": ("Mean km", "Longest km", "km"),
    "distance": ("Mean distance", "Longest distance", "Distance"),
    "cost per unit": ("Mean unit cost", "Highest unit cost", "Unit cost"),
}


@dataclass(frozen=True)
class PlanView:
    result: Result
    map: dict[str, Any] | None = None
    grid: HtmlTable | None = None
    kinds: HtmlTable | None = None
    services: HtmlTable | None = None
    sites: HtmlTable | None = None
    clients: HtmlTable | None = None
    site_changes: HtmlTable | None = None
    moves: HtmlTable | None = None
    spread: str | None = None


def plan_view(result: Result) -> PlanView:
    instance, plan, cost, changes = result.instance, result.plan, result.cost, result.changes
    if plan is None or cost is None:
        return PlanView(result, map_data(instance, [None]))
    metrics = PlanMetrics.of(instance, plan)
    return PlanView(
        result,
        map=map_data(instance, [metrics], result.baseline and result.baseline.plan),
        grid=None if instance.coordinates else grid(instance, plan),
        kinds=_cost_by_kind(cost, changes),
        services=_cost_by_service(instance, metrics, cost) if len(instance.services) > 1 else None,
        sites=site_table(instance, plan, metrics),
        clients=_clients(instance, plan, metrics),
        site_changes=_site_changes(result, changes) if changes else None,
        moves=_moves(changes) if changes else None,
        spread=spread_chart([result], None),
    )


def grid(instance: Instance, plan: Plan) -> HtmlTable:
    """Sites by services: a cell's key is its number of clients, or None if not installed."""
    served = np.zeros(plan.installed.shape, int)
    np.add.at(served, (plan.assignment, instance.wanted), 1)
    sites = np.flatnonzero(plan.opened)
    if len(instance.sites) <= _GRID_ALL_SITES:
        sites = np.append(sites, np.flatnonzero(~plan.opened))
    busiest = served.max()

    def row(site: int) -> Row:
        cells = (
            Cell(f"{count:,}", count, count / busiest) if has else Cell("")
            for count, has in zip(served[site].tolist(), plan.installed[site], strict=True)
        )
        return [instance.sites[site], "open" if plan.opened[site] else "not opened", *cells]

    most = max(_GRID_CELLS // len(instance.services), 1)
    return HtmlTable.of(list(instance.services), map(row, sites.tolist()), len(sites), most)


def site_table(
    instance: Instance, plan: Plan, metrics: PlanMetrics, most: int | None = None
) -> HtmlTable:
    dearest, farthest = metrics.site_cost.max(), metrics.client_distance.max()
    whole_demand = bool((instance.demand % 1 == 0).all())
    most_demand = metrics.site_demand.max()

    def row(at: int) -> Row:
        site, demand, added = metrics.sites[at], metrics.site_demand[at], metrics.site_closing[at]
        services = [instance.services[each] for each in np.flatnonzero(plan.installed[site])]
        if len(services) == len(instance.services) > _NAMED_SERVICES:
            services = [f"all {len(services):,}"]
        closing = Cell("cannot close", added) if added == np.inf else Cell.amount(added, dearest)
        if instance.required[site]:
            closing = closing._replace(text=f"{closing.text} (required)")
        return (
            instance.sites[site],
            ", ".join(services) or "–",
            Cell.whole(metrics.site_clients[at]),
            Cell.whole(demand) if whole_demand else Cell.amount(demand, most_demand),
            Cell.amount(metrics.site_mean_distance[at], farthest),
            Cell.amount(metrics.site_longest_distance[at], farthest),
            Cell.amount(metrics.site_cost[at], dearest),
            closing,
        )

    mean, longest, _ = _DISTANCE_HEADERS[metrics.distance_unit]
    headers = ("Site", "Services", ">Clients", ">Demand", f">{mean}", f">{longest}", ">Cost")
    order = np.argsort(-metrics.site_demand, kind="stable")
    return HtmlTable.of((*headers, ">Closing it adds"), map(row, order), len(order), most)


def _cost_by_kind(cost: Cost, changes: Changes | None) -> HtmlTable:
    def row(label: str, kind: str) -> Row:
        part = getattr(cost, kind)
        cells: list[Cell | str] = [Cell.amount(part, cost.total), Cell.share(part, cost.total)]
        if changes:
            today = getattr(changes.cost, kind)
            sign = "+" if part > today else ""
            cells += [Cell.amount(today, cost.total), sign + amount(part - today, cost.total)]
        return [label, *cells]

    labels = {
        "opening": "Opening sites",
        "installation": "Installing services",
        "assignment": "Serving clients",
        "total": "Total",
    }
    headers = ("Kind", ">Cost", ">Share", *((">Today", ">Change") if changes else ()))
    return HtmlTable.of(headers, (row(label, kind) for kind, label in labels.items()))


def _cost_by_service(instance: Instance, metrics: PlanMetrics, cost: Cost) -> HtmlTable:
    totals = metrics.service_installation + metrics.service_assignment
    rows = (
        (
            name,
            Cell.whole(metrics.service_sites[at]),
            Cell.whole(metrics.service_clients[at]),
            Cell.amount(metrics.service_installation[at], cost.total),
            Cell.amount(metrics.service_assignment[at], cost.total),
            Cell.amount(totals[at], cost.total),
            Cell.share(totals[at], cost.total),
        )
        for at, name in enumerate(instance.services)
    )
    headers = ("Service", ">Sites", ">Clients", ">Installing", ">Serving", ">Together", ">Of total")
    return HtmlTable.of(headers, rows)


def _clients(instance: Instance, plan: Plan, metrics: PlanMetrics) -> HtmlTable:
    farthest, dearest = metrics.client_distance.max(), metrics.client_cost.max()
    rows = (
        (
            instance.client_names[client],
            instance.services[instance.wanted[client]],
            instance.sites[plan.assignment[client]],
            Cell.amount(metrics.client_distance[client], farthest),
            Cell.amount(metrics.client_cost[client], dearest),
        )
        for client in np.argsort(-metrics.client_cost, kind="stable")
    )
    distance = _DISTANCE_HEADERS[metrics.distance_unit][2]
    headers = ("Client", "Service", "Site", f">{distance}", ">Cost")
    return HtmlTable.of(headers, rows, len(instance.clients), MOST_ROWS)


def _site_changes(result: Result, changes: Changes) -> HtmlTable:
    assert result.open is not None and result.baseline is not None
    instance, today = result.instance, result.baseline.plan
    rows = [(site, "opens", ", ".join(result.open[site])) for site in changes.opens]
    for site in changes.closes:
        had = np.flatnonzero(today.installed[instance.sites.position(site, "the baseline")])
        rows.append((site, "closes", ", ".join(instance.services[each] for each in had)))
    for verb, by_site in (("installs", changes.installs), ("removes", changes.removes)):
        rows += [(site, verb, ", ".join(each)) for site, each in by_site.items()]
    return HtmlTable.of(("Site", "Change", "Services"), rows)


def _moves(changes: Changes) -> HtmlTable:
    rows = ((client, *sites) for client, sites in changes.moves.items())
    return HtmlTable.of(("Client", "From", "To"), rows, len(changes.moves), MOST_ROWS)
