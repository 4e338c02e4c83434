"""The tiles of a problem with side rows, and the rows' terms on them.

A row that makes pairs cheaper could make one count that has no tile. If those pairs are near, they
all get tiles. Otherwise the row's multiplier has a cap too, and the tiles reach as much further as
that could take off a cost.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Incumbent, Indices, Mask, chunks
from uflsc_pyomo.core.infeasibility import with_implied_count
from uflsc_pyomo.core.nearby import TINY
from uflsc_pyomo.runtime import require_memory
from uflsc_pyomo.search.data.pair_scan import REMEDY, Scanned, check_time
from uflsc_pyomo.search.data.tiles import Rows
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.jit.simd import WIDTH
from uflsc_pyomo.search.lagrangian.subproblem import Start
from uflsc_pyomo.search.side_rows.one_sided import OneSided, on_pairs
from uflsc_pyomo.search.side_rows.sources import Sources

_HEADROOM = 256  # for a price, in times a plan's cost: a small share of a client may cost that rate
_FIRST_LOWERING = 0.5  # of the clients' spans, by which the first caps let a row lower their costs
_TERM_BYTES = 250  # with the copies that the threads work on
_NEAR = 1.3  # times what the caps reach anyway
_CAP_GROWTH = 2.0
_SPAN_GROWTH = 2.5


class RowTiles(NamedTuple):
    """The rows of `one_sided`. A *term* on x is a row's eight coefficients on one tile."""

    most: Floats  # by row
    switches_most: Floats  # by row: the most that its terms on y and z can add up to in a plan
    slack: Floats  # by row: its rounding error
    x_size: Floats  # by row: as in `Side`, and 0 if it has no terms on x
    site: Indices  # by row: that of a local one, and else below 0
    is_local: Mask
    cap: Floats  # by row: of its multiplier
    pushing: Mask  # by row: its multiplier needs a wider cap
    first_switch: Indices  # by row; one more entry ends the last
    switch: NDArray[np.int32]  # the sites come first, and then the facilities
    switch_factor: Floats
    first_term: Indices  # by tile, and one more; empty if no pair is ever charged
    term_row: NDArray[np.int32]
    term_factor: Floats  # eight a term
    first_centre: Indices  # by group; one more entry ends the last
    centre_row: NDArray[np.int32]  # the rows that have terms on the group, but for local ones
    charges_loads: bool  # it has a supply, or rows on loads. These have no terms on the tiles.
    load_row: Indices  # by facility: a row on its load for each such side, or NO_ROW
    load_factor: Floats  # by row: the coefficient of a unit of load
    demand: Floats  # by slot
    sources: Sources


