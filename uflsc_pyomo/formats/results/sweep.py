"""A sweep as a CSV file or a workbook, with a row for each value."""

from collections.abc import Iterator
from pathlib import Path

from uflsc_pyomo.analysis.cause import cause
from uflsc_pyomo.analysis.network import Table, network_tables
from uflsc_pyomo.analysis.sweep_figures import SweepFigures
from uflsc_pyomo.core import Result, plain_notes
from uflsc_pyomo.core.objective import Objective
from uflsc_pyomo.core.sweep import Sweep, said_once
from uflsc_pyomo.formats.results.tables import (
    limit_cells,
    names_of,
    objective_cells,
    rows_of,
    site_columns,
)
from uflsc_pyomo.formats.sheets import Cell, Sheet, pieces, write_csv, write_workbook


def write_sweep_table(sweep: Sweep, path: Path) -> None:
    figures = SweepFigures.of(sweep)
    header = (
        "setting",
        "value",
        "status",
        "stopped_by",
        *_objective(sweep, None),
        *figures.columns,
        *_limits(sweep.runs[0].result),
        "distance_unit",
        "cause",
    )
    if path.suffix.lower() == ".csv":
        write_csv(path, header, _rows(figures))
        return
    notes = Sheet("notes", ("kind", "text"), _notes(sweep))
    sites = [
        (run.value, site_columns(run.result.instance, metrics))
        for run, metrics in zip(sweep.runs, figures.metrics, strict=True)
        if metrics
    ]
    others = [
        (run.value, network_tables(run.result.instance, run.result.plan))
        for run in sweep.runs
        if run.result.plan
    ]
    # No header may come twice.
    varied = "value" if sweep.setting == "capacity" else sweep.setting
    sheets = [Sheet("runs", header, _rows(figures)), _stacked("sites", varied, sites)]
    if "split_clients" in figures.columns:
        columns = (varied, "client", "service", "site", "share", "demand")
        sheets.append(Sheet("shares", columns, _shares(figures)))
    for name in others[0][1] if others else ():
        sheets.append(_stacked(name, varied, [(value, own[name]) for value, own in others]))
    write_workbook(path, [notes, *sheets] if sweep.warnings else [*sheets, notes])


def _rows(figures: SweepFigures) -> Iterator[tuple[Cell, ...]]:
    sweep = figures.sweep
    for run, *own in zip(sweep.runs, *figures.columns.values(), strict=True):
        state = sweep.setting, run.value, run.result.status, run.result.stopped_by
        yield (
            *state,
            *_objective(sweep, run.result.objective).values(),
            *own,
            *_limits(run.result).values(),
            figures.distance_unit if run.result.plan else None,
            cause(run.result) or None,
        )
    blanks: list[Cell] = [None] * (len(figures.columns) + len(_limits(sweep.runs[0].result)) + 1)
    blanks += _objective(sweep, None).values()
    for value in sweep.skipped:
        why = "error" if sweep.error else "interrupt"
        yield sweep.setting, value, "skipped", why, *blanks, sweep.error


def _objective(sweep: Sweep, own: Objective | None) -> dict[str, Cell]:
    return objective_cells(own) if sweep.instance.objective else {}


def _limits(result: Result) -> dict[str, Cell]:
    """They go by number, since the sentence of one may differ from run to run."""
    return {
        f"limit_{number}" + f"_{name}" * (name != "limit"): cell
        for number, found in enumerate(result.limits, 1)
        for name, cell in limit_cells(found).items()
    }


def _stacked(name: str, varied: str, tables: list[tuple[float, Table]]) -> Sheet:
    """The runs' tables below each other, with the value first."""
    header = list(tables[0][1]) if tables else ["site"]
    rows = ([value, *row] for value, table in tables for row in rows_of(table))
    return Sheet(name, [varied, *header], rows)


def _shares(figures: SweepFigures) -> Iterator[tuple[Cell, ...]]:
    """Of the clients that are split."""
    for run, metrics in zip(figures.sweep.runs, figures.metrics, strict=True):
        if metrics:
            parts = metrics.parts.where(metrics.parts.share < 1)
            names, amounts = names_of(run.result.instance, parts), (parts.share, parts.demand)
            for row in zip(*names, *(each.tolist() for each in amounts), strict=True):
                yield run.value, *row


def _notes(sweep: Sweep) -> Iterator[tuple[Cell, Cell]]:
    notes = said_once(sweep, lambda result: plain_notes(result.notes))
    for kind, texts in (("WARNING", sweep.warnings), ("note", notes)):
        yield from ((kind, line) for text in texts for line in pieces(text))
