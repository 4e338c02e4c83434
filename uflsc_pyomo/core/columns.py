"""The columns of the sites or the clients under the user's own headers, which limits may name."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from uflsc_pyomo.core.arguments import by_name
from uflsc_pyomo.core.arrays import frozen
from uflsc_pyomo.core.names import Names
from uflsc_pyomo.runtime import InputError

_TRUTHS = {"true": "yes", "false": "no"}


class Columns(Mapping[str, np.ndarray]):
    """By header, an array of figures or of texts. An empty cell is NaN, or "".

    A reader may give a function in place of an array, so that a column costs no time unless it is
    used. `fields` says which of them it has also taken for a field, as "rent" for "opening_cost".
    """

    fields: Mapping[str, str] = {}

    def __init__(
        self,
        columns: Mapping[str, np.ndarray | Callable[[], np.ndarray]],
        fields: Mapping[str, str] | None = None,
    ) -> None:
        self._columns, self.fields = dict(columns), fields or {}

    def with_column(self, header: str, values: np.ndarray) -> "Columns":
        return Columns(self._columns | {header: values}, self.fields)

    def __getitem__(self, header: str) -> np.ndarray:
        if callable(column := self._columns[header]):
            column = self._columns[header] = column()
        return frozen(column)

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return f"<Columns {list(self)}>"


def checked_columns(given: Any, noun: str, names: Names) -> Columns:
    """From a dict or a data frame. A column is a list, or a dict by name."""
    if isinstance(given, Columns):
        return given
    if not isinstance(given, Mapping) and not hasattr(given, "columns"):
        raise InputError(f"Give the {noun} as a dict, such as {{'region': ['North', 'South']}}.")
    columns = {}
    for header in getattr(given, "columns", given):
        cells, what = given[header], f"the column {str(header)!r}"
        if isinstance(cells, Mapping):
            cells = by_name(cells, names, np.nan, what)
        if np.array(cells, object).shape != (len(names),):
            raise InputError(f"Give {what} as a list of {len(names):,}: one for each {names.kind}.")
        columns[str(header)] = column_of(list(cells))
    return Columns(columns)


def column_of(cells: list[Any]) -> np.ndarray:
    """Figures if all cells that are not empty are numbers, and else texts."""
    texts = list(map(cell_text, cells))
    filled = (cell for cell, text in zip(cells, texts, strict=True) if text)
    if all(isinstance(cell, Real | Decimal) and not isinstance(cell, bool) for cell in filled):
        return np.array([text or "nan" for text in texts], float)
    return np.array(texts, object)


def cell_text(cell: Any) -> str:
    """As it would be typed. It is empty for None, NaN, and what pandas has in their place."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    text = str(cell)
    return "" if text in ("None", "nan", "<NA>", "NaT") else text.removesuffix(".0")


def value_key(text: str) -> str:
    """One form for the values that differ only in letter case, spaces or a full stop."""
    key = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    return _TRUTHS.get(key, key.removesuffix(".") or key)


def column_key(header: str) -> str:
    """Likewise for headers, in which punctuation does not count either."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", header).casefold()) or header
