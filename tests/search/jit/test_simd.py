"""The vector operations, compiled and as NumPy defines them."""

import numba
import numpy as np
import pytest

from uflsc_pyomo.search.jit import native_simd  # noqa: F401 - importing registers it
from uflsc_pyomo.search.jit.simd import (
    broadcast,
    double,
    if_less,
    load,
    maximum,
    minimum,
    single,
    square_root,
    store,
    total,
)


def mixed(source, target):
    a, b = load(source, 1), load(source, 9)
    store(source, 1, broadcast(0))  # which must not change `a`
    store(target, 1, if_less(a, b, maximum(a, broadcast(0.5)) * b, minimum(a, broadcast(0.5)) - b))
    return total(a + b)


compiled = numba.njit(mixed)


@pytest.mark.parametrize("function", [mixed, compiled], ids=["in NumPy", "compiled"])
def test_vectors_do_what_numpy_does(function):
    source, target = np.random.default_rng(0).integers(-2, 3, 17).astype(float), np.full(10, 7.0)
    a, b = source[1:9], source[9:]
    assert function(source.copy(), target) == (a + b).sum()
    expected = np.where(a < b, np.maximum(a, 0.5) * b, np.minimum(a, 0.5) - b)
    assert target.tolist() == [7, *expected, 7]


def test_both_add_in_the_same_order():
    for source in np.random.default_rng(0).lognormal(0, 3, (100, 17)):
        assert mixed(source.copy(), np.zeros(10)) == compiled(source.copy(), np.zeros(10))


def in_single_precision(source, target):
    a, b = single(square_root(load(source, 0))), load(target, 0)
    store(target, 0, if_less(a, b, maximum(a * b, b), minimum(a - b, b)) + a)
    store(source, 0, double(a))
    return total(a)


def test_both_round_to_single_precision_alike():
    source = np.random.default_rng(0).lognormal(0, 3, 8)
    ours, theirs = ((source.copy(), np.linspace(0, 3, 8, dtype=np.float32)) for _ in range(2))
    assert in_single_precision(*ours) == numba.njit(in_single_precision)(*theirs)
    assert np.array_equal(ours, theirs)
    assert ours[0].tolist() == np.sqrt(source).astype(np.float32).tolist()
