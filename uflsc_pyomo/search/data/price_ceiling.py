"""The *ceiling*: a cost so high that no best plan pays it for one client, and no price need pass.

It comes from the solo costs: what each client would cost if it were the only one. A client that
may be left out has its penalty as its ceiling, if that is lower; and under `max_sites` in any case.
"""

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Floats, Indices, Instance
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.prices import solo_blocks

# Times the largest solo cost: safely above it, but not so far that rounding error spoils prices.
_HEADROOM = 4
_MOST_OVERESTIMATE = 8  # of the largest solo cost; a closer estimate takes more passes


def cheapest_assignment(instance: Instance) -> tuple[Indices, Floats]:
    """Each client's nearest site, or LEFT_OUT if that is cheaper; and what it costs so."""
    everyone = np.arange(len(instance.clients))
    nearest, unit_cost = instance.unit_costs.nearest(instance.usable_sites, everyone)
    cost, penalties = weighted(unit_cost, instance.demand), instance.penalties
    return np.where(cost > penalties, LEFT_OUT, nearest), np.minimum(cost, penalties)


def price_ceiling(instance: Instance, nearest: Indices, floor: Floats, scan: bool) -> float:
    """From the `cheapest_assignment`, or a `scan` of every pair."""
    if scan:
        largest = float(instance.solo_costs.max())
    else:
        largest = _estimate_largest_solo_cost(instance, nearest, floor)
    return _HEADROOM * largest or 1.0


def _estimate_largest_solo_cost(instance: Instance, nearest: Indices, floor: Floats) -> float:
    """An upper bound on `instance.solo_costs` that looks at few of the pairs."""
    sites, everyone = instance.usable_sites, np.arange(len(instance.clients))
    fixed = instance.opening[:, None] + instance.installation

    def alone(site: Indices, client: Indices) -> Floats:
        paid = weighted(instance.unit_costs.pairs(site, client), instance.demand[client])
        return np.minimum(fixed[site, instance.wanted[client]] + paid, instance.penalties[client])

    solo = floor + fixed[nearest, instance.wanted] * (nearest != LEFT_OUT)
    tried = sites[fixed[sites].argmin(axis=0)][instance.wanted]
    while True:  # offer everyone the best site of the client that seems dearest
        solo = np.minimum(solo, alone(tried, everyone))
        exact = alone(sites, everyone[[solo.argmax()]])
        if solo.max() <= _MOST_OVERESTIMATE * exact.min():
            return float(solo.max())
        tried = sites[[exact.argmin()]]


def affordable_assignment(instance: Instance, nearest: Indices, ceiling: float) -> Indices:
    """Each client's nearest site or, if that costs more than the ceiling, its cheapest alone.

    This is the first plan, whose cost sets the scale of steps and tolerances.
    """
    sites, assignment = instance.usable_sites, nearest.copy()
    fixed = (instance.opening * ~instance.required)[:, None] + instance.installation
    dear = (fixed[nearest, instance.wanted] > ceiling) & (nearest != LEFT_OUT)
    assignment[dear] = LEFT_OUT  # low penalties make a low ceiling, and a scan for all is slow
    moved = np.flatnonzero(dear & (instance.penalties > ceiling))
    for part, solo in solo_blocks(instance, sites, moved):
        assignment[moved[part]] = sites[solo.argmin(axis=0)]
    return assignment
