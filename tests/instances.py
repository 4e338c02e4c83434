"""Seeded instances for the tests, and the public ones by name."""

import csv
import itertools
import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.truth import site_limits
from uflsc_pyomo import Instance, generate, read

ROOT = Path(__file__).parent.parent
PUBLIC_DATA = "UFLSC_PUBLIC_DATA"


def tiny(**changes):
    """Two sites and three clients. The optimum is 192: south alone, with both services."""
    arguments = {
        "opening": {"north": 100, "south": 120},
        "costs": {"north": {"ann": 4, "bob": 9}, "south": {"ann": 8, "bob": 3, "cy": 6}},
        "installation": {"repair": 20, "rental": 35},
        "wanted": {"ann": "repair", "bob": "rental", "cy": "repair"},
    }
    return Instance.from_dicts(**arguments | changes)


def mixed_rules(seed, most_sites=7, most_clients=12, wide=True):
    """Any mix of the extensions, with ties, zeros and, if `wide`, costs from 1e-6 to 1e12.

    A few of them are infeasible.
    """
    random = np.random.default_rng(seed)
    m, n, k = (int(random.integers(1, most + 1)) for most in (most_sites, most_clients, 3))
    style = random.choice(["real", "ties", "cover", "cover", "scaled", "wide"][: 6 if wide else 4])
    scale = 10.0 ** random.choice([-6, 10]) if style == "scaled" else 1.0

    def draw(*shape):
        if style == "wide":
            return 10.0 ** random.uniform(-6, 12, shape)
        if style == "ties":
            return random.integers(0, 4, shape).astype(float)
        return random.uniform(1, 10, shape) * scale

    def sometimes():
        return random.random() < 0.3

    costs, opening = draw(m, n), draw(m)
    if style == "cover":  # each client is near to about two sites, which makes the LP fractional
        costs = np.where(random.random((m, n)).argsort(axis=0) < 2, 1.0, 30.0)
        opening = 10 + random.integers(0, 3, m) * random.choice([1, 0.37])
    if sometimes():
        costs[random.random((m, n)) < 0.3] = np.inf
    status = random.choice(3, m, p=[0.7, 0.15, 0.15]) if sometimes() else np.zeros(m)
    return Instance.from_arrays(
        opening,
        costs,
        draw(m, k) if sometimes() else draw(k),
        random.integers(0, k, n),
        random.choice([0, 0.5, 1, 7], n) if sometimes() else 1,
        required=np.flatnonzero(status == 1),
        closed=np.flatnonzero(status == 2),
        name=f"mixed_rules-{seed}",
    )


