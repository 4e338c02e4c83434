"""Handling, closing costs, sizes and the bounds on loads, for a model whose instance has them."""

import math
from collections import defaultdict
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.cost_parts import handling_rates
from uflsc_pyomo.model.rule_rows import NetworkRows
from uflsc_pyomo.model.rules import OTHER_PARAMS, add_once, keep_clients_whole
from uflsc_pyomo.rules.sizes import ONE_SIZE
from uflsc_pyomo.rules.throughput import MinimumThroughput, ServiceCapacity, ServiceMinimum

NETWORK_PARAMS = (
    *("handling_cost", "service_handling_cost", "existing", "closing_cost"),
    *("min_throughput", "service_min_throughput", "service_capacity"),
)


def add_network(m: Any, instance: Instance) -> None:
    """To a model whose `cost` is built. It also gets the params that it lacks."""
    for name in NETWORK_PARAMS:
        if (figures := getattr(instance, name)) is not None:
            _add_param(m, name, figures)
    if (rates := handling_rates(instance)) is not None:
        m.x.assignment_cost.handling = _by_members(rates, m.F, m.S)
    sizes = defaultdict(list)
    for name, member in zip(instance.site_names, m.F, strict=True):
        sizes[name].append(member)
    if closing := instance.problem.closing:
        paid = zip(closing.cost.tolist(), sizes.values(), strict=True)
        m.cost.expr += sum(cost * (1 - sum(m.y[i] for i in own)) for cost, own in paid if cost)
    if instance.sizes:
        sized = {name: own for name, own in sizes.items() if name not in instance.sites.positions}
        add_once(m, "SIZED", pyo.Set(initialize=list(sized), doc="the sites that have sizes"))
        add_once(m, "SIZES_OF", pyo.Set(m.SIZED, initialize=sized, doc="their members of F"))
        add_once(m, "one_size", NetworkRows(m.SIZED, rule=_one_size, doc=ONE_SIZE))
    for name, index, rule, stated in (
        ("min_load", [m.F], _min_load, MinimumThroughput),
        ("min_service_load", [m.F, m.S], _min_service_load, ServiceMinimum),
        ("within_service_capacity", [m.F, m.S], _within_service_capacity, ServiceCapacity),
    ):
        if stated.of(instance):
            add_once(m, name, NetworkRows(*index, rule=rule, doc=stated.name()))
            keep_clients_whole(m, compete=True)


def load_of(m: Any, i: Any, service: Any = None) -> Any:
    """The demand that the site serves, in all or of one service."""
    clients = m.D if service is None else (j for j in m.D if m.g[j] == service)
    return sum(m.d[j] * m.x[i, j] for j in clients if (i, j) in m.PAIRS)


def _add_param(m: Any, name: str, figures: np.ndarray) -> None:
    column = OTHER_PARAMS[name].column
    assert column is not None
    index = [m.F, m.S][: figures.ndim]
    values = _by_members(figures + 0, *index)
    add_once(m, name, pyo.Param(*index, initialize=values, within=pyo.Reals, doc=column.means))


def _by_members(figures: np.ndarray, *sets: Any) -> dict[Any, Any]:
    keys = product(*sets) if len(sets) > 1 else sets[0]
    return dict(zip(keys, figures.ravel().tolist(), strict=True))


def _one_size(m: Any, site: str) -> Any:
    return sum(m.y[i] for i in m.SIZES_OF[site]) <= 1


def _min_load(m: Any, i: Any) -> Any:
    if not m.min_throughput[i]:
        return pyo.Constraint.Skip
    return load_of(m, i) >= m.min_throughput[i] * m.y[i]


def _min_service_load(m: Any, i: Any, service: Any) -> Any:
    if not (least := m.service_min_throughput[i, service]):
        return pyo.Constraint.Skip
    return load_of(m, i, service) >= least * m.z[i, service]


def _within_service_capacity(m: Any, i: Any, service: Any) -> Any:
    if (most := m.service_capacity[i, service]) == math.inf:
        return pyo.Constraint.Skip
    return load_of(m, i, service) <= most * m.z[i, service]
