"""Results as a notebook shows them."""

from dataclasses import replace
from functools import singledispatch

import numpy as np

from uflsc_pyomo.analysis.metrics import PlanMetrics
from uflsc_pyomo.core import Comparison, Relaxation, Result, plain_notes, warnings_in
from uflsc_pyomo.core.cost_parts import folded_kinds
from uflsc_pyomo.core.explanation import Explanation
from uflsc_pyomo.core.scenarios import Scenarios
from uflsc_pyomo.core.sweep import Sweep
from uflsc_pyomo.report import (
    limit_wording,
    network_wording,
    objective_wording,
    question_wording,
    wording,
)
from uflsc_pyomo.report.html import scenarios
from uflsc_pyomo.report.html.batch import BatchView
from uflsc_pyomo.report.html.comparison import cost_table
from uflsc_pyomo.report.html.costs import cost_by_kind
from uflsc_pyomo.report.html.explanation import site_view
from uflsc_pyomo.report.html.map_data import map_data
from uflsc_pyomo.report.html.plan import (
    PlanView,
    grid,
    left_out_table,
    network_views,
    site_table,
    split_table,
    with_tables,
)
from uflsc_pyomo.report.html.rendering import render
from uflsc_pyomo.report.html.sweep import notebook_html
from uflsc_pyomo.report.html.tables import HtmlTable
from uflsc_pyomo.report.wording import STOPPED, amount, guarantees, verdict
from uflsc_pyomo.runtime import InputError, counted

_MOST_ROWS, _MOST_ERRORS = 20, 5


@singledispatch
def html_of(answer: object) -> str:
    """An answer as a notebook's cell shows it."""
    raise TypeError(f"A {type(answer).__name__} has no view for notebooks.")


html_of.register(Sweep, notebook_html)
html_of.register(Scenarios, scenarios.notebook_html)


def plot_page(result: Result) -> str:
    instance, plan = result.instance, result.plan
    if instance.coordinates:
        metrics = PlanMetrics.of(instance, plan) if plan else None
        today = result.baseline.plan if result.baseline else None
        view = PlanView(result, map=map_data(instance, [metrics], today))
    elif plan:
        view = PlanView(result, grid=grid(instance, plan))
    else:
        raise InputError(f"There is nothing to draw. {verdict(result)} {wording.cause(result)}")
    return render("plot.html", title=instance.name, view=view)


@html_of.register
def _result(result: Result) -> str:
    instance, plan = result.instance, result.plan
    lines = _opening_lines(result)
    lines += [
        network_wording.empty_sites(result),
        wording.fullness(result),
        wording.coverage(result),
    ]
    lines += network_wording.summary(result)
    lines += [*guarantees(result), wording.against_today(result), *result.warnings]
    lines += wording.other_notes(result)
    tables = []
    if plan:
        limits = limit_wording.of_result(result)
        lines.append(limits.hint)
        tables.append(HtmlTable.of(*limits))
        tables += _captioned(question_wording.alternatives(result, _MOST_ROWS))
        if result.cost and folded_kinds(instance):
            tables.append(cost_by_kind(result.cost, result.changes))
        tables.append(site_table(instance, PlanMetrics.of_result(result), _MOST_ROWS))
        tables += network_views(instance, plan, _MOST_ROWS).values()
        tables.append(split_table(result, _MOST_ROWS))
        tables.append(left_out_table(instance, plan, _MOST_ROWS))
    return _html(f"{instance.name}: {instance.size}", lines, *tables)


@html_of.register
def _explanation(found: Explanation) -> str:
    result, instance = found.result, found.instance
    lines, tables = [*_opening_lines(result), wording.against_today(result), *result.warnings], []
    for site in found.sites if found.in_full else ():
        view = site_view(found, site)
        lines.append(f"{view['answer']} {view['loss']}")
        if changed := view["changes"]:
            own = changed.sites, changed.moves.first(_MOST_ROWS), view["kinds"]
            tables += [replace(own[0], caption=f"The other plan for {site}"), *own[1:]]
    if not found.in_full:
        tables = _captioned(question_wording.sections(found, _MOST_ROWS))
    lines += [question_wording.proof(found), *wording.other_notes(result)]
    return _html(f"{instance.name}: {instance.size}", lines, *tables)


def _opening_lines(result: Result) -> list[str]:
    goal = f"{objective_wording.headline(result)}. " * bool(result.objective)
    cost = f"Cost {amount(result.cost.total)}. " if result.cost else ""
    return [goal + cost + verdict(result), wording.cause(result), STOPPED[result.stopped_by]]


def _captioned(sections: list[question_wording.Section]) -> list[HtmlTable]:
    return [
        replace(table, caption=f"{each.title}. {each.lead} {each.hint}".strip())
        for each, table in with_tables(sections)
    ]


@html_of.register
def _relaxation(relaxation: Relaxation) -> str:
    instance, value, bound = relaxation.instance, relaxation.value, relaxation.lower_bound
    heading = f"{instance.name}: {instance.size}"
    if value is None or bound is None:
        lines = [wording.lp_verdict(relaxation), wording.cause(relaxation)]
        return _html(heading, [*lines, *relaxation.notes])
    line = f"LP optimum {amount(value)}."
    if relaxation.status != "optimal":
        line = f"Best LP point found {amount(value)}. The LP optimum is at least {amount(bound)}."
    sites, y = np.flatnonzero(relaxation.y).tolist(), relaxation.y
    rows = ((instance.sites[i], f"{y[i]:.3f}", wording.z_values(relaxation, i)) for i in sites)
    table = HtmlTable.of(("Site", ">y*", "z*"), rows, len(sites), _MOST_ROWS)
    limits = limit_wording.limit_table(instance, relaxation.limits)
    lines = [line, wording.lp_left_out(relaxation), *relaxation.notes, limits.hint]
    return _html(heading, lines, HtmlTable.of(*limits), table)


@html_of.register
def _comparison(comparison: Comparison) -> str:
    if len(comparison.instances) != 1:
        batch = BatchView(comparison)
        errors = [f"{entry.name}: {entry.error}" for entry in batch.entries if entry.error]
        more = [f"… and {len(errors) - _MOST_ERRORS:,} more."] * (len(errors) > _MOST_ERRORS)
        heading = f"{counted(batch.instance_count, 'instance')}, {wording.run_count(batch.runs)}"
        lines = [*comparison.warnings, *errors[:_MOST_ERRORS], *more, *batch.remarks()]
        return _html(heading, lines, batch.summary())
    (entry,) = comparison.instances
    lines = [*(entry.error or "").splitlines(), verdict(entry.exact) if entry.exact else ""]
    lines += wording.remarks_on([*filter(None, [entry.exact]), *entry.rounded])
    lines += wording.described_roundings(result for result in entry.rounded if result.cost)
    return _html(entry.name, [*entry.warnings, *lines], cost_table(entry))


def _html(heading: str, lines: list[str], *tables: HtmlTable | None) -> str:
    distinct = dict.fromkeys(filter(None, lines))
    warnings, lines = warnings_in(distinct), list(plain_notes(distinct))
    filled = [table for table in tables if table and table.rows]
    return render("notebook.html", heading=heading, warnings=warnings, lines=lines, tables=filled)
