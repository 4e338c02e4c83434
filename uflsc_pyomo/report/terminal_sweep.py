"""A sweep on a terminal: a row for each value."""

import textwrap

from rich.console import Console

from uflsc_pyomo.analysis.sweep_figures import SweepFigures
from uflsc_pyomo.core.sweep import Sweep
from uflsc_pyomo.report import limit_wording
from uflsc_pyomo.report.printing import heading, say
from uflsc_pyomo.report.sweep_wording import Column, causes, columns, ending, remarks
from uflsc_pyomo.report.terminal import show_limits
from uflsc_pyomo.report.wording import printable
from uflsc_pyomo.runtime.clock import counted_seconds

_BETWEEN = "  "
_SHORT = {"Installation": "Install.", "Assignment": "Assign."}
_OF_SITES = ("sites", "closed_sites", "new_sites", "suppliers", "full_sites", "split_clients")
_OF_SERVICE = (*_OF_SITES, "mean_distance", "longest_distance", "share_served")


def show_sweep(sweep: Sweep) -> None:
    heading(sweep.instance, sweep.warnings)
    every = columns(SweepFigures.of(sweep))
    for table in _tables(every, Console().width):
        print()
        print(*map(printable, table), sep="\n")
    print()
    show_limits(limit_wording.of_sweep(sweep, every[0].header))
    say(*ending(sweep), *causes(sweep), style="yellow")
    say(*remarks(sweep))
    results = [run.result for run in sweep.runs]
    if solvers := dict.fromkeys(result.solver for result in results if result.solver):
        spent = sum(counted_seconds(each.seconds) for each in results)
        say(f"Solver: {', '.join(solvers)}, {spent:.2f} s.", style="dim")


def _tables(every: list[Column], width: int) -> list[list[str]]:
    """One table if that can fit; or else the costs, and then the rest. No figure is ever cut."""
    telling = [each for each in every if set(each.texts) - {"100%", ""}]
    for table in (every, telling):
        if max(map(len, lines := _lines(table))) <= width:
            return [lines]
    costs = [each for each in every if each.name not in _OF_SERVICE]
    first, *_ = _within(costs, width)
    rest = [every[0], *(each for each in every if each not in first)]
    return [_lines(part) for part in (first, *_within(rest, width))]


def _within(table: list[Column], width: int) -> list[list[Column]]:
    """Columns that do not fit go on in another table, which has the values again."""
    parts = [table[:2]]
    for column in table[2:]:
        if max(map(len, _lines([*parts[-1], column]))) > width:
            parts.append(table[:1])
        parts[-1].append(column)
    return parts


def _lines(table: list[Column]) -> list[str]:
    """Set closer than by `printing.table`, for the sake of 80 columns."""
    headers, rows = [], []
    for column in table:
        header = _SHORT.get(column.header, column.header)
        # The status of a value with no plan may run on, since no figure follows it.
        cells = zip(column.texts, column.figures, strict=True)
        texts = [text for text, figure in cells if figure is not None]
        width = max(map(len, (*header.split(), *texts)))
        align = str.ljust if column.name == "status" else str.rjust
        headers.append([align(line, width) for line in textwrap.wrap(header, width)])
        rows.append([align(text, width) for text in ("─" * width, *column.texts)])
    height = max(map(len, headers))
    blocks = (
        [" " * len(top[0])] * (height - len(top)) + top + below
        for top, below in zip(headers, rows, strict=True)
    )
    return [_BETWEEN.join(row).rstrip() for row in zip(*blocks, strict=True)]
