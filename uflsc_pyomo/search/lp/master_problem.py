"""The Benders master problem, in HiGHS: the LP over y, z and each slot's assignment cost t.

It holds some of the sites, with their rows z ≤ y, and some of the radius cuts. The cut of slot j
and radius ρ reads  t_j + Σ_i max(0, ρ − c_ij) z_i,g(j) ≥ ρ.
"""

import math
from typing import Any

import highspy
import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.runtime import Clock, SolverError
from uflsc_pyomo.search.data.tiles import OPEN, Tiles
from uflsc_pyomo.search.lp.separation import SortedPairs

_INFINITY = highspy.kHighsInf
_NONE, _NO_VALUES = np.empty(0, np.intp), np.empty(0)
_ENDINGS = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInterrupt)
_SLOT_COST_BITS = 12  # a slot's mean cost is scaled to about 2**12: HiGHS's tolerances are absolute
_MOST_FIXED_COST = 2  # times a plan's cost: no optimum pays it, and more would harm the numerics
_SCALE_BY_LARGEST = 4  # HiGHS's strategy that goes by the largest entry: fewer pivots


class MasterProblem:
    def __init__(self, tiles: Tiles, known_total: float, clock: Clock) -> None:
        """`known_total` is the cost of a plan, and above 0."""
        self._slots, self._services = len(tiles.cap), tiles.services
        self._required = tiles.site_state == OPEN
        bits = _SLOT_COST_BITS + self._slots.bit_length() - math.frexp(known_total)[1]
        self._scale, most = 2.0**bits, _MOST_FIXED_COST * known_total
        if tiles.rows.most_sites < len(
            tiles.opening
        ):  # the prices' sum may then pass a plan's cost
            most *= self._slots
        self._opening = np.minimum(tiles.opening, most) * self._scale
        self._installation = np.minimum(tiles.installation, most) * self._scale
        self.sites = np.zeros(len(tiles.opening), bool)
        self._column = np.full(len(tiles.installation), -1)  # by facility
        self._row, self._slot = np.empty((2, 0), np.intp)  # by cut
        self._radius = np.empty(0)
        self._highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("simplex_scale_strategy", _SCALE_BY_LARGEST)
        highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(clock.expired))
        self._add_columns(np.ones(self._slots), tiles.floor * self._scale, _INFINITY)
        self._counted = tiles.rows.counted
        if tiles.rows.counted:  # the first row, which each y joins
            _check(
                highs.addRow(tiles.rows.fewest_sites, tiles.rows.most_sites, 0, _NONE, _NO_VALUES)
            )

    def add_sites(self, sites: Mask, pairs: SortedPairs) -> None:
        """`pairs` are those of the new sites; their terms go into the rows that are there."""
        highs, new = self._highs, np.flatnonzero(sites)
        facilities = (new[:, None] * self._services + np.arange(self._services)).ravel()
        y = highs.getNumCol() + np.arange(len(new))
        counted = np.arange(len(new) * self._counted)
        matrix = compressed(len(new), counted, np.zeros_like(counted), np.ones(len(counted)))
        self._add_columns(self._opening[new], self._required[new].astype(float), 1.0, matrix)
        z = self._column[facilities] = highs.getNumCol() + np.arange(len(facilities))
        cut, pair = pairs.below(self._slot, self._radius)
        column = facilities.searchsorted(pairs.facility[pair])
        terms = (self._radius[cut] - pairs.cost[pair]) * self._scale
        matrix = compressed(len(z), column, self._row[cut], terms)
        self._add_columns(self._installation[facilities], np.zeros(len(z)), 1.0, matrix)
        rows = np.tile(np.arange(len(z)), 2)
        columns = np.concatenate([y.repeat(self._services), z])
        self._add_rows(np.zeros(len(z)), rows, columns, np.repeat([1.0, -1.0], len(z)))
        self.sites |= sites

    def add_cuts(self, slots: Indices, radii: Floats, pairs: SortedPairs) -> None:
        """`pairs` are those of all the sites that were added."""
        cut, pair = pairs.below(slots, radii)
        rows = np.arange(len(slots))
        self._row = np.append(self._row, self._highs.getNumRow() + rows)
        self._slot, self._radius = np.append(self._slot, slots), np.append(self._radius, radii)
        self._add_rows(
            radii * self._scale,
            np.concatenate([rows, cut]),
            np.concatenate([slots, self._column[pairs.facility[pair]]]),
            np.concatenate([np.ones(len(slots)), (radii[cut] - pairs.cost[pair]) * self._scale]),
        )

    def is_new(self, slots: Indices, radii: Floats) -> Mask:
        return ~np.isin(slots + 1j * radii, self._slot + 1j * self._radius)

    def solve(self, floor: Floats) -> tuple[Floats, Floats, Floats] | None:
        """t, z, and the prices: each slot's radii, weighted by their duals. None if stopped."""
        highs = self._highs
        highs.run()
        if highs.getModelStatus() not in _ENDINGS:  # numerical trouble, which a new start may cure
            highs.clearSolver()
            highs.run()
        solution = highs.getSolution()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)[self._row]
        above = np.maximum(duals, 0) * (self._radius - floor[self._slot])
        z = np.where(self._column >= 0, values[self._column], 0.0)
        prices = floor + np.bincount(self._slot, above, self._slots)
        return values[: self._slots] / self._scale, z, prices

    def _add_columns(self, costs: Floats, lower: Floats, upper: float, matrix: Any = None) -> None:
        matrix = matrix or compressed(len(costs))
        _check(self._highs.addCols(len(costs), costs, lower, np.full(len(costs), upper), *matrix))

    def _add_rows(self, lower: Floats, rows: Indices, columns: Indices, values: Floats) -> None:
        upper = np.full(len(lower), _INFINITY)
        matrix = compressed(len(lower), rows, columns, values)
        _check(self._highs.addRows(len(lower), lower, upper, *matrix))


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("The built-in LP cannot hold costs this far apart. Try --solver highs.")


def compressed(
    count: int, major: Indices = _NONE, minor: Indices = _NONE, values: Floats = _NO_VALUES
) -> tuple[Any, ...]:
    """Entries in the compressed form that HiGHS takes."""
    order = np.argsort(major, kind="stable")
    starts = major[order].searchsorted(np.arange(count)).astype(np.int32)
    return len(values), starts, minor[order].astype(np.int32), values[order]
