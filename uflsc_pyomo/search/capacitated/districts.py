"""A bound from *districts*: parts of the map whose integer problems are solved apart.

Each client belongs to one district, which may hand it over for a *transfer price*; any other
district earns that price by serving it. Whatever these prices are, the districts' optima add up to
a lower bound: it is Lagrangian decomposition. One tree over a large map multiplies the choices of
its districts, whereas here their gains add up.
"""

from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Floats, Incumbent, Indices, Mask, Plan
from uflsc_pyomo.core.prices import cost_blocks
from uflsc_pyomo.runtime import PlanError
from uflsc_pyomo.search.branch_and_bound.worker import Subtree
from uflsc_pyomo.search.capacitated.assignment import assign
from uflsc_pyomo.search.capacitated.subproblem import Capacitated
from uflsc_pyomo.search.data.subsets import part_of
from uflsc_pyomo.search.root import Root

_NEAR = 1.05  # times its price: a site that costs a client less is counted as serving it
_GAP, _ROOTS = 2e-5, 300  # where a district's search ends, and its work in times its root's
_SHARE = 0.8  # of an epoch's work; the search for plans gets the rest


class Districts:
    """Each has at most `size` of the best plan's sites, with the candidates around them."""

    def __init__(self, root: Root, size: float) -> None:
        self.root, self.problem = root, root.best.problem
        self._clients = np.flatnonzero(self.problem.demand)  # leaving out the rest only relaxes
        self._prices = root.tiling.by_client(root.dual.price)[self._clients]
        assert root.best.plan is not None
        self._installed = root.best.plan.installed
        opened, sites = np.flatnonzero(root.best.plan.opened), self.problem.usable_sites
        cell = self.problem.travel_costs.nearest(opened, root.landmarks[sites])[0]
        cell = np.unique(cell, return_inverse=True)[1]
        used = self._by_group(cell)[2]
        links = (used * self.problem.demand[self._clients]) @ used.T
        self._district = _clustered(links, size)[cell]
        self._plain, charged, used = self._by_group(self._district)
        self._owner, self.count = used.argmax(axis=0), len(used)
        charged[self._owner, np.arange(len(self._clients))] = np.inf
        # Up to what it costs elsewhere, a higher price leaves the LP value as it is.
        transfer = (self._prices + np.maximum(charged.min(axis=0), self._prices)) / 2
        transfer = np.minimum(transfer, root.best.total)
        self._transfer = np.minimum(transfer, self.problem.penalties[self._clients])
        self._subtrees: dict[int, Subtree] = {}
        self._with_clients = [each for each in range(self.count) if self._clients_of(each).any()]
        self._dealt = self.waiting

    @property
    def bound(self) -> float:
        """For the whole problem, once each has been searched."""
        if any(district not in self._subtrees for district in self._with_clients):
            return -np.inf
        return sum(
            subtree.best.bound - self._transfer[self._clients_of(at) & (self._owner != at)].sum()
            for at, subtree in sorted(self._subtrees.items())
        )

    @property
    def waiting(self) -> list[int]:
        """Those whose searches have not ended, the largest first."""
        sizes, subtrees = np.bincount(self._district), self._subtrees
        left = (at for at in self._with_clients if at not in subtrees or not subtrees[at].has_ended)
        return sorted(left, key=lambda at: -sizes[at])

    def deal(self) -> bool:
        """Share out those that are waiting, between two epochs. False if there are none."""
        self._dealt = self.waiting
        return bool(self._dealt)

    def work_on(self, index: int, work: float) -> float:
        """As a tree's stand-in. Each of its two workers takes every other district."""
        return max((1 - _SHARE) * work + self.search(self._dealt[index::2], _SHARE * work), 0.0)

    def search(self, districts: list[int], work: float) -> float:
        """These share the work, and what they leave is returned. No two threads may share one."""
        for place, district in reversed(list(enumerate(districts, 1))):
            if self.root.tiling.clock.expired:
                break
            if district not in self._subtrees:
                self._subtrees[district] = self._start(district)
                work -= self._subtrees[district].work
            subtree = self._subtrees[district]
            before = subtree.work
            subtree.run(work / place)
            work -= subtree.work - before
        return work

    def _clients_of(self, district: int) -> Mask:
        """Its own, and those that it could serve for less than their transfer prices."""
        return (self._owner == district) | (self._plain[district] < self._transfer)

    def _start(self, district: int) -> Subtree:
        kept, clock = self._clients_of(district), self.root.tiling.clock
        sites = self.problem.usable_sites[self._district == district]
        part = part_of(self.problem, sites, self._clients[kept])
        unserved = self._transfer[kept] / part.demand
        part = replace(part, unserved_cost=unserved, split=True, rows=())
        prices = np.where(self._owner == district, self._prices, self._transfer)[kept]
        best = Incumbent(part)
        best.offer_plan(Plan.from_assignment(part, np.full(len(prices), LEFT_OUT)))
        with suppress(PlanError):
            if start := assign(part, self._installed[sites], clock):
                best.offer_plan(start)
        return Subtree(best, self.root.parts, prices, _GAP, _ROOTS, 0, clock)

    def _by_group(self, group: Indices) -> Floats:
        """By group of sites and client: the least cost, that with the charge, and the y near it."""
        root, problem, order = self.root, self.problem, group.argsort(kind="stable")
        sites, firsts = problem.usable_sites[order], np.unique(group[order], return_index=True)[1]
        subproblem = cast(Capacitated, root.subproblem)
        multipliers = subproblem.multipliers[sites, None] / subproblem.tiling.amounts.unit
        figures = np.empty((3, len(firsts), len(self._clients)))
        for part, costs in cost_blocks(problem, sites, self._clients, root.tiling.clock):
            charged = costs + multipliers * problem.demand[self._clients[part]]
            serving = (charged < _NEAR * self._prices[part]) * root.dual.y[sites, None]
            figures[0, :, part] = np.minimum.reduceat(costs, firsts)
            figures[1, :, part] = np.minimum.reduceat(charged, firsts)
            figures[2, :, part] = np.add.reduceat(serving, firsts)
        return figures


def _clustered(links: Floats, size: float) -> Indices:
    """Join the two clusters with the strongest mean link, as long as they stay within the size."""
    label, count = np.arange(len(links)), np.ones(len(links))
    while True:
        score = np.where(count[:, None] + count <= size, links / np.outer(count, count), -1.0)
        np.fill_diagonal(score, -1.0)
        one, other = np.unravel_index(score.argmax(), score.shape)
        if score[one, other] <= 0:
            return np.unique(label, return_inverse=True)[1]
        links[one] += links[other]
        links[:, one] += links[:, other]
        count[one], count[other], label[label == other] = count[one] + count[other], np.inf, one
