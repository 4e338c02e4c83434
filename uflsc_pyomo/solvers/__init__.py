"""The driver: finds a solver, runs it where it can be stopped, and checks what it says."""

from uflsc_pyomo.solvers.builtin import BUILTIN
from uflsc_pyomo.solvers.driver import solve_exact, solve_relaxation
from uflsc_pyomo.solvers.finding import SolverInfo, choose_solver, survey
from uflsc_pyomo.solvers.own_model import solve_own_model

__all__ = [
    "BUILTIN",
    "SolverInfo",
    "choose_solver",
    "solve_exact",
    "solve_own_model",
    "solve_relaxation",
    "survey",
]
