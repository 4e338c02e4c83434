"""Sends the clients to the sites of a plan that names no clients."""

import math
from dataclasses import replace

import numpy as np

from uflsc_pyomo import search
from uflsc_pyomo.analysis.baseline import without_rules
from uflsc_pyomo.core import LEFT_OUT, Instance, Mask, Plan, Shares
from uflsc_pyomo.core.costs.availability import AvailableCosts
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.repair import nearest_assignment
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import stages

_MOST_SECONDS = 10.0  # to pack whole clients into the capacities, which is NP-hard
_TIME_SHARE = 0.25  # of the time limit, if that is less; the rest is for the new plan
_NEAREST = "each goes to the nearest site with its service"


def assigned(
    instance: Instance, opened: Mask, offered: Mask, is_baseline: bool, time_limit: float
) -> tuple[Shares, str]:
    """The cheapest shares at the services that are `offered`, and how they were chosen, in words.

    If none keep to the capacities, they are those of the nearest sites, and overload some.
    """
    sites, reaches = nearest_assignment(instance.problem, offered), [instance]
    if is_baseline and instance.unlimited_costs:
        # Today's sites serve a client beyond the maximum distance only if they have to.
        anywhere = nearest_assignment(without_rules(instance).problem, offered)
        sites = np.where(instance.must_serve, anywhere, sites)
        reaches.append(replace(instance, unit_costs=instance.unlimited_costs, unlimited_costs=None))
    nearest = Plan(opened, offered, sites)
    rest = ", or is left out if none is in reach or that is cheaper" * (LEFT_OUT in sites)
    if not nearest.overloads(instance) or (instance.must_serve & (sites == LEFT_OUT)).any():
        return nearest.shares, _NEAREST + rest
    config = Config(time_limit=min(_MOST_SECONDS, _TIME_SHARE * time_limit))
    for reach in reaches:
        plan, doubt = _cheapest(_assignment_problem(reach, opened, offered), offered, config)
        if plan:
            cost = "the least assignment cost that the capacities allow"
            cost += f", or up to {100 * doubt:.2g}% more after a short search" * bool(doubt)
            cost += "; some demand is left out" * bool(plan.left_out.any())
            return plan.shares, f"they are sent to these sites at {cost}"
    why = "a short search found no way" if doubt else "there is no way"
    return nearest.shares, f"{_NEAREST}{rest}, since {why} to fit them into these sites' capacities"


def _cheapest(problem: Instance, offered: Mask, config: Config) -> tuple[Plan | None, float]:
    """With its gap, which is 0 if it is proved that the plan is best, or that there is none."""
    clock = Clock(math.inf if problem.split else config.time_limit)
    try:
        if problem.split:  # a transportation problem, which takes no search
            return search.assign(problem.problem, offered & ~problem.unavailable, clock), 0.0
        result = stages.exact(problem, config, clock)
        return result.plan, 0.0 if result.status in ("optimal", "infeasible") else result.gap or 1.0
    finally:
        if clock.interrupt.pressed:  # the solver took it, but it was meant for the whole run
            raise KeyboardInterrupt from None


def _assignment_problem(instance: Instance, opened: Mask, offered: Mask) -> Instance:
    """The sites and their services are settled and paid for."""
    costs, barred = instance.unit_costs, instance.unavailable | ~offered
    if barred[opened].any():
        costs = AvailableCosts(instance.travel_costs, barred, instance.wanted)
    return instance.changed(
        opening=np.zeros(len(opened)),
        installation=np.zeros(offered.shape),
        required=opened,
        closed=~opened,
        min_sites=None,
        max_sites=None,
        unit_costs=costs,
    )
