"""The supplies of an LP point. A supplier is open as far as its busiest source is used."""

from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core.arrays import Floats
from uflsc_pyomo.core.rows import row_scale
from uflsc_pyomo.core.supply import Supplies, Supply
from uflsc_pyomo.runtime import SolverError

_NOISE = 2e-7  # of a capacity, by which a solver's point may need more
_DUST = 1e-12  # of an outlet's need


class FractionalSupply(NamedTuple):
    supplies: Supplies
    opened: Floats  # by supplier
    cost: float


def fractional_supply(supply: Supply, needs: Floats) -> FractionalSupply:
    """The cheapest for these needs, by outlet. Raises SolverError if there is none."""
    outlets = np.flatnonzero(needs > 0)
    supplies = Supplies(supply.costs[:, outlets].argmin(axis=0), outlets, needs[outlets])
    if len(outlets) and (supply.opening.any() or (supply.sent(supplies) > supply.capacity).any()):
        supplies = _by_lp(supply, needs, outlets)
    opened, sends = np.zeros(len(supply.names)), (sent := supply.sent(supplies)) > 0
    np.maximum.at(opened, supply.supplier[sends], (sent[sends] / supply.capacity[sends]).clip(0, 1))
    opened[(supply.opening == 0) & supply.used(supplies)] = 1
    carried = supply.costs[supplies.source, supplies.outlet] @ supplies.amount
    return FractionalSupply(supplies, opened, float(carried + supply.opening @ opened))


def _by_lp(supply: Supply, needs: Floats, outlets: np.ndarray) -> Supplies:
    """Its columns are each lane's share of its outlet's need, and then the suppliers."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    source, at = np.nonzero(supply.costs[:, outlets] < np.inf)
    outlet, lanes, sources = outlets[at], np.arange(len(at)), np.arange(len(supply.supplier))
    costs = np.append(supply.costs[source, outlet] * needs[outlet], supply.opening)
    costs *= row_scale(np.median(costs) or costs.max())
    received = coo_array((np.ones(len(at)), (at, lanes)), (len(outlets), len(costs)))
    used = np.append(needs[outlet] / supply.capacity[source], -np.ones(len(sources)))
    places = np.append(source, sources), np.append(lanes, len(lanes) + supply.supplier)
    sent = coo_array((used, places), (len(sources), len(costs)))
    for most in (1.0, 1.0 + _NOISE):
        found = linprog(
            costs,
            A_ub=sent,
            b_ub=np.zeros(len(sources)),
            A_eq=received,
            b_eq=np.ones(len(outlets)),
            bounds=(0, most),
            options={"primal_feasibility_tolerance": 1e-9},
        )
        if found.success:
            shares = found.x[lanes]
            kept = shares > _DUST
            return Supplies(source[kept], outlet[kept], (shares * needs[outlet])[kept])
    raise SolverError("The LP solution serves more than the suppliers can provide.")
