"""Solvers as users have them: without a licence, size-limited, or only as a program."""

import importlib.util
import os
import shutil
import sys

import pyomo.environ as pyo
import pytest

from tests.instances import tiny
from tests.processes import posix_only
from tests.solvers.interfaces import LICENSED, require
from tests.solvers.problems import poor_start, small_weak_lp
from uflsc_pyomo import solve_model
from uflsc_pyomo.model import to_model
from uflsc_pyomo.runtime.clock import Clock
from uflsc_pyomo.runtime.errors import SolverError
from uflsc_pyomo.settings.config import Config
from uflsc_pyomo.solvers import choose_solver, solve_exact, solve_relaxation
from uflsc_pyomo.solvers.own_model.solve import solve_own_model
from uflsc_pyomo.solvers.worker.licences import LicenceError, check_licence


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Puts a script first on the PATH."""

    def install(name, body):
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    return install


@pytest.mark.usefixtures("worker")
@pytest.mark.parametrize("name", LICENSED)
def test_a_model_too_large_for_the_licence_is_one_message(name):
    best = poor_start(small_weak_lp(clients=600))
    try:
        relaxation = solve_relaxation(best, require(name), Config(formulation="full"), Clock())
    except SolverError as error:
        assert f"too large for the size-limited licence of the solver {name!r}" in str(error)
        assert "\n" not in str(error)
    else:  # a full licence
        assert relaxation.status == "optimal"


def test_a_missing_licence_is_one_message(tmp_path, monkeypatch):
    pytest.importorskip("gurobipy")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "none.lic"))
    with pytest.raises(LicenceError, match=r"^.*'gurobi_direct'.*none\.lic.*\.$"):
        solve_exact(poor_start(tiny()), "gurobi_direct", Config(), Clock())


@pytest.mark.parametrize(
    ("name", "pyomos", "said"),
    [
        ("gurobi_direct", "Could not create Model - gurobi message=", "License expired 2028-11-29"),
        ("xpress", "", "Xpress licensing error 10: Your license expired on 31-jul-2027"),
    ],
)
def test_an_expired_licence_is_named(name, pyomos, said):
    with pytest.raises(LicenceError, match=rf"\({said}\)"):
        check_licence(name, "", RuntimeError(pyomos + said))
    check_licence(name, "Restricted license - expires 2028-11-29", KeyError("licence_fee"))


@posix_only
@pytest.mark.parametrize(("name", "file"), [("gurobi", "gurobi.sh"), ("cplex", "cplex")])
def test_the_program_will_do_without_the_package(name, file, program, monkeypatch):
    program(file, "")
    monkeypatch.setattr(importlib.util, "find_spec", lambda *_: None)
    assert choose_solver(name, Config(solver_options={name: {}})) == name
    assert choose_solver("auto", Config()) == "builtin"
    with pytest.raises(SolverError, match=f"not installed. To get it: pip install {name}"):
        choose_solver(f"{name}_direct", Config())


@posix_only
@pytest.mark.parametrize(("limit", "proved"), [({}, True), ({"WorkLimit": 0}, False)])
def test_gurobi_runs_as_a_program(limit, proved, program, tmp_path, monkeypatch):
    """Its script starts a Python that has the package, which ours is kept from importing."""
    config = Config(solver_options={require("gurobi"): limit})
    program("gurobi.sh", f'touch "{tmp_path}/ran"; exec "{sys.executable}" "$@"')
    (tmp_path / "gurobipy.py").write_text("raise ImportError")
    monkeypatch.syspath_prepend(tmp_path)
    best = poor_start(tiny())
    assert solve_exact(best, "gurobi", config, Clock()) == "done"
    assert (best.bound == pytest.approx(192)) == proved
    assert (tmp_path / "ran").exists()


@posix_only
def test_the_program_of_cplex_goes_before_its_package_and_gets_the_limits(program, tmp_path):
    refusal = "CPLEX Error  1016: Community Edition. Problem size limits exceeded."
    program("cplex", f'[ "$1" ] || cat > "{tmp_path}/orders"; echo "{refusal}"')
    with pytest.raises(LicenceError, match="too large"):
        solve_exact(poor_start(tiny()), "cplex", Config(), Clock(60))
    orders = (tmp_path / "orders").read_text()
    assert "set timelimit " in orders
    assert "set mip tolerances mipgap 0.0\n" in orders


@posix_only
def test_a_cbc_that_gives_only_eight_digits_says_so(program):
    real = shutil.which(require("cbc"))
    program("cbc", f'"{real}" "$@"; for last; do :; done; case $last in *.values) rm "$last"; esac')
    model = to_model(tiny())
    model.count = pyo.Var(within=pyo.Integers)
    model.counted = pyo.Constraint(expr=model.count >= 123_456_789)
    with pytest.raises(SolverError, match=r"1\.2345679e\+08"):
        solve_own_model(model, "cbc", Config(formulation="full"), Clock())


def test_the_probe_of_appsi_cplex_is_not_taken_for_a_licence_error():
    model = to_model(tiny())
    model.none_open = pyo.Constraint(expr=sum(model.y.values()) == 0)
    assert solve_model(model, solver=require("appsi_cplex")).status == "infeasible"
