"""The *working set*: the sites that have tiles, where those of all sites would be too many.

A bound on the tiles then holds only for plans within the set. `price_sites` gives the bound for
the whole problem, straight from the costs, and shows which sites should join.
"""

import time
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Incumbent, Indices, Mask, Problem, relative_gap
from uflsc_pyomo.core.nearby import has_many_sites, reduced_by
from uflsc_pyomo.core.prices import bound_of
from uflsc_pyomo.core.site_count import Selection
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.root_node import RootNode
from uflsc_pyomo.search.scaling.cell_pricing import Priced, price_all, spread_rank
from uflsc_pyomo.search.scaling.sampling import scale_of

NEARLY_PAID = 0.1  # a site with no more shortfall may soon pay, and so is wanted in the set
_WORTH_JOINING = 0.02  # of the gap: sites that lower the bound by less stay outside
# All sites are priced when the gap within the set has fallen to this share, or after so many
# rounds. The rounds double each time that no site joins.
_GAP_FALL, _FIRST_ROUNDS = 0.1, 5
_LOWER_SHARES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.997)  # of a price


class SitePrices(NamedTuple):
    """What some prices say about every site."""

    bound: float  # L(v)
    to_open: Floats  # by site: how much that rises if the site has to open
    # By site: its reduced cost, less that of the one in the set which it would displace. With
    # less than 0 it belongs in the set.
    reduced_cost: Floats
    shortfall: Floats  # by site: the share of its costs that is not paid; below 0 with a profit
    profit: Floats  # by site and service


def price_sites(tiling: Tiling, price: Floats) -> SitePrices:
    """`price` goes by slot."""
    problem = tiling.problem

    def exactly(sites: Indices) -> Priced:
        profit = tiling.incomes(sites, price)[sites] - problem.installation[sites]
        return Priced(reduced_by(problem, sites, profit), profit, np.zeros(len(sites)))

    return site_prices(problem, tiling.sites, price, *price_all(problem, tiling, price, exactly))


def site_prices(
    problem: Problem, working_set: Mask, price: Floats, reduced: Floats, profit: Floats
) -> SitePrices:
    """From each site's reduced cost, and the profit of each of its services."""
    reduced = np.where(problem.closed, np.inf, reduced)
    selection = Selection.of(problem, reduced)
    bound = bound_of(price, reduced[selection.opened])
    displaced = Selection.of(problem, np.where(working_set, reduced, np.inf)).displaced
    surcharge = -displaced if np.isfinite(displaced) else 0.0
    # A site that no service pays for would have the one that comes closest.
    services = profit >= np.minimum(profit.max(axis=1, keepdims=True), 0)
    costs = problem.opening + surcharge + (problem.installation * services).sum(axis=1)
    unpaid = reduced + surcharge - np.minimum(profit.max(axis=1), 0)
    shortfall = unpaid / np.where(costs > 0, costs, 1)
    return SitePrices(bound, selection.to_open, reduced - displaced, shortfall, profit)


