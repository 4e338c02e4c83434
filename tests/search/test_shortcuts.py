"""A shortcut, or a set of parts, is used only for a problem that it is known to suit."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from tests.instances import by_name
from uflsc_pyomo.core import Problem
from uflsc_pyomo.runtime import SolverError
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.search.assembly import parts_for

PLAIN = by_name("plane-20x60x3").problem
ALL = {name for name, each in vars(shortcuts).items() if isinstance(each, shortcuts.Shortcut)}


def valid(problem):
    return {name for name in ALL if getattr(shortcuts, name).holds(problem)}


def test_rules_that_cannot_bind_turn_nothing_off():
    roomy = replace(PLAIN, capacity=np.full(20, PLAIN.total_demand), split=True)
    loose = replace(roomy, unserved_cost=np.full(60, np.inf)).with_site_count(0, 20)
    assert valid(loose) == ALL


def test_each_feature_turns_off_what_it_breaks():
    tight = replace(PLAIN, capacity=np.full(20, PLAIN.total_demand / 4))
    assert valid(tight) == {"TRANSPORTATION", "MULTIPLIERS", "DISTRICTS", "GRAIN", "MERGING"}
    assert valid(tight) - valid(replace(tight, split=True)) == {"GRAIN"}
    assert not valid(PLAIN.with_site_count(most=3)) & {"SOLO_COSTS", "INDEPENDENT_SITES", "COVERS"}
    assert ALL - valid(replace(PLAIN, unserved_cost=np.ones(60))) == {"DOMINANCE", "COVERS"}


def test_a_row_of_unknown_structure_turns_off_all_that_assumes_one():
    (problem := replace(PLAIN)).add_row("budget", y=PLAIN.opening, high=1e4)
    assert valid(problem) == {"MULTIPLIERS", "GRAIN"}


def test_a_new_field_of_the_problem_turns_all_off_where_it_is_set(monkeypatch):
    @dataclass(frozen=True, eq=False, kw_only=True)
    class Wider(Problem):
        least_load: np.ndarray | None = None

    monkeypatch.setattr(shortcuts, "Problem", Wider)
    unset = Wider.of(PLAIN)
    assert valid(unset) == ALL
    problem = replace(unset, least_load=np.ones(20))
    assert not valid(problem)
    with pytest.raises(SolverError, match="least_load"):
        parts_for(problem)
