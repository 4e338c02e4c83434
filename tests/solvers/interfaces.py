"""The names of Pyomo's interfaces to the solvers, and which of them can run here."""

from functools import cache

import pytest

from tests.conftest import MAY_SKIP
from tests.solvers.problems import poor_start, small_weak_lp
from uflsc_pyomo.runtime.clock import Clock
from uflsc_pyomo.runtime.errors import SolverError
from uflsc_pyomo.settings.config import Config
from uflsc_pyomo.solvers import choose_solver, solve_relaxation
from uflsc_pyomo.solvers.catalog import SOLVERS, family_of
from uflsc_pyomo.solvers.worker.licences import LicenceError

INTERFACES = [name for known in SOLVERS.values() for name in known.interfaces]
LICENSED = [name for name, known in SOLVERS.items() if known.licensed]
UNLICENSED = [name for name in SOLVERS if name not in LICENSED]


def require(name):
    """Skips the test unless this solver is there, with a licence for the largest model used."""
    try:
        choose_solver(name, Config())
    except SolverError as missing:
        pytest.skip(str(missing))
    if family_of(name) in LICENSED and (refusal := _refusal(family_of(name))):
        pytest.skip(f"{MAY_SKIP} {refusal}")
    return name


@cache
def _refusal(solver):
    try:
        solve_relaxation(poor_start(small_weak_lp()), solver, Config(formulation="full"), Clock())
    except LicenceError as error:
        return str(error)
    return None
