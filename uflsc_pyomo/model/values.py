"""Reads, sets and checks the values of the variables in a concrete model."""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Instance, Names, Plan, Shares
from uflsc_pyomo.core.plan import supplies_of, with_shares
from uflsc_pyomo.model.components import meant_value
from uflsc_pyomo.model.on_demand import made
from uflsc_pyomo.model.rules import may_split, unserved_variables
from uflsc_pyomo.model.supply import load_supply, supplies_of_model
from uflsc_pyomo.runtime import InputError


class Values(NamedTuple):
    """All that a model's variables hold, in a form that its copies can take."""

    others: list[Any]  # by variable, in a list of all but x
    shares: dict[Any, float | None]  # by pair, if x differs from the usual value
    usual: float | None

    @classmethod
    def of(cls, model: Any, variables: list[Any]) -> Self:
        usual = getattr(model.x, "usual_value", None)
        shares = {pair: x.value for pair, x in made(model.x).items() if x.value != usual}
        return cls([variable.value for variable in variables], shares, usual)

    def load(self, model: Any, variables: list[Any]) -> None:
        """Fixed variables stay as they are."""
        model.x.usual_value = self.usual
        pairs = {**made(model.x), **self.shares}
        shares = ((model.x[pair], self.shares.get(pair, self.usual)) for pair in pairs)
        for variable, value in (*shares, *zip(variables, self.others, strict=True)):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)


def shares_of(model: Any, instance: Instance) -> Shares:
    """The nonzeros of x, as the solver left them."""
    shares = made(model.x)
    if all(x.value is None for x in (*shares.values(), *unserved_variables(model).values())):
        raise InputError("The model's x has no values. Solve the model first.")
    sites, clients = _positions(model.F, instance.sites), _positions(model.D, instance.clients)
    values = ((clients[j], sites[i], meant_value(x)) for (i, j), x in shares.items())
    used = sorted(each for each in values if each[2])
    client, site, share = np.array(used, float).reshape(-1, 3).T
    return Shares(site.astype(np.intp), client.astype(np.intp), share.copy())


def plan_of(model: Any, instance: Instance) -> Plan:
    """The plan that x and whole-numbered y and z describe; `Plan.cost` tells if it is valid."""
    sites, services = _positions(model.F, instance.sites), _positions(model.S, instance.services)
    opened = instance.problem.required.copy()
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
    plan = with_shares(empty, shares.where(shares.share > 0))
    return replace(plan, supplies=supplies_of_model(model, instance, plan.shares))


def load_plan(model: Any, instance: Instance, plan: Plan) -> None:
    """Set every x, y and z, who is left out, and the supplies, as the plan has it."""
    load_point(model, instance, plan.shares, plan.opened, plan.installed)
    if supplies := supplies_of(instance, plan):
        load_supply(model, instance.suppliers, supplies, instance.suppliers.supply.used(supplies))


def load_point(
    model: Any, instance: Instance, shares: Shares, y: np.ndarray, z: np.ndarray
) -> None:
    sites, services = _positions(model.F, instance.sites), _positions(model.S, instance.services)
    load_shares(model, instance, shares)
    for i, variable in model.y.items():
        _set(variable, y.item(sites[i]))
    for (i, service), variable in model.z.items():
        _set(variable, z.item(sites[i], services[service]))


def load_shares(model: Any, instance: Instance, shares: Shares) -> None:
    sites, clients = list(model.F), list(model.D)
    rows = zip(*(part.tolist() for part in shares), strict=True)
    values = {(sites[site], clients[client]): share for site, client, share in rows}
    model.x.usual_value = 0
    for pair in {**made(model.x), **values}:
        _set(model.x[pair], values.get(pair, 0.0))
    left_out = shares.left_out(len(clients)).clip(min=0)
    for client, unserved in unserved_variables(model).items():
        _set(unserved, left_out.item(client))


def _set(variable: Any, value: float) -> None:
    variable.set_value(int(value) if value == int(value) else value, skip_validation=True)


def _positions(members: Any, names: Names) -> dict[Any, int]:
    return {member: names.position(member, "the model") for member in members}
