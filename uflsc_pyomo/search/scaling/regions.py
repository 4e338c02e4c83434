"""Large neighbourhood search: solve one region of a plan after another, each by a small tree.

A *region* is some open sites, their clients, and some candidates among them: a problem of its own.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Floats, Incumbent, Indices, Mask, Plan, Problem, Shares
from uflsc_pyomo.runtime import PlanError
from uflsc_pyomo.search.branch_and_bound.worker import Subtree
from uflsc_pyomo.search.data.subsets import part_of, rows_on_part
from uflsc_pyomo.search.local_search.working_plan import IMPROVED
from uflsc_pyomo.search.root import Root

# A region's size, in open sites, grows while the trees of the larger ones finish.
_FIRST_SIZE, _LEAST_SIZE, _GROWTH, _SHRINKING, _SIZE_SPREAD = 10.0, 3, 1.1, 0.92, 0.3
_REGION_GAP, _REGION_ROOTS = 4e-4, 10  # where its tree ends, and its work in times its root's
_CANDIDATES = 6  # for each open site
_TWO_CENTRES = 0.3  # the share of such regions, which can trade capacity across the map
_RAGGEDNESS = 0.5  # distances are stretched at random by up to so much, so that regions differ
_REGION_WORK, _CLIENT_WORK = 100_000, 20  # roughly, to cut a region out: in all, and by client


class Region:
    """`freed` are the open sites. `home` is each client's site or, if it has none, a near one."""

    def __init__(
        self, whole: Problem, plan: Plan, freed: Mask, candidates: Indices, home: Indices
    ) -> None:
        self._whole, self._plan, shares = whole, plan, plan.shares
        self._inside, self._outside = (shares.where(freed[shares.site] == k) for k in (True, False))
        waiting = np.flatnonzero((plan.assignment == LEFT_OUT) & freed[home])
        self.sites = np.union1d(np.flatnonzero(freed), candidates)
        self.clients = np.union1d(self._inside.client, waiting)
        # Of a split client, the region has what the other sites do not serve.
        self._share = np.maximum(self._outside.left_out(len(home), 0.0), 0)[self.clients]
        part, others = part_of(whole, self.sites, self.clients), int((plan.opened & ~freed).sum())
        part = replace(part, demand=part.demand * self._share, constant=part.most_gain)
        self.problem = part.with_site_count(
            None if whole.min_sites is None else max(whole.min_sites - others, 0),
            None if whole.max_sites is None else whole.max_sites - others,
        )
        if whole.side_rows:
            kept = plan.opened & ~freed, plan.installed & ~freed[:, None], self._outside
            rows = rows_on_part(whole, self.sites, self.clients, self._share, kept)
            self.problem = replace(self.problem, rows=self.problem.rows + rows)

    @property
    def own_plan(self) -> Plan:
        """The plan as it is here. Rounding error can make that of a split one invalid."""
        site, client, share = self._inside
        client = self.clients.searchsorted(client)
        share = share / np.maximum(self._share[client], share)
        own = Plan.from_shares(self.problem, Shares(self.sites.searchsorted(site), client, share))
        if not self._whole.side_rows:  # which may need what serves no client
            return own
        opened, installed = self._plan.opened[self.sites], self._plan.installed[self.sites]
        own = replace(own, opened=opened, installed=installed)
        return own.supplied(self.problem, _suppliers_of(self._whole, self._plan))

    def whole_plan(self, plan: Plan) -> Plan:
        """With this plan for the region."""
        site, client, share = plan.shares
        inside = self.sites[site], self.clients[client], share * self._share[client]
        whole = Plan.from_shares(self._whole, Shares._make(map(np.append, self._outside, inside)))
        if not self._whole.side_rows:
            return whole
        opened, installed = self._plan.opened.copy(), self._plan.installed.copy()
        opened[self.sites], installed[self.sites] = plan.opened, plan.installed
        whole = replace(whole, opened=opened, installed=installed)
        return whole.supplied(self._whole, _suppliers_of(self.problem, plan))


def _suppliers_of(problem: Problem, plan: Plan) -> Mask | None:
    """Those that it uses, and those that cost nothing to open."""
    supply, supplies = problem.supply, plan.supplied(problem).supplies
    return supply.used(supplies) | (supply.opening == 0) if supply and supplies else None


class Regions:
    """Draws regions and solves them. `covered` adds up their shares of the plan's sites."""

    def __init__(
        self, root: Root, random: np.random.RandomState, largest: float = math.inf
    ) -> None:
        self.root, self._random, self._largest = root, random, largest
        self.size, self.work, self.covered = _FIRST_SIZE, 0, 0.0

    def restart(self) -> None:
        self.size, self.covered = _FIRST_SIZE, 0.0

    def improved(self, plan: Plan, prices: Floats | None) -> Plan | None:
        """The plan with a better one for one region, if that is found from these prices."""
        root, opened = self.root, int(plan.opened.sum())
        spread = self._random.uniform(-_SIZE_SPREAD, _SIZE_SPREAD)
        size = int(min(round(self.size * (1 + spread)), opened, self._largest))
        self.covered += size / opened if opened else 1
        self.work += _REGION_WORK + _CLIENT_WORK * len(plan.assignment)
        if not (size and (region := self._drawn(plan, size)).problem.total_demand):
            return None
        best, seed = Incumbent(region.problem), self._random.randint(2**30)
        try:
            before = best.offer_plan(region.own_plan).total
        except PlanError:
            return None
        prices, clock = None if prices is None else prices[region.clients], root.tiling.clock
        subtree = Subtree(best, root.parts, prices, _REGION_GAP, _REGION_ROOTS, seed, clock)
        subtree.run()
        self.work += subtree.work
        if spread > 0:
            self.size *= _GROWTH if subtree.finished else _SHRINKING
            self.size = min(max(self.size, _LEAST_SIZE), opened)
        with suppress(PlanError):  # its supply may not fit, by rounding error
            if best.plan and best.total < before * IMPROVED:
                return region.whole_plan(best.plan)
        return None

    def _drawn(self, plan: Plan, size: int) -> Region:
        """Around one open site or two, with the candidates that the prices favour."""
        root, random = self.root, self._random
        problem, opened = root.best.problem, np.flatnonzero(plan.opened)
        home, left = plan.assignment.copy(), np.flatnonzero(plan.assignment == LEFT_OUT)
        home[left] = problem.travel_costs.nearest(opened, left)[0]
        freed = np.zeros(len(plan.opened), bool)
        for count in (size // 2, size - size // 2) if random.rand() < _TWO_CENTRES else (size,):
            apart = problem.travel_costs.block(opened, root.landmarks[random.choice(opened, 1)])
            apart = apart[:, 0] * (1 + _RAGGEDNESS * random.rand(len(opened)))
            freed[opened[np.lexsort((apart, freed[opened]))[:count]]] = True
        near = np.flatnonzero(freed[home[root.landmarks]] & ~plan.opened & ~problem.closed)
        lacking = np.maximum(root.dual.reduced_cost[near] - root.dual.margins["displaced"][0], 0)
        order = np.lexsort((-root.dual.y[near], lacking * random.rand(len(near))))
        return Region(problem, plan, freed, near[order[: _CANDIDATES * size]], home)
