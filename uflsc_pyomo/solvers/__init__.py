"""Solves an instance, or a modeller's own model, on the built-in solver or any of Pyomo's.

`selection` finds the solver in the `catalog`. The `driver` passes an instance to the `builtin`
solver, or as a `reduced_model` to the `worker` process, where an `own_model` goes too.
`stages` joins the LP, the rounding and the exact search into one run.
"""

from uflsc_pyomo.solvers.builtin import BUILTIN
from uflsc_pyomo.solvers.driver import solve_exact, solve_relaxation
from uflsc_pyomo.solvers.selection import SolverInfo, choose_solver, list_solvers
