"""What a user sees of compiling. A stand-in does the slow part."""

import os
import subprocess
import sys
import threading
import time

import pytest

import uflsc_pyomo as uflsc
from tests import command
from tests.instances import tiny
from tests.truth import cost_of_result
from uflsc_pyomo.report.live import status_line
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.runtime.progress import Progress
from uflsc_pyomo.search.jit import cache, compiling

UNCACHED = """import numba.core.event, numpy as np, uflsc_pyomo as uflsc
from tests.instances import by_name
plain = by_name("uniform-30x80x3")
costs = np.random.default_rng(0).random((20, 60))
with numba.core.event.install_recorder("numba:compile") as compiled:
    for flags in ({"method": "exact"}, {"method": "round", "polish": True}):
        assert uflsc.solve(plain, **flags).plan
        for split in (False, True):
            instance = uflsc.Instance.from_arrays(2.0, costs, capacity=9, split=split)
            assert uflsc.solve(instance, gap=0.005, **flags).plan
print([event.data["dispatcher"] for _, event in compiled.buffer])"""


@pytest.fixture
def first_use(monkeypatch, tmp_path):
    """Makes the next solve seem the first, with this code run in place of the compiler."""
    compiling.load_kernels(Clock(), all_parts=True)
    for each in compiling.all_kernels():
        assert each.native  # so that later tests still find them in the real folder

    def pretend(code):
        monkeypatch.setattr(compiling, "_ready", threading.Event())
        monkeypatch.setattr(compiling, "_CHILD", code)
        monkeypatch.setattr(cache, "_roots", lambda: [tmp_path / "kernels"])
        monkeypatch.setattr(cache, "_folder", None)

    return pretend


FINISH = "import pathlib, sys; pathlib.Path(sys.argv[1]).with_name('report').touch()"


def test_the_command_gives_notice_once_on_standard_error(first_use, tmp_path):
    first_use(FINISH)
    ran = command.uflsc("compare", command.TINY, "--polish", "--json")
    assert ran.json["instances"][0]["exact"]["status"] == "optimal"
    assert len(ran.err.splitlines()) == ran.err.count("Compiling") == 1
    assert list((tmp_path / "kernels").iterdir()) == [cache.folder()]


def test_the_live_line_counts_the_kernels(first_use):
    class Shown(Progress):
        def __setattr__(self, name, value):
            super().__setattr__(name, value)
            shown.append(status_line(self))

    shown = []
    first_use("import sys, time; open(sys.argv[1] + '/one.nbi', 'w'); time.sleep(0.3)")
    compiling.prepare_kernels(Clock(60, progress=Shown()))
    assert f"compiling: 1 of {len(compiling.all_kernels())} kernels" in shown


def failing(error):
    return f"""from uflsc_pyomo.search.jit import compiling
def fail():
    print("noise")
    raise {error}
compiling._start_numba = fail
compiling._fill_draft()"""


def test_on_a_full_disk_nothing_is_kept_and_the_run_goes_on(first_use, capfd):
    first_use(failing("OSError(28, 'No space left on device')"))
    assert uflsc.solve(tiny()).status == "optimal"
    assert capfd.readouterr() == ("", "")
    assert cache.folder() is None


def test_a_kernel_that_does_not_compile_is_reported(first_use):
    first_use(failing("TypeError('a wrong type')"))
    with pytest.raises(uflsc.SolverError, match="TypeError: a wrong type"):
        uflsc.solve(tiny())
    assert cache.folder() is None


def test_compiling_does_not_use_up_the_time_limit(first_use):
    first_use(f"import time; time.sleep(0.4); {FINISH}")
    whole = Clock(0.3)
    part = whole.part(0.9)
    assert compiling.prepare_kernels(part)
    assert not part.expired and not whole.expired
    assert time.monotonic() - whole.started > 0.4


@pytest.mark.skipif(os.name == "nt", reason="one process cannot send another Ctrl-C")
@pytest.mark.parametrize("flags", [{}, {"method": "round", "polish": True}, {"solver": "highs"}])
def test_ctrl_c_ends_the_compiler_and_still_gives_a_plan(first_use, flags):
    first_use(f"import os, time; os.kill({os.getpid()}, 2); time.sleep(20); {FINISH}")
    result = uflsc.solve(tiny(), **flags)
    assert (result.stopped_by, cache.folder()) == ("interrupt", None)
    assert result.lower_bound <= 192 <= cost_of_result(tiny(), result.to_dict())


def test_the_cache_has_every_kernel():
    """If this fails, have `warm_up` reach that kernel."""
    kernels = compiling.all_kernels()
    assert len(kernels) > 10
    lacking = [each for each in kernels if not any(cache.folder().glob(f"*{each.fingerprint}*"))]
    assert not [each.__name__ for each in lacking]


def test_a_later_process_compiles_nothing():
    run = [sys.executable, "-c", UNCACHED]
    ran = subprocess.run(run, cwd=command.ROOT, capture_output=True, text=True, check=False)
    assert (ran.stdout.strip(), ran.stderr) == ("[]", "")
