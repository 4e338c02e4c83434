"""Makes a set of installations into a plan: connects the clients, and mends what breaks a rule."""

import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.problem import Problem
from uflsc_pyomo.core.shares import LEFT_OUT

# For each site that is lacking, this many are tried; and more, while their pairs are few.
_TRIED_A_SITE, _FEW_PAIRS = 4, 1 << 18
_MANY_PAIRS = 1 << 24  # to try so many site by site takes a moment, and no clock is watched here


def nearest_assignment(problem: Problem, installed: Mask) -> Indices:
    """Each client's nearest site with its service; LEFT_OUT if there is none, or that is dearer."""
    return _nearest_and_paid(problem, installed)[0]


def _nearest_and_paid(problem: Problem, installed: Mask) -> tuple[Indices, Floats]:
    sites, unit = np.empty(len(problem.clients), np.intp), np.empty(len(problem.clients))
    for service, clients in enumerate(problem.clients_by_service):
        offering = np.flatnonzero(installed[:, service])
        sites[clients], unit[clients] = problem.unit_costs.nearest(offering, clients)
    costs = weighted(unit, problem.demand)
    sites[costs > problem.penalties] = LEFT_OUT
    return sites, np.minimum(costs, problem.penalties)


class _Move(NamedTuple):
    """What opening or closing one site would do."""

    change: float  # in the cost; infinite if a client would be stranded
    facilities: list[tuple[int, int]]  # the (site, service) to install
    clients: list[tuple[Indices, Indices, Floats]]  # those who move, their sites and their costs


