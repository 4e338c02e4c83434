"""Demand on its way into the sites, none of which is overloaded at any time."""

import math

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask
from uflsc_pyomo.core.capacity import ROUNDING
from uflsc_pyomo.core.problem import Problem
from uflsc_pyomo.core.shares import LEFT_OUT, Shares


class Loading:
    """A *part* is a client's demand or, under `split`, some of it. One with no site is waiting.

    A site is opened and a service installed as soon as a part is put there.
    """

    def __init__(
        self, problem: Problem, opened: Mask, installed: Mask, start: Shares | None = None
    ) -> None:
        """At first all wait. `start` says where they wish to be."""
        self.problem, self.opened, self.installed = problem, opened.copy(), installed.copy()
        clients = np.arange(len(problem.clients))
        rest = np.ones(len(clients)) if start is None else start.left_out(len(clients))
        parts = Shares(np.full(len(clients), LEFT_OUT), clients, rest).joined(start)
        parts = parts.where(problem.demand[parts.client] * parts.share > 0)
        self.wish, self.client = parts.site, parts.client  # these four go by part
        self.amount = problem.demand[self.client] * parts.share
        self.site = np.full(len(self.client), LEFT_OUT)
        self.room = problem.finite_capacity.copy()
        # Half of what `exceeds` forgives. The rest is for turning amounts into shares.
        self.slack = ROUNDING / 2 * problem.finite_capacity

    def waiting(self, whom: Mask) -> Indices:
        return np.flatnonzero((self.site == LEFT_OUT) & whom[self.client])

    def may_open(self) -> bool:
        most = self.problem.site_count.most
        return most is None or int(self.opened.sum()) < most

    def unit_costs(self, sites: Indices, parts: Indices) -> Floats:
        return self.problem.unit_costs.block(sites, self.client[parts])

    def fits(self, sites: Indices, parts: Indices) -> Mask:
        """By site and part: there is room for it or, under `split`, for some of it."""
        room, slack = self.room[sites, None], self.slack[sites, None]
        return (self.amount[parts] <= room + slack) | (self.problem.split & (room > slack))

    def move(self, parts: Indices, site: int) -> None:
        """The caller sees to it that they fit."""
        left = set(self.site[parts].tolist())
        self.site[parts] = site
        if site != LEFT_OUT:
            self.opened[site] = True
            self.installed[site, self.problem.wanted[self.client[parts]]] = True
        for each in (left | {site}) - {LEFT_OUT}:
            amounts = self.amount[self.site == each].tolist()
            self.room[each] = -math.fsum([-self.problem.finite_capacity[each], *amounts])

    def fill(self, site: int, parts: Indices, most: float = np.inf) -> None:
        """Take as many of `parts` as fit, in this order, up to an amount of `most`."""
        split, slack = self.problem.split, self.slack[site]
        while True:
            room = min(self.room[site], most)
            if not split:
                parts = parts[self.amount[parts] <= room + slack]
            amounts = self.amount[parts]
            count = int(amounts.cumsum().searchsorted(room + slack, "right"))
            while count and math.fsum([-room, *amounts[:count].tolist()]) > slack:
                count -= 1
            if not count:
                break
            self.move(parts[:count], site)
            parts, most = parts[count:], most - amounts[:count].sum()
        if split and len(parts) and room > slack:
            self.move(self._cut(parts[0], room), site)

    def _cut(self, part: int, amount: float) -> Indices:
        self.client = np.append(self.client, self.client[part])
        self.site, self.wish = np.append(self.site, self.site[part]), np.append(self.wish, LEFT_OUT)
        self.amount = np.append(self.amount, amount)
        self.amount[part] -= amount
        return np.array([len(self.site) - 1])

    def shares(self) -> Shares:
        """Those of the clients that have a demand."""
        sites = len(self.opened) + 1
        pairs, pair = np.unique(self.client * sites + self.site + 1, return_inverse=True)
        client, site = np.divmod(pairs, sites)
        share = np.bincount(pair, self.amount) / self.problem.demand[client]
        share[np.bincount(client)[client] == 1] = 1.0
        return Shares(site - 1, client, share).where(site > 0)
