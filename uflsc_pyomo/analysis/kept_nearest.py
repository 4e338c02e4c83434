"""The loss of each site in one pass, where its clients just go to their next cheapest sites."""

from dataclasses import replace

import numpy as np

from uflsc_pyomo.analysis.closing import next_cheapest
from uflsc_pyomo.core import LEFT_OUT, Floats, Indices, Instance, Plan
from uflsc_pyomo.core.cost_parts import handling_rates
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.kept import Kept
from uflsc_pyomo.core.objective import Objective
from uflsc_pyomo.core.pricing import Pricing

_SAME_SHARE = 1e-6


def needs_no_search(instance: Instance) -> bool:
    """Whether no client bears on another. For the longest trip, cheap must also mean near."""
    problem = instance.problem
    if problem.is_capacitated or problem.rows_on_x:
        return False
    if instance.objective != "longest-trip":
        return True
    pricing = Pricing.of(instance)
    is_by_distance = pricing.distances is pricing.given and bool(np.all(pricing.rates > 0))
    return is_by_distance and not problem.added_costs.any() and bool(problem.must_serve.all())


def moved_clients(before: Plan, after: Plan) -> Indices:
    """Those that some site serves more of than it did."""
    site, client, _ = before.shares.joined(after.shares)
    pairs, pair = np.unique(client.astype(np.int64) << 32 | site, return_inverse=True)
    gain = np.bincount(pair, np.append(-before.shares.share, after.shares.share))
    return np.unique(pairs[gain > _SAME_SHARE] >> 32)


def next_cheapest_losses(
    instance: Instance, intact: Kept, plan: Plan, sites: list[int]
) -> dict[int, Kept]:
    """`intact` has the sites of the `plan`, and each client at its cheapest. No rule is checked."""
    assert intact.plan is not None and intact.cost is not None
    problem, first = instance.problem, intact.plan.assignment
    clients = np.flatnonzero(np.isin(first, sites))
    clients = clients[first[clients].argsort(kind="stable")]
    first, demand = first[clients], instance.demand[clients]
    second, unit = next_cheapest(problem, plan.installed, first, clients)
    if instance.objective != "uncovered":
        second[weighted(unit, demand) > problem.penalties[clients]] = LEFT_OUT
    is_out, count = second == LEFT_OUT, len(instance.sites)
    is_stranded = is_out & problem.must_serve[clients]

    def by_site(figures: Floats) -> Floats:
        return np.bincount(first, figures, count).astype(float)

    before, after = (_costs(instance, at, clients) for at in (first, second))
    added = {kind: by_site(after[kind] - before[kind]) for kind in before}
    unserved, stranded = by_site(demand * is_out), by_site(demand * is_stranded)
    values = _values(instance, intact, first, second, clients, unserved)
    astray, ends = moved_clients(plan, intact.plan), first.searchsorted(np.arange(count + 1))
    is_move, found = ~is_out & (second != plan.assignment[clients]), {}
    for site in sites:
        own, cost = slice(ends[site], ends[site + 1]), intact.cost
        parts = {kind: max(getattr(cost, kind) + each[site], 0.0) for kind, each in added.items()}
        cost = cost.with_parts(**parts)
        moved = np.append(
            astray[intact.plan.assignment[astray] != site], clients[own][is_move[own]]
        )
        value = float(values[site])
        found[site] = replace(
            intact,
            cost=replace(cost, total=sum(cost.parts.values())),
            unserved=intact.unserved + float(unserved[site]),
            stranded=float(stranded[site]),
            stranded_clients=instance.count_clients(clients[own][is_stranded[own]]),
            moved=instance.count_clients(moved),
            objective=instance.objective and Objective(instance.objective, value, value),
        )
    return found


def _costs(instance: Instance, sites: Indices, clients: Indices) -> dict[str, Floats]:
    """By kind, what each client costs at its site, or if it is left out."""
    problem, is_out, wanted = instance.problem, sites == LEFT_OUT, instance.wanted[clients]
    units = {"assignment": problem.travel_costs.pairs(sites.clip(0), clients)}
    if (rates := handling_rates(instance)) is not None:
        units["handling"] = rates[sites, wanted]
    if instance.suppliers:
        lanes = instance.suppliers.supply.least_costs.reshape(instance.installation.shape)
        units["supply"] = lanes[sites, wanted]
    units = {kind: np.where(is_out, 0.0, unit) for kind, unit in units.items()}
    if problem.unserved_cost is not None:
        is_paid = is_out & ~problem.must_serve[clients]
        units["unserved"] = np.where(is_paid, problem.unserved_cost[clients], 0.0)
    return {kind: unit * instance.demand[clients] for kind, unit in units.items()}


def _values(
    instance: Instance,
    intact: Kept,
    first: Indices,
    second: Indices,
    clients: Indices,
    unserved: Floats,
) -> Floats:
    """By site: that of the objective, if the site is lost."""
    assert intact.plan is not None
    value = intact.objective.value if intact.objective else 0.0
    if instance.objective == "uncovered":
        return value + unserved
    if instance.objective != "longest-trip":
        return np.full(len(unserved), value - 1)
    apart, (site, client, _) = Pricing.of(instance).distances, intact.plan.shares
    longest, values = np.zeros(len(unserved)), np.full(len(unserved), value)
    np.maximum.at(longest, site, apart.distances(site, client))
    values[longest.argmax()] = np.sort(np.append(longest, 0.0))[-2]
    moves = second != LEFT_OUT
    np.maximum.at(values, first[moves], apart.distances(second[moves], clients[moves]))
    return values
