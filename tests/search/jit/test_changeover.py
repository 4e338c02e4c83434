"""Interpreted kernels give the answers of compiled ones, whenever the process changes over."""

import itertools
import math
import os
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

import uflsc_pyomo as uflsc
from tests import command
from tests.instances import by_coordinates, fractional_lp, islands, mixed_rules, tiny
from tests.search.code_paths import defaults, few_pairs, few_pairs_and_early_branching, pieces
from uflsc_pyomo.runtime import Clock, OutOfTimeError
from uflsc_pyomo.search.jit import changeover, interpreting
from uflsc_pyomo.search.jit.kernel import Kernel, inner_kernel, kernel

FIRST_RUN = """import sys
from uflsc_pyomo.cli import main
assert main(sys.argv[1:]) == 0
assert not {"numba", "llvmlite"} & set(sys.modules)"""


@pytest.fixture
def allow(monkeypatch):
    """Starts the process afresh, with so many seconds for interpreting."""

    def afresh(seconds, pairs=10**6):
        monkeypatch.setattr(changeover, "_process", changeover._Process())
        for name in ("_WARM", "_COLD"):
            monkeypatch.setattr(changeover, name, changeover._Allowance(seconds, pairs))

    return afresh


@pytest.fixture
def counted_time(monkeypatch):
    """Each call of a kernel seems to take a second."""
    monkeypatch.setattr(changeover, "time", SimpleNamespace(thread_time=itertools.count().__next__))
    monkeypatch.setattr(interpreting, "_LOOK_SECONDS", -1)


def answer(instance, **flags):
    """The result, and what each call from Python gave on the way."""
    calls, call = [], Kernel.__call__

    def noting(self, *arguments):
        is_from_python = interpreting._call.give_up is None
        value = call(self, *arguments)
        if is_from_python:
            calls.append(f"{self.__name__}: {value}")
        return value

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Kernel, "__call__", noting)
        result = uflsc.solve(instance, seed=3, **flags)
    return result.to_dict() | {"seconds": None}, sorted(calls)  # of two threads, in any order


@pytest.mark.parametrize("path", [defaults, few_pairs_and_early_branching])
@pytest.mark.parametrize("flags", [{}, {"method": "round", "polish": True, "trials": 5}])
def test_a_seed_gives_the_same_bits_interpreted_or_compiled(path, flags, allow, monkeypatch):
    path(monkeypatch)
    for instance in (tiny(), mixed_rules(1), *map(fractional_lp, range(3))):
        allow(0)
        compiled = answer(instance, **flags)
        allow(math.inf)
        assert answer(instance, **flags) == compiled
        assert not changeover._process.compiled


def test_so_it_does_with_coordinates_and_covers(allow, monkeypatch):
    few_pairs(monkeypatch)
    pieces(monkeypatch)
    for instance in (by_coordinates(1), by_coordinates(2), islands(3)):
        allow(0)
        compiled = answer(instance)
        allow(math.inf)
        assert answer(instance) == compiled
        assert not changeover._process.compiled


def test_changing_over_within_any_call_leaves_the_answer(allow, counted_time, monkeypatch):
    few_pairs_and_early_branching(monkeypatch)
    instance = fractional_lp(0)
    compiled, _ = answer(instance)
    allow(math.inf)
    answer(instance)
    calls = changeover._process.spent
    for eighth in range(1, 8):
        allow(calls * eighth // 8)
        assert answer(instance)[0] == compiled
        assert changeover._process.compiled


def test_a_large_instance_or_a_batch_of_several_is_not_interpreted(allow):
    allow(math.inf, pairs=5)
    assert "interpreting" not in uflsc.solve(tiny()).seconds
    allow(math.inf)
    uflsc.compare([tiny(), tiny()])
    assert changeover._process.compiled and not changeover._process.spent


def test_no_time_limit_counts_interpreting(allow, monkeypatch):
    skipped = []
    late = SimpleNamespace(monotonic=lambda: time.monotonic() + sum(skipped))
    monkeypatch.setattr("uflsc_pyomo.runtime.clock.time", late)
    monkeypatch.setattr("uflsc_pyomo.runtime.clock._stopwatch._state", (0.0, math.inf))
    allow(math.inf)
    whole = Clock(1000)
    part = whole.part(0.5)
    assert changeover.prepare_kernels(tiny(), whole)
    with whole.stage("search"):
        kernel(lambda: skipped.append(5000))()
    assert not whole.expired and not part.expired
    assert whole.seconds["search"] < 5000 <= whole.seconds["interpreting"]


def test_ctrl_c_breaks_off_an_interpreted_call(allow, counted_time):
    @inner_kernel
    def press():
        clock.interrupt.pressed = True

    @kernel
    def endless():
        while True:
            press()

    allow(math.inf)
    clock = Clock()
    assert changeover.prepare_kernels(tiny(), clock)
    with pytest.raises(OutOfTimeError):
        endless()


def test_the_demo_needs_no_compiler(tmp_path):
    flags = ["--config", command.DEMO.with_suffix(".toml"), "--rounding", "iterative"]
    ran = subprocess.run(
        [sys.executable, "-c", FIRST_RUN, "compare", command.DEMO, *flags],
        cwd=command.ROOT,
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (ran.returncode, ran.stderr) == (0, "")
