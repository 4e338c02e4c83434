"""The Benders master problem, in HiGHS: the LP over y, z and each slot's assignment cost t.

It holds some of the sites, with their rows z ≤ y, and some of the radius cuts. The cut of slot j
and radius ρ reads  t_j + Σ_i max(0, ρ − c_ij) z_i,g(j) ≥ ρ.
"""

import math

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Problem
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.highs_model import ABSENT, MOST_COST, HighsModel, Terms
from uflsc_pyomo.search.lp.separation import SortedPairs

_SLOT_COST_BITS = 12  # a slot's mean cost is scaled to about 2**12: HiGHS's tolerances are absolute
_SCALE_BY_LARGEST = 4  # HiGHS's strategy that goes by the largest entry: fewer pivots


class MasterProblem:
    """Its first columns are t, at the scale of the costs."""

    def __init__(self, problem: Problem, floor: Floats, known_total: float, clock: Clock) -> None:
        """`floor` is each slot's least cost. `known_total` is that of a plan, and above 0."""
        self._floor, self._slots, self._clock = floor, len(floor), clock
        self._row, self._slot = np.empty((2, 0), np.intp)  # by cut
        self._radius = np.empty(0)
        self._model = model = HighsModel(problem, integer=False)
        model.highs.setOptionValue("simplex_scale_strategy", _SCALE_BY_LARGEST)
        bits = _SLOT_COST_BITS + self._slots.bit_length() - math.frexp(known_total)[1]
        most = MOST_COST * known_total
        if problem.rows:  # the prices' sum may then pass a plan's cost
            most *= self._slots
        model.scale_costs(scale := 2.0**bits, most)
        model.add_columns(np.full(self._slots, 1 / scale), lower=floor * scale, upper=np.inf)

    @property
    def sites(self) -> Mask:
        return self._model.y != ABSENT

    def add_sites(self, sites: Mask, pairs: SortedPairs) -> None:
        """`pairs` are those of the new sites; their terms go into the cuts that are there."""
        model = self._model
        model.add_sites(np.flatnonzero(sites))
        facilities = np.flatnonzero(sites.repeat(len(model.problem.services)))
        cut, pair = pairs.below(self._slot, self._radius)
        column = facilities.searchsorted(pairs.facility[pair])
        gains = (self._radius[cut] - pairs.cost[pair]) * model.scale
        model.add_facilities(facilities, Terms(self._row[cut], column, gains))

    def add_cuts(self, slots: Indices, radii: Floats, pairs: SortedPairs) -> None:
        """`pairs` are those of all the sites that were added."""
        model, (cut, pair) = self._model, pairs.below(slots, radii)
        t = Terms(np.arange(len(slots)), slots)
        z = Terms(cut, model.z[pairs.facility[pair]], (radii[cut] - pairs.cost[pair]) * model.scale)
        rows = model.add_rows(len(slots), radii * model.scale, np.inf, t, z)
        self._row = np.append(self._row, rows)
        self._slot, self._radius = np.append(self._slot, slots), np.append(self._radius, radii)

    def is_new(self, slots: Indices, radii: Floats) -> Mask:
        return ~np.isin(slots + 1j * radii, self._slot + 1j * self._radius)

    def solve(self) -> tuple[Floats, Floats, Floats] | None:
        """t, z, and the prices: each slot's radii, weighted by their duals. None if stopped."""
        model, floor = self._model, self._floor
        if not (solution := model.solve_lp(self._clock)):
            return None
        values, duals = solution
        above = np.maximum(duals[self._row], 0) * (self._radius - floor[self._slot])
        prices = floor + np.bincount(self._slot, above, self._slots)
        return values[: self._slots] / model.scale, model.z_values(values).ravel(), prices
