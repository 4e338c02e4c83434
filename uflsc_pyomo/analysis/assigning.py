"""Sends the clients to the sites of a plan that names no clients."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from uflsc_pyomo.analysis.baseline import unrestricted
from uflsc_pyomo.analysis.kept_problem import KeptProblem
from uflsc_pyomo.analysis.kept_search import Reassignment, is_transport, meets, search_assignment
from uflsc_pyomo.analysis.sizing import first_sizes, with_best_sizes
from uflsc_pyomo.core import LEFT_OUT, OPTIMAL_GAP, Incumbent, Instance, Mask, Plan, Problem
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.core.objective import IN_WORDS
from uflsc_pyomo.core.plan import with_shares
from uflsc_pyomo.core.terms import NO_ROW, NO_TERMS, Terms
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.repair import nearest_assignment
from uflsc_pyomo.search.side_rows.ceiling import dearest_plan
from uflsc_pyomo.settings import Config

_MOST_SECONDS = 10.0  # to pack whole clients into the capacities, which is NP-hard
_TIME_SHARE = 0.25  # of the time limit, if that is less; the rest is for the new plan
# A baseline must not hold up the solve that it is set beside.
_BASELINE_SECONDS, _SECONDS_A_CLIENT = 0.5, 5e-5
_FEW_CLIENTS, _BASELINE_GAP = 100, 1e-4  # with more, a search for a baseline ends at this gap
_FEW_PAIRS, _PROOF_SECONDS = 1000, 5.0  # so small a baseline is worth waiting for its proof
_NEAREST = "each goes to the nearest site with its service"
_OR_LEFT_OUT = ", or is left out if none is in reach or that is cheaper"


def assigned(
    instance: Instance, sites: Mask, services: Mask | None, is_baseline: bool, time_limit: float
) -> tuple[Plan, str]:
    """The plan with these sites and `services`, and how its clients were sent, in words.

    With no `services`, a site has those that its clients want. Of several sizes it gets the best.
    The clients go by the instance's objective, and then by the cost.
    If they cannot keep to the rules, they go to the nearest sites, and break some.
    """
    if is_baseline and instance.totals:  # limits bind the new plan alone
        instance = instance.changed(limits=())
    config = _config(instance.problem, sites, is_baseline, time_limit)
    plan, how = _by_cost(_serving(instance), sites, services, is_baseline, config)
    return _by_objective(instance, plan, services, config) or (plan, how)


def _by_cost(
    instance: Instance, sites: Mask, services: Mask | None, is_baseline: bool, config: Config
) -> tuple[Plan, str]:
    problem = instance.problem
    offered = sites[:, None] & ~problem.unavailable if services is None else services
    nearest = _nearest(instance, sites, offered, services, is_baseline)
    left_out = nearest.assignment == LEFT_OUT
    how = _NEAREST + _OR_LEFT_OUT if left_out.any() else _NEAREST
    has_choice = bool((sites != nearest.opened).any())
    doubts = []
    for eased in _eased(problem, is_baseline, has_choice):
        if problem.must_serve[left_out].any() or (not has_choice and _is_best(eased, nearest)):
            return nearest, how
        posed = _assignment_problem(eased, instance, sites, offered, services is None)
        found, doubt = _cheapest(posed, offered, config)
        if found:
            opened = found.opened if has_choice else sites
            plan = with_shares(replace(nearest, opened=opened), found.shares)
            plan = replace(_installing(problem, plan, services), supplies=found.supplies)
            kind = "cost" if has_choice or posed.supply else "assignment cost"
            cost = f"the least {kind} that the {_rules(posed)} allow"
            if doubt:
                cost = f"the least {kind} that a short search found within the {_rules(posed)}"
                cost += f" (the best way may cost up to {100 * doubt:.2g}% less)"
            cost += "; some demand is left out" * bool(plan.left_out.any())
            return plan, f"they are sent to these sites at {cost}"
        doubts.append(doubt)
    why = "a short search found no way" if any(doubts) else "there is no way"
    return nearest, f"{how}, since {why} to fit them within the {_rules(problem)}"


def with_other_services(instance: Instance, plan: Plan, time_limit: float) -> Plan | None:
    """If the plan's services break a side row: the cheapest with its sites that does not."""
    problem, point = instance.problem, plan.variables
    if not any(len(rows.z.at) and len(rows.broken(*point)) for rows in problem.side_rows):
        return None
    fixed = replace(_serving(instance).problem, required=plan.opened, closed=~plan.opened)
    config = _config(problem, plan.opened, False, time_limit)
    if not (other := _cheapest(fixed, plan.installed, config)[0]):
        return None
    better = _by_objective(instance, other, other.installed, config)
    return better[0] if better else other


