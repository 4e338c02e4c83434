"""A coarser problem, in which each group of near clients is one client with all their demand."""

from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Indices, Mask, Problem
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.costs.facilities import with_travel
from uflsc_pyomo.core.nearby import has_many_sites
from uflsc_pyomo.search.data.client_groups import group_clients
from uflsc_pyomo.search.data.subsets import part_of
from uflsc_pyomo.search.jit.simd import WIDTH

_CHOICE = 4  # sites for each that is likely to open, at least
_CHEAP_SHARE = 0.2  # so many more are taken for their low fixed costs
_OF_CLIENTS = "clients", "wanted", "demand", "unit_costs", "unserved_cost", "split"


class MergedClients:
    """The answers for `coarse` are only a start: they prove nothing for `fine`.

    A merged client may be split, since its members may go to different sites.
    """

    def __init__(
        self, fine: Problem, kept: Mask | None = None, opening: int = 0, enough: float = np.inf
    ) -> None:
        """Of very many sites, `coarse` has the `kept` and a sample, unless many are `opening`.

        The sample has a site near each merged client, or only `enough` that follow the demand.
        """
        self.groups = client, filled, _ = group_clients(fine, by_place=True)
        members = client.reshape(-1, WIDTH)
        demand = (filled * fine.demand[client]).reshape(members.shape)
        totals = demand.sum(axis=1)
        share = demand / np.where(totals > 0, totals, 1)[:, None]
        places = fine.unit_costs.client_positions(fine.usable_sites)[members]
        centres = (share[:, :, None] * places).sum(axis=1, keepdims=True)
        central = np.square(places - centres).sum(axis=2).argmin(axis=1)
        standing = members[np.arange(len(members)), central]
        order = standing.argsort()
        self._standing, self.fine = standing[order], fine
        self.sites = np.arange(len(fine.sites))  # those of `coarse`
        if kept is not None and has_many_sites(fine):
            count = max(enough, 2 * _CHOICE * opening)
            if count < len(standing):
                ends = totals.cumsum()
                standing = standing[ends.searchsorted(np.linspace(0, ends[-1], int(count)))]
            some = np.flatnonzero(kept | fine.required | _near_or_cheap(fine, standing))
            self.sites = some if len(some) >= _CHOICE * opening else self.sites
        coarse = part_of(fine, self.sites, self._standing)
        if (points := fine.unit_costs.points) and np.ndim(points.rate):
            coarse = _with_rates(coarse, (points.rates[members] * share).sum(axis=1)[order])
        unserved = coarse.unserved_cost
        if fine.unserved_cost is not None:  # the mean, unless only some of a group must be served
            mean = weighted(fine.unserved_cost[members], share).sum(axis=1)[order]
            unserved = np.where(mean < np.inf, mean, fine.unserved_cost[self._standing])
        self.coarse = replace(coarse, demand=totals[order], unserved_cost=unserved, split=True)
        self._merged_into = np.empty(len(fine.clients), int)
        self._share = np.empty(len(fine.clients))
        self._merged_into[client[filled]] = order.argsort().repeat(WIDTH)[filled]
        self._share[client[filled]] = share.ravel()[filled]

    def for_like(self, fine: Problem) -> Self | None:
        """The same for a like problem (see `related`), unless they have a sample of sites."""
        if has_many_sites(self.fine):
            return None
        like, own = copy(self), {name: getattr(self.coarse, name) for name in _OF_CLIENTS}
        like.fine, like.coarse = fine, replace(fine, unlimited_costs=None, pricing=None, **own)
        return like

    def spread(self, by_coarse_site: NDArray[Any]) -> NDArray[Any]:
        """The same by the sites of `fine`, with 0 for the others."""
        shape = len(self.fine.sites), *by_coarse_site.shape[1:]
        values = np.zeros_like(by_coarse_site, shape=shape)
        values[self.sites] = by_coarse_site
        return values

    def shared_out(self, by_merged_client: Floats) -> Floats:
        """By the clients of `fine`, each of which has the share that its demand has."""
        return self._share * by_merged_client[self._merged_into]


def _with_rates(problem: Problem, rates: Floats) -> Problem:
    points = problem.unit_costs.points
    assert points
    travel = points.priced(rates, points.max_distance, points)
    return replace(problem, unit_costs=with_travel(problem.unit_costs, travel, problem.wanted))


def _near_or_cheap(problem: Problem, clients: Indices) -> Mask:
    """The nearest site of each of these clients, and the cheapest sites."""
    sites, chosen = problem.usable_sites, np.zeros(len(problem.sites), bool)
    nearest = problem.unit_costs.nearest(sites, clients)[0]
    chosen[nearest[nearest >= 0]] = True
    fixed = problem.opening[sites] + problem.installation[sites].sum(axis=1)
    count = int(_CHEAP_SHARE * min(len(clients), len(sites)))
    chosen[sites[fixed < np.partition(fixed, count)[count]]] = True
    return chosen
