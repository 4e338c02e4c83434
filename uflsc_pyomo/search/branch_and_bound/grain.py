"""The *grain*: an amount of which the difference between two plans' costs is always a multiple.

A better plan then saves at least that much, and a bound may be rounded up.
"""

import math

import numpy as np

from uflsc_pyomo.core import Problem
from uflsc_pyomo.core.arrays import all_whole
from uflsc_pyomo.core.prices import cost_blocks
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.search.lagrangian.subproblem import TOLERANCE

_ROUNDING_ALLOWANCE = 1e-3  # of the grain; far above the error of a sum of 1 / TOLERANCE grains
_EXACT_BELOW = 2.0**53  # whole numbers, in double precision


def cost_grain(problem: Problem, total: float) -> float:
    """0 if none is known, or if it is too fine to matter beside a plan that costs `total`."""
    fixed = np.column_stack([problem.opening * ~problem.required, problem.installation])
    penalties = problem.penalties[problem.penalties <= total]  # no better plan pays another
    if not (shortcuts.GRAIN.holds(problem) and all_whole(fixed) and all_whole(penalties)):
        return 0.0
    if problem.unit_costs.are_free and max(np.abs(fixed).max(), total) < _EXACT_BELOW / 2:
        may_idle = problem.min_sites or problem.side_rows or problem.has_closing_costs
        if len(problem.services) == 1 and not may_idle:  # no site opens without it
            fixed = fixed.sum(axis=1)
        grain = float(np.gcd.reduce(np.append(fixed, penalties).astype(np.int64)))
    else:
        whole = total < 1 / TOLERANCE and all_whole(problem.demand)
        whole = whole and problem.unit_costs.are_whole
        grain = float(whole or _whole_by_client(problem, total))
    return grain if grain > TOLERANCE * total else 0.0


def _whole_by_client(problem: Problem, total: float) -> bool:
    """As costs are that were given for a client's whole demand, and divided by it."""
    if not problem.is_capacitated or total >= 1 / TOLERANCE:
        return False
    blocks = cost_blocks(problem, problem.usable_sites, np.arange(len(problem.clients)))
    paid = (costs[costs <= total] for _, costs in blocks)
    return all(np.allclose(costs, costs.round(), rtol=1e-15, atol=0) for costs in paid)


def rounded_up(bound: float, total: float, grain: float) -> float:
    """The least cost from `bound` on that a plan can have, given one that costs `total`."""
    if not (grain and 0 < bound < total):
        return bound
    return max(bound, total - grain * math.floor((total - bound) / grain + _ROUNDING_ALLOWANCE))
