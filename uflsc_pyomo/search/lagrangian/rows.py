"""The one row that stays in the subproblem: the number of sites.

It is not relaxed: the subproblem opens the sites of least reduced cost that it allows. That is
`core.site_count.Selection` with the variables that a node has fixed. The row's *multiplier* is the
amount on every opening cost at which the sites would choose so unasked.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Problem
from uflsc_pyomo.search.data.spread import spread_plan
from uflsc_pyomo.search.data.tiles import FREE, OPEN, Rows
from uflsc_pyomo.search.jit.kernel import inner_kernel

# One more site saves about this share of the travel for each site of a first plan. On a plane it
# would be a half, if that plan were the best.
_SITE_WORTH = 0.4

# All three are 0 where the number of sites is free.
MARGINS = np.dtype(
    [
        ("displaced", "f8"),  # the reduced cost that the bound gives up to let another site in
        ("successor", "f8"),  # the one that it takes on in place of a site that is closed
        ("multiplier", "f8"),
    ]
)


def likely_multiplier(problem: Problem, floors: float) -> float:
    """What must be added to each opening cost for about the allowed number of sites to open."""
    fewest, most = problem.site_count
    for count in dict.fromkeys((fewest, most)):
        if count and (plan := spread_plan(problem, count)):
            travel = plan.client_costs(problem).sum()
            # A site that is dear to close is not the one that would have to make room.
            fixed = problem.opening[plan.opened].clip(0).sum()
            fixed += problem.installation[plan.installed].sum()
            multiplier = (_SITE_WORTH * (travel - floors) - fixed) / count
            if multiplier and count == (most if multiplier > 0 else fewest):
                return multiplier
    return 0.0


@inner_kernel
def select_sites(
    rows: Rows, state: NDArray[np.int8], reduced_cost: Floats, scratch: Floats, margins: Any
) -> float:
    """The sum of the opened sites' reduced costs, or infinity if the rule cannot be met."""
    total, fixed, free, paid = 0.0, 0, 0, 0
    for site in range(len(state)):
        if state[site] == OPEN:
            total, fixed = total + reduced_cost[site], fixed + 1
        elif state[site] == FREE:
            scratch[free], free = reduced_cost[site], free + 1
            paid += 1 if reduced_cost[site] < 0 else 0
    if fixed > rows.most_sites or fixed + free < rows.fewest_sites:
        return np.inf
    chosen = min(max(paid, rows.fewest_sites - fixed), rows.most_sites - fixed)
    _partition(scratch, free, chosen)
    last, following = -np.inf, scratch[chosen] if chosen < free else np.inf
    for index in range(chosen):
        total, last = total + scratch[index], max(last, scratch[index])
    own = margins[0]
    own.displaced = max(last, 0.0) if fixed + chosen < rows.most_sites else last
    own.successor = min(following, 0.0) if fixed + chosen > rows.fewest_sites else following
    own.multiplier = -min(max(last, 0.0), following)
    return total


@inner_kernel
def _partition(values: Floats, count: int, rank: int) -> None:
    """Quickselect: of the first `count`, put that of this rank in its place, after the lesser."""
    low, high = 0, count - 1
    while low < high and rank < count:
        pivot, left, right = values[(low + high) // 2], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        if right < rank:
            low = left
        if rank < left:
            high = right