def choose_sites(problem: Problem, kept: Mask, wanted: Mask, rank: Floats, size: int) -> Mask:
    """The `kept` and the required sites, and the `wanted` ones of least `rank`: about `size`."""
    sites = kept | problem.required
    others = np.flatnonzero(wanted & ~sites & ~problem.closed)
    room = max(size - int(sites.sum()), size // 2, 1)
    sites[others[rank[others].argsort(kind="stable")[:room]]] = True
    return sites


def tiling_for_plans(best: Incumbent, prices: Floats | None, clock: Clock) -> Tiling:
    """For local search from good plans, which send few clients beyond their prices."""
    problem = best.problem
    if best.plan and prices is not None and (scale := scale_of(problem)):
        kept = best.plan.opened
        tiling = Tiling(problem, kept, prices)
        tiling.clock, shortfall = clock, price_sites(tiling, tiling.by_slot(prices)).shortfall
        wanted, rank = shortfall <= NEARLY_PAID, spread_rank(tiling, shortfall, NEARLY_PAID)
        tiling.rebuild(choose_sites(problem, kept, wanted, rank, scale.set_size))
        return tiling
    tiling = Tiling(problem)
    tiling.clock = clock
    if prices is not None:
        tiling.widen(tiling.by_slot(prices) >= tiling.tiles.cap, tiling.by_slot(prices))
    return tiling


class WorkingSetRoot(RootNode):
    """A root node on about `size` sites, which it changes as the prices ask."""

    def __init__(
        self, best: Incumbent, tiling: Tiling, seed: int, prices: Floats | None, size: int = 0
    ) -> None:
        super().__init__(best, tiling, seed, prices)
        self.size = size
        self._due_gap, self._due_round, self._spacing = np.inf, 0, _FIRST_ROUNDS
        self._kept_seconds = 0.0  # of the time limit, for pricing the sites once more

    def price_sites(self) -> SitePrices:
        """At the current prices, which are offered with their bound for the whole problem."""
        priced = self._priced()
        self.best.offer_prices(self.tiling.by_client(self.dual.price), priced.bound)
        problem = self.best.problem
        if has_many_sites(problem) and not (problem.site_count or problem.is_capacitated):
            self._offer_lower_prices(priced)
        return priced

    def _offer_lower_prices(self, priced: SitePrices) -> None:
        """Where very many sites are overpaid, lower prices prove more.

        An income is convex in the prices and 0 at their floors, so it falls at least as they do.
        """
        problem, floor = self.best.problem, self.tiling.tiles.floor
        sites = problem.usable_sites
        paid = reduced_by(problem, sites, priced.profit[sites]) < 0
        sites = sites[paid | problem.required[sites]]
        fees, span = problem.installation[sites], self.dual.price - floor
        least = np.where(problem.required[sites], np.inf, 0)

        def bound(share: float) -> float:
            reduced = reduced_by(problem, sites, share * (priced.profit[sites] + fees) - fees)
            return bound_of(floor + share * span, np.minimum(reduced, least))

        share = max(_LOWER_SHARES, key=bound)
        self.best.offer_prices(self.tiling.by_client(floor + share * span), bound(share))

    def offer_exact_prices(self) -> None:
        reduced_cost, sites = self.price_sites().reduced_cost, self.tiling.sites
        if (paid := (reduced_cost < 0) & ~sites).any():
            self.use_sites(choose_sites(self.best.problem, sites, paid, reduced_cost, self.size))

    def prepare_tree(self) -> float:
        """The set becomes the sites that a better plan could open; each call makes it larger."""
        priced = self.price_sites()
        if_open = priced.bound + priced.to_open
        self.use_sites(self._chosen(if_open < self.best.total, priced.reduced_cost))
        self.size = 2 * max(self.size, int(self.tiling.sites.sum()))
        return float(if_open[~self.tiling.sites].min(initial=np.inf))

    def _priced(self) -> SitePrices:
        return price_sites(self.tiling, self.dual.price)

    def _offer_prices(self, clock: Clock, gap: float, last: bool) -> bool:
        left, rounds = relative_gap(self.best.total, self.bound), len(self._bounds)
        if not (last or left <= max(gap, self._due_gap) or rounds >= self._due_round):
            return False
        started = time.monotonic()
        priced = self.price_sites()
        if not self._kept_seconds:
            self._kept_seconds = time.monotonic() - started
            clock.limit -= self._kept_seconds
        lost = (
            self.bound - priced.bound
            if priced.reduced_cost[~self.tiling.sites].min(initial=0)
            else 0
        )
        joining = lost > _WORTH_JOINING * left * self.best.total and self.best.gap > gap
        self._spacing = _FIRST_ROUNDS if joining else 2 * self._spacing
        self._due_gap, self._due_round = _GAP_FALL * left, rounds + self._spacing
        if not joining or clock.expired:
            return False
        wanted = self.tiling.sites | (priced.shortfall <= NEARLY_PAID)
        rank = spread_rank(self.tiling, priced.shortfall, NEARLY_PAID)
        self.use_sites(self._chosen(wanted, rank))
        return True

    def _chosen(self, wanted: Mask, rank: Floats) -> Mask:
        return choose_sites(self.best.problem, self.opened_sites, wanted, rank, self.size)
