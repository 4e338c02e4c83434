"""What a kept network achieves, by the integer program of `network_milp`, one goal at a time."""

import copy
import math
from collections import defaultdict
from typing import NamedTuple

import pytest

from tests.network_milp import Milp, _apart

_SLACK = 1e-7


class Truth(NamedTuple):
    cost: float
    stranded: float
    meets_aims: bool
    value: float | None = None  # of the objective


class _Fixed(Milp):
    """With y and z given. Any client may be left out, for nothing if it must be served."""

    def __init__(self, case, opened, installed):
        needed = ["unserved_cost" not in client for client in case.clients]
        if case.settings.get("objective") == "uncovered" and all(needed):
            needed = [False] * len(needed)
        case = copy.copy(case)
        case.clients = [{"unserved_cost": 0} | client for client in case.clients]
        super().__init__(case)
        for at, y in enumerate(self.y):
            self.row([(1, y)], int(opened[at]), int(opened[at]))
            for service, z in enumerate(self.z[at]):
                self.row([(1, z)], *[int(opened[at] and installed[at, service])] * 2)
        self.demand = [client["demand"] for client in case.clients]
        self.needed = [demand * must for demand, must in zip(self.demand, needed, strict=True)]
        self.idle = defaultdict(
            list
        )  # by client that must be served, has no demand, and is reached
        for (i, j), x in self.x.items():
            service = self._services.index(case.clients[j]["service"])
            if needed[j] and not self.demand[j] and opened[i] and installed[i, service]:
                self.idle[j].append((1, x))

    def least_left_out(self, demand):
        costs, constant = self._costs, self.constant
        self._costs, self.constant = [0.0] * len(costs), sum(demand)
        for (_, client), x in self.x.items():
            self._costs[x] = -demand[client]
        least = self.optimum()
        self._costs, self.constant = costs, constant
        return least

    def leave_out(self, demand, most):
        served = [(demand[client], x) for (_, client), x in self.x.items()]
        self.row(served, low=sum(demand) - most - _SLACK)

    def best(self):
        """The value of the objective, which is then held, and the cost."""
        case, objective = self.case, self.case.settings.get("objective")
        if objective == "uncovered":
            self.leave_out(self.demand, value := self.least_left_out(self.demand))
            return value, self.optimum()
        if objective != "longest-trip":
            return None, self.optimum()
        trips = {x: _apart(case.sites[i], case.clients[j]) for (i, j), x in self.x.items()}
        for longest in sorted({0, *trips.values()}):
            for x, trip in trips.items():
                self._upper[x] = trip <= longest
            if (cost := self.optimum()) < math.inf:
                return longest, cost
        raise AssertionError


def _without(rows, *columns):
    return [{key: cell for key, cell in row.items() if key not in columns} for row in rows]


def _eased(case, aims):
    """Without the rules on the sites alone; and with the caps, but perhaps no other rule."""
    case, dropped = copy.copy(case), () if aims else ("min_throughput",)
    case.sites = _without(case.sites, "required", "closed", *dropped)
    case.services = _without(case.services, *dropped)
    case.installation = _without(case.installation, *dropped)
    [case.settings] = _without([case.settings], "min_sites", "max_sites")
    on_clients = [said for said in case.limits if said.total.startswith(("dem", "cli", "mean"))]
    caps = [said for said in on_clients if "per site" in said.total and said.sense == "<="]
    case.limits = on_clients if aims else caps
    return case


def truth(case, opened, installed):
    """If the aims cannot all be met, the cost is that with none of them."""
    capped, aimed = (_Fixed(_eased(case, aims), opened, installed) for aims in (False, True))
    stranded = capped.least_left_out(capped.needed)
    for model in (capped, aimed):
        model.leave_out(model.needed, stranded)
    for terms in aimed.idle.values():
        aimed.row(terms, low=1)
    meets_aims = aimed.optimum() < math.inf
    value, cost = (aimed if meets_aims else capped).best()
    return Truth(cost, stranded, meets_aims, value)


def optimum_with(case, opened, installed):
    """Under all the rules, with y and z fixed. Infinite if that is no plan."""
    model = Milp(case)
    for at, y in enumerate(model.y):
        for variable, is_there in [(y, opened[at]), *zip(model.z[at], installed[at], strict=True)]:
            model.row([(1, variable)], *[int(is_there and opened[at])] * 2)
    return model.optimum()


def check(found, case, opened, installed, paid_besides=0.0):
    true = truth(case, opened, installed)
    assert found.status == "optimal"
    assert found.stranded == pytest.approx(true.stranded, abs=1e-5)
    assert sum(found.cost.parts.values()) == pytest.approx(found.cost.total)
    cost, same = found.cost.total - paid_besides, pytest.approx(true.cost, rel=2e-6, abs=1e-4)
    if true.meets_aims:
        assert cost == same
        assert true.value is None or found.objective.value == pytest.approx(true.value, abs=1e-5)
    else:
        assert found.breaks or found.stranded_clients
        assert cost > true.cost or cost == same or true.value is not None
    assert found.objective is None or found.objective.is_proved
