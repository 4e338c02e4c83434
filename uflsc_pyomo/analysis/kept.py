"""A plan's network as it stands: under another instance, or with one of its sites gone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uflsc_pyomo.analysis.baseline import broken_rules
from uflsc_pyomo.analysis.kept_problem import NO_SHARES, KeptProblem
from uflsc_pyomo.analysis.kept_search import NOISE, reassigned
from uflsc_pyomo.core import Cost, Indices, Instance, Mask, Names, Plan, Result, Shares
from uflsc_pyomo.core.kept import Kept
from uflsc_pyomo.core.limit import OF_CHANGES
from uflsc_pyomo.core.places import entries_by_name
from uflsc_pyomo.core.plan import itemised_cost, with_shares
from uflsc_pyomo.core.status import relative_gap, status_of
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config

_SAME_SHARE = 1e-6


def kept(instance: Instance, result: Result, config: Config, clock: Clock) -> Kept:
    """The network of `result` under an instance with the same sites, clients and services.

    A site that the instance closes is lost, and is priced as in any plan that does without it.
    """
    if not (plan := result.plan):
        return Kept(status="unknown")
    problem = instance.problem
    opened = plan.opened & ~problem.closed
    installed = plan.installed & opened[:, None] & ~problem.unavailable
    network = replace(plan, opened=opened, installed=installed)
    found = _outcome(instance, network, opened, config, clock.aside())
    lost = np.flatnonzero(plan.opened & ~opened)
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
    sites = np.flatnonzero(plan.opened & _named(instance, names)).tolist()
    found = {}
    for at, site in enumerate(sites):
        left = plan.opened & (np.arange(len(plan.opened)) != site)
        share = clock.aside(clock.remaining / (len(sites) - at))
        found[site] = replace(_outcome(instance, plan, left, config, share), plan=None)
    fixed = instance.opening + (instance.installation * plan.installed).sum(axis=1)
    return {
        (name := instance.site_names[site]): replace(
            found[site], lost=(name,), lost_fixed_cost=float(fixed[site])
        )
        for site in sites
    }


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


def _outcome(instance: Instance, network: Plan, left: Mask, config: Config, clock: Clock) -> Kept:
    """All of the `network` is paid for, but only the sites that are `left` serve."""
    installed = network.installed & left[:, None]
    plan, doubt = with_shares(network, NO_SHARES), 0.0
    if left.any():
        posed = KeptProblem.of(instance.problem, left, installed)
        if not (found := reassigned(posed, posed.own_plan(network.shares), config, clock)):
            return Kept(status="unknown")
        plan = posed.whole_plan(found.plan, network)
        doubt = None if found.bound is None else found.cost - found.bound
    cost = _priced(instance, plan)
    is_short = plan.left_out * instance.demand > NOISE * instance.total_demand
    short = plan.left_out * (is_short | (plan.left_out == 1))
    unserved, must_serve = instance.demand * short, instance.must_serve
    breaks = broken_rules(instance, replace(plan, opened=left, installed=installed), "a plan")
    return Kept(
        status="feasible" if doubt is None else status_of(cost.total, cost.total - doubt),
        cost=cost,
        unserved=float(unserved.sum()),
        stranded=float(unserved[must_serve].sum()),
        stranded_clients=instance.count_clients(np.flatnonzero(must_serve & (short > 0))),
        moved=instance.count_clients(_moved(network.shares, plan.shares)),
        breaks=tuple(f"{each[0].upper()}{each[1:]}." for each in breaks),
        plan=plan,
        gap=None if doubt is None else relative_gap(cost.total, cost.total - doubt),
    )


def _priced(instance: Instance, plan: Plan) -> Cost:
    """It is verified but for the rules that it may break."""
    problem, nowhere = instance.problem, np.zeros(len(instance.sites), bool)
    own = problem.unserved_cost
    unserved = np.zeros(len(problem.clients)) if own is None else np.where(own < np.inf, own, 0.0)
    rows = tuple(rows for rows in problem.rows if rows.supply)
    eased = replace(problem, required=nowhere, rows=rows, unserved_cost=unserved)
    cost = plan.cost(eased)
    if own is None:
        cost = Cost.of_parts(cost.opening, cost.installation, cost.assignment)
    return itemised_cost(instance, plan, cost)


def _moved(before: Shares, after: Shares) -> Indices:
    """The clients that some site serves more of than it did."""
    site, client, _ = before.joined(after)
    pairs, pair = np.unique(client.astype(np.int64) << 32 | site, return_inverse=True)
    gain = np.bincount(pair, np.append(-before.share, after.share))
    return np.unique(pairs[gain > _SAME_SHARE] >> 32)
