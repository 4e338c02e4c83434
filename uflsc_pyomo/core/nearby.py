"""Prices very many sites that have coordinates, with a look at few of their pairs.

A *cell* is some sites within a radius r of their centre. Distance is convex, so a client's cost
at such a site is at least that at the centre less τ, where τ is linear in the site's offset and
lies within ±m, with m the cost of going r further. What the client offers, max(0, a + τ), is
convex in τ, and so lies below the line between its values at −m and m. Summed over the clients,
that is one linear function that bounds the income of each site in the cell. Its error falls with
r², so few sites have to be priced one by one.

What a site adds to a unit's cost is one more term of τ. So cells are also cut by that.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices
from uflsc_pyomo.core.offers import Offers
from uflsc_pyomo.core.site_count import Selection
from uflsc_pyomo.runtime import Clock, OutOfTimeError

if TYPE_CHECKING:
    from uflsc_pyomo.core.problem import Problem

SAFETY = 1 + 1e-9  # on a radius or an income, so that rounding error cannot spoil a bound
TINY = 1e-150  # a length that stands for 0 where it divides

_FEW_SITES, _FEW_PAIRS = 3, 1 << 15  # such a cell is not worth cutting
_UNKNOWN = 1e300  # above any reduced cost, but finite
_GROWTH = 1.2  # of the sites that were priced, before they are ranked again


def has_many_sites(problem: "Problem") -> bool:
    """Whether they are so many that they are priced by cells, which takes coordinates."""
    points = problem.unit_costs.points
    return bool(points and points.has_many_sites and not points.rounded_down)


def least_reduced_costs(
    problem: "Problem",
    prices: Floats,
    exactly: Callable[[Indices, Indices], Floats],
    margin: float = 0.0,
    clock: Clock | None = None,
) -> Floats:
    """By site: its reduced cost, or less if even that is `margin` too high for it to be selected.

    `exactly` gives those of some sites, from the clients who may offer them anything. Those are
    in the order of their services.
    """
    reduced, known = np.full(len(problem.sites), np.inf), np.full(len(problem.sites), _UNKNOWN)
    sites, clients = problem.usable_sites, np.concatenate(problem.clients_by_service)
    if not (has_many_sites(problem) and len(sites)):
        reduced[sites] = exactly(sites, clients)
        return reduced
    cells, waiting = _Cells(problem, prices), [(sites, clients[prices[clients] > 0])]
    displaced, priced, ranked = Selection.of(problem, known).displaced, 0, 0
    while waiting:
        if clock and clock.expired:
            raise OutOfTimeError
        sites, clients = waiting.pop()
        reduced[sites], clients = cells.bound(sites, clients)
        sites = sites[(reduced[sites] < displaced + margin) | problem.required[sites]]
        if len(sites) > _FEW_SITES and len(sites) * len(clients) > _FEW_PAIRS:
            halves = sorted(cells.halves(sites), key=lambda half: -reduced[half].min())
            waiting += [(half, clients) for half in halves]
        elif len(sites):
            reduced[sites] = known[sites] = exactly(sites, clients)
            if (priced := priced + len(sites)) > _GROWTH * ranked:
                displaced, ranked = Selection.of(problem, known).displaced, priced
    return reduced


def reduced_by(
    problem: "Problem", sites: Indices, profit: Floats, multiplier: Floats | float = 0.0
) -> Floats:
    """The reduced costs of `sites`, from each service's profit after the capacity `multiplier`."""
    earned = np.maximum(profit, 0).sum(axis=1)
    if problem.is_capacitated:
        earned += SAFETY * multiplier * problem.finite_capacity[sites]
    return problem.opening[sites] - earned


class Added(NamedTuple):
    """What the sites of some cells add to a unit's cost. Each array has a column for a service."""

    middle: Floats  # by cell, among the finite amounts
    radius: Floats  # by cell
    offsets: Floats  # by site, from the middle; NaN if its amount is infinite

    @classmethod
    def of(cls, problem: "Problem", sites: Indices, sizes: Indices) -> Self:
        """Each cell is a run of `sites`."""
        if not problem.unit_costs.added.ndim:
            zeros = np.zeros((len(sizes), len(problem.services)))
            return cls(zeros, zeros, np.zeros(1))
        added, firsts = problem.added_costs[sites], sizes.cumsum() - sizes
        added[added == np.inf] = np.nan
        low, high = (np.nan_to_num(end.reduceat(added, firsts)) for end in (np.fmin, np.fmax))
        middle = (low + high) / 2
        radius = np.maximum(high - middle, middle - low) * SAFETY
        return cls(middle, radius, added - middle.repeat(sizes, axis=0))

    def corrected(self, income: Floats, slopes: np.ndarray) -> Floats:
        """The income that a site would have at the middle, less what its offset loses."""
        return np.fmax(income - slopes * self.offsets, 0) if self.offsets.ndim > 1 else income


