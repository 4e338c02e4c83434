"""The reduced model's data, scaled into the range that suits a solver, and its solution."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Problem
from uflsc_pyomo.core.capacity import exceeds
from uflsc_pyomo.core.relaxation import NOISE
from uflsc_pyomo.core.site_count import SiteCount
from uflsc_pyomo.solvers.reduced_model.lanes import Lanes
from uflsc_pyomo.solvers.reduced_model.pairs import Pairs
from uflsc_pyomo.solvers.reduced_model.side_rows import SideRows
from uflsc_pyomo.solvers.worker.protocol import Termination

_LOWEST, _HIGHEST = 14, 25  # solvers' tolerances suit an optimum between these powers of two
NEGLIGIBLE = 1e-9  # a scaled cost below this is lost in those tolerances, and is taken as 0
_RANGE = 1e3  # a proof is not trusted for an optimum this far below the size that was scaled for
_DUST = 1e-13  # under capacities a share above this may be real, such as 1 in a demand of 1e12
_MAX_GAP = 0.9  # at a gap of 1, any plan would do


def scale_for(size: float) -> float:
    """A power of two, which changes no digit, for an objective whose optimum is about `size`."""
    exponent = max(math.frexp(size)[1], -1000)
    return 2.0 ** (min(max(exponent, _LOWEST), _HIGHEST) - exponent)


def _site_costs(problem: Problem) -> tuple[Floats, Floats, Indices, float]:
    """For opening a site, and for opening none at a place; the places; and what is paid anyway."""
    if closing := problem.closing:
        opening, shut, place, constant = closing.opening, closing.cost, closing.place, 0.0
    else:
        opening, shut = problem.opening.clip(min=0), -problem.opening.clip(max=0)
        place, constant = np.arange(len(opening)), problem.constant - math.fsum(shut)
    constant += math.fsum(opening[problem.required])
    opening = np.where(problem.required | problem.closed, 0.0, opening)
    least = shut * (np.bincount(place, problem.required) == 0)
    shut = least.copy()
    np.minimum.at(least, place[~problem.closed], opening[~problem.closed])
    opening = (opening - least[place]).clip(min=0)
    return opening, shut - least, place, constant + math.fsum(least)


@dataclass(frozen=True)
class ReducedData:
    """The model's data. No cost is above the true one, so a bound on this holds for that."""

    opening: Floats
    installation: Floats
    # A fixed cost below 0 is paid for doing without, and the rest of it is in `constant`.
    not_opening: Floats  # by place: a site with all its sizes
    place: Indices  # by site
    not_installing: Floats
    unavailable: Mask
    penalties: Floats
    wanted: Indices
    required: Mask
    closed: Mask
    site_count: SiteCount
    demand: Floats
    capacity: Floats | None  # infinite where it cannot bind; None if that is everywhere
    split: bool
    has_binary_x: bool  # in the integer model; elsewhere a best x is whole anyway, or need not be
    side_rows: SideRows | None  # None if the problem has none
    lanes: Lanes | None  # None if it has no supply
    pairs: Pairs
    size: float  # what the optimum was taken to be, at most
    ceiling: float  # higher costs are lowered to this
    scale: float
    constant: float  # what every plan pays, as for the required sites. It is left out

    @classmethod
    def of(cls, problem: Problem, pairs: Pairs, known_total: float, ceiling: float = 0) -> Self:
        """`known_total` is the cost of any solution. No cost below `ceiling` is lowered."""
        solo, (opening, not_opening, place, constant) = pairs.solo, _site_costs(problem)
        usable = ~problem.closed[:, None] & ~problem.unavailable
        not_installing = np.maximum(-problem.installation, 0) * usable
        constant -= float(not_installing.sum())
        # Serving each client alone is a plan, unless it breaks a row or a capacity.
        is_coupled = problem.site_count or problem.is_capacitated or problem.side_rows
        alone = known_total - constant if is_coupled else solo.sum()
        size = max(solo.max(), min(alone, known_total - constant))
        if size == 0:  # there is a free plan, and the least cost must stand out against it
            costs = (opening, problem.installation, not_opening, not_installing, problem.penalties)
            parts = [*costs, pairs.cost, pairs.escape_cost]
            parts += [problem.supply.costs, problem.supply.opening] if problem.supply else []
            size = min(part.min(initial=1.0, where=part > 0) for part in parts)
        # No best plan pays this. Nor does the LP, even in part, unless it is short of sites or
        # of capacity. A plan that splits demand may pay a part of it, too.
        ceiling, scale = max(2 * alone, 2 * size, ceiling), scale_for(size)

        def scaled(costs: Floats) -> Floats:
            capped = np.where(costs < np.inf, np.minimum(costs, ceiling) * scale, np.inf)
            return np.where(capped < NEGLIGIBLE, 0.0, capped)

        capacity, lanes = problem.finite_capacity, Lanes.of(problem, pairs, scaled)
        binds = exceeds(problem.total_demand, capacity)
        return cls(
            opening=scaled(opening),
            installation=scaled(problem.installation),
            not_opening=scaled(not_opening),
            place=place,
            not_installing=scaled(not_installing),
            unavailable=problem.unavailable,
            penalties=scaled(problem.penalties),
            wanted=problem.wanted,
            required=problem.required,
            closed=problem.closed,
            site_count=problem.site_count,
            demand=problem.demand,
            capacity=np.where(binds, capacity, np.inf) if problem.is_capacitated else None,
            split=problem.may_need_splitting,
            has_binary_x=not problem.split and (problem.is_capacitated or bool(problem.rows_on_x)),
            side_rows=SideRows.of(problem, pairs, lanes, scale) if problem.side_rows else None,
            lanes=lanes,
            pairs=replace(
                pairs,
                cost=scaled(pairs.cost),
                escape_cost=scaled(pairs.escape_cost),
                escape_terms={},  # a formula cannot be sent to the worker
            ),
            size=size,
            ceiling=ceiling,
            scale=scale,
            constant=constant,
        )

    @property
    def _is_coupled(self) -> bool:
        """Whether the clients compete, for sites, for capacity or in a side row."""
        return bool(self.site_count) or self.capacity is not None or self.side_rows is not None

    @property
    def _noise(self) -> float:
        return NOISE if self.capacity is None and self.side_rows is None else _DUST

    def escaped(self, solution: "ReducedSolution") -> Mask:
        return solution.escape > self._noise

    def pays_ceiling(self, solution: "ReducedSolution") -> bool:
        """Whether it pays a cost that was lowered, so that its true cost is higher."""
        parts = [
            (self.opening, solution.y),
            (self.installation, solution.z),
            (self.not_opening, 1 - np.bincount(self.place, solution.y)),
            (self.not_installing, 1 - solution.z),
            (self.pairs.cost, solution.x),
            (self.penalties, solution.unserved),
        ]
        if self.lanes:
            parts += [(self.lanes.costs, solution.flow), (self.lanes.opening, solution.u)]
        paid = (costs[share > self._noise] for costs, share in parts)
        return self._is_coupled and any((part == self.ceiling * self.scale).any() for part in paid)

    def is_too_coarse(self, total: float) -> bool:
        """Whether a solution of this cost is lost in the tolerances, for the scale that it has."""
        optimum = max(total - self.constant, self.pairs.solo.max())
        return self._is_coupled and 0 < optimum < self.size / _RANGE

    def true_cost(self, objective: float) -> float:
        return objective / self.scale + self.constant

    def solver_gap(self, gap: float, known_total: float) -> float:
        """The gap on this objective that keeps the true one within `gap`."""
        rest = known_total - self.constant
        return max(gap, min(gap * (known_total / rest), _MAX_GAP)) if rest > 0 else gap


@dataclass(frozen=True)
class ReducedSolution:
    x: Floats  # by pair
    escape: Floats  # by client
    unserved: Floats  # by client
    y: Floats
    z: Floats
    flow: Floats  # by lane
    u: Floats  # by supplier
    is_whole: bool  # all that should be
    objective: float

    @property
    def opened(self) -> Mask:
        return self.y > 0.5

    @property
    def installed(self) -> Mask:
        """By site and service. Nothing in (1.1) keeps a free service from a site that is shut."""
        return (self.z > 0.5) & self.opened[:, None]


@dataclass(frozen=True)
class ReducedOutcome:
    termination: Termination
    bound: float = -math.inf  # on the scaled objective
    solution: ReducedSolution | None = None  # only if it accounts for every client
    duals: Floats | None = None  # by client
    multipliers: Floats | None = None  # by side row; like the duals, they are scaled
