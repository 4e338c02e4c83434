"""Reads, sets and checks the values of the variables in a concrete model."""

from typing import Any

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Instance, Names, Plan, Shares
from uflsc_pyomo.core.plan import with_shares
from uflsc_pyomo.model.rules import may_split, unserved_variables
from uflsc_pyomo.runtime import InputError


def shares_of(model: Any, instance: Instance) -> Shares:
    """The nonzeros of x, as the solver left them."""
    if all(x.value is None for x in (*model.x.values(), *unserved_variables(model).values())):
        raise InputError("The model's x has no values. Solve the model first.")
    sites, clients = _positions(model.F, instance.sites), _positions(model.D, instance.clients)
    used = sorted((clients[j], sites[i], x.value) for (i, j), x in model.x.items() if x.value)
    client, site, share = np.array(used, float).reshape(-1, 3).T
    return Shares(site.astype(np.intp), client.astype(np.intp), share.copy())


def plan_of(model: Any, instance: Instance) -> Plan:
    """The plan that x and whole-numbered y and z describe; `Plan.cost` tells if it is valid."""
    sites, services = _positions(model.F, instance.sites), _positions(model.S, instance.services)
    opened = instance.required.copy()
    installed = np.zeros(instance.installation.shape, bool)
    for i, y in model.y.items():
        opened[sites[i]] |= (y.value or 0) > 0.5
    # Nothing in (1.1) keeps a free service from a site that is not open.
    for (i, service), z in model.z.items():
        installed[sites[i], services[service]] = opened[sites[i]] and (z.value or 0) > 0.5
    shares = shares_of(model, instance)
    if not may_split(model):
        shares = shares._replace(share=(shares.share > 0.5).astype(float))
    empty = Plan(opened, installed, np.full(len(instance.clients), LEFT_OUT))
    return with_shares(empty, shares.where(shares.share > 0))


def load_plan(model: Any, instance: Instance, plan: Plan) -> None:
    """Set every x, y and z, and who is left out, as the plan has it."""
    sites, services = _positions(model.F, instance.sites), _positions(model.S, instance.services)
    load_shares(model, instance, plan)
    for i, y in model.y.items():
        y.set_value(int(plan.opened[sites[i]]))
    for (i, service), z in model.z.items():
        z.set_value(int(plan.installed[sites[i], services[service]]))


def load_shares(model: Any, instance: Instance, plan: Plan) -> None:
    sites, clients = _positions(model.F, instance.sites), _positions(model.D, instance.clients)
    rows = zip(*(part.tolist() for part in plan.shares), strict=True)
    shares = {(site, client): share for site, client, share in rows}
    for (i, j), x in model.x.items():
        x.set_value(_plain(shares.get((sites[i], clients[j]), 0.0)))
    for client, unserved in unserved_variables(model).items():
        unserved.set_value(_plain(plan.left_out.item(client)))


def _plain(share: float) -> float:
    return int(share) if share.is_integer() else share


def bound_violation(value: float, bounded: Any) -> float:
    """How far the value lies outside the bounds of a variable or constraint; 0 or less if not."""
    sides = ((bounded.lb, 1), (bounded.ub, -1))
    return max((sign * (bound - value) for bound, sign in sides if bound is not None), default=0)


def _positions(members: Any, names: Names) -> dict[Any, int]:
    return {member: names.position(member, "the model") for member in members}
