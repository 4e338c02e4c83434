"""Random networks with existing sites, and their whole model in SciPy."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.truth import capacities, full_costs, penalties, site_limits
from uflsc_pyomo import Instance

_FAR_ABOVE = 1e6  # all other costs together, so that it can stand for a huge one


@dataclass
class Case:
    instance: Instance
    place: np.ndarray  # by entry of the sites: the number of the real one
    closing: np.ndarray  # by real site
    rows: list = field(default_factory=list)  # each has factors by entry, and two bounds

    def optimum(self, integer=True):
        """Infinite if there is none. The last columns say which real sites do not open."""
        instance, places = self.instance, len(self.closing)
        (m, s), n = instance.installation.shape, len(instance.clients)
        parts = instance.opening, instance.installation, full_costs(instance), penalties(instance)
        costs = np.concatenate([part.ravel() for part in (*parts, self.closing)])
        y, z, x, out, shut = np.split(np.eye(len(costs)), np.cumsum([m, m * s, m * n, n]))
        z, x = z.reshape(m, s, -1), x.reshape(m, n, -1)
        room = np.minimum(capacities(instance), instance.demand.sum())
        links = x - z[:, instance.wanted], z - y[:, None], instance.demand @ x - room[:, None] * y
        sizes = np.arange(places)[:, None] == self.place
        rows = [LinearConstraint(each.reshape(-1, len(costs)), ub=0) for each in links]
        rows += [LinearConstraint(each, 1, 1) for each in (x.sum(axis=0) + out, sizes @ y + shut)]
        rows.append(LinearConstraint(y.sum(axis=0), *site_limits(instance)))
        required = sizes & instance.required
        rows.append(LinearConstraint(required @ y, lb=required.any(axis=1)))
        rows += [LinearConstraint(factors @ y, low, high) for factors, low, high in self.rows]
        whole = y.sum(axis=0) + z.sum(axis=(0, 1)) if instance.split else np.ones(len(costs))
        found = milp(
            np.minimum(costs, _FAR_ABOVE),
            constraints=rows,
            bounds=Bounds(0, (costs < np.inf) * (1 - instance.closed @ y)),
            integrality=whole * integer,
            options={"mip_rel_gap": 0},
        )
        assert found.status in (0, 2), found.message
        return np.inf if found.status == 2 else costs[found.x > 1e-7] @ found.x[found.x > 1e-7]


def existing_case(seed, most_sites=7, most_clients=10, sizes=0.25, changes=0.3):
    """The last two are the chances of those rules."""
    random = np.random.default_rng(seed)

    def maybe(value, otherwise=None, chance=0.25):
        return value if random.random() < chance else otherwise

    places, n, s = map(int, random.integers([2, 2, 1], [most_sites + 1, most_clients + 1, 3]))
    counts = maybe(random.integers(1, 4, places), np.ones(places, int), sizes)
    place, m = np.arange(places).repeat(counts), int(counts.sum())
    size = [
        f"s{at - place.searchsorted(own)}" * int(counts[own] > 1) for at, own in enumerate(place)
    ]
    exists = random.random(places) < 0.6
    exists[random.integers(places)] = True
    today = place.searchsorted(np.arange(places)) + random.integers(0, counts)
    existing = np.isin(np.arange(m), today[exists])
    closing = random.integers(0, 90, places) * maybe(1.01, 1.0) * exists
    closing = maybe(np.where(exists & (random.random(places) < 0.5), 1e12, closing), closing)
    demand = random.integers(maybe(0, 1), 6, n)
    costs = random.integers(0, 30, (m, n)) * maybe(0, 1, 0.1) * maybe(0.37, 1.0)
    most = int(random.integers(1, places + 1))
    most_changes = maybe(int(random.integers(0, 4)), None, changes)
    instance = Instance.from_arrays(
        random.integers(0, 60, m) * maybe(~existing, 1, 0.5),
        np.where(random.random((m, n)) < maybe(0.4, 0), np.inf, costs),
        random.integers(0, 12, (m, s)) * maybe(0, 1),
        random.integers(0, s, n),
        demand,
        sites=[f"P{own}" for own in place],
        sizes=size,
        existing=existing,
        closing_cost=closing[place],
        required=maybe(place == 0, []),
        closed=maybe([m - 1], []),
        min_sites=maybe(int(random.integers(1, most + 1))),
        max_sites=maybe(most, None, 0.6),
        capacity=maybe(np.ceil(random.uniform(0, 4, m) * demand.sum() / most), None, 0.4),
        unserved_cost=maybe(np.where(random.random(n) < 0.3, np.inf, random.integers(0, 40, n))),
        split=maybe(True, False),
        limits=[] if most_changes is None else [f"changes <= {most_changes}"],
    )
    case = Case(instance, place, closing)
    if most_changes is not None:
        case.rows.append((np.where(exists[place], -1, 1), -np.inf, most_changes - exists.sum()))
    return case


def towns(**changes):
    """Three sites exist, Leeds in its small size. Two clients are near Derby, which does not."""
    rules = {
        "capacity": [12, 30, 15, 20, 12, 30],
        "existing": ["Leeds [small]", "York", "Hull"],
        "closing_cost": [60, 0, 10, 25, 0, 0],
        "site_columns": {"region": ["North", "North", "North", "East", "South", "South"]},
    }
    return Instance.from_points(
        [40, 70, 30, 50, 35, 55],
        [(0, 0), (0, 0), (20, 5), (60, 0), (30, -50), (30, -50)],
        [(2, 3), (7, 1), (55, 4), (28, -45), (35, -52)],
        demand=[9, 8, 1, 12, 7],
        sites=["Leeds", "Leeds", "York", "Hull", "Derby", "Derby"],
        sizes=["small", "large", None, None, "small", "large"],
        clients=["Ann", "Bob", "Cy", "Di", "Ed"],
        **rules | changes,
    )
