"""Turns a Pyomo model, or its data, into an Instance."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from uflsc_pyomo.core import Instance, Names
from uflsc_pyomo.core.amounts import FORBID, amounts
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.model.mutable import check_stored_values
from uflsc_pyomo.model.rules import rules_of
from uflsc_pyomo.model.stale_data import check_params, check_sets, source_of_model
from uflsc_pyomo.rules import RuledInstance
from uflsc_pyomo.runtime import InputError, check_size, listing, require_memory, suggestion

SETS = ("F", "D", "S", "REQUIRED", "CLOSED")
PARAMS = ("f", "s", "s_at", "g", "c", "d")


def from_model(model: Any) -> Instance:
    """The data of a model made by `to_model` or `abstract_model().create_instance`, checked."""
    remedy = "Give what uflsc.to_model(instance) or abstract_model().create_instance(data) returns."
    if not isinstance(model, pyo.Block) or not model.is_constructed():
        raise InputError(f"This is not a Pyomo model with its data. {remedy}")
    needed = (*SETS, *PARAMS, "x", "y", "z")
    if missing := [name for name in needed if model.component(name) is None]:
        raise InputError(f"The model has no component {listing(missing)}. {remedy}")
    check_sets(model)
    if instance := source_of_model(model):
        rules_of(model)  # which refuses rules that were replaced
        return instance
    instance = instance_of(model)
    check_params(model, instance)
    check_stored_values(model)
    return instance


def instance_of(model: Any) -> Instance:
    """Its data, with no check that its algebra still agrees."""
    data: dict[str, Any] = {name: list(model.component(name)) for name in SETS}
    defaults = {}
    for name in PARAMS:
        param = model.component(name)
        default = param.default()
        if callable(default) and default is not pyo.Param.NoValue:
            data[name] = {key: param[key] for key in param.index_set()}
        else:
            data[name] = dict(param.sparse_items())
            if default is not pyo.Param.NoValue:
                defaults[name] = default
        if param.mutable:
            data[name] = {key: cell(exception=False) for key, cell in data[name].items()}
    return from_data(data, model.name, defaults, **rules_of(model))


def from_data(
    data: Mapping[str, Any],
    name: str = "instance",
    defaults: Mapping[str, Any] | None = None,
    **rules: Any,
) -> Instance:
    """From data by component: a set is a list or `{None: list}`, a param is `{index: value}`.

    `defaults` holds what `param c default 9` says, which a DataPortal keeps apart from its data.
    `rules` are further keywords of `Instance.from_arrays`.
    """
    defaults = defaults or {}
    for component in (*data, *defaults):
        if component not in (*SETS, *PARAMS):
            hint = suggestion(component, (*SETS, *PARAMS))
            raise InputError(f"Unknown set or param {component!r}. {hint}")
    sites = _Axis(data, "F", "site")
    clients = _Axis(data, "D", "client")
    services = _Axis(data, "S", "service")
    check_size(len(sites.names), len(clients.names), len(services.names))
    pairs = len(sites.names) * len(clients.names)
    require_memory(20 * pairs, "The cost matrix", "Give the data in set and param statements.")

    def table(param: str, usual: Any, *axes: _Axis) -> np.ndarray:
        return _table(param, data.get(param, {}), defaults.get(param, usual), axes)

    def complete(param: str, what: str, axis: _Axis) -> np.ndarray:
        cells = table(param, None, axis)
        if missing := [key for key, cell in zip(axis.names, cells, strict=True) if cell is None]:
            whom = f"{axis.names.kind} {listing(missing)}"
            raise InputError(f"The {what} is missing for the {whom}. Give it in param {param}.")
        return cells

    opening = complete("f", "opening cost", sites)
    fees = amounts(
        complete("s", "installation cost", services), "installation cost", services.names
    )
    wanted = complete("g", "wanted service", clients)
    costs = table("c", np.inf, sites, clients)
    return RuledInstance.checked(
        opening=opening,
        unit_costs=MatrixCosts(
            amounts(costs, "cost", sites.names, clients.names, if_infinite=FORBID)
        ),
        installation=table("s_at", fees, sites, services),
        wanted=[
            services.position(service, f"what client {client!r} wants (param g)")
            for client, service in zip(clients.names, wanted, strict=True)
        ],
        demand=table("d", 1.0, clients),
        sites=sites.names,
        clients=clients.names,
        services=services.names,
        required=[sites.position(site, "set REQUIRED") for site in _members(data, "REQUIRED")],
        closed=[sites.position(site, "set CLOSED") for site in _members(data, "CLOSED")],
        name=name,
        **rules,
    )


def _members(data: Mapping[str, Any], name: str) -> list[Any]:
    members = data.get(name, ())
    if isinstance(members, Mapping):
        members = members.get(None) if members else ()
    if not isinstance(members, list | tuple):
        raise InputError(f"{name} must be a plain set: set {name} := one two ;")
    return list(members)


class _Axis:
    """The members of a set. As in Pyomo, 1.0 finds the member 1."""

    def __init__(self, data: Mapping[str, Any], name: str, kind: str) -> None:
        members = _members(data, name)
        if not members:
            raise InputError(f"There are no {kind}s. List them in set {name}.")
        self.names = Names(members, kind)
        self._positions = {member: position for position, member in enumerate(members)}

    def position(self, member: Any, where: str) -> int:
        found = self._positions.get(member)
        return self.names.position(member, where) if found is None else found


def _table(param: str, given: Any, default: Any, axes: tuple[_Axis, ...]) -> np.ndarray:
    """The given cells, unchecked, and the default elsewhere."""
    where = f"param {param}"
    misshapen = f"Each value of {where} goes with {' and '.join(f'a {a.names.kind}' for a in axes)}"
    if not isinstance(given, Mapping) or None in given:
        raise InputError(f"{misshapen}. Give the names before each value.")
    keys = [key if isinstance(key, tuple) else (key,) for key in given]
    for key in keys:
        if len(key) != len(axes):
            raise InputError(f"{misshapen}, not with {listing([str(part) for part in key])}.")
    if param != "g" and any(isinstance(cell, bool) for cell in (default, *given.values())):
        raise InputError(f"There is a true or false in {where}. Give a number.")
    cells = np.full([len(axis.names) for axis in axes], default, dtype=object)
    at = tuple([axis.position(key[n], where) for key in keys] for n, axis in enumerate(axes))
    cells[at] = np.fromiter(given.values(), object, len(keys))
    return cells
