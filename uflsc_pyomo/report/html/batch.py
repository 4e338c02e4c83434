"""A comparison of many runs, arranged for its summary table and its plots."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from markupsafe import Markup

from uflsc_pyomo.analysis.runs import Run, runs_of, summaries
from uflsc_pyomo.core import Comparison, ComparisonEntry
from uflsc_pyomo.report.comparison_wording import missing_plans, repair_remarks, settings_remarks
from uflsc_pyomo.report.html.charts import Marker
from uflsc_pyomo.report.html.tables import MISSING, MOST_ROWS, Cell, HtmlTable
from uflsc_pyomo.report.wording import summary_remarks
from uflsc_pyomo.runtime import counted
from uflsc_pyomo.settings.solving import PAPER_GAMMA


@dataclass(frozen=True)
class NumberedEntry:
    """An entry, with the number of its instance: names may repeat."""

    number: int
    entry: ComparisonEntry
    runs: list[Run]


def is_batch(comparison: Comparison) -> bool:
    """Whether it needs a summary: it has other than one instance, or several roundings."""
    if len(comparison.instances) != 1:
        return True
    runs = runs_of(comparison.instances[0])
    return len({(run.rounding, run.gamma) for run in runs if run.rounding}) > 1


class BatchView:
    """Groups the entries by solver, and gives an instance one number under all solvers."""

    def __init__(self, comparison: Comparison) -> None:
        self.entries = comparison.instances
        self.runs: list[Run] = []
        self.by_solver: dict[str, list[NumberedEntry]] = {}
        seen: Counter[tuple[str, str | None]] = Counter()
        instances, drawn = set(), dict[tuple[str, int], int]()
        for entry in self.entries:
            seen[entry.name, entry.solver] += 1
            instances.add(instance := (entry.name, seen[entry.name, entry.solver]))
            self.runs += (runs := runs_of(entry))
            if entry.exact or entry.rounded:
                planned = [run for run in runs if run.cost is not None]
                numbered = NumberedEntry(drawn.setdefault(instance, len(drawn)), entry, planned)
                self.by_solver.setdefault(entry.solver or "", []).append(numbered)
        self.instance_count = len(instances)
        self.names = [name for name, _ in drawn]  # of the instances with any result
        self.finished = [run for run in self.runs if run.cost is not None]

    @cached_property
    def markers(self) -> dict[str | None, Marker]:
        """A rounding looks the same in every plot."""
        roundings = dict.fromkeys(run.rounding for run in self.finished)
        return {name: Marker.numbered(number) for number, name in enumerate(roundings)}

    @cached_property
    def usual_gamma(self) -> dict[str | None, float]:
        """Of the values that each rounding ran at, the nearest to the paper's."""
        tried = [(run.rounding, run.gamma) for run in self.finished if run.gamma]
        return dict(sorted(tried, key=lambda each: -abs(each[1] - PAPER_GAMMA)))

    def at_usual_gamma(self, runs: list[Run]) -> list[Run]:
        return [run for run in runs if run.gamma in (None, self.usual_gamma.get(run.rounding))]

    @property
    def gamma_caption(self) -> str:
        several = len(self.at_usual_gamma(self.finished)) < len(self.finished)
        return f" Of the values of γ, only the nearest to {PAPER_GAMMA} is shown." * several

    def legend(self) -> list[tuple[Markup, str]]:
        runs = (Run(instance="", rounding=r, gamma=self.usual_gamma.get(r)) for r in self.markers)
        return [(self.markers[run.rounding].legend_key(), run.label) for run in runs]

    def summary(self) -> HtmlTable | None:
        found = summaries(self.runs)
        named = len(self.by_solver) > 1
        rows = (
            (
                each.first.label + f" ({each.first.solver})" * named,
                _fixed(each.mean_over_lp, 4),
                _fixed(each.worst_mean_over_lp, 4),
                _fixed(each.cost_over_optimum, 4),
                _fixed(each.worst_cost_over_optimum, 4),
                Cell(f"{each.optimal:,} of {each.proved:,}", each.optimal)
                if each.proved
                else MISSING,
                _fixed(each.seconds, 3),
                _fixed(each.runs, 0),
            )
            for each in found
        )
        ratios = (">Mean trial / LP", ">worst", ">Best plan / optimum", ">worst")
        headers = ("Rounding", *ratios, ">Optimum found", ">Mean seconds", ">Runs")
        return HtmlTable.of(headers, rows) if found else None

    def remarks(self) -> list[str]:
        """How to read the summary, and what it leaves out."""
        lines = summary_remarks(self.runs) + repair_remarks(self.entries)
        lines += settings_remarks(self.entries)
        return lines + [
            f"{solver}: " * (len(self.by_solver) > 1) + line
            for solver, entries in self.by_solver.items()
            for line in _caveats(entries)
        ]

    def causes(self) -> HtmlTable | None:
        missing = missing_plans(self.entries).items()
        rows = [(name, outcome, why) for outcome, each in missing for name, why in each.items()]
        headers = ("Instance", "Outcome", "Cause")
        return HtmlTable.of(headers, rows, len(rows), MOST_ROWS) if rows else None

    def errors(self) -> HtmlTable | None:
        def where(run: Run) -> str:
            within = ", ".join(filter(None, (run.solver, run.rounding and run.label)))
            return f"{run.instance} ({within})" if within else run.instance

        rows = [(where(run), run.error) for run in self.runs if run.error is not None]
        return HtmlTable.of(("Instance", "Error"), rows, len(rows), MOST_ROWS) if rows else None


def _caveats(entries: list[NumberedEntry]) -> list[str]:
    unproved = sum(any(run.optimum is None for run in each.runs) for each in entries)
    unsolved = sum(any(run.lp_value is None for run in each.runs) for each in entries)
    missing = missing_plans(each.entry for each in entries)
    stopped = sum(was_stopped(run.stopped_by) for each in entries for run in each.runs)
    lines = [
        (unproved, "instance", "The ratio to the optimum leaves out {} where none is proved."),
        (unsolved, "instance", "The ratio to the LP leaves out {} where it is unfinished."),
        *((len(names), "instance", f"{outcome} for {{}}.") for outcome, names in missing.items()),
        (stopped, "run", "The figures include {} stopped early."),
    ]
    return [line.format(counted(count, noun)) for count, noun, line in lines if count]


def was_stopped(stopped_by: str | None) -> bool:
    return stopped_by in ("time_limit", "interrupt", "memory")


def _fixed(value: float | None, decimals: int) -> Cell:
    return MISSING if value is None else Cell(f"{value:,.{decimals}f}", value)
