"""In the worker: keeps a modeller's model to the capacities of its data, with no tolerance."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from uflsc_pyomo.core import Instance, Mask, Shares
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.rows import Inequality
from uflsc_pyomo.model import plan_of
from uflsc_pyomo.model.rules import unserved_variables
from uflsc_pyomo.model.values import load_shares
from uflsc_pyomo.search.capacitated.settling import settled
from uflsc_pyomo.solvers.cuts import change_cut, cover_cuts, scaled_row
from uflsc_pyomo.solvers.worker.warm_start import is_whole

# Of a capacity. Where shares fit only just, a solver may rule them out and prove a false bound.
_SPLIT_MARGIN = 2.0**-26


def scale_capacities(model: Any, instance: Instance) -> None:
    """Restates the rows `within_capacity` at the scale that suits a solver."""
    for i, capacity in zip(model.F, instance.finite_capacity.tolist(), strict=True):
        if i in model.within_capacity:
            own = [(at, model.x[i, j]) for at, j in enumerate(model.D) if (i, j) in model.PAIRS]
            demand = instance.demand[[at for at, _ in own]]
            weights, most = scaled_row(demand, capacity, whole=not instance.split)
            most *= 1 + _SPLIT_MARGIN * instance.split
            load = sum(weight * x for weight, (_, x) in zip(weights, own, strict=True))
            model.within_capacity[i].set_value(load - most * model.y[i] <= 0)


def fit_or_cut(model: Any, instance: Instance) -> list[Inequality]:
    """Moves the trifles by which split demand overloads sites. Gives cuts if that will not do."""
    if not all(map(is_whole, (*model.y.values(), *model.z.values()))):
        return []  # it is refused anyway
    plan = plan_of(model, instance)
    if not instance.split:
        return cover_cuts(instance.problem, plan)
    installed, costs = plan.installed, instance.problem.unit_costs.block()

    def fitted(pairs: Mask, optional: Mask) -> Shares | None:
        unserved = instance.unserved_cost
        restricted = replace(
            instance.problem,
            unit_costs=MatrixCosts(np.where(pairs, costs, np.inf)),
            unserved_cost=None if unserved is None else np.where(optional, unserved, np.inf),
        )
        return settled(restricted, installed, plan.shares)

    used, allowed = np.zeros((2, *costs.shape), bool)
    used[plan.shares.site, plan.shares.client] = True
    optional = np.zeros(len(instance.clients), bool)
    for client, unserved in unserved_variables(model).items():
        optional[client] = _may_be_used(unserved)
    # What is in use comes first, since the modeller's own constraints allow it.
    if not (shares := fitted(used, optional & (plan.left_out > 0))):
        for (site, i), (client, j) in product(enumerate(model.F), enumerate(model.D)):
            allowed[site, client] = (i, j) in model.x and _may_be_used(model.x[i, j])
        if not (shares := fitted(allowed | used, optional)):
            return [change_cut(instance.problem, plan.opened, installed, add=True)]
    fixed = [(x, x.value) for x in model.x.values() if x.fixed]
    load_shares(model, instance, shares)
    for x, value in fixed:
        x.set_value(value)
    return []


def _may_be_used(variable: Any) -> bool:
    return bool((variable.value if variable.fixed else variable.ub) != 0)
