"""A number of sites, clients left out and capacities, as additions to the abstract model.

They are added only when asked for, since modellers give these names to components of their own.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from uflsc_pyomo.core import Floats, Problem
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.model.on_demand import OnDemandConstraint, domains_of, made
from uflsc_pyomo.model.rule_rows import NetworkRows, RuleRows, keep_services_at_open_sites
from uflsc_pyomo.rules import STORED
from uflsc_pyomo.runtime import InputError

RULE_PARAMS = ("min_sites", "max_sites", "unserved_cost", "capacity", "split")
# The data of all further rules, by name. Those that a .dat file has as sets are not params.
_SETS = ("required", "closed", "limits")
OTHER_PARAMS = {
    name: each
    for name, each in STORED.items()
    if name not in (*RULE_PARAMS, *_SETS) and (each.column or each.setting)
}
SUPPLIER_DATA = (
    *("SUPPLIERS", "SUPPLIER_SERVICES", "SOURCES"),
    *("supplier_opening_cost", "supplier_capacity", "inbound_cost"),
)
OF_A_RULE = "the data of a rule"  # the doc of those, which tells them from a modeller's own


def add_rules(model: pyo.AbstractModel, mutable: bool = False) -> None:
    """Data that has none of the new params still gives the optimum of (1.1)."""
    count = {"within": pyo.NonNegativeIntegers, "mutable": mutable}
    model.min_sites = pyo.Param(default=0, doc="the fewest sites that may open", **count)
    model.max_sites = pyo.Param(default=_all_sites, doc="the most sites that may open", **count)
    model.unserved_cost = pyo.Param(
        model.D,
        within=pyo.NonNegativeReals,
        default=math.inf,
        mutable=mutable,
        validate=_keep_optional if mutable else None,
        doc="the cost of leaving out a unit of demand",
    )
    model.capacity = pyo.Param(
        model.F,
        within=pyo.NonNegativeReals,
        default=math.inf,
        mutable=mutable,
        validate=_follow_capacity if mutable else None,
        doc="the most demand that a site serves",
    )
    model.split = pyo.Param(
        within=pyo.Binary,
        initialize=0,  # a default would be assigned when it is first read, and so reset x's domain
        mutable=mutable,
        validate=_follow_split if mutable else None,
        doc="1 if sites may share a client's demand",
    )
    model.OPTIONAL = pyo.Set(initialize=_optional, doc="the clients that may be left out")
    model.unserved = pyo.Var(model.OPTIONAL, within=pyo.NonNegativeReals, doc="j is left out")
    model.at_least = pyo.Constraint(rule=_at_least)
    model.at_most = pyo.Constraint(rule=_at_most)
    model.within_capacity = OnDemandConstraint(model.F, rule=_within_capacity)
    model.join_rules = pyo.BuildAction(rule=_join)


def has_rules(m: Any) -> bool:
    """Whether `add_rules` was called for it. A modeller's own `max_sites` does not count."""
    return "built" in m.private_data()


def rules_of(m: Any) -> dict[str, Any]:
    """The values of the rules' params, as `Instance.from_arrays` takes them."""
    for name, component in added(m).items():
        if component.ctype is not pyo.Constraint and m.component(name) is not component:
            raise InputError(
                f"The component {name} was replaced or deleted after the model was built. Change "
                "the data, and build it again. Give a component of your own another name."
            )
    if not has_rules(m):
        return {}
    for name, built_from in m.private_data()["built"].items():
        if m.component(name) is not built_from:
            raise InputError(
                f"The component {name} was replaced or deleted after the model was built. Build "
                "the model with abstract_model(rules=True, mutable=True), and assign new values. "
                "Give a component of your own another name."
            )
    costs = {j: pyo.value(m.unserved_cost[j]) for j in m.D}
    for j, cost in costs.items():
        _keep_optional(m, cost, j)  # `store_values` bypasses the callback
    capacities = {i: pyo.value(m.capacity[i]) for i in m.F}
    _check_rows(m, capacities)
    fewest, most = pyo.value(m.min_sites), pyo.value(m.max_sites)
    return {
        "min_sites": fewest or None,
        "max_sites": most if most < len(m.F) else None,
        "unserved_cost": list(costs.values()),
        "capacity": list(capacities.values()),
        "split": bool(pyo.value(m.split)),
        **other_values(m),
    }


def capacities_of(m: Any) -> Floats | None:
    if not (has_rules(m) and _has_capacities(m)):
        return None
    return np.array([pyo.value(m.capacity[i]) for i in m.F], float)


def other_values(m: Any) -> dict[str, Any]:
    """Those of `OTHER_PARAMS` that it was built with."""
    return m.private_data().setdefault("others", {})


def is_of_a_rule(component: Any) -> bool:
    return component is not None and component.doc == OF_A_RULE


def added(m: Any) -> dict[str, Any]:
    """By name, the components of `add_once`."""
    return m.private_data().setdefault("added", {})


def add_once(m: Any, name: str, component: Any) -> None:
    """To a model that has its data. That may have given it this set or param already."""
    if (present := m.component(name)) is None:
        m.add_component(name, component)
        component.construct()  # Pyomo has not, if the model is still being built
    elif not is_of_a_rule(present):
        raise InputError(f"A rule in the data needs the name {name}. Give your component another.")
    added(m)[name] = m.component(name)


