"""The options of a case's name that give it the rules of a real network. They come last.

handling=20           each site has a handling cost between 0 and 20
closing=0.5           every tenth site exists, and costs half its opening cost to close
least=900             each site's minimum throughput
service-capacity=400  each installed service's capacity; service-least is its minimum
service-reach=150     the first service's maximum distance; each next has half as much more
sizes                 each site may have half, once or twice its capacity
suppliers=6           six suppliers, who hold 115% of the demand together
free-suppliers=6      the same with no capacities

The order of the draws fixes the known values.
"""

from pathlib import Path
from typing import Any

import numpy as np

from uflsc_pyomo import Instance

_EVERYWHERE = {"service-capacity": "service_capacity", "service-least": "service_min_throughput"}
_EVERYWHERE["least"] = "min_throughput"
OF_NETWORKS = {*_EVERYWHERE, "handling", "closing", "service-reach", "sizes", "suppliers"}
OF_NETWORKS.add("free-suppliers")
_ROOM, _COST = [0.5, 1.0, 2.0], [0.62, 1.0, 1.62]  # of the three sizes
_INBOUND_RATE = 0.4


def with_network(plain: Instance, options: dict[str, float]) -> Instance:
    """`plain` has coordinates, and no rule but capacities."""
    places, (m, k) = plain.coordinates, plain.installation.shape
    assert places is not None
    by_site = {"opening": plain.opening, "site_points": places.sites, "capacity": plain.capacity}
    rules: dict[str, Any] = {to: options[key] for key, to in _EVERYWHERE.items() if key in options}
    if most := options.get("handling"):
        by_site["handling_cost"] = np.random.RandomState(1).uniform(0, most, m).round(2)
    if share := options.get("closing"):
        by_site["existing"] = exists = np.arange(m) % 10 == 0
        by_site["closing_cost"] = np.round(share * plain.opening * exists)
    if reach := options.get("service-reach"):
        rules["service_max_distance"] = reach * (1 + np.arange(k) / 2)
    if count := int(options.get("suppliers") or options.get("free-suppliers", 0)):
        rules |= _suppliers(plain, count, "suppliers" in options)
    if "sizes" in options:
        by_site["sites"] = np.array(plain.sites)
        by_site = {name: np.repeat(values, 3, axis=0) for name, values in by_site.items()}
        by_site["capacity"] *= np.tile(_ROOM, m)
        by_site["opening"] *= np.tile(_COST, m)
        rules["sizes"] = ["small", "medium", "large"] * m
    return Instance.from_points(
        client_points=places.clients,
        installation=plain.installation[0],
        wanted=plain.wanted,
        demand=plain.demand,
        geographic=places.geographic,
        accept="coordinates",
        **by_site,
        **rules,
    )


def _suppliers(plain: Instance, count: int, are_limited: bool) -> dict[str, Any]:
    """They stand at some of the clients."""
    random = np.random.RandomState(2)
    clients, shares = random.choice(len(plain.clients), count), random.uniform(0.5, 1.5, count)
    held = np.ceil(1.15 * plain.demand.sum() * shares / shares.sum())
    suppliers = {
        f"p{at}": {"capacity": most} if are_limited else {} for at, most in enumerate(held)
    }
    trips = plain.unit_costs.block(None, clients).T
    return {"suppliers": suppliers, "inbound": (_INBOUND_RATE * trips).round(2)}


def read_two_stage(path: Path) -> Instance:
    """A file of Fernandes and others. Its costs are for a unit, and its demand may be split."""
    numbers = np.array(path.read_text().split(), float)
    p, m, n = numbers[:3].astype(int)
    ends = np.cumsum([3, n, 2 * p, p * m, 2 * m])
    _, demand, plants, inbound, sites, costs = np.split(numbers, ends)
    suppliers = {
        f"p{at}": {"capacity": capacity, "opening_cost": opening}
        for at, (capacity, opening) in enumerate(plants.reshape(p, 2))
    }
    return Instance.from_arrays(
        sites[1::2],
        costs.reshape(m, n),
        demand=demand,
        capacity=sites[::2],
        split=True,
        suppliers=suppliers,
        inbound=inbound.reshape(p, m),
    )
