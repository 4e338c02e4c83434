"""Solves a `KeptProblem`: the least stranded demand, then the aims, and then the least cost.

A penalty on stranded demand leads the search to good plans. No proof rests on its being high
enough: the least that can be stranded is found apart, and a row then holds a plan to that.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.analysis.assigning import search_assignment
from uflsc_pyomo.analysis.kept_problem import KeptProblem, serving
from uflsc_pyomo.core import OPTIMAL_GAP, Incumbent, Plan, Problem, relative_gap
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.runtime import Clock, PlanError
from uflsc_pyomo.search.repair import nearest_assignment
from uflsc_pyomo.search.side_rows.ceiling import dearest_plan
from uflsc_pyomo.settings import Config

NOISE = 1e-11  # of all demand: shares come from a solver
_PENALTY = 4  # times the mean cost of a unit at its dearest site


class Found(NamedTuple):
    plan: Plan
    cost: float
    bound: float | None  # on the cost; None if another plan may strand less, or meet more aims


def reassigned(posed: KeptProblem, start: Plan, config: Config, clock: Clock) -> Found | None:
    """None if the time was too short for any plan."""
    found = _within_caps(posed, start, config, clock)
    if not found or _meets(found.plan, *posed.aims):
        return found
    is_sure, most, met = found.bound is not None, posed.stranded(found.plan), list[Rows]()
    tries = [posed.aims, *[(aim,) for aim in posed.aims] * (len(posed.aims) > 1)]
    for at, aims in enumerate(tries):  # all at once; or else each in turn, beside those before it
        if not _meets(found.plan, *aims):
            share = clock.part(1 / min(2, len(tries) - at))
            best = _search(_stranding(posed, most, *met, *aims), config, share, start)
            if not best.plan:
                is_sure &= best.bound == math.inf
                continue
            found = Found(best.plan, best.total, best.bound)
        if len(met := [*met, *aims]) == len(posed.aims):
            break
    return found if is_sure else found._replace(bound=None)


def _within_caps(posed: KeptProblem, start: Plan, config: Config, clock: Clock) -> Found | None:
    strict = posed.charging(np.inf)
    sites = nearest_assignment(strict, ~strict.unavailable)
    nearest = _with_ties_kept(strict, replace(start, assignment=sites, split=None), start)
    if not strict.supply:
        with suppress(PlanError):
            return Found(nearest, total := nearest.cost(strict).total, total)
    if clock.expired:
        return None
    penalty = _PENALTY * dearest_plan(strict) / (strict.total_demand or 1.0) or 1.0
    best = _search(posed.charging(penalty), config, clock.part(0.5), start, nearest)
    if not (plan := best.plan):
        return None
    least = _least_stranded(posed, plan, clock.part(0.5))
    assert least.plan is not None
    noise = NOISE * strict.total_demand
    if least.total < posed.stranded(plan) - noise:
        plan = least.plan
    most = posed.stranded(plan)
    cost, bound = plan.cost(posed.problem).total, max(best.bound - penalty * most, 0.0)
    if relative_gap(cost, bound) > max(config.gap, OPTIMAL_GAP):
        best = _search(_stranding(posed, most), config, clock, plan)
        if best.plan:
            plan, cost, bound = best.plan, best.total, max(bound, best.bound)
    is_least = most <= noise or least.gap <= OPTIMAL_GAP
    return Found(plan, cost, bound if is_least else None)


def _with_ties_kept(problem: Problem, nearest: Plan, start: Plan) -> Plan:
    """Nobody moves to a site that is no cheaper."""
    clients = np.intersect1d(nearest.served, start.served, assume_unique=True)
    old, new = (problem.unit_costs.pairs(p.assignment[clients], clients) for p in (start, nearest))
    sites, stay = nearest.assignment.copy(), clients[old <= new]
    sites[stay] = start.assignment[stay]
    return replace(nearest, assignment=sites)


def _least_stranded(posed: KeptProblem, start: Plan, clock: Clock) -> Incumbent:
    """Each unit that is stranded costs 1, and nothing else costs anything."""
    problem = posed.problem
    unserved = np.where(problem.must_serve, np.inf, posed.needed)
    rows = tuple(map(_free, problem.rows))
    free = replace(problem, unit_costs=problem.unit_costs.free(), unserved_cost=unserved, rows=rows)
    if posed.stranded(start) <= NOISE * problem.total_demand:
        clock = clock.part(0.0)
    return _search(free, Config(), clock, start)


def _free(rows: Rows) -> Rows:
    if not (supply := rows.supply):
        return rows
    lanes = np.where(supply.costs < np.inf, 0.0, np.inf)
    return replace(rows, supply=replace(supply, opening=0 * supply.opening, costs=lanes))


def _stranding(posed: KeptProblem, most: float, *aims: Rows) -> Problem:
    """With these aims, and at most so much stranded."""
    problem = posed.problem
    if most <= (noise := NOISE * problem.total_demand):
        return posed.charging(np.inf, *aims)
    weight = problem.demand * posed.needed
    return posed.charging(0.0, *aims, serving(problem, weight, math.fsum(weight) - most - noise))


def _meets(plan: Plan, *aims: Rows) -> bool:
    return not any(len(rows.broken(*plan.variables)) for rows in aims)


def _search(problem: Problem, config: Config, clock: Clock, *starts: Plan) -> Incumbent:
    best = Incumbent(problem)
    for start in starts:
        with suppress(PlanError):
            best.offer_plan(start.supplied(problem, usable=True))
    if not clock.expired:
        search_assignment(best, ~problem.unavailable, config, clock)
    return best
