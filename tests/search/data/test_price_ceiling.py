"""The first plan, which must come quickly since no time limit cuts it short."""

import numpy as np

from uflsc_pyomo import Instance
from uflsc_pyomo.core import LEFT_OUT
from uflsc_pyomo.search.data import price_ceiling


def test_only_clients_with_a_high_penalty_are_tried_at_every_site(monkeypatch):
    costs, scanned, blocks = [[0, 0, 0], [1, 1, 1]], [], price_ceiling.solo_blocks
    instance = Instance.from_arrays([1000, 3], costs, unserved_cost=[2, 500, np.inf])
    monkeypatch.setattr(
        price_ceiling, "solo_blocks", lambda *given: scanned.extend(given[2]) or blocks(*given)
    )
    assignment = price_ceiling.affordable_assignment(instance, np.zeros(3, int), 16.0)
    assert assignment.tolist() == [LEFT_OUT, 1, 1]
    assert scanned == [1, 2]
