"""Scenarios as a CSV file with a row for each, or as a workbook that compares them."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from uflsc_pyomo.analysis.cause import cause
from uflsc_pyomo.analysis.metrics import PlanMetrics
from uflsc_pyomo.analysis.network import Table, network_tables
from uflsc_pyomo.analysis.scenario_figures import ScenarioFigures, status_of_run, why_no_regret
from uflsc_pyomo.analysis.scenario_sites import SiteGrid
from uflsc_pyomo.core import plain_notes
from uflsc_pyomo.core.scenarios import Scenarios, said_once
from uflsc_pyomo.formats.results.tables import (
    limit_cells,
    names_of,
    rows_of,
    site_columns,
    sites_in_words,
)
from uflsc_pyomo.formats.sheets import MOST_ROWS, Sheet, pieces, write_csv, write_workbook

_MOST_CELLS = 2_000_000  # of the assignments; more take minutes to write and to open
_TOO_MANY = "There are too many assignments for this workbook. The JSON file has them all."
_HOW_TO_READ = (
    "A change is the difference from the base. The mean distance is weighted by demand.",
    "The sheet 'regret' is about the base network: its sites, sizes and services are kept, and "
    "only the clients are assigned again. The regret is how much more that costs than the "
    "scenario's own plan. Stranded demand must be served but cannot be, and is in no cost.",
    "The sheet 'site grid' has the load of each open site. An empty cell is a site that is closed.",
)


def write_scenarios_table(answer: Scenarios, path: Path) -> None:
    figures = ScenarioFigures.of(answer)
    tables = _by_scenario(figures)
    if path.suffix.lower() == ".csv":
        whole = {name: column for table in tables.values() for name, column in table.items()}
        whole |= _limit_columns(figures)
        whole["cause"] = whole.pop("cause")
        write_csv(path, list(whole), rows_of(whole))
        return
    for table in tables.values():  # a cell holds only so much
        for name in {"changes", "cause", "kept_sites_lost", "kept_breaks"} & set(table):
            table[name] = list(map(_shortened, table[name]))
    sheets = [_sheet(name, table) for name, table in tables.items()]
    sheets.append(_grid(figures))
    sheets += [_sheet(name, table) for name, table in _stacked(figures).items()]
    cells = len(answer.instance.clients) * sum(map(bool, figures.metrics))
    fits = cells <= _MOST_CELLS and len(answer.instance.clients) <= MOST_ROWS
    sheets += [_assignments(figures)] if fits else []
    notes = Sheet("notes", ("kind", "text"), _notes(answer, fits), ["General"] * 2)
    write_workbook(path, [notes, *sheets] if answer.warnings else [*sheets, notes])


def _by_scenario(figures: ScenarioFigures) -> dict[str, Table]:
    """The tables that have a row for each scenario."""
    runs, results = figures.runs, [run.result for run in figures.runs]

    def texts(column: Iterator[Any]) -> list[str]:
        return [text or "" for text in column]

    names = {"scenario": [run.name for run in runs]}
    own = {
        group: {name: list(map(_figure, figures.columns[name])) for name in columns}
        for group, columns in figures.groups.items()
    }
    costs = {name: to for name, to in own["summary"].items() if name in ("cost", "cost_change")}
    summary = {
        "changes": ["; ".join(run.changes) for run in runs],
        "status": list(map(status_of_run, runs)),
        "stopped_by": texts(each and each.stopped_by for each in results),
    }
    if any(objectives := texts(each and each.instance.objective for each in results)):
        summary["objective"] = [
            name or "cost" * bool(each) for name, each in zip(objectives, results, strict=True)
        ]
    causes = texts(cause(run.result) if run.result else run.error for run in runs)
    units = [figures.distance_unit * bool(each) for each in figures.metrics]
    kept = {
        "kept_status": texts(run.kept and run.kept.status for run in runs),
        "why_no_regret": list(map(why_no_regret, runs)),
        "kept_sites_lost": texts(run.kept and ", ".join(run.kept.lost) for run in runs),
        "kept_breaks": texts(run.kept and " ".join(run.kept.breaks) for run in runs),
    }
    kept = {name: column for name, column in kept.items() if any(column)}
    return {
        "summary": names | summary | own["summary"] | {"cause": causes},
        "costs": names | costs | own["costs"],
        "service": names | own["service"] | {"distance_unit": units},
        "regret": names | {"cost": costs["cost"]} | own["regret"] | kept,
    }


def _limit_columns(figures: ScenarioFigures) -> Table:
    """They go by number, in the order in which they first occur."""
    found = [
        {str(each.limit): each.value for each in run.result.limits} if run.result else {}
        for run in figures.runs
    ]
    table: Table = {}
    for number, limit in enumerate(dict.fromkeys(limit for own in found for limit in own), 1):
        table[f"limit_{number}"] = [limit * (limit in own) for own in found]
        table[f"limit_{number}_value"] = [_figure(own.get(limit)) for own in found]
    return table


def _stacked(figures: ScenarioFigures) -> dict[str, Table]:
    """The scenarios' own tables below each other. They need not have the same columns."""
    rows: dict[str, list[dict[str, Any]]] = {"changes": []}
    for run, metrics in zip(figures.runs, figures.metrics, strict=True):
        lines = (line for change in run.changes for line in pieces(change))
        own: dict[str, list[dict[str, Any]]] = {"changes": [{"change": line} for line in lines]}
        for name, table in _plan_tables(metrics).items() if metrics else ():
            cells = zip(*table.values(), strict=True)
            own[name] = [dict(zip(table, row, strict=True)) for row in cells]
        if run.result and run.result.plan:
            own["limit values"] = list(map(limit_cells, run.result.limits))
        for name, some in own.items():
            rows.setdefault(name, []).extend({"scenario": run.name} | row for row in some)
    return {
        name: {
            header: [_figure(row.get(header)) for row in own]
            for header in dict.fromkeys(header for row in own for header in row)
        }
        for name, own in rows.items()
        if 0 < len(own) <= MOST_ROWS
    }