def _serving(instance: Instance) -> Instance:
    """Under the objective "uncovered", sizes and services are chosen to leave few clients out."""
    if instance.objective != "uncovered" or not (demand := instance.demand).any():
        return instance
    problem = instance.problem
    penalty = (dearest_plan(problem) or 1.0) / demand[demand > 0].min()
    return instance.changed(unserved_cost=problem.unserved_cost + penalty)


def _by_objective(
    instance: Instance, plan: Plan, services: Mask | None, config: Config
) -> tuple[Plan, str] | None:
    """At the plan's sites. None if the objective is not on the clients, or a rule cannot be met."""
    if instance.objective not in ("longest-trip", "uncovered") or not plan.opened.any():
        return None
    problem, offered = instance.problem, plan.installed
    has_minimums = any(len(rows.z.at) and np.isfinite(rows.low).any() for rows in problem.rows_on_x)
    if services is None and not has_minimums:
        offered = ~problem.unavailable
    posed = KeptProblem.of(instance, plan.opened, offered)
    with _own_clock(config.time_limit) as clock:
        search = Reassignment(posed, config, (posed.own_plan(plan.shares),))
        found = search.best(instance.objective, clock)
    if not (found and meets(found.plan, *posed.aims)):
        return None
    plan = _installing(problem, posed.whole_plan(found.plan, plan), services)
    if plan.left_out[problem.must_serve].any():
        return None
    least = "least" if found.is_sure else "the least that a short search found"
    return plan, f"they are sent to these sites so that {IN_WORDS[instance.objective]} is {least}"


def _nearest(
    instance: Instance, sites: Mask, offered: Mask, services: Mask | None, is_baseline: bool
) -> Plan:
    problem, first = instance.problem, first_sizes(instance, sites)
    assignment = nearest_assignment(problem, offered)
    if is_baseline and problem.unlimited_costs and problem.must_serve[assignment == LEFT_OUT].any():
        # Today's sites serve a client beyond the maximum distance only if they have to.
        anywhere = nearest_assignment(unrestricted(instance), offered)
        assignment = np.where(problem.must_serve & (assignment == LEFT_OUT), anywhere, assignment)
    assignment = np.where(assignment == LEFT_OUT, LEFT_OUT, first[assignment])
    plan = Plan(sites & (first == np.arange(len(sites))), offered, assignment)
    return with_best_sizes(instance, _installing(problem, plan, services), sites)


def _installing(problem: Problem, plan: Plan, services: Mask | None) -> Plan:
    """With just these services at its sites, or else with those that its clients want."""
    if services is not None:
        return replace(plan, installed=services & plan.opened[:, None])
    installed = np.zeros(problem.installation.shape, bool)
    installed[plan.shares.site, problem.wanted[plan.shares.client]] = True
    return replace(plan, installed=installed)


def _is_best(problem: Problem, nearest: Plan) -> bool:
    """Suppliers that are full, or cost something to open, may make another site the cheaper one."""
    breaks = any(len(rows.broken(*nearest.variables)) for rows in problem.rows)
    return not (breaks or nearest.overloads(problem) or problem.supply)


