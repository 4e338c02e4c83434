"""Each kind of cost answers for itself, and as the plain matrix of its costs would."""

import re

import numpy as np
import pytest

from tests.instances import ROOT
from uflsc_pyomo.core.costs import shortlists
from uflsc_pyomo.core.costs.base import MatrixCosts, UnitCosts
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.core.costs.points import Coordinates, PointCosts, RoundedDownCosts
from uflsc_pyomo.core.costs.sparse import SparseCosts
from uflsc_pyomo.core.costs.unstored import UnstoredCosts

SITES, CLIENTS = 9, 24


def points(geographic=False, rate=1.0, limit=np.inf):
    places = np.random.default_rng(0).uniform(0, 10, (SITES + CLIENTS, 2))
    return PointCosts(Coordinates(places[:SITES], places[SITES:], geographic), rate, limit)


def sparse():
    (pairs,) = points(limit=5).allowed_pairs()
    return SparseCosts((SITES, CLIENTS), *pairs)


KINDS = {
    "matrix": MatrixCosts(points(limit=5).block()),
    "sparse": sparse(),
    "plane": points(),
    "globe": points(geographic=True),
    "unstored": UnstoredCosts(MatrixCosts(points().block()), points(), 2.0, np.inf),
    "facilities": FacilityCosts(points(), np.arange(CLIENTS) % 2, unavailable=np.eye(SITES, 2) > 0),
}


def test_every_kind_is_tested_here_and_no_other_module_asks_for_one():
    kinds = {kind for kind in UnitCosts.__subclasses__() if ".core.costs." in kind.__module__}
    assert kinds == set(map(type, KINDS.values()))
    asking = re.compile(rf"isinstance\(.*\b({'|'.join(kind.__name__ for kind in kinds)})\b")
    sources = (ROOT / "uflsc_pyomo").rglob("*.py")
    assert [file for file in sources if asking.search(file.read_text("utf-8"))] == []


@pytest.mark.parametrize("rate", [0, 2.5])
@pytest.mark.parametrize("kind", KINDS)
def test_a_rate_and_a_limit_apply_to_the_allowed_pairs(kind, rate):
    costs = KINDS[kind]
    matrix = costs.block()
    limit = np.quantile(matrix[matrix < np.inf], 0.6)
    expected = np.where(matrix <= limit, np.minimum(matrix, limit) * rate, np.inf)
    priced = costs.priced(rate, limit, costs)
    assert np.array_equal(priced.block(), expected)
    assert priced.forbidden_count == np.isinf(expected).sum()


def test_distances_do_not_change_with_the_rate():
    everyone, site = np.arange(CLIENTS), np.zeros(CLIENTS, int)
    distances = points().pairs(site, everyone)
    assert np.array_equal(points(rate=3).distances(site, everyone), distances)
    assert np.array_equal(points(rate=3).pairs(site, everyone), 3 * distances)


def test_sparse_costs_know_which_groups_a_site_may_serve():
    sites, groups = np.array([0, 2, 3, 5, 8]), np.arange(CLIENTS).reshape(-1, 4)
    needed = np.flatnonzero((sparse().block(sites)[:, groups] < np.inf).any(axis=2))
    assert sparse().allowed_groups(sites, groups).tolist() == needed.tolist()


@pytest.mark.parametrize("kind", KINDS)
def test_a_part_has_the_costs_of_the_whole(kind):
    sites, clients = np.array([0, 1, 5, 8]), np.arange(1, CLIENTS, 3)
    part = KINDS[kind].part(sites, clients)
    assert np.array_equal(part.block(), KINDS[kind].block(sites, clients))


