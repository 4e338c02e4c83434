"""Scans of the pairs that cost less than a limit: to make their tiles, or to sum what they earn.

`PairScan` looks each cost up, and so serves every kind of cost. `point_scan` is a quicker one.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Indices, Problem, chunks
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.runtime import Clock, OutOfTimeError, require_memory
from uflsc_pyomo.search.data.tiles import aligned_zeros
from uflsc_pyomo.search.jit.simd import WIDTH

Scanned = tuple[Indices, NDArray[np.int32], Floats]  # `first_tile`, `slot` and `cost` of the tiles

_UNTIMED_TILES = 200_000  # are built whatever the clock says, since that takes only a moment
_TILE_BYTES = 80  # its eight costs, and two indices while it is built
_CELLS_A_CANDIDATE = 4 * WIDTH  # in temporary arrays; sets how many are costed at once
REMEDY = "Leave out some sites, merge clients, or forbid far pairs with --max-distance."


class PairScan:
    """`client` is the client in each slot, and `group_service` the service of each group."""

    def __init__(self, problem: Problem, client: Indices, group_service: Indices) -> None:
        self.problem, self.client, self.group_service = problem, client, group_service
        self.demand = problem.demand[client]

    def tiles(self, sites: Indices, cap: Floats, clock: Clock) -> Scanned:
        """A tile wherever a facility costs some client of a group less than its cap."""
        count, candidates = self._candidates(sites)
        cost, used = room_for_tiles(count), 0  # pages that stay unused take no memory
        facilities, groups = [np.empty(0, np.intp)], [np.empty(0, np.intp)]
        for facility, group, block in candidates:
            check_time(clock, used)
            # Eight booleans read as one integer: a quick `any` over each row.
            below = block < cap.reshape(-1, WIDTH).take(group, axis=0)
            near = np.flatnonzero(below.view(np.uint64))
            cost[used : used + len(near)] = block.take(near, axis=0)
            used += len(near)
            groups.append(group[near])
            facilities.append(facility[near])
        ends = range(self.problem.installation.size + 1)
        slot = (np.concatenate(groups) * WIDTH).astype(np.int32)
        return np.concatenate(facilities).searchsorted(ends), slot, cost[:used].ravel()

    def incomes(self, sites: Indices, price: Floats) -> Floats:
        """By facility: what the clients offer beyond their costs. 0 at the other sites."""
        income = np.zeros(self.problem.installation.size)
        for facility, group, block in self._candidates(sites)[1]:
            surplus = np.maximum(price.reshape(-1, WIDTH).take(group, axis=0) - block, 0.0)
            np.add.at(income, facility, np.einsum("ij->i", surplus))
        return income

    def _candidates(self, sites: Indices) -> tuple[int, Iterator[tuple[Indices, Indices, Floats]]]:
        """How many tiles there can be; and their facilities, groups and costs, in order."""
        costs, clients = self.problem.unit_costs, self.client.reshape(-1, WIDTH)
        keys = costs.allowed_groups(sites, clients)
        count = len(sites) * len(clients) if keys is None else len(keys)

        def costed(part: slice) -> tuple[Indices, Indices, Floats]:
            piece = np.arange(part.start, part.stop) if keys is None else keys[part]
            position, group = np.divmod(piece, len(clients))
            unit = costs.pairs(sites[position, None], clients.take(group, axis=0))
            facility = sites[position] * len(self.problem.services) + self.group_service[group]
            return facility, group, weighted(unit, self.demand.reshape(-1, WIDTH).take(group, 0))

        return count, map(costed, chunks(count, _CELLS_A_CANDIDATE))


def room_for_tiles(count: int) -> Floats:
    require_memory(_TILE_BYTES * count, "The pairs that the search has to look at", REMEDY)
    return aligned_zeros(count, WIDTH)


def check_time(clock: Clock, size: int) -> None:
    """Raises OutOfTimeError if the clock has expired, unless the work is of a small size."""
    if size > _UNTIMED_TILES and clock.expired:
        raise OutOfTimeError
