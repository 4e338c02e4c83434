"""Repairs a plan that overloads a site, and counts the changes."""

import numpy as np

from uflsc_pyomo.core import Floats, Plan, Problem, Shares
from uflsc_pyomo.core.capacity import exceeds, loads
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.assignment import serve_all
from uflsc_pyomo.search.capacitated.packing import packed


def within_capacities(problem: Problem, plan: Plan, clock: Clock, staying: bool) -> Plan | None:
    target = packed(problem, plan.opened, plan.installed, plan.shares, clock)
    if not serve_all(problem, target):
        return None
    gentle = staying and _with(problem, plan, _with_few_moves(problem, plan.shares, target))
    return gentle or _with(problem, plan, target)


def _with(problem: Problem, plan: Plan, shares: Shares) -> Plan | None:
    """The plan with these shares and all that they use. None if they break a rule after all."""
    new = Plan.from_shares(problem, shares)
    opened = plan.opened | new.installed.any(axis=1)
    if not problem.site_count.allows(int(opened.sum())):  # some were exchanged for larger ones
        opened = new.opened
    if not problem.site_count.allows(int(opened.sum())) or new.overloads(problem):
        return None
    installed = new.installed | (plan.installed & opened[:, None])
    moved = new.assignment != plan.assignment
    moved[shares.client[shares.share != 1]] = True
    changes = moved, opened != plan.opened, installed & ~plan.installed
    count = sum(int(each.sum()) for each in changes)
    repairs, relief = plan.repairs + count, plan.relief + count
    return Plan(opened, installed, new.assignment, repairs, plan.surplus, new.split, relief)


def _with_few_moves(problem: Problem, start: Shares, target: Shares) -> Shares:
    """Clients change from `start` to `target` only while their site is overloaded.

    Those who lose least go first. Where they overload another site, some go on from there.
    """
    count, limits = len(problem.clients), problem.finite_capacity
    loss = _unit_costs(problem, target) - _unit_costs(problem, start)
    start = start.where(np.lexsort((loss[start.client], start.site)))
    pairs, targeted = (shares.site * count + shares.client for shares in (start, target))
    _, before, after = np.intersect1d(pairs, targeted, assume_unique=True, return_indices=True)
    freed = start.share.copy()
    freed[before] -= target.share[after]
    freed *= problem.demand[start.client]
    moved = start.left_out(count) > 0
    while True:
        shares = start.where(~moved[start.client]).joined(target.where(moved[target.client]))
        load = loads(shares, problem.demand, limits)
        if not (overloaded := exceeds(load, limits)).any():
            return shares
        at = np.flatnonzero(overloaded[start.site] & ~moved[start.client] & (freed > 0))
        if not len(at):
            return target
        site, earlier = start.site[at], freed[at].cumsum() - freed[at]
        earlier -= earlier[site.searchsorted(site)]
        moved[start.client[at[earlier < (load - limits)[site]]]] = True


def _unit_costs(problem: Problem, shares: Shares) -> Floats:
    """By client, what a unit of its demand pays to be served, or to be left out if it may be."""
    count, unit = len(problem.clients), problem.unit_costs.pairs(shares.site, shares.client)
    paid = np.bincount(shares.client, unit * shares.share, count).astype(float)
    if problem.unserved_cost is None:
        return paid
    return paid + np.where(problem.must_serve, 0, problem.unserved_cost) * shares.left_out(count)