class Repair:
    """Changes `opened` and `installed` in place, as little as it takes to meet the rules."""

    def __init__(self, problem: Problem, opened: Mask, installed: Mask) -> None:
        self.problem, self.opened, self.installed = problem, opened, installed
        self.services_added = 0
        self._connect()

    def _connect(self) -> None:
        self.assignment, self._paid = _nearest_and_paid(self.problem, self.installed)

    def reach_everyone(self) -> None:
        """Install the service at the nearest allowed site of each client that must have one."""
        self._serve(self.problem.must_serve, self.problem.usable_sites)

    def serve_the_dearest(self) -> None:
        """The same where the penalty alone pays for it, as long as further sites may open."""
        if self._has_room():
            self._serve(~self.problem.must_serve, self.problem.usable_sites)
        self._serve(~self.problem.must_serve, np.flatnonzero(self.opened))

    def _has_room(self) -> bool:
        most = self.problem.site_count.most
        return most is None or int(self.opened.sum()) < most

    def _serve(self, whom: Mask, among: Indices) -> None:
        problem, before = self.problem, self.services_added
        clients = np.flatnonzero(whom & (self.assignment == LEFT_OUT))
        if not len(clients):
            return
        clients = clients[np.argsort(-problem.penalties[clients], kind="stable")]
        sites, unit = problem.unit_costs.nearest(among, clients)
        services, penalties = problem.wanted[clients], problem.penalties[clients]
        alone = weighted(unit, problem.demand[clients]) + problem.installation[sites, services]
        alone += problem.opening[sites].clip(0) * ~self.opened[sites]
        waiting = np.flatnonzero(alone < penalties)
        while len(waiting):
            site, service = sites[waiting[0]], services[waiting[0]]
            if not (penalties[waiting[0]] == np.inf or self.opened[site] or self._has_room()):
                waiting = waiting[self.opened[sites[waiting]]]
                continue
            self.opened[site] = self.installed[site, service] = True
            self.services_added += 1
            costs = problem.cost_block(np.array([site]), clients[waiting])[0]
            waiting = waiting[(services[waiting] != service) | (costs >= penalties[waiting])]
        if self.services_added > before:
            self._connect()

    def close_surplus(self) -> int:
        """Close the sites that are missed least, until no more are open than may be.

        Returns how many. It stops short if each site that is left is some client's only one.
        """
        problem, sites = self.problem, np.flatnonzero(self.opened)
        if (most := problem.site_count.most) is None or len(sites) <= most:
            return 0
        # At best a client of the site goes to the second nearest, which has its service.
        clients = np.flatnonzero(self.assignment != LEFT_OUT)
        second = np.full(len(clients), np.inf)
        if len(sites) > 1:
            second = problem.unit_costs.ranked(sites, clients, 1)
        paid = np.minimum(weighted(second, problem.demand[clients]), problem.penalties[clients])
        losses = np.bincount(self.assignment[clients], paid - self._paid[clients], len(self.opened))
        losses = losses - problem.opening - (problem.installation * self.installed).sum(axis=1)
        free = sites[~problem.required[sites]]
        return self._greedily(free, losses[free], self._closing, len(sites) - most)

    def open_lacking(self) -> int:
        """Open the sites that add least, with the services that pay, until enough are open."""
        lacking = (self.problem.site_count.fewest or 0) - int(self.opened.sum())
        if lacking <= 0:
            return 0
        sites = self._promising(lacking)
        if len(sites) * len(self._paid) <= _MANY_PAIRS:
            return self._greedily(sites, np.full(len(sites), -np.inf), self._opening, lacking)
        added = self.problem.opening[sites] - self._gains(sites).sum(axis=1)
        sites = np.sort(sites[added.argsort(kind="stable")[:lacking]])
        self.opened[sites], self.installed[sites] = True, self._gains(sites) > 0
        self._connect()
        return len(sites)

    def _gains(self, sites: Indices) -> Floats:
        """What each service would save at each of `sites`, from the clients nearest to that one."""
        problem, gains = self.problem, -self.problem.installation
        near, unit = problem.unit_costs.nearest(sites, np.arange(len(self._paid)))
        saved = self._paid - weighted(unit, problem.demand)
        np.add.at(gains, (near[saved > 0], problem.wanted[saved > 0]), saved[saved > 0])
        return np.maximum(gains[sites], 0)

    def _promising(self, lacking: int) -> Indices:
        """The shut sites that are cheapest, or nearest to clients drawn by what they pay."""
        problem = self.problem
        shut = np.flatnonzero(~self.opened & ~problem.closed)
        count = _TRIED_A_SITE * lacking + _FEW_PAIRS // len(problem.clients)
        if len(shut) <= count:
            return shut
        ends = np.cumsum(self._paid)
        drawn = np.unique(ends.searchsorted(ends[-1] * (np.arange(count) + 0.5) / count))
        near, _ = problem.unit_costs.nearest(shut, drawn)
        cheapest = shut[problem.opening[shut].argsort(kind="stable")[:lacking]]
        return np.union1d(near[near >= 0], cheapest)

    def _greedily(
        self, sites: Indices, at_best: Floats, move_of: Callable[[int], _Move], count: int
    ) -> int:
        """Make the best move `count` times, if there is one. Returns how many were made.

        A move seldom gets better by another, so only the one that looks best is priced again.
        """
        queue, made = sorted(zip(at_best.tolist(), sites.tolist(), strict=True)), 0
        while queue and made < count:
            _, site = heapq.heappop(queue)
            if (move := move_of(site)).change == np.inf:
                continue
            if queue and move.change > queue[0][0]:
                heapq.heappush(queue, (move.change, site))
                continue
            self.opened[site], self.installed[site] = not self.opened[site], False
            for facility in move.facilities:
                self.installed[facility] = True
            for clients, new_sites, costs in move.clients:
                self.assignment[clients], self._paid[clients] = new_sites, costs
            made += 1
        self._connect()  # a service that has moved may draw other clients too
        return made

    def _closing(self, site: int) -> _Move:
        """Its clients go to the other open sites, which take on a service where that pays."""
        problem, others = self.problem, np.flatnonzero(self.opened)
        others, own = others[others != site], np.flatnonzero(self.assignment == site)
        change = -problem.opening[site] - problem.installation[site, self.installed[site]].sum()
        facilities, moved = [], []
        for service in np.unique(problem.wanted[own]).tolist():
            clients = own[problem.wanted[own] == service]
            # The last row stands for being left out.
            costs = np.vstack([problem.cost_block(others, clients), problem.penalties[clients]])
            offers = np.append(self.installed[others, service], True)
            fees = np.append(problem.installation[others, service], 0.0)
            while (row := _worth_adding(costs, offers, fees)) is not None:
                offers[row], change = True, change + fees[row]
                facilities.append((others[row], service))
            costs = costs[offers]
            paid, sites = costs.min(axis=0), np.append(others, LEFT_OUT)[offers]
            change += (paid - self._paid[clients]).sum()
            moved.append((clients, sites[costs.argmin(axis=0)], paid))
        return _Move(change, facilities, moved)

    def _opening(self, site: int) -> _Move:
        problem = self.problem
        costs = problem.cost_block(np.array([site]), np.arange(len(problem.clients)))[0]
        drawn = np.flatnonzero(costs < self._paid)
        wanted, fees = problem.wanted[drawn], problem.installation[site]
        gains = np.bincount(wanted, (self._paid - costs)[drawn], len(fees)) - fees
        drawn, services = drawn[gains[wanted] > 0], np.flatnonzero(gains > 0).tolist()
        return _Move(
            problem.opening[site] - gains[services].sum(),
            [(site, service) for service in services],
            [(drawn, np.array(site), costs[drawn])],
        )


def _worth_adding(costs: Floats, offers: Mask, fees: Floats) -> int | None:
    """The row that reaches most of the stranded clients, and then saves most, if any helps."""
    if offers.all():
        return None
    paid, rows = costs[offers].min(axis=0), np.flatnonzero(~offers)
    after = np.minimum(costs[rows], paid)
    stranded = (after == np.inf).sum(axis=1)
    totals = fees[rows] + after.sum(axis=1, where=after < np.inf)
    best = np.lexsort((totals, stranded))[0]
    before = np.count_nonzero(paid == np.inf), paid.sum(where=paid < np.inf)
    return int(rows[best]) if (stranded[best], totals[best]) < before else None