def _eased(problem: Problem, is_baseline: bool, has_choice: bool) -> Iterator[Problem]:
    """With the rules that bear on the clients; and for a baseline, with ever fewer of them."""
    if has_choice and not is_baseline and problem.side_rows != problem.rows_on_x:
        yield replace(problem, rows=problem.side_rows)  # a budget, say, bears on the sizes
    yield (problem := replace(problem, rows=problem.rows_on_x))
    if not is_baseline:
        return
    maximums = tuple(rows for rows in problem.rows if np.isinf(rows.low).all())
    if maximums != problem.rows:
        yield (problem := replace(problem, rows=maximums))
    if problem.unlimited_costs:
        problem = replace(problem, unit_costs=problem.unlimited_costs, unlimited_costs=None)
        yield problem
    if problem.supply:
        yield replace(problem, rows=tuple(rows for rows in problem.rows if not rows.supply))


def _rules(problem: Problem) -> str:
    return "rules" if problem.rows_on_x or not problem.is_capacitated else "capacities"


def _config(problem: Problem, sites: Mask, is_baseline: bool, time_limit: float) -> Config:
    seconds, clients = min(_MOST_SECONDS, _TIME_SHARE * time_limit), len(problem.clients)
    if not is_baseline:
        return Config(time_limit=seconds)
    if clients * sites.sum() <= _FEW_PAIRS:
        return Config(time_limit=min(seconds, _PROOF_SECONDS))
    seconds = min(seconds, _BASELINE_SECONDS + _SECONDS_A_CLIENT * clients)
    return Config(time_limit=seconds, gap=_BASELINE_GAP * (clients > _FEW_CLIENTS))


def _cheapest(problem: Problem, offered: Mask, config: Config) -> tuple[Plan | None, float]:
    """With its gap, which is 0 if it is proved that the plan is best, or that there is none."""
    best = Incumbent(problem)
    with _own_clock(math.inf if is_transport(problem) else config.time_limit) as clock:
        search_assignment(best, offered & ~problem.unavailable, config, clock)
    if not best.plan:
        return None, float(best.bound < math.inf)
    return best.plan, best.gap * (best.gap > OPTIMAL_GAP)


@contextmanager
def _own_clock(seconds: float) -> Iterator[Clock]:
    clock = Clock(seconds)
    try:
        yield clock
    finally:
        if clock.interrupt.pressed:  # the solver took it, but it was meant for the whole run
            raise KeyboardInterrupt from None


def _assignment_problem(
    problem: Problem, instance: Instance, sites: Mask, offered: Mask, may_choose_services: bool
) -> Problem:
    """The sites and their services are paid for, but for what depends on a size."""
    costs, barred = problem.unit_costs, problem.unavailable | ~offered
    if barred[sites].any():
        costs = FacilityCosts(costs, problem.wanted, unavailable=barred)
    place = instance.site_numbers
    has_choice = np.bincount(place, sites) > 1
    is_choice = sites & has_choice[place]
    opening, fees = instance.opening * is_choice, instance.installation * is_choice[:, None]
    if not may_choose_services:
        opening, fees = opening + (fees * offered).sum(axis=1), 0 * fees
    posed = replace(
        problem,
        opening=opening,
        constant=0.0,
        installation=fees,
        required=sites & ~is_choice,
        closed=~sites,
        unit_costs=costs,
    )
    if not may_choose_services:
        _insist_on(posed, offered)
    if count := int(has_choice.sum()):
        row = np.where(is_choice, has_choice.cumsum()[place] - 1, NO_ROW)
        posed.add_rows("sizes", count, low=1, high=1, y=Terms.of(np.ones(len(row)), row))
    return posed


def _insist_on(problem: Problem, services: Mask) -> None:
    """Where a row names one of these, it is installed if its site opens, even for no client."""
    named = np.concatenate([NO_TERMS.at, *(rows.z.at for rows in problem.rows)])
    if count := len(facilities := np.intersect1d(named, np.flatnonzero(services))):
        z = Terms(np.arange(count), facilities, np.ones(count))
        y = Terms(z.row, facilities // len(problem.services), -z.factor)
        problem.add_rows("services", count, low=0, y=y, z=z)
