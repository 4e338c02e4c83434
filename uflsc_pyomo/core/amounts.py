"""Turns what a user gave as costs or demands into checked arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from uflsc_pyomo.core.arrays import Floats
from uflsc_pyomo.core.names import Names
from uflsc_pyomo.runtime import LARGEST, InputError

FORBID = "or leave the pair out (inf in an array) to forbid it"


def amounts(values: Any, what: str, *axes: Names, if_infinite: str = "") -> Floats:
    """A new array with one entry for each combination of names, or an error that names one.

    A single number stands for all entries. Infinity is let through if `if_infinite` words it as
    a further remedy.
    """
    shape = tuple(len(axis) for axis in axes)
    if isinstance(values, Mapping):
        raise InputError(f"The {what} is given as a dict. Use Instance.from_dicts, or give a list.")
    if isinstance(values, np.ma.MaskedArray):  # NumPy would drop the mask
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        array = _one_by_one(np.array(values, dtype=object), what, axes)
    if array.ndim == 0:
        array = np.full(shape, array)
    if array.shape != shape:
        raise _wrong_shape(array.shape, what, axes)
    sound = (array >= 0) & (array <= LARGEST)
    if if_infinite:
        sound |= array == np.inf
    if not sound.all():
        index = np.unravel_index(np.argmin(sound), shape)
        remedy = "Give a finite number, 0 or more"
        if 0 < array[index] < np.inf:
            remedy = f"Give a number up to {LARGEST:g}"
        if if_infinite:
            remedy += f", {if_infinite}"
        raise InputError(f"The {what} of {_entry(index, axes)} is {array[index]:g}. {remedy}.")
    return array


def _one_by_one(cells: np.ndarray, what: str, axes: tuple[Names, ...]) -> Floats:
    shape = tuple(len(axis) for axis in axes)
    if cells.ndim == 0:
        cells = np.broadcast_to(cells, shape)
    if cells.shape != shape:
        raise _wrong_shape(cells.shape, what, axes)
    array = np.empty(cells.shape)
    for index, cell in np.ndenumerate(cells):
        try:
            array[index] = float(cell)
        except (TypeError, ValueError, OverflowError):
            message = f"The {what} of {_entry(index, axes)} is {cell!r}. Give a number."
            raise InputError(message) from None
    return array


def _entry(index: tuple[Any, ...], axes: tuple[Names, ...]) -> str:
    return " and ".join(f"{axis.kind} {axis[at]!r}" for axis, at in zip(axes, index, strict=True))


def _wrong_shape(found: tuple[int, ...], what: str, axes: tuple[Names, ...]) -> InputError:
    needed = tuple(len(axis) for axis in axes)
    kinds = " and ".join(axis.kind for axis in axes)
    return InputError(f"Give one {what} for each {kinds}: the shape is {found}, not {needed}.")