class RowTiling(Tiling):
    """Unless `integer`, its bounds hold for the LP."""

    def __init__(self, best: Incumbent, start: Start, threads: int, integer: bool) -> None:
        problem = best.problem
        self.rows = rows = OneSided(problem)
        self.counted = with_implied_count(problem) if integer else problem
        self._lowering = [side for side in rows.on_x if side.lowering.any()]
        self._below = [side.lowered_below(problem) for side in self._lowering]
        self._pushing, self._caps = np.zeros(len(rows), bool), np.zeros(len(self._lowering))
        self._switches = (
            rows.switches.row.searchsorted(np.arange(len(rows) + 1)),
            rows.switches.at.astype(np.int32),
            rows.switches.factor,
        )
        self._dearest = ceiling = _HEADROOM * best.total or 1.0
        super().__init__(problem, start.sites, start.prices, threads, start.groups, ceiling)
        self._growth[:] = _SPAN_GROWTH

    def certificate(self, price: Floats, multipliers: Floats) -> tuple[Floats, Floats | None]:
        """Whoever checks them finds the capacities' multipliers anew."""
        return self.by_client(price), self.rows.as_posed(multipliers)[: self.problem.side_row_count]

    def widen(self, slots: Mask, prices: Floats) -> bool:
        """Also the caps that multipliers push against."""
        pushing = [self._pushing[side.number[side.own]].any() for side in self._lowering]
        pushed = np.array(pushing, bool) & (self._caps < self._dearest)
        self._caps[pushed] *= _CAP_GROWTH
        self._pushing[:] = False
        if not (widened := super().widen(slots, prices)) and pushed.any():
            self.rebuild(self.sites)
        return bool(widened or pushed.any())

    def reach(self, prices: Floats, multipliers: Floats) -> Floats:
        """By slot: no dearer pair is charged less than its price.

        `multipliers` has the largest one of each side that makes pairs cheaper.
        """
        discount, below = np.zeros((2, len(self.problem.clients)))
        for most, side, own in zip(multipliers, self._lowering, self._below, strict=True):
            if most:
                discount[side.lowering > 0] += most * side.lowering[side.lowering > 0]
                below = np.maximum(below, own)
        lowered = np.minimum(prices + discount[self.client], below[self.client])
        return np.where(self.filled, np.maximum(prices, lowered), 0.0)

    def largest(self, multipliers: Floats) -> Floats:
        """As `reach` takes them."""
        return np.array([multipliers[side.number[side.own]].max() for side in self._lowering])

    def _terms_on(self, first_tile: Indices, slot: NDArray[np.int32]) -> dict[str, np.ndarray]:
        """The fields of `RowTiles` that go by these tiles."""
        rows, services = self.rows, len(self.problem.services)
        site = (np.arange(len(first_tile) - 1) // services).repeat(np.diff(first_tile))
        keys: list[np.ndarray] = [np.empty(0, np.intp)]
        factors: list[np.ndarray] = [np.empty((0, WIDTH))]
        for part in chunks(len(slot) if rows.on_tiles else 0, 4 * WIDTH):
            check_time(self.clock, part.start)
            slots = np.add.outer(slot[part], np.arange(WIDTH)).ravel()
            row, at, factor = on_pairs(rows.on_tiles, site[part].repeat(WIDTH), self.client[slots])
            key = (part.start + at // WIDTH) * len(rows) + row
            key = key[order := key.argsort(kind="stable")]
            is_new = np.diff(key, prepend=-1) > 0
            place = (is_new.cumsum() - 1) * WIDTH + at[order] % WIDTH
            factor = (factor * self.filled[slots[at]])[order]
            summed = np.bincount(place, factor, WIDTH * is_new.sum()).reshape(-1, WIDTH)
            kept = summed.any(axis=1)
            keys.append(key[is_new][kept])
            factors.append(summed[kept])
            require_memory(_TERM_BYTES * sum(map(len, keys)), "The rules' terms", REMEDY)
        tile, row = np.divmod(np.concatenate(keys), len(rows) or 1)
        wide = rows.site[row] < 0
        centres = np.unique(slot[tile[wide]].astype(np.intp) // WIDTH * len(rows) + row[wide])
        group, centre_row = np.divmod(centres, len(rows) or 1)
        return {
            "first_centre": group.searchsorted(np.arange(len(self.client) // WIDTH + 1)),
            "centre_row": centre_row.astype(np.int32),
            "first_term": tile.searchsorted(np.arange(len(slot) + 1 if rows.charges_pairs else 0)),
            "term_row": row.astype(np.int32),
            "term_factor": np.concatenate(factors).ravel(),
        }

    def _scanned(self) -> Scanned:
        caps, spans = map(self.by_client, (self._cap, self._cap - self._floor + self._least_span))
        for at, (side, below) in enumerate(zip(self._lowering, self._below, strict=True)):
            lowered, by = side.lowering > 0, side.lowering.sum()
            self._caps[at] = self._caps[at] or _FIRST_LOWERING * spans[lowered].sum() / by + TINY
            if below.sum() <= _NEAR * (caps[lowered].sum() + self._caps[at] * by):
                self._caps[at] = np.inf
        reach = self.reach(self._cap, self._caps)
        return self.scan.tiles(np.flatnonzero(self.sites), reach, self.clock)

    def _build(self) -> None:
        self._rows, rows = Rows.of(self.counted), self.rows
        vars(self).pop("row_tiles", None)  # so that two sets are never in memory together
        super()._build()
        if hasattr(self, "row_tiles"):  # they were dense, and have been built again
            return
        cap = np.full(len(rows), self._dearest)  # where a row cannot hold, it would grow for ever
        for most, side in zip(self._caps, self._lowering, strict=True):
            cap[side.number[side.own]] = min(most, self._dearest)
        self.row_tiles = RowTiles(
            rows.most,
            rows.most - rows.least_x,
            rows.slack,
            rows.x_size,
            rows.site,
            rows.site >= 0,
            cap,
            self._pushing,
            *self._switches,
            **self._terms_on(self.tiles.first_tile, self.tiles.slot),
            charges_loads=bool(rows.load_row.size or self.problem.supply),
            load_row=rows.load_row,
            load_factor=rows.load_factor,
            demand=self.by_slot(self.problem.demand),
            sources=Sources.of(self.problem, len(rows), self._dearest),
        )
