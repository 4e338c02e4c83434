"""How a rounding's trials are spread, against the LP bound, the optimum and the factor."""

from collections.abc import Sequence

import numpy as np

from uflsc_pyomo.core import Result
from uflsc_pyomo.report.html.charts import Chart, Scale
from uflsc_pyomo.report.wording import exact_name, factor_name, lp_name, percent, rounding_at_gamma
from uflsc_pyomo.runtime import counted

_BINS = 50
_LINE, _HEIGHT = 19, 130  # pixels for a line of text, and for a histogram


def rounding_name(result: Result, among: Sequence[Result] = ()) -> str:
    return rounding_at_gamma(result, among) + (", polished" if result.polished else "")


def spread_chart(rounded: Sequence[Result], exact: Result | None) -> str | None:
    """A histogram for each rounding, in per cent above the LP bound; None if that is zero."""
    lp = rounded[0].relaxation if rounded else None
    if lp is None or not lp.lower_bound or lp.lower_bound <= 0:
        return None
    bound = lp.lower_bound

    def excess(cost: float) -> float:
        return max(round(100 * (cost / bound - 1), 7), 0.0)

    def line_at(label: str, cost: float, kind: str) -> tuple[float, str, str]:
        return excess(cost), f"{label}: {percent(excess(cost) / 100, signed=True)}", kind

    # Polishing leaves a rounding's trials as they were, so the two share a histogram.
    histograms = {
        rounding_name(each, rounded).removesuffix(", polished"): each.trials
        for each in rounded
        if each.trials
    }
    if not histograms:
        return None
    lines = [(0.0, lp_name(lp), "bound")]
    if exact and exact.cost:
        lines.append(line_at(exact_name(exact), exact.cost.total, "optimum"))
    lines += [
        line_at(rounding_name(each, rounded), each.cost.total, "polished")
        for each in rounded
        if each.polished and each.cost
    ]
    worst = max(excess(trials.worst) for trials in histograms.values())
    high = max(worst, *(at for at, _, _ in lines)) or 1.0
    factors = {
        (each.guarantee.factor, each.guarantee.proved, rounding_at_gamma(each, rounded))
        for each in rounded
        if each.guarantee and each.guarantee.factor
    }
    beyond = []
    for factor, proved, rounding in sorted(factors):
        line = line_at(f"{factor_name(factor, proved)} for {rounding}", factor * bound, "factor")
        if line[0] <= 5 * high:
            lines.append(line)
        else:  # drawn to scale, it would squeeze the trials into one bar
            beyond.append(f"{line[1]}, off the scale →")
    high = max(high, *(at for at, _, _ in lines))

    chart = Chart("The costs of the rounding's trials, above the LP bound", Scale(0, high))
    top = _LINE * (len(lines) + len(beyond)) + 6
    bottom = top + _HEIGHT * len(histograms)
    for row, trials in enumerate(histograms.values(), 1):
        floor = top + _HEIGHT * row
        # Bins start at the best trial, so that no bar seems to lie below the optimum.
        span = (excess(trials.best), excess(trials.best) + high)
        counts, edges = np.histogram([excess(cost) for cost in trials.costs], _BINS, span)
        for filled in np.flatnonzero(counts):
            count, left, right = int(counts[filled]), edges[filled], edges[filled + 1]
            height = max((_HEIGHT - 50) * count / counts.max(), 2)
            tip = f"{counted(count, 'trial')}, {left:.3g}% to {right:.3g}%"
            chart.bar(left, right, floor - height, floor, "trials", tip)
        name = "Mean trial" if trials.count > 1 else "Cost"
        mean, label, kind = line_at(name, trials.mean, "mean")
        chart.vertical_line(mean, floor - _HEIGHT + 26, floor, kind)
        chart.label(mean, floor - _HEIGHT + 39, label, kind)
    for row, (at, _, kind) in enumerate(lines):
        chart.vertical_line(at, _LINE * row + 2, bottom, kind)
    for row, (at, label, kind) in enumerate(lines):
        chart.label(at, _LINE * row + 13, label, kind)
    for row, label in enumerate(beyond, len(lines)):
        chart.label(high, _LINE * row + 13, label, "factor")
    for row, (name, trials) in enumerate(histograms.items()):
        chart.heading(top + _HEIGHT * row + 18, f"{name}, {counted(trials.count, 'trial')}")
    chart.axis(bottom, "Cost above the LP bound", "{:,.6g}%")
    return chart.svg(bottom + 46)
