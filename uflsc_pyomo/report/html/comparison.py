"""The tables that set the LP, the roundings and the exact search side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uflsc_pyomo.analysis.runs import planless
from uflsc_pyomo.core import Comparison, ComparisonEntry, Relaxation, Result
from uflsc_pyomo.report import wording
from uflsc_pyomo.report.comparison_wording import rule_cells, rule_headers
from uflsc_pyomo.report.html.batch import BatchView, is_batch
from uflsc_pyomo.report.html.by_gamma import ratio_by_gamma
from uflsc_pyomo.report.html.by_instance import ratio_by_instance
from uflsc_pyomo.report.html.by_size import time_by_size
from uflsc_pyomo.report.html.plan import PlanView, plan_view
from uflsc_pyomo.report.html.tables import MISSING, MOST_ROWS, Cell, HtmlTable, Row
from uflsc_pyomo.report.html.trials import rounding_name, spread_chart
from uflsc_pyomo.report.wording import STOPPED, above, exact_name, lp_name, remarks_on

_MOST_SECTIONS = 4  # with more instances, only their summary is shown


@dataclass(frozen=True)
class EntryView:
    entry: ComparisonEntry
    costs: HtmlTable | None
    spread: str | None
    fractions: HtmlTable | None
    remarks: list[str]
    best: PlanView | None


def comparison_view(comparison: Comparison) -> dict[str, Any]:
    """The values that comparison.html takes."""
    entries = comparison.instances
    view: dict[str, Any] = {"title": entries[0].name if entries else "No instances", "batch": None}
    if is_batch(comparison):
        batch = BatchView(comparison)
        entries = tuple(entry for entry in entries if entry.exact or entry.rounded)
        plots = [draw(batch) for draw in (ratio_by_instance, ratio_by_gamma, time_by_size)]
        view |= {"batch": batch, "plots": plots, "overview": _overview(entries)}
        if batch.instance_count > 1:
            view["title"] = f"{batch.instance_count:,} instances"
    view["entries"] = [_entry_view(each) for each in entries if len(entries) <= _MOST_SECTIONS]
    view["warnings"] = comparison.warnings if view["batch"] else ()
    return view


def _overview(entries: Sequence[ComparisonEntry]) -> HtmlTable:
    """A row for each rounding of each entry."""

    def rows(entry: ComparisonEntry) -> Iterator[Row]:
        exact, lp = entry.exact, _lp(entry)
        bound = lp.lower_bound if lp else None
        best = exact.cost.total if exact and exact.cost else None
        for result in entry.rounded or (None,):
            cost = result.cost.total if result and result.cost else None
            mean = result.trials.mean if result and result.trials and not result.polished else None
            known = exact or result
            no_exact = known.status if known and not known.plan else "Exact stage has no result"
            yield (
                entry.name,
                entry.solver or "",
                exact_name(exact) if exact and exact.cost else no_exact,
                "" if bound is None else Cell.amount(bound),
                "" if best is None else Cell.amount(best),
                rounding_name(result, entry.rounded) if result else "",
                _above(cost, best),
                _above(cost, bound),
                _above(mean, bound),
            )

    headers = ("Instance", "Solver", "Outcome", ">LP bound", ">Best found", "Rounding")
    ratios = (">Rounded vs found", ">Rounded vs LP", ">Mean trial vs LP")
    every = (row for entry in entries for row in rows(entry))
    count = sum(len(entry.rounded) or 1 for entry in entries)
    return HtmlTable.of((*headers, *ratios), every, count, MOST_ROWS)


def cost_table(entry: ComparisonEntry) -> HtmlTable | None:
    exact, lp = entry.exact, _lp(entry)
    bound = lp.lower_bound if lp else None
    best = exact.cost.total if exact and exact.cost else None
    proved = exact is not None and exact.status == "optimal"
    rows: list[Row] = []
    if not (some := exact or next(iter(entry.rounded), None)):
        return None

    def add(
        label: str, cost: float, seconds: float | None = None, whose: Result | None = None
    ) -> None:
        ratios = [_above(cost, base) for base in (bound, best) if base is not None]
        spent = "" if seconds is None else f"{seconds:.2f}"
        rules = rule_cells(some.instance, whose)
        rows.append((label, Cell.amount(cost, best or bound), *ratios, spent, *rules))

    if lp and bound is not None:
        add(f"{lp_name(lp)} ({lp.solver})", bound, entry.rounded[0].seconds.get("relaxation"))
    if exact and best is not None:
        if not proved and exact.lower_bound is not None:
            add("Best lower bound", exact.lower_bound)
        add(f"{exact_name(exact)} ({exact.solver})", best, exact.seconds.get("exact"), exact)
    for result in entry.rounded:
        if result.cost is None:
            continue
        name, trials = rounding_name(result, entry.rounded), result.trials
        seconds = result.seconds.get("polishing" if result.polished else "rounding")
        if result.polished or trials is None or trials.count == 1:
            add(name, result.cost.total, seconds, result)
        else:
            add(f"{name}, best of {trials.count:,}", trials.best, seconds, result)
            add(f"{name}, mean trial", trials.mean)
            add(f"{name}, worst trial", trials.worst)
    bases = {">vs LP": bound, ">vs optimum" if proved else ">vs found": best}
    ratios = [header for header, base in bases.items() if base is not None]
    headers = ("Method", ">Cost", *ratios, ">Seconds", *rule_headers(some.instance))
    return HtmlTable.of(headers, rows) if rows else None


def _entry_view(entry: ComparisonEntry) -> EntryView:
    results = [*filter(None, [entry.exact]), *entry.rounded]
    planned = [each for each in results if each.cost]
    shown = planless(entry) or entry.exact
    if planned and not (entry.exact and entry.exact.cost):
        shown = min(planned, key=lambda each: each.cost.total if each.cost else np.inf)
    in_summary = (STOPPED[shown.stopped_by], *shown.notes) if shown else ()
    remarks = [line for line in remarks_on(results) if line not in in_summary]
    return EntryView(
        entry,
        cost_table(entry),
        spread_chart(entry.rounded, entry.exact),
        _fractions(entry),
        [*wording.described_roundings(planned), *remarks],
        replace(plan_view(shown), spread=None) if shown else None,
    )


def _fractions(entry: ComparisonEntry) -> HtmlTable | None:
    """y* beside what each plan opens, for every site that any of them uses."""
    if (lp := _lp(entry)) is None or lp.cost is None:
        return None
    named = [(exact_name(entry.exact), entry.exact)] if entry.exact else []
    named += [(rounding_name(each, entry.rounded), each) for each in entry.rounded]
    opened = [(name, each.plan.opened) for name, each in named if each.plan]
    sites = np.flatnonzero(np.any([lp.y > 0, *(mask for _, mask in opened)], axis=0))
    sites = sites[np.lexsort((-lp.y[sites], lp.y[sites] > 1 - 1e-9))]
    rows: Iterator[Row] = (
        (
            lp.instance.sites[site],
            Cell(f"{lp.y[site]:.3f}", float(lp.y[site]), float(lp.y[site])),
            *(Cell("■ open", 1) if mask[site] else Cell("–", 0) for _, mask in opened),
        )
        for site in sites
    )
    headers = ("Site", ">y*", *(f">{name}" for name, _ in opened))
    return HtmlTable.of(headers, rows, len(sites), MOST_ROWS)


def _lp(entry: ComparisonEntry) -> Relaxation | None:
    return entry.rounded[0].relaxation if entry.rounded else None


def _above(cost: float | None, base: float | None) -> Cell:
    return MISSING if cost is None or not base else Cell(above(cost, base), cost / base)
