"""The Pyomo model of an Instance. It looks up each pair there, and so needs no room for them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.param import IndexedParam
from pyomo.core.base.set import OrderedSetOf

from uflsc_pyomo.core import Floats, Instance, Names, Problem
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.model.abstract import add_program, data_model
from uflsc_pyomo.model.network import add_network
from uflsc_pyomo.model.on_demand import OnDemandSet
from uflsc_pyomo.model.rule_rows import Shared, keep_services_at_open_sites
from uflsc_pyomo.model.rules import add_rows, add_rules, declare_whole_clients
from uflsc_pyomo.model.stale_data import take_snapshot
from uflsc_pyomo.model.supply import add_supply
from uflsc_pyomo.rules.objective import require_cost


def to_model(instance: Instance, relaxed: bool = False) -> pyo.ConcreteModel:
    """With the instance's names as the members of its sets."""
    require_cost(instance, "The Pyomo model minimises the cost", "Use `solve`")
    problem, pairs = instance.problem, _Pairs(instance)
    model = data_model()
    model.del_component("c")
    model.c = _PairParam(model.F, model.D, default=pairs.cost, doc="unit cost")
    model.distance = _PairParam(model.F, model.D, default=pairs.distance, doc="length of a trip")
    model.PAIRS = _PairSet(pairs, ctype=pyo.Set, doc="(site, client) with a cost")
    model.SITES_OF = OnDemandSet(model.D, initialize=pairs.sites_of, doc="a client's sites")
    model.site_column = _columns(model.F, instance.sites, instance.site_columns)
    model.client_column = _columns(model.D, instance.clients, instance.client_columns)
    add_program(model, relaxed)
    if rules := _data_of_rules(_as_stated(instance)):
        add_rules(model)
    model = model.create_instance({None: _data(problem) | rules}, name=instance.name)

    for site, y in model.y.items():
        y.setub(int(site not in model.CLOSED))
    keep_services_at_open_sites(model, problem)
    add_network(model, instance)
    if instance.suppliers:
        add_supply(model, instance)
    if rows := sorted(problem.side_rows, key=lambda rows: rows.name not in instance.limits):
        add_rows(model, problem, rows)
    if not (relaxed or problem.split):
        declare_whole_clients(model)
    take_snapshot(model, {}, Shared(instance))
    return model


def _columns(members: Any, names: Names, columns: Mapping[str, np.ndarray] | None) -> pyo.Param:
    """By name and header. An empty cell is NaN among figures, and "" among text."""
    cells = {
        (name, header): cell
        for header, column in (columns or {}).items()
        for name, cell in zip(names, column.tolist(), strict=True)
    }
    headers = pyo.Set(initialize=list(columns or ()), dimen=1)
    return pyo.Param(members, headers, initialize=cells, within=pyo.Any, doc="further columns")


def _data(problem: Problem) -> dict[str, Any]:
    sites, clients, services = problem.sites, problem.clients, problem.services
    usual = problem.installation[0]
    own_fees = np.argwhere(problem.installation != usual).tolist()
    return {
        "F": {None: list(sites)},
        "D": {None: list(clients)},
        "S": {None: list(services)},
        "REQUIRED": {None: [sites[site] for site in np.flatnonzero(problem.required)]},
        "CLOSED": {None: [sites[site] for site in np.flatnonzero(problem.closed)]},
        "f": _by_name(sites, problem.closing.opening if problem.closing else problem.opening),
        "s": _by_name(services, usual),
        "s_at": {(sites[i], services[k]): problem.installation.item(i, k) for i, k in own_fees},
        "g": {j: services[wanted] for j, wanted in zip(clients, problem.wanted, strict=True)},
        "d": _by_name(clients, problem.demand),
    }


def _as_stated(instance: Instance) -> Problem:
    """Without a number of sites that a limit implies, which would outlive its constraint."""
    problem = instance.problem
    implying = {totals.limit for totals in instance.totals if totals.most_sites < np.inf}
    rows = (rows for rows in problem.rows if not (rows.counts_sites and rows.name in implying))
    return replace(problem, rows=tuple(rows))


def _data_of_rules(problem: Problem) -> dict[str, Any]:
    """Empty if it has none of those that `add_rules` adds."""
    counts = {"min_sites": problem.min_sites, "max_sites": problem.max_sites}
    data: dict[str, Any] = {name: {None: n} for name, n in counts.items() if n is not None}
    if problem.unserved_cost is not None:
        data["unserved_cost"] = _by_name(problem.clients, problem.unserved_cost)
    if problem.capacity is not None:
        data["capacity"] = _by_name(problem.sites, problem.capacity)
    if problem.split:
        data["split"] = {None: 1}
    return data


def _by_name(names: Names, figures: Floats) -> dict[str, float]:
    return dict(zip(names, figures.tolist(), strict=True))


class _Pairs(Shared[Instance], Sequence[tuple[str, str]]):
    """The allowed pairs by name, site after site."""

    def cost(self, _: Any, i: str, j: str) -> float:
        return self._figure("cost", i, j)

    def distance(self, _: Any, i: str, j: str) -> float:
        return self._figure("distance", i, j)

    def sites_of(self, _: Any, j: str) -> list[str]:
        problem = self.value.problem
        costs = problem.unit_costs.block(None, np.array([problem.clients.positions[j]]))
        return [problem.sites[site] for site in np.flatnonzero(costs < np.inf).tolist()]

    def _figure(self, kind: str, i: str, j: str) -> float:
        return self._row(kind, i).item(self.value.clients.positions[j])

    @cached_property
    def _rows(self) -> dict[tuple[str, str], Floats]:
        return {}

    def _row(self, kind: str, i: str) -> Floats:
        """A site's costs or distances. They are kept, since pairs are asked for one by one."""
        if (kind, i) not in self._rows:
            problem = self.value.problem
            site = np.array([problem.sites.positions[i]])
            if kind == "cost":  # that of travel, where the pair is allowed
                is_allowed = problem.unit_costs.block(site) < np.inf
                row = np.where(is_allowed, problem.travel_costs.block(site), np.inf)
            else:
                row = Pricing.of(problem).distances.block(site)
            self._rows[kind, i] = row[0]
        return self._rows[kind, i]

    def __contains__(self, pair: Any) -> bool:
        if not (isinstance(pair, tuple) and len(pair) == 2):
            return False
        is_named = pair[0] in self.value.sites.positions and pair[1] in self.value.clients.positions
        return is_named and self._figure("cost", *pair) < math.inf

    def __iter__(self) -> Iterator[tuple[str, str]]:
        clients = self.value.clients
        for i in self.value.sites:
            for client in np.flatnonzero(self._row("cost", i) < np.inf).tolist():
                yield i, clients[client]

    @cached_property
    def _count(self) -> int:
        return sum(len(site) for site, _, _ in self.value.problem.unit_costs.allowed_pairs())

    def __len__(self) -> int:
        return self._count

    @cached_property
    def _listed(self) -> list[tuple[str, str]]:
        return list(iter(self))

    def __getitem__(self, position: Any) -> Any:
        return self._listed[position]

    def __str__(self) -> str:
        return f"{{{', '.join(map(str, self))}}}"


class _PairParam(IndexedParam):
    """Its default gives every figure, so these readers, which skip defaults, would see none."""

    sparse_keys = IndexedParam.keys
    sparse_values = IndexedParam.values
    sparse_items = IndexedParam.items


class _PairSet(OrderedSetOf):
    dimen = 2  # which Pyomo would find out from every member
