"""Tables as the templates take them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from uflsc_pyomo.report.figures import amount

MOST_ROWS = 1000  # of a long table, to keep the page quick


class Cell(NamedTuple):
    text: str
    key: float | None = None  # what it sorts by, if not by its text
    bar: float | None = None  # from 0 to 1

    @classmethod
    def amount(cls, value: float, beside: float | None = None) -> "Cell":
        return MISSING if math.isnan(value) else cls(amount(value, beside), float(value))

    @classmethod
    def whole(cls, value: float) -> "Cell":
        return cls(f"{value:,.0f}", float(value))

    @classmethod
    def share(cls, part: float, total: float) -> "Cell":
        fraction = float(part / total) if total else 0.0
        return cls(f"{fraction:.1%}" if total else "–", fraction, fraction)


MISSING = Cell("–", -math.inf)
Row = Sequence[Cell | str]


@dataclass(frozen=True)
class HtmlTable:
    """A header that starts with ">" is that of a column of figures."""

    headers: Sequence[str]
    rows: list[list[Cell]]
    left_out: int
    caption: str = ""  # in a notebook

    @classmethod
    def of(
        cls, headers: Sequence[str], rows: Iterable[Row], count: int = 0, most: int | None = None
    ) -> "HtmlTable":
        """The first `most` of `count` rows, or all."""
        cells = [
            [Cell(c, getattr(c, "key", None)) if isinstance(c, str) else c for c in row]
            for row in islice(rows, most)
        ]
        return cls(headers, cells, max(count - len(cells), 0))

    def first(self, most: int) -> "HtmlTable":
        return self.of(self.headers, self.rows, len(self.rows) + self.left_out, most)
