"""Sends the clients to the sites of a plan that names no clients."""

import math
from dataclasses import replace

import numpy as np

from uflsc_pyomo import search
from uflsc_pyomo.analysis.baseline import unrestricted
from uflsc_pyomo.core import LEFT_OUT, OPTIMAL_GAP, Incumbent, Instance, Mask, Plan, Problem, Shares
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.core.terms import NO_TERMS
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.repair import nearest_assignment
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import BUILTIN, stages
from uflsc_pyomo.solvers.feasibility import Verdict

_MOST_SECONDS = 10.0  # to pack whole clients into the capacities, which is NP-hard
_TIME_SHARE = 0.25  # of the time limit, if that is less; the rest is for the new plan
_NEAREST = "each goes to the nearest site with its service"


def assigned(
    instance: Instance, opened: Mask, offered: Mask, is_baseline: bool, time_limit: float
) -> tuple[Shares, str]:
    """The cheapest shares at the services that are `offered`, and how they were chosen, in words.

    If none keep to the capacities, they are those of the nearest sites, and overload some.
    """
    if is_baseline and instance.totals:  # limits bind the new plan alone
        instance = instance.changed(limits=())
    problem = instance.problem
    sites, reaches = nearest_assignment(problem, offered), [problem]
    if is_baseline and problem.unlimited_costs:
        # Today's sites serve a client beyond the maximum distance only if they have to.
        anywhere = nearest_assignment(unrestricted(instance), offered)
        sites = np.where(problem.must_serve, anywhere, sites)
        reaches.append(replace(problem, unit_costs=problem.unlimited_costs, unlimited_costs=None))
    nearest = Plan(opened, offered, sites)
    rest = ", or is left out if none is in reach or that is cheaper" * (LEFT_OUT in sites)
    breaks = any(row.breach(opened, offered, nearest.shares) for row in problem.rows_on_x)
    is_stranded = (problem.must_serve & (sites == LEFT_OUT)).any()
    if is_stranded or not (breaks or nearest.overloads(problem)):
        return nearest.shares, _NEAREST + rest
    config = Config(time_limit=min(_MOST_SECONDS, _TIME_SHARE * time_limit))
    limits = "rules" if problem.rows_on_x else "capacities"
    for reach in reaches:
        plan, doubt = _cheapest(_assignment_problem(reach, opened, offered), offered, config)
        if plan:
            cost = f"the least assignment cost that the {limits} allow"
            cost += f", or up to {100 * doubt:.2g}% more after a short search" * bool(doubt)
            cost += "; some demand is left out" * bool(plan.left_out.any())
            return plan.shares, f"they are sent to these sites at {cost}"
    why = "a short search found no way" if doubt else "there is no way"
    return nearest.shares, f"{_NEAREST}{rest}, since {why} to fit them into these sites' {limits}"


def with_other_services(instance: Instance, plan: Plan, time_limit: float) -> Plan | None:
    """If the plan's services break a side row: the cheapest with its sites that does not."""
    problem, point = instance.problem, plan.variables
    if not any(len(rows.z.at) and len(rows.broken(*point)) for rows in problem.side_rows):
        return None
    config = Config(time_limit=min(_MOST_SECONDS, _TIME_SHARE * time_limit))
    fixed = replace(problem, required=plan.opened, closed=~plan.opened)
    return _cheapest(fixed, plan.installed, config)[0]


def _cheapest(problem: Problem, offered: Mask, config: Config) -> tuple[Plan | None, float]:
    """With its gap, which is 0 if it is proved that the plan is best, or that there is none."""
    is_transport = problem.split and not problem.rows  # which takes no search
    best, clock = Incumbent(problem), Clock(math.inf if is_transport else config.time_limit)
    try:
        if is_transport:
            return search.assign(problem, offered & ~problem.unavailable, clock), 0.0
        ended = stages.search_exactly(best, BUILTIN, config, clock)
        if isinstance(ended, Verdict):
            return None, float(ended.status != "infeasible")
        return best.plan, best.gap * (best.gap > OPTIMAL_GAP)
    finally:
        if clock.interrupt.pressed:  # the solver took it, but it was meant for the whole run
            raise KeyboardInterrupt from None


def _assignment_problem(problem: Problem, opened: Mask, offered: Mask) -> Problem:
    """The sites and their services are settled and paid for."""
    costs, barred = problem.unit_costs, problem.unavailable | ~offered
    if barred[opened].any():
        costs = FacilityCosts(costs, problem.wanted, unavailable=barred)
    rows = []
    for row in problem.rows_on_x:
        settled = row.z.by_row(offered, len(row))
        rows.append(replace(row, z=NO_TERMS, low=row.low - settled, high=row.high - settled))
    return replace(
        problem,
        opening=np.zeros(len(opened)),
        constant=0.0,
        installation=np.zeros(offered.shape),
        required=opened,
        closed=~opened,
        rows=tuple(rows),
        unit_costs=costs,
    )
