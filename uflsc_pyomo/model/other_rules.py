"""The data of the rules that `rules` lacks. A built model has only the parts that it needs."""

import math
from dataclasses import fields
from typing import Any

import numpy as np
import pyomo.environ as pyo

from uflsc_pyomo.core import Floats, Instance, Mask, Names
from uflsc_pyomo.core.amounts import FORBID, amounts
from uflsc_pyomo.core.limit import limits_of
from uflsc_pyomo.core.listed_tables import Sources, listed_sizes
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.supply import Suppliers
from uflsc_pyomo.model.data import instance_of
from uflsc_pyomo.model.network import NETWORK_PARAMS, add_network
from uflsc_pyomo.model.rules import (
    OF_A_RULE,
    OTHER_PARAMS,
    SUPPLIER_DATA,
    add_rows,
    is_of_a_rule,
    other_values,
)
from uflsc_pyomo.model.stale_data import follow_problem
from uflsc_pyomo.model.supply import add_supply
from uflsc_pyomo.rules import STORED
from uflsc_pyomo.rules.max_distance import OwnDistances
from uflsc_pyomo.runtime import InputError

_COLUMNS = ("SITE_COLUMNS", "CLIENT_COLUMNS")  # sets of a member, a header and a value
_OWN_PARAMS = "For a column that is a param of your own, call uflsc.to_model(uflsc.read(path))."
_DISTANCES = [each.name for each in OwnDistances.stored()]
_KNOWN = (*NETWORK_PARAMS, *_DISTANCES, "sizes", "suppliers", "limits")


def add_other_rules(model: pyo.AbstractModel) -> None:
    """After `add_rules`. What gets no data is taken out again, so its name stays free."""
    sets = {"sites": model.F, "clients": model.D, "services": model.S}
    for name, each in OTHER_PARAMS.items():
        index = [sets[axis] for axis in each.column.axes] if each.column else []
        # Pyomo reads the inf of a file as a word, and NaN is in none of its sets.
        within = pyo.Any if name in _DISTANCES or each.choices else pyo.Reals
        model.add_component(name, _param(*index, within=within))
    for name, dimen in {"LIMITS": 1, "SIZES": 2, "SUPPLIERS": 1, "SUPPLIER_SERVICES": 3}.items():
        model.add_component(name, pyo.Set(dimen=dimen, doc=OF_A_RULE))
    for name in _COLUMNS:
        model.add_component(name, pyo.Set(dimen=3, doc=OF_A_RULE))
    model.SOURCES = pyo.Set(dimen=1, initialize=_sources, doc=OF_A_RULE)
    model.supplier_opening_cost = _param(model.SUPPLIERS)
    model.supplier_capacity = _param(model.SOURCES)
    model.inbound_cost = _param(model.SOURCES, model.F)
    model.join_other_rules = pyo.BuildAction(rule=_join)


def _param(*index: Any, within: Any = pyo.Reals) -> pyo.Param:
    """Its values are checked with the instance."""
    return pyo.Param(*index, within=within, doc=OF_A_RULE)


def _sources(m: Any) -> list[Any]:
    """In the order of `Sources.listed`."""
    owners = {source: supplier for source, supplier, _ in m.SUPPLIER_SERVICES}
    return [*owners, *(k for k in m.SUPPLIERS if k not in owners.values())]


def _join(m: Any) -> None:
    given = other_values(m)
    given |= _params(m) | _sets(m) | _suppliers(m)
    if not given.keys() & STORED.keys():
        return
    instance = instance_of(m)
    if instance.objective:
        raise InputError(
            f"The model minimises the cost, but the param objective is {instance.objective!r}. "
            "Call uflsc.solve(uflsc.read(path)), or take that param out of the data."
        )
    _refuse_other_changes(instance, [name for name in given if name in STORED.keys() - _KNOWN])
    try:
        limits = [totals.rows for totals in instance.totals]  # rows, even where a capacity would do
    except InputError as error:
        raise InputError(f"{error} {_OWN_PARAMS}") from None
    problem = instance.changed(limits=()).problem
    follow_problem(m, problem)
    if OwnDistances.of(instance):
        _add_own_distances(m, Pricing.of(problem))
    add_network(m, instance)
    if instance.suppliers:
        add_supply(m, instance)
    add_rows(m, problem, (*limits, *problem.side_rows))


