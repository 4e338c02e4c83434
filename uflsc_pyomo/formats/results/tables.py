"""A plan as a CSV file or a workbook, and a comparison's runs as a CSV file."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import asdict, fields
from pathlib import Path

import numpy as np

from uflsc_pyomo.analysis.metrics import PlanMetrics, left_out
from uflsc_pyomo.analysis.runs import Run, runs_of
from uflsc_pyomo.core import Comparison, Instance, Plan, Result, plain_notes
from uflsc_pyomo.core.plan import site_names
from uflsc_pyomo.formats.sheets import Cell, Sheet, write_csv, write_workbook

_COLUMNS = ("client", "service", "site", "cost")
_LINE = 2000  # characters of a warning in one cell


def write_plan_csv(result: Result, plan: Plan, path: Path) -> None:
    instance = result.instance
    more = {} if instance.unserved_cost is None else {"demand": instance.demand.tolist()}
    rows = _assignments(instance, plan, plan.client_costs(instance).tolist(), *more.values())
    write_csv(path, (*_COLUMNS, *more), rows)


def write_plan_xlsx(result: Result, plan: Plan, path: Path) -> None:
    instance, metrics = result.instance, PlanMetrics.of(result.instance, plan)
    unit = metrics.distance_unit
    more: dict[str, list] = {"demand": instance.demand.tolist()}
    more[unit] = list(map(_distance, metrics.client_distance.tolist()))
    if result.baseline:
        more["site today"] = site_names(instance, result.baseline.plan.assignment)
    assignments = _assignments(instance, plan, metrics.client_cost.tolist(), *more.values())
    distances = f"mean {unit}", f"longest {unit}"
    site_columns = ("site", "services", "clients", "demand", "cost", *distances, "closing it adds")
    barred = ("closing is not allowed",) * any(metrics.site_kept_by)
    sheets = [
        Sheet("summary", ("item", "value"), _summary(result, metrics)),
        Sheet("sites", (*site_columns, *barred), _sites(instance, plan, metrics)),
        Sheet("assignments", (*_COLUMNS, *more), assignments),
    ]
    if len(clients := left_out(instance, plan).tolist()):
        names, wanted, costs = instance.client_names, instance.wanted, instance.penalties
        rows = (
            (names[j], instance.services[wanted[j]], more["demand"][j], float(costs[j]))
            for j in clients
        )
        sheets.append(Sheet("left out", ("client", "service", "demand", "cost"), rows))
    write_workbook(path, sheets)


def write_runs_csv(comparison: Comparison, path: Path) -> None:
    def cell(value: Cell) -> Cell:
        return str(value).lower() if isinstance(value, int) else value  # and true, false

    runs = (run for entry in comparison.instances for run in runs_of(entry))
    rows = ([cell(value) for value in vars(run).values()] for run in runs)
    write_csv(path, [each.name for each in fields(Run)], rows)


def _assignments(instance: Instance, plan: Plan, *more: list) -> Iterator[tuple[Cell, ...]]:
    """A row for each client; then one for each idle service, and each open site that has none.

    A client that is left out has an empty site, since any word might be the name of one.
    """
    services = (instance.services[service] for service in instance.wanted.tolist())
    sites = site_names(instance, plan.assignment)
    yield from zip(instance.client_names, services, sites, *more, strict=True)
    idle = plan.installed.copy()
    idle[plan.assignment[plan.served], instance.wanted[plan.served]] = False
    blank = (None,) * len(more)
    for site, service in np.argwhere(idle).tolist():
        yield None, instance.services[service], instance.sites[site], *blank
    for site in np.flatnonzero(plan.opened & ~plan.installed.any(axis=1)).tolist():
        yield None, None, instance.sites[site], *blank


def _sites(instance: Instance, plan: Plan, metrics: PlanMetrics) -> Iterator[tuple[Cell, ...]]:
    for row, site in enumerate(metrics.sites.tolist()):
        distances = metrics.site_mean_distance[row], metrics.site_longest_distance[row]
        closing = float(metrics.site_closing[row])
        yield (
            instance.sites[site],
            ", ".join(instance.services[each] for each in np.flatnonzero(plan.installed[site])),
            float(metrics.site_clients[row]),
            float(metrics.site_demand[row]),
            float(metrics.site_cost[row]),
            *map(_distance, distances),
            closing if closing < math.inf else "a client would have no site",
            metrics.site_kept_by[row] or None,
        )


def _distance(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _summary(result: Result, metrics: PlanMetrics) -> Iterator[tuple[Cell, Cell]]:
    assert result.cost is not None
    instance, plan, unit = result.instance, metrics.plan, metrics.distance_unit
    for warning in result.warnings:  # in pieces, since it may be longer than a cell holds
        lines = textwrap.wrap(warning, _LINE, break_long_words=False, break_on_hyphens=False)
        yield from (("WARNING", line) for line in lines)
    yield from (
        ("instance", instance.name),
        ("status", result.status),
        *((f"{name} cost", part) for name, part in asdict(result.cost).items()),
        ("lower bound", result.lower_bound),
        ("gap", result.gap),
        ("open sites", float(plan.opened.sum())),
        ("clients", float(instance.count_clients())),
        ("method", result.rounding or result.method),
        ("solver", result.solver),
        ("stopped by", result.stopped_by),
    )
    yield f"mean {unit}, weighted by demand served", _distance(metrics.mean_distance)
    yield f"longest {unit}", _distance(metrics.longest_distance)
    if instance.unserved_cost is not None:
        yield "clients left out", float(instance.count_clients(left_out(instance, plan)))
        yield "share of demand served", metrics.share_served
    if changes := result.changes:
        yield from (("cost today", changes.cost.total), ("saving", changes.saving))
        yield from (("opens", site) for site in changes.opens)
        yield from (("closes", site) for site in changes.closes)
        ends = changes.moves.values()
        yield "clients that move", float(sum(None not in each for each in ends))
        if instance.unserved_cost is not None:
            yield "clients newly left out", float(sum(new is None for _, new in ends))
            yield "clients newly served", float(sum(old is None for old, _ in ends))
    yield from (("note", note) for note in plain_notes(result.notes))
