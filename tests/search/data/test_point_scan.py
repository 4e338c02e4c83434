"""The kernel that works out costs from coordinates, against looking each cost up."""

from dataclasses import replace

import numpy as np
import pytest

from tests.rules.own_costs import with_own_costs
from uflsc_pyomo import Instance
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.data import point_scan
from uflsc_pyomo.search.data.client_groups import group_clients
from uflsc_pyomo.search.data.pair_scan import PairScan


def scattered(seed):
    """Over the whole globe or a plane, with one pair exactly at the maximum distance."""
    random, m, n = np.random.default_rng(seed), 20, 700
    places = random.uniform([-90, -180], [90, 180], (m + n, 2))
    places[m], places[m + 1] = places[0], [-places[1, 0], places[1, 1] - 180]  # same, and opposite

    def limited(limit):
        return Instance.from_points(
            1.0,
            places[:m],
            places[m:],
            [1, 2, 3],
            np.arange(n) % 3,
            np.resize([0, 0.1, 1, 30], n),
            geographic=bool(seed % 2),
            cost_per_distance=[1, 0.3, 0][seed % 3],
            max_distance=limit,
            accept="coordinates",
        )

    instance = limited(limited(None).unit_costs.distances(2, 5) if seed % 4 > 1 else None)
    if seed % 12 > 5:
        instance = with_own_costs(instance, seed).problem
    if seed % 5 == 0:
        barred = random.random((m, 3)) < 0.2
        costs = FacilityCosts(instance.unit_costs, instance.wanted, unavailable=barred)
        return replace(instance, unit_costs=costs)
    return instance


def as_matrix(instance, client, tiles):
    first_tile, slot, cost = tiles
    site = np.arange(len(first_tile) - 1).repeat(np.diff(first_tile)) // len(instance.services)
    matrix = np.full((len(instance.sites), len(client)), np.inf)
    matrix[site[:, None], slot[:, None] + np.arange(8)] = cost.reshape(-1, 8)
    return matrix


@pytest.mark.parametrize("seed", range(12))
def test_it_finds_every_pair_below_the_limit_at_its_cost(seed, monkeypatch):
    monkeypatch.setattr(point_scan, "_SHARED_FROM", 0 if seed < 6 else 10**9)
    instance, sites = scattered(seed), np.arange(0, 19)
    client, _, services = group_clients(instance, by_place=True)
    scan = point_scan.PointScan(instance, client, services, instance.unit_costs.points, 2)
    costs = instance.cost_block(sites, client)
    typical = np.median(costs[costs < np.inf]) + 1
    for limit in np.random.default_rng(seed).random(len(client)) * typical * [[0.1], [1e3]]:
        found = as_matrix(instance, client, scan.tiles(sites, limit, Clock()))[sites]
        assert (found[costs < limit] < np.inf).all()
        np.testing.assert_allclose(found[found < np.inf], costs[found < np.inf], rtol=1e-13)
        plain = PairScan(instance, client, services).incomes(sites, limit)
        assert scan.incomes(sites, limit) == pytest.approx(plain, rel=1e-11)
