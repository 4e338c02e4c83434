"""A plan as a CSV file or a workbook, and a comparison's runs as a CSV file."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import fields
from itertools import islice
from pathlib import Path

import numpy as np

from uflsc_pyomo.analysis.loads import FULL
from uflsc_pyomo.analysis.metrics import PlanMetrics, left_out
from uflsc_pyomo.analysis.network import Table, network_tables, site_changes
from uflsc_pyomo.analysis.parts import Parts, costs_at_sites, split_clients
from uflsc_pyomo.analysis.runs import Run, runs_of
from uflsc_pyomo.core import LEFT_OUT, Comparison, Instance, Plan, Result, plain_notes
from uflsc_pyomo.core.baseline import shares_by_name, site_names
from uflsc_pyomo.core.findings import LimitFinding
from uflsc_pyomo.core.objective import IN_WORDS, Objective
from uflsc_pyomo.core.plan_names import size_of
from uflsc_pyomo.formats.sheets import MOST_ROWS, Cell, Sheet, pieces, write_csv, write_workbook

_COLUMNS = ("client", "service", "site", "cost")
_MOST_NAMES = 200  # in a cell, which holds only so much


def write_plan_csv(result: Result, plan: Plan, path: Path) -> None:
    instance, parts = result.instance, Parts.of(result.instance, plan)
    problem, at_sites = instance.problem, _at_sites(result, plan, parts)
    plain = problem.unserved_cost is None and problem.capacity is None and not problem.split
    has_bounds = instance.min_throughput, instance.service_min_throughput, instance.service_capacity
    plain &= not at_sites and all(each is None for each in has_bounds)
    more = {} if plain else _amounts(instance, parts) | at_sites
    write_csv(path, (*_COLUMNS, *more), _assignments(instance, plan, parts, more))


def write_plan_xlsx(result: Result, plan: Plan, path: Path, further: Sequence[Sheet] = ()) -> None:
    """The `further` sheets come straight after the summary."""
    instance, metrics = result.instance, PlanMetrics.of_result(result)
    unit, parts = metrics.distance_unit, metrics.parts
    more = _amounts(instance, parts) | {unit: list(map(_finite, metrics.part_distance.tolist()))}
    more |= _at_sites(result, plan, parts)
    if result.baseline:
        today = sites_in_words(instance, result.baseline.plan)
        more["site today"] = [today[client] for client in parts.client.tolist()]
    assignments = _assignments(instance, plan, parts, more)
    sheets = [
        Sheet("summary", ("item", "value"), _summary(result, metrics)),
        *further,
        *_alternatives(result),
        sheet_of("sites", _sites(instance, metrics)),
        Sheet("assignments", (*_COLUMNS, *more), assignments),
    ]
    if len((lost := Parts.left_out(instance, plan)).client):
        columns = {"demand": lost.demand.tolist(), "cost": lost.cost.tolist()}
        columns |= _amounts(instance, lost)
        rows = zip(*names_of(instance, lost)[:2], *columns.values(), strict=True)
        sheets.append(Sheet("left out", ("client", "service", *columns), rows))
    sheets += [sheet_of(name, table) for name, table in network_tables(instance, plan).items()]
    write_workbook(path, [*sheets, *_limit_sheets(result)])


def sheet_of(name: str, table: Table) -> Sheet:
    return Sheet(name, list(table), rows_of(table))


def rows_of(table: Table) -> Iterator[list[Cell]]:
    """What is unlimited, or does not apply, is an empty cell, as in the input."""
    for row in zip(*table.values(), strict=True):
        yield [(cell or None) if isinstance(cell, str) else _finite(cell) for cell in row]


def in_one_cell(names: Sequence[str]) -> str | None:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + f" and {more:,} more" * (more > 0) or None


def objective_cells(own: Objective | None) -> dict[str, Cell]:
    value, bound = (own.value, own.lower_bound) if own else (None, None)
    return {"objective": value, "objective_bound": bound}


def _alternatives(best: Result) -> Iterator[Sheet]:
    def cells(own: Result) -> dict[str, Cell]:
        assert own.cost and best.cost and own.open is not None and best.open is not None
        return {
            "rank": float(own.alternative or 1),
            "status": own.status,
            **(objective_cells(own.objective) if own.objective else {}),
            "cost": own.cost.total,
            "extra_cost": own.cost.total - best.cost.total,
            "lower_bound": own.lower_bound,
            "opens": in_one_cell([site for site in own.open if site not in best.open]),
            "closes": in_one_cell([site for site in best.open if site not in own.open]),
            "open_sites": in_one_cell(list(own.open)),
        }

    if rows := [cells(each) for each in best.alternatives or ()]:
        header = [name.replace("_", " ") for name in rows[0]]
        yield Sheet("alternatives", header, (list(row.values()) for row in rows))


def _limit_sheets(result: Result) -> Iterator[Sheet]:
    """No name of theirs is that of a table of the input."""
    rows = [limit_cells(each) for each in result.limits]
    for row, today in zip(rows, result.limits_today, strict=False):
        row["value today"] = today.value
    if rows:
        yield Sheet("limit values", list(rows[0]), (list(row.values()) for row in rows))
    if grouped := [(each.limit, each.groups) for each in result.limits if each.groups]:
        most = MOST_ROWS // len(grouped)
        groups = ((limit, *group) for limit, own in grouped for group in islice(own.items(), most))
        yield Sheet("limit groups", ("limit", "group", "value"), groups)


def limit_cells(found: LimitFinding) -> dict[str, Cell]:
    """Named as in the JSON file."""
    cells = {name: value for name, value in vars(found).items() if name != "groups"}
    binding = None if found.binding is None else "yes" if found.binding else "no"
    return cells | {"binding": binding, "proved": binding and ("yes" if found.proved else "no")}


def write_runs_csv(comparison: Comparison, path: Path) -> None:
    def cell(value: Cell) -> Cell:
        return str(value).lower() if isinstance(value, int) else value  # and true, false

    runs = (run for entry in comparison.instances for run in runs_of(entry))
    rows = ([cell(value) for value in vars(run).values()] for run in runs)
    write_csv(path, [each.name for each in fields(Run)], rows)


def names_of(instance: Instance, parts: Parts) -> tuple[list[str], list[str], list[str | None]]:
    """The client, the service and the site of each."""
    return (
        [instance.client_names[client] for client in parts.client.tolist()],
        [instance.services[service] for service in instance.wanted[parts.client].tolist()],
        site_names(instance, parts.site),
    )


def site_columns(instance: Instance, metrics: PlanMetrics) -> Table:
    """What each open site is, and what it serves."""
    plan, sites, services = metrics.plan, metrics.sites, np.array(instance.services, object)
    table: Table = {"site": [instance.site_names[site] for site in sites]}
    if instance.sizes:
        table["size"] = [instance.sizes[site] for site in sites]
    if instance.existing is not None:
        changes = site_changes(instance, plan)
        table["change"] = [changes[place] for place in instance.site_numbers[sites]]
    table["services"] = [", ".join(services[own]) for own in plan.installed[sites]]
    table["clients"] = metrics.site_clients.tolist()
    loads, least = metrics.loads, instance.min_throughput
    table["demand" if loads is None and least is None else "load"] = metrics.site_demand.tolist()
    if least is not None:
        table["minimum"] = least[sites].tolist()
    if loads:
        table["capacity"] = loads.capacity[sites].tolist()
        table["share used"] = loads.used[sites].tolist()
        table["full"] = ["yes" if full else "no" for full in loads.full[sites]]
    return table


def _at_sites(result: Result, plan: Plan, parts: Parts) -> dict[str, list]:
    """The further columns of a part, where its site has a size, handling costs or suppliers."""
    instance, sites = result.instance, parts.site.tolist()
    columns: dict[str, list] = {}
    if instance.sizes:
        columns["size"] = [None if at == LEFT_OUT else instance.sizes[at] or None for at in sites]
    for kind, costs in costs_at_sites(instance, plan, parts).items():
        columns[f"{kind} cost"] = costs.tolist()
    if instance.suppliers:
        senders: dict[tuple[str | None, str], list[str]] = {}
        for flow in result.supplies or ():
            senders.setdefault((flow["site"], flow["service"]), []).append(flow["supplier"])
        _, services, names = names_of(instance, parts)
        outlets = zip(names, services, strict=True)
        columns["supplied by"] = [", ".join(senders.get(each, ())) or None for each in outlets]
    return columns


def _amounts(instance: Instance, parts: Parts) -> dict[str, list]:
    shares = {"share": parts.share.tolist()} if instance.problem.split else {}
    return {"demand": parts.demand.tolist(), **shares}


def sites_in_words(instance: Instance, plan: Plan) -> list[str | None]:
    """By client, its site or its shares."""
    words, split = site_names(instance, plan.assignment), split_clients(instance, plan)
    for client, shares in zip(split, shares_by_name(instance, plan, split), strict=True):
        words[client] = shares_in_a_cell(shares)
    return words


def shares_in_a_cell(shares: dict[str, float]) -> str | None:
    return ", ".join(f"{100 * share:.4g}% at {site}" for site, share in shares.items()) or None


def _assignments(
    instance: Instance, plan: Plan, parts: Parts, more: dict[str, list]
) -> Iterator[tuple[Cell, ...]]:
    """A row for each part; then one for each idle service, and each open site that has none.

    What is left out has an empty site, since any word might be the name of one.
    """

    def without_client(site: int, service: str | None) -> tuple[Cell, ...]:
        cells = dict.fromkeys(more) | {"size": size_of(instance, site) or None}
        return None, service, instance.site_names[site], None, *(cells[name] for name in more)

    yield from zip(*names_of(instance, parts), parts.cost.tolist(), *more.values(), strict=True)
    idle = plan.installed.copy()
    idle[plan.shares.site, instance.wanted[plan.shares.client]] = False
    for site, service in np.argwhere(idle).tolist():
        yield without_client(site, instance.services[service])
    for site in np.flatnonzero(plan.opened & ~plan.installed.any(axis=1)).tolist():
        yield without_client(site, None)


def _sites(instance: Instance, metrics: PlanMetrics) -> Table:
    table, unit = site_columns(instance, metrics), metrics.distance_unit
    table["cost"] = metrics.site_cost.tolist()
    table[f"mean {unit}"] = metrics.site_mean_distance.tolist()
    table[f"longest {unit}"] = metrics.site_longest_distance.tolist()
    if metrics.site_closing is not None:
        stuck = f"a client would have no site{' with room' * instance.is_capacitated}"
        table["closing it adds"] = [
            added if added < math.inf else stuck for added in metrics.site_closing.tolist()
        ]
        if any(metrics.site_kept_by):
            table["closing is not allowed"] = metrics.site_kept_by
    return table


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _summary(result: Result, metrics: PlanMetrics) -> Iterator[tuple[Cell, Cell]]:
    assert result.cost is not None
    instance, plan, unit = result.instance, metrics.plan, metrics.distance_unit
    yield from (("WARNING", line) for warning in result.warnings for line in pieces(warning))
    yield from (
        ("instance", instance.name),
        ("status", result.status),
    )
    if result.alternative:
        yield "alternative", float(result.alternative)
    if goal := result.objective:
        name = IN_WORDS[goal.name] + f", {unit}" * (goal.name == "longest-trip")
        yield from (("objective", name), ("its value", goal.value))
        yield "its lower bound", goal.lower_bound
    yield from ((f"{name} cost", part) for name, part in result.cost.to_dict().items())
    yield from (
        ("lower bound" + " on the cost of plans as good" * bool(goal), result.lower_bound),
        ("gap" + " in that cost" * bool(goal), result.gap),
        ("open sites", float(plan.opened.sum())),
        ("clients", float(instance.count_clients())),
        ("method", result.rounding or result.method),
        ("solver", result.solver),
        ("stopped by", result.stopped_by),
    )
    yield f"mean {unit}, weighted by demand served", _finite(metrics.mean_distance)
    yield f"longest {unit}", _finite(metrics.longest_distance)
    if instance.problem.unserved_cost is not None:
        yield "clients left out", float(instance.count_clients(left_out(instance, plan)))
        yield "share of demand served", metrics.share_served
    if metrics.loads:
        yield f"full sites, at {FULL:.0%} of capacity or more", float(metrics.loads.full.sum())
    if instance.problem.split:
        yield "clients split", float(instance.count_clients(split_clients(instance, plan)))
    if changes := result.changes:
        yield from (("cost today", changes.cost.total), ("saving", changes.saving))
        yield from (("opens", site) for site in changes.opens)
        yield from (("closes", site) for site in changes.closes)
        ends = changes.moves.values()
        yield "clients that move", float(sum(None not in each for each in ends))
        if instance.problem.unserved_cost is not None:
            yield "clients newly left out", float(sum(new is None for _, new in ends))
            yield "clients newly served", float(sum(old is None for old, _ in ends))
    yield from (("note", note) for note in plain_notes(result.notes))
