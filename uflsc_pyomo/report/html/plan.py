"""The tables that describe one result."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uflsc_pyomo.analysis.baseline import without_max_distance
from uflsc_pyomo.analysis.loads import Loads
from uflsc_pyomo.analysis.metrics import PlanMetrics
from uflsc_pyomo.analysis.parts import Parts
from uflsc_pyomo.core import LEFT_OUT, Instance, Plan, Result
from uflsc_pyomo.core.findings import LimitFinding
from uflsc_pyomo.core.places import one_entry_each
from uflsc_pyomo.core.plan_names import size_of
from uflsc_pyomo.report import limit_wording, network_wording, question_wording, wording
from uflsc_pyomo.report.html.changes import ChangesView
from uflsc_pyomo.report.html.costs import cost_by_kind, cost_by_service
from uflsc_pyomo.report.html.distances import DistanceView, distance_view
from uflsc_pyomo.report.html.map_data import map_data
from uflsc_pyomo.report.html.tables import MISSING, MOST_ROWS, Cell, HtmlTable, Row
from uflsc_pyomo.report.html.trials import spread_chart
from uflsc_pyomo.report.question_wording import Section
from uflsc_pyomo.report.wording import amount, part_name, portion, quantity

_GRID_CELLS = 20_000  # at most, to keep the page quick
_GRID_ALL_SITES = 30  # up to this many sites, the unopened ones are listed too
_NAMED_SERVICES = 4  # a site that has all of more than these says "all"
_DISTANCE_HEADERS = {
    "km": ("Mean km", "Longest km", "km"),
    "minutes": ("Mean minutes", "Longest minutes", "Minutes"),
    "distance": ("Mean distance", "Longest distance", "Distance"),
    "cost per unit": ("Mean unit cost", "Highest unit cost", "Unit cost"),
}


@dataclass(frozen=True)
class PlanView:
    result: Result
    map: dict[str, Any] | None = None
    grid: HtmlTable | None = None
    limits: HtmlTable | None = None
    limits_hint: str = ""
    groups: Sequence[tuple[str, HtmlTable]] = ()  # of each limit that has them
    kinds: HtmlTable | None = None
    services: HtmlTable | None = None
    sites: HtmlTable | None = None
    clients: HtmlTable | None = None
    split: HtmlTable | None = None
    left_out: HtmlTable | None = None
    more_left_out: str = ""  # those that the table has no room for, as plain lines
    distances: DistanceView | None = None
    changes: ChangesView | None = None
    alternatives: Sequence[tuple[Section, HtmlTable]] = ()
    spread: str | None = None
    network: Mapping[str, HtmlTable] = field(default_factory=dict)  # see `network_tables`


def plan_view(result: Result) -> PlanView:
    instance, plan, cost, changes = result.instance, result.plan, result.cost, result.changes
    if plan is None or cost is None:
        return PlanView(result, map_data(instance, [None]))
    metrics, today = PlanMetrics.of_result(result), None
    if result.baseline:
        # Only its trips are shown, and the suppliers may be too small for it.
        unlimited = without_max_distance(instance)
        unlimited = unlimited.changed(suppliers=None) if instance.suppliers else unlimited
        today = PlanMetrics.of(unlimited, result.baseline.plan)
    limits = limit_wording.of_result(result)
    return PlanView(
        result,
        limits=HtmlTable.of(*limits),
        limits_hint=limits.hint,
        groups=[(each.limit, _groups(instance, each)) for each in result.limits if each.groups],
        map=map_data(instance, [metrics], today.plan if today else None),
        grid=None if instance.coordinates else grid(instance, plan),
        kinds=cost_by_kind(cost, changes),
        services=cost_by_service(instance, metrics, cost) if len(instance.services) > 1 else None,
        sites=site_table(instance, metrics),
        clients=_clients(instance, metrics),
        split=split_table(result, MOST_ROWS),
        left_out=left_out_table(instance, plan, MOST_ROWS),
        more_left_out=_more_left_out(instance, plan),
        distances=distance_view(metrics, today),
        changes=ChangesView.against_today(result),
        alternatives=with_tables(question_wording.alternatives(result, MOST_ROWS)),
        spread=spread_chart([result], None),
        network=network_views(instance, plan, MOST_ROWS),
    )


def with_tables(sections: Iterable[Section]) -> list[tuple[Section, HtmlTable]]:
    return [(each, HtmlTable.of(*each.table, each.length)) for each in sections]


def network_views(instance: Instance, plan: Plan, most: int) -> dict[str, HtmlTable]:
    """The tables of the existing sites, the loads by service and the suppliers, by name."""

    def cells(header: str, column: list[Any]) -> Iterator[Cell]:
        for text, value in zip(network_wording.texts(header, column), column, strict=True):
            if isinstance(value, str):
                yield Cell(text)
            elif math.isnan(value):
                yield MISSING
            else:
                yield Cell(text, value, value if header == "share used" else None)

    views = {}
    for name, table in network_wording.shown_tables(instance, plan).items():
        rows = list(zip(*map(cells, table, table.values()), strict=True))
        views[name] = HtmlTable.of([*map(network_wording.title, table)], rows, len(rows), most)
    return views


def grid(instance: Instance, plan: Plan) -> HtmlTable:
    """Sites by services: a cell's key is its number of clients, or None if not installed."""
    served = np.zeros(plan.installed.shape, int)
    np.add.at(served, (plan.shares.site, instance.wanted[plan.shares.client]), 1)
    sites = np.flatnonzero(plan.opened)
    if len(entries := one_entry_each(instance, plan.opened)) <= _GRID_ALL_SITES:
        sites = np.append(sites, entries[~plan.opened[entries]])
    busiest = served.max() or 1

    def row(site: int) -> Row:
        cells = (
            Cell(f"{count:,}", count, count / busiest) if has else Cell("")
            for count, has in zip(served[site].tolist(), plan.installed[site], strict=True)
        )
        status = ", ".join(filter(None, ["open", size_of(instance, site)]))
        return [instance.site_names[site], status if plan.opened[site] else "not opened", *cells]

    most = max(_GRID_CELLS // len(instance.services), 1)
    return HtmlTable.of(list(instance.services), map(row, sites.tolist()), len(sites), most)


def site_table(instance: Instance, metrics: PlanMetrics, most: int | None = None) -> HtmlTable:
    plan, dearest, farthest = (
        metrics.plan,
        metrics.site_cost.max(initial=0),
        metrics.longest_distance,
    )
    whole_demand = (np.append(instance.demand, metrics.site_demand) % 1 == 0).all()
    most_demand, loads = metrics.site_demand.max(initial=0), metrics.loads
    least = instance.min_throughput
    stuck = "no room" if instance.is_capacitated else "cannot close"

    def closing(at: int) -> Row:
        if metrics.site_closing is None:
            return []
        added, rule = metrics.site_closing[at], metrics.site_kept_by[at]
        cell = Cell(stuck, added) if added == np.inf else Cell.amount(added, dearest)
        return [cell._replace(text=f"{cell.text} ({rule})") if rule else cell]

    def row(at: int) -> Row:
        site, demand = metrics.sites[at], metrics.site_demand[at]
        services = [instance.services[each] for each in np.flatnonzero(plan.installed[site])]
        if len(services) == len(instance.services) > _NAMED_SERVICES:
            services = [f"all {len(services):,}"]
        served = Cell.whole(demand) if whole_demand else Cell.amount(demand, most_demand)
        figures = _load_cells(loads, site) if loads else [served]
        if least is not None:
            figures.insert(1, Cell(quantity(least[site]), float(least[site])))
        return (
            instance.site_names[site],
            ", ".join(services) or "–",
            *[size_of(instance, site) or "–"] * bool(instance.sizes),
            Cell.whole(metrics.site_clients[at]),
            *figures,
            Cell.amount(metrics.site_mean_distance[at], farthest),
            Cell.amount(metrics.site_longest_distance[at], farthest),
            Cell.amount(metrics.site_cost[at], dearest),
            *closing(at),
        )

    mean, longest, _ = _DISTANCE_HEADERS[metrics.distance_unit]
    names = ("Site", "Services", *["Size"] * bool(instance.sizes))
    amounts = network_wording.load_headers(instance) or [">Demand"]
    headers = (*names, ">Clients", *amounts, f">{mean}", f">{longest}", ">Cost")
    order = np.argsort(-metrics.site_demand, kind="stable")
    last = [">Closing it adds"] * (metrics.site_closing is not None)
    return HtmlTable.of((*headers, *last), map(row, order), len(order), most)


def _load_cells(loads: Loads, site: int) -> list[Cell]:
    load, capacity, used = wording.load_texts(loads, site)
    share = None if np.isnan(loads.used[site]) else float(loads.used[site])
    return [
        Cell(load, float(loads.load[site])),
        Cell(capacity, float(loads.capacity[site])),
        Cell(f"full, {used}" if share and loads.full[site] else used, share, share),
    ]


def split_table(result: Result, most: int) -> HtmlTable:
    split = wording.split_rows(result)
    rows = ((name, Cell(quantity(demand), demand), shares) for name, demand, shares in split)
    return HtmlTable.of(("Split client", ">Demand", "Shares"), rows, len(split), most)


def left_out_table(instance: Instance, plan: Plan, most: int) -> HtmlTable:
    lost = Parts.left_out(instance, plan)
    total = lost.cost.sum()
    rows = (
        (
            part_name(instance, client, share),
            Cell(quantity(demand, lost.demand[0]), float(demand)),
            Cell.amount(cost, total),
        )
        for _, client, share, demand, cost in zip(*lost, strict=True)
    )
    return HtmlTable.of(("Left out", ">Demand", ">Cost"), rows, len(lost.client), most)


def _more_left_out(instance: Instance, plan: Plan) -> str:
    columns = (each[MOST_ROWS:].tolist() for each in Parts.left_out(instance, plan))
    return "\n".join(
        f"{part_name(instance, client, share)}\t{quantity(demand)}\t{amount(cost)}"
        for _, client, share, demand, cost in zip(*columns, strict=True)
    )


def _groups(instance: Instance, found: LimitFinding) -> HtmlTable:
    assert found.groups is not None
    rows = (
        (group, Cell(limit_wording.value_text(instance, found.limit, value), value))
        for group, value in found.groups.items()
    )
    return HtmlTable.of(("Group", ">Value"), rows, len(found.groups), MOST_ROWS)


def _clients(instance: Instance, metrics: PlanMetrics) -> HtmlTable:
    parts, shared = metrics.parts, instance.problem.split
    served = np.flatnonzero(parts.site != LEFT_OUT)
    farthest, dearest = metrics.longest_distance, parts.cost[served].max(initial=0)
    rows = (
        (
            instance.client_names[parts.client[at]],
            instance.services[instance.wanted[parts.client[at]]],
            instance.site_names[parts.site[at]],
            *[Cell(portion(parts.share[at]), float(parts.share[at]))] * shared,
            Cell.amount(metrics.part_distance[at], farthest),
            Cell.amount(parts.cost[at], dearest),
            *(Cell.amount(costs[at], dearest) for costs in metrics.part_costs.values()),
        )
        for at in served[np.argsort(-parts.cost[served], kind="stable")]
    )
    distance = _DISTANCE_HEADERS[metrics.distance_unit][2]
    costs = [f">{kind.capitalize()}" for kind in metrics.part_costs]
    costs.insert(0, ">Trip's cost" if costs else ">Cost")
    headers = ("Client", "Service", "Site", *[">Share"] * shared, f">{distance}", *costs)
    return HtmlTable.of(headers, rows, len(served), MOST_ROWS)
