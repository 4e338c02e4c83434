"""Small SVG charts. x is in per cent and y in pixels, so that text keeps its size at any width."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from markupsafe import Markup

_SHAPES = (
    "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "M0-5L4.8 3.5H-4.8z",
    "M-3.5-3.5h7v7h-7z",
    "M0-5L5 0L0 5L-5 0z",
    "M0 5L4.8-3.5H-4.8z",
    "M5 0L-3.5 4.8V-4.8z",
    "M-5 0L3.5 4.8V-4.8z",
)
# Okabe and Ito's. With six of them and seven shapes, 42 series differ.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
TOP, FOOT = 8, 290  # of a plot, in pixels


@dataclass(frozen=True)
class Scale:
    """Maps `low`..`high` onto `start`..`end`."""

    low: float
    high: float
    start: float = 4
    end: float = 96

    def __call__(self, value: float) -> float:
        along = (value - self.low) / (self.high - self.low) if self.high > self.low else 0.5
        return self.start + along * (self.end - self.start)

    def ticks(self, most: int = 5) -> list[float]:
        if self.high <= self.low:
            return [self.low]
        least = (self.high - self.low) / most
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * each for each in (1, 2, 5, 10, 20) if power * each >= least)
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return [count * step for count in range(first, last + 1)]


class LogScale(Scale):
    def __call__(self, value: float) -> float:
        return Scale(math.log(self.low), math.log(self.high), self.start, self.end)(math.log(value))

    def ticks(self, most: int = 5) -> list[float]:
        powers = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
        for steps in ((1, 2, 5), (1, 3), (1,)):
            ticks = [step * 10.0**power for power in powers for step in steps]
            ticks = [tick for tick in ticks if self.low <= tick <= self.high]
            if len(ticks) <= most:
                return ticks
        return ticks[:: math.ceil(len(ticks) / most)]


@dataclass
class Chart:
    """Marks are styled by `kind`, a class in report.css."""

    description: str
    x: Scale
    marks: list[Markup] = field(default_factory=list)

    def vertical_line(self, value: float, top: float, bottom: float, kind: str) -> None:
        line = '<line class="{0}" x1="{1:.2f}%" x2="{1:.2f}%" y1="{2:.1f}" y2="{3:.1f}"/>'
        self._add(line, kind, self.x(value), top, bottom)

    def bar(self, low: float, high: float, top: float, bottom: float, kind: str, tip: str) -> None:
        rect = (
            '<rect class="{}" x="{:.2f}%" width="{:.2f}%" y="{:.1f}" height="{:.1f}">'
            "<title>{}</title></rect>"
        )
        self._add(rect, kind, self.x(low), self.x(high) - self.x(low), top, bottom - top, tip)

    def label(self, value: float, y: float, text: str, kind: str = "") -> None:
        """Beside the value, on the side where there is more room."""
        anchor, nudge = ("start", 5) if self.x(value) < 50 else ("end", -5)
        self._text(self.x(value), y, text, kind, anchor, nudge)

    def heading(self, y: float, text: str) -> None:
        self._text(0, y, text, "heading", "start", 0)

    def axis(self, y: float, title: str, form: str = "{:,.6g}") -> None:
        for tick in self.x.ticks():
            self.vertical_line(tick, y, y + 5, "tick")
            self._text(self.x(tick), y + 19, form.format(tick), "muted", "middle", 0)
        self._add('<line class="tick" x1="0" x2="100%" y1="{0}" y2="{0}"/>', y)
        self._text(50, y + 38, title, "muted", "middle", 0)

    def svg(self, height: float) -> Markup:
        frame = Markup('<svg class="chart" width="100%" height="{}" role="img" aria-label="{}">')
        return (
            frame.format(height, self.description) + Markup("").join(self.marks) + Markup("</svg>")
        )

    def _text(self, x: float, y: float, text: str, kind: str, anchor: str, nudge: float) -> None:
        mark = '<text class="{}" x="{:.2f}%" y="{:.1f}" dx="{}" text-anchor="{}">{}</text>'
        self._add(mark, kind, x, y, nudge, anchor, text)

    def _add(self, mark: str, *values: object) -> None:
        self.marks.append(Markup(mark).format(*values))


@dataclass(frozen=True)
class Marker:
    """A series has a shape as well as a colour, for readers who cannot tell colours apart."""

    colour: str
    shape: str = _SHAPES[0]

    @classmethod
    def numbered(cls, number: int) -> "Marker":
        return cls(_COLOURS[number % len(_COLOURS)], _SHAPES[number % len(_SHAPES)])

    def path(self, size: float = 1, hollow: bool = False) -> Markup:
        path = Markup('<path d="{0}" fill="{1}" stroke="{2}" transform="scale({3:.2f})"/>')
        return path.format(self.shape, "#fff" if hollow else self.colour, self.colour, size)

    def legend_key(self, hollow: bool = False) -> Markup:
        frame = Markup('<svg viewBox="-7 -7 14 14" aria-hidden="true">{}</svg>')
        return frame.format(self.path(hollow=hollow))


@dataclass
class Scatter(Chart):
    """`y` maps onto pixels, so its `start` is the foot of the plot."""

    y: Scale = field(kw_only=True)

    def point(self, at: tuple[float, float], marker: Markup, tip: str, kind: str = "point") -> None:
        mark = '<svg class="{}" x="{:.2f}%" y="{:.1f}"><title>{}</title>{}</svg>'
        self._add(mark, kind, self.x(at[0]), self.y(at[1]), tip, marker)

    def line(self, points: Sequence[tuple[float, float]], colour: str, kind: str) -> None:
        piece = Markup('<line x1="{:.2f}%" y1="{:.1f}" x2="{:.2f}%" y2="{:.1f}"/>')
        placed = [(self.x(x), self.y(y)) for x, y in points]
        pieces = Markup("").join(piece.format(*start, *end) for start, end in pairwise(placed))
        self._add('<g class="{}" color="{}">{}</g>', kind, colour, pieces)

    def stripe(self, low: float, high: float) -> None:
        top, bottom = sorted((self.y(low), self.y(high)))
        mark = '<rect class="stripe" width="100%" y="{:.1f}" height="{:.1f}"/>'
        self._add(mark, top, bottom - top)

    def side_label(self, value: float, text: str, kind: str = "muted") -> None:
        self._text(0, self.y(value) + 4, text, kind, "end", -7)

    def frame(self, title: str, levels: bool = True) -> None:
        """The grid and the axes; `levels` is whether the vertical one has figures."""
        top, foot = sorted((self.y.start, self.y.end))
        for tick in self.x.ticks():
            self.vertical_line(tick, top, foot, "mesh")
        for tick in self.y.ticks(6) if levels else ():
            self._add('<line class="mesh" x2="100%" y1="{0:.1f}" y2="{0:.1f}"/>', self.y(tick))
            self.side_label(tick, f"{tick:,.10g}" if not 0 < tick < 1e-4 else f"{tick:.5f}")
        self.axis(foot, title, "{:,.10g}")

    def panel(self) -> Markup:
        """The plot under its title."""
        frame = Markup("<figure><figcaption>{}</figcaption>{}</figure>")
        return frame.format(self.description, self.svg(max(self.y.start, self.y.end) + 44))


@dataclass(frozen=True)
class Panels:
    """Rows of panels, each under the name of its solver if there are several."""

    kind: str
    title: str
    rows: dict[str, list[Markup]]
    legend: list[tuple[Markup, str]]
    caption: str
    margin: float = 3.6  # em, for what stands left of a panel


def point_size(count: int) -> float:
    """Smaller in a crowd."""
    return 1.0 if count <= 30 else 0.75 if count <= 120 else 0.5
