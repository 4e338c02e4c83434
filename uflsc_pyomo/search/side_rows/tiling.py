"""The tiles of a problem with side rows, and the rows' terms on them.

A row that lowers costs could make a pair count that has no tile. So its multiplier has a cap too,
and the tiles reach as much further as those caps could lower a cost.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Incumbent, Indices, Mask, chunks
from uflsc_pyomo.core.infeasibility import with_enough_sites
from uflsc_pyomo.core.terms import Terms
from uflsc_pyomo.search.data.pair_scan import Scanned, check_time
from uflsc_pyomo.search.data.tiles import Rows
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.jit.simd import WIDTH
from uflsc_pyomo.search.lagrangian.subproblem import Start
from uflsc_pyomo.search.side_rows.ceiling import dearest_plan
from uflsc_pyomo.search.side_rows.one_sided import OneSided

_HEADROOM = 64  # times the dearest plan, for a price: it takes that to prove that there is none
_FIRST_LOWERING = 0.5  # of the clients' spans, by which the first caps let a row lower their costs
_CAP_GROWTH = 2.0
_SPAN_GROWTH = 2.5


class RowTiles(NamedTuple):
    """The rows of `one_sided`, shifted. A *term* on x is a row's eight coefficients on one tile."""

    most: Floats  # by row
    switches_most: Floats  # by row: the most that its terms on y and z can add up to in a plan
    slack: Floats  # by row: its rounding error
    has_x: Mask  # by row
    is_local: Mask
    cap: Floats  # by row: of its multiplier
    pushing: Mask  # by row: its multiplier needs a wider cap
    first_switch: Indices  # by row; one more entry ends the last
    switch: NDArray[np.int32]  # the sites come first, and then the facilities
    switch_factor: Floats
    first_term: Indices  # by tile, and one more; empty if no row has terms on x
    term_row: NDArray[np.int32]
    term_factor: Floats  # eight a term
    first_centre: Indices  # by group; one more entry ends the last
    centre_row: NDArray[np.int32]  # the rows that have terms on the group, but for local ones
    constant: float  # of the problem


class RowTiling(Tiling):
    """Unless `integer`, its bounds hold for the LP."""

    def __init__(self, best: Incumbent, start: Start, threads: int, integer: bool) -> None:
        problem = best.problem
        self.rows = rows = OneSided(problem)
        self.counted = with_enough_sites(problem) if integer and problem.is_capacitated else problem
        self._pushing, self._caps = np.zeros(len(rows), bool), np.zeros(len(rows.lowering))
        self._switches = (
            rows.switches.row.searchsorted(np.arange(len(rows) + 1)),
            rows.switches.at.astype(np.int32),
            rows.switches.factor,
        )
        ceiling = _HEADROOM * dearest_plan(problem) or 1.0
        super().__init__(problem, start.sites, start.prices, threads, start.groups, ceiling)
        self._growth[:] = _SPAN_GROWTH

    def certificate(self, price: Floats, multipliers: Floats) -> tuple[Floats, Floats | None]:
        return self.rows.certificate(self.by_client(price), multipliers)

    def widen(self, slots: Mask, prices: Floats) -> bool:
        """Also the caps that multipliers push against."""
        pushed = np.array([self._pushing[own].any() for own, _ in self.rows.lowering], bool)
        self._caps[pushed] *= _CAP_GROWTH
        self._pushing[:] = False
        if not (widened := super().widen(slots, prices)) and pushed.any():
            self.rebuild(self.sites)
        return bool(widened or pushed.any())

    def discount(self, multipliers: list[float] | Floats) -> Floats:
        """By slot, the most that its costs fall if no multiplier of each side is above these."""
        parts = zip(multipliers, self.rows.lowering, strict=True)
        return self.by_slot(sum((most * by for most, (_, by) in parts), 0 * self.problem.demand))

    def terms_on(self, first_tile: Indices, slot: NDArray[np.int32]) -> dict[str, np.ndarray]:
        """The fields of `RowTiles` that go by these tiles."""
        rows, services = self.rows, len(self.problem.services)
        site = (np.arange(len(first_tile) - 1) // services).repeat(np.diff(first_tile))
        keys: list[np.ndarray] = [np.empty(0, np.intp)]
        factors: list[np.ndarray] = [np.empty((0, WIDTH))]
        for part in chunks(len(slot) if rows.on_x else 0, 4 * WIDTH):
            check_time(self.clock, part.start)
            slots = np.add.outer(slot[part], np.arange(WIDTH)).ravel()
            clients = self.client[slots]
            terms = rows.on_pairs(site[part].repeat(WIDTH), clients), rows.shifts_on(clients)
            row, at, factor = Terms._make(map(np.concatenate, zip(*terms, strict=True)))
            key = (part.start + at // WIDTH) * len(rows) + row
            key = key[order := key.argsort(kind="stable")]
            is_new = np.diff(key, prepend=-1) > 0
            place = (is_new.cumsum() - 1) * WIDTH + at[order] % WIDTH
            factor = (factor * self._filled[slots[at]])[order]
            summed = np.bincount(place, factor, WIDTH * is_new.sum()).reshape(-1, WIDTH)
            kept = summed.any(axis=1)
            keys.append(key[is_new][kept])
            factors.append(summed[kept])
        tile, row = np.divmod(np.concatenate(keys), len(rows) or 1)
        wide = ~rows.is_local[row]
        centres = np.unique(slot[tile[wide]].astype(np.intp) // WIDTH * len(rows) + row[wide])
        group, centre_row = np.divmod(centres, len(rows) or 1)
        return {
            "first_centre": group.searchsorted(np.arange(len(self.client) // WIDTH + 1)),
            "centre_row": centre_row.astype(np.int32),
            "first_term": tile.searchsorted(np.arange(len(slot) + 1 if rows.on_x else 0)),
            "term_row": row.astype(np.int32),
            "term_factor": np.concatenate(factors).ravel(),
        }

    def _scanned(self) -> Scanned:
        spans = self.by_client(self._cap - self._floor + self._least_span)
        for side in np.flatnonzero(self._caps == 0):
            by = self.rows.lowering[side][1]
            self._caps[side] = _FIRST_LOWERING * spans[by > 0].sum() / by.sum() or 1.0
        reach = self._cap + self.discount(self._caps)
        return self.scan.tiles(np.flatnonzero(self.sites), reach, self.clock)

    def _build(self) -> None:
        self._rows, rows = Rows.of(self.counted), self.rows
        vars(self).pop("row_tiles", None)  # so that two sets are never in memory together
        super()._build()
        if hasattr(self, "row_tiles"):  # they were dense, and have been built again
            return
        cap = np.full(len(rows), np.inf)
        for most, (own, _) in zip(self._caps, rows.lowering, strict=True):
            cap[own] = most
        self.row_tiles = RowTiles(
            rows.shifted_most,
            rows.most - rows.least_x,
            rows.slack,
            rows.has_x,
            rows.is_local,
            cap,
            self._pushing,
            *self._switches,
            **self.terms_on(self.tiles.first_tile, self.tiles.slot),
            constant=float(self.problem.constant),
        )
