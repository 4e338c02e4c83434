"""Time by size: the LP, the exact stage and each rounding, on logarithmic axes."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

from markupsafe import Markup

from uflsc_pyomo.report.html.batch import BatchView, NumberedEntry, was_stopped
from uflsc_pyomo.report.html.charts import FOOT, TOP, LogScale, Marker, Panels, Scatter, point_size

_MOST_JOINED = 12  # sizes; with more, a line through their medians only zigzags
_APART = 0.06  # of the width, for all series of one size together
_PLUS = "M-1.5-5h3v3.5h3.5v3h-3.5v3.5h-3v-3.5h-3.5v-3h3.5z"
_STAR = "M0-6L1.8-2.2L5.7-1.9L2.8 1L3.5 4.9L0 3L-3.5 4.9L-2.8 1L-5.7-1.9L-1.8-2.2z"
_LP, _EXACT = Marker("#7a8591", _PLUS), Marker("#1b2733", _STAR)
_TITLES = {False: "Seconds", True: "Seconds, with polish"}
_CAPTION = (
    "Both axes are logarithmic. A rounding's time covers all its trials, but not the LP that it "
    "starts from; it counts as stopped if that LP was. The series are set a little apart sideways."
)


class Timing(NamedTuple):
    instance: str
    stage: str
    marker: Marker
    size: int
    seconds: float
    stopped: bool
    polished: bool | None = None  # None for a stage that both panels show


def time_by_size(batch: BatchView) -> Panels | None:
    by_solver = {
        solver: [
            each for numbered in entries for each in _timings(batch, numbered) if each.seconds > 0
        ]
        for solver, entries in batch.by_solver.items()
    }
    every = [each for timings in by_solver.values() for each in timings]
    if not every:
        return None
    sizes, seconds = [each.size for each in every], [each.seconds for each in every]
    x = LogScale(min(sizes) / 1.6, max(sizes) * 1.6, 0, 97)
    y = LogScale(min(seconds) / 2, max(seconds) * 2, FOOT, TOP)
    joined = 1 < len(set(sizes)) <= _MOST_JOINED
    kinds = [False, True] if any(each.polished for each in every) else [False]
    rows = {
        solver: [
            _panel(
                Scatter(_TITLES[polished], x, y=y),
                [each for each in timings if each.polished in (None, polished)],
                point_size(len(batch.names)),
                joined,
            )
            for polished in kinds
        ]
        for solver, timings in by_solver.items()
    }
    legend = [(_LP.legend_key(), "LP"), (_EXACT.legend_key(), "exact"), *batch.legend()]
    if any(each.stopped for each in every):
        stopped = "hollow: stopped by the time limit or an interrupt"
        legend.append((Marker(_EXACT.colour).legend_key(hollow=True), stopped))
    caption = _CAPTION + " Lines join the medians at each size." * joined + batch.gamma_caption
    return Panels("by-size", "Time by size", rows, legend, caption, margin=4.2)


def _timings(batch: BatchView, numbered: NumberedEntry) -> Iterator[Timing]:
    entry = numbered.entry
    instance = (entry.exact or entry.rounded[0]).instance
    size = max(len(instance.sites) * len(instance.clients), 1)
    if entry.rounded and (lp := entry.rounded[0].relaxation):
        seconds = entry.rounded[0].seconds.get("relaxation", 0)
        yield Timing(entry.name, "LP", _LP, size, seconds, was_stopped(lp.stopped_by))
    if (exact := entry.exact) and exact.status != "infeasible":  # which solved nothing
        seconds = exact.seconds.get("exact", 0)
        yield Timing(entry.name, "exact", _EXACT, size, seconds, was_stopped(exact.stopped_by))
    for run in batch.at_usual_gamma(numbered.runs):
        marker, stopped = batch.markers[run.rounding], was_stopped(run.stopped_by)
        yield Timing(entry.name, run.label, marker, size, run.seconds or 0, stopped, run.polished)


def _panel(plot: Scatter, timings: list[Timing], size: float, joined: bool) -> Markup:
    plot.frame("Sites × clients")
    markers = list(dict.fromkeys(each.marker for each in timings))
    spread = (plot.x.high / plot.x.low) ** (_APART / max(len(markers), 5))
    aside = {marker: spread ** (n - (len(markers) - 1) / 2) for n, marker in enumerate(markers)}
    series: defaultdict[Marker, dict[int, list[float]]] = defaultdict(dict)
    for each in timings if joined else ():
        series[each.marker].setdefault(each.size, []).append(each.seconds)
    for marker, seconds in series.items():
        medians = [(at * aside[marker], median(seconds[at])) for at in sorted(seconds)]
        plot.line(medians, marker.colour, "trend")
    for each in sorted(timings, key=lambda each: each.stopped):  # the stopped on top
        stopped = ", stopped early" * each.stopped
        spent = f"{each.stage}: {each.seconds:.3g} s{stopped}"
        tip = f"{each.instance}\nSites × clients: {each.size:,}\n{spent}"
        mark = each.marker.path(max(size, 0.9) if each.stopped else size, each.stopped)
        plot.point((each.size * aside[each.marker], each.seconds), mark, tip)
    return plot.panel()
