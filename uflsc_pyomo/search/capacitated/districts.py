"""A bound from *districts*: parts of the map whose integer problems are solved apart.

Each client belongs to one district, which may hand it over for a *transfer price*; any other
district earns that price by serving it. Whatever these prices are, the districts' optima add up to
a lower bound: it is Lagrangian decomposition. One tree over a large map multiplies the choices of
its districts, whereas here their gains add up.
"""

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Floats, Incumbent, Indices, Plan
from uflsc_pyomo.core.prices import cost_blocks
from uflsc_pyomo.runtime import PlanError
from uflsc_pyomo.search.capacitated.assignment import assign
from uflsc_pyomo.search.capacitated.root_node import CapacitatedRoot
from uflsc_pyomo.search.capacitated.subtree import search_part
from uflsc_pyomo.search.data.parts import part_of

_NEAR = 1.05  # times its price: a site that costs a client less is counted as serving it
_GAP = 1e-4


class Districts:
    """Each has at most `size` of the best plan's sites, with the candidates around them."""

    def __init__(self, root: CapacitatedRoot, size: float) -> None:
        self.root, self.instance = root, root.best.instance
        self._clients = np.flatnonzero(self.instance.demand)  # leaving out the rest only relaxes
        self._prices = root.tiling.by_client(root.dual.price)[self._clients]
        assert root.best.plan is not None
        self._installed = root.best.plan.installed
        opened, sites = np.flatnonzero(root.best.plan.opened), self.instance.usable_sites
        cell = self.instance.travel_costs.nearest(opened, root.landmarks[sites])[0]
        cell = np.unique(cell, return_inverse=True)[1]
        used = self._by_group(cell)[2]
        self.district = _clustered((used * self.instance.demand[self._clients]) @ used.T, size)[
            cell
        ]

    def bound(self, roots: float, pool: Executor | None) -> tuple[float, int]:
        """And the work that it took. Each district may take so many times that of its root."""
        plain, tolled, used = self._by_group(self.district)
        clock, owner = self.root.tiling.clock, used.argmax(axis=0)
        tolled[owner, np.arange(len(owner))] = np.inf
        # Up to what it costs elsewhere, a higher price leaves the LP value as it is.
        transfer = (self._prices + np.maximum(tolled.min(axis=0), self._prices)) / 2
        transfer = np.minimum(transfer, self.root.best.total)
        transfer = np.minimum(transfer, self.instance.penalties[self._clients])

        def solve(district: int) -> tuple[float, int]:
            sites = self.instance.usable_sites[self.district == district]
            foreign = (owner != district) & (plain[district] < transfer)
            if not (kept := foreign | (owner == district)).any():
                return 0.0, 0
            part = part_of(self.instance, sites, self._clients[kept])
            unserved = transfer[kept] / part.demand
            part = replace(part, unserved_cost=unserved, split=True, min_sites=None, max_sites=None)
            best, prices = Incumbent(part), np.where(foreign, transfer, self._prices)[kept]
            best.offer_plan(Plan.from_assignment(part, np.full(len(prices), LEFT_OUT)))
            with suppress(PlanError):
                if start := assign(part, self._installed[sites], clock):
                    best.offer_plan(start)
            effort = search_part(best, prices, _GAP, roots, 0, clock)
            return best.bound - transfer[foreign].sum(), effort.work

        largest_first = np.argsort(-np.bincount(owner, minlength=len(plain)), kind="stable")
        bounds, works = zip(*(pool.map if pool else map)(solve, largest_first), strict=True)
        return sum(bounds), sum(works)

    def _by_group(self, group: Indices) -> Floats:
        """By group of sites and client: the least cost, that with the toll, and the y in reach."""
        root, instance, order = self.root, self.instance, group.argsort(kind="stable")
        sites, firsts = instance.usable_sites[order], np.unique(group[order], return_index=True)[1]
        tolls = root.bounding.tolls.toll[sites, None] / root.tiling.amounts.unit
        figures = np.empty((3, len(firsts), len(self._clients)))
        for part, costs in cost_blocks(instance, sites, self._clients, root.tiling.clock):
            tolled = costs + tolls * instance.demand[self._clients[part]]
            serving = (tolled < _NEAR * self._prices[part]) * root.dual.y[sites, None]
            figures[0, :, part] = np.minimum.reduceat(costs, firsts)
            figures[1, :, part] = np.minimum.reduceat(tolled, firsts)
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
