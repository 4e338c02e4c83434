"""Prices very many sites that have coordinates, with a look at few of their pairs.

A *cell* is some sites within a radius r of their centre. Distance is convex, so a client's cost
at such a site is at least that at the centre less τ, where τ is linear in the site's offset and
lies within ±m, with m the cost of going r further. What the client offers, max(0, a + τ), is
convex in τ, and so lies below the line between its values at −m and m. Summed over the clients,
that is one linear function that bounds the income of each site in the cell. Its error falls with
r², so few sites have to be priced one by one.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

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
    return bool(points and points.known_metric and points.has_many_sites)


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


class _Cells:
    def __init__(self, problem: "Problem", prices: Floats) -> None:
        assert problem.unit_costs.points
        self.points = problem.unit_costs.points
        self.problem, self.prices = problem, prices
        self.weight = self.points.rate * problem.demand
        self.reach = self.points.reach(prices, self.weight) * SAFETY

    def halves(self, sites: Indices) -> list[Indices]:
        axes = self.points.site_axes.take(sites, axis=1)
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
        clients, chord, towards = clients[near], chord[near], towards.take(near, axis=1)

        (linear, cubic, quintic), square = self.points.series, np.square(chord)
        weight, multiplier = self.weight[clients], 0.0
        offer = self.prices[clients] - weight * chord * (
            linear + square * (cubic + square * quintic)
        )
        swing = weight * radius * (linear + square * (3 * cubic + 5 * quintic * square))
        if problem.is_capacitated:  # any multiplier gives a bound
            multiplier = Offers.to(problem, sites[0], offer, clients).best_multiplier()
            offer -= multiplier * problem.demand[clients]
        high, low = np.maximum(offer + swing, 0), np.maximum(offer - swing, 0)
        pull = (high - low) / np.maximum(chord, TINY)
        wanted, services = problem.wanted[clients], len(problem.services)
        slopes = np.array([np.bincount(wanted, pull * axis, services) for axis in towards])
        income = SAFETY * np.bincount(wanted, high + low, services) + (offsets / radius).T @ slopes
        profit = income / 2 - problem.installation[sites]
        return reduced_by(problem, sites, profit, multiplier), clients
