"""Settings for the whole suite."""

import compileall
import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

import uflsc_pyomo
from tests.shared_worker import one_worker, worker  # noqa: F401
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.jit import cache, changeover, compiling

NO_SKIPS = "UFLSC_NO_SKIPS"
MAY_SKIP = "Not licensed:"  # the licence in a package expires, through no fault of ours

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# So many solves are quickest compiled, and no test should depend on how many came before it.
changeover._WARM = changeover._COLD = changeover._Allowance(seconds=0, pairs=0)


_COMPILE_FOR_CAPACITIES = """from uflsc_pyomo.search.jit import warm_up
warm_up.call_each_capacitated_kernel()"""


def pytest_sessionstart(session):
    """Compile once, on two cores, what each worker and each command would compile for itself."""
    if session.config.getoption("numprocesses", None) and not hasattr(
        session.config, "workerinput"
    ):
        compileall.compile_dir(Path(uflsc_pyomo.__file__).parent, quiet=1)
        if not cache.is_ready(capacities=True):
            with subprocess.Popen([sys.executable, "-c", _COMPILE_FOR_CAPACITIES]):
                compiling.ensure_compiled(Clock())
            compiling.ensure_compiled(Clock(), capacities=True)


def pytest_collection_finish():
    gc.freeze()  # or each full collection of garbage walks through all the libraries and tests


def _failed_if_skipped(report):
    """Where everything should be installed, a skip would hide that something is not."""
    skipped = report.skipped and not hasattr(report, "wasxfail")
    if os.environ.get(NO_SKIPS) and skipped and MAY_SKIP not in report.longrepr[2]:
        report.outcome = "failed"
        report.longrepr = f"{NO_SKIPS} is set, so nothing may skip. {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _failed_if_skipped((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _failed_if_skipped((yield))
