"""Chooses the sizes of the sites that a given plan names without one."""

from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Floats, Indices, Instance, Mask, Plan, Problem
from uflsc_pyomo.core.capacity import exceeds
from uflsc_pyomo.core.names import site_labels
from uflsc_pyomo.core.places import in_any_size
from uflsc_pyomo.runtime import listing


def likely_sizes(instance: Instance, is_baseline: bool) -> Mask:
    """Those to choose from: today's, or else those that the rules allow; or all, if none is."""
    likely = ~instance.problem.closed
    if is_baseline:
        likely = np.zeros_like(likely) if instance.existing is None else instance.existing
    return likely | ~in_any_size(instance, likely)


def first_sizes(instance: Instance, sizes: Mask) -> Indices:
    """By entry: the first of its site's `sizes`, which stands for all until one is chosen."""
    place, first = instance.site_numbers, np.zeros(len(sizes), np.intp)
    entries = np.flatnonzero(sizes)[::-1]
    first[place[entries]] = entries
    return first[place]


def with_best_sizes(instance: Instance, plan: Plan, sizes: Mask) -> Plan:
    """Each of the plan's sites gets the cheapest of its `sizes` that suits its clients."""
    untried = sizes & in_any_size(instance, plan.opened)
    if (untried == plan.opened).all():
        return plan
    faults, costs = np.full((2, len(sizes)), np.inf)
    while untried.any():
        finished = sizes & ~in_any_size(instance, untried)
        trial = _moved(plan, first_sizes(instance, untried | finished))
        faults, costs = np.where(trial.opened, _by_site(instance.problem, trial), (faults, costs))
        untried &= ~trial.opened
    place = instance.site_numbers
    order = np.lexsort((costs, faults, place))
    return _moved(plan, order[np.unique(place[order], return_index=True)[1]][place])


def chosen_in_words(sizes: dict[str, str]) -> str:
    """For a note. `sizes` has those that were chosen, by site."""
    labels = listing(site_labels(list(sizes), list(sizes.values())))
    return f"a site that is given no size gets the one that suits it best: {labels}."


def _moved(plan: Plan, to: Indices) -> Plan:
    """With all that is at each site at the entry that it goes `to`."""
    opened, installed = np.zeros_like(plan.opened), np.zeros_like(plan.installed)
    opened[to[plan.opened]] = True
    np.logical_or.at(installed, to, plan.installed)
    assignment = np.where(plan.assignment == LEFT_OUT, LEFT_OUT, to[plan.assignment])
    split = plan.split and plan.split._replace(site=to[plan.split.site])
    return replace(plan, opened=opened, installed=installed, assignment=assignment, split=split)


def _by_site(problem: Problem, plan: Plan) -> tuple[Floats, Floats]:
    """How badly each site breaks the rules that concern it alone, and what it costs."""
    (site, client, share), count = plan.shares, len(plan.opened)
    unit = problem.unit_costs.pairs(site, client)
    faults = np.bincount(site, unit == np.inf, count).astype(float)
    faults += (plan.installed & problem.unavailable).sum(axis=1)
    load, capacity = plan.loads(problem), problem.finite_capacity
    faults += exceeds(load, capacity) * (2 - capacity / np.where(load > 0, load, 1))
    for rows in problem.rows_on_x:
        assert rows.x is not None
        broken = rows.x.only_site(len(rows))[rows.broken(*plan.variables)]
        faults += np.bincount(broken[broken >= 0], minlength=count)
    paid = np.where(unit < np.inf, unit, 0.0) * problem.demand[client] * share
    fixed = (problem.installation * plan.installed).sum(axis=1)
    opening = problem.closing.opening if problem.closing else problem.opening
    return faults, opening + fixed + np.bincount(site, paid, count)
