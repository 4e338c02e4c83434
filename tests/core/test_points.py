"""Instances given by coordinates."""

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.instances import by_coordinates
from uflsc_pyomo import Instance
from uflsc_pyomo.core.costs import points
from uflsc_pyomo.runtime.errors import InputError

EDGES = [(90, 0), (90, 77), (-90, 0), (0, 180), (0, -180), (0, 0), (10, 179.9), (10, -179.9)]
PLACES = np.array([*EDGES, (52.2, 21), (-52.2, -159), (52.2, 21.00001), (1, 359)])
ON_THE_GLOBE = {"geographic": True, "accept": "coordinates"}


def haversine(one, other):
    (lat, lon), (lat2, lon2) = np.radians(one).T[:, :, None], np.radians(other).T
    along, across = np.sin((lat - lat2) / 2) ** 2, np.sin((lon - lon2) / 2) ** 2
    return (
        2
        * 6371.0088
        * np.arcsin(np.sqrt(np.minimum(along + np.cos(lat) * np.cos(lat2) * across, 1)))
    )


def as_matrix(instance):
    return Instance.from_arrays(
        instance.opening,
        instance.unit_costs.block(),
        instance.installation,
        instance.wanted,
        instance.demand,
        required=np.flatnonzero(instance.required),
        closed=np.flatnonzero(instance.closed),
    )


def test_the_globe_agrees_with_the_haversine_formula():
    instance = Instance.from_points(np.ones(len(PLACES)), PLACES, PLACES, **ON_THE_GLOBE)
    costs = instance.unit_costs.block()
    assert costs == pytest.approx(haversine(PLACES, PLACES), rel=1e-7, abs=1e-9)
    assert costs[0, 2] == pytest.approx(20015.114)
    assert not costs.diagonal().any()


@pytest.mark.parametrize(
    ("settings", "costs"),
    [
        ({}, [0, 5, 13]),
        ({"cost_per_distance": 2, "max_distance": 5}, [0, 10, np.inf]),
        ({"cost_per_distance": 0, "max_distance": 5}, [0, 0, np.inf]),
        ({"max_distance": 0}, [0, np.inf, np.inf]),
    ],
)
def test_the_rate_scales_the_distance_and_the_limit_does_not(settings, costs):
    instance = Instance.from_points([1], [(0, 0)], [(0, 0), (3, 4), (-5, 12)], **settings)
    assert instance.unit_costs.block().tolist() == [costs]


def test_a_client_with_no_demand_must_still_be_in_reach():
    instance = Instance.from_points([1], [(0, 0)], [(0, 0), (3, 4)], demand=[1, 0], max_distance=4)
    assert uflsc.solve(instance).status == "infeasible"


def test_the_tree_finds_what_the_matrix_does(monkeypatch):
    monkeypatch.setattr(points, "_TREE_PAYS", 1)
    ones = np.ones(len(PLACES))
    edges = [
        Instance.from_points(ones, PLACES, PLACES, **ON_THE_GLOBE, max_distance=limit)
        for limit in (0, 30, 20015, 20015.2, 1e6)
    ]
    grid = [(x, y) for x in range(5) for y in range(6)]  # some pairs lie on the very limit
    edges.append(Instance.from_points(1, grid, grid, max_distance=5))
    for instance in [*edges, *map(by_coordinates, range(80))]:
        costs, matrix = instance.unit_costs, instance.unit_costs.block()
        sites, clients = instance.usable_sites, np.arange(len(instance.clients))
        assert costs.forbidden_count == np.isinf(matrix).sum(), instance
        ordered, rank = np.sort(matrix[sites], axis=0), len(sites) // 2
        best, cost = costs.nearest(sites, clients)
        assert cost == pytest.approx(ordered[0]), instance
        assert np.array_equal(np.where(best < 0, np.inf, matrix[best, clients]), cost), instance
        assert costs.ranked(sites, clients, rank) == pytest.approx(ordered[rank]), instance


@pytest.mark.parametrize("method", ["exact", "round"])
def test_the_answer_is_that_of_the_matrix_form(method):
    for instance in map(by_coordinates, range(25)):
        ours, theirs = (
            uflsc.solve(each, method=method, trials=3) for each in (instance, as_matrix(instance))
        )
        assert (ours.status, ours.cost) == (theirs.status, theirs.cost), instance


def test_a_large_instance_never_has_its_whole_matrix_made(monkeypatch):
    random, sizes = np.random.default_rng(0), []
    sites, clients = random.uniform(0, 1000, (1500, 2)), random.uniform(0, 1000, (2000, 2))
    distances = points.PointCosts.distances

    def counting(costs, sites, clients):
        sizes.append(np.broadcast(sites, clients).size)
        return distances(costs, sites, clients)

    monkeypatch.setattr(points.PointCosts, "distances", counting)
    instance = Instance.from_points(np.full(1500, 30), sites, clients, max_distance=300)
    result = uflsc.solve(instance, gap=0.01)
    assert result.gap <= 0.01
    assert uflsc.check(instance, result).cost == result.cost
    assert max(sizes) < 1500 * 2000 / 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"site_points": [(91, 0)], "geographic": True}, "latitude.*site '1'.*91"),
        ({"client_points": [(0, 400)], "geographic": True}, "longitude.*client '1'.*400"),
        ({"client_points": [(0, np.nan)]}, "y .*client '1'.*nan"),
        ({"site_points": [(np.inf, 0)]}, "x .*site '1'.*inf"),
        ({"site_points": [("a", 0)]}, "numbers"),
        ({"site_points": [(0, 0, 0)]}, "x and y.*site"),
        ({"client_points": None}, "x and y.*client"),
        ({"client_points": [(0, 0), (1,)]}, "length"),
        ({"cost_per_distance": -1}, "cost per distance"),
        ({"max_distance": np.nan}, "maximum distance"),
    ],
)
def test_bad_input_is_refused(changes, message):
    sound = {"opening": [1], "site_points": [(0, 0)], "client_points": [(1, 1)]}
    with pytest.raises(InputError, match=message):
        Instance.from_points(**sound | changes)
