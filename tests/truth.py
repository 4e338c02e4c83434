"""Independent truth for the tests. Shares nothing with the product but the Instance."""

import itertools
import math
from fractions import Fraction

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array


def full_costs(instance):
    """Cost times demand for every pair; inf where it is forbidden."""
    unit = instance.unit_costs.block()
    return np.where(np.isinf(unit), np.inf, np.where(np.isinf(unit), 0, unit) * instance.demand)


def penalties(instance):
    """What it costs to leave each client out; inf if it must be served."""
    unit = instance.unserved_cost
    if unit is None:
        return np.full(len(instance.clients), np.inf)
    return np.where(np.isinf(unit), np.inf, np.where(np.isinf(unit), 0, unit) * instance.demand)


def site_limits(instance):
    most = instance.max_sites
    return instance.min_sites or 0, len(instance.sites) if most is None else most


def capacities(instance):
    return np.full(len(instance.sites), np.inf) if instance.capacity is None else instance.capacity


def whole_amounts(instance):
    """Demands and capacities as they are written in decimals, in a unit that makes all whole."""
    demand = [Fraction(str(each)) for each in instance.demand]
    room = [Fraction(str(each)) if each < np.inf else sum(demand) for each in capacities(instance)]
    unit = math.lcm(*(each.denominator for each in demand + room))
    return [int(each * unit) for each in demand], [int(each * unit) for each in room]


def brute_force(instance):
    """The optimum by trying every set of sites for every service; inf if there is no plan.

    Under capacities, keep to about 9 clients; or if they are split, to 10 facilities.
    """
    if instance.capacity is not None:
        return _best_split(instance) if instance.split else _best_packing(instance)
    costs, count = full_costs(instance), len(instance.sites)
    subsets = (np.arange(2**count)[:, None] >> np.arange(count)[::-1]) % 2 == 1
    total = subsets @ instance.opening
    for service in range(len(instance.services)):
        own = costs[:, instance.wanted == service]
        nearest = np.full((1, own.shape[1]), np.inf)
        for row in own[::-1]:  # by subset: those without this site, and then those with it
            nearest = np.vstack([nearest, np.minimum(nearest, row)])
        serving = np.minimum(nearest, penalties(instance)[instance.wanted == service]).sum(axis=1)
        cheapest = (serving + subsets @ instance.installation[:, service]).reshape([2] * count)
        for site in range(count):  # the best over all subsets of each set of open sites
            cheapest = np.minimum.accumulate(cheapest, axis=site)
        total = total + cheapest.ravel()
    allowed = subsets[:, instance.required].all(axis=1) & ~subsets[:, instance.closed].any(axis=1)
    fewest, most = site_limits(instance)
    allowed &= (fewest <= subsets.sum(axis=1)) & (subsets.sum(axis=1) <= most)
    return float(total[allowed].min(initial=np.inf))


def _best_packing(instance):
    """Site by site, the least cost of each set of clients with each number of open sites."""
    (demand, room), costs = whole_amounts(instance), full_costs(instance)
    (m, n), sets = costs.shape, np.arange(2 ** costs.shape[1])
    member = (sets[:, None] >> np.arange(n)) % 2 == 1
    load = [sum(itertools.compress(demand, row)) for row in member.tolist()]
    needs = member @ (instance.wanted[:, None] == np.arange(len(instance.services)))
    earlier, added = np.nonzero(sets[:, None] & sets == 0)
    least = np.full((m + 1, len(sets)), np.inf)
    least[0] = np.where(member, penalties(instance), 0).sum(axis=1)
    for site in np.flatnonzero(~instance.closed):
        own = np.where(member, costs[site], 0).sum(axis=1) + needs @ instance.installation[site]
        own = np.where([each <= room[site] for each in load], own + instance.opening[site], np.inf)
        before, least = least, least + (np.inf if instance.required[site] else 0)
        for count in range(m):
            np.minimum.at(least[count + 1], earlier | added, before[count, earlier] + own[added])
    fewest, most = site_limits(instance)
    return float(least[fewest : most + 1, -1].min(initial=np.inf))


def _best_split(instance):
    """Every set of installations, in the order of what it would cost without capacities."""
    (m, k), (fewest, most) = instance.installation.shape, site_limits(instance)
    choices = np.array(list(itertools.product([False, True], repeat=m * k))).reshape(-1, m, k)
    choices = choices[~choices[:, instance.closed].any(axis=(1, 2))]
    opened = choices.any(axis=2) | instance.required
    spare = np.sort(np.where(opened | instance.closed, np.inf, instance.opening), axis=1)
    filling = np.where(np.arange(m) < fewest - opened.sum(axis=1)[:, None], spare, 0).sum(axis=1)
    fixed = opened @ instance.opening + (choices * instance.installation).sum(axis=(1, 2)) + filling
    fixed[(opened.sum(axis=1) > most) | (fewest > m)] = np.inf
    costs = np.where(choices[:, :, instance.wanted], full_costs(instance), np.inf)
    floor = fixed + np.minimum(costs.min(axis=1), penalties(instance)).sum(axis=1)
    amounts, best, known = whole_amounts(instance), np.inf, np.zeros(len(choices))
    for choice in floor.argsort():
        if floor[choice] >= best:
            break
        if fixed[choice] + known[choice] < best:
            cost = transportation(np.vstack([costs[choice], penalties(instance)]), *amounts)
            best = min(best, fixed[choice] + cost)
            fewer = (choices <= choices[choice]).all(axis=(1, 2))
            known[fewer] = np.maximum(known[fewer], cost)
    return float(best)


def transportation(costs, demand, room):
    """By shortest paths, in exact arithmetic. The last row of `costs` has unlimited room."""
    total, room, flow = costs.min(axis=0)[[not each for each in demand]].sum(), [*room, np.inf], {}
    unit = {
        (site, client): Fraction(cost) / demand[client]
        for (site, client), cost in np.ndenumerate(costs)
        if demand[client] and cost < np.inf
    }
    scale = math.lcm(*(each.denominator for each in unit.values()))
    unit = {pair: int(cost * scale) for pair, cost in unit.items()}
    for client, left in enumerate(demand):
        while left:
            # By site: the cost to get a unit there, and the pairs that gain and that lose it.
            paths = {site: (unit[site, j], [(site, j)], []) for site, j in unit if j == client}
            pending = list(paths)
            for site in pending:
                cost, gain, lose = paths[site]
                for to, j in unit:
                    if flow.get((site, j)):
                        further = cost + unit[to, j] - unit[site, j]
                        if to not in paths or further < paths[to][0]:
                            paths[to] = further, [*gain, (to, j)], [*lose, (site, j)]
                            pending.append(to)
            if not (ends := [site for site in paths if room[site]]):
                return np.inf
            _, gain, lose = paths[end := min(ends, key=lambda site: paths[site][0])]
            amount = min(left, room[end], *(flow[pair] for pair in lose))
            for pairs, change in ((gain, amount), (lose, -amount)):
                flow |= {pair: flow.get(pair, 0) + change for pair in pairs}
            left, room[end] = left - amount, room[end] - amount
    return total + sum(unit[pair] * amount for pair, amount in flow.items()) / scale


def plain_lp(instance):
    """Its pairs, and for y, z, x and what is left out: costs, bounds, x <= z <= y, and service."""
    costs = full_costs(instance)
    m, k = instance.installation.shape
    n = len(instance.clients)
    site, client = np.nonzero(np.isfinite(costs))
    z, x = m + np.arange(m * k), m + m * k + np.arange(len(site))
    small = np.concatenate([x, z])
    large = np.concatenate([m + site * k + instance.wanted[client], np.arange(m).repeat(k)])
    optional = np.flatnonzero(np.isfinite(penalties(instance)))
    links, width = np.arange(len(small)), m + m * k + len(site) + len(optional)
    below = coo_array(
        (np.repeat([1.0, -1.0], len(links)), (np.tile(links, 2), np.concatenate([small, large]))),
        shape=(len(links), width),
    )
    shares = np.arange(m + m * k, width)
    served = coo_array((np.ones(len(shares)), (np.append(client, optional), shares)), (n, width))
    paid = costs[site, client], penalties(instance)[optional]
    lower, upper = np.zeros(width), np.ones(width)
    lower[:m], upper[:m] = instance.required, ~instance.closed
    objective = np.concatenate([instance.opening, instance.installation.ravel(), *paid])
    return (site, client, x), objective, (lower, upper), below, served


