"""What the search has found, as Pyomo's SolverResults."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from uflsc_pyomo.core import OPTIMAL_GAP, Instance
from uflsc_pyomo.core.prices import feasible_duals
from uflsc_pyomo.model.components import variables_of
from uflsc_pyomo.model.linear import active_objectives
from uflsc_pyomo.model.on_demand import is_as_stated, made
from uflsc_pyomo.model.posed import LinearModel
from uflsc_pyomo.model.values import Values
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.solvers.own_model.feasibility import load_and_check
from uflsc_pyomo.solvers.own_model.linear_search import NO_SOLUTION
from uflsc_pyomo.solvers.own_model.rounds import Found
from uflsc_pyomo.solvers.worker.protocol import why_stopped

_PROVED = (SolverStatus.ok, TerminationCondition.optimal)
_UNPROVED = {
    "done": (SolverStatus.ok, TerminationCondition.feasible),
    "gap": (SolverStatus.ok, TerminationCondition.feasible),
    "time_limit": (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    "interrupt": (SolverStatus.aborted, TerminationCondition.userInterrupt),
    "memory": (SolverStatus.aborted, TerminationCondition.resourceInterrupt),
}
_NO_OPTIMUM = {
    "infeasible": TerminationCondition.infeasible,
    "unbounded": TerminationCondition.unbounded,
    "infeasible or unbounded": TerminationCondition.infeasibleOrUnbounded,
}


def results_of(
    model: Any, instance: Instance, found: Found, gap: float, clock: Clock, every_x: bool
) -> SolverResults:
    """Unless they are to have `every_x`, they lack those that are not made, which are 0."""
    objective, why = active_objectives(model)[0], " ".join(found.notes)
    if found.termination in _NO_OPTIMUM:
        why = why or (NO_SOLUTION if found.termination == "infeasible" else "It has no optimum.")
        return _new_results(objective, SolverStatus.warning, _NO_OPTIMUM[found.termination], why)
    stopped_by = why_stopped(found.gap, gap, found.termination, clock)
    if found.termination == "stopped":
        stopped_by = "memory"
    solution, symbols, value, violation = Solution(), pyo.SymbolMap(), math.inf, None
    proved, sense = found.gap <= OPTIMAL_GAP, int(objective.sense)
    if proved and model.component("dual") is not None:  # first, since a row makes its x
        for j, dual in zip(model.D, _duals(found), strict=False):
            row, factor = found.linear.restated.get(("serve", j)) or (model.serve[j], 1)
            symbols.addSymbol(row, f"serve {j!r}")
            solution.constraint[f"serve {j!r}"] = {"Dual": sense * dual / factor}
    if found.point:
        variables = variables_of(model, but=model.x)
        held = Values.of(model, variables)
        try:
            value, violation = load_and_check(model, instance, found.linear, found.point)
            shares = model.x if every_x else made(model.x)
            for number, variable in enumerate((*shares.values(), *variables)):
                if variable.ctype is pyo.Var and not variable.fixed:
                    symbols.addSymbol(variable, f"variable {number}")
                    solution.variable[f"variable {number}"] = {"Value": float(variable.value)}
        finally:
            held.load(model, variables)
    if value == math.inf:
        why = f"The point that was found is no solution: {violation}." if violation else why
        unfinished = (SolverStatus.aborted, TerminationCondition.noSolution)
        ended = unfinished if stopped_by in ("done", "gap") else _UNPROVED[stopped_by]
        return _new_results(objective, *ended, why)

    bound = min(found.objective_bound, value)
    message = f"Objective {sense * value:.10g}, bound {sense * bound:.10g}."
    if _may_differ_from_a_general_solver(model, found.linear):
        message += " As in any plan, z[i, l] <= y[i] <= 1."
    results = _new_results(objective, *(_PROVED if proved else _UNPROVED[stopped_by]), message)
    ends = sorted((sense * bound, sense * value))
    results.problem.lower_bound, results.problem.upper_bound = ends
    solution.status = SolutionStatus.optimal if proved else SolutionStatus.feasible
    solution.gap = value - bound
    solution.objective[symbols.getSymbol(objective, str)] = {"Value": sense * value}
    results.solution.insert(solution)
    results._smap = symbols  # `model.solutions.load_from` has no public way to be given it
    return results


def _duals(found: Found) -> list[float]:
    """Those of `serve`, if the built-in solver has solved an LP."""
    linear, problem = found.linear, found.linear.problem
    if linear.integer or found.prices is None:
        return []
    prices = np.minimum(found.prices, problem.penalties)
    # Under rows, capacities or closing costs, other duals make up for the reduced costs.
    if not (problem.site_count or problem.is_capacitated or problem.side_rows or problem.closing):
        prices = feasible_duals(problem, prices)
    return (linear.scale * (prices + linear.client_offset)).tolist()


def _may_differ_from_a_general_solver(model: Any, linear: LinearModel) -> bool:
    """In (1.1) only their costs keep z below y, and a continuous y below 1."""
    on_z = any(len(rows.z.at) for rows in linear.families) or linear.problem.constant
    may_pay = on_z or (linear.families and not linear.integer)
    return bool(may_pay) and not is_as_stated(model.component("needs_open"))


def _new_results(
    objective: Any, status: SolverStatus, condition: TerminationCondition, message: str
) -> SolverResults:
    results = SolverResults()
    results.problem.sense = objective.sense
    results.solver.name = "uflsc"
    results.solver.status = status
    results.solver.termination_condition = condition
    results.solver.message = message
    return results
