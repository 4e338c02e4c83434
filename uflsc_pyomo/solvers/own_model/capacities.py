"""In the worker: keeps a modeller's model to the capacities of its data, with no tolerance."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from uflsc_pyomo.core import Instance, Mask
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.packing.repair import settled
from uflsc_pyomo.core.plan import with_shares
from uflsc_pyomo.model import plan_of
from uflsc_pyomo.model.values import load_shares
from uflsc_pyomo.solvers.capacity_cuts import Cut, change_cut, cover_cuts, scaled_row
from uflsc_pyomo.solvers.worker.warm_start import is_whole


def scale_capacities(model: Any, instance: Instance) -> None:
    """Restates the rows `within_capacity` at the scale that suits a solver."""
    for i, capacity in zip(model.F, instance.finite_capacity.tolist(), strict=True):
        if i in model.within_capacity:
            own = [(at, model.x[i, j]) for at, j in enumerate(model.D) if (i, j) in model.PAIRS]
            demand = instance.demand[[at for at, _ in own]]
            weights, most = scaled_row(demand, capacity, whole=not instance.split)
            load = sum(weight * x for weight, (_, x) in zip(weights, own, strict=True))
            model.within_capacity[i].set_value(load - most * model.y[i] <= 0)


def fit_or_cut(model: Any, instance: Instance) -> list[Cut]:
    """Moves the trifles by which split demand overloads sites. Gives cuts if that will not do."""
    if not all(map(is_whole, (*model.y.values(), *model.z.values()))):
        return []  # it is refused anyway
    plan = plan_of(model, instance)
    if not instance.split:
        return cover_cuts(instance, plan)
    installed, costs = plan.installed, instance.unit_costs.block()

    def restricted(pairs: Mask) -> Instance:
        return replace(instance, unit_costs=MatrixCosts(np.where(pairs, costs, np.inf)))

    used, allowed = np.zeros((2, *costs.shape), bool)
    used[plan.shares.site, plan.shares.client] = True
    # The pairs in use come first, since the modeller's own constraints allow them.
    if not (shares := settled(restricted(used), installed, plan.shares)):
        for (site, i), (client, j) in product(enumerate(model.F), enumerate(model.D)):
            if (i, j) in model.x:
                x = model.x[i, j]
                allowed[site, client] = (x.value if x.fixed else x.ub) != 0
        if not (shares := settled(restricted(allowed), installed, plan.shares)):
            return [change_cut(instance, plan.opened, installed, add=True)]
    fixed = [(x, x.value) for x in model.x.values() if x.fixed]
    load_shares(model, instance, with_shares(plan, shares))
    for x, value in fixed:
        x.set_value(value)
    return []