@pytest.mark.parametrize("tree_pays", [1, 10**9])
@pytest.mark.parametrize("geographic", [False, True])
def test_a_pair_at_the_very_limit_is_allowed(geographic, tree_pays, monkeypatch):
    monkeypatch.setattr("uflsc_pyomo.core.costs.points._TREE_PAYS", tree_pays)
    for limit in (0, *points(geographic).block()[:2].ravel()):
        costs = points(geographic, limit=limit)
        site, client, _ = map(np.concatenate, zip(*costs.allowed_pairs(), strict=True))
        assert np.array_equal([client, site], np.nonzero(np.inf > costs.block().T))
        assert costs.forbidden_count == np.isinf(costs.block()).sum()


def random_costs(seed):
    """Of any kind, with rates and limits by client and amounts by facility; and their matrix."""
    random, (m, n, k) = np.random.default_rng(seed), (40, 90, 3)
    places = random.uniform([-80, -180], [80, 180], (m + n, 2))
    places = places.round(-1) if seed % 7 < 2 else places  # so that places and costs are tied
    kind = RoundedDownCosts if seed % 6 == 0 else PointCosts
    plain = kind(Coordinates(places[:m], places[m:], bool(seed % 2)), 1.0, np.inf)
    apart, wanted = plain.block(), random.integers(k, size=n)
    far = np.median(apart)
    rate = [1.0, 0.0, random.choice([0, 0.5, 1, 4], n)][random.integers(3)]
    limits = random.choice([0, far / 9, apart[0, 0], far, np.inf], n)
    limit = [np.inf, far / 2, limits][random.integers(3)]
    stored = [MatrixCosts(apart), SparseCosts((m, n), *next(plain.allowed_pairs()))]
    kinds = [each.priced(rate, limit, each) for each in (plain, plain, *stored)]
    travel = [*kinds, UnstoredCosts(plain, plain, rate, limit)][seed % 5]
    added = far * random.random([(m, k), (m, 1), (1, k)][random.integers(3)]).round(1)
    added = np.where(random.random((m, k)) < random.choice([0, 0, 0.3, 1], k), np.inf, added)
    barred = random.random((m, k)) < random.choice([0, 0.1])
    costs = FacilityCosts(FacilityCosts(travel, wanted, added=added), wanted, unavailable=barred)
    matrix = np.where(apart <= limit, apart * rate, np.inf) + added[:, wanted]
    return costs, np.where(barred[:, wanted], np.inf, matrix)


@pytest.mark.parametrize("seed", range(30))
def test_own_rates_and_limits_and_added_amounts_answer_as_their_matrix(seed, monkeypatch):
    for constant in ("_FEW_PAIRS", "_FEW_CLIENTS", "_FEW_SITES"):
        monkeypatch.setattr(shortlists, constant, 1 + seed % 4)
    monkeypatch.setattr("uflsc_pyomo.core.costs.points._TREE_PAYS", 1 if seed % 3 else 10**9)
    costs, matrix = random_costs(seed)
    sites, clients = np.arange(3, 40), np.arange(1, 90)
    ordered = np.sort(matrix[3:, 1:], axis=0)
    best, cost = costs.nearest(sites, clients)
    assert cost == pytest.approx(ordered[0], rel=1e-12)
    assert np.array_equal(np.where(best < 0, np.inf, matrix[best, clients]), cost)
    for rank in (1, 5, 36):
        assert costs.ranked(sites, clients, rank) == pytest.approx(ordered[rank], rel=1e-12)
    site, client, cost = map(np.concatenate, zip(*costs.allowed_pairs(), strict=True))
    assert np.array_equal([client, site], np.nonzero(np.inf > matrix.T))
    assert np.array_equal(cost, matrix[site, client])
    assert costs.forbidden_count == np.isinf(matrix).sum()
    assert np.array_equal(costs.part(sites, clients).block(), matrix[3:, 1:])
    assert np.array_equal(costs.free().block(), np.where(matrix < np.inf, 0, np.inf))
    assert costs.free().are_free and not (costs.are_free and cost.any())
    assert not costs.are_whole or np.array_equal(cost, cost.round())
