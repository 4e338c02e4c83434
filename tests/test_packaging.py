"""What an installed package does: it starts quickly, and its wheel is whole."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from configparser import ConfigParser
from importlib.metadata import distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.instances import ROOT
from uflsc_pyomo.cli import main
from uflsc_pyomo.search.jit import cache

HEAVY = {"pyomo", "numba", "scipy", "jinja2", "python_calamine", "xlsxwriter", "pyogrio"}
HEAVY |= {"uflsc_pyomo.formats.tables"}  # the table readers
HEAVY |= {"llvmlite", "uflsc_pyomo.experiments.batch"}


def python(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, encoding="utf-8", **options
    )
    assert done.returncode == 0 and "Compiling" not in done.stderr, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "code",
    [
        "import uflsc_pyomo, uflsc_pyomo.formats",
        f"import uflsc_pyomo; uflsc_pyomo.read({str(ROOT / 'data' / 'tiny.dat')!r})",
        "from uflsc_pyomo.cli import main; assert main(['--help']) == 0",
    ],
)
def test_start_up_imports_nothing_heavy(code):
    loaded = set(
        python("-c", f"{code}; import sys; print(); print(*sys.modules)").splitlines()[-1].split()
    )
    assert "uflsc_pyomo" in loaded
    assert not loaded & HEAVY


def test_a_command_that_solves_nothing_does_not_import_numba(tmp_path):
    tiny, plan = str(ROOT / "data" / "tiny.dat"), str(tmp_path / "plan.json")
    assert main(["solve", tiny, "--out", plan]) == 0
    commands = [["check", tiny, plan], ["convert", tiny, str(tmp_path / "tiny.xlsx")]]
    code = f"from uflsc_pyomo.cli import main; assert not any(map(main, {commands!r}))"
    python("-c", f"{code}; import sys; assert not {{'numba', 'llvmlite'}} & set(sys.modules)")


def test_public_names_are_listed_at_once_and_imported_on_first_use():
    code = "import sys, uflsc_pyomo as u; assert set(u.__all__) < set(dir(u))"
    python("-c", f"{code}; assert 'numpy' not in sys.modules; from uflsc_pyomo import *")


def test_the_lock_pins_each_library_within_what_setup_cfg_allows():
    """If this fails, run `make lock`."""
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    assert not any(pin.url for pin in pins)
    (setup := ConfigParser()).read(ROOT / "setup.cfg")
    lists = [setup["options"]["install_requires"], *setup["options.extras_require"].values()]
    for wanted in map(Requirement, filter(None, "\n".join(lists).splitlines())):
        if (name := canonicalize_name(wanted.name)) != "uflsc-pyomo":
            versions = [each.version for pin in pins if pin.name == name for each in pin.specifier]
            assert wanted.specifier, f"{wanted} needs a lowest version"
            assert versions and all(each in wanted.specifier for each in versions), wanted


def test_the_wheel_is_whole_and_runs_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    package = source / "uflsc_pyomo"
    ignored = shutil.ignore_patterns("__pycache__", ".*", "compiled")
    shutil.copytree(ROOT / package.name, package, ignore=ignored)
    # As after an earlier build, which spares this one the minute of compiling.
    shutil.copytree(cache.folder(), package / "search" / "jit" / "compiled" / cache.folder().name)
    for name in ("setup.py", "setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    files = {path.relative_to(source).as_posix() for path in package.rglob("*") if path.is_file()}
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"]
    python("-m", "pip", "wheel", *offline, "--wheel-dir", tmp_path, source)

    (built,) = tmp_path.glob("*.whl")
    assert f"-cp3{sys.version_info.minor}-" in built.name and not built.name.endswith("-any.whl")
    with zipfile.ZipFile(built) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == files
        wheel.extractall(site)
    assert (site / "uflsc_pyomo" / "py.typed").is_file()

    (installed,) = distributions(path=[str(site)])
    (command,) = installed.entry_points.select(group="console_scripts", name="uflsc")
    code = (
        f"import sys, {command.module} as module; "
        f"assert module.__file__.startswith({str(site)!r}); sys.exit(module.{command.attr}())"
    )
    arguments = ["compare", ROOT / "data" / "tiny.dat", "--solver", "highs", "--json"]
    output = python(
        "-c", code, *arguments, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)}
    )
    (compared,) = json.loads(output)["instances"]
    assert (compared["exact"]["status"], compared["exact"]["cost"]["total"]) == ("optimal", 90)
    assert compared["rounded"][0]["relaxation"]["value"] == pytest.approx(84)
