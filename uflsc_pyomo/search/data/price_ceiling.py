"""The *ceiling*: a cost so high that no best plan pays it for one client, and no price need pass.

It comes from the solo costs: what each client would cost if it were the only one. A client that
may be left out has its penalty as its ceiling, if that is lower; and under `max_sites` in any case.
"""

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Floats, Indices, Problem
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.prices import solo_blocks

# Times the largest solo cost: safely above it, but not so far that rounding error spoils prices.
_HEADROOM = 4
_MOST_OVERESTIMATE = 8  # of the largest solo cost; a closer estimate takes more passes


def cheapest_assignment(problem: Problem) -> tuple[Indices, Floats]:
    """Each client's nearest site, or LEFT_OUT if that is cheaper; and what it costs so."""
    everyone = np.arange(len(problem.clients))
    nearest, unit_cost = problem.unit_costs.nearest(problem.usable_sites, everyone)
    cost, penalties = weighted(unit_cost, problem.demand), problem.penalties
    return np.where(cost > penalties, LEFT_OUT, nearest), np.minimum(cost, penalties)


def price_ceiling(problem: Problem, nearest: Indices, floor: Floats, scan: bool) -> float:
    """From the `cheapest_assignment`, or a `scan` of every pair."""
    if scan:
        largest = float(problem.solo_costs.max())
    else:
        largest = _estimate_largest_solo_cost(problem, nearest, floor)
    return _HEADROOM * largest or 1.0


def _estimate_largest_solo_cost(problem: Problem, nearest: Indices, floor: Floats) -> float:
    """An upper bound on `problem.solo_costs` that looks at few of the pairs."""
    sites, everyone = problem.usable_sites, np.arange(len(problem.clients))
    fixed = problem.opening.clip(0)[:, None] + problem.installation

    def alone(site: Indices, client: Indices) -> Floats:
        paid = weighted(problem.unit_costs.pairs(site, client), problem.demand[client])
        return np.minimum(fixed[site, problem.wanted[client]] + paid, problem.penalties[client])

    solo = floor + fixed[nearest, problem.wanted] * (nearest != LEFT_OUT)
    tried = sites[fixed[sites].argmin(axis=0)][problem.wanted]
    while True:  # offer everyone the best site of the client that seems dearest
        solo = np.minimum(solo, alone(tried, everyone))
        exact = alone(sites, everyone[[solo.argmax()]])
        if solo.max() <= _MOST_OVERESTIMATE * exact.min():
            return float(solo.max())
        tried = sites[[exact.argmin()]]


def affordable_assignment(problem: Problem, nearest: Indices, ceiling: float) -> Indices:
    """Each client's nearest site or, if that costs more than the ceiling, its cheapest alone.

    This is the first plan, whose cost sets the scale of steps and tolerances.
    """
    sites, assignment = problem.usable_sites, nearest.copy()
    fixed = (problem.opening * ~problem.required)[:, None] + problem.installation
    dear = (fixed[nearest, problem.wanted] > ceiling) & (nearest != LEFT_OUT)
    assignment[dear] = LEFT_OUT  # low penalties make a low ceiling, and a scan for all is slow
    moved = np.flatnonzero(dear & (problem.penalties > ceiling))
    for part, solo in solo_blocks(problem, sites, moved):
        assignment[moved[part]] = sites[solo.argmin(axis=0)]
    return assignment
