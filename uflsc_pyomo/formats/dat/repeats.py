"""Refuses a value that is given twice, of which Pyomo's reader would silently keep the last."""

import csv
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from uflsc_pyomo.formats.dat.statements import DataRecord
from uflsc_pyomo.formats.dat.tokens import shown
from uflsc_pyomo.formats.dat.values import LEFT_OUT
from uflsc_pyomo.runtime import InputError


def refuse_in_records(param: str, records: list[DataRecord]) -> None:
    seen: set[tuple[bytes, ...]] = set()
    for keys, values, across in records:
        columns, count = [tokens.items for tokens in keys], len(values.items)
        if across is None:
            whole = (items * count if len(items) == 1 else items for items in columns)
            cells = list(zip(*whole, strict=False))
        else:
            way = 1 if across else -1
            cells = [cell[::way] for cell in product(*columns[::way])]
        for at, (cell, value) in enumerate(zip(cells, values.items, strict=False)):
            if value == LEFT_OUT:
                continue
            if cell in seen:
                index = " and ".join(shown(token) for token in cell)
                raise values.error(at, f"param {param} is given twice for {index}. Keep one.")
            seen.add(cell)


def refuse_in_loaded(head: list[Any], path: Path, text: str) -> None:
    """`head` follows the file's name in a `load`. Pyomo makes a tuple of its index columns."""
    lines = filter(str.strip, text.split("\n"))
    headers, *rows = csv.reader(lines) if path.suffix.lower() == ".csv" else map(str.split, lines)
    index = next((word for word in head if isinstance(word, tuple)), ())
    if "array" in head or "transposed_array" in head:
        _refuse(enumerate(headers[1:]), [1], f"{path} has two columns")
        _refuse(rows, [0], f"{path} has two rows")
    elif index and set(index) <= set(headers):
        used = [at for at, header in enumerate(headers) if header in index or header in head]
        whole = ([row[at] for at in used] for row in rows if len(row) > used[-1])
        _refuse(whole, [used.index(headers.index(name)) for name in index], f"{path} has two rows")


def refuse_in_table(head: list[Any], values: list[Any]) -> None:
    """In the `head` of a `table`, a set's columns are a list, and a param's indexes a tuple."""
    labels = head[head.index(":") + 1 :] if ":" in head else []
    width = len(labels) or (head[head.index("columns") + 2] if "columns" in head else 0)
    labels = labels or list(range(1, width + 1))
    sets = {head[at - 2]: word for at, word in enumerate(head) if isinstance(word, list)}
    indexes = [
        [column for name in word for column in sets.get(name, [name])]
        for word in head
        if isinstance(word, tuple)
    ]
    # A param with fewer indexes than another is rightly repeated.
    if (index := max(indexes, key=len, default=[])) and set(index) <= set(labels):
        rows = zip(*[iter(values)] * width, strict=False)
        _refuse(rows, [labels.index(column) for column in index], "This table has two rows")


def _refuse(rows: Iterable[Sequence[Any]], keys: list[int], fault: str) -> None:
    first: dict[tuple[Any, ...], Sequence[Any]] = {}
    for row in rows:
        key = tuple(row[at] for at in keys)
        if first.setdefault(key, row) != row:
            raise InputError(f"{fault} for {' and '.join(map(repr, map(str, key)))}. Keep one.")
