"""The curves of a sweep: its cost and, where they change, what the clients get for it."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from markupsafe import Markup

from uflsc_pyomo.analysis.sweep_figures import SweepFigures
from uflsc_pyomo.report.html.charts import TOP, LogScale, Marker, Scale, Scatter, point_size
from uflsc_pyomo.report.sweep_wording import Column
from uflsc_pyomo.settings.vary import SETTINGS

_FOOT = 220  # of a plot, in pixels: low, so that the map is in sight
_MARGIN = 0.08  # of the range of the figures, above and below them
_HEAP = 0.1  # of the axis: with half of the values in so little, it becomes logarithmic
_COST, _BOUND, _SECOND = Marker.numbered(0), Marker.numbered(4), Marker.numbered(1)
_NO_PLAN = {
    "infeasible": (Marker("#c62828", "M-4-4L4 4M-4 4L4-4"), "Impossible"),
    "unknown": (Marker("#566370", "M-3-3a3 3 0 1 1 3 3v2M0 4v1.5"), "No plan found"),
}


class _WholeScale(Scale):
    def ticks(self, most: int = 5) -> list[float]:
        return [tick for tick in super().ticks(most) if tick % 1 == 0]


class Curves:
    """Each panel has a band for each run, by which a click chooses that run."""

    def __init__(self, figures: SweepFigures, columns: Sequence[Column]) -> None:
        self._figures, self._columns = figures, {column.name: column for column in columns}
        runs = self._runs = figures.sweep.runs
        self._order = sorted(range(len(runs)), key=lambda at: runs[at].value)
        self._x = _scale_of([runs[at].value for at in self._order], figures.sweep.setting)
        self.legend: dict[str, Markup] = {}
        self.panels = list(self._panels()) if figures.known("cost") else []
        # Room for the longest figure on a vertical axis.
        goals = (run.result.objective.value for run in runs if run.result.objective)
        self.margin = 1.2 + 0.56 * len(f"{max([0, *figures.known('cost'), *goals]):,.0f}  ")

    def _panels(self) -> Iterator[Markup]:
        figures = self._figures
        if goal := self._columns.get("objective"):
            yield self._objective_panel(goal)
            plot = self._plot("Cost, which only breaks ties", figures.known("cost"))
            self._series(plot, figures.columns["cost"], _COST)
            yield self._finished(plot)
            return
        unproved = [run.result.status == "feasible" for run in self._runs]
        bounds = figures.known("lower_bound") if any(unproved) else []
        baselines = (run.result.baseline for run in self._runs)
        today = [baseline.cost.total if baseline else None for baseline in baselines]
        plot = self._plot("Cost", [*figures.known("cost"), *bounds, *filter(None, today)])
        if any(today):
            self._series(plot, today, Marker.numbered(2), "Today's network", marked=False)
        if bounds:
            self._series(plot, figures.columns["lower_bound"], _BOUND, "No plan costs less")
        name = "Best plan found" if bounds else "Optimal plan"
        self._series(plot, figures.columns["cost"], _COST, name)
        yield self._finished(plot)

        if min(figures.known("share_served")) < 1:
            shares = [x and 100 * x for x in figures.columns["share_served"]]
            plot = self._plot("Demand served, %", [x for x in shares if x is not None], most=100)
            self._series(plot, shares, _COST)
            yield self._finished(plot)
        elif trips := figures.known("mean_distance") + figures.known("longest_distance"):
            mean, longest = self._columns["mean_distance"], self._columns["longest_distance"]
            title = f"{longest.header.split()[0]} and {mean.header.lower()}"
            plot = self._plot(title, [0, *trips])
            self._series(plot, figures.columns[longest.name], _SECOND, longest.header)
            self._series(plot, figures.columns[mean.name], Marker.numbered(3), mean.header)
            yield self._finished(plot)

    def _objective_panel(self, goal: Column) -> Markup:
        bound = self._columns.get("bound")
        levels = [*goal.figures, *(bound.figures if bound else ())]
        is_whole = self._figures.sweep.instance.objective == "sites"
        plot = self._plot(goal.header, [x for x in levels if x is not None], is_whole=is_whole)
        if bound:
            self._series(plot, bound.figures, _BOUND, "No plan gets below")
        is_proved = all(run.result.status != "feasible" for run in self._runs)
        self._series(plot, goal.figures, _COST, "Optimal plan" if is_proved else "Best plan found")
        return self._finished(plot)

    def _plot(
        self, title: str, levels: list[float], most: float = float("inf"), is_whole: bool = False
    ) -> Scatter:
        low, high = min(levels), max(levels)
        room = _MARGIN * (high - low if high - low > 1e-6 * high else high or 1)
        y = (_WholeScale if is_whole else Scale)(
            max(low - room, 0), min(high + room, most), _FOOT, TOP + 6
        )
        plot = Scatter(title, self._x, y=y)
        plot.frame(self._columns["value"].header)
        return plot

    def _series(
        self,
        plot: Scatter,
        levels: Sequence[float | None],
        marker: Marker,
        name: str = "",
        marked: bool = True,
    ) -> None:
        """The line breaks off where a value has no plan."""
        size = point_size(2 * len(self._runs))
        for has_level, stretch in groupby(self._order, lambda at: levels[at] is not None):
            points = [(self._runs[at].value, levels[at] or 0.0) for at in stretch if has_level]
            plot.line(points, marker.colour, "curve")
            for point in points:
                plot.point(point, marker.path(size if marked else size / 2), "")
        if name:
            self.legend[name] = marker.legend_key()

    def _finished(self, plot: Scatter) -> Markup:
        xs = [self._x(self._runs[at].value) for at in self._order]
        edges = [0, *((left + right) / 2 for left, right in pairwise(xs)), 100]
        band = Markup(
            '<g class="run {}" data-run="{}"><title>{}</title>'
            '<rect x="{:.2f}%" width="{:.2f}%" height="{foot}"/>'
            '<line x1="{x:.2f}%" x2="{x:.2f}%" y2="{foot}"/></g>'
        )
        for place, at in enumerate(self._order):
            run = self._runs[at]
            if run.result.status in _NO_PLAN:
                marker, name = _NO_PLAN[run.result.status]
                middle = run.value, (plot.y.low + plot.y.high) / 2
                plot.point(middle, marker.path(hollow=True), "", "no-plan")
                self.legend[name] = marker.legend_key(hollow=True)
            left, right = edges[place : place + 2]
            own = run.result.status, at, self._tip(at), left, right - left
            plot.marks.append(band.format(*own, x=xs[place], foot=_FOOT))
        return plot.panel()

    def _tip(self, at: int) -> str:
        columns = self._columns.values()
        return "\n".join(f"{each.header}: {each.texts[at]}" for each in columns if each.texts[at])


def _scale_of(values: list[float], setting: str) -> Scale:
    """Logarithmic for values such as 1, 10, 100 and 1000, most of which would lie in a heap."""
    low, high, middle = values[0], values[-1], values[(len(values) - 1) // 2]
    if len(values) > 2 and 0 < low <= _HEAP * high and middle - low < _HEAP * (high - low):
        return LogScale(low, high)
    is_whole = setting in SETTINGS and SETTINGS[setting].plain_type is int
    return (_WholeScale if is_whole else Scale)(low, high)
