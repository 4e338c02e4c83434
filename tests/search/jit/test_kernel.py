"""A kernel's fingerprint, which decides whether its machine code may be used."""

import sys
from importlib import import_module
from typing import get_type_hints

import numba
import numpy as np
import pytest

from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.jit import cache, compiling
from uflsc_pyomo.search.jit.kernel import _layout, inner_kernel, kernel

SOURCES = {
    "constants": """from typing import NamedTuple
import numpy as np
from uflsc_pyomo.search.jit.kernel import hybrid_kernel
RATE, STEP, START, TABLE = 2.0, 3, 4, np.arange(3)
UNUSED = 1
class Inner(NamedTuple):
    low: float
    high: float
    @hybrid_kernel
    def middle(self):
        return (self.low + self.high) / 2

class Outer(NamedTuple):
    inner: Inner
""",
    "callee": """from uflsc_pyomo.search.jit.kernel import inner_kernel
from uflsc_pyomo.sample_constants import RATE, START
@inner_kernel
def scaled(value, start=START):
    value += start

    return RATE * sum(
        (value, 10.0)
    )

def plain():
    return "as it was"
""",
    "caller": """from uflsc_pyomo.search.jit.kernel import kernel
from uflsc_pyomo import sample_constants as constants
from uflsc_pyomo.sample_callee import scaled
from uflsc_pyomo.sample_constants import TABLE, Outer
@kernel
def entry(outer: Outer):
    return scaled(outer.inner.low) + constants.STEP + TABLE[1]
""",
}


@pytest.fixture
def fingerprint_after(tmp_path, monkeypatch):
    """Of the kernel `entry`, in sources where one text is replaced by another."""

    def after(old, new):
        (folder := tmp_path / str(len(list(tmp_path.iterdir())))).mkdir()
        for name, source in SOURCES.items():
            (folder / f"sample_{name}.py").write_text(source.replace(old, new))
        with monkeypatch.context() as patch:
            package = sys.modules["uflsc_pyomo"]
            patch.setattr(package, "__path__", [*package.__path__, str(folder)])
            found = import_module("uflsc_pyomo.sample_caller").entry.fingerprint
        for name in SOURCES:
            del sys.modules[f"uflsc_pyomo.sample_{name}"], vars(package)[f"sample_{name}"]
        return found

    return after


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("inner.low", "inner.high", True),
        ("10.0", "11.0", True),
        ("2.0, 3, 4", "2.5, 3, 4", True),
        ("2.0, 3, 4", "2.0, 5, 4", True),
        ("2.0, 3, 4", "2.0, 3, 5", True),
        ("arange(3)", "arange(3) + 1", True),
        ("low: float\n    high: float", "high: float\n    low: float", True),
        ("self.high) / 2", "self.high) / 3", True),
        ("UNUSED = 1", "UNUSED = 2", False),
        ("as it was", "edited", False),
        ("@inner_kernel", "# moved down\n@inner_kernel", False),
    ],
)
def test_it_changes_with_just_what_the_code_is_made_from(fingerprint_after, old, new, matters):
    assert old in "".join(SOURCES.values())
    assert (fingerprint_after(old, new) != fingerprint_after("", "")) == matters


def named_tuples(kind):
    if isinstance(kind, numba.types.BaseNamedTuple):
        yield kind.instance_class
    for part in kind if isinstance(kind, numba.types.BaseTuple) else ():
        yield from named_tuples(part)


def test_each_named_tuple_that_a_kernel_is_given_is_in_its_annotations():
    """Or the fingerprint would miss a change to its fields."""
    compiling.load_kernels(Clock(), all_parts=True)
    for each in compiling.all_kernels():
        annotated = repr([_layout(hint) for hint in get_type_hints(each.function).values()])
        for given in named_tuples(numba.types.Tuple(sum(each.native.signatures, ()))):
            assert repr(given._fields) in annotated, (each.function, given)


@kernel
def first(values):
    return values[0]


@inner_kernel
def twice(values):
    return 2 * first(values)


@kernel
def thrice(values):
    return twice(values) + first(values)


def test_what_the_cache_lacks_is_compiled_and_leaves_it_as_it_was():
    before = sorted(cache.folder().iterdir())
    assert (thrice(np.ones(1)), thrice(np.ones(1, np.int8))) == (3, 3)
    assert sorted(cache.folder().iterdir()) == before
    assert not numba.config.CACHE_LOCATOR_CLASSES  # a user's own functions are kept as usual


@kernel
def half(number: float):
    return number / 2


def test_an_int_for_a_float_needs_no_code_of_its_own():
    assert (half(3.0), half(3), len(half.native.signatures)) == (1.5, 1.5, 1)


def test_python_cannot_call_an_inner_kernel():
    with pytest.raises(TypeError, match="twice"):
        twice(np.ones(1))
