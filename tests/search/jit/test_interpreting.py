"""What an interpreted kernel can do with its arrays, against Numba, and how that is undone."""

from typing import Any, NamedTuple

import numba
import numpy as np
import pytest

from uflsc_pyomo.search.jit import interpreting
from uflsc_pyomo.search.jit.kernel import inner_kernel

RECORD = np.dtype([("flag", "?"), ("single", "f4"), ("count", "i8"), ("state", "u8")])
LARGE = np.uint64(2**63 + 12345)


class State(NamedTuple):
    small: Any
    mask: Any
    table: Any
    records: Any


def new_state():
    table = np.full((3, 4), 0.1, np.float32)
    return State(np.full(4, 100, np.int8), np.ones(2, bool), table, np.ones(2, RECORD))


def busy(state, divisor):
    record, row = state.records[1], state.table[2]
    record.count = state.small[0] + state.small[1] + (state.mask[0] + state.mask[1])
    record.state = (record.state + LARGE) * LARGE
    record["single"], record.flag = 1 / 3, record.count < 0
    row[1] = state.table[0, 0] * 0.7
    state.table[2, 2] = row[1] + state.table.shape[1] + len(state.records)
    state.small[2:][1] = True
    return (record.single * 0.1 + state.table[2, 2] * 0.3) / divisor


def contents(state):
    return [array.tobytes() for array in state]


def test_numbers_widen_wrap_and_round_as_in_compiled_code():
    ours, theirs = new_state(), new_state()
    value = interpreting.attempt(busy, (ours,), {"divisor": np.int8(3)}, lambda: False)
    assert value == numba.njit(busy)(theirs, 3)
    assert contents(ours) == contents(theirs)


def test_a_call_that_fails_is_undone():
    state = new_state()
    assert interpreting.attempt(busy, (state, 0), {}, lambda: False) is interpreting.UNDONE
    assert contents(state) == contents(new_state())


def test_python_cannot_call_an_inner_kernel():
    with pytest.raises(TypeError, match="inner kernel busy"):
        inner_kernel(busy)(new_state(), 1)
