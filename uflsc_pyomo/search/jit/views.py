"""A kernel's arguments as interpreted code sees them, and the way back to how they were.

Entries are read as Python's own numbers. Those are quicker than NumPy's, and like Numba's they
widen: NumPy would keep a sum in int8, a product in float32, and make True + True be True.
"""

from functools import cache
from typing import Any

import numpy as np


class Views:
    """Makes the views for one call, and keeps a copy of all that they can change."""

    def __init__(self) -> None:
        self._saved: list[tuple[np.ndarray, np.ndarray]] = []

    def of(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return getattr(value, "_make", tuple)(map(self.of, value))
        if isinstance(value, np.generic):
            return value if value.dtype == np.uint64 else value.item()
        if not isinstance(value, np.ndarray):
            return value
        if value.ndim > 1 or value.dtype.names:
            return _Rows(value, self)
        self.save(value)
        return value if value.dtype == np.uint64 else value.data  # NumPy's uint64 wraps round

    def save(self, array: np.ndarray) -> None:
        if array.flags.writeable:
            self._saved.append((array, array.copy()))

    def undo(self) -> None:
        for array, before in reversed(self._saved):  # of two that overlap, the older copy is right
            array[...] = before


class _Rows(dict[Any, Any]):
    """An array of rows or records, each viewed and saved on first use: it may be a huge pool."""

    def __init__(self, array: np.ndarray, views: Views) -> None:
        self._array, self._views = array, views
        self.shape, self.size = array.shape, array.size

    def __len__(self) -> int:
        return len(self._array)

    def __iter__(self) -> Any:
        return map(self.__getitem__, range(len(self)))

    def __missing__(self, index: Any) -> Any:
        if isinstance(index, tuple):
            row, rest = self._split(index)
            return row[rest]
        if self._array.ndim > 1 or isinstance(index, slice):
            row = self._views.of(self._array[index])
        else:
            self._views.save(record := self._array[index, ...])
            row = _record_class(record.dtype)(record)
        super().__setitem__(index, row)
        return row

    def __setitem__(self, index: Any, value: Any) -> None:
        row, rest = self._split(index)
        row[rest] = value

    def _split(self, index: tuple[Any, ...]) -> tuple[Any, Any]:
        if isinstance(index[0], slice):
            raise TypeError("A column is not viewed.")
        return self[index[0]], index[1] if len(index) == 2 else index[1:]


class _Record:
    __slots__ = ("_fields",)

    def __init__(self, record: np.ndarray) -> None:
        self._fields = [record[name] for name in record.dtype.names or ()]

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)

    def __setitem__(self, name: str, value: Any) -> None:
        setattr(self, name, value)


@cache
def _record_class(dtype: np.dtype) -> type[_Record]:
    """A class with a property for each field."""

    def field(at: int) -> property:
        def write(record: _Record, value: Any) -> None:
            record._fields[at][()] = value

        if dtype[at] == np.uint64:
            return property(lambda record: record._fields[at][()], write)
        return property(lambda record: record._fields[at].item(), write)

    fields = {name: field(at) for at, name in enumerate(dtype.names or ())}
    return type("Record", (_Record,), {"__slots__": (), **fields})
