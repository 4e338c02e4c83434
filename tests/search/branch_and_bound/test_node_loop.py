"""The one node loop, compiled and as Python."""

import pytest

from tests.instances import fractional_lp
from tests.search.code_paths import all_at_once, early_branching
from uflsc_pyomo import generate, solve
from uflsc_pyomo.search import assembly
from uflsc_pyomo.search.branch_and_bound.node_loop import explore
from uflsc_pyomo.search.branch_and_bound.tree import Tree


def test_many_plans_that_nearly_tie_need_no_huge_tree(monkeypatch):
    advance = Tree.advance

    def counted(self, pool):
        advance(self, pool)
        assert self.work < 4e8  # steps that are sized by the root's gap alone need far more

    monkeypatch.setattr(Tree, "advance", counted)
    result = solve(generate("hard", sites=26))
    assert (result.status, result.cost.total) == ("optimal", pytest.approx(26071, abs=0.02))


@pytest.mark.parametrize("path", [early_branching, all_at_once])
def test_it_gives_the_same_answers_as_python_and_compiled(path, monkeypatch):
    def answers():
        return [solve(fractional_lp(seed)).to_dict() | {"seconds": None} for seed in range(10)]

    def in_python(branching, *rest):
        explore(branching, *rest)
        nodes.append(branching.state["nodes"][0])

    path(monkeypatch)
    compiled, nodes = answers(), []
    monkeypatch.setattr(assembly, "_compiled_explore", in_python)
    assert answers() == compiled
    assert max(nodes) > 3