def with_planners_rules(instance, seed):
    """With a number of sites, clients that may be left out, or both. Some are infeasible."""
    random = np.random.default_rng([seed, 1])
    m, n = instance.unit_costs.shape
    low, high = sorted(random.integers(0, m + 1, 2).tolist())
    few = int(random.integers(1, m // 2 + 2))
    counts = [(few, few), (None, few), (high, high), (high, None), (low, high), (None, None)]
    fewest, most = counts[random.choice(6, p=[0.3, 0.2, 0.1, 0.1, 0.1, 0.2])]
    unserved = None
    if (fewest, most) == (None, None) or random.random() < 0.4:
        unit = instance.unit_costs.block()
        fixed = np.median(instance.opening) + np.median(instance.installation)
        usual = (np.median(unit[unit < np.inf]) if (unit < np.inf).any() else 0) + fixed * m / n
        factors = random.choice([0, 0.3, 1, 1, 3, 1000, np.inf], n if seed % 2 else 1)
        unserved = np.broadcast_to(factors * (usual or 1), n).copy()
        unserved[0] = min(unserved[0], usual)
    rules = {"min_sites": fewest, "max_sites": most, "unserved_cost": unserved}
    return replace(instance, **rules, name=f"{instance.name}-rules-{seed}")


def planners_rules(seed):
    """Each family of small instances in turn, `with_planners_rules`."""
    families = (mixed_rules, fractional_lp, by_coordinates, free_travel, islands, huge_costs)
    return with_planners_rules(families[seed % 6](seed // 6), seed)


def with_capacities(instance, seed):
    """With new demands and with capacities, split if the seed is odd. Some are infeasible.

    A capacity may be tight, loose, zero, unlimited, or the sum of some demands, exactly or but for
    the last digit. Amounts are whole, fractional, or so near 1e12 that this digit is a trillionth.
    """
    random = np.random.default_rng([seed, 2])
    m, n = instance.unit_costs.shape
    style = random.choice(["whole", "fractional", "huge"], p=[0.45, 0.3, 0.25])
    demand = random.integers(1, random.choice([4, 10, 60]), n) * (random.random(n) > 0.1)
    if style == "huge":
        size = 10**12 // max(int(demand.sum()), 1)
        demand = demand * np.where(random.random(n) < 0.85, size, 1) + random.integers(0, 2, n)
    sharing = min(m, site_limits(instance)[1] or 1)
    usual = demand.sum() / sharing * random.choice([1.1, 1.5, 2, 3])
    sums = (random.random((m, n)) < max(0.6, 1 / sharing)) @ demand
    if random.random() < 0.25:  # there is just room for all, if they are packed in the right way
        sums = np.bincount(random.integers(0, sharing, n), demand, m)
        kinds = random.choice([1, 2], m, p=[0.85, 0.15])
    else:
        kinds = random.choice(5, m, p=[0.5, 0.2, 0.18, 0.06, 0.06])
    drawn = np.ceil(usual * random.uniform(0.6, 1.4, m))
    capacity = np.choose(kinds, [drawn, sums, np.maximum(sums - 1, 0), 0, np.inf])
    capacity[0] = drawn[0] if capacity.min() == np.inf else capacity[0]
    unit = random.choice([10, 1000]) if style == "fractional" else 1
    rate = unit / max(demand.mean(), 1)  # so that travel matters as much as before
    return replace(
        Instance.from_arrays(
            instance.opening,
            instance.unit_costs.block() * rate,
            instance.installation,
            instance.wanted,
            demand / unit,
            required=np.flatnonzero(instance.required),
            closed=np.flatnonzero(instance.closed),
            capacity=capacity / unit,
            split=bool(seed % 2),
            name=f"{instance.name}-capacities-{seed}",
        ),
        min_sites=instance.min_sites,
        max_sites=instance.max_sites,
        unserved_cost=None if instance.unserved_cost is None else instance.unserved_cost * rate,
    )


def capacitated(seed):
    """Small enough for brute force, `with_capacities`, and half of them `with_planners_rules`."""
    for draw in itertools.count(1000 * seed):
        base = mixed_rules(draw, 5, 8, wide=seed % 5 == 0)
        if len(base.sites) > 1 and len(base.clients) > 2 and base.installation.size <= 10:
            break
    return with_capacities(with_planners_rules(base, draw) if seed % 4 > 1 else base, seed)


def public_folder():
    folder = os.environ.get(PUBLIC_DATA)
    if not folder or not Path(folder, "values.tsv").is_file():
        pytest.skip(f"{PUBLIC_DATA} does not name a folder of public instances")
    return Path(folder)


def public_file(stem):
    folder = public_folder() / "ufl"
    return folder / stem if (folder / stem).is_file() else folder / f"{stem}.txt"


def known_values(name):
    """The LP value, optimum and best known cost that come with the public instances."""
    with (public_folder() / "values.tsv").open() as table:
        row = next(row for row in csv.DictReader(table, delimiter="\t") if row["case"] == name)
    return {key: float(row[key]) for key in ("lp", "optimum", "best_known") if row[key]}


def by_name(name):
    """`plane-20x60x3` and `uniform-30x80x3` are drawn; `B1.1` is read; `B1.1+4` gets services."""
    if sized := re.fullmatch(r"(plane|uniform)-(\d+)x(\d+)x(\d+)", name):
        m, n, k = map(int, sized.groups()[1:])
        drawn = generate(sized[1], sites=m, clients=n, services=k)
        costs = drawn.unit_costs.block()  # as a matrix, which is not known to be metric
        return Instance.from_arrays(
            drawn.opening, costs, drawn.installation[0], drawn.wanted, name=name
        )
    stem, _, services = name.partition("+")
    plain = read(public_file(stem))
    return generate("services", base=plain, services=int(services)) if services else plain


def fractional_lp(seed, most_sites=10):
    """Feasible, with a fractional LP as a rule: in y if sites are dear, in z if services are."""
    random = np.random.default_rng(seed)
    m, k = int(random.integers(5, most_sites + 1)), int(random.integers(1, 4))
    n = int(random.integers(2 * m, 4 * m))
    near = random.random((m, n)).argsort(axis=0) < random.integers(2, 4)
    costs = np.where(near, random.integers(0, 3, (m, n)), random.choice([15, 40, np.inf]))
    opening = random.integers(10, 14, m) * random.choice([0, 0.1, 1, 1]).item()
    fees = random.integers(5, 8, (m, k) if seed % 2 else k) * random.choice([0, 1, 1, 2])
    if seed % 3 == 0:  # so nearly whole that a better plan may save far less than 1
        opening = opening + random.uniform(0, 0.002, m)
    scale = random.choice([1, 1, 1, 1e-6, 1e10])
    return Instance.from_arrays(
        opening * scale,
        costs * scale,
        fees * scale,
        random.integers(0, k, n),
        random.choice([0, 1, 1, 3], n) if seed % 5 == 0 else 1,
        required=[0] if seed % 7 == 0 else [],
        closed=[1] if seed % 4 == 0 else [],
        name=f"fractional_lp-{seed}",
    )


def huge_costs(seed):
    """As `fractional_lp`, with costs of 1e12, which users write for "never", beside small ones."""
    base, random = fractional_lp(seed, 12), np.random.default_rng(seed + 1)
    parts = base.unit_costs.block(), base.opening, base.installation
    small = max(part[np.isfinite(part)].max() for part in parts) < 1e6
    scale = random.choice([1, 1e-6]) if small else 1e-10
    (costs, opening, fees), demand = (part * scale for part in parts), base.demand
    if random.random() < 0.5:
        costs[costs > 10 * scale] = 1e12
    if random.random() < 0.5:
        opening[random.integers(2, len(opening))] = 1e12
    if random.random() < 0.4:
        fees.flat[random.integers(fees.size)] = 1e12
    if random.random() < 0.3:
        demand = demand * 10 ** random.uniform(-6, 3, len(demand))
    if random.random() < 0.3:
        costs += random.choice([1e3, 1e4, 1e5]) * scale * (costs < 1e11)
    required, closed = np.flatnonzero(base.required), np.flatnonzero(base.closed)
    return Instance.from_arrays(
        opening,
        costs,
        fees,
        base.wanted,
        demand,
        required=required,
        closed=closed,
        name=f"huge_costs-{seed}",
    )


def by_coordinates(seed):
    """By coordinates, on the plane or across the date line, often coincident. Some infeasible."""
    random = np.random.default_rng(seed)
    m, n, k = (int(random.integers(1, most)) for most in (11, 40, 4))
    globe, grid = bool(seed % 2), random.choice([0, 3])
    points = random.uniform(-4, 4, (m + n, 2)).round(grid) + np.array([86, 180]) * globe
    length = 100 if globe else 1
    return Instance.from_points(
        random.uniform(0, 8, m) * length,
        points[:m],
        points[m:],
        random.uniform(0, 3, k) * length,
        random.integers(0, k, n),
        random.choice([0, 0.5, 1, 7], n) if seed % 3 == 0 else 1,
        geographic=globe,
        accept="coordinates",
        cost_per_distance=random.choice([0, 0.3, 1, 1, 5]),
        max_distance=random.choice([3, 5, np.inf, np.inf]) * length,
        required=[0] if seed % 7 == 0 else [],
        closed=[1] if seed % 5 == 0 and m > 1 else [],
        name=f"by_coordinates-{seed}",
    )


def free_travel(seed, most_sites=10, most_clients=30):
    """A covering problem, with any mix of the extensions. Some are infeasible."""
    random = np.random.default_rng(seed)
    m, n, k = (int(random.integers(1, most + 1)) for most in (most_sites, most_clients, 3))
    allowed = random.random((m, n)).argsort(axis=0) < random.choice([2, 3, m], n, p=[0.5, 0.4, 0.1])
    opening = [np.full(m, 300.0), random.integers(0, 4, m) * 100, random.uniform(0, 4e4, m)]
    fees = [np.zeros(k), random.integers(1, 9, (m, k)) * 20, 10 ** random.uniform(0, 7, k)]
    status = random.choice(3, m, p=[0.8, 0.1, 0.1]) * (seed % 3 == 0)
    return Instance.from_arrays(
        opening[random.integers(3)],
        np.where(allowed | (seed % 5 == 0), 0.0, np.inf),
        fees[random.integers(3)],
        random.integers(0, k, n),
        random.choice([0, 1e-3, 1, 500], n),
        required=np.flatnonzero(status == 1),
        closed=np.flatnonzero(status == 2),
        name=f"free_travel-{seed}",
    )


def islands(seed):
    """Two or three small covers that share no site, or only by pairs too dear to be of use."""
    random = np.random.default_rng(seed)
    count, k = int(random.integers(2, 4)), int(random.integers(1, 3))
    m, n = 12, 36
    of_site, of_client = np.arange(m) % count, random.integers(0, count, n)
    draws = np.where(of_site[:, None] == of_client, random.random((m, n)), 2)
    near = draws.argsort(axis=0).argsort(axis=0) < 2
    travel = random.integers(0, 3, (m, n)) * (seed % 3 > 0)
    return Instance.from_arrays(
        random.integers(10, 14, m) + random.uniform(0, 0.5, m) * (seed % 2),
        np.where(near, travel, 100 if seed % 3 == 1 else np.inf),
        random.integers(0, 6, (m, k)),
        random.integers(0, k, n),
        required=[0] if seed % 7 == 0 else [],
        closed=[1] if seed % 4 == 0 else [],
        name=f"islands-{seed}",
    )
