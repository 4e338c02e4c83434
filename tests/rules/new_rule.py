"""Runs a program as if a further module lay in rules/. Those are found on import."""

import subprocess
import sys
from pathlib import Path

_PRELUDE = """
import pkgutil, sys
from importlib.machinery import PathFinder

class WithFolder:
    def find_spec(name, path, target=None):
        if name == "uflsc_pyomo.rules":
            spec = PathFinder.find_spec(name, path)
            spec.submodule_search_locations.insert(0, sys.argv[1])
            return spec

# Only the first folder is listed, so that no rule of the package has the same names.
listing, pkgutil.iter_modules = pkgutil.iter_modules, lambda path: listing(path[:1])
sys.meta_path.insert(0, WithFolder)
import uflsc_pyomo.rules
pkgutil.iter_modules = listing
"""
_ROOT = Path(__file__).parents[2]


def run_with_rule(folder, rule, program):
    """What it prints, in the root of the repository."""
    (rules := folder / "rules").mkdir()
    (rules / "new.py").write_text(rule)
    command = [sys.executable, "-c", _PRELUDE + program, rules]
    ran = subprocess.run(command, cwd=_ROOT, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout


def pass_with_rule(folder, rule, tests):
    (path := folder / "test_new.py").write_text(tests)
    options = [str(path), "-q", "-p", "no:cacheprovider", "--basetemp", str(folder / "temp")]
    run_with_rule(folder, rule, f"import pytest; sys.exit(pytest.main({options!r}))")
