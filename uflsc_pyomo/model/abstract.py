"""Program (1.1) of Xu and Zhang, with demands, site-dependent installation and fixed sites."""

import math
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from uflsc_pyomo.model.mutable import keep_own_fee, keep_pairs, link_fees, pass_fee_on
from uflsc_pyomo.model.on_demand import OnDemandConstraint, OnDemandVar
from uflsc_pyomo.model.rules import OTHER_PARAMS, RULE_PARAMS, SUPPLIER_DATA, is_of_a_rule
from uflsc_pyomo.model.stale_data import take_snapshot
from uflsc_pyomo.runtime import InputError


class UflscModel(pyo.AbstractModel):
    """Refuses data for a rule that it lacks, which Pyomo would skip in a dict or a DataPortal.

    A modeller's own component takes the place of a rule's data that has its name.
    """

    def __setattr__(self, name: str, value: Any) -> None:
        if isinstance(value, pyo.Component):
            self._make_room(name, value)
        super().__setattr__(name, value)

    def add_component(self, name: str, val: Any) -> None:
        self._make_room(name, val)
        super().add_component(name, val)

    def _make_room(self, name: str, component: Any) -> None:
        if is_of_a_rule(present := self.component(name)) and present is not component:
            for each in reversed(SUPPLIER_DATA) if name in SUPPLIER_DATA else [name]:
                self.del_component(each)

    def load(self, arg: Any, namespaces: Any = (None,), profile_memory: int = 0) -> None:
        data = arg
        if isinstance(arg, pyo.DataPortal):
            data = {namespace: arg.data(namespace=namespace) for namespace in arg.namespaces()}
        for namespace in namespaces if isinstance(data, dict) else ():
            for name in (*RULE_PARAMS, *OTHER_PARAMS, "LIMITS", "SIZES", "inbound_cost"):
                if name in data.get(namespace, ()) and self.component(name) is None:
                    kind = "set" if name.isupper() else "param"
                    raise InputError(
                        f"The data has the {kind} {name}, which this model lacks. Build the model "
                        f"with abstract_model(rules=True), or take {name} out of the data."
                    )
        super().load(arg, namespaces, profile_memory)


def abstract_model(relaxed: bool = False, *, mutable: bool = False) -> pyo.AbstractModel:
    """The exact problem, with binary y and z; or its LP relaxation, if `relaxed`."""
    model = data_model(mutable)
    model.PAIRS = pyo.Set(dimen=2, initialize=_allowed_pairs, doc="(site, client) with a cost")
    model.SITES_OF = pyo.Set(model.D, initialize=_sites_of, doc="the sites a client may use")
    add_program(model, relaxed)
    return model


def data_model(mutable: bool = False) -> pyo.AbstractModel:
    """Just the sets and params that a data file gives."""
    model = UflscModel(name="uflsc")

    def amount(*index: Any, on_change: Any = None, **more: Any) -> pyo.Param:
        validate = on_change if mutable else None
        return pyo.Param(
            *index, within=pyo.NonNegativeReals, mutable=mutable, validate=validate, **more
        )

    model.F = pyo.Set(doc="sites")
    model.D = pyo.Set(doc="clients")
    model.S = pyo.Set(doc="services")
    model.REQUIRED = pyo.Set(within=model.F, doc="sites that must open")
    model.CLOSED = pyo.Set(within=model.F, doc="sites that must not open")

    model.f = amount(model.F, doc="opening cost")
    model.s = amount(model.S, on_change=pass_fee_on, doc="installation cost")
    model.s_at = amount(
        model.F, model.S, default=_usual_fee, on_change=keep_own_fee, doc="s by site"
    )
    model.g = pyo.Param(model.D, within=model.S, doc="the service that a client wants")
    model.c = amount(model.F, model.D, default=math.inf, on_change=keep_pairs, doc="unit cost")
    model.d = amount(model.D, default=1, doc="demand")
    return model


def add_program(model: pyo.AbstractModel, relaxed: bool) -> None:
    # x has no upper bound, so that the duals of `serve` alone are the clients' prices.
    decision = pyo.NonNegativeReals if relaxed else pyo.Binary
    model.x = OnDemandVar(model.PAIRS, within=pyo.NonNegativeReals, doc="site i serves client j")
    model.y = pyo.Var(model.F, within=decision, bounds=_may_open, doc="site i is open")
    model.z = pyo.Var(model.F, model.S, within=decision, doc="site i has service l")

    model.cost = pyo.Objective(rule=_cost, sense=pyo.minimize)
    for name, (over, rule) in PROGRAM_ROWS.items():
        model.add_component(name, OnDemandConstraint(model.component(over), rule=rule))


def _cost(m: Any) -> Any:
    return (
        m.x.assignment_cost.expression
        + sum(m.f[i] * m.y[i] for i in m.F)
        + sum(m.s_at[i, service] * m.z[i, service] for i in m.F for service in m.S)
    )


def _serve(m: Any, j: Any) -> Any:
    # With no allowed site the row is 0 = 1, written so that Pyomo leaves it to the solver.
    nobody = 0 * m.y[m.F.first()]
    served = sum(m.x[i, j] for i in m.SITES_OF[j]) if len(m.SITES_OF[j]) else nobody
    return (served + m.unserved[j] if j in m.unserved else served) == 1


def _needs_service(m: Any, i: Any, j: Any) -> Any:
    return m.x[i, j] <= m.z[i, m.g[j]]


def _needs_site(m: Any, i: Any, j: Any) -> Any:
    return m.x[i, j] <= m.y[i]


PROGRAM_ROWS: dict[str, tuple[str, Callable[..., Any]]] = {  # each with its set and its rule
    "serve": ("D", _serve),
    "needs_service": ("PAIRS", _needs_service),
    "needs_site": ("PAIRS", _needs_site),
}


def _usual_fee(m: Any, _: Any, service: Any) -> Any:
    return m.s[service]


def _may_open(m: Any, i: Any) -> tuple[int, int | None]:
    return (1 if i in m.REQUIRED else 0, 0 if i in m.CLOSED else None)


def _allowed_pairs(m: Any) -> list[tuple[Any, Any]]:
    given = m.c.sparse_keys() if m.c.default() == math.inf else m.F * m.D
    return [pair for pair in given if pyo.value(m.c[pair]) < math.inf]


def _sites_of(m: Any) -> dict[Any, list[Any]]:
    sites: dict[Any, list[Any]] = {j: [] for j in m.D}
    for i, j in m.PAIRS:
        sites[j].append(i)
    # The data is complete here, and a BuildAction would be one more component.
    take_snapshot(m, sites)
    if m.s_at.mutable:
        link_fees(m)
    return sites
