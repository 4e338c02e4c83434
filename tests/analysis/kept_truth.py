"""What a kept network achieves, by the integer program of `network_milp`, one goal at a time."""

import copy
import math
from typing import NamedTuple

import pytest

from tests.network_milp import Milp

_SLACK = 1e-7


class Truth(NamedTuple):
    cost: float
    stranded: float
    meets_aims: bool


class _Fixed(Milp):
    """With y and z given. Any client may be left out, for nothing if it must be served."""

    def __init__(self, case, opened, installed):
        needed = ["unserved_cost" not in client for client in case.clients]
        case = copy.copy(case)
        case.clients = [{"unserved_cost": 0} | client for client in case.clients]
        super().__init__(case)
        for at, y in enumerate(self.y):
            self.row([(1, y)], int(opened[at]), int(opened[at]))
            for service, z in enumerate(self.z[at]):
                self.row([(1, z)], *[int(opened[at] and installed[at, service])] * 2)
        demand = [row["demand"] * must for row, must in zip(case.clients, needed, strict=True)]
        self.served, self.needed = [(demand[j], x) for (_, j), x in self.x.items()], sum(demand)

    def least_stranded(self):
        costs, constant = self._costs, self.constant
        self._costs, self.constant = [0.0] * len(costs), self.needed
        for demand, x in self.served:
            self._costs[x] = -demand
        least = self.optimum()
        self._costs, self.constant = costs, constant
        return least

    def cheapest(self, stranded):
        self.row(self.served, low=self.needed - stranded - _SLACK)
        return self.optimum()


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
    capped = _Fixed(_eased(case, aims=False), opened, installed)
    stranded = capped.least_stranded()
    cost = _Fixed(_eased(case, aims=True), opened, installed).cheapest(stranded)
    return Truth(cost if cost < math.inf else capped.cheapest(stranded), stranded, cost < math.inf)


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
    # The integer program strands a client of no demand whenever that makes room.
    has_idle = any(not client["demand"] for client in case.clients)
    if true.meets_aims and not (has_idle and any("clients" in said.total for said in case.limits)):
        assert cost == same
    else:
        assert cost > true.cost or cost == same
    assert true.meets_aims or found.breaks
