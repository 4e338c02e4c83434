"""Random handling costs, distances and rates, and the plain matrix that they must give."""

import numpy as np

from uflsc_pyomo.core.pricing import Pricing


def with_own_costs(instance, seed):
    """Each of the six columns is there or not. They are small beside a long trip."""
    random, pricing = np.random.default_rng(seed), Pricing.of(instance)
    (m, k), n = instance.installation.shape, len(instance.clients)
    apart = pricing.distances.block(np.arange(min(m, 20)))
    far, rate = np.median(apart[apart < np.inf]), pricing.rate or 0.01

    def some(size, values):
        return np.where(random.random(size) < 0.3, np.nan, random.choice(values, size))

    limits = far * np.append(random.uniform(0.4, 1.5, 5), np.inf)
    fields = {
        "handling_cost": random.uniform(0, rate * far / 5, m),
        "service_handling_cost": random.uniform(0, rate * far / 5, (m, k)),
        "service_max_distance": some(k, limits),
        "client_max_distance": some(n, limits),
        "service_cost_per_distance": some(k, [rate / 2, rate, 2 * rate]),
        "client_cost_per_distance": some(n, [0, rate / 2, rate, 3 * rate]),
    }
    return instance.changed(**{name: to for name, to in fields.items() if random.random() < 0.6})


def plain_costs(instance, distances, rate=1.0, limit=np.inf):
    """Client by client. `rate` and `limit` are the settings."""

    def most_specific(name, client, setting):
        for table, at in (("client", client), ("service", instance.wanted[client])):
            figures = getattr(instance, f"{table}_{name}")
            if figures is not None and not np.isnan(figures[at]):
                return figures[at]
        return setting

    costs = np.full(distances.shape, np.inf)
    for client, apart in enumerate(distances.T):
        allowed = (apart < np.inf) & (apart <= most_specific("max_distance", client, limit))
        costs[allowed, client] = apart[allowed] * most_specific("cost_per_distance", client, rate)
    if instance.handling_cost is not None:
        costs += instance.handling_cost[:, None]
    if instance.service_handling_cost is not None:
        costs += instance.service_handling_cost[:, instance.wanted]
    return costs
