"""Builds a problem's tiles, and *widens* them, by raising caps, when prices reach the caps.

This is column generation by pairs: start with each client's nearest sites, and add what is needed.
"""

from copy import copy
from typing import Self

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Indices, Mask, Problem
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.search.data.client_groups import Groups, group_clients, representatives
from uflsc_pyomo.search.data.pair_scan import PairScan, Scanned
from uflsc_pyomo.search.data.point_scan import PointScan
from uflsc_pyomo.search.data.price_ceiling import (
    affordable_assignment,
    cheapest_assignment,
    price_ceiling,
)
from uflsc_pyomo.search.data.tiles import Rows, Tiles, aligned_zeros
from uflsc_pyomo.search.jit.simd import WIDTH

_FIRST_SITES = 32  # that a client reaches at first; fewer make steps cheaper, but need widening
_KEEP_ALL_PAIRS = 100_000  # up to here, choosing pairs takes longer than it saves
_SCAN_ALL_PAIRS = 2_000_000  # up to here, a look at every pair is quick
_DENSE_SHARE = 0.6  # with this share of all tiles, caps save too little to be worth widening
_LARGE_FROM = 20_000  # tiles; with fewer, leaving sites out costs more than it saves
_EVEN_SHARE = 0.2  # so that the price of a client with little demand still moves

# A client's *span* is its cap less its floor.
_LEAST_SPAN = 1e-6  # of the ceiling, since a span of 0 could not grow
_FIRST_SPAN = 1.3  # times that of a given price
_SPAN_GROWTH = 1.4  # more means fewer rebuilds, but more tiles
_GROWTH_INCREASE = 1.2  # a span that is outgrown again grows faster
_NEARLY_AT_CAP = 0.85  # of the span; such clients are widened with the rest, to save a rebuild
_TOO_WIDE = 1.5  # times the spans that a like problem needs; new tiles then save time
_ESCAPE_SPANS = 2  # beyond the cap: dear enough that local search mostly keeps clients in reach


