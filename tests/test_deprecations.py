"""The suite fails if we call what a library is about to remove."""

import subprocess
import sys
import warnings

import pytest

import uflsc_pyomo as uflsc
from tests.instances import tiny
from uflsc_pyomo.api import solving

OLD_CALL = "import pyomo.environ as pyo; s = pyo.Set(initialize=[1]); s.construct(); s.value"


@pytest.mark.parametrize("category", [DeprecationWarning, PendingDeprecationWarning, FutureWarning])
def test_a_warning_from_a_call_of_the_package_is_an_error(category, monkeypatch):
    monkeypatch.setattr(solving, "run_solve", lambda *_: warnings.warn("Old.", category, 2))
    with pytest.raises(category, match="Old"):
        uflsc.solve(tiny())


def test_a_warning_between_two_libraries_is_not():
    with warnings.catch_warnings(record=True) as shown:
        warnings.warn_explicit("Old.", FutureWarning, "frame.py", 1, module="pandas.frame")
    assert len(shown) == 1


def test_a_deprecation_that_pyomo_only_logs_is_an_error():
    with pytest.raises(DeprecationWarning, match="DEPRECATED"):
        exec(OLD_CALL)


def test_it_is_an_error_in_a_child_process_too():
    code = "import warnings; warnings.warn('Old.', FutureWarning)"
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert ran.returncode == 1 and "FutureWarning: Old." in ran.stderr
