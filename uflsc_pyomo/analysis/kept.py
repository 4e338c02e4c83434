"""A plan's network as it stands: under another instance, or with one of its sites gone."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uflsc_pyomo.analysis.baseline import broken_rules
from uflsc_pyomo.analysis.kept_nearest import moved_clients, needs_no_search, next_cheapest_losses
from uflsc_pyomo.analysis.kept_problem import NO_SHARES, KeptProblem, stranding_costs
from uflsc_pyomo.analysis.kept_search import NOISE, Reassignment
from uflsc_pyomo.core import OPTIMAL_GAP, Cost, Instance, Mask, Names, Plan, Problem, Result
from uflsc_pyomo.core.kept import Kept
from uflsc_pyomo.core.limit import OF_CHANGES
from uflsc_pyomo.core.load_bounds import ONE_SIZE
from uflsc_pyomo.core.objective import Objective, value_of
from uflsc_pyomo.core.places import entries_by_name
from uflsc_pyomo.core.plan import itemised_cost, with_shares
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.status import relative_gap, status_of
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config


def kept(instance: Instance, result: Result, config: Config, clock: Clock) -> Kept:
    """The network of `result` under an instance with the same sites, clients and services.

    A site that the instance closes is lost, and is priced as in any plan that does without it.
    """
    if not (plan := result.plan):
        return Kept(status="unknown")
    network = _network(instance.problem, plan)
    found = _outcome(instance, network, network.opened, config, clock.aside())
    lost = np.flatnonzero(plan.opened & ~network.opened)
    return replace(found, lost=tuple(instance.site_names[site] for site in lost))


def losses(
    result: Result, names: Sequence[str] | None, config: Config, clock: Clock
) -> dict[str, Kept]:
    """For each open site, or each of `names` that is open: what follows if it alone is gone.

    Its fixed costs are still paid, and no closing cost is.
    """
    if not (plan := result.plan):
        return {}
    instance = _after_a_loss(result.instance)
    plan = _network(instance.problem, plan)
    sites = np.flatnonzero(plan.opened & _named(instance, names)).tolist()
    search = _at_once if needs_no_search(instance) else _one_by_one
    found = search(instance, plan, sites, config, clock)
    fixed = instance.opening + (instance.installation * plan.installed).sum(axis=1)
    return {
        (name := instance.site_names[site]): replace(
            found[site], lost=(name,), lost_fixed_cost=float(fixed[site]), plan=None
        )
        for site in sites
    }


def _network(problem: Problem, plan: Plan) -> Plan:
    """Less what is not allowed here. Where there are no services to speak of, an idle site serves.

    A plan installs only what its clients use, even if there is just one service, which is free.
    """
    opened, installed = plan.opened & ~problem.closed, plan.installed
    if len(problem.services) == 1 and not any(map(_holds_back_services, problem.rows)):
        installed = installed | (problem.installation == 0)
    installed = installed & opened[:, None] & ~problem.unavailable
    return replace(plan, opened=opened, installed=installed)


def _holds_back_services(rows: Rows) -> bool:
    row, _, factor = rows.z
    return bool(np.isfinite(np.where(factor > 0, rows.high[row], rows.low[row])).any())


def _at_once(
    instance: Instance, plan: Plan, sites: list[int], config: Config, clock: Clock
) -> dict[int, Kept]:
    intact = _outcome(instance, plan, plan.opened, config, clock.aside())
    found = next_cheapest_losses(instance, intact, plan, sites)
    if any(rows.name != ONE_SIZE for rows in instance.problem.rows):
        bare = with_shares(plan, NO_SHARES)  # no such rule looks at the clients
        for site in sites:
            if clock.expired:
                found[site] = Kept(status="unknown")
            else:
                breaks = _breaks(instance, bare, _without(plan, site))
                found[site] = replace(found[site], breaks=breaks)
    return found


def _one_by_one(
    instance: Instance, plan: Plan, sites: list[int], config: Config, clock: Clock
) -> dict[int, Kept]:
    """Each gets an equal share of the time. What the quick ones leave goes to the others.

    The share grows if it is too short for any answer, so that at least some sites have one.
    """
    least = 0.0
    found, seconds = dict.fromkeys(sites, Kept(status="unknown")), dict.fromkeys(sites, -1.0)
    while waiting := [site for site in sites if not is_settled(found[site], config)]:
        sites = [site for site in waiting if clock.remaining / len(waiting) > 2 * seconds[site]]
        for at, site in enumerate(sites):
            if clock.expired:
                return found
            share, old = clock.aside(max(clock.remaining / (len(sites) - at), least)), found[site]
            new = _outcome(instance, plan, _without(plan, site), config, share, old.plan)
            if is_settled(new, config):
                found[site] = replace(new, plan=None)  # there may be thousands
            else:
                found[site] = min(new, old, key=_rank)
            seconds[site], least = share.limit, least if new.cost else 2 * share.limit
    return found


def is_settled(found: Kept, config: Config) -> bool:
    return found.gap is not None and found.gap <= max(config.gap, OPTIMAL_GAP)


def _rank(found: Kept) -> tuple[float, ...]:
    if not found.cost:
        return (math.inf,)
    value = found.objective.value if found.objective else 0.0
    return found.stranded, len(found.breaks), value, found.cost.total


def _without(plan: Plan, site: int) -> Mask:
    return plan.opened & (np.arange(len(plan.opened)) != site)


def _after_a_loss(instance: Instance) -> Instance:
    """Without the rules on what a planner decides to open or close. A loss is no decision."""
    limits = tuple(each.limit for each in instance.totals if each.limit.kind not in OF_CHANGES)
    nowhere = np.zeros(len(instance.sites), bool)
    return instance.changed(limits=limits, required=nowhere, min_sites=None, max_sites=None)


def _named(instance: Instance, names: Sequence[str] | None) -> Mask:
    marked, entries = np.full(len(instance.sites), names is None), entries_by_name(instance)
    for name in names or ():
        if name not in entries:
            Names(entries, "site").position(name, "--site")  # which raises, with the nearest name
        marked[entries[name]] = True
    return marked


def _outcome(
    instance: Instance,
    network: Plan,
    left: Mask,
    config: Config,
    clock: Clock,
    start: Plan | None = None,
) -> Kept:
    """All of the `network` is paid for, but only the sites that are `left` serve."""
    plan, doubt, is_sure, slack = with_shares(network, NO_SHARES), 0.0, True, 0.0
    if left.any():
        posed = KeptProblem.of(instance, left, network.installed)
        starts = tuple(posed.own_plan(each.shares) for each in (network, start) if each)
        if not (found := Reassignment(posed, config, starts).best(instance.objective, clock)):
            return Kept(status="unknown")
        plan = posed.whole_plan(found.plan, network)
        doubt, is_sure, slack = found.cost - found.bound, found.is_sure, found.slack
    cost, objective = _priced(instance, plan), None
    if instance.objective:
        value = value_of(instance, replace(plan, opened=left))
        objective = Objective(instance.objective, value, value - slack)
    is_short = plan.left_out * instance.demand > NOISE * instance.total_demand
    short = plan.left_out * (is_short | (plan.left_out == 1))
    unserved, must_serve = instance.demand * short, instance.must_serve
    return Kept(
        status=status_of(cost.total, cost.total - doubt) if is_sure else "feasible",
        cost=cost,
        unserved=math.fsum(unserved),
        stranded=math.fsum(unserved[must_serve]),
        stranded_clients=instance.count_clients(np.flatnonzero(must_serve & (short > 0))),
        moved=instance.count_clients(moved_clients(network, plan)),
        breaks=_breaks(instance, plan, left),
        gap=relative_gap(cost.total, cost.total - doubt) if is_sure else None,
        objective=objective,
        plan=plan,
    )


def _breaks(instance: Instance, plan: Plan, left: Mask) -> tuple[str, ...]:
    plan = replace(plan, opened=left, installed=plan.installed & left[:, None])
    return tuple(f"{each[0].upper()}{each[1:]}." for each in broken_rules(instance, plan, "a plan"))


def _priced(instance: Instance, plan: Plan) -> Cost:
    """It is verified but for the rules that it may break."""
    problem, nowhere = instance.problem, np.zeros(len(instance.sites), bool)
    rows, unserved = tuple(rows for rows in problem.rows if rows.supply), stranding_costs(problem)
    cost = plan.cost(replace(problem, required=nowhere, rows=rows, unserved_cost=unserved))
    if problem.unserved_cost is None:
        cost = Cost.of_parts(cost.opening, cost.installation, cost.assignment)
    return itemised_cost(instance, plan, cost)