def _refuse_other_changes(instance: Instance, unknown: list[str]) -> None:
    """Of a rule that has no components of its own, the model can take only the rows."""
    if not unknown:
        return
    alone = instance.changed(**{name: STORED[name].default for name in _KNOWN})
    bare = alone.changed(**{name: STORED[name].default for name in unknown})
    for name in {field.name for field in fields(alone.problem)} - {"rows"}:
        one, other = getattr(alone.problem, name), getattr(bare.problem, name)
        if one is not other and not np.array_equal(one, other):
            raise InputError(
                f"The rule of the param {', '.join(unknown)} changes the problem's {name}, so the "
                "abstract model cannot take it. Call uflsc.solve, which takes any solver."
            )


def _add_own_distances(m: Any, pricing: Pricing) -> None:
    """The param c is the distance."""
    cost = m.x.assignment_cost
    cost.rates, cost.reach = (
        dict(zip(m.D, np.broadcast_to(figures, len(m.D)).tolist(), strict=True))
        for figures in (pricing.rates, pricing.limits)
    )


def _sets(m: Any) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for name in ("LIMITS", "SIZES", *_COLUMNS):
        if not is_of_a_rule(members := m.component(name)):
            continue
        if not len(members):
            m.del_component(members)
        elif name == "LIMITS":
            given["limits"] = limits_of(list(members), "set LIMITS")
        elif name == "SIZES":
            given["sizes"] = listed_sizes(members, Names(m.F, "site"))
        else:
            columns = given[name.lower()] = {}
            for member, header, value in members:
                columns.setdefault(header, {})[member] = value
    return given


def _params(m: Any) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for name, each in OTHER_PARAMS.items():
        if not is_of_a_rule(param := m.component(name)):
            continue
        if not _has_data(param):
            m.del_component(param)
        elif each.column is None:
            given[name] = bool(pyo.value(param)) if each.kind is bool else pyo.value(param)
        else:
            values = _filled(param, each.column.blank)
            given[name] = values.astype(bool) if each.kind == Mask else values
    return given


def _suppliers(m: Any) -> dict[str, Suppliers]:
    if not is_of_a_rule(m.component("SUPPLIERS")):
        return {}
    if not len(m.SUPPLIERS):
        for name in reversed(SUPPLIER_DATA):
            m.del_component(name)
        return {}
    if not _has_data(m.inbound_cost):
        raise InputError("The suppliers have no lanes. Give them in param inbound_cost.")
    names, sites = Names(m.SUPPLIERS, "supplier"), Names(m.F, "site")
    rows, supplier, offers = Sources.listed(m.SUPPLIER_SERVICES, names, Names(m.S, "service"))
    opening = amounts(_filled(m.supplier_opening_cost, 0.0), "opening cost", names)
    capacity = amounts(
        _filled(m.supplier_capacity, math.inf), "capacity", rows, if_infinite="or inf"
    )
    costs = amounts(_filled(m.inbound_cost, math.inf), "cost", rows, sites, if_infinite=FORBID)
    return {"suppliers": Suppliers(names, opening, supplier, offers, capacity, costs)}


def _has_data(param: Any) -> bool:
    return bool(param.extract_values_sparse()) or param.default() is not pyo.Param.NoValue


def _filled(param: Any, blank: float) -> Floats:
    """By its sets. From now on the param has a value for each member."""
    if param.default() is pyo.Param.NoValue:
        param.set_default(blank)
    shape = [len(members) for members in param.index_set().subsets()]
    try:
        return np.array([param[key] for key in param.index_set()], float).reshape(shape)
    except (TypeError, ValueError) as error:
        raise InputError(f"The param {param.name} must hold numbers: {error}.") from None
