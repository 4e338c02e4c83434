"""A rule's declaration is all that the readers and writers need."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import uflsc_pyomo

HERE = Path(__file__).parent


def test_a_new_file_in_rules_is_read_and_written(tmp_path):
    """The rules are found on import, so this takes a process of its own."""
    package = Path(uflsc_pyomo.__file__).parent
    shutil.copytree(package, tmp_path / package.name, ignore=shutil.ignore_patterns("compiled"))
    shutil.copy(HERE / "staffing.py", tmp_path / package.name / "rules")
    shutil.copy(HERE / "checks.py", tmp_path)
    command = [sys.executable, "-m", "pytest", "-q", "checks.py"]
    settings = os.environ | {"PYTHONPATH": str(tmp_path), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    ran = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr
