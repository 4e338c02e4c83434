"""Independent truth for the tests. Shares nothing with the product but the Instance."""

import itertools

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


def brute_force(instance):
    """The optimum by trying every set of sites for every service; inf if there is no plan."""
    costs, count = full_costs(instance), len(instance.sites)
    subsets = np.array(list(itertools.product([False, True], repeat=count)))
    total = subsets @ instance.opening
    for service in range(len(instance.services)):
        own = costs[:, instance.wanted == service]
        nearest = np.where(subsets[:, :, None], own, np.inf).min(axis=1)
        serving = np.minimum(nearest, penalties(instance)[instance.wanted == service]).sum(axis=1)
        cheapest = (serving + subsets @ instance.installation[:, service]).reshape([2] * count)
        for site in range(count):  # the best over all subsets of each set of open sites
            cheapest = np.minimum.accumulate(cheapest, axis=site)
        total = total + cheapest.ravel()
    allowed = subsets[:, instance.required].all(axis=1) & ~subsets[:, instance.closed].any(axis=1)
    fewest, most = site_limits(instance)
    allowed &= (fewest <= subsets.sum(axis=1)) & (subsets.sum(axis=1) <= most)
    return float(total[allowed].min(initial=np.inf))


def whole_model(instance, integer):
    """The LP value or the optimum, by SciPy on x <= z <= y; inf if there is no plan."""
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
    count = LinearConstraint(np.arange(width) < m, *site_limits(instance))
    paid = costs[site, client], penalties(instance)[optional]
    lower, upper = np.zeros(width), np.ones(width)
    lower[:m], upper[:m] = instance.required, ~instance.closed
    answer = milp(
        np.concatenate([instance.opening, instance.installation.ravel(), *paid]),
        constraints=[LinearConstraint(below, ub=0), LinearConstraint(served, 1, 1), count],
        integrality=(np.arange(width) < m + m * k) * integer,
        bounds=Bounds(lower, upper),
        options={"mip_rel_gap": 1e-9},
    )
    assert answer.status in (0, 2), answer.message
    return answer.fun if answer.status == 0 else np.inf


def bound_of_prices(instance, prices):
    """L(v), site by site."""
    prices = np.minimum(prices, penalties(instance))
    costs, bound, optional = full_costs(instance), float(np.sum(prices)), []
    for site in np.flatnonzero(~instance.closed):
        offers = np.maximum(prices - costs[site], 0)
        income = np.bincount(instance.wanted, offers, len(instance.services))
        reduced = instance.opening[site] - np.maximum(income - instance.installation[site], 0).sum()
        if instance.required[site]:
            bound += reduced
        else:
            optional.append(reduced)
    fewest, most = site_limits(instance)
    for count, reduced in enumerate(sorted(optional), start=instance.required.sum()):
        if count < fewest or (count < most and reduced < 0):
            bound += reduced
    return bound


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
    for client, name in enumerate(instance.clients):
        site = result["assignment"][name]
        if site is None:
            total += penalties(instance)[client]
            continue
        assert instance.services[instance.wanted[client]] in result["open"][site]
        total += costs[instance.sites.index(site), client]
    assert np.isfinite(total)
    return total
