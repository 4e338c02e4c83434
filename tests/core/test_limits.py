from dataclasses import replace

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.instances import mixed_rules
from tests.truth import brute_force
from uflsc_pyomo.core.costs.sparse import SparseCosts, costs_of_pairs
from uflsc_pyomo.runtime import limits
from uflsc_pyomo.search.data import tiling


def as_sparse(instance):
    matrix = instance.unit_costs.block()
    sites, clients = np.indices(matrix.shape).reshape(2, -1)
    return replace(instance, unit_costs=SparseCosts(matrix.shape, sites, clients, matrix.ravel()))


def test_a_list_of_pairs_answers_as_its_matrix_does():
    for seed in range(100):
        dense, random = mixed_rules(seed).unit_costs, np.random.default_rng(seed)
        sparse = as_sparse(mixed_rules(seed)).unit_costs
        sites = np.unique(random.integers(dense.shape[0], size=4))
        clients = random.integers(dense.shape[1], size=9)
        assert sparse.forbidden_count == dense.forbidden_count
        for method, arguments in (
            ("block", (sites[::-1], clients)),
            ("pairs", (sites[:, None], clients)),
            ("nearest", (sites, clients)),
            ("ranked", (sites, clients, len(sites) - 1)),
        ):
            ours, theirs = (getattr(costs, method)(*arguments) for costs in (sparse, dense))
            np.testing.assert_array_equal(ours, theirs)


def test_a_list_of_pairs_has_the_optimum_of_brute_force(monkeypatch):
    for name, value in {"_SCAN_ALL_PAIRS": 0, "_KEEP_ALL_PAIRS": 0, "_FIRST_SITES": 1}.items():
        monkeypatch.setattr(tiling, name, value)
    for instance in map(mixed_rules, range(100)):
        result = uflsc.solve(as_sparse(instance))
        total = result.cost.total if result.cost else np.inf
        assert total == pytest.approx(brute_force(instance), rel=1e-6), instance


def test_few_pairs_among_many_need_no_matrix():
    everyone = np.arange(1_000_000)
    costs = costs_of_pairs((50_000, len(everyone)), everyone % 50_000, everyone, everyone * 1.0)
    assert costs.pairs(np.array([7, 8]), np.array([50_007])).tolist() == [50_007, np.inf]


def test_too_many_sites_are_refused(monkeypatch):
    monkeypatch.setattr("uflsc_pyomo.runtime.limits.MOST_SITES", 50_000)
    with pytest.raises(uflsc.InputError, match="50,001 sites"):
        uflsc.Instance.from_points(1, np.zeros((50_001, 2)), [(0, 0)])


def test_a_formulation_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 8e9)
    points = np.random.default_rng(0).random((100_000, 2))
    instance = uflsc.Instance.from_points(1, points[:5000], points)
    with pytest.raises(uflsc.InputError, match=r"500,000,000 pairs.*8\.0 GB is free.*built-in"):
        uflsc.solve(instance, formulation="full")


def test_a_search_that_outgrows_the_memory_keeps_its_plan(monkeypatch):
    instance = uflsc.generate("plane", sites=400, clients=1500)
    optimum = uflsc.solve(instance).cost.total
    widen = tiling.Tiling.widen

    def with_no_memory(self, *arguments):
        monkeypatch.setattr(limits, "_NEGLIGIBLE", 0)
        monkeypatch.setattr(limits, "free_memory", lambda: 0.0)
        return widen(self, *arguments)

    monkeypatch.setattr(tiling.Tiling, "widen", with_no_memory)
    result = uflsc.solve(instance)
    assert (result.status, result.stopped_by) == ("feasible", "memory")
    assert result.lower_bound <= optimum <= result.cost.total
    assert any("0.0 GB is free" in note for note in result.notes)
    with pytest.raises(uflsc.InputError, match=r"0\.0 GB is free"):  # now from the very start
        uflsc.solve(instance)


def test_widening_keeps_to_the_clock_and_leaves_a_sound_result(monkeypatch):
    monkeypatch.setattr("uflsc_pyomo.search.data.pair_scan._UNTIMED_TILES", -1)
    widen = tiling.Tiling.widen

    def late(self, *arguments):
        self.clock.limit = 0
        return widen(self, *arguments)

    monkeypatch.setattr(tiling.Tiling, "widen", late)
    instance = uflsc.generate("plane", sites=400, clients=1500)
    for flags in ({}, {"method": "round", "polish": True}):
        result = uflsc.solve(instance, **flags)
        assert (result.status, result.stopped_by) == ("feasible", "time_limit")
        assert uflsc.check(instance, result).bound_verified
