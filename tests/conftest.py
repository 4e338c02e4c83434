"""Settings for the whole suite."""

import os

import pytest
from hypothesis import settings

from uflsc_pyomo.search.jit import changeover

NO_SKIPS = "UFLSC_NO_SKIPS"
MAY_SKIP = "Not licensed:"  # the licence in a package expires, through no fault of ours

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# So many solves are quickest compiled, and no test should depend on how many came before it.
changeover._WARM = changeover._COLD = changeover._Allowance(seconds=0, pairs=0)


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
