"""SIMD for kernels: a vector of eight numbers as one value, with +, −, * and / element by element.

A vector is of doubles unless it comes from `single` or from an array in single precision, and one
operation takes one kind. Here each function says in NumPy what it does; in a kernel,
`native_simd` replaces it by the processor's instructions.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[Any]

WIDTH = 8  # doubles in a cache line, and in the widest vector registers


def load(array: Any, start: int) -> Vector:
    """Eight entries from `start` on."""
    return array[start : start + WIDTH].copy()


def store(array: Any, start: int, vector: Vector) -> None:
    array[start : start + WIDTH] = vector


def broadcast(number: float) -> Vector:
    return np.full(WIDTH, float(number))


def single(vector: Vector) -> Vector:
    return vector.astype(np.float32)


def double(vector: Vector) -> Vector:
    return vector.astype(np.float64)


def total(vector: Vector) -> float:
    """The sum in double precision, by adding the upper half to the lower until one is left."""
    a, b, c, d, e, f, g, h = vector.tolist()
    return ((a + e) + (c + g)) + ((b + f) + (d + h))


def if_less(left: Vector, right: Vector, then: Vector, otherwise: Vector) -> Vector:
    return np.where(left < right, then, otherwise)


def square_root(vector: Vector) -> Vector:
    return np.sqrt(vector)


def round_down(vector: Vector) -> Vector:
    return np.floor(vector)


def maximum(left: Vector, right: Vector) -> Vector:
    return np.maximum(left, right)


def minimum(left: Vector, right: Vector) -> Vector:
    return np.minimum(left, right)
