"""A comparison on a terminal: a table for each of a few instances, and a summary of many."""

from collections.abc import Iterator

from uflsc_pyomo.analysis.runs import planless, runs_of, summaries
from uflsc_pyomo.core import Comparison, ComparisonEntry, Result, plain_notes
from uflsc_pyomo.report import wording
from uflsc_pyomo.report.comparison_wording import (
    missing_plans,
    repair_remarks,
    rule_cells,
    rule_headers,
    settings_remarks,
)
from uflsc_pyomo.report.printing import heading, say, table, warn
from uflsc_pyomo.report.wording import above, amount, verdict
from uflsc_pyomo.runtime import counted, listing

_MOST_TABLES = 4  # with more instances, only their summary is shown
_MOST_CAUSES = 5  # of instances with no plan; the table of runs has them all

Row = tuple[str, float, float | None, Result | None]  # label, cost, seconds, whose plan it is


def show_comparison(comparison: Comparison) -> None:
    entries = [entry for entry in comparison.instances if entry.exact or entry.rounded]
    if len(entries) > _MOST_TABLES:
        warn(comparison.warnings)
        say(*settings_remarks(entries))
    for number, entry in enumerate(entries if len(entries) <= _MOST_TABLES else ()):
        print(end="\n" if number else "")
        _show_entry(entry)
    if len(comparison.instances) > 1:
        print(end="\n" if 0 < len(entries) <= _MOST_TABLES else "")
        _show_summary(comparison, with_causes=len(entries) > _MOST_TABLES)


def _show_entry(entry: ComparisonEntry) -> None:
    exact = entry.exact
    results = [*entry.rounded, exact] if exact else list(entry.rounded)
    instance, lp = results[0].instance, entry.rounded[0].relaxation if entry.rounded else None
    heading(instance, entry.warnings)
    if failed := planless(entry):
        say(verdict(failed), *plain_notes(failed.notes))
        if lp and lp.value is not None:
            say(f"The LP, which may open sites in part, has a point that costs {amount(lp.value)}.")
        return
    rows: list[Row] = []
    if lp and lp.lower_bound is not None:
        seconds = results[0].seconds["relaxation"]
        rows.append((f"{wording.lp_name(lp)} ({lp.solver})", lp.lower_bound, seconds, None))
    base = rows[0][1] if rows else 0.0
    for result in entry.rounded:
        rows += _rows_of(result, wording.rounding_at_gamma(result, entry.rounded))
    proved = exact is not None and exact.status == "optimal"
    if exact and exact.cost:
        label = f"{wording.exact_name(exact)} ({exact.solver})"
        rows.append((label, exact.cost.total, exact.seconds["exact"], exact))
        rows += [] if proved else [("  its lower bound", exact.lower_bound or 0.0, None, None)]
    least = min(result.cost.total for result in results if result.cost)
    cells = (
        (
            label,
            amount(cost, least),
            above(cost, base),
            above(cost, least),
            _fixed(spent, 2),
            *rule_cells(instance, result),
        )
        for label, cost, spent, result in rows
    )
    ratios = ">vs LP", ">vs optimum" if proved else ">vs found"
    table(("", ">Cost", *ratios, ">Seconds", *rule_headers(instance)), cells)
    say(*wording.described_roundings(results), *wording.remarks_on(results))


def _rows_of(result: Result, name: str) -> Iterator[Row]:
    if result.polished and result.cost:
        yield f"{name}, polished", result.cost.total, result.seconds["polishing"], result
    elif trials := result.trials:
        best_of = f", best of {trials.count:,}" if trials.count > 1 else ""
        yield f"{name}{best_of}", trials.best, result.seconds["rounding"], result
        if trials.count > 1:
            yield "  mean trial", trials.mean, None, None
            yield "  worst trial", trials.worst, None, None


def _show_summary(comparison: Comparison, with_causes: bool) -> None:
    runs = [run for entry in comparison.instances for run in runs_of(entry)]
    found = summaries(runs)
    name_solver = len({summary.first.solver for summary in found}) > 1
    instances = counted(len({entry.name for entry in comparison.instances}), "instance")
    say(f"{instances}, {wording.run_count(runs)}", style="bold")
    for outcome, causes in missing_plans(comparison.instances).items():
        say(f"{outcome} for {counted(len(causes), 'instance')}: {listing(sorted(causes))}.")
        if with_causes:
            say(*(f"{name}: {causes[name]}" for name in sorted(causes)[:_MOST_CAUSES]))
    if not found:
        return
    rows = (
        (
            each.first.label + f" ({each.first.solver})" * name_solver,
            _fixed(each.mean_over_lp, 4),
            _fixed(each.worst_mean_over_lp, 4),
            _fixed(each.cost_over_optimum, 4),
            _fixed(each.worst_cost_over_optimum, 4),
            f"{each.optimal:,} of {each.proved:,}",
            _fixed(each.seconds, 3),
        )
        for each in found
    )
    ratios = (">Mean trial\n/ LP", ">\nworst", ">Best trial\n/ optimum", ">\nworst")
    table(("Rounding", *ratios, ">Optimum\nfound", ">Mean\nseconds"), rows)
    say(*wording.summary_remarks(runs), *repair_remarks(comparison.instances))
    planned = [run for run in runs if run.cost is not None]
    if left_out := {run.instance for run in planned if None in (run.optimum, run.lp_value)}:
        unproved = counted(len(left_out), "instance")
        say(f"The optimum or LP value of {unproved} is not proved, and is left out of its ratio.")


def _fixed(value: float | None, decimals: int) -> str:
    return "" if value is None else f"{value:,.{decimals}f}"
