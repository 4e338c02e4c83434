"""Settings for the whole suite."""

import compileall
import functools
import gc
import os
import signal
from pathlib import Path

import pytest
import typer.main
from hypothesis import settings

import uflsc_pyomo
from tests.shared_worker import one_worker, worker  # noqa: F401
from tests.startup import sitecustomize
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.jit import native
from uflsc_pyomo.search.jit.compiling import prepare_kernels

NO_SKIPS = "UFLSC_NO_SKIPS"
MAY_SKIP = "Not licensed:"  # the licence in a package expires, through no fault of ours

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Typer would work out all commands and flags anew for each command that a test runs.
typer.main.get_command = functools.cache(typer.main.get_command)

# Under nohup, or in the background, these are ignored, and the commands that tests stop by them
# would inherit that and never end.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)

gc.set_threshold(50_000)  # the default spends seconds on searching among newly imported objects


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


@pytest.fixture(autouse=True)
def _no_kernel_is_compiled_late(monkeypatch):
    """A user would wait for it in every process."""
    late, refuse = [], native.Locator.ensure_cache_path

    def noting(locator):
        if locator.kernel.__module__.startswith("uflsc_pyomo."):
            late.append(f"{locator.kernel.__name__}{locator.kernel.native.signatures[-1]}")
        refuse(locator)

    monkeypatch.setattr(native.Locator, "ensure_cache_path", noting)
    yield
    assert not late, f"search/warm_up.py calls no kernel with these types: {late}"


def pytest_sessionstart(session):
    """Compile once what each worker and each command would compile for itself."""
    if not hasattr(session.config, "workerinput"):
        compileall.compile_dir(Path(uflsc_pyomo.__file__).parent, quiet=1)
    prepare_kernels(Clock())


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
