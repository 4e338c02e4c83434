"""The true best plan of a `NetworkCase` under an objective, by two integer programs."""

import math

import pytest

from tests.network_milp import Milp


def best_of(case, objective):
    """The least value, and the least cost with that. Both are infinite if there is no plan."""
    is_free = objective == "uncovered" and not any("unserved_cost" in c for c in case.clients)
    clients = case.clients
    case.clients = [client | {"unserved_cost": 0} for client in clients] if is_free else clients
    program, case.clients = Milp(case), clients
    terms, constant = [(1, y) for y in program.y], 0
    if objective == "uncovered":
        terms = [(-clients[j]["demand"], x) for (_, j), x in program.x.items()]
        constant = sum(client["demand"] for client in clients)
    least = program.least(terms)
    if least == math.inf:
        return math.inf, math.inf
    program.row(terms, high=least + 1e-9)
    return least + constant, program.optimum()


def check(case, result):
    value, cost = best_of(case, result.instance.objective)
    assert result.status == ("optimal" if value < math.inf else "infeasible"), result.notes
    if value < math.inf:
        assert result.objective.value == pytest.approx(value, abs=1e-5)
        assert result.objective.lower_bound == result.objective.value
        assert result.cost.total == pytest.approx(cost, rel=1e-5)
        assert result.lower_bound <= result.cost.total
        assert result.prices is None
