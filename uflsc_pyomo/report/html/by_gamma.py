"""Ratio by γ: what the trials cost, under the curve that the paper publishes."""

from collections import defaultdict
from statistics import fmean

import numpy as np
from markupsafe import Markup

from uflsc_pyomo.analysis.runs import Run
from uflsc_pyomo.report.html.batch import BatchView
from uflsc_pyomo.report.html.charts import FOOT, TOP, Marker, Panels, Scale, Scatter, point_size
from uflsc_pyomo.report.wording import factor_name
from uflsc_pyomo.rounding.factor import published_factor
from uflsc_pyomo.runtime import counted
from uflsc_pyomo.settings.solving import PAPER_GAMMA

_CEILING = 2.6  # of the axis: the published factor has no upper limit as γ nears 1
_INK = "#1b2733"
_CAPTION = (
    "A small mark is one instance, set a little aside from its γ; a large one is their mean. The "
    "published factor is claimed for the mean of Algorithm 2.2 (xu-zhang) over the LP value. It "
    "applies only to metric instances whose installation costs do not depend on the site. It grows "
    "without limit as γ nears 1, so the curve is cut off."
)


def ratio_by_gamma(batch: BatchView) -> Panels | None:
    by_solver = {
        solver: [run for numbered in entries for run in numbered.runs if _has_point(run)]
        for solver, entries in batch.by_solver.items()
    }
    every = [run for runs in by_solver.values() for run in runs]
    if not every:
        return None
    highest = max(run.mean_over_lp or 1 for run in every)
    rows = {
        solver: [_panel(plot, batch, runs) for plot in (_with_curve(highest), _magnified(highest))]
        for solver, runs in by_solver.items()
        if runs
    }
    roundings = dict.fromkeys(run.rounding for run in every)
    legend = [(batch.markers[name].legend_key(), str(name)) for name in roundings]
    if any(run.factor is None for run in every):
        legend.append(
            (Marker(_INK).legend_key(hollow=True), "hollow: the factor is not known to apply")
        )
    return Panels("by-gamma", "Ratio by γ", rows, legend, _CAPTION)


def _has_point(run: Run) -> bool:
    return bool(run.gamma and run.mean_over_lp and not run.polished)


def _with_curve(highest: float) -> Scatter:
    ceiling = max(_CEILING, 1.05 * highest)
    plot = _empty("Mean trial / LP, against the published factor", ceiling)
    # The factor falls until the paper's γ, so the curve enters at the top just once.
    falling = np.linspace(1.001, PAPER_GAMMA, 600).tolist()
    start = next(gamma for gamma in falling if published_factor(gamma) <= ceiling)
    gammas = [*np.linspace(start, PAPER_GAMMA, 40), *np.linspace(PAPER_GAMMA, 2, 12)[1:]]
    plot.line([(gamma, published_factor(gamma)) for gamma in gammas], _INK, "curve")
    factor = published_factor(PAPER_GAMMA)
    tip = f"Published factor {factor:.4f} at γ = {PAPER_GAMMA}"
    plot.point((PAPER_GAMMA, factor), Marker(_INK).path(0.8), tip, "paper")
    plot.label(PAPER_GAMMA - 0.02, plot.y(factor) + 15, f"{factor:.4f} at γ = {PAPER_GAMMA}")
    plot.label(2, plot.y(published_factor(2)) - 9, "Published factor")
    return plot


def _magnified(highest: float) -> Scatter:
    return _empty("The same runs, on their own scale", 1 + max(1.08 * (highest - 1), 0.01))


def _empty(title: str, ceiling: float) -> Scatter:
    plot = Scatter(title, Scale(1, 2), y=Scale(1 - 0.04 * (ceiling - 1), ceiling, FOOT, TOP))
    plot.frame("γ")
    plot.vertical_line(PAPER_GAMMA, TOP, FOOT, "chosen")
    return plot


def _panel(plot: Scatter, batch: BatchView, runs: list[Run]) -> Markup:
    ratios: defaultdict[str | None, dict[float, list[float]]] = defaultdict(dict)
    size = 0.6 * point_size(len(batch.names) // 2)
    for run in runs:
        gamma, ratio = run.gamma or 1, run.mean_over_lp or 1
        beside = ratios[run.rounding].setdefault(gamma, [])
        aside = 0.03 * ((len(beside) * 0.618 + 0.5) % 1 - 0.5)  # spreads any number evenly
        beside.append(ratio)
        factor = factor_name(run.factor, run.factor_proved) if run.factor else "No guarantee"
        tip = f"{run.instance}\n{run.label}\nMean trial / LP: {ratio:.4f}\n{factor}"
        marker = batch.markers[run.rounding].path(size, hollow=run.factor is None)
        plot.point((gamma + aside, ratio), marker, tip, "point faint")
    for rounding, by_gamma in ratios.items():
        means = [(gamma, fmean(by_gamma[gamma])) for gamma in sorted(by_gamma)]
        plot.line(means, batch.markers[rounding].colour, "trend")
        for gamma, mean in means:
            among = counted(len(by_gamma[gamma]), "instance")
            tip = f"{rounding} γ={gamma:g}\nMean of {among}: {mean:.4f}"
            plot.point((gamma, mean), batch.markers[rounding].path(1.3), tip, "average")
    return plot.panel()
