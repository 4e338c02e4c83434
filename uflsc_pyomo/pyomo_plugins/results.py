"""The built-in solver's answers as Pyomo's SolverResults."""

from collections.abc import Mapping

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from uflsc_pyomo.core import Incumbent, Relaxation, Shares, status_of
from uflsc_pyomo.core.prices import feasible_duals
from uflsc_pyomo.core.status import Status
from uflsc_pyomo.model.recognition import ModelParts
from uflsc_pyomo.runtime import StoppedBy

_PROVED = (SolverStatus.ok, TerminationCondition.optimal)
_UNPROVED = {
    "done": (SolverStatus.ok, TerminationCondition.feasible),
    "gap": (SolverStatus.ok, TerminationCondition.feasible),
    "time_limit": (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    "interrupt": (SolverStatus.aborted, TerminationCondition.userInterrupt),
    "memory": (SolverStatus.aborted, TerminationCondition.resourceInterrupt),
}


def no_results(status: Status, stopped_by: StoppedBy, why: str) -> SolverResults:
    """There is no solution, or none was found in time."""
    if status == "infeasible":
        return _new_results(SolverStatus.warning, TerminationCondition.infeasible, why)
    unfinished = (SolverStatus.aborted, TerminationCondition.noSolution)
    return _new_results(*(unfinished if stopped_by == "done" else _UNPROVED[stopped_by]), why)


def exact_results(parts: ModelParts, best: Incumbent, stopped_by: StoppedBy) -> SolverResults:
    plan = best.plan
    assert plan is not None
    point = Shares.of_plan(plan), plan.opened, plan.installed
    return _with_solution(parts, point, best.total, best.bound, stopped_by, {})


def lp_results(parts: ModelParts, lp: Relaxation) -> SolverResults:
    if lp.value is None or lp.lower_bound is None:
        return no_results(lp.status, lp.stopped_by, lp.notes[-1])
    duals = {}
    if lp.status == "optimal" and lp.prices is not None:
        prices = np.minimum(lp.prices, lp.instance.penalties)
        # Under a number of sites or capacities, their duals make up for the reduced costs.
        if not (lp.instance.site_count or lp.instance.is_capacitated):
            prices = feasible_duals(lp.instance.problem, prices)
        duals = dict(enumerate(prices.tolist()))
    return _with_solution(
        parts, (lp.shares, lp.y, lp.z), lp.value, lp.lower_bound, lp.stopped_by, duals
    )


def _new_results(
    status: SolverStatus, condition: TerminationCondition, message: str
) -> SolverResults:
    results = SolverResults()
    results.problem.sense = pyo.minimize
    results.solver.name = "uflsc"
    results.solver.status = status
    results.solver.termination_condition = condition
    results.solver.message = message
    return results


def _with_solution(
    parts: ModelParts,
    point: tuple[Shares, np.ndarray, np.ndarray],
    cost: float,
    bound: float,
    stopped_by: StoppedBy,
    duals: Mapping[int, float],
) -> SolverResults:
    proved = status_of(cost, bound) == "optimal"
    termination = _PROVED if proved else _UNPROVED[stopped_by]
    results = _new_results(*termination, f"Cost {cost:.10g}, lower bound {bound:.10g}.")
    results.problem.lower_bound, results.problem.upper_bound = bound, cost

    (site, client, share), y, z = point
    x = dict(zip(zip(site.tolist(), client.tolist(), strict=True), share.tolist(), strict=True))
    values = [(var, x.get(at, 0.0)) for at, var in parts.x.items()]
    values += [(var, y[at]) for at, var in parts.y.items()]
    values += [(var, z[at]) for at, var in parts.z.items()]
    served = np.bincount(client, share, max(parts.unserved, default=0) + 1)
    values += [(var, max(1 - served[at], 0)) for at, var in parts.unserved.items()]

    solution, symbols = Solution(), pyo.SymbolMap()
    solution.status = SolutionStatus.optimal if proved else SolutionStatus.feasible
    solution.gap = cost - bound
    solution.objective[symbols.getSymbol(parts.objective, str)] = {"Value": cost}
    for number, (var, value) in enumerate(values):
        symbols.addSymbol(var, f"variable {number}")
        solution.variable[f"variable {number}"] = {"Value": float(value)}
    for number in duals.keys() & parts.serve.keys():
        symbols.addSymbol(parts.serve[number], f"row {number}")
        solution.constraint[f"row {number}"] = {"Dual": duals[number]}
    results.solution.insert(solution)
    results._smap = symbols  # `model.solutions.load_from` has no public way to be given it
    return results
