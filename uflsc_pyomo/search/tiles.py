"""The instance as the kernels see it: only the pairs that a price can reach, eight at a time.

Clients sit in *slots*, eight to a *group*; a group's clients want the same service and lie near
each other. A *facility* is a service at a site, numbered `site * services + service`. A *tile*
holds the costs from one facility to one group. Every pair that is in no tile costs at least the
client's *cap*, so a price up to the cap gives the same bound as it would on the whole instance.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core.arrays import Flags, Floats, Indices, chunks
from uflsc_pyomo.core.costs import weighted
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.search.lanes import WIDTH

_FIRST_SITES = 32  # how many sites a client reaches at first
_KEEP_ALL_PAIRS = 40_000  # up to here, choosing pairs takes longer than it saves
_LANDMARKS = 8


class Tiles(NamedTuple):
    services: int
    opening: Floats  # by site
    fee: Floats  # by facility: its installation cost
    start: Indices  # by facility: its first tile; one more entry ends the last
    slot: NDArray[np.int32]  # by tile: the first slot of its group
    cost: Floats  # eight a tile, demand included
    floor: Floats  # by slot: the cheapest cost, below which no price need go
    cap: Floats  # by slot
    weight: Floats  # by slot: how fast the price moves; 0 where the slot is empty


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no load of eight straddles two."""
    size = int(np.prod(shape)) if len(shape) > 1 else shape[0]
    spare = np.zeros(size + WIDTH)
    skip = -spare.__array_interface__["data"][0] // 8 % WIDTH
    return spare[skip : skip + size].reshape(shape)


class Tiling:
    """Makes the tiles of a feasible instance, and makes them again when prices reach the caps."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        small = len(instance.sites) * len(instance.clients) <= _KEEP_ALL_PAIRS
        self.client, self.filled, self._group_service = _seat(instance, shuffle=not small)
        self._demand = instance.demand[self.client]
        # Serving a client from a site of its own costs less than this, so no best plan pays it.
        self._ceiling = self.filled * (4 * instance.solo_costs.max() or 1.0)
        nearest, further = self._ranked_costs(0 if small else _FIRST_SITES)
        self._floor, self._cap, self._weight = aligned(3, len(self.client))
        self._floor[:] = self.filled * nearest
        self._cap[:] = self._ceiling if small else np.minimum(further, self._ceiling)
        root = np.sqrt(self._demand / (self._demand.mean() or 1.0))
        self._weight[:] = self.filled * np.maximum(root, 0.05)
        self._growth = np.full(len(self.client), 1.4)
        self.tiles = self._build()

    def by_client(self, by_slot: Floats) -> Floats:
        values = np.zeros(len(self.instance.clients))
        values[self.client[self.filled]] = by_slot[self.filled]
        return values

    def can_widen(self) -> Flags:
        return self._cap < self._ceiling

    def widen(self, slots: Flags) -> bool:
        """Let these slots reach further. False if all of them already reach every useful site."""
        slots = slots & self.can_widen()
        if not slots.any():
            return False
        floor, ceiling = self._floor[slots], self._ceiling[slots]
        span = np.maximum(self._cap[slots] - floor, 1e-6 * ceiling)
        self._cap[slots] = np.minimum(floor + self._growth[slots] * span, ceiling)
        self._growth[slots] *= 1.3
        self.tiles = self._build()
        return True

    def _ranked_costs(self, rank: int) -> tuple[Floats, Floats]:
        """By slot, the cost from the nearest site and from the one of this rank."""
        sites = self.instance.usable_sites
        nearest, further = np.full((2, len(self.client)), np.inf)
        for part in chunks(len(self.client), len(sites)):
            block = self.instance.cost_block(sites, self.client[part])
            nearest[part] = block.min(axis=0)
            if 0 < rank < len(sites):
                further[part] = np.partition(block, rank, axis=0)[rank]
        return nearest, further

    def _build(self) -> Tiles:
        instance, services = self.instance, len(self.instance.services)
        sites, groups, costs = [], [], []
        for part in chunks(len(instance.usable_sites), len(self.client)):
            rows = instance.usable_sites[part]
            block = weighted(instance.unit_costs.block(rows, self.client), self._demand)
            near = np.ascontiguousarray(block < self._cap).view(np.uint64) != 0
            row, group = np.nonzero(near)
            sites.append(rows[row])
            groups.append(group)
            costs.append(block.reshape(len(rows), -1, WIDTH)[near].ravel())
        group = np.concatenate(groups)
        facility = np.concatenate(sites) * services + self._group_service[group]
        return Tiles(
            services=services,
            opening=instance.opening.copy(),
            fee=instance.installation.flatten(),
            start=np.searchsorted(facility, np.arange(instance.installation.size + 1)),
            slot=(group * WIDTH).astype(np.int32),
            cost=np.concatenate(costs, out=aligned(len(group) * WIDTH)),
            floor=self._floor,
            cap=self._cap,
            weight=self._weight,
        )


def _seat(instance: Instance, shuffle: bool) -> tuple[Indices, Flags, Indices]:
    """The client in each slot, whether the slot is really filled, and each group's service."""
    counts = np.bincount(instance.wanted, minlength=len(instance.services))
    order = np.argsort(instance.wanted, kind="stable")
    firsts = counts.cumsum() - counts
    if shuffle:
        order = _neighbours_together(_positions(instance), order, firsts[counts > 0])
    groups = -(-counts // WIDTH)
    group_service = np.arange(len(counts)).repeat(groups)
    service = group_service.repeat(WIDTH)
    rank = np.arange(len(service)) - WIDTH * (groups.cumsum() - groups)[service]
    client = order[firsts[service] + np.minimum(rank, counts[service] - 1)]
    return client, rank < counts[service], group_service


def _positions(instance: Instance) -> Floats:
    """A row for each client, such that clients with like rows have like costs."""
    sites = instance.usable_sites
    landmarks = sites[:: -(-len(sites) // _LANDMARKS)]
    return np.minimum(instance.unit_costs.block(landmarks).T, 1e100)


def _neighbours_together(positions: Floats, order: Indices, firsts: Indices) -> Indices:
    """Halve each run of clients along its widest axis, until every run is one group."""
    everyone = np.arange(len(order))
    while (sizes := np.diff(firsts, append=len(order))).max() > WIDTH:
        rows, run = positions[order], np.arange(len(firsts)).repeat(sizes)
        widths = np.maximum.reduceat(rows, firsts) - np.minimum.reduceat(rows, firsts)
        order = order[np.lexsort((rows[everyone, widths.argmax(axis=1)[run]], run))]
        halves = -(-sizes // (2 * WIDTH)) * WIDTH
        firsts = np.union1d(firsts, (firsts + halves)[sizes > WIDTH])
    return order
