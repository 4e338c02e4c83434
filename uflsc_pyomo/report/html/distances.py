"""The share of demand within each distance of its site, as a curve and as a few figures."""

from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from uflsc_pyomo.analysis.metrics import DemandWithin, PlanMetrics
from uflsc_pyomo.core.costs.base import unit_suffix
from uflsc_pyomo.report.html.charts import TOP, Scale, Scatter
from uflsc_pyomo.report.html.tables import HtmlTable
from uflsc_pyomo.report.wording import amount, portion

_MOST_STEPS = 200  # of a curve, however many clients there are
_FOOT = 220  # of the plot, in pixels
_PLAN, _TODAY = "#0072b2", "#b84e00"
_NOUNS = {"cost per unit": "unit cost", "minutes": "travel time"}


@dataclass(frozen=True)
class DistanceView:
    noun: str  # "distance", or one of `_NOUNS`
    summary: str
    chart: Markup | None  # None if no trip has any length
    table: HtmlTable


def distance_view(metrics: PlanMetrics, today: PlanMetrics | None) -> DistanceView | None:
    """None if nobody is served."""
    if not len(metrics.plan.served):
        return None
    noun, unit = _NOUNS.get(metrics.distance_unit, "distance"), unit_suffix(metrics.distance_unit)
    curves = [DemandWithin.of(each) for each in (metrics, today) if each]
    longest = max(curve.distances.max(initial=0) for curve in curves)

    def length(distance: float) -> str:
        return amount(distance, longest) + unit

    summary = (
        f"The mean {noun} of the clients that are served, weighted by demand, is "
        f"{length(metrics.mean_distance)}, and the greatest is {length(metrics.longest_distance)}."
    )
    if reached := [
        f"{share:.0%} within {length(distance)}"
        for share in (0.5, 0.9)
        if (distance := curves[0].distance(share)) is not None
    ]:
        summary += f" Of all demand, the plan serves {' and '.join(reached)}."
    ticks = Scale(0, longest).ticks(8)
    marks = {tick: f"{tick:,.10g}{unit}" for tick in ticks if 0 < tick < longest}
    rows = (
        [label, *(portion(curve.share(distance)) for curve in curves)]
        for distance, label in (marks | {longest: length(longest)}).items()
    )
    headers = (">Within", ">This plan", ">Today") if today else (">Within", ">Share of demand")
    title = noun.capitalize() + f" in{unit}" * bool(unit)
    chart = _chart(curves, longest, title) if longest else None
    return DistanceView(noun, summary, chart, HtmlTable.of(headers, rows))


def _chart(curves: list[DemandWithin], longest: float, title: str) -> Markup:
    across, up = Scale(0, longest, 0, 96), Scale(0, 100, _FOOT, TOP)
    chart = Scatter("Per cent of all demand", across, y=up)
    chart.frame(title)
    for curve, colour in reversed(list(zip(curves, (_PLAN, _TODAY), strict=False))):
        steps = np.unique(curve.distances)
        if len(steps) > _MOST_STEPS:  # evenly along both axes, so that a steep part is smooth too
            at = curve.shares[1:].searchsorted(np.linspace(0, curve.shares[-1], _MOST_STEPS // 2))
            steps = np.union1d(curve.distances[at], np.linspace(0, longest, _MOST_STEPS // 2))
        points = [(0.0, 0.0)]
        for distance in (*steps.tolist(), longest):
            points += [(distance, points[-1][1]), (distance, 100 * curve.share(distance))]
        chart.line(points, colour, "curve" if colour == _PLAN else "curve trend")
    if len(curves) > 1:  # in the corner that a rising curve leaves free
        x, y = (
            (0, TOP + 15)
            if max(c.share(longest / 3) for c in curves) < 0.8
            else (longest, _FOOT - 28)
        )
        chart.label(x, y, "━ This plan", "mean")
        chart.label(x, y + 18, "─ Today", "factor")
    return chart.panel()