class Tiling:
    """The current `tiles` of a feasible problem, and the map between its clients and slots."""

    def __init__(
        self,
        problem: Problem,
        sites: Mask | None = None,
        prices: Floats | None = None,
        threads: int = 1,
        groups: Groups | None = None,
        ceiling: float | None = None,
    ) -> None:
        """For these `sites`, or else all. The caps are just above `prices`, if given.

        Give a `ceiling` where the solo costs do not set one.
        """
        self.clock = Clock()  # set it, and widening raises OutOfTimeError when that expires
        self.problem, costs, usable = problem, problem.unit_costs, problem.usable_sites
        self.sites, self.first_prices = ~problem.closed if sites is None else sites, prices
        pairs = len(usable) * len(problem.clients)
        keep_all = pairs <= _KEEP_ALL_PAIRS or len(usable) <= _FIRST_SITES
        self.client, self.filled, services = groups or group_clients(problem, not keep_all)
        if costs.points and not keep_all:
            self.scan: PairScan = PointScan(problem, self.client, services, costs.points, threads)
        else:
            self.scan = PairScan(problem, self.client, services)
        self.representative = representatives(problem)
        self._demand = problem.demand[self.client]
        priced = self._priced = self.filled & (self.representative[self.client] == self.client)
        arrays = aligned_zeros(5, len(self.client))
        self._floor, self._cap, self._escape, self._estimated, self._share = arrays
        self._cheapest = cheapest_assignment(problem)
        self._set_floor_and_ceiling(ceiling, pairs <= _SCAN_ALL_PAIRS)
        self._cap[:] = self._ceiling
        if prices is not None:
            self._cap[:] = self._caps_above(prices)
        elif not keep_all and len(among := np.flatnonzero(self.sites)) > _FIRST_SITES:
            reach = weighted(costs.ranked(among, self.client, _FIRST_SITES, threads), self._demand)
            np.minimum(reach, self._ceiling, out=self._cap)
        demand = (priced * self._demand).reshape(-1, WIDTH)
        totals = demand.sum(axis=1, keepdims=True)
        by_demand = (demand / np.where(totals > 0, totals, 1)).ravel()
        even = 1.0 if costs.are_free else _EVEN_SHARE
        self._share[:] = priced * (even / WIDTH + (1 - even) * by_demand)
        self._rows = Rows.of(problem)
        self._growth = np.full(len(self.client), _SPAN_GROWTH)
        self._build()

    def handed_on(self, problem: Problem, sites: Mask | None, prices: Floats) -> Self:
        """For a like problem (see `related`). This tiling is then used up.

        The tiles stay, unless they lack a site or are far wider than the prices need.
        """
        tiles, new = vars(self).pop("tiles", None), copy(self)  # none, if time ran out over them
        new.clock, new.problem, new.first_assignment = Clock(), problem, None
        new.sites, new.first_prices = ~problem.closed if sites is None else sites, prices
        new._rows, old = Rows.of(problem), self.problem
        if shuts := not np.array_equal(problem.closed, old.closed):
            new._cheapest = cheapest_assignment(problem)
        is_alike = problem.opening is old.opening and problem.installation is old.installation
        if shuts or not (is_alike and all(map(shortcuts.SOLO_COSTS.holds, (problem, old)))):
            pairs = len(problem.usable_sites) * len(problem.clients)
            new._set_floor_and_ceiling(None, pairs <= _KEEP_ALL_PAIRS)
        if (new._cap < new._floor).any():  # to raise it takes new tiles only at the shut sites
            new._tiled = self._tiled & ~problem.closed
        np.clip(new._cap, new._floor, new._ceiling, out=new._cap)
        if tiles and not (new.sites & ~new._tiled).any():
            new._use(tiles.first_tile, tiles.slot, tiles.cost)
            if not (new.is_large and new._is_too_wide(prices)):
                return new
            del new.tiles
        del tiles  # so that two sets are never in memory together
        new._cap[:], new._growth[:] = new._caps_above(prices), _SPAN_GROWTH
        new._build()
        return new

    def _is_too_wide(self, prices: Floats) -> bool:
        needed = (self._caps_above(prices) - self._floor).sum()
        return bool((self._cap - self._floor).sum() > _TOO_WIDE * needed)

    def _set_floor_and_ceiling(self, ceiling: float | None, scan: bool) -> None:
        problem, (nearest, floor) = self.problem, self._cheapest
        self.first_assignment: Indices | None = None
        self._penalty = problem.penalties[self.client]
        if ceiling is not None:
            scale = ceiling / len(floor)
        elif shortcuts.SOLO_COSTS.holds(problem):
            ceiling = scale = price_ceiling(problem, nearest, floor, scan)
            self.first_assignment = affordable_assignment(problem, nearest, ceiling)
        else:  # the problem is elastic
            ceiling, scale = np.inf, self._penalty.max() / len(floor)
        self._ceiling = self._priced * np.minimum(ceiling, self._penalty)
        self._least_span = _LEAST_SPAN * np.minimum(self._ceiling, scale)
        self._floor[:] = self._priced * floor[self.client]

    def _caps_above(self, prices: Floats) -> Floats:
        reach = self._floor + _FIRST_SPAN * (self.by_slot(prices) - self._floor)
        return np.clip(reach, self._floor, self._ceiling)

    @property
    def size(self) -> int:
        """The number of tiles."""
        return len(self.tiles.slot)

    @property
    def is_large(self) -> bool:
        return self.size >= _LARGE_FROM

    @property
    def has_all_sites(self) -> bool:
        """Otherwise it has a working set."""
        return bool(self.sites[self.problem.usable_sites].all())

    def by_client(self, by_slot: Floats) -> Floats:
        values = np.zeros(len(self.problem.clients))
        values[self.client[self.filled]] = by_slot[self.filled]
        return values

    def by_slot(self, by_client: Floats) -> Floats:
        return self.filled * by_client[self.client]

    def certificate(self, price: Floats, multipliers: Floats) -> tuple[Floats, Floats | None]:
        """The same by client and by side row, as `core.prices` takes them."""
        return self.by_client(price), None

    def can_widen(self, slots: Mask) -> bool:
        return bool((slots & (self._cap < self._ceiling)).any())

    def widen(self, slots: Mask, prices: Floats) -> bool:
        """Raise the caps of these slots beyond `prices`, and all other caps that are nearly met.

        False, with nothing done, if these slots already reach every useful site.
        """
        if not self.can_widen(slots):
            return False
        span = np.maximum(self._cap - self._floor, self._least_span)
        new_span = np.where(slots, self._growth * span, 0.0)
        nearly = prices - self._floor > _NEARLY_AT_CAP * span
        new_span = np.maximum(new_span, _SPAN_GROWTH * nearly * (prices - self._floor))
        np.clip(self._floor + new_span, self._cap, self._ceiling, out=self._cap)
        self._growth[slots] *= _GROWTH_INCREASE
        self.rebuild(self.sites)
        return True

    def rebuild(self, sites: Mask) -> None:
        """Make the tiles of these sites, which count as the only ones that may open."""
        self.sites = sites
        del self.tiles  # so that two sets of tiles are never in memory together
        self._build()

    def incomes(self, sites: Indices, price: Floats) -> Floats:
        """By site and service, what the slots' prices offer these sites, with tiles or without."""
        return self.scan.incomes(sites, price).reshape(self.problem.installation.shape)

    def _scanned(self) -> Scanned:
        return self.scan.tiles(np.flatnonzero(self.sites), self._cap, self.clock)

    def _build(self) -> None:
        self._use(*self._scanned())
        self._tiled = self.sites
        dense = len(self.tiles.cost) > _DENSE_SHARE * self.sites.sum() * len(self.client)
        if dense and (self._cap < self._ceiling).any():
            self._cap[:] = self._ceiling
            self.rebuild(self.sites)

    def _use(self, first_tile: Indices, slot: NDArray[np.int32], cost: Floats) -> None:
        problem, services = self.problem, len(self.problem.services)
        beyond = np.maximum(_ESCAPE_SPANS * (self._cap - self._floor), self._least_span)
        self._escape[:] = np.minimum(self._cap + beyond, self._ceiling)
        self._estimated[:] = (self._escape < self._penalty) & (self._ceiling > 0)
        self.tiles = Tiles(
            services=services,
            rows=self._rows,
            site_state=problem.required.astype(np.int8) - (~self.sites).astype(np.int8),
            constant=float(problem.constant),
            opening=problem.opening.copy(),
            installation=problem.installation.flatten(),
            first_tile=first_tile,
            slot=slot,
            cost=cost,
            floor=self._floor,
            cap=self._cap,
            escape=self._escape,
            estimated=self._estimated,
            demand_share=self._share,
        )
