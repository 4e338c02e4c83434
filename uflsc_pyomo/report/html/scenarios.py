"""Scenarios as a page and in a notebook."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from uflsc_pyomo.analysis.scenario_figures import FAILURES, STRANDS, ScenarioFigures, why_no_regret
from uflsc_pyomo.analysis.scenario_sites import SiteGrid
from uflsc_pyomo.core.scenarios import ScenarioRun, Scenarios
from uflsc_pyomo.report import scenario_wording
from uflsc_pyomo.report.html.costs import KIND_LABELS
from uflsc_pyomo.report.html.map_data import map_data
from uflsc_pyomo.report.html.plan import network_views, site_table, split_table
from uflsc_pyomo.report.html.rendering import render
from uflsc_pyomo.report.html.scenarios_grid import grid_view
from uflsc_pyomo.report.html.tables import MOST_ROWS, Cell, HtmlTable
from uflsc_pyomo.report.sweep_wording import Column
from uflsc_pyomo.report.wording import guarantees, other_notes

_SITE_ROWS = 3 * MOST_ROWS  # in the tables of all plans together, to keep the page small
_MOST_CHANGES = 6  # in a cell; all of them stand above the scenario's map
_OVERVIEW = ("status", "objective", "cost", "cost_change", "cost_change_share", "sites", "regret")


class _Bar(NamedTuple):
    name: str
    length: float | None  # from 0 to 1; None where there is no regret to give
    text: str


def scenarios_page(answer: Scenarios) -> str:
    figures, base = ScenarioFigures.of(answer), answer.base
    runs, table, grid = figures.runs, scenario_wording.columns(figures), SiteGrid.of(figures)
    regrets = table["regret"].texts if "regret" in table else [""] * len(runs)
    limits = scenario_wording.limits(answer)
    kept = list(map(scenario_wording.kept_in_words, runs, regrets))
    notes = [[*guarantees(own), *other_notes(own)] if (own := run.result) else [] for run in runs]
    of_results = [own for own, run in zip(notes, runs, strict=True) if run.result]
    common = [note for note in notes[0] if all(note in own for own in of_results)]
    most = max(_SITE_ROWS // len(runs), 1)
    today = base.baseline.plan if base.baseline else None
    posed = [(run.result or base).instance for run in runs]
    return render(
        "scenarios.html",
        title=answer.instance.name,
        answer=answer,
        runs=runs,
        ending=scenario_wording.ending(answer),
        findings=list(scenario_wording.findings(figures, table)),
        overview=_overview(runs, table),
        without_plan=list(map(scenario_wording.without_plan, runs)),
        bars=_bars(runs, table, regrets),
        regret=_regret(runs, table, kept),
        kept=kept,
        site_lines=scenario_wording.site_lines(answer, grid),
        grid=grid_view(figures, grid),
        costs=_costs(figures, table),
        service=_of_plans(figures, [table[name] for name in figures.groups["service"]]),
        limits=HtmlTable.of(*limits),
        limits_hint=limits.hint,
        map=map_data(posed[0], figures.metrics, today, posed),
        sites=[each and site_table(each.instance, each, most) for each in figures.metrics],
        network=[
            each and network_views(each.instance, each.plan, most) for each in figures.metrics
        ],
        split=[(own := run.result) and own.plan and split_table(own, most) for run in runs],
        own_notes=[[note for note in own if note not in common] for own in notes],
        notes=common,
    )


def notebook_html(answer: Scenarios) -> str:
    figures = ScenarioFigures.of(answer)
    table = scenario_wording.columns(figures)
    causes = ((run.name, scenario_wording.without_plan(run)) for run in answer.runs)
    return render(
        "notebook.html",
        heading=f"{answer.instance.name}: {answer.instance.size}",
        warnings=answer.warnings,
        lines=[
            *scenario_wording.ending(answer),
            *scenario_wording.findings(figures, table),
            *scenario_wording.site_lines(answer, SiteGrid.of(figures)),
            *(f"{name}: {why}" for name, why in causes if why),
        ],
        tables=[_overview(figures.runs, table)],
    )


def _table(runs: Sequence[ScenarioRun], columns: Iterable[Column]) -> HtmlTable:
    """A row for each scenario."""
    texts, columns = ("status", "objective", "changes", "words"), list(columns)
    headers = [">" * (column.name not in texts) + column.header for column in columns]
    cells = (map(Cell, column.texts, column.figures) for column in columns)
    rows = zip((run.name for run in runs), *cells, strict=True)
    return HtmlTable.of(["Scenario", *headers], rows)


def _of_plans(figures: ScenarioFigures, columns: list[Column]) -> HtmlTable | None:
    """A scenario that has no plan says so in its first column."""
    if not columns:
        return None
    lacking = ("no plan" if run.result else scenario_wording.state_of(run) for run in figures.runs)
    texts = zip(figures.metrics, columns[0].texts, lacking, strict=True)
    first = columns[0]._replace(texts=[text if plan else why for plan, text, why in texts])
    return _table(figures.runs, [first, *columns[1:]])


def _words(name: str, header: str, texts: list[str]) -> Column:
    return Column(name, header, texts, [None] * len(texts))


def _overview(runs: Sequence[ScenarioRun], table: dict[str, Column]) -> HtmlTable:
    def changes(run: ScenarioRun) -> str:
        more = len(run.changes) - _MOST_CHANGES
        return "\n".join([*run.changes[:_MOST_CHANGES], *[f"and {more:,} more"] * (more > 0)])

    columns = [_words("changes", "Changes", ["none", *map(changes, runs[1:])])]
    columns += [table[name] for name in _OVERVIEW if name in table]
    return _table(runs, columns)


def _bars(runs: Sequence[ScenarioRun], table: dict[str, Column], texts: list[str]) -> list[_Bar]:
    """First where the base network fails, and then by falling regret."""
    most = max((run.regret or 0.0 for run in runs), default=0.0) or 1.0
    shares = table["regret_share"].texts if "regret_share" in table else [""] * len(runs)
    bars = [
        _Bar(run.name, run.regret / most, text + f" ({share})" * bool(run.regret and share))
        for run, text, share in zip(runs, texts, shares, strict=True)
        if run.regret is not None
    ]
    fails = [
        _Bar(run.name, None, text)
        for run, text in zip(runs, texts, strict=True)
        if why_no_regret(run) in FAILURES
    ]
    return fails + sorted(bars, key=lambda bar: -(bar.length or 0.0)) if bars else []


def _regret(
    runs: Sequence[ScenarioRun], table: dict[str, Column], words: list[str]
) -> HtmlTable | None:
    if "regret" not in table:
        return None
    columns = [table["cost"]._replace(header="Its own plan")] if "cost" in table else []
    if costs := table.get("kept_cost"):
        partial = [" *" * (why_no_regret(run) == STRANDS) for run in runs]
        texts = [text and text + mark for text, mark in zip(costs.texts, partial, strict=True)]
        columns += [costs._replace(texts=texts), table["kept_moved"]]
    said = [own or scenario_wording.without_plan(run) for own, run in zip(words, runs, strict=True)]
    whole = _table(runs, [*columns, _words("words", "What that means", said)])
    return HtmlTable(whole.headers, whole.rows[1:], 0)


def _costs(figures: ScenarioFigures, table: dict[str, Column]) -> HtmlTable | None:
    """Each cell has the difference from the base on a second line."""

    def column(name: str, header: str) -> Column:
        own = table[name]._replace(header=header)
        if not (change := table.get(f"{name}_change")):
            return own
        lines = zip(own.texts, change.texts, change.figures, strict=True)
        return own._replace(texts=[cost + f"\n{text}" * bool(by) for cost, text, by in lines])

    headers = {"cost": "Total", **{kind: KIND_LABELS[kind] for kind in figures.kinds}}
    headers["saving"] = "Saving against today"
    return _of_plans(figures, [column(*each) for each in headers.items() if each[0] in table])
