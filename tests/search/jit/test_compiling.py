"""The cache of kernels, and what a user sees of compiling. A stand-in does the slow part."""

import errno
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests import command
from tests.instances import tiny
from tests.truth import cost_of_result
from uflsc_pyomo.runtime.clock import Clock
from uflsc_pyomo.search.jit import cache, changeover, compiling
from uflsc_pyomo.search.jit.kernel import Kernel

UNCACHED = """import numba.core.event, numpy as np, uflsc_pyomo as uflsc
from dataclasses import replace
from tests.instances import by_name
with numba.core.event.install_recorder("numba:compile") as compiled:
    for flags in ({"method": "exact"}, {"method": "round", "polish": True}):
        assert uflsc.solve(by_name("uniform-30x80x3"), **flags).plan
        for split in (False, True):
            instance = replace(by_name("uniform-30x80x3"), capacity=np.full(30, 9.0), split=split)
            assert uflsc.solve(instance, gap=0.005, **flags).plan
print([event.data["dispatcher"] for _, event in compiled.buffer])"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Sources of their own, with the user's cache and the temporary folder beside them."""
    (sources := tmp_path / "search").mkdir()
    (sources / "volume.py").write_text("first")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(cache, "_SOURCES", sources)
    monkeypatch.setattr(cache, "folder", cache.folder.__wrapped__)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "user")
    monkeypatch.setattr("tempfile.gettempdir", lambda: str(tmp_path / "temporary"))
    return tmp_path


@pytest.fixture
def first_use(monkeypatch):
    """Makes the next solve seem the first, with this code run in place of the compiler."""
    uflsc.solve(tiny())

    def pretend(code, seconds=0):
        monkeypatch.setattr(changeover, "_WARM", changeover._Allowance(seconds, pairs=100))
        monkeypatch.setattr(changeover, "_process", changeover._Process())
        monkeypatch.setattr(compiling, "_CHILD", code)
        monkeypatch.setattr(compiling, "compile_all", lambda _: None)
        monkeypatch.setattr(cache, "is_ready", lambda _: False)

    return pretend


def test_a_folder_that_cannot_be_written_gives_way_to_the_next(install):
    for home in ("search/__pycache__", "user", "temporary"):
        assert cache.folder().is_relative_to(install / home)
        (install / home).rename(install / f"old-{len(home)}")
        (install / home).touch()  # which stops even the superuser
    assert cache.folder() is None
    assert not cache.is_ready()


def test_a_changed_source_or_a_lost_kernel_means_compiling_again(install):
    old = cache.folder()
    (old / "search").mkdir()
    (kernel := old / "search" / "ascend.nbc").touch()
    assert not cache.is_ready() and not cache.seems_ready()
    cache.mark_ready()
    assert cache.is_ready() and cache.seems_ready()
    kernel.unlink()
    assert not cache.is_ready()
    cache.mark_ready()
    (install / "search" / "volume.py").write_text("changed")
    assert not cache.is_ready()
    cache.mark_ready()
    assert cache.is_ready() and not old.exists()


DAMAGES = {
    "emptied": lambda file: file.write_bytes(b""),
    "cut short": lambda file: file.write_bytes(file.read_bytes()[:-9]),
    "garbled": lambda file: file.write_bytes(b"\x80" * file.stat().st_size),
    "deleted": lambda file: file.unlink(),
}


def double(values):
    return 2 * values[0]


@pytest.fixture
def one_kernel(install, monkeypatch):
    """All that there is to compile. Each call is as that of a new process."""

    def call(*_):
        native = Kernel(double, inner=False).native
        assert native(np.ones(1)) == 2
        return "loaded" if native.stats.cache_hits else "compiled"

    monkeypatch.setattr(compiling, "call_each", call)
    monkeypatch.setattr(compiling, "_compile_in_child", lambda *_: None)
    return call


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc", "ready-*", "*"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_cache_is_rebuilt(one_kernel, files, damage):
    compiling.ensure_compiled(Clock())
    for file in filter(Path.is_file, list(cache.folder().rglob(files))):
        DAMAGES[damage](file)
    assert not cache.is_ready()
    assert compiling.ensure_compiled(Clock()) and cache.is_ready()
    assert one_kernel() == "loaded"


def test_machine_code_with_one_wrong_byte_is_not_run(one_kernel):
    compiling.ensure_compiled(Clock())
    sound = (file := next(cache.folder().rglob("*.nbc"))).read_bytes()
    file.write_bytes(damaged := sound[:200] + bytes([sound[200] ^ 1]) + sound[201:])
    assert compiling.ensure_compiled(Clock()) and file.read_bytes() != damaged


def test_a_full_disk_only_means_that_nothing_is_kept(one_kernel, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", full)
    assert compiling.ensure_compiled(Clock())
    assert one_kernel() == "compiled"


def test_the_command_gives_notice_once_on_standard_error(first_use):
    first_use("pass")
    ran = command.uflsc("compare", command.TINY, "--polish", "--json")
    assert ran.json["instances"][0]["exact"]["status"] == "optimal"
    assert ran.err.count("Compiling the search kernels") == 1


def test_the_library_prints_nothing(first_use, capfd):
    first_use("print('noise'); raise SystemExit('more noise')")
    assert uflsc.solve(tiny()).status == "optimal"
    assert capfd.readouterr() == ("", "")


def test_compiling_does_not_use_up_the_time_limit(first_use):
    first_use("import time; time.sleep(0.4)")
    whole = Clock(0.3)
    part = whole.part(0.9)
    assert compiling.ensure_compiled(part)
    assert not part.expired and not whole.expired
    assert time.monotonic() - whole.started > 0.4


def test_compiling_within_a_search_is_announced_once_and_not_counted(first_use):
    first_use("import time; time.sleep(1)", seconds=1e-9)
    ran = command.uflsc("solve", command.TINY, "--time-limit", 0.9, "--json")
    assert (ran.json["status"], ran.err.count("Compiling the search kernels")) == ("optimal", 1)


@pytest.mark.skipif(os.name == "nt", reason="one process cannot send another Ctrl-C")
@pytest.mark.parametrize("flags", [{}, {"method": "round", "polish": True}, {"solver": "highs"}])
@pytest.mark.parametrize("seconds", [0, 1e-9], ids=["before the search", "in the first kernel"])
def test_ctrl_c_ends_the_compiler_and_still_gives_a_plan(first_use, flags, seconds, tmp_path):
    finished = tmp_path / "finished"
    pressing = f"import os, time; os.kill({os.getpid()}, 2); time.sleep(20)"
    first_use(f"{pressing}; open({str(finished)!r}, 'w')", seconds)
    result = uflsc.solve(tiny(), **flags)
    assert (result.stopped_by, finished.exists()) == ("interrupt", False)
    assert result.lower_bound <= 192 <= cost_of_result(tiny(), result.to_dict())


def test_a_later_process_compiles_nothing():
    uflsc.solve(tiny(capacity=3))
    run = [sys.executable, "-c", UNCACHED]
    ran = subprocess.run(run, cwd=command.ROOT, capture_output=True, text=True, check=False)
    assert (ran.stdout.strip(), ran.stderr) == ("[]", "")
