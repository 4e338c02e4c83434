"""Settings for the whole suite."""

import compileall
import functools
import gc
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main
from hypothesis import settings

import uflsc_pyomo
from tests.shared_worker import one_worker, worker  # noqa: F401
from tests.startup import sitecustomize
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.jit import cache, changeover, compiling

NO_SKIPS = "UFLSC_NO_SKIPS"
MAY_SKIP = "Not licensed:"  # the licence in a package expires, through no fault of ours

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# So many solves are quickest compiled, and no test should depend on how many came before it.
changeover._WARM = changeover._COLD = changeover._Allowance(seconds=0, pairs=0)

# Typer would work out all commands and flags anew for each command that a test runs.
typer.main.get_command = functools.cache(typer.main.get_command)

# Under nohup, or in the background, these are ignored, and the commands that tests stop by them
# would inherit that and never end.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)

gc.set_threshold(50_000)  # the default spends seconds on searching among newly imported objects

_compilers = []


def pytest_configure(config):
    for category in sitecustomize.CATEGORIES:
        rule = f"error::{category.__name__}:{sitecustomize.MODULES}"
        config.addinivalue_line("filterwarnings", rule)
    folders = [str(Path(sitecustomize.__file__).parent), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, folders))


@pytest.fixture(autouse=True, scope="session")
def _own_cache(tmp_path_factory):
    """The receipts for written files stay out of the user's cache."""
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


def _start_compiler(config, kernels):
    code = f"import gc; gc.disable(); from uflsc_pyomo.search.jit.warm_up import *; {kernels}()"
    _compilers.append(compiler := subprocess.Popen([sys.executable, "-c", code]))
    config.add_cleanup(compiler.kill)
    return compiler


def pytest_sessionstart(session):
    """Compile once, on two cores, what each worker and each command would compile for itself."""
    config = session.config
    if config.getoption("numprocesses", None) and not hasattr(config, "workerinput"):
        compileall.compile_dir(Path(uflsc_pyomo.__file__).parent, quiet=1)
        if not cache.is_ready(capacities=True):
            _start_compiler(config, "call_each_kernel")
            # This ends sooner, and leaves its core to the workers, which collect the tests.
            _start_compiler(config, "call_each_capacitated_kernel").wait()


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_node_collection_finished():
    """No test starts before this returns."""
    for compiler in _compilers:
        compiler.wait()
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
