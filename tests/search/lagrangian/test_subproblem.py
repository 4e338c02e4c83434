"""The bound on the tiles against a plain one on the whole instance."""

import numpy as np
import pytest

from tests.search.checks import INSTANCES
from tests.search.code_paths import few_pairs
from tests.truth import bound_of_prices
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.lagrangian.subproblem import evaluate, new_dual


def test_any_prices_up_to_the_caps_give_the_bound_of_the_whole_instance(monkeypatch):
    few_pairs(monkeypatch)
    random = np.random.default_rng(0)
    for instance in INSTANCES:
        tiling = Tiling(instance.problem)
        dual = new_dual(tiling.tiles)
        for _ in range(3):
            dual.price[:] = tiling.tiles.cap * np.minimum(random.uniform(0, 2, len(dual.price)), 1)
            expected = bound_of_prices(instance, tiling.by_client(dual.price))
            assert evaluate(tiling.tiles, dual) == pytest.approx(expected), instance
            tiling.widen(random.random(len(dual.price)) < 0.5, dual.price)