def whole_model(instance, integer):
    """The LP value or the optimum, by SciPy on x <= z <= y; inf if there is no plan.

    Its tolerance lets a site be overloaded by a millionth.
    """
    (site, client, x), objective, bounds, below, served = plain_lp(instance)
    (m, k), width = instance.installation.shape, len(objective)
    count = LinearConstraint(np.arange(width) < m, *site_limits(instance))
    limited = np.flatnonzero(capacities(instance) < np.inf)
    room, loads = capacities(instance)[limited], np.zeros((len(limited), width))
    loads[:, x] = (site == limited[:, None]) * instance.demand[client]
    loads[np.arange(len(limited)), limited] = -room
    loads = np.where(room[:, None] > 0, loads / np.where(room > 0, room, 1)[:, None], loads > 0)
    rows = [LinearConstraint(below, ub=0), LinearConstraint(served, 1, 1), count]
    is_packed = len(limited) > 0 and not instance.split
    answer = milp(
        objective,
        constraints=[*rows, LinearConstraint(loads, ub=0)],
        integrality=((np.arange(width) < m + m * k) | is_packed) * integer,
        bounds=Bounds(*bounds),
        options={"mip_rel_gap": 1e-9},
    )
    assert answer.status in (0, 2), answer.message
    return answer.fun if answer.status == 0 else np.inf


def bound_of_prices(instance, prices):
    """L(v), site by site."""
    prices = np.minimum(prices, penalties(instance))
    costs, bound, optional = full_costs(instance), float(np.sum(prices)), []
    for site in np.flatnonzero(~instance.closed):
        reduced = instance.opening[site] - _most_income(instance, site, prices - costs[site])
        if instance.required[site]:
            bound += reduced
        else:
            optional.append(reduced)
    fewest, most = site_limits(instance)
    for count, reduced in enumerate(sorted(optional), start=instance.required.sum()):
        if count < fewest or (count < most and reduced < 0):
            bound += reduced
    return bound


def _most_income(instance, site, offers):
    """Under a capacity it is the least over all tolls, which is at a kink: each one is tried."""
    demand, room, fees = instance.demand, capacities(instance)[site], instance.installation[site]

    def beyond_fees(toll):
        paid = np.maximum(offers - toll * demand, 0)
        return np.bincount(instance.wanted, paid, len(fees)) - fees

    if room == np.inf:
        return np.maximum(beyond_fees(0), 0).sum()
    paying = (offers > 0) & (demand > 0)
    tolls = [0, *np.sort(offers[paying] / demand[paying])]
    for low, high in itertools.pairwise(tolls.copy()):
        for before, after in zip(beyond_fees(low), beyond_fees(high), strict=True):
            if before > 0 > after:  # between them a service stops paying its way
                tolls.append(low + (high - low) * before / (before - after))
    return min(toll * room + np.maximum(beyond_fees(toll), 0).sum() for toll in tolls)


def cost_of_result(instance, result):
    """What the plan in a result's dict costs, by name. Asserts that it is valid."""
    costs, total = full_costs(instance), 0.0
    opened = [instance.sites.index(site) for site in result["open"]]
    assert set(np.flatnonzero(instance.required)) <= set(opened)
    assert not instance.closed[opened].any()
    assert site_limits(instance)[0] <= len(opened) <= site_limits(instance)[1]
    for site, services in zip(opened, result["open"].values(), strict=True):
        installed = [instance.services.index(service) for service in services]
        total += instance.opening[site] + instance.installation[site, installed].sum()
    assert set(result["assignment"]) == set(instance.clients)
    split, loads = result.get("shares") or {}, [Fraction(0)] * len(instance.sites)
    assert instance.split or not split
    for client, name in enumerate(instance.clients):
        main = result["assignment"][name]
        shares = split.get(name, {} if main is None else {main: 1})
        assert main is None if not shares else shares[main] == max(shares.values())
        if abs(left := 1 - math.fsum(shares.values())) > 1e-14:
            assert left > 0
            total += penalties(instance)[client] * left
        for site, share in shares.items():
            assert share > 0 and instance.services[instance.wanted[client]] in result["open"][site]
            total += costs[at := instance.sites.index(site), client] * share
            loads[at] += Fraction(instance.demand[client]) * Fraction(share)
    for load, room in zip(loads, capacities(instance).tolist(), strict=True):
        assert load <= room * (1 + 2e-15)  # a few units in the last binary place
    assert np.isfinite(total)
    return total
