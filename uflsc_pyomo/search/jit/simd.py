"""SIMD for kernels: a vector of eight doubles as one value, with +, − and * element by element.

Here a vector is a NumPy array. In compiled code `native_simd` replaces each of these functions.
"""

from typing import Any

import numpy as np

from uflsc_pyomo.core import Floats

WIDTH = 8  # doubles in a cache line, and in the widest vector registers


def load(array: Any, start: int) -> Floats:
    """Eight entries from `start` on."""
    return np.frombuffer(array[start : start + WIDTH].tobytes())  # a copy that cannot change


def store(array: Any, start: int, vector: Floats) -> None:
    array[start : start + WIDTH] = vector


def broadcast(number: float) -> Floats:
    return np.array((float(number),) * WIDTH)


def total(vector: Floats) -> float:
    """The sum of the elements, by adding the upper half to the lower until one is left."""
    a, b, c, d, e, f, g, h = vector.tolist()
    return ((a + e) + (c + g)) + ((b + f) + (d + h))


def if_less(left: Floats, right: Floats, then: Floats, otherwise: Floats) -> Floats:
    return np.where(left < right, then, otherwise)


def maximum(left: Floats, right: Floats) -> Floats:
    return np.maximum(left, right)


def minimum(left: Floats, right: Floats) -> Floats:
    return np.minimum(left, right)
