"""A node's steps must be fine enough for the gap that it has left."""

import pytest

from uflsc_pyomo import generate, solve
from uflsc_pyomo.search.branch_and_bound.parallel_tree import Tree


def test_many_plans_that_nearly_tie_need_no_huge_tree(monkeypatch):
    advance = Tree.advance

    def counted(self, pool):
        advance(self, pool)
        assert self.work < 4e8  # steps that are sized by the root's gap alone need far more

    monkeypatch.setattr(Tree, "advance", counted)
    result = solve(generate("hard", sites=26))
    assert (result.status, result.cost.total) == ("optimal", pytest.approx(26071, abs=0.02))