def _plan_tables(metrics: PlanMetrics) -> dict[str, Table]:
    instance, split = metrics.instance, metrics.parts.where(metrics.parts.share < 1)
    shares: Table = dict(zip(("client", "service", "site"), names_of(instance, split), strict=True))
    return {
        "sites": site_columns(instance, metrics),
        "shares": shares | {"share": split.share.tolist(), "demand": split.demand.tolist()},
        **network_tables(instance, metrics.plan),
    }


def _grid(figures: ScenarioFigures) -> Sheet:
    grid = SiteGrid.of(figures)
    header = ["site", "open in", "plans", *(figures.runs[at].name for at in grid.runs)]
    rows = (
        [site, "all" if len(own) == len(grid.runs) else "some", len(own)]
        + [own[at].load if at in own else None for at in grid.runs]
        for site, own in grid.sites.items()
    )
    loads = _format("load", [each.load for own in grid.sites.values() for each in own.values()])
    return Sheet("site grid", header, rows, ["0"] * 3 + [f'"open, "{loads}'] * len(grid.runs), 1)


def _assignments(figures: ScenarioFigures) -> Sheet:
    """A column for each plan. A client that is left out has an empty cell."""
    instance = figures.answer.instance
    plans = {
        run.name: sites_in_words(metrics.instance, metrics.plan)
        for run, metrics in zip(figures.runs, figures.metrics, strict=True)
        if metrics
    }
    services = (instance.services[each] for each in instance.wanted.tolist())
    rows = zip(instance.client_names, services, *plans.values(), strict=True)
    header = ["client", "service", *plans]
    return Sheet("assignments", header, rows, ["General"] * len(header), 2)


def _notes(answer: Scenarios, fits: bool) -> Iterator[tuple[str, str]]:
    notes = said_once(answer, lambda result: plain_notes(result.notes))
    errors = [f"In {run.name!r}: {run.error}" for run in answer.runs if run.error]
    own = ["Interrupted."] * answer.interrupted + [_TOO_MANY] * (not fits) + [*_HOW_TO_READ]
    for kind, texts in (("WARNING", answer.warnings), ("error", errors), ("note", own + notes)):
        yield from ((kind, line) for text in texts for line in pieces(text))


def _sheet(name: str, table: Table) -> Sheet:
    return Sheet(name, list(table), rows_of(table), list(map(_format, table, table.values())), 1)


def _format(header: str, column: Sequence[Any]) -> str:
    sizes = [abs(cell) for cell in column if not isinstance(cell, str) and 0 < abs(cell) < math.inf]
    if header == "gap":
        return "0.0000%"  # so that no gap reads as a proof
    if "share" in header:
        form = "0.00%"
    elif all(size % 1 == 0 for size in sizes):
        form = "#,##0"
    else:
        form = "#,##0.00" if max(sizes) >= 10 else "General"
    return f"+{form};-{form};{form}" if "_change" in header else form


def _figure(cell: Any) -> Any:
    return math.nan if cell is None else cell


def _shortened(text: str) -> str:
    first, *rest = pieces(text) or [""]
    return f"{first} …" if rest else text
