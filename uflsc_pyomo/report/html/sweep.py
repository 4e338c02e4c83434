"""A sweep as a page and in a notebook."""

from collections.abc import Sequence

from uflsc_pyomo.analysis.sweep_figures import SweepFigures
from uflsc_pyomo.core.sweep import Sweep
from uflsc_pyomo.report import limit_wording
from uflsc_pyomo.report.html.map_data import map_data
from uflsc_pyomo.report.html.plan import network_views, site_table, split_table
from uflsc_pyomo.report.html.rendering import render
from uflsc_pyomo.report.html.sweep_curves import Curves
from uflsc_pyomo.report.html.tables import MOST_ROWS, Cell, HtmlTable
from uflsc_pyomo.report.sweep_wording import Column, causes, columns, ending, remarks

_SITE_ROWS = 3 * MOST_ROWS  # in the tables of all runs together, to keep the page small


def sweep_page(sweep: Sweep) -> str:
    figures, instance = SweepFigures.of(sweep), sweep.instance
    table, results = columns(figures), [run.result for run in sweep.runs]
    most = _SITE_ROWS // len(results)
    baseline = results[0].baseline
    limits = limit_wording.of_sweep(sweep, table[0].header)
    return render(
        "sweep.html",
        title=instance.name,
        sweep=sweep,
        values=table[0],
        ending=[*ending(sweep), *filter(None, [sweep.error])],
        notes=[*causes(sweep), *remarks(sweep)],
        curves=Curves(figures, table),
        runs=_table(table),
        limits=HtmlTable.of(*limits),
        limits_hint=limits.hint,
        order=sorted(range(len(results)), key=lambda at: sweep.runs[at].value),
        first=min(range(len(results)), key=lambda at: results[at].rank),
        map=map_data(instance, figures.metrics, baseline.plan if baseline else None),
        sites=[
            metrics and site_table(result.instance, metrics, most)
            for result, metrics in zip(results, figures.metrics, strict=True)
        ],
        network=[r.plan and network_views(r.instance, r.plan, most) for r in results],
        split=[result.plan and split_table(result, most) for result in results],
    )


def notebook_html(sweep: Sweep) -> str:
    table = columns(SweepFigures.of(sweep))
    limits = limit_wording.of_sweep(sweep, table[0].header)
    lines = [*ending(sweep), sweep.error, *causes(sweep), *remarks(sweep), limits.hint]
    return render(
        "notebook.html",
        heading=f"{sweep.instance.name}: {sweep.instance.size}",
        warnings=sweep.warnings,
        lines=list(filter(None, lines)),
        tables=[_table(table), *[HtmlTable.of(*limits)] * bool(limits.rows)],
    )


def _table(table: Sequence[Column]) -> HtmlTable:
    headers = [">" * (column.name != "status") + column.header for column in table]
    cells = (map(Cell, column.texts, column.figures) for column in table)
    return HtmlTable.of(headers, zip(*cells, strict=True))
