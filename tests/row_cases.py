"""Random problems with families of side rows and any other rule, and their whole model in SciPy."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.truth import capacities, full_costs, penalties, site_limits
from uflsc_pyomo import Instance
from uflsc_pyomo.core import Problem
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.core.terms import NO_ROW, Formula, Listed, Terms


@dataclass
class Case:
    """The columns are y, z, x, and what is left out of each client."""

    instance: Instance  # without the rows, and with fixed costs of 0 or more
    problem: Problem
    rows: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def optimum(self, integer):
        """Infinite if there is no plan, or no point."""
        unit = np.abs(self.rows).max(axis=1)
        unit[unit == 0] = 1e-6
        rows = LinearConstraint(self.rows / unit[:, None], self.low / unit, self.high / unit)
        served = LinearConstraint(self._served(), 1, 1)
        return self._least(self._costs(), [rows, served], integer)

    def bound(self, prices, multipliers):
        """The Lagrangian bound, where sites open whole and clients may be split."""
        bounds = np.select([multipliers > 0, multipliers < 0], [self.high, self.low])
        multipliers = np.where(np.isfinite(bounds), multipliers, 0)
        prices = np.minimum(prices, penalties(self.instance))
        costs = self._costs() + multipliers @ self.rows - prices @ self._served()
        credit = multipliers @ np.nan_to_num(bounds, posinf=0, neginf=0)
        return self._least(costs, [], False) + prices.sum() - credit

    def _variables(self):
        (m, s), n = self.problem.installation.shape, len(self.problem.clients)
        y, z, x, out = np.split(np.eye(self.rows.shape[1]), np.cumsum([m, m * s, m * n]))
        return y, z.reshape(m, s, -1), x.reshape(m, n, -1), out

    def _served(self):
        _, _, x, out = self._variables()
        return x.sum(axis=0) + out

    def _costs(self):
        fees = np.where(self.instance.unavailable, np.inf, self.problem.installation)
        parts = self.problem.opening, fees, full_costs(self.instance), penalties(self.instance)
        return np.concatenate([part.ravel() for part in parts])

    def _least(self, costs, constraints, integer):
        instance, (y, z, x, _) = self.instance, self._variables()
        room = np.minimum(capacities(instance), instance.demand.sum())
        links = x - z[:, instance.wanted], z - y[:, None], instance.demand @ x - room[:, None] * y
        constraints += [LinearConstraint(each.reshape(-1, len(costs)), ub=0) for each in links]
        constraints.append(LinearConstraint(y.sum(axis=0), *site_limits(instance)))
        whole = y.sum(axis=0) + z.sum(axis=(0, 1)) if instance.split else np.ones(len(costs))
        found = milp(
            np.nan_to_num(costs, posinf=0),
            constraints=constraints,
            bounds=Bounds(instance.required @ y, (costs < np.inf) * (1 - instance.closed @ y)),
            integrality=whole * integer,
            options={"mip_rel_gap": 0, "presolve": False},
        )
        assert found.status in (0, 2), found.message
        return np.inf if found.status == 2 else found.fun + self.problem.constant


def row_case(seed, most_sites=6, most_clients=9):
    """Its rows hold at some random choice of y, z and x, or nearly. About a third have no plan."""
    random = np.random.default_rng(seed)
    instance = _instance(random, most_sites, most_clients)
    (m, s), n = instance.installation.shape, len(instance.clients)
    problem = replace(instance.problem)
    if random.random() < 0.3:
        opening = problem.opening - random.integers(0, 30, m)
        problem.set_signed_costs(opening, problem.installation - random.integers(0, 9, (m, s)))
    free = len(problem.side_rows)  # the row that names the costs below 0
    y = ((random.random(m) < 0.7) | instance.required) & ~instance.closed
    z = y[:, None] & (random.random((m, s)) < 0.9) & ~instance.unavailable
    costs = np.where(z[:, instance.wanted], full_costs(instance) + 20 * random.random((m, n)), 1e99)
    x = np.arange(m)[:, None] == costs.argmin(axis=0)
    point = np.concatenate([y, z.ravel(), x.ravel(), np.zeros(n)])
    families = [(np.zeros((free, len(point))), [-np.inf] * free, [np.inf] * free)]
    families += [_add_family(problem, random, point) for _ in range(random.integers(1, 4))]
    return Case(instance, problem, *map(np.concatenate, zip(*families, strict=True)))


def _instance(random, most_sites, most_clients):
    def maybe(value, otherwise=None):
        return value if random.random() < 0.25 else otherwise

    m, n, s = random.integers(2, [most_sites + 1, most_clients + 1, 4])
    demand = random.integers(maybe(0, 1), 6, n)
    costs = random.integers(0, 30, (m, n)) * 10.0 ** maybe(random.integers(-2, 3, (m, n)), 0)
    instance = Instance.from_arrays(
        random.integers(0, 60, m),
        np.where(random.random((m, n)) < maybe(0.2, 0), np.inf, costs),
        random.integers(0, 12, (m, s)),
        random.integers(0, s, n),
        demand,
        required=maybe([0], []),
        closed=maybe([m - 1], []),
        min_sites=maybe(2),
        max_sites=maybe(max(2, int(m) - 2)),
        capacity=maybe(np.ceil(random.uniform(0, 5, m) * demand.sum() / m)),
        unserved_cost=maybe(np.where(random.random(n) < 0.3, np.inf, random.integers(0, 40, n))),
        split=maybe(True, False),
    )
    barred = random.random((m, s)) < maybe(0.2, 0)
    available = FacilityCosts(instance.unit_costs, instance.wanted, unavailable=barred)
    return replace(instance, unit_costs=available) if barred.any() else instance


def _add_family(problem, random, point):
    """Gives the same rows as a matrix, and their bounds."""
    (m, s), n = problem.installation.shape, len(problem.clients)
    count, unit = random.integers(1, 4), 10.0 ** random.choice([0, 0, -6, -2, 3, 7])
    kinds = random.choice(["y", "z", "x"], random.integers(1, 3), replace=False)
    least = random.choice([-4, 0])

    def factors(kind, *shape):
        drawn = random.integers(least, 9, shape) * (random.random(shape) < 0.7)
        return drawn * unit * (kind in kinds)

    y = 2 * factors("y", count, m)  # never all 1, which would be no side row
    z, x = factors("z", count, m * s), factors("x", count, m, n)
    parts = {name: Terms(*np.nonzero(each), each[each != 0]) for name, each in (("y", y), ("z", z))}
    if "x" in kinds and random.random() < 0.4:
        parts["x"] = Listed(*np.nonzero(x), x[x != 0])
    elif "x" in kinds:
        by_site, by_pair = random.random() < 0.5, x[0]
        row = random.integers(0, count, m if by_site else n)
        row[random.random(len(row)) < 0.1] = NO_ROW
        numbers = {"site_row" if by_site else "client_row": row}
        parts["x"] = Formula(lambda sites, clients: by_pair[sites, clients], **numbers)
        x = by_pair * (np.arange(count)[:, None, None] == (row[:, None] if by_site else row))
    matrix = np.hstack([y, z, x.reshape(count, -1), np.zeros((count, n))])
    value = np.round(matrix @ point / unit)
    slack = random.choice([0, 0, 0, 1, 3, -1], count)
    sense = random.choice(["<=", ">=", "=", "range"], count, p=[0.4, 0.4, 0.1, 0.1])
    slack = np.select([sense == "=", sense == "range"], [0, np.abs(slack)], slack)
    low = np.where(sense == "<=", -np.inf, (value - slack) * unit)
    high = np.where(sense == ">=", np.inf, (value + slack) * unit)
    problem.add_rows("own", count, low=low, high=high, **parts)
    return matrix, low, high
