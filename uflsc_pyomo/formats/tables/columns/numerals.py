# ruff: noqa: RUF001
"""Parses numbers as people write them: with either decimal mark, thousands and currency signs.

For speed a column is worked on as one text, a cell to a line.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from uflsc_pyomo.core import Floats
from uflsc_pyomo.formats.tables.cells.grid import text_of

_CODES = (
    "EUR USD GBP CHF JPY CNY RMB INR CAD AUD NZD SGD HKD MXN BRL SEK NOK DKK ISK PLN CZK HUF RON "
    "BGN RUB UAH TRY ZAR KRW ILS AED SAR THB IDR MYR PHP VND NGN KES ARS CLP COP"
)
CURRENCY_SIGN = (
    r"(?:US|CA|AU|NZ|HK|[RAC])?\$|[€£¥₹₽₩₺₪₴₫₦₱฿]|zł|Kč|Ft|[kK]r\.?|S?Fr\.?|Rs\.?|lei|руб\.?|р\.|грн\.?|"
    rf"[Ee]uros?|{'|'.join(_CODES.split())}"
)
_CURRENCY = re.compile(
    rf"^([-+]?) *({CURRENCY_SIGN}) *(?=[-+.,\d])|(?<=[\d-]) *({CURRENCY_SIGN})$", re.MULTILINE
)
# The accounting format shows 0 as a dash beside the currency.
_ZERO_DASH = re.compile(rf"^(?:({CURRENCY_SIGN}) *-|- *({CURRENCY_SIGN}))$", re.MULTILINE)
_SAME_CURRENCY = {
    "€": "EUR Euro Euros euro euros",
    "$": "USD US$ CAD CA$ C$ AUD AU$ A$ NZD NZ$ SGD HKD HK$ MXN",
    "£": "GBP",
    "¥": "JPY CNY RMB",
    "₹": "INR Rs Rs.",
    "zł": "PLN",
    "₽": "RUB руб руб. р.",
    "Kč": "CZK",
    "kr": "kr. Kr Kr. SEK NOK DKK ISK",
    "CHF": "Fr Fr. SFr SFr.",
}
_LOOKALIKES = {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－￥", "0123456789.,-¥")
_NOT_PLAIN = re.compile(r"[^0-9.eE+\-\n ]")
_NOT_NUMERIC = re.compile(r"[^0-9.,eE+\-\n ']")
_INFINITE = re.compile(r"^(?:\+?inf(?:inity)?|∞)$", re.IGNORECASE | re.MULTILINE)

_NOT_GIVEN = re.compile(r"^(?:N/?A|n/a|NaN|nan|None|NULL|<Null>|<NA>)$", re.MULTILINE)


def _non_number(mark: str, group: str) -> re.Pattern[str]:
    """Finds a line that is no number with this decimal mark."""
    plain = rf"(?:\d+(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?"
    groups = "|".join(rf"(?:{each}\d{{3}})+" for each in (group, " ", "'"))
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    grouped = rf"(?:[1-9]\d{{0,2}}(?:{groups}){lakhs})(?:{mark}\d*)?"
    return re.compile(rf"^(?![-+]?(?:{plain}|{grouped})$).+", re.MULTILINE | re.ASCII)


_NON_NUMBERS = {".": _non_number(r"\.", ","), ",": _non_number(",", r"\.")}


class NumeralError(Exception):
    """Raised with the position of a cell, and the words that follow its content in a message."""


@dataclass
class Numerals:
    """A column whose cells are all numbers or empty, though its decimal mark may be unknown."""

    stored: Floats  # what was a number already; NaN elsewhere
    text: str = ""  # the other cells, bare of currency
    mark: str | None = None  # the decimal mark, if the column shows it
    ambiguous_at: int | None = None  # else the first cell that reads two ways
    currencies: dict[str, int] = field(default_factory=dict)  # each with its first cell
    with_point: Floats | None = None  # the values with a decimal point, if `float` reads them all

    def values(self, assumed_mark: str = ".") -> Floats:
        """The mark is assumed only if the column shows none. NaN stands for an empty cell."""
        if not self.text.strip():
            return self.stored
        read, mark = self.with_point, self.mark or assumed_mark
        if read is None or (mark == "," and "." in self.text):
            text = self.text.replace(" ", "").replace("'", "")
            text = text.replace(",", "") if mark == "." else text.replace(".", "").replace(",", ".")
            read = _floats(text.split("\n"))
        read = np.minimum(read, np.finfo(float).max)  # an overflow must not forbid a pair
        return np.where(np.isnan(read), self.stored, read)


def parse_cells(cells: list[Any], degrees: bool = False) -> Numerals:
    kinds = set(map(type, cells))
    if kinds <= {float, int}:
        try:
            return Numerals(np.array(cells, float))
        except OverflowError:
            cells, kinds = list(map(str, cells)), {str}
    stored = np.full(len(cells), np.nan)
    if kinds != {str}:
        numeric = {k for k in kinds if issubclass(k, Real | Decimal) and k is not bool}
        stored = np.array([cell if type(cell) in numeric else np.nan for cell in cells], float)
        cells = ["" if type(cell) in numeric else text_of(cell) for cell in cells]
    cells = list(map(str.strip, cells))
    text = "\n".join(cells)
    if text.count("\n") >= len(cells):
        raise NumeralError(next(at for at, c in enumerate(cells) if "\n" in c), "is not a number")
    column = Numerals(stored, text)
    if not _NOT_PLAIN.search(text):
        with suppress(ValueError):
            column.with_point = _floats(cells)
    if column.with_point is None:
        _strip_signs(column, degrees)
    _find_mark(column)
    return column


def _floats(texts: list[str]) -> Floats:
    return np.fromiter(map(float, [text or "nan" for text in texts]), float, len(texts))


def _strip_signs(column: Numerals, degrees: bool) -> None:
    text = column.text
    for sign, plain in _LOOKALIKES.items():
        text = text.replace(sign, plain)
    if not text.isascii():
        text = text.translate(_FULL_WIDTH)
    if degrees:
        text = re.sub(r"(?m)(?<=\d) ?°$", "", text)
    if _NOT_NUMERIC.search(text):
        text = _NOT_GIVEN.sub("", text)
        if _INFINITE.search(text):
            column.stored[[bool(_INFINITE.match(line)) for line in text.split("\n")]] = np.inf
            text = _INFINITE.sub("", text)
        if "-" in text:
            text = _ZERO_DASH.sub(r"\g<1>0\g<2>", text)
        starts: dict[str, int] = {}

        def removed(match: re.Match[str]) -> str:
            starts.setdefault(match[2] or match[3], match.start())
            return match[1] or ""

        bare = _CURRENCY.sub(removed, text)
        column.currencies = {sign: text.count("\n", 0, start) for sign, start in starts.items()}
        text = bare
    column.text = re.sub(r"(?m)(?<=\d)([.,])--?$", r"\g<1>00", text) if "-" in text else text


def _find_mark(column: Numerals) -> None:
    text = column.text
    if column.with_point is not None and "." not in text:
        return
    point = None if column.with_point is not None else _NON_NUMBERS["."].search(text)
    comma = _NON_NUMBERS[","].search(text)
    if point and comma:
        for line in _NON_NUMBERS["."].finditer(text):
            if _NON_NUMBERS[","].match(line[0]):
                raise NumeralError(text.count("\n", 0, line.start()), "is not a number")
        first, second = sorted((point, comma), key=re.Match.start)
        problem = f"has another decimal mark than {first[0]!r} before it"
        raise NumeralError(text.count("\n", 0, second.start()), problem)
    if point or comma:
        column.mark = "," if point else "."
    elif either := re.search("[.,]", text):
        column.ambiguous_at = text.count("\n", 0, either.start())


def same_currency(one: str, other: str) -> bool:
    """A sign agrees with each code that it may stand for."""
    pairs = ((one, other), (other, one))
    return one == other or any(b in _SAME_CURRENCY.get(a, "").split() for a, b in pairs)
