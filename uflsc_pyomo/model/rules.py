"""A number of sites and clients that may be left out, as additions to the abstract model.

They are added only when asked for, since modellers give these names to components of their own.
"""

import math
from typing import Any

import pyomo.environ as pyo

from uflsc_pyomo.runtime import InputError

_PARAMS = ("min_sites", "max_sites", "unserved_cost")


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
    model.OPTIONAL = pyo.Set(initialize=_optional, doc="the clients that may be left out")
    model.unserved = pyo.Var(model.OPTIONAL, within=pyo.NonNegativeReals, doc="j is left out")
    model.at_least = pyo.Constraint(rule=lambda m: sum(m.y.values()) >= m.min_sites)
    model.at_most = pyo.Constraint(rule=lambda m: sum(m.y.values()) <= m.max_sites)
    model.join_rules = pyo.BuildAction(rule=_join)


def has_rules(m: Any) -> bool:
    """Whether `add_rules` was called for it. A modeller's own `max_sites` does not count."""
    return bool(m.private_data())


def rules_of(m: Any) -> dict[str, Any]:
    """The values of the rules' params, as `Instance.from_arrays` takes them."""
    if not has_rules(m):
        return {}
    for name, built_from in m.private_data().items():
        if m.component(name) is not built_from:
            raise InputError(
                f"The component {name} was replaced or deleted after the model was built. Build "
                "the model with abstract_model(rules=True, mutable=True), and assign new values."
            )
    costs = {j: pyo.value(m.unserved_cost[j]) for j in m.D}
    for j, cost in costs.items():
        _keep_optional(m, cost, j)  # `store_values` bypasses the callback
    fewest, most = pyo.value(m.min_sites), pyo.value(m.max_sites)
    return {
        "min_sites": fewest or None,
        "max_sites": most if most < len(m.F) else None,
        "unserved_cost": list(costs.values()),
    }


def unserved_variables(m: Any) -> dict[int, Any]:
    """By the position of each client that may be left out, the variable that says so."""
    own = m.unserved if has_rules(m) else ()
    return {client: m.unserved[j] for client, j in enumerate(m.D) if j in own}


def _all_sites(m: Any, *_: object) -> int:
    return len(m.F)


def _optional(m: Any) -> list[Any]:
    return [j for j in m.D if pyo.value(m.unserved_cost[j]) < math.inf]


def _join(m: Any) -> None:
    """Brings the new variables into `serve` and `cost`, which are built by now."""
    for j, left_out in m.unserved.items():
        m.serve[j].set_value(m.serve[j].body + left_out == 1)
    m.cost.expr += sum(m.d[j] * m.unserved_cost[j] * m.unserved[j] for j in m.OPTIONAL)
    for i, y in m.y.items():
        y.setub(int(i not in m.CLOSED))  # or the LP would count one site several times
    m.private_data().update({name: m.component(name) for name in (*_PARAMS, "unserved")})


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
