"""Results as a notebook shows them."""

from dataclasses import dataclass
from html import escape

import numpy as np

from uflsc_pyomo.core.errors import InputError, counted
from uflsc_pyomo.core.figures import Figures
from uflsc_pyomo.core.notes import plain_notes, warnings_in
from uflsc_pyomo.core.relaxation import Relaxation
from uflsc_pyomo.core.result import Comparison, Result
from uflsc_pyomo.report.html.batch import Batch
from uflsc_pyomo.report.html.comparison import cost_table
from uflsc_pyomo.report.html.map_data import map_data
from uflsc_pyomo.report.html.plan import PlanView, grid, site_table
from uflsc_pyomo.report.html.rendering import render
from uflsc_pyomo.report.html.tables import Table
from uflsc_pyomo.report.wording import STOPPED, amount, guarantee, saving, verdict

_MOST_ROWS, _MOST_ERRORS = 20, 5


@dataclass(frozen=True, repr=False)
class Plot:
    """Shows itself as the last value of a cell. The frame keeps it apart from the notebook."""

    page: str

    def __repr__(self) -> str:
        return "<Plot: a notebook shows it; elsewhere, use uflsc.write(result, 'plan.html')>"

    def _repr_html_(self) -> str:
        return (
            '<iframe title="The plan" sandbox="allow-scripts" '
            f'style="width:100%;height:680px;border:0" srcdoc="{escape(self.page)}"></iframe>'
        )


def plot(result: Result) -> Plot:
    instance, plan = result.instance, result.plan
    if instance.coordinates:
        figures = Figures.of(instance, plan) if plan else None
        view = PlanView(result, map=map_data(result, figures))
    elif plan:
        view = PlanView(result, grid=grid(instance, plan))
    else:
        raise InputError(f"There is nothing to draw. {verdict(result)}")
    return Plot(render("plot.html", title=instance.name, view=view))


def result_html(result: Result) -> str:
    instance, plan = result.instance, result.plan
    cost = f"Cost {amount(result.cost.total)}. " if result.cost else ""
    lines = [cost + verdict(result), STOPPED[result.stopped_by], guarantee(result)]
    lines += [saving(result.changes) if result.changes else "", *result.notes]
    table = site_table(instance, plan, Figures.of(instance, plan), _MOST_ROWS) if plan else None
    return _html(f"{instance.name}: {instance.size}", lines, table)


def relaxation_html(relaxation: Relaxation) -> str:
    instance, value, bound = relaxation.instance, relaxation.value, relaxation.lower_bound
    heading = f"{instance.name}: {instance.size}"
    if value is None or bound is None:
        return _html(heading, ["The LP is infeasible.", *relaxation.notes], None)
    line = f"LP optimum {amount(value)}."
    if relaxation.status != "optimal":
        line = f"Best LP point found {amount(value)}. The LP optimum is at least {amount(bound)}."
    sites, z = np.flatnonzero(relaxation.y), relaxation.z
    rows = (
        (
            instance.sites[site],
            f"{relaxation.y[site]:.3f}",
            ", ".join(f"{instance.services[s]} {z[site, s]:.3g}" for s in np.flatnonzero(z[site])),
        )
        for site in sites
    )
    table = Table.of(("Site", ">y*", "z*"), rows, len(sites), _MOST_ROWS)
    return _html(heading, [line, *relaxation.notes], table)


def comparison_html(comparison: Comparison) -> str:
    if len(comparison.instances) != 1:
        batch = Batch(comparison)
        errors = [f"{entry.name}: {entry.error}" for entry in batch.entries if entry.error]
        more = [f"… and {len(errors) - _MOST_ERRORS:,} more."] * (len(errors) > _MOST_ERRORS)
        heading = f"{counted(batch.instance_count, 'instance')}, {batch.run_count}"
        lines = [*comparison.warnings, *errors[:_MOST_ERRORS], *more, *batch.remarks()]
        return _html(heading, lines, batch.summary())
    (entry,) = comparison.instances
    lines = [*(entry.error or "").splitlines(), verdict(entry.exact) if entry.exact else ""]
    for result in filter(None, (entry.exact, *entry.rounded)):
        lines += [STOPPED[result.stopped_by], guarantee(result), *plain_notes(result.notes)]
    return _html(entry.name, [*entry.warnings, *lines], cost_table(entry))


def _html(heading: str, lines: list[str], table: Table | None) -> str:
    said = dict.fromkeys(filter(None, lines))
    warnings, lines = warnings_in(said), list(plain_notes(said))
    return render("notebook.html", heading=heading, warnings=warnings, lines=lines, table=table)
