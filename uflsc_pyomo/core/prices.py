"""The lower bound that client prices prove, in plain NumPy, so that anyone can check it."""

import numpy as np

from uflsc_pyomo.core.arrays import Floats, chunks
from uflsc_pyomo.core.instance import Instance


def price_bound(instance: Instance, prices: Floats) -> float:
    """L(v): no plan costs less, whatever the prices are. The best ones give the LP value."""
    sites = instance.usable_sites
    reduced = instance.opening[sites].copy()
    for service, clients in enumerate(instance.clients_by_service):
        income = np.zeros(len(sites))
        for part in chunks(len(clients), len(sites)):
            offers = prices[clients[part]] - instance.cost_block(sites, clients[part])
            income += np.maximum(offers, 0).sum(axis=1)
        reduced -= np.maximum(income - instance.installation[sites, service], 0)
    counted = reduced[instance.required[sites] | (reduced < 0)]
    bound = prices.sum() + counted.sum()
    # Huge prices cancel each other, and what is left of them is rounding error, not proof.
    noise = 1e-14 * (np.abs(prices).sum() + np.abs(counted).sum())
    return float(bound - noise if noise > 1e-9 * abs(bound) else bound)
