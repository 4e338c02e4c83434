"""The problem as the kernels read it: a block-sparse cost matrix, laid out for SIMD.

Only a pair that costs less than its client's price counts in the bound, so the rest are not stored.
These terms are used throughout the built-in solver:

- A *facility* is a service at a site, numbered `site * services + service`.
- A *group* is eight clients that want the same service and lie near each other.
- A *slot* is a client's position when the groups are laid end to end. A service's last group is
  padded with empty slots.
- A *tile* is the eight costs from one facility to one group.
- A client's *cap* is a cost below which all its pairs are in tiles. So prices up to the caps give
  the same bound on the tiles as on the whole problem.
- A client that has no installed facility in its tiles *escapes*, at a cost that is only estimated
  unless it is the client's penalty for being left out.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Indices, Problem
from uflsc_pyomo.search.jit.simd import WIDTH

CLOSED, FREE, OPEN = -1, 0, 1  # a site's y or a facility's z is fixed at 0, not fixed, fixed at 1


class Rows(NamedTuple):
    """The bounds on the number of sites. `side_rows.tiling` has the other rows."""

    counted: bool  # that number is limited, or a site may stand open unused
    fewest_sites: int
    most_sites: int
    by_opening: Indices  # those that may stand open unused, the cheapest first

    @classmethod
    def of(cls, problem: Problem) -> Self:
        count = problem.site_count
        may_idle = bool(count.fewest) | (problem.opening < 0)
        free = np.flatnonzero(~problem.closed & ~problem.required & may_idle)
        by_opening = free[problem.opening[free].argsort(kind="stable")]
        return cls(bool(count or len(free)), *count.limits(len(problem.sites)), by_opening)


class Tiles(NamedTuple):
    services: int
    rows: Rows
    site_state: NDArray[np.int8]  # OPEN if the site is required, CLOSED or FREE
    constant: float  # every plan pays it
    opening: Floats  # by site
    installation: Floats  # by facility
    first_tile: Indices  # by facility; one more entry ends the last
    slot: NDArray[np.int32]  # by tile: the first slot of its group
    cost: Floats  # eight a tile, demand included
    floor: Floats  # by slot: the cheapest cost, below which no price need go
    cap: Floats  # by slot
    escape: Floats  # by slot: the cost of escaping; the cap itself once that can rise no more
    estimated: Floats  # by slot: 1 where escaping is no part of a real plan, and else 0
    demand_share: Floats  # by slot: roughly, of its group's; 0 where the slot has no price


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no load of eight straddles two."""
    size = math.prod(shape)
    spare = np.zeros(size + WIDTH)
    skip = -spare.__array_interface__["data"][0] // spare.itemsize % WIDTH
    return spare[skip : skip + size].reshape(shape)
