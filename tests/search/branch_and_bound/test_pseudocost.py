"""What the search has learnt about its variables may cost time, but never the optimum."""

import numpy as np
import pytest

from tests.instances import fractional_lp
from tests.search.checks import assert_proved, solved
from tests.search.code_paths import all_at_once, early_branching, no_heuristics
from uflsc_pyomo.search.branch_and_bound import worker


def test_a_plan_far_below_the_open_nodes_does_not_hide_the_optimum(monkeypatch):
    """Such a plan must not count as a fall of the bound, which would give negative scores."""
    all_at_once(monkeypatch)
    branch = worker.Worker.branch

    def watched(self, work):
        branch(self, work)
        assert self.pseudocosts.rise.min() >= 0

    monkeypatch.setattr(worker.Worker, "branch", watched)
    assert assert_proved(*solved(fractional_lp, 595), seed=595).cost.total == pytest.approx(108e-6)


def test_a_node_with_a_free_variable_is_no_leaf_whatever_the_scores(monkeypatch):
    early_branching(monkeypatch)
    no_heuristics(monkeypatch)
    new_pseudocosts = worker.new_pseudocosts

    def with_nan_scores(tiles):
        pseudocosts = new_pseudocosts(tiles)
        pseudocosts.rise[:] = np.nan
        return pseudocosts

    monkeypatch.setattr(worker, "new_pseudocosts", with_nan_scores)
    for seed in range(12):
        assert_proved(*solved(fractional_lp, seed))


def test_small_instances_are_probed_and_still_proved(monkeypatch):
    early_branching(monkeypatch)
    branch, probed = worker.Worker.branch, set()

    def watched(self, work):
        branch(self, work)
        assert not self.pseudocosts.passed.any()
        if self.pseudocosts.probes.any():
            probed.add(seed)

    monkeypatch.setattr(worker.Worker, "branch", watched)
    for seed in range(30):
        assert_proved(*solved(fractional_lp, seed))
    assert len(probed) >= 10