def added_as_length(problem: "Problem") -> Floats | None:
    """By site, a chord that costs about as much as it adds. None if all add the same."""
    points, added = problem.unit_costs.points, problem.unit_costs.added
    assert points
    if not added.ndim or not np.ptp(mean := np.where(added < np.inf, added, 0).mean(axis=1)):
        return None
    width = np.ptp(points.site_axes, axis=1).max() or 1.0  # no length is more, even if it is free
    return (mean - mean.min()) / max(points.rates.mean() * points.series[0], np.ptp(mean) / width)


class _Cells:
    def __init__(self, problem: "Problem", prices: Floats) -> None:
        assert problem.unit_costs.points
        self.points = problem.unit_costs.points
        self.problem, self.prices = problem, prices
        self.weight = self.points.rate * problem.demand
        self.reach = self.points.reach(np.arange(len(prices)), prices, self.weight) * SAFETY
        self.axes = self.points.site_axes  # along which a cell may be cut
        if (length := added_as_length(problem)) is not None:
            self.axes = np.vstack([self.axes, length])

    def halves(self, sites: Indices) -> list[Indices]:
        axes = self.axes.take(sites, axis=1)
        along = axes[np.ptp(axes, axis=1).argmax()]
        return np.array_split(sites[along.argpartition(len(sites) // 2)], 2)

    def bound(self, sites: Indices, clients: Indices) -> tuple[Floats, Indices]:
        """At most the reduced costs of `sites`; and those of the clients who may reach one."""
        problem, offsets = self.problem, self.points.site_axes.take(sites, axis=1)
        offsets -= (centre := offsets.mean(axis=1, keepdims=True))
        radius = np.sqrt(np.square(offsets).sum(axis=0).max()) * SAFETY + TINY
        towards = self.points.client_axes.take(clients, axis=1) - centre
        chord = np.sqrt(np.einsum("ij,ij->j", towards, towards))
        near = np.flatnonzero(chord <= self.reach[clients] + radius)
        added = Added.of(problem, sites, np.array([len(sites)]))
        linear, cubic, quintic = self.points.series
        if has_added := added.middle.any():
            own, least = clients[near], (added.middle - added.radius)[0]
            at_best = self.weight[own] * linear * (chord[near] - radius)
            at_best += problem.demand[own] * least[problem.wanted[own]]
            near = near[at_best <= self.prices[own] * SAFETY]
        clients, chord, towards = clients[near], chord[near], towards.take(near, axis=1)

        square, weight, multiplier = np.square(chord), self.weight[clients], 0.0
        wanted, services = problem.wanted[clients], len(problem.services)
        offer = self.prices[clients] - weight * chord * (
            linear + square * (cubic + square * quintic)
        )
        swing = by_travel = weight * radius * (linear + square * (3 * cubic + 5 * quintic * square))
        if has_added:
            offer -= problem.demand[clients] * added.middle[0, wanted]
            swing = by_travel + problem.demand[clients] * added.radius[0, wanted]
        if problem.is_capacitated:  # any multiplier gives a bound
            multiplier = Offers.to(problem, sites[0], offer, clients).best_multiplier()
            offer -= multiplier * problem.demand[clients]
        high, low = np.maximum(offer + swing, 0), np.maximum(offer - swing, 0)
        lean = (high - low) / np.maximum(swing, TINY)
        pull = lean * by_travel / np.maximum(chord, TINY)
        slopes = np.array([np.bincount(wanted, pull * axis, services) for axis in towards])
        income = SAFETY * np.bincount(wanted, high + low, services) + (offsets / radius).T @ slopes
        income = added.corrected(
            income, np.bincount(wanted, lean * problem.demand[clients], services)
        )
        profit = income / 2 - problem.installation[sites]
        return reduced_by(problem, sites, profit, multiplier), clients
