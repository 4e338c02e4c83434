"""Turns a solution of the reduced model into a true plan, or a true point of the LP."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, Incumbent, LpPoint, Plan, Problem, Shares
from uflsc_pyomo.core.relaxation import NOISE, lp_point, without_noise
from uflsc_pyomo.core.rows import Inequality
from uflsc_pyomo.runtime import Clock, OutOfTimeError, PlanError, SolverError
from uflsc_pyomo.search import assign
from uflsc_pyomo.search.capacitated.settling import settled
from uflsc_pyomo.search.repair import Repair
from uflsc_pyomo.search.repaired import relieved, repaired
from uflsc_pyomo.solvers.cuts import change_cut, cover_cuts, exclusion_cuts, supply_cut
from uflsc_pyomo.solvers.reduced_model.data import ReducedData, ReducedOutcome, ReducedSolution


def plan_of(
    problem: Problem, data: ReducedData, solution: ReducedSolution | None, clock: Clock
) -> tuple[Plan | None, list[Inequality]]:
    """The plan, if one can be made of it; and cuts, if the solution is too good to be true."""
    if solution is None or not solution.is_whole:
        return None, []
    if problem.side_rows:
        return _plan_as_it_is(problem, data, solution)
    cuts: list[Inequality] = []
    if not problem.is_capacitated:
        plan = repaired(problem, solution.installed)
    elif problem.split:
        plan, cuts = _split_plan(problem, data, solution, clock)
    else:
        plan, cuts = _whole_plan(problem, data, solution, clock)
    plan = Plan.from_shares(problem, plan.shares)  # with nothing that nobody uses
    is_valid = problem.site_count.allows(int(plan.opened.sum())) and not plan.overloads(problem)
    return plan if is_valid else None, cuts


def _plan_as_it_is(
    problem: Problem, data: ReducedData, solution: ReducedSolution
) -> tuple[Plan | None, list[Inequality]]:
    """Side rows may call for a site or a service that no client uses."""
    opened, installed = solution.opened, solution.installed
    if (shares := _shares_as_they_are(problem, data, solution)) is None:
        return None, []
    tidy = Plan.from_shares(problem, shares)
    plan = replace(tidy, opened=opened, installed=installed & ~problem.unavailable)
    best = Incumbent(problem)
    for each in (tidy, plan):
        with suppress(PlanError):
            best.offer_plan(each.supplied(problem, solution.u > 0.5))
    if best.plan:
        return best.plan, []
    # No cut can take away one x of a split client.
    cuttable = [rows for rows in problem.side_rows if rows.x is None or not data.split]
    cuts = [cut for rows in cuttable for cut in exclusion_cuts(problem, plan, rows)]
    if data.split:
        return None, cuts
    cuts += cover_cuts(problem, plan)
    if problem.supply and not cuts:
        cuts.append(supply_cut(plan, solution.u > 0.5))
    return None, cuts


def _shares_as_they_are(
    problem: Problem, data: ReducedData, solution: ReducedSolution
) -> Shares | None:
    """None if a client has escaped, and no site is known to do instead."""
    installed, pairs = solution.installed, data.pairs
    if not (problem.rows_on_x or problem.is_capacitated):
        opened = solution.opened
        nearest = Plan(opened, installed, Repair(problem, opened, installed).assignment)
        return None if nearest.left_out[problem.must_serve].any() else nearest.shares
    if (solution.escape > NOISE).any():
        return None
    shares = Shares(pairs.site, pairs.client, solution.x if data.split else solution.x.round())
    shares = shares.where(installed[pairs.site, problem.wanted[pairs.client]])
    shares = without_noise(problem, shares)
    if data.split and problem.is_capacitated:
        return settled(problem, installed, shares) or shares
    return shares


def _whole_plan(
    problem: Problem, data: ReducedData, solution: ReducedSolution, clock: Clock
) -> tuple[Plan, list[Inequality]]:
    chosen, pairs = solution.x > 0.5, data.pairs
    shares = Shares(pairs.site[chosen], pairs.client[chosen], np.ones(chosen.sum()))
    plan = Plan(solution.opened, solution.installed, shares.largest(len(problem.clients)))
    cuts = cover_cuts(problem, plan)
    if cuts or (solution.escape > 0.5).any():
        if (mended := relieved(problem, plan, clock, staying=True)) is plan:
            mended = repaired(problem, solution.installed, clock=clock)
        plan = mended
    return plan, cuts


def _split_plan(
    problem: Problem, data: ReducedData, solution: ReducedSolution, clock: Clock
) -> tuple[Plan, list[Inequality]]:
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
        floors = (solution.y, solution.z) if problem.side_rows else None
        return lp_point(problem, x, solver, floors=floors)

    if not (problem.is_capacitated or (unfinished and problem.side_rows)):
        return priced(shares)
    with suppress(SolverError):  # an escape, or a tolerance, may overload a site or break a row
        return priced(shares)
    if not problem.is_capacitated:
        return None
    if fitting := settled(problem, ~problem.closed[:, None] & ~problem.unavailable, shares):
        with suppress(SolverError):  # what was moved may need more sites than may open
            return priced(fitting)
    return None
