"""Small SVG charts. Across is in per cent and down in pixels, so text keeps its size."""

import math
from dataclasses import dataclass, field

from markupsafe import Markup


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


@dataclass
class Chart:
    """Marks are styled by `kind`, a class in report.css."""

    description: str
    x: Scale
    marks: list[Markup] = field(default_factory=list)

    def rule(self, value: float, top: float, bottom: float, kind: str) -> None:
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
            self.rule(tick, y, y + 5, "tick")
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
