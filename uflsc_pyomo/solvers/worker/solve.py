"""Calls a solver on a Pyomo model, and reads its termination condition, bound and point."""

import math
import re
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

import pyomo.environ as pyo
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from uflsc_pyomo.runtime import SolverError, listing
from uflsc_pyomo.solvers.catalog import family_of, known_solver
from uflsc_pyomo.solvers.selection import find_program
from uflsc_pyomo.solvers.worker.cbc import Cbc
from uflsc_pyomo.solvers.worker.licences import check_licence
from uflsc_pyomo.solvers.worker.logs import LOG_READERS
from uflsc_pyomo.solvers.worker.protocol import SolveOutcome, SolveRequest
from uflsc_pyomo.solvers.worker.termination import raised_at_a_limit, read_termination
from uflsc_pyomo.solvers.worker.warm_start import load_point, set_start, start_values

_NO_BOUND = 1e20  # what solvers take for infinity
# In times its building: passing a model to the solver and reading it back, and just the latter.
_TRANSFER_FACTOR, _READING_FACTOR = 3.0, 0.3


def run_solver(
    model: Any, request: SolveRequest, build_seconds: float, warm_start: bool = False
) -> SolveOutcome:
    """Loads the solver's point, if it has one. With `warm_start`, it starts from the model's."""
    family, known = family_of(request.solver), known_solver(request.solver)
    solver, reserve = _interface(request.solver), _TRANSFER_FACTOR * build_seconds
    if family == "highs":  # it can take the model beforehand, so that its time need not be guessed
        solver.set_instance(model)
        reserve = _READING_FACTOR * build_seconds
    remaining = request.deadline - time.time()
    seconds = max(remaining - reserve, remaining / 2, 0.01)
    given, log_start, started = start_values(model), request.log.stat().st_size, time.monotonic()

    def log_so_far() -> str:
        return request.log.read_bytes()[log_start:].decode("utf-8", "replace")

    try:
        keywords = _configured(solver, model, request, seconds)
        if request.solver == "appsi_cplex":  # it tries a large model first, and logs the refusal
            solver.available(exception_flag=False)
            log_start = request.log.stat().st_size
        keywords |= set_start(solver, given, request.solver, warm_start)
        watched = warm_start and request.solver == "highs"
        with _highs_kept_in_time(solver, seconds) if watched else nullcontext():
            results = solver.solve(model, tee=True, load_solutions=False, **keywords)
    except subprocess.TimeoutExpired:
        return SolveOutcome("time_limit")
    except Exception as error:
        check_licence(request.solver, log_so_far(), error)
        if raised_at_a_limit(error, log_so_far(), request):
            late = time.monotonic() - started >= seconds
            return SolveOutcome("time_limit" if late else "stopped")
        if not request.options or isinstance(error, SolverError):
            raise
        options = f"given {listing(list(request.options))} from [solver_options.{request.solver}]"
        raise SolverError(f"{options}, it raised {type(error).__name__}: {error}") from None
    out_of_time, log = time.monotonic() - started >= seconds, log_so_far()
    pattern = known and known.bad_option_pattern
    if pattern and (refused := re.search(pattern, log, re.MULTILINE)):
        table = f"[solver_options.{request.solver}]"
        raise SolverError(f"it refused an option ({refused[0].strip()}). Check {table}")

    has_point = load_point(model, results, given)
    if not has_point:
        check_licence(request.solver, log, None)
    termination, bound = read_termination(family, solver, results, log)
    if termination is None:
        # An interface may call a limit in the user's options an error. Its point is checked later.
        if not out_of_time and not (has_point and request.options):
            status = str(results.solver.termination_condition)
            raise SolverError(f"it ended with the status {status!r}")
        termination, bound = "stopped", bound if out_of_time else -math.inf
    objective = math.nan
    if has_point:
        objective = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))
    if reader := LOG_READERS.get(family):
        termination, bound = reader(log, objective, request.gap)
    elif request.gap is None:
        bound = objective if termination == "finished" else -math.inf
    # Cut short in its preprocessing, CBC says "infeasible".
    cut_short = termination != "finished" if family == "cbc" else termination == "stopped"
    if out_of_time and cut_short:
        termination = "time_limit"
    if termination == "stopped" and not has_point and not request.options:
        raise SolverError("it ended with no solution, and with no limit reached")
    proved = isinstance(bound, int | float) and abs(bound) < _NO_BOUND
    return SolveOutcome(termination, float(bound) if proved else -math.inf, has_point)


def _interface(name: str) -> Any:
    """`SolverFactory(name)`, except where another of Pyomo's interfaces serves better."""
    family, known = family_of(name), known_solver(name)
    program = find_program(known.program) if known and known.program else None
    if family == "cbc":  # appsi_cbc too, which would lose digits, and the plan at a limit
        return Cbc(executable=program)
    if name == "highs":
        _let_print("highs")
    if family == "scip":
        _let_print("scip.scip_direct")
        return pyo.SolverFactory("scip_direct" if name == "scip" else name)
    # CPLEX's program goes first: its package may be the size-limited edition.
    if name == "cplex" and not program:
        return pyo.SolverFactory("cplex_direct")
    if name in ("glpk", "cplex"):
        return pyo.SolverFactory(name, executable=program)
    return pyo.SolverFactory(name)


def _configured(solver: Any, model: Any, request: SolveRequest, seconds: float) -> dict[str, Any]:
    """The keywords that carry our limits and the user's options."""
    if isinstance(solver, PersistentSolver):
        solver.set_instance(model)
    if known := known_solver(request.solver):
        # Pyomo's own name for the gap of CPLEX and Xpress, which ours would override.
        gap = None if "mipgap" in request.options else request.gap
        return {"options": known.options(seconds, gap) | dict(request.options)}
    keywords: dict[str, Any] = {"options": dict(request.options)}
    if seconds < math.inf:
        keywords["timelimit"] = math.ceil(seconds)
    if request.gap is not None:
        for setting in ("rel_gap", "mip_gap"):  # only Pyomo's newer interfaces have a name for it
            if hasattr(getattr(solver, "config", None), setting):
                setattr(solver.config, setting, request.gap)
    return keywords


@contextmanager
def _highs_kept_in_time(solver: Any, seconds: float) -> Iterator[None]:
    """HiGHS does not count the time that it takes to complete a partial start."""
    ended = threading.Event()

    def watch() -> None:
        wait = min(seconds, threading.TIMEOUT_MAX)
        while not ended.wait(wait):
            wait = 0.1
            with suppress(AttributeError):  # Pyomo has not made the model yet
                solver._solver_model.cancelSolve()  # Pyomo has no public way to cancel

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _let_print(interface: str) -> None:
    """Pyomo reads the log from a pipe in a thread, which cannot run while SCIP or HiGHS does.

    SCIP would hang once the pipe is full, and HiGHS's log would come only at its end. Our output is
    a file, so they can print there directly.
    """
    if module := sys.modules.get(f"pyomo.contrib.solver.solvers.{interface}"):
        vars(module)["capture_output"] = lambda *_, **__: nullcontext()
