"""Scenarios on a terminal: a row for each."""

from collections.abc import Iterator
from textwrap import TextWrapper

from uflsc_pyomo.analysis.scenario_figures import FAILURES, STRANDS, ScenarioFigures, why_no_regret
from uflsc_pyomo.analysis.scenario_sites import SiteGrid
from uflsc_pyomo.core import Result
from uflsc_pyomo.core.scenarios import Scenarios, said_once
from uflsc_pyomo.report import scenario_wording as wording
from uflsc_pyomo.report.printing import heading, say, table
from uflsc_pyomo.report.wording import STOPPED, other_notes
from uflsc_pyomo.runtime.clock import counted_seconds

_OWN = ("status", "objective", "cost", "cost_change", "sites", "demand_left_out")
_KEPT = ("kept_cost", "regret")
_HEADER = TextWrapper(8, break_long_words=False)  # for the sake of 80 columns


def show_scenarios(answer: Scenarios) -> None:
    figures = ScenarioFigures.of(answer)
    runs, known = figures.runs, wording.columns(figures)
    if not any(figures.known("demand_left_out")):
        known.pop("demand_left_out", None)
    if costs := known.get("kept_cost"):  # that of serving a part would pass for a saving
        texts = zip(runs, costs.texts, strict=True)
        known["kept_cost"] = costs._replace(
            texts=[text * (why_no_regret(run) != STRANDS) for run, text in texts]
        )
    own, kept = ([known[name] for name in names if name in known] for names in (_OWN, _KEPT))
    headers = [">" * (each.name != "status") + _HEADER.fill(each.header) for each in (*own, *kept)]
    rows = zip([run.name for run in runs], *(each.texts for each in (*own, *kept)), strict=True)
    heading(answer.instance, answer.warnings)
    table(["Scenario", *headers], rows, second=(1 + len(own)) * bool(kept), close=True)
    say(*wording.site_lines(answer, SiteGrid.of(figures)))
    say(*problems(answer), style="yellow")
    for run in runs:
        if why_no_regret(run) in FAILURES:
            say(f"{run.name}: {wording.kept_in_words(run, '')}")
    say(*_remarks(answer))
    results = answer.results.values()
    if solvers := dict.fromkeys(result.solver for result in results if result.solver):
        spent = sum(counted_seconds(each.seconds) for each in results)
        say(f"Solver: {', '.join(solvers)}, {spent:.2f} s.", style="dim")


def problems(answer: Scenarios) -> list[str]:
    """Why the work is not complete, and why each run that did not fail has no plan."""
    lacking: dict[str, list[str]] = {}
    for run in answer.runs:
        if run.result and not run.result.plan:
            lacking.setdefault(wording.without_plan(run), []).append(run.name)
    return [*wording.ending(answer), *(f"{', '.join(own)}: {why}" for why, own in lacking.items())]


def _remarks(answer: Scenarios) -> list[str]:
    """The input's notes, and those on each search. The page has those on today's network too."""
    given = [note for note in other_notes(answer.base) if note in answer.instance.remarks]

    def notes_of(result: Result) -> Iterator[str]:
        yield STOPPED[result.stopped_by] * (result.stopped_by != "interrupt")
        others = {*result.instance.remarks, *(result.baseline.notes if result.baseline else ())}
        yield from (note for note in other_notes(result) if note not in others)

    return [*given, *said_once(answer, notes_of)]
