"""Small instances are proved, however uneven the demands are and however cheap the sites."""

from pathlib import Path

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.search.checks import assert_proved
from tests.truth import brute_force, whole_model
from uflsc_pyomo.search.capacitated.aids import CoreAid
from uflsc_pyomo.search.capacitated.volume import VolumeAtNodes

STALLED = Path(__file__).parent / "stalled"


def uneven(seed, most_sites, most_clients):
    """Any mix of the rules, with demands over as many as 13 orders of magnitude."""
    random = np.random.default_rng([seed, most_sites])
    m, n = (int(random.integers(most // 2, most + 1)) for most in (most_sites, most_clients))
    k, split = int(random.integers(1, 3 if most_sites < 6 else 5)), bool(seed % 2)

    def sometimes():
        return random.random() < 0.3

    low, high = [(1, 4), (0, 6), (-6, 7)][random.integers(3)]
    demand = 10 ** random.uniform(low, high, n)
    demand = np.ceil(demand) if low >= 0 else demand
    demand[1:] *= random.random(n - 1) > 0.1
    costs = random.uniform(1, 30, (m, n)).round(random.choice([0, 9]))
    costs[costs > (22 if sometimes() else 30)] = np.inf  # as under a maximum distance
    scale = random.choice([0, 1, 1, 1, 100, demand.sum() / m / 10])
    capacity = demand.sum() / m * random.choice([1.2, 2, 4]) * random.uniform(0.3, 1.7, m)
    if not split:  # so that the largest clients each fit somewhere
        largest = np.resize(np.sort(demand)[::-1], m)
        capacity = np.maximum(capacity, largest * random.uniform(1.01, 1.3, m))
    if sometimes():
        capacity[-1] = random.choice([0, np.inf])
    status = random.choice(3, m, p=[0.75, 0.15, 0.1]) * sometimes()
    rules = {}
    if sometimes():
        rule = random.choice(["open_sites", "min_sites", "max_sites"])
        rules[str(rule)] = int(random.integers(m // 2 + 1, m + 1))
    if sometimes():
        rules["unserved_cost"] = random.choice([10, 30, 1e4, np.inf], n)
    return uflsc.Instance.from_arrays(
        random.integers(10, 100, m) * scale,
        costs,
        random.integers(0, 30, (m, k)) * (scale or 1),
        random.integers(0, k, n),
        demand,
        required=np.flatnonzero(status == 1),
        closed=np.flatnonzero(status == 2),
        capacity=capacity,
        split=split,
        name=f"uneven-{seed}",
        **rules,
    )


@pytest.fixture
def nodes(monkeypatch):
    """Those of the tree. A search that needs very many fails, and does not use up its time."""
    counted, raise_bound = [], VolumeAtNodes.raise_bound

    def counting(method, branching, parent, *rest):
        counted.append(parent)
        assert len(counted) < 1000
        return raise_bound(method, branching, parent, *rest)

    monkeypatch.setattr(VolumeAtNodes, "raise_bound", counting)
    return counted


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("six-by-five.dat", 1_849_354),
        ("five-by-two.dat", 45_433.408),
        ("four-by-three.dat", 55_800_189.10),
        ("ten-by-forty", 792_053.92),
    ],
)
def test_the_tree_alone_proves_cheap_sites_in_few_nodes(name, optimum, nodes, monkeypatch):
    monkeypatch.setattr(CoreAid, "_take_turn", lambda *_: None)
    result = uflsc.solve(uflsc.read(STALLED / name))
    assert (result.status, result.cost.total) == ("optimal", pytest.approx(optimum, rel=1e-6))
    assert len(nodes) < 100


def test_tiny_ones_are_proved_at_the_optimum_of_brute_force(nodes):
    for seed in range(60):
        nodes.clear()
        assert_proved(instance := uneven(seed, 5, 7), brute_force(instance))


def test_small_ones_are_proved_at_the_optimum_of_highs(nodes):
    for seed in range(40):
        nodes.clear()
        assert_proved(instance := uneven(seed, 10, 40), whole_model(instance, integer=True))


def test_turns_with_highs_give_the_same_plan_on_one_thread():
    for seed in range(0, 12, 2):
        one, two = (
            uflsc.solve(uneven(seed, 10, 40), solver_options={"builtin": {"threads": threads}})
            for threads in (1, 2)
        )
        assert one.assignment == two.assignment
