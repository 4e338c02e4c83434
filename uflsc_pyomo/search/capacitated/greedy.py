"""The greedy *add* heuristic: fill the site that takes waiting demand at the least cost a unit."""

import math

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Problem, Shares
from uflsc_pyomo.core.capacity import ROUNDING
from uflsc_pyomo.core.shares import SUM_NOISE

# A site is chosen among about so many, and judged by a sample of so many clients.
_CANDIDATES, _SAMPLE = 48, 256
_NOISE = SUM_NOISE / 4  # of a client's demand: what is left of it by rounding error


class Loading:
    """Demand on its way into the sites, none of which is overloaded at any time.

    A site is opened and a service installed as soon as a client is put there.
    """

    def __init__(self, problem: Problem, opened: Mask, installed: Mask) -> None:
        self.problem, self.opened, self.installed = problem, opened.copy(), installed.copy()
        self.waiting = problem.demand.copy()  # by client
        self.room = problem.finite_capacity.copy()
        # Half of what `exceeds` forgives. The rest is for turning amounts into shares.
        self._slack = ROUNDING / 2 * problem.finite_capacity
        self._served: list[tuple[int, Indices, Floats]] = []  # site, clients and amounts

    @property
    def is_complete(self) -> bool:
        """Whether all who must be served are."""
        return not self.waiting[self.problem.must_serve].any()

    @property
    def lacks_room(self) -> bool:
        """Whether the open sites are too small for them, even taken together."""
        room = (self.room + self._slack)[self.opened].sum()
        return bool(self.waiting[self.problem.must_serve].sum() > room)

    @property
    def may_open(self) -> Mask:
        """By site: it could be the next to open."""
        most = self.problem.site_count.most
        return ~self.opened & ~self.problem.closed & (most is None or self.opened.sum() < most)

    def shares(self) -> Shares:
        """Of the clients that have a demand."""
        count, nothing = len(self.opened), (0, np.empty(0, np.intp), np.empty(0))
        served = [(clients * count + site, own) for site, clients, own in (nothing, *self._served)]
        keys, amounts = map(np.concatenate, zip(*served, strict=True))
        pairs, pair = np.unique(keys, return_inverse=True)
        client, site = np.divmod(pairs, count)
        share = np.bincount(pair, amounts) / self.problem.demand[client]
        return Shares(site, client, np.minimum(share, 1.0))

    def reloaded(self, start: Shares, sparing: bool = False) -> "Loading":
        """A new one on these facilities, which keeps what fits of `start` and serves the rest.

        If it is `sparing`, it opens sites only until they have room enough between them.
        """
        problem = self.problem
        loading = Loading(problem, self.opened, self.installed)
        if not problem.split:
            start = start.where(start.site == start.largest(len(problem.clients))[start.client])
            start = start._replace(share=np.ones(len(start.share)))
        loading._serve(problem.must_serve, start, sparing)
        if loading.is_complete and not problem.must_serve.all():
            loading._serve(~problem.must_serve, start)
        return loading

    def _serve(self, whom: Mask, start: Shares, sparing: bool = False) -> None:
        """Where `start` has them, the nearest first; then at open sites; then at further ones."""
        problem = self.problem
        start = start.where((whom & (self.waiting > 0))[start.client] & self.opened[start.site])
        unit = problem.unit_costs.pairs(start.site, start.client)
        site, client, share = start.where(np.lexsort((unit, start.site)))
        for own in np.split(np.arange(len(site)), np.flatnonzero(np.diff(site, prepend=-1)))[1:]:
            self._fill(site[own[0]], client[own], problem.demand[client[own]] * share[own])
        while self._fill_best(self.opened, whom):
            pass
        while (self.lacks_room or not sparing) and self._fill_best(self.may_open, whom):
            pass

    def _fill_best(self, among: Mask, whom: Mask) -> bool:
        """False if none of these sites helps. Either all of `whom` must be served, or none."""
        problem, clients = self.problem, np.flatnonzero(whom & (self.waiting > 0))
        if not (len(clients) and among.any()):
            return False
        sample = clients[:: -(-len(clients) // _SAMPLE)]
        sites = self._candidates(among, sample)
        # Each candidate takes the nearest of the sample, whose demand stands for that of all.
        unit = self._net_costs(sites, sample)
        order = unit.argsort(axis=1, kind="stable")
        unit = np.take_along_axis(unit, order, axis=1)
        amounts = self.waiting[sample][order] * (unit < np.inf)
        amounts *= self.waiting[clients].sum() / self.waiting[sample].sum()
        taken = np.clip(self.room[sites, None] - (amounts.cumsum(axis=1) - amounts), 0, amounts)
        rows, columns = np.nonzero(taken)
        needed = np.zeros((len(sites), len(problem.services)), bool)
        needed[rows, problem.wanted[sample[order[rows, columns]]]] = True
        costs = problem.opening[sites] * ~self.opened[sites]
        costs += (problem.installation[sites] * (needed & ~self.installed[sites])).sum(axis=1)
        costs += (np.where(taken > 0, unit, 0.0) * taken).sum(axis=1)
        helps = taken.any(axis=1) & ((costs < 0) | problem.must_serve[whom].all())
        if not helps.any():
            return False
        site = sites[helps][(costs[helps] / taken[helps].sum(axis=1)).argmin()]
        unit = self._net_costs(site[None], clients)[0]
        clients = clients[unit.argsort()[: np.count_nonzero(unit < np.inf)]]
        self._fill(site, clients, self.waiting[clients])
        return True

    def _candidates(self, among: Mask, clients: Indices) -> Indices:
        """Of the sites with room: those near these clients, the cheapest, and the largest."""
        sites = np.flatnonzero(among)
        sites = sites[self._fits(sites, self.waiting[clients].min(keepdims=True))[:, 0]]
        if len(sites) <= _CANDIDATES:
            return sites
        near = self.problem.unit_costs.nearest(sites, clients)[0]
        near = near[near >= 0][:: -(-len(clients) // _CANDIDATES)]
        cheap = np.argsort(self.problem.opening[sites] / self.room[sites], kind="stable")
        largest = sites[self.room[sites].argmax()]
        return np.unique([*near, *sites[cheap[: _CANDIDATES // 4]], largest])

    def _net_costs(self, sites: Indices, clients: Indices) -> Floats:
        """Unit costs less the unserved cost, if any. Infinite where one cannot or would not go."""
        unit = self.problem.unit_costs.block(sites, clients)
        unserved = self.problem.penalties[clients] / self.problem.demand[clients]
        goes = self._fits(sites, self.waiting[clients]) & (unit < unserved)
        return np.where(goes, unit - np.where(unserved < np.inf, unserved, 0.0), np.inf)

    def _fits(self, sites: Indices, amounts: Floats) -> Mask:
        """By site and amount: there is room for it or, under `split`, for some of it."""
        room, slack = self.room[sites, None], self._slack[sites, None]
        return (room > 0) & ((amounts <= room + slack) | (self.problem.split & (room > slack)))

    def _fill(self, site: int, clients: Indices, amounts: Floats) -> None:
        """Take as many of these amounts as fit, in this order."""
        slack = self._slack[site]
        while len(clients):
            room = self.room[site]
            count = int(amounts.cumsum().searchsorted(room + slack, "right"))
            while count > 1 and math.fsum([-room, *amounts[:count].tolist()]) > slack:
                count -= 1
            if count:
                self._take(site, clients[:count], amounts[:count])
                clients, amounts = clients[count:], amounts[count:]
            elif self.problem.split:
                if room > slack:
                    self._take(site, clients[:1], np.array([room]))
                return
            else:
                fit = amounts <= room + slack
                clients, amounts = clients[fit], amounts[fit]

    def _take(self, site: int, clients: Indices, amounts: Floats) -> None:
        self._served.append((site, clients, amounts))
        left = self.waiting[clients] - amounts
        self.waiting[clients] = left * (left > _NOISE * self.problem.demand[clients])
        self.room[site] = -math.fsum([-self.room[site], *amounts.tolist()])
        self.opened[site] = self.installed[site, self.problem.wanted[clients]] = True
