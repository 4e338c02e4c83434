"""In the worker: gives a built model to a solver through Pyomo, and reads how that ended."""

import math
import re
import subprocess
import sys
import time
from contextlib import nullcontext
from typing import Any

import pyomo.environ as pyo
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from uflsc_pyomo.core.errors import SolverError, listing
from uflsc_pyomo.solvers.catalog import SOLVERS, known_solver
from uflsc_pyomo.solvers.finding import find_program
from uflsc_pyomo.solvers.logs import LOG_READERS
from uflsc_pyomo.solvers.request import Ending, Outcome, Request
from uflsc_pyomo.solvers.values import WHOLE, load_point, offer_start, take_values

_ENDINGS: dict[str, Ending] = {
    "optimal": "finished",
    "globallyOptimal": "finished",
    "maxTimeLimit": "time_limit",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "infeasibleOrUnbounded": "infeasible or unbounded",
}
_BROKEN = ("error", "solverFailure", "internalSolverError", "licensingProblems", "invalidProblem")
# Passing a model to the solver and reading it back take about this many times its building.
_HANDLING = 3.0


def run_solver(model: Any, request: Request, building: float, start: bool = False) -> Outcome:
    """Loads the solver's point, if it has one. `building` is the seconds that the model took.

    With `start`, the variables' values are a warm start for a solver that takes one.
    """
    remaining = request.deadline - time.time()
    seconds = max(remaining - _HANDLING * building, remaining / 2, 0.01)
    given = take_values(model)
    solver, keywords = _prepared(model, request, seconds)
    keywords |= offer_start(solver, given, request.solver, start)
    log_start, started = request.log.stat().st_size, time.monotonic()
    try:
        results = solver.solve(model, tee=True, load_solutions=False, **keywords)
    except subprocess.TimeoutExpired:
        return Outcome("time_limit", -math.inf, False)
    except Exception as error:
        if not request.options:
            raise
        options = f"given {listing(list(request.options))} from [solver_options.{request.solver}]"
        raise SolverError(f"{options}, it raised {type(error).__name__}: {error}") from None
    out_of_time = time.monotonic() - started >= seconds
    log = request.log.read_bytes()[log_start:].decode("utf-8", "replace")
    known = known_solver(request.solver)
    if known and known.refusal and (refused := re.search(known.refusal, log, re.MULTILINE)):
        table = f"[solver_options.{request.solver}]"
        raise SolverError(f"it refused an option ({refused[0].strip()}). Check {table}")

    condition = str(results.solver.termination_condition)
    if condition in _BROKEN and not out_of_time:
        raise SolverError(f"it ended with the status {condition!r}")
    has_point = load_point(model, results, given)
    objective = math.nan
    if has_point:
        objective = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))
    if reader := LOG_READERS.get(request.solver):
        ending, bound = reader(log, objective, request.gap)
    else:
        ending, bound = _ENDINGS.get(condition, "stopped"), results.problem.lower_bound
        if request.gap is None:
            bound = objective if ending == "finished" else -math.inf
    # Cut short in its preprocessing, CBC says "infeasible".
    doubtful = ending == "stopped" or (request.solver == "cbc" and ending != "finished")
    if out_of_time and doubtful:
        ending = "time_limit"
    if ending == "stopped" and not has_point and not request.options:
        raise SolverError("it ended with no solution, and with no limit reached")
    proved = isinstance(bound, int | float) and math.isfinite(bound)
    return Outcome(ending, float(bound) if proved else -math.inf, has_point)


def _prepared(model: Any, request: Request, seconds: float) -> tuple[Any, dict[str, Any]]:
    """The Pyomo solver, and the keywords that carry our limits and the user's options."""
    name, known = request.solver, known_solver(request.solver)
    where = {"executable": find_program(known.program)} if known and known.program else {}
    solver = pyo.SolverFactory(SOLVERS[name].pyomo_name if name in SOLVERS else name, **where)
    if isinstance(solver, PersistentSolver):
        solver.set_instance(model)
    if known:
        if known is SOLVERS["scip"]:
            _let_scip_print()
        return solver, {"options": known.options(seconds, request.gap) | dict(request.options)}
    keywords: dict[str, Any] = {"options": dict(request.options)}
    if seconds < math.inf:
        keywords["timelimit"] = math.ceil(seconds)
    if request.gap is not None:
        for setting in ("rel_gap", "mip_gap"):  # only Pyomo's newer interfaces have a name for it
            if hasattr(getattr(solver, "config", None), setting):
                setattr(solver.config, setting, request.gap)
    return solver, keywords


def _let_scip_print() -> None:
    """Pyomo reads SCIP's log from a pipe in a thread, which cannot run while SCIP does.

    SCIP would hang once the pipe is full. Our output is a file, so it can print there directly.
    """
    if module := sys.modules.get("pyomo.contrib.solver.solvers.scip.scip_direct"):
        vars(module)["capture_output"] = lambda *_, **__: nullcontext()


def is_whole(variable: Any) -> bool:
    return abs(variable.value - round(variable.value)) <= WHOLE
