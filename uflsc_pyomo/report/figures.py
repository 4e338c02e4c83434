"""Numbers as text, the same wherever they are shown."""

import math


def amount(value: float, beside: float | None = None) -> str:
    """Two decimals, or more if the figure that it stands `beside` is small."""
    size = abs(value if beside is None else beside)
    if size >= 1e15 or 0 < size < 1e-9:
        return f"{value:.6g}"
    # Never three decimals, which much of the world reads as thousands.
    decimals = 2 if size >= 10 or size == 0 else 4 - math.floor(math.log10(size))
    return f"{value:z,.{decimals}f}"


def percent(share: float, signed: bool = False) -> str:
    """Never rounds a real difference to zero, which would read as a proof."""
    if abs(share) < 1e-9:
        return "0%"
    decimals = max(2, -math.floor(math.log10(abs(100 * share))))
    return f"{100 * share:{'+' if signed else ''},.{decimals}f}%"


def portion(share: float) -> str:
    """A share of a whole, which is rounded neither to none nor to all."""
    if not 0 < share < 1:
        return f"{share:.0%}"
    return f"{share:.{max(1, -math.floor(math.log10(100 * min(share, 1 - share))))}%}"


def quantity(demand: float, beside: float | None = None) -> str:
    """As `amount`, but a whole number has no decimals."""
    whole = demand < 1e15 and abs(demand - round(demand)) <= 1e-14 * demand  # shares are quotients
    return f"{demand:,.0f}" if whole else amount(demand, beside)


class Keyed(str):
    """A cell's text, with the number by which a page sorts it."""

    key: float

    def __new__(cls, text: str, key: float) -> "Keyed":
        self = super().__new__(cls, text)
        self.key = key
        return self
