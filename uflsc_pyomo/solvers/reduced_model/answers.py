"""Turns a solution of the reduced model into a true plan, or a true point of the LP."""

from contextlib import suppress

import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, LpPoint, Plan, Problem, Shares
from uflsc_pyomo.core.relaxation import NOISE, lp_point
from uflsc_pyomo.runtime import Clock, OutOfTimeError, SolverError
from uflsc_pyomo.search import assign
from uflsc_pyomo.search.packing.settling import settled
from uflsc_pyomo.search.repaired import relieved, repaired
from uflsc_pyomo.solvers.capacity_cuts import Cut, change_cut, cover_cuts
from uflsc_pyomo.solvers.reduced_model.data import ReducedData, ReducedOutcome, ReducedSolution


def plan_of(
    problem: Problem, data: ReducedData, solution: ReducedSolution | None, clock: Clock
) -> tuple[Plan | None, list[Cut]]:
    """The plan, if one can be made of it; and cuts, if the solution is too good to be true."""
    if solution is None or not solution.is_whole:
        return None, []
    cuts: list[Cut] = []
    if not problem.is_capacitated:
        plan = repaired(problem, solution.installed)
    elif problem.split:
        plan, cuts = _split_plan(problem, data, solution, clock)
    else:
        plan, cuts = _whole_plan(problem, data, solution)
    plan = Plan.from_shares(problem, plan.shares)  # with nothing that nobody uses
    is_valid = problem.site_count.allows(int(plan.opened.sum())) and not plan.overloads(problem)
    return plan if is_valid else None, cuts


def _whole_plan(
    problem: Problem, data: ReducedData, solution: ReducedSolution
) -> tuple[Plan, list[Cut]]:
    chosen, pairs = solution.x > 0.5, data.pairs
    shares = Shares(pairs.site[chosen], pairs.client[chosen], np.ones(chosen.sum()))
    plan = Plan(solution.opened, solution.installed, shares.largest(len(problem.clients)))
    cuts = cover_cuts(problem, plan)
    if cuts or (solution.escape > 0.5).any():
        if (mended := relieved(problem, plan, shares)) is plan:
            mended = repaired(problem, solution.installed)
        plan = mended
    return plan, cuts


def _split_plan(
    problem: Problem, data: ReducedData, solution: ReducedSolution, clock: Clock
) -> tuple[Plan, list[Cut]]:
    """Of the solver's answer only y and z count, since its x fits only within a tolerance."""
    opened, installed = solution.opened, solution.installed
    try:
        plan = assign(problem, installed, clock)
    except OutOfTimeError:
        own = Shares(data.pairs.site, data.pairs.client, solution.x)
        shares = None if data.escaped(solution).any() else settled(problem, installed, own)
        return Plan.from_shares(problem, shares) if shares else repaired(problem, installed), []
    if plan is None:
        cut = change_cut(problem, opened, installed, add=True)
        return repaired(problem, installed), [cut]
    # No plan with just these sites and services costs less than this one, which is known now.
    is_worse = plan.cost(problem).total > data.true_cost(solution.objective) * (1 + OPTIMAL_GAP / 4)
    return plan, [change_cut(problem, opened, installed, add=False)] * bool(is_worse)


def point_of(
    problem: Problem, data: ReducedData, outcome: ReducedOutcome, solver: str
) -> LpPoint | None:
    """From the LP's x, where a share that escaped goes to the site whose cost it paid.

    That opens the site further, so under a limit only a finished x with no escape is a point.
    """
    pairs, solution = data.pairs, outcome.solution
    if solution is None:
        return None
    unfinished = outcome.termination != "finished" or (solution.escape > NOISE).any()
    if unfinished and data.site_count.most is not None:
        return None
    escaped = np.flatnonzero(solution.escape > 0)
    escapes = Shares(pairs.escape_site[escaped], escaped, solution.escape[escaped])
    shares = Shares(pairs.site, pairs.client, solution.x).joined(escapes)

    def priced(x: Shares) -> LpPoint:
        return lp_point(problem, x, solver)

    if not problem.is_capacitated:
        return priced(shares)
    with suppress(SolverError):  # an escape, or the solver's tolerance, may overload a site
        return priced(shares)
    if fitting := settled(problem, ~problem.closed[:, None] & ~problem.unavailable, shares):
        with suppress(SolverError):  # what was moved may need more sites than may open
            return priced(fitting)
    return None
