"""Under a number of sites, the subproblem opens those of least reduced cost that the rule allows.

This is `core.site_count.Selection` with the variables that a node has fixed.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats
from uflsc_pyomo.search.data.tiles import FREE, OPEN, Tiles
from uflsc_pyomo.search.jit.kernel import inner_kernel

# All three are 0 where the number of sites is free.
MARGINS = np.dtype(
    [
        ("displaced", "f8"),  # the reduced cost that the bound gives up to let another site in
        ("successor", "f8"),  # the one that it takes on in place of a site that is closed
        ("surcharge", "f8"),  # on every opening cost, at which the sites would choose so unasked
    ]
)


@inner_kernel
def select_sites(
    tiles: Tiles, state: NDArray[np.int8], reduced_cost: Floats, scratch: Floats, margins: Any
) -> float:
    """The sum of the opened sites' reduced costs, or infinity if the rule cannot be met."""
    total, fixed, free, paid = 0.0, 0, 0, 0
    for site in range(len(state)):
        if state[site] == OPEN:
            total, fixed = total + reduced_cost[site], fixed + 1
        elif state[site] == FREE:
            scratch[free], free = reduced_cost[site], free + 1
            paid += 1 if reduced_cost[site] < 0 else 0
    if fixed > tiles.most_sites or fixed + free < tiles.fewest_sites:
        return np.inf
    chosen = min(max(paid, tiles.fewest_sites - fixed), tiles.most_sites - fixed)
    _partition(scratch, free, chosen)
    last, following = -np.inf, scratch[chosen] if chosen < free else np.inf
    for index in range(chosen):
        total, last = total + scratch[index], max(last, scratch[index])
    own = margins[0]
    own.displaced = max(last, 0.0) if fixed + chosen < tiles.most_sites else last
    own.successor = min(following, 0.0) if fixed + chosen > tiles.fewest_sites else following
    own.surcharge = -min(max(last, 0.0), following)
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