def unserved_variables(m: Any) -> dict[int, Any]:
    """By the position of each client that may be left out, the variable that says so."""
    own = m.unserved if has_rules(m) else ()
    return {client: m.unserved[j] for client, j in enumerate(m.D) if j in own}


def may_split(m: Any) -> bool:
    """Whether x may be a fraction in a plan."""
    if m.private_data().get("declared whole"):  # and then changed by the modeller
        return has_continuous_x(m)
    return has_rules(m) and bool(pyo.value(m.split))


def has_continuous_x(m: Any) -> bool:
    return any(not domain.isdiscrete() for domain in domains_of(m.x))


def declare_whole_clients(m: Any) -> None:
    """Makes x binary. From then on its domain alone says whether clients may be split."""
    m.x.domain = pyo.Binary
    m.private_data()["declared whole"] = True


def add_rows(m: Any, problem: Problem, rows: Sequence[Rows]) -> None:
    """Some rows of the problem, to a model of it that has all pairs, unless it states them."""
    stated = [each.doc for each in added(m).values() if isinstance(each, NetworkRows)]
    others = [family for family in rows if not (family.supply or family.name in stated)]
    for number, family in enumerate(others, 1):
        m.add_component(unique_component_name(m, f"limit_{number}"), own := RuleRows(family))
        own.construct()  # Pyomo has not, if the model is still being built
    if any(len(family.z.at) for family in rows):
        keep_services_at_open_sites(m, problem)
    keep_clients_whole(m, compete=any(not family.counts_sites for family in rows))


def keep_clients_whole(m: Any, compete: bool = False) -> None:
    """Makes x binary under capacities, or once clients `compete`; unless split or relaxed."""
    if has_rules(m):
        compete = m.private_data()["compete"] = compete or m.private_data().get("compete", False)
        is_exact = any(y.is_integer() for y in m.y.values())
        whole = is_exact and (compete or _has_capacities(m)) and not pyo.value(m.split)
        m.x.domain = pyo.Binary if whole else pyo.NonNegativeReals


def _has_capacities(m: Any) -> bool:
    return any(pyo.value(m.capacity[i]) < math.inf for i in m.F)


def _within_capacity(m: Any, i: Any) -> Any:
    if pyo.value(m.capacity[i]) == math.inf:
        return pyo.Constraint.Skip
    return sum(m.d[j] * m.x[i, j] for j in m.D if (i, j) in m.PAIRS) <= m.capacity[i] * m.y[i]


def _check_rows(m: Any, capacities: dict[Any, float]) -> None:
    rows = m.within_capacity
    name = rows.first_change()
    for i, capacity in capacities.items():  # `store_values` bypasses the callback
        if (rows.is_built or i in made(rows)) and (i in made(rows)) != (capacity < math.inf):
            name = f"within_capacity[{i}]"
    if name:
        raise InputError(
            f"The constraint {name} does not agree with the param capacity. Leave that "
            "constraint alone, and assign to model.capacity in a model that is mutable."
        )


def _follow_capacity(m: Any, capacity: float, i: Any) -> bool:
    """A site has a row just as long as it has a capacity."""
    if has_rules(m) and (capacity < math.inf) != (i in made(m.within_capacity)):
        m.within_capacity.restate(i)
        if len(made(m.within_capacity)) <= 1:
            keep_clients_whole(m)
    return True


def _follow_split(m: Any, *_: object) -> bool:
    keep_clients_whole(m)
    return True


def _at_least(m: Any) -> Any:
    return sum(m.y.values()) >= m.min_sites


def _at_most(m: Any) -> Any:
    return sum(m.y.values()) <= m.max_sites


def _all_sites(m: Any, *_: object) -> int:
    return len(m.F)


def _optional(m: Any) -> list[Any]:
    return [j for j in m.D if pyo.value(m.unserved_cost[j]) < math.inf]


def _join(m: Any) -> None:
    """Brings the new rules into the variables, `serve` and `cost`, which are built by now."""
    m.serve.parts.unserved = m.unserved
    for j in list(made(m.serve)):
        m.serve.restate(j)
    m.cost.expr += sum(m.d[j] * m.unserved_cost[j] * m.unserved[j] for j in m.OPTIONAL)
    for i, y in m.y.items():
        y.setub(int(i not in m.CLOSED))  # or the LP would count one site several times
    names = *RULE_PARAMS, "unserved", "within_capacity"
    m.private_data()["built"] = {name: m.component(name) for name in names}
    if _has_capacities(m):
        keep_clients_whole(m)


def _keep_optional(m: Any, cost: float, j: Any) -> bool:
    """A cost cannot decide anew whether a client may be left out: the variables exist by now."""
    if not has_rules(m) or (cost < math.inf) == (j in m.unserved):
        return True
    if cost < math.inf:
        raise InputError(
            f"The client {j!r} had to be served when the model was built, so it has no variable "
            "for this cost. Build the model with an unserved cost for that client."
        )
    raise InputError(
        f"The unserved cost of the client {j!r} is {cost}. Give a finite number, or have it "
        f"served with model.unserved[{j!r}].fix(0)."
    )
